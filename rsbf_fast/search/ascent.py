"""Local ascent of the smoothed worst-case rate, for `minimax` and for the discrete search."""

import math
from collections.abc import Sequence

import numpy as np

from ..kernels.jit import Complex, Real
from ..kernels.search.lbfgs import descend
from ..kernels.search.surrogate import Landscape, Smoothing, smooth_loss, unpack
from ..model.link import Link
from ..model.rates import tolerance_scale
from ..model.uncertainty import Outline


def landscape(link: Link, outline: Outline) -> Landscape:
    across = outline.across.reshape(-1, outline.across.shape[2])
    up = np.ascontiguousarray(outline.up.swapaxes(1, 2))
    channels = link.H, link.h, link.direct
    return Landscape(
        *channels, outline.rows, outline.radius, outline.xi, across, across.T.copy(), up, link.pooled
    )


class Ascent:
    """A design (w, q) that is improved in place. `rate` is its smoothed rate in bits after the last climb."""

    def __init__(self, link: Link, w: Complex, q: Complex) -> None:
        self.link, self.w, self.q = link, w.copy(), q.copy()
        self.rate = -math.inf

    def _beam_scale(self) -> Real:
        """Units for w's coordinates in which each matters about as much as one phase does."""
        strength = self.link.strength
        heard = float(strength @ np.abs(self.w) ** 2) or 1.0
        return 1 / np.sqrt(len(self.q) * (strength / heard + 0.03))

    def climb(
        self,
        land: Landscape,
        squarings: Sequence[int],
        steps: int,
        tolerance: float,
        move: str = "wq",
        noise: tuple[float, float] = (1.0, 1.0),
    ) -> "Ascent":
        """L-BFGS at p = 2^(s + 1) for each s in `squarings`, moving "w", "q" or "wq".

        `tolerance` is in bits and scales with Bob's rate. `noise` replaces Bob's and the Eves'.
        """
        N, M = len(self.q), len(self.w)
        first, last = (0 if "q" in move else N), (N + 2 * M if "w" in move else N)
        # A whole grid is never 0, so it has no kink to round.
        gridded = len(land.across) * land.up.shape[2] > len(land.up)
        for s in squarings:
            scale = self._beam_scale()
            z = self.w / scale
            x = np.concatenate([np.angle(self.q), z.real, z.imag])
            bob = self.link.bob_power(self.w, self.q) / noise[0]
            # The floor under each modulus follows the Eves' level, so its bias shrinks as p grows.
            loss = smooth_loss(land, Smoothing(s, 1e-100, *noise), scale, x, np.empty_like(x))
            level = noise[1] * math.exp(loss) * (1 + bob) * min(1.0, bob * noise[0] / noise[1])
            smooth = Smoothing(s, level / 4.0 ** (s + 3 * gridded) + 1e-100, *noise)
            loss = descend(land, smooth, scale, x, first, last, steps, tolerance * tolerance_scale(bob))
            unpack(x, scale, self.w, self.q if "q" in move else np.empty_like(self.q))
            self.rate = -loss / math.log(2)
        return self

"""Local ascent of the smoothed worst-case rate, for designs and for their convex relaxation."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..kernels.channels.rates import secrecy_rate
from ..kernels.jit import Complex
from ..kernels.search.climb import Stage, climb
from ..kernels.search.terrain import BOB, LEAK, Terrain
from ..model.link import Link

SHARPENING = (6, 8, 10, 10)  # at p = 2048 the smoothing costs under 0.001 bit; the repeat is for moved peaks
_TOLERANCE = 0.1  # nats, over p: well below the smoothing's own bias
_CHEAP = 64  # elements: past this a step is dear, and the tolerance grows with N
_EXACT, _EXACT_TOLERANCE = 20, 1e-9  # for a rate without kinks, which needs no smoothing
_CLEAR = 100.0  # an SNR at which the noise hardly matters
_DEEP = 1e7  # a null further below Bob's peak lies in so narrow a valley that falling noise must lead into it
_ROUGH = 0.01  # nats
_FADING = 0.3  # of the noise, at each squaring: a faint signal's ratio may still be the best


class Ground:
    """A link and an outline of its Eves, as the kernels take them. It never changes."""

    def __init__(self, link: Link) -> None:
        K, E = len(link.direct) - 1, len(link.h)
        gram, H, bob, unit = link.H.conj().T @ link.H, link.H, np.append(link.h, 0.0), 0.0
        starts = np.arange(0, E + 1, E // link.N, dtype=np.int64)
        if link.has_direct_link:  # its entries are given the size of the others
            unit = float(np.linalg.norm(link.direct) / (math.sqrt(gram.trace().real / link.N) or 1.0))
            H, bob = np.vstack([H, link.direct / unit]), np.concatenate([link.h, [unit], np.zeros(K + 1)])
            starts = np.append(starts, len(H))
        self.link, self.outline = link, (outline := link.eves.outline().widened(K, unit))
        radii = link.errors.radii
        atoms = outline.basis, outline.strengths, outline.edges, outline.coordinates
        self.terrain = Terrain(
            H, starts, E, gram, link.strength, bob, *atoms, radii[0], radii[1] + radii[2], link.pooled
        )

    def refined(self, u: Complex) -> Self:
        """With the set's worst points for the signal u among the atoms."""
        if (peaks := self.link.eves.peaks_outline(u)) is None:
            return self
        other = copy.copy(self)
        other.outline = self.outline.joined(peaks)
        other.terrain = self.terrain._replace(edges=other.outline.edges, atoms=other.outline.coordinates)
        return other

    @property
    def smooth(self) -> bool:
        """Whether the rate has no kink: each Eve is known exactly, and their powers add up."""
        K = len(self.terrain.radii) - 1
        return (
            len(self.terrain.atoms) == K and (K == 1 or self.link.pooled) and not self.link.errors.radii.any()
        )


class Ascent:
    """A point that is improved in place: phases V and beams W, as in `kernels.search.terrain`."""

    def __init__(self, ground: Ground, V: Complex, W: Complex) -> None:
        self.ground, self.V, self.W = ground, V, W
        self.foreseen = np.zeros(len(ground.terrain.bob), complex)
        self.rate = -math.inf  # smoothed, in bits, after the last climb
        self.settled = True  # whether that climb ended before its cap

    @classmethod
    def at(cls, ground: Ground, w: Complex, q: Complex) -> "Ascent":
        phases = np.append(q, 1.0) if ground.link.has_direct_link else q.copy()
        return cls(ground, phases[None], w[None].copy())

    def copy(self) -> Self:
        other = copy.copy(self)
        other.V, other.W, other.foreseen = self.V.copy(), self.W.copy(), self.foreseen.copy()
        return other

    @property
    def design(self) -> tuple[Complex, Complex]:
        """w and q, for a point of one beam and no slack."""
        if self.ground.link.has_direct_link:
            return self.W[0] * self.V[0, -1], self.V[0, :-1] * self.V[0, -1].conjugate()
        return self.W[0].copy(), self.V[0].copy()

    def climb(self, *stages: Stage) -> Self:
        for stage in stages:
            self.V, self.W, self.signal, self.slopes, self.levels, self.settled = climb(
                self.ground.terrain, stage, self.V, self.W, self.foreseen
            )
            self.rate, self.last = secrecy_rate(self.levels[BOB] ** 2, self.levels[LEAK]), stage
        return self

    def escape(self, peak: float, squarings: int = 2) -> Self:
        """Leave a start at which Bob, who can reach the SNR `peak`, may be the weaker.

        There the rate is best served by a beam that nobody hears. Bob's power over the Eves', with next to
        no noise of his own, has no such trap. The phases move first, since the beam is quicker to give up.
        """
        noise = min(1.0, peak / _CLEAR) + 1e-100
        rough = Stage(squarings, _ROUGH, bob_noise=noise / _CLEAR, eve_noise=noise)
        for level in peak / _DEEP / _CLEAR ** np.arange(math.log(peak / _DEEP + 1e-100, _CLEAR)):
            self.climb(rough._replace(bob_noise=level / _CLEAR, eve_noise=level))
        if not self.climb(rough._replace(beam=False)).rate > 0:
            self.climb(rough)
        return self.climb(self.stage(squarings, _ROUGH / 4, peak))

    def stage(self, squarings: int, tolerance: float, peak: float) -> Stage:
        """A stage on the rate itself if Bob is now the stronger, and else one more as in `escape`."""
        if self.rate > 0:
            return Stage(squarings, tolerance)
        noise = min(1.0, peak / _CLEAR) * _FADING**squarings + 1e-100
        return Stage(squarings, tolerance, bob_noise=noise / _CLEAR, eve_noise=noise)

    def polish(self, peak: float, squarings: Sequence[int] = SHARPENING) -> Self:
        """Sharpen the p-norms in stages, each on an outline that is exact at the last one's end."""
        if self.ground.smooth:
            return self.climb(self.stage(_EXACT, _EXACT_TOLERANCE, peak))
        for s in squarings:
            self.refine().climb(
                self.stage(s, _TOLERANCE / 2 ** (s + 1) * max(1, self.ground.link.N / _CHEAP), peak)
            )
        return self

    def refine(self) -> Self:
        """After a climb: make the outline exact here."""
        self.ground = self.ground.refined(self.signal[: self.ground.terrain.reflected])
        return self

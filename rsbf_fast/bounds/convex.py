"""The convex relaxation: several beams share the power, and an element may reflect less than all.

Newton's method follows a barrier on the slacks as the p-norms sharpen. Each stage proves a bound.
"""

import copy
import math
from collections.abc import Iterable

import numpy as np

from ..kernels.channels.rates import tolerance_scale
from ..kernels.jit import Complex
from ..model.streams import Stream
from ..search.ascent import Ascent, Ground
from .dual import dual_bound, proof

_FIRST_SLACK = 0.6
_MOST_BEAMS = 4  # each beam makes every step dearer; too few can only loosen the bound
_NEW_BEAM = 0.3  # its amplitude
_WORTH_A_BEAM = 0.003  # bits
_SHAKE = 1.0  # the most by which a start also moves elements that have no slack
_BARRIERS_COST = 0.02  # bits, at p = 32
_TOLERANCE = 0.03  # nats, over p


class Relaxation:
    """Starts from the matched design. `bound` is the least proven so far."""

    def __init__(self, ground: Ground, w: Complex, q: Complex) -> None:
        self.point, self.peak = Ascent.at(ground, w, q), ground.link.bob_power(w, q)
        self.point.V = np.vstack(
            [math.sqrt(1 - _FIRST_SLACK**2) * self.point.V, _FIRST_SLACK + 0 * self.point.V]
        )
        self.point.escape(self.peak)
        self.bound = math.inf

    def copy(self) -> "Relaxation":
        other = copy.copy(self)
        other.point = self.point.copy()
        return other

    def tighten(self, squarings: Iterable[int], for_proof: bool = False) -> "Relaxation":
        point, scale = self.point, tolerance_scale(self.peak)
        for s in squarings:
            point.refine()
            while True:
                point.climb(point.stage(s, _TOLERANCE / 2 ** (s + 1), self.peak))
                dual = proof(point) if for_proof else dual_bound(point)
                self.bound = min(self.bound, dual.bound)
                wanted = dual.missed > scale * max(_WORTH_A_BEAM, 4 / 2**s)
                if not wanted or len(point.W) >= min(_MOST_BEAMS, point.W.shape[1]):
                    break
                point.W = np.vstack([math.sqrt(1 - _NEW_BEAM**2) * point.W, _NEW_BEAM * dual.beam])
                point.V = np.insert(point.V, -1, 0.0, axis=0)
        return self

    def room(self, rate: float) -> float:
        """An estimate of how far the relaxation is above a rate with the same smoothing, in scaled bits."""
        if not self.point.rate > 0:
            return 0.0
        return max((self.point.rate - rate) / tolerance_scale(self.peak) + _BARRIERS_COST, 0.0)

    def rounded(self, stream: Stream | None = None) -> Ascent:
        """A design from the strongest beam, or with a stream from a random mixture of beams and slacks."""
        V, W = self.point.V, self.point.W
        if stream is None:
            mixture = np.linalg.svd(W)[0][:, 0]
            phases = mixture @ V[:-1]
        else:
            draws = stream.complex_normal(len(W) + V.shape[1], 1)[:, 0]
            mixture = draws[: len(W)] / np.linalg.norm(draws[: len(W)])
            phases = mixture @ V[:-1] + np.hypot(V[-1].real, _SHAKE * stream.rand(1)) * draws[len(W) :]
        beam = mixture.conj() @ W
        return Ascent(
            self.point.ground, np.exp(1j * np.angle(phases))[None], beam[None] / np.linalg.norm(beam)
        )

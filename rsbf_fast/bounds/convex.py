"""The convex relaxation: several beams share the power, and an element may reflect less than all."""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..kernels.search.rounding import mixed_design
from ..primitives.lazy import replaced
from ..primitives.streams import Stream
from ..search import continuation
from ..search.continuation import LocalSearch
from ..search.objective import SmoothedRate
from .dual import accurate_dual_bound, dual_bound


@dataclasses.dataclass(frozen=True)
class RelaxationSettings:
    """Rates are in bits, scaled by Bob's where that is below 1."""

    first_slack: float = 0.6  # well inside the barrier
    tolerance: float = 0.03  # nats, over p: a dual point needs more digits than a design
    max_beams: int = 4  # each makes every step dearer; too few can only loosen the bound
    new_beam: float = 0.3  # its amplitude: far enough to leave the saddle
    worth_a_beam: float = 0.003  # what a beam must promise to be added,
    smoothing_bias: float = 8.0  # or this over p, since the smoothing alone leaves as much
    barrier_bias: float = 0.02  # what the barrier takes from its rate at the rough p
    stalled: float = 0.05  # a bound this far above the relaxation's own rate has not converged
    perturbation: float = 1.0  # the most by which a random start also moves elements that have no slack
    proof_exponents: tuple[int, ...] = (256, 2048)  # the last leaves under 0.005; the first leads to it
    finer_exponents: tuple[int, ...] = (64, 256, 1024, 2048)  # quicker where each Newton step is dear,
    most_elements_for_coarse: int = 100  # which it is for a larger IRS than this

    def exponents(self, N: int) -> tuple[int, ...]:
        return self.proof_exponents if self.most_elements_for_coarse >= N else self.finer_exponents


SETTINGS = RelaxationSettings()


class Relaxation:
    """Maximises the smoothed rate over a few beams, with a logarithmic barrier on the elements' slacks.

    It starts from the matched design, and adds a beam whenever the dual point shows that one is missing, as
    the Riemannian staircase does (Boumal, arXiv:1506.00575). `bound` is the least that any stage has proven.
    """

    def __init__(self, objective: SmoothedRate) -> None:
        self.point, slack = LocalSearch.at(objective, *objective.link.matched_design), SETTINGS.first_slack
        self.point.V = np.vstack([math.sqrt(1 - slack**2) * self.point.V, slack + 0 * self.point.V])
        self.point.continue_in_noise(continuation.SETTINGS.first_p)
        self.bound, self.scale = math.inf, objective.link.tolerance_scale

    def copy(self) -> "Relaxation":
        return replaced(self, point=self.point.copy())

    def tighten(self, exponents: Sequence[int], accurate_from: float = math.inf) -> "Relaxation":
        """From that exponent on, each stage is solved to the last digits."""
        point = self.point
        for p in exponents:
            point.add_worst_cuts()
            while True:
                point.run(point.stage(p, SETTINGS.tolerance / p))
                dual = accurate_dual_bound(point) if p >= accurate_from else dual_bound(point)
                self.bound = min(self.bound, dual.bound)
                wanted = dual.beam_gain > self.scale * max(SETTINGS.worth_a_beam, SETTINGS.smoothing_bias / p)
                if not wanted or len(point.W) >= min(SETTINGS.max_beams, point.W.shape[1]):
                    break
                point.W = np.vstack(
                    [math.sqrt(1 - SETTINGS.new_beam**2) * point.W, SETTINGS.new_beam * dual.beam]
                )
                point.V = np.insert(point.V, -1, 0.0, axis=0)
        return self

    def proven(self) -> "Relaxation":
        """A tightened copy. Where the last stage stalls, its bound is far above its rate, and then the
        earlier ones, which are smoother, are solved accurately too.
        """
        exponents = SETTINGS.exponents(self.point.objective.link.N)
        quick = self.copy().tighten(exponents, exponents[-1])
        if quick.bound - max(quick.point.rate, 0.0) > SETTINGS.stalled * self.scale:
            quick.bound = min(quick.bound, self.copy().tighten(exponents, exponents[0]).bound)
        return quick

    def gap(self, rate: float) -> float:
        """An estimate of how far the relaxation is above a rate with the same smoothing, in scaled bits."""
        if not self.point.rate > 0:
            return 0.0
        return max((self.point.rate - rate) / self.scale + SETTINGS.barrier_bias, 0.0)

    def rounded(self, stream: Stream | None = None) -> LocalSearch:
        """A design from the strongest beam, or with a stream from a random mixture of beams and slacks."""
        V, W = self.point.V, self.point.W
        if stream is None:
            draws, perturbation = np.zeros(len(W) + V.shape[1], complex), 0.0
            draws[: len(W)] = np.linalg.svd(W)[0][:, 0] if len(W) > 1 else 1.0
        else:
            draws = stream.complex_normal(len(W) + V.shape[1], 1)[:, 0]
            perturbation = SETTINGS.perturbation * stream.rand(1).item()
        return LocalSearch(self.point.objective, *mixed_design(V, W, draws, perturbation))

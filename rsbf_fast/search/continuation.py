"""Local search on the smoothed rate, for designs and for their convex relaxation.

Each is a series of stages of Newton's method. Continuation in the noise leaves a poor start, and continuation
in the exponent p takes the smoothing away (Nocedal and Wright, sections 11.3 and 17.1).
"""

import dataclasses
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from ..kernels.channels.rates import secrecy_rate
from ..kernels.linalg import TINY_FACTOR
from ..kernels.search.newton import MAX_STEPS, Stage, run_stage
from ..primitives.arrays import Complex
from ..primitives.lazy import replaced
from .objective import SmoothedRate


@dataclasses.dataclass(frozen=True)
class ContinuationSettings:
    first_p: int = 8  # so smooth that a poor start converges in a few steps
    rough_p: int = 32  # tells the optima apart, and still converges in a few steps
    exponents: tuple[int, ...] = (128, 512, 2048, 2048)  # 2048 costs under 0.001 bit; twice, as peaks move
    tolerance: float = 0.1  # nats, over p; a looser one saves no time, as the next stage makes up for it
    cheap_elements: int = 64  # past this N a step is dear, and the tolerance grows with N
    exact_p: int = 2**21  # for a differentiable rate, where p only sets the floors
    exact_tolerance: float = 1e-9  # nats; for such a rate a few more steps reach it
    rough_tolerance: float = 0.01  # nats, for the continuation in the noise
    high_snr: float = 100.0  # one at which the noise hardly matters; also the factor between its stages
    deep_null: float = 1e7  # further below Bob's peak, a valley is so narrow that falling noise must lead in
    ball_sizes: tuple[float, ...] = (1.0, 0.6, 0.3, 0.0)  # sharing the outage out overstates Gaussian errors


SETTINGS = ContinuationSettings()


class LocalSearch:
    """An iterate that is improved in place: phases V and beams W, as in `kernels.search.objective`."""

    def __init__(self, objective: SmoothedRate, V: Complex, W: Complex, moves_phases: bool = True) -> None:
        self.moves_phases = moves_phases
        self.objective, self.V, self.W = objective, V, W
        self.multipliers = np.zeros(len(objective.data.bob), complex)
        self.rate = -math.inf  # smoothed, in bits, after the last stage
        self.converged = True  # whether that stage ended before its cap

    @classmethod
    def at(cls, objective: SmoothedRate, w: Complex, q: Complex, moves_phases: bool = True) -> "LocalSearch":
        phases = np.append(q, 1.0) if objective.link.has_direct_link else q.copy()
        return cls(objective, phases[None], w[None].copy(), moves_phases)

    def copy(self) -> Self:
        return replaced(self, V=self.V.copy(), W=self.W.copy(), multipliers=self.multipliers.copy())

    @property
    def design(self) -> tuple[Complex, Complex]:
        """w and q, for an iterate of one beam and no slack."""
        if self.objective.link.has_direct_link:
            return self.W[0] * self.V[0, -1], self.V[0, :-1] * self.V[0, -1].conjugate()
        return self.W[0].copy(), self.V[0].copy()

    def run(self, *stages: Stage) -> Self:
        for stage in stages:
            stage = stage if self.moves_phases else stage._replace(phases=False)
            result = run_stage(self.objective.data, stage, self.V, self.W, self.multipliers)
            self.V, self.W, self.signal, self.slopes, self.values, self.converged = result
            self.rate, self.last_stage = secrecy_rate(self.values.bob**2, self.values.leak), stage
        return self

    @property
    def _little_noise(self) -> float:
        return min(1.0, self.objective.link.peak_snr / SETTINGS.high_snr) + TINY_FACTOR

    def _with_noise(self, p: int, tolerance: float, noise: float) -> Stage:
        """A stage with that noise at the Eves, and next to none at Bob."""
        return Stage(p, tolerance, bob_noise=noise / SETTINGS.high_snr, eve_noise=noise)

    def stage(self, p: int, tolerance: float) -> Stage:
        """A stage on the rate itself if Bob is now the stronger, and else one more with little noise."""
        return Stage(p, tolerance) if self.rate > 0 else self._with_noise(p, tolerance, self._little_noise)

    def continue_in_noise(self, p: int = SETTINGS.rough_p, phase_steps: int = MAX_STEPS) -> Self:
        """Leave a start at which Bob may be the weaker.

        There the rate is best served by a beam that nobody hears. Bob's power over the Eves', with next to
        no noise of his own, has no such trap. The phases move first, since the beam is quicker to give up.
        """
        peak, s = self.objective.link.peak_snr, SETTINGS
        for step in range(math.ceil(math.log(peak / s.deep_null + TINY_FACTOR, s.high_snr))):
            self.run(self._with_noise(p, s.rough_tolerance, peak / s.deep_null / s.high_snr**step))
        rough = self._with_noise(p, s.rough_tolerance, self._little_noise)
        if not (self.moves_phases and self.run(rough._replace(beam=False, max_steps=phase_steps)).rate > 0):
            self.run(rough)
        return self.run(self.stage(p, s.rough_tolerance / 4))

    def continue_in_p(self, exponents: Sequence[int] = SETTINGS.exponents) -> Self:
        """Raise p in stages, each with cuts that are exact at the last one's end."""
        if self.objective.differentiable:
            return self.run(self.stage(SETTINGS.exact_p, SETTINGS.exact_tolerance))
        for p in exponents:
            tolerance = SETTINGS.tolerance / p * max(1, self.objective.link.N / SETTINGS.cheap_elements)
            self.add_worst_cuts().run(self.stage(p, tolerance))
        return self

    def add_worst_cuts(self) -> Self:
        """After a stage: make the cuts exact here."""
        self.objective = self.objective.with_worst_cuts(self.signal[: self.objective.data.reflected])
        return self

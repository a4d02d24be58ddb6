"""The steps of Algorithm 1's inner loop, and that loop with its remedies."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.channels import forms
from ..kernels.jit import Complex, Real
from ..kernels.sdp.factoring import compress
from ..kernels.search.beams import generalised_beam
from ..model.rates import secrecy_rate, tolerance_scale
from ..model.uncertainty import Exact
from ..sdp.program import Solution, of_powers
from ..sdp.recovery import recover
from .matched import matched_design
from .task import Outcome, Task

_RESTARTS = 4
_NO_SECRECY = 1e-6  # bits, scaled like every tolerance: a w step that reaches less has found nothing


class Point(NamedTuple):
    """A design with its received powers and its objective at some μ."""

    w: Complex
    q: Complex
    bob: float
    powers: Real  # (K, D)
    rate: float  # in bits, unclipped; a weighted mean over samples and not a worst case


class Climb(NamedTuple):
    """The end of one inner loop."""

    point: Point
    rates: list[float]
    capped: bool


class Alternation:
    """P1.3 or P2.2 on fixed samples (K, D, N). Each SDP starts from the last one of its kind."""

    def __init__(self, task: Task, samples: Complex) -> None:
        self.task, self.link = task, task.link
        self._factors = self.link.H, self.link.h, self.link.direct, samples
        self._groups = 1 if self.link.pooled else len(samples)
        self._last_phases: Solution | None = None
        self._last_beam: Solution | None = None

    def weights(self, w: Complex, q: Complex) -> Real:
        """The μ update."""
        return forms.sample_weights(self.at(w, q, np.zeros(self._factors[3].shape[:2])).powers)

    def at(self, w: Complex, q: Complex, mu: Real) -> Point:
        bob, powers, leak = forms.received_powers(*self._factors, w, q, mu, self.link.pooled)
        return Point(w, q, bob, powers, secrecy_rate(bob, leak))

    def worst_sample_rate(self, point: Point) -> float:
        """The optimum of P1.2, which the μ update does not find."""
        loudest = point.powers.max(axis=1)
        return secrecy_rate(point.bob, loudest.sum() if self.link.pooled else loudest.max())

    def phase_step(self, w: Complex, q: Complex, mu: Real) -> Point:
        """P1.7 or P2.6, then randomization with q as the incumbent."""
        direct = self.link.has_direct_link
        n = len(q) + direct
        rows = forms.phase_rows(*self._factors, mu, w, len(q), n)
        sdp = of_powers(compress(rows, self._groups, n), 1, sum(map(abs, rows[0].tolist())) ** 2)
        self._last_phases = self.task.solver.solve(sdp, self._last_phases)
        incumbent = np.append(q.conj(), 1.0) if direct else q.conj()
        x = recover(sdp, self._last_phases.factor, incumbent, lambda _: self.task.gaussian[:n])[0]
        return self.at(w, x[:-1].conj() * x[-1] if direct else x.conj(), mu)

    def beam_step(self, w: Complex, q: Complex, mu: Real) -> tuple[Point, bool]:
        """P1.4, or P2.4 with w as the incumbent. Also says whether the beam gives any secrecy."""
        rows = forms.beam_rows(*self._factors, mu, q)
        peak = np.vdot(rows[0], rows[0]).real
        if self._groups == 1:  # P2.4 with one Eve is P1.4
            beam = generalised_beam(rows)
        else:
            sdp, basis = of_powers(compress(rows, self._groups, 1), len(w), peak), self.link.basis
            self._last_beam = self.task.solver.solve(sdp, self._last_beam)
            beam = recover(
                sdp, self._last_beam.factor, w, lambda _: basis.conj().T @ self.task.gaussian[: len(basis)]
            )[0]
        point = self.at(beam, q, mu)
        return point, point.rate > _NO_SECRECY or point.rate > _NO_SECRECY * tolerance_scale(peak)

    def settled(self, before: float, point: Point) -> bool:
        """The stopping test of both loops, with ε scaled to Bob's rate."""
        return abs(point.rate - before) <= self.task.options.tolerance * tolerance_scale(point.bob)

    def climb(self, w: Complex, q: Complex, mu: Real) -> Climb:
        """The inner loop, q step first. A beam without secrecy is not taken: it would never be left."""
        point = self.at(w, q, mu)
        rates = [point.rate]
        for _ in range(self.task.options.max_inner):
            point = self.phase_step(point.w, point.q, mu)
            steered, secret = self.beam_step(point.w, point.q, mu)
            if secret and steered.rate > point.rate:
                point = steered
            rates.append(point.rate)
            if not secret or self.settled(rates[-2], point):
                return Climb(point, rates, capped=False)
        return Climb(point, rates, capped=True)

    def first_climb(self) -> tuple[Climb, Real]:
        """The inner loop from MRT, and from random phases while Bob stays the weaker. Also its μ."""
        w, q = matched_design(self.link)
        attempts = []
        for restart in range(_RESTARTS + 1):
            if restart:
                q = np.exp(2j * math.pi * self.task.stream.rand(len(q)))
                w = self.link.matched_beam(q)
            mu = self.weights(w, q)
            attempts.append((self.climb(w, q, mu), mu))
            if attempts[-1][0].point.rate > 0:
                return attempts[-1]
        return attempts[0]


def design_for(task: Task, channels: Complex) -> Outcome:
    """The inner loop alone, for Eves whose channels (K, N) are taken to be exact."""
    belief = Exact.at(channels)
    (point, rates, capped), _ = Alternation(task, belief.rows).first_climb()
    return Outcome(point.w, point.q, task.link.believing(belief), rates, capped, [rates])

"""From a relaxed solution to a vector: Gaussian randomization, then a local search under the constraints."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Complex
from ..kernels.sdp.program import CONSTRAINTS, project
from ..model.streams import DESIGN, Seed, Stream, as_stream
from ..validation import checks, limits
from . import native
from .posing import RELATIVE_GAP, Posed
from .recovery import NO_INCUMBENT, recover
from .relaxed import Relaxed
from .signs import with_better_signs

_RESTARTS = 8  # from single draws, while no vector is feasible; more seldom find one
_LEAST_SLACK = 0.05  # a slack of exactly 0 could never grow


class Rounding(NamedTuple):
    draws: int
    stream: Stream
    refine: bool

    @classmethod
    def checked(cls, draws: int, seed: Seed, refine: bool) -> "Rounding":
        draws = checks.whole_number("draws", draws, 0, limits.DRAWS)
        return cls(draws, as_stream(seed, DESIGN), checks.truth("refine", refine))

    def normal(self, rows: int, columns: int, real: bool) -> Complex:
        draw = self.stream.randn if real else self.stream.complex_normal
        return np.asarray(draw(rows, columns), complex)


class Vector(NamedTuple):
    v: Complex
    value: float
    feasible: bool

    @property
    def merit(self) -> float:
        return self.value if self.feasible else -math.inf


def factor_of(x: Complex, limited: int, least_slack: float = 0.0) -> Complex:
    """x as a factor of one row, and the slack of its first `limited` entries."""
    factor = np.zeros((1 + (limited > 0), len(x)), complex)
    factor[0] = x
    factor[-1, :limited] = np.sqrt(np.maximum(1 - np.abs(x[:limited]) ** 2, least_slack**2))
    return factor


def _judged(posed: Posed, factor: Complex) -> Vector:
    """In the SDP's units, with the last entry real and positive."""
    factor = posed.projected(factor.real.astype(complex) if posed.domain.real else factor)
    verdict, v = posed.judge(factor), factor[0]
    if last := abs(v[-1]):
        v *= v[-1].conjugate() / last
        v[-1] = last if posed.domain.limited == len(v) else 1.0
    return Vector(v, verdict.value, verdict.feasible)


def _rescaled(posed: Posed, x: Complex) -> Complex:
    """The nearest multiple of x that meets the constraints, if there is one and x's length is free."""
    rows = posed.sdp.pieces(CONSTRAINTS)
    if posed.domain.limited < len(x) or not len(rows) or not x.any():
        return x
    slopes = rows[:, :-1] @ project(posed.sdp.program, factor_of(x, len(x)))[0][:-1]
    least = (-rows[slopes > 0, -1] / slopes[slopes > 0]).max(initial=0.0)
    most = (-rows[slopes < 0, -1] / slopes[slopes < 0]).min(initial=np.abs(x).max() ** -2)
    return x * math.sqrt(min(max(1.0, least), most)) if least <= most else x


def _refined(relaxed: Relaxed, x: Complex) -> Vector:
    posed, domain = relaxed.posed, relaxed.posed.domain
    if domain.real:
        x = with_better_signs(posed.sdp, x.real).astype(complex)
    factor = factor_of(x, domain.limited, _LEAST_SLACK)
    if domain.slack or not domain.real:
        factor = native.solve_at_rank_one(posed.sdp, relaxed.solution._replace(factor=factor)).factor
    return _judged(posed, factor)


def best_vector(relaxed: Relaxed, rounding: Rounding) -> Vector:
    """In the user's units. If none is feasible, it is the best candidate of the randomization."""
    (posed, solution, _), domain = relaxed, relaxed.posed.domain
    drawn = recover(
        posed.sdp,
        solution.factor,
        NO_INCUMBENT,
        lambda rank: rounding.normal(rank, rounding.draws, domain.real),
    )[0]
    drawn = _rescaled(posed, drawn)
    best = _judged(posed, factor_of(drawn, domain.limited))
    if rounding.refine and not best.merit >= solution.ratio - RELATIVE_GAP * abs(solution.ratio):
        found, visible = _refined(relaxed, drawn), domain.visible(solution.factor)
        for _ in range(_RESTARTS):
            if found.feasible or best.feasible:
                break
            mixture = rounding.normal(1, len(visible), domain.real)[0] @ visible
            found = _refined(relaxed, np.abs(drawn) * np.exp(1j * np.angle(mixture)))
        best = max(best, found, key=lambda vector: vector.merit)
    return Vector(domain.unscaled(best.v), posed.unit * best.value, best.feasible)

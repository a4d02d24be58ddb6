"""The only judge: a point's objective, its feasibility and its gap, on the problem's own data.

Each sum comes with its size, the sum of the moduli of its terms, and may be off by SUM_ERROR times that.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.sdp.dense import traces_at
from ..primitives.arrays import Complex
from .presolve.scaling import natural_scale
from .problem import MISS, NO_MATRIX, SUM_ERROR, QuadraticProblem

RELATIVE_GAP = 1e-5
ZERO = 1e-12  # of a sum's size: a value or a miss that doubles can hardly tell from 0


class JudgedPoint(NamedTuple):
    factor: Complex
    V: Complex | None  # the factor's Gram matrix, if a form needed it
    merit: float  # the objective, negated if it is minimised; −inf where it is not defined
    size: float
    feasible: bool

    @property
    def rank_key(self) -> tuple[bool, float]:
        """Of two points, the better has the larger."""
        return self.feasible, self.merit - SUM_ERROR * self.size


NO_POINT = JudgedPoint(np.empty((0, 0), complex), None, -math.inf, math.inf, False)


def _forms(problem: QuadraticProblem, factor: Complex) -> tuple[Complex | None, list[float], list[float]]:
    """V if it is needed, and each form's value and size."""
    V, found = traces_at(problem.A, factor) if problem.relaxed or len(problem.A) else (None, np.zeros((1, 2)))
    traces = found.tolist()
    values, sizes = [], []
    for j, constant in enumerate(problem.constants):
        trace, size = traces[problem.matrix_of[j]]
        values.append(trace + constant)
        sizes.append(size + abs(constant))
    if problem.relaxed:
        return V, values, sizes
    b, x = problem.b, factor[0]
    return V, (values + b.dot(x.conj()).real).tolist(), (sizes + np.abs(b).dot(np.abs(x))).tolist()


def _objective(problem: QuadraticProblem, values: list[float], sizes: list[float]) -> tuple[float, float]:
    """The merit and its size. The logarithms' arguments and the denominator must surely be positive."""
    divisors = [max(problem.denominators, key=values.__getitem__)] if problem.denominators else []
    for j in problem.logs + divisors:
        if not values[j] > SUM_ERROR * sizes[j]:
            return -math.inf, math.inf
    first_log = problem.counts.objectives + problem.counts.denominators
    objectives, lowest = [], []
    for k, weights in enumerate(problem.log_weights.tolist()):
        value = problem.sense * values[k]
        size = sizes[k]
        for j in problem.logs:
            logarithm = math.log(values[j])
            value += weights[j - first_log] * logarithm
            size += weights[j - first_log] * (abs(logarithm) + sizes[j] / values[j])
        objectives.append(value)
        lowest.append((value - SUM_ERROR * size, size))
    merit = min(objectives)
    size = min(lowest)[1]
    for j in divisors:
        merit /= values[j]
        size = (size + abs(merit) * sizes[j]) / values[j]
    return (merit, size) if math.isfinite(merit + size) else (-math.inf, math.inf)


def _typical_sizes(problem: QuadraticProblem, factor: Complex) -> list[float]:
    """The forms' sizes if each entry of V's diagonal were as large, beside its scale, as the largest."""
    scale = natural_scale(problem, problem.stated_radii)
    lengths = np.linalg.norm(factor, axis=0)
    lengths = np.maximum(lengths, scale * min((lengths / scale).max(), 1.0))
    return _forms(problem, np.diag(lengths + 0j))[2]


def _is_feasible(problem: QuadraticProblem, factor: Complex, values: list[float], sizes: list[float]) -> bool:
    """Whether each limit is met to MISS of itself. The factor is within its moduli already.

    A limit of 0, a linear equality and a cone at its apex have no such scale, and are met to ZERO.
    """
    typical = None
    for j, side, limit in problem.limits:
        missed = side * (limit - values[j]) + SUM_ERROR * sizes[j]
        if missed <= MISS * abs(limit) and missed < math.inf:
            continue
        if limit and not (j in problem.equalities and problem.matrix_of[j] == NO_MATRIX):
            return False
        if not missed <= ZERO * sizes[j]:
            typical = typical or (_typical_sizes(problem, factor) if problem.relaxed else sizes)
            if not missed <= ZERO * typical[j]:
                return False
    x = factor[0]
    for C, e, d, f in problem.cones:
        limit = np.vdot(d, x).real + f
        size = np.linalg.norm(np.abs(C).dot(np.abs(x)) + np.abs(e)) + np.abs(d).dot(np.abs(x)) + abs(f)
        missed = np.linalg.norm(C.dot(x) + e) - limit + SUM_ERROR * size
        if not missed <= MISS * limit + ZERO * size * (not f or d.any()):
            return False
    for members, power, exact in problem.balls:
        part = factor.compress(members, 1)
        excess = np.vdot(part, part).real - power
        if not (abs(excess) if exact else excess) <= MISS * power:
            return False
    return True


def judge(problem: QuadraticProblem, factor: Complex) -> JudgedPoint:
    """The verdict on a factor, once that is projected onto the moduli and balls."""
    factor = problem.projected(factor)
    V, values, sizes = _forms(problem, factor)
    merit, size = _objective(problem, values, sizes)
    return JudgedPoint(
        factor, V, merit, size, merit > -math.inf and _is_feasible(problem, factor, values, sizes)
    )


def closes_gap(point: JudgedPoint, bound: float, zero: float = 0.0) -> bool:
    """Whether the point is feasible and within RELATIVE_GAP of the bound.

    It also is if the optimum may be 0, and both ends are within `zero` of that.
    """
    error = SUM_ERROR * point.size
    tight = abs(bound - point.merit) + error <= RELATIVE_GAP * abs(point.merit)
    vanishing = error - zero <= point.merit <= error and -error <= bound <= zero - error
    return point.feasible and (tight or vanishing)

"""Limits on the moduli of x's entries, and on the objective, that follow from the data."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from ...primitives.arrays import Complex, Real
from ..problem import NO_MATRIX, ROOM, Limit, QuadraticProblem, is_semidefinite

_LEAST_CURVATURE = 1e-10  # of each diagonal entry: with less, rounding could close an open ellipsoid


def trivial_bound(problem: QuadraticProblem) -> float:
    """A bound on a convex problem's merit, from the objectives that are largest at x = 0 or V = 0."""
    sense = problem.sense
    pure = [k for k in problem.plain_objectives() if not problem.b[k].any()]
    peaked = [k for k in pure if not problem.relaxed or problem.is_concave(k, sense)]
    return min((sense * problem.constants[k] for k in peaked), default=math.inf)


def _box(problem: QuadraticProblem) -> Real:
    """From linear constraints on single real entries."""
    ends = np.full((2, problem.n), math.inf)
    is_single = (np.count_nonzero(problem.b, axis=1) == 1).tolist()
    for j, side, value in problem.limits:
        if is_single[j] and problem.matrix_of[j] == NO_MATRIX:
            i = np.flatnonzero(problem.b[j])[0]
            slope = side * problem.b[j, i].real
            if slope and problem.real[i]:
                ends[int(slope > 0), i] = min(ends[int(slope > 0), i], abs(value / slope))
    return math.sqrt(ROOM) * ends.max(axis=0)


def _convex_quadratics(
    problem: QuadraticProblem, limits: list[Limit]
) -> Iterator[tuple[Complex, Complex, float]]:
    """Each S, β and γ with S ⪰ 0 for which a constraint says xᴴ·S·x + Re(βᴴ·x) ≤ γ."""
    for j, side, value in limits:
        if problem.matrix_of[j] != NO_MATRIX and math.isfinite(value) and problem.is_concave(j, side):
            yield -side * problem.effective_A[problem.matrix_of[j]], -side * problem.b[j], -side * value
    for C, e, d, f in problem.cones:
        if C.any() and not d.any():
            yield C.conj().T @ C, 2 * C.conj().T @ e, f * f - np.vdot(e, e).real


def implied_radii(problem: QuadraticProblem, radii: Real, merit: float = -math.inf) -> Real:
    """Tighter radii for the feasible points that have at least that merit.

    The convex constraints, each divided by its own level, sum to one. If that is an ellipsoid
    (x − c)ᴴ·S·(x − c) ≤ ρ, then |x_i| ≤ |c_i| + √(ρ·S⁻¹_ii).
    """
    if problem.real.any():
        radii = np.minimum(radii, np.where(problem.fixed, radii, _box(problem)))
    sense = problem.sense
    levels = [Limit(k, sense, sense * merit - problem.constants[k]) for k in problem.plain_objectives()]
    quadratics = [
        (S / level, beta / level, gamma / level)
        for S, beta, gamma in _convex_quadratics(problem, problem.limits + levels)
        if (level := abs(gamma) + np.vdot(beta, beta).real / S.trace().real)
    ]
    if not quadratics or problem.fixed.all() or not radii.all():
        return radii
    S, beta, gamma = (functools.reduce(np.add, parts) for parts in zip(*quadratics, strict=True))
    S = S + np.diag(radii**-2.0) / problem.n
    gamma += np.count_nonzero(radii < math.inf) / problem.n
    if not is_semidefinite(S, -_LEAST_CURVATURE, 0.0):
        return radii
    roots = np.sqrt(S.diagonal().real)
    inverse = np.linalg.inv(S / roots / roots[:, None]) / roots / roots[:, None]
    centre = -inverse @ beta / 2
    rho = abs(gamma) + np.vdot(centre, S @ centre).real  # the modulus leaves room for cancellation
    ends = np.abs(centre) + np.sqrt(ROOM * rho * inverse.diagonal().real)
    return np.where(problem.fixed, radii, np.fmin(radii, ends))

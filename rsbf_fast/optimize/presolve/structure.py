"""Finds the structure in an SDP's dense matrices: limits on its diagonal, exact nulls, and blocks."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ...kernels.jit import Complex, Real
from ..problem import NO_MATRIX, Ball, Limit, Problem, is_semidefinite
from . import Reduction

_SEMIDEFINITE = 1e-13  # of a matrix's trace: eigenvalues that rounding could explain


def _ball(problem: Problem, limit: Limit) -> Ball | None:
    """The limit as one on a sum of diagonal entries, if it is that."""
    matrix = problem.A[problem.matrix_of[limit.form]]
    members = matrix.diagonal() != 0
    weights = matrix.diagonal().real[members]
    if not (members.any() and limit.side * weights[0] < 0 <= limit.value / weights[0] < math.inf):
        return None
    if np.ptp(weights) or np.count_nonzero(matrix.view(float) != 0) > len(weights):
        return None
    return Ball(members, float(limit.value / weights[0]), limit.form in problem.equalities)


def with_sparse_constraints(problem: Problem) -> Reduction | None:
    """Turns limits on V's diagonal entries, or on their sums, into moduli and balls."""
    corners = [*map(any, problem.A[:, 0, 1:2].tolist()), True]  # a quick test that most matrices fail
    limits = [limit for limit in problem.limits if not corners[problem.matrix_of[limit.form]]]
    found = {limit: ball for limit in limits if (ball := _ball(problem, limit))}
    if not found:
        return None
    moduli = problem.moduli.copy()
    fixed = problem.fixed.copy()
    balls = list(problem.balls)
    for ball in found.values():
        i = ball.members.argmax()
        if ball.members.sum() == 1 and not fixed[i] and ball.power <= moduli[i] ** 2:
            moduli[i] = math.sqrt(ball.power)
            fixed[i] = ball.exact
        else:
            balls.append(ball)
    held = {limit.form for limit, ball in found.items() if ball.exact}
    limits = [limit for limit in problem.limits if limit not in found and limit.form not in held]
    first = len(problem.b) - problem.counts.constraints
    kept = [*range(first), *sorted({limit.form for limit in limits})]
    places = {form: place for place, form in enumerate(kept)}
    reduced = problem.replace(
        counts=problem.counts._replace(constraints=len(kept) - first),
        A=problem.matrices()[kept],
        matrix_of=[NO_MATRIX if problem.matrix_of[j] == NO_MATRIX else places[j] for j in kept],
        b=problem.b[kept],
        constants=[problem.constants[j] for j in kept],
        limits=[limit._replace(form=places[limit.form]) for limit in limits],
        moduli=moduli,
        fixed=fixed,
        balls=balls,
    )
    return Reduction(reduced, reduced.stated_radii)


def exact_nulls(problem: Problem) -> list[Limit]:
    """The limits that hold a semidefinite matrix B to tr(B·V) = 0, which means B·V = 0."""
    zeros = [
        limit for limit in problem.limits if not limit.value and problem.matrix_of[limit.form] != NO_MATRIX
    ]
    return [
        limit
        for limit in zeros
        if is_semidefinite(-limit.side * problem.A[problem.matrix_of[limit.form]], 0.0, _SEMIDEFINITE)
    ]


def spanned(nulls: Complex) -> Complex:
    """Orthonormal columns that span semidefinite matrices (K, n, n), of either sign."""
    traces = nulls.trace(0, 1, 2).real
    total = np.tensordot(1 / traces[traces != 0], nulls[traces != 0], 1)
    values, vectors = np.linalg.eigh(total if total.imag.any() else total.real)
    return vectors[:, values > _SEMIDEFINITE * len(nulls)]


def diagonal_blocks(problem: Problem, radii: Real) -> list[NDArray[np.intp]]:
    """The sets of entries that the matrices couple. V may be taken as block diagonal on them."""
    entries = np.flatnonzero(radii > 0)
    coupled = np.asarray(problem.A.any(axis=0))[np.ix_(entries, entries)]
    count, labels = connected_components(coupled, directed=False)
    return [entries[labels == label] for label in range(count)]

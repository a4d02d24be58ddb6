"""Finds the structure in an SDP's dense matrices: limits on its diagonal, exact nulls, and blocks."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ...primitives.arrays import Complex, Real
from ..problem import NO_MATRIX, Ball, Limit, QuadraticProblem, is_semidefinite
from . import Reduction

_SEMIDEFINITE = 1e-13  # of a matrix's trace: eigenvalues that rounding could explain


class Domain(NamedTuple):
    """Collects the limits on sums of |x_i|², or of V's diagonal entries, which the solvers keep sparse."""

    moduli: list[float]
    fixed: list[bool]
    balls: list[Ball]

    @classmethod
    def unlimited(cls, n: int) -> "Domain":
        return cls([math.inf] * n, [False] * n, [])

    def takes(self, weights: Real, constant: float, exact: bool) -> bool:
        """Σ weights·|x|² + constant ≥ 0, or = 0, if it is such a limit."""
        members = weights.nonzero()[0].tolist()
        distinct = set(map(weights.item, members))
        if len(distinct) != 1:
            return False
        i = members[0]
        weight = distinct.pop()
        power = -constant / weight
        if not exact and (weight > 0 or power == math.inf):
            return bool(weight < 0 or power <= 0)  # then it always holds
        if not 0 <= power < math.inf:
            return False
        if len(members) == 1 and not self.fixed[i] and power <= self.moduli[i] * self.moduli[i]:
            self.moduli[i] = math.sqrt(power)
            self.fixed[i] = exact
        else:
            self.balls.append(Ball(weights != 0, float(power), exact))
        return True

    def fields(self) -> dict[str, Any]:
        return {"moduli": np.array(self.moduli), "fixed": np.array(self.fixed), "balls": self.balls}


def _is_diagonal(matrix: Complex) -> bool:
    return np.count_nonzero(matrix.view(float) != 0) == np.count_nonzero(matrix.diagonal())


def with_sparse_constraints(problem: QuadraticProblem) -> Reduction | None:
    """Turns limits on V's diagonal entries, or on their sums, into moduli and balls."""
    corners = [*map(any, problem.A[:, 0, 1:2].tolist()), True]  # a quick test that most matrices fail
    domain = Domain(problem.moduli.tolist(), problem.fixed.tolist(), list(problem.balls))
    taken = set()
    for limit in problem.limits:
        j, side, value = limit
        place = problem.matrix_of[j]
        exact = j in problem.equalities
        is_diagonal = not corners[place] and _is_diagonal(problem.A[place]) and limit not in taken
        if is_diagonal and domain.takes(side * problem.A[place].diagonal().real, -side * value, exact):
            taken |= {own for own in problem.limits if own.form == j} if exact else {limit}
    if not taken:
        return None
    limits = [limit for limit in problem.limits if limit not in taken]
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
        **domain.fields(),
    )
    return Reduction(reduced, reduced.stated_radii)


def exact_nulls(problem: QuadraticProblem) -> list[Limit]:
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


def diagonal_blocks(problem: QuadraticProblem, radii: Real) -> list[NDArray[np.intp]]:
    """The sets of entries that the matrices couple. V may be taken as block diagonal on them."""
    entries = np.flatnonzero(radii > 0)
    coupled = np.asarray(problem.A.any(axis=0))[np.ix_(entries, entries)]
    count, labels = connected_components(coupled, directed=False)
    return [entries[labels == label] for label in range(count)]

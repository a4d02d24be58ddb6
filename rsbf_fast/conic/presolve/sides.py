"""Solves a program's dual in its place, where that has the smaller Newton system."""

import numpy as np
import scipy.sparse as sparse

from ...primitives.arrays import Integer
from ..program import EXPONENTIAL, NONNEGATIVE, ZERO, Cone, Program, Reduced, Solution, StopReason, merged

_SWAPPED = {StopReason.INFEASIBLE: StopReason.UNBOUNDED, StopReason.UNBOUNDED: StopReason.INFEASIBLE}


def own_rows(program: Program) -> tuple[Integer, Integer]:
    """The rows of cones such as V ⪰ 0 and x ≥ 0, which each hold one unknown; and those, all distinct."""
    A = program.A.tocsr()
    is_single = np.diff(A.indptr) == 1
    columns = np.append(A.indices, 0)[A.indptr[:-1]]
    held, taken, is_own = np.where(is_single, columns, -1).tolist(), {-1}, np.zeros(A.shape[0], bool)
    for cone, rows in program.spans():
        if cone.kind not in (ZERO, NONNEGATIVE, EXPONENTIAL) and len(set(held[rows]) - taken) == cone.size:
            taken.update(held[rows])
            is_own[rows] = True
    bounds = np.flatnonzero(is_single & (program.row_kinds() == NONNEGATIVE))
    bounds = bounds[~np.isin(columns[bounds], columns[is_own])]
    is_own[bounds[np.unique(columns[bounds], return_index=True)[1]]] = True
    return is_own.nonzero()[0], columns[is_own]


def _exponential_duality(program: Program, inverse: bool) -> sparse.csr_array:
    """T with T·z in each cone if z is in its dual: (u, v, w) ↦ (u − v, −u, w) for an exponential one."""
    first = program.first_rows(EXPONENTIAL)
    diagonal, count = np.ones(len(program.b)), len(program.b)
    diagonal[first], diagonal[first + 1] = (0.0, -1.0) if inverse else (1.0, 0.0)
    places = np.r_[:count, first, first + 1], np.r_[:count, first + 1, first]
    return sparse.csr_array((np.append(diagonal, -np.ones(2 * len(first))), places), (count, count))


def on_the_smaller_side(program: Program) -> Reduced:
    """The dual's unknowns are the multipliers of the rows that are no own rows. Aᵀz + c = 0 gives the others.

    It has an equality for each free unknown, whose multiplier is that unknown.
    """
    c, A, b, cones = program
    own, taken = own_rows(program)
    if len(b) - len(own) >= len(c):
        return Reduced(program)
    others, free = np.setdiff1d(np.arange(len(b)), own), np.setdiff1d(np.arange(len(c)), taken)
    by_rows = A.tocsr()
    pivots, rest = by_rows.data[by_rows.indptr[own]], by_rows[others].T.tocsr()

    # z = offset − Z·y
    offset = np.zeros(len(b))
    offset[own] = -c[taken] / pivots
    Z = sparse.vstack([sparse.diags_array(1 / pivots) @ rest[taken], -sparse.eye_array(len(others))], "csr")
    Z = Z[np.argsort(np.append(own, others))]
    kept = program.row_kinds() != ZERO
    dual = Program(
        -(Z.T @ b),
        sparse.vstack([(_exponential_duality(program, False) @ Z)[kept], rest[free]], "csr").tocsc(),
        np.append(offset[kept], -c[free]),
        merged([*(cone for cone in cones if cone.kind != ZERO), Cone(ZERO, len(free))]),
    )
    back, count = _exponential_duality(program, True), kept.sum()

    def invert(solution: Solution) -> Solution:
        x, s, z = np.empty(len(c)), np.zeros(len(b)), np.empty(len(b))
        s[kept], z[others] = solution.z[:count], solution.x
        z[kept] = solution.s[:count]
        x[taken], x[free] = (solution.tau * b[own] - s[own]) / pivots, -solution.z[count:]
        reason = _SWAPPED.get(solution.stop_reason, solution.stop_reason)
        return solution._replace(stop_reason=reason, x=x, z=back @ z)

    return Reduced(dual, invert)

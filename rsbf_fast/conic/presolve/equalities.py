"""Removes equalities and dependent columns, so that the Newton system is positive definite."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from scipy.linalg import lapack

from ...primitives.arrays import Integer, Real
from ..program import NONNEGATIVE, ZERO, Cone, Program, Reduced, Solution, merged, selection

_DEPENDENT = 1e-12  # of a unit vector: what rounding leaves of it, beside those that it is a sum of
_CONFLICT = 1e-10  # of its terms: by how much dependent equalities must disagree to be at odds
_NOISE = 1e-15  # of a pivot: what a factorisation leaves of a 0
_STABLE_PIVOT = 0.01  # of its row's largest entry
_SURELY_INDEPENDENT = 1e-5  # a pivot of Cholesky's factor of unit columns' products


def _substituted(
    program: Program, rows: Integer, pivots: Integer, solve: Callable[[Real, bool], Real], N: sparse.sparray
) -> Reduced:
    """Those rows give x[pivots] = solve(b[rows]) − N·(the rest of x). `solve` can be transposed."""
    c, A, b, _ = program
    is_kept, others = np.ones(len(b), bool), np.setdiff1d(np.arange(len(c)), pivots)
    is_kept[rows] = False
    basis = selection(others, len(c)) - selection(pivots, len(c)) @ N[:, others]
    start = np.zeros(len(c))
    start[pivots] = solve(b[rows], False)
    rest = A[is_kept]
    cones = [Cone(ZERO, int(is_kept[own].sum())) if k.kind == ZERO else k for k, own in program.spans()]
    reduced = sparse.csc_array(rest @ basis)
    reduced = reduced.multiply(abs(reduced) > _DEPENDENT * (abs(rest) @ abs(basis))) if N.nnz else reduced
    gains = basis.T @ c
    gains[np.abs(gains) <= _DEPENDENT * (abs(basis).T @ np.abs(c))] = 0.0

    def invert(solution: Solution) -> Solution:
        s, z = np.zeros((2, len(b)))
        s[is_kept], z[is_kept] = solution.s, solution.z
        z[rows] = solve(-(solution.tau * c + A.T @ z)[pivots], True)
        return solution._replace(x=basis @ solution.x + solution.tau * start, s=s, z=z)

    return Reduced(
        Program(gains, sparse.csc_array(reduced), b[is_kept] - rest @ start, merged(cones)), invert
    )


def _without_definitions(program: Program) -> Reduced:
    """The equalities that have an unknown which no other has. They need no factorisation."""
    rows = np.flatnonzero(program.row_kinds() == ZERO)
    E = program.A[rows].tocoo()
    largest = np.zeros(len(rows))
    np.maximum.at(largest, E.row, np.abs(E.data))
    is_alone = np.bincount(E.col)[E.col] == 1
    fit = np.flatnonzero(is_alone & (np.abs(E.data) > _STABLE_PIVOT * largest[E.row]))
    fit = fit[np.argsort(-np.abs(E.data[fit]), kind="stable")]
    fit = fit[np.unique(E.row[fit], return_index=True)[1]]
    if not len(fit):
        return Reduced(program)
    N = sparse.diags_array(1 / E.data[fit]) @ E.tocsr()[E.row[fit]]
    return _substituted(program, rows[E.row[fit]], E.col[fit], lambda u, _: u / E.data[fit], N)


def _without_the_rest(program: Program) -> Reduced:
    """By a QR factorisation with pivoting. Dependent ones that are at odds become the row −1 ≥ 0."""
    rows = np.flatnonzero(program.row_kinds() == ZERO)
    if not len(rows):
        return Reduced(program)
    E, b = program.A[rows], program.b[rows]
    used = np.flatnonzero(np.diff(E.indptr))
    dense = E[:, used].toarray()
    lengths = np.linalg.norm(dense, axis=1)
    lengths[lengths == 0] = 1.0
    Q, R, order = scipy.linalg.qr(dense / lengths[:, None], mode="economic", pivoting=True)
    rank = int((np.abs(R.diagonal()) > _DEPENDENT).sum())
    Q, R = Q[:, :rank], R[:rank]
    conflict = b / lengths - Q @ (Q.T @ (b / lengths))
    if np.abs(conflict).max() > _CONFLICT * np.abs(b / lengths).max():
        z = np.zeros(len(program.b))
        z[rows] = (Q @ (Q.T @ conflict) - conflict) / lengths
        return _decided(program, sparse.csc_array((1, 0)), 0 * program.c, z)

    def solve(u: Real, transposed: bool) -> Real:
        if transposed:
            return np.asarray(
                Q @ scipy.linalg.solve_triangular(R[:, :rank], u, "T", check_finite=False) / lengths
            )
        return scipy.linalg.solve_triangular(R[:, :rank], Q.T @ (u / lengths), check_finite=False)

    N = scipy.linalg.solve_triangular(R[:, :rank], R, check_finite=False)
    N = sparse.csr_array(np.where(np.abs(N) > _NOISE, N, 0.0)) @ selection(used[order], len(program.c)).T
    return _substituted(program, rows, used[order[:rank]], solve, N)


def _decided(program: Program, A: sparse.csc_array, x: Real, z: Real) -> Reduced:
    """For a verdict that presolve has found: −1 ≥ 0 if A has no column, else the least −y with y ≥ 0."""
    trivial = Program(-np.ones(A.shape[1]), A, np.array([A.shape[1] - 1.0]), [Cone(NONNEGATIVE, 1)])
    return Reduced(trivial, lambda solution: solution._replace(x=x, s=0 * program.b, z=z))


def without_equalities(program: Program) -> Reduced:
    if all(cone.kind != ZERO for cone in program.cones):
        return Reduced(program)
    return _without_definitions(program).then(_without_the_rest)


def without_dependent_columns(program: Program) -> Reduced:
    """Their unknowns are 0, unless moving them costs nothing and lowers the objective without end."""
    c, A, b, cones = program
    is_single = np.bincount(A.indices, minlength=len(b)) == 1
    is_independent = np.zeros(len(c), bool)
    is_independent[np.repeat(np.arange(len(c)), np.diff(A.indptr))[is_single[A.indices]]] = True
    doubtful = np.flatnonzero(~is_independent)
    if not len(doubtful):
        return Reduced(program)
    part = A[:, doubtful]
    dense = part[np.flatnonzero(np.bincount(part.indices))].toarray()
    lengths = np.linalg.norm(dense, axis=0)
    lengths[lengths == 0] = 1.0
    dense /= lengths
    factor, failed = lapack.dpotrf(dense.T @ dense)
    if not failed and factor.diagonal().min() > _SURELY_INDEPENDENT:
        return Reduced(program)
    R, order = scipy.linalg.qr(dense, mode="r", pivoting=True)
    rank = int((np.abs(R.diagonal()) > _DEPENDENT).sum())
    sums = scipy.linalg.solve_triangular(R[:rank, :rank], R[:rank, rank:], check_finite=False)
    rays = np.vstack([-sums, np.eye(len(order) - rank)]) / lengths[order, None]
    doubtful = doubtful[order]
    slopes = c[doubtful] @ rays
    if (np.abs(slopes) > _CONFLICT * np.abs(c[doubtful] / lengths[order]).max()).any():
        ray = np.zeros(len(c))
        ray[doubtful] = -rays @ slopes
        return _decided(program, sparse.csc_array([[-1.0]]), ray, 0 * b)
    kept = np.setdiff1d(np.arange(len(c)), doubtful[rank:])
    place = selection(kept, len(c))
    return Reduced(Program(c[kept], A[:, kept], b, cones), lambda found: found._replace(x=place @ found.x))

"""The Schur complement (B·A)ᵀ(B·A), summed cone by cone into the upper triangle of a C-contiguous matrix."""

from typing import NamedTuple

import numpy as np

from ..blas import L, N, T, routine
from ..jit import Integer, Real, helper, kernel
from ..linalg import fill
from ..views import flat
from . import exponential, semidefinite
from .cones import NONNEGATIVE, SECOND_ORDER, SEMIDEFINITE, Scaling, reals_of, root_of

_dsyrk = routine("blas", "dsyrk")
_PANEL = 64  # dense rows that wait for one call of BLAS
_DENSE_SHARE = 6  # BLAS is quicker on all entries than a loop on one in this many


class Sparse(NamedTuple):
    """A matrix by its rows, or by its columns. Indices ascend."""

    starts: Integer
    indices: Integer
    values: Real


class _Squares(NamedTuple):
    """Adds weight·r·rᵀ to H, for rows r that are summed one at a time."""

    H: Real
    row: Real
    support: Integer
    is_listed: Integer
    panel: Real
    counts: Integer  # of the support, and of the panel's rows


@helper
def _add_row(squares: _Squares, factor: float, A: Sparse, row: int) -> None:
    for e in range(A.starts[row], A.starts[row + 1]):
        j = A.indices[e]
        squares.row[j] += factor * A.values[e]
        if not squares.is_listed[j]:
            squares.is_listed[j] = 1
            squares.support[squares.counts[0]] = j
            squares.counts[0] += 1


@helper
def _flush(squares: _Squares) -> None:
    n = len(squares.H)
    if squares.counts[1]:
        _dsyrk((L, N, n, squares.counts[1], 1.0, squares.panel, n, 1.0, squares.H, n))
    squares.counts[1] = 0


@helper
def _add_square(squares: _Squares, sign: float) -> None:
    H, row, support = squares.H, squares.row, squares.support[: squares.counts[0]]
    if sign > 0.0 and _DENSE_SHARE * len(support) > len(H):
        for j in range(len(H)):
            squares.panel[squares.counts[1], j] = row[j]
        squares.counts[1] += 1
        if squares.counts[1] == _PANEL:
            _flush(squares)
    else:
        for i in support:
            for j in support:
                if i <= j:
                    H[i, j] += sign * row[i] * row[j]
    for j in support:
        row[j], squares.is_listed[j] = 0.0, 0
    squares.counts[0] = 0


@helper
def _add_vector_cone(squares: _Squares, B: Scaling, cone: int, A: Sparse) -> None:
    kind, own, first, end = B.kinds[cone], reals_of(B, cone), B.edges[cone], B.edges[cone + 1]
    if kind == NONNEGATIVE:
        for i in range(end - first):
            _add_row(squares, own[i], A, first + i)
            _add_square(squares, 1.0)
    elif kind == SECOND_ORDER:
        for i in range(end - first):
            _add_row(squares, 1.0 / own[-1], A, first + i)
            _add_square(squares, 1.0 if i else -1.0)
        for i in range(end - first):
            _add_row(squares, (1.0 if i else -1.0) * np.sqrt(2.0) * own[i] / own[-1], A, first + i)
        _add_square(squares, 1.0)
    else:
        weights = np.empty(3)
        for i in range(3):
            fill(weights, 0.0)
            weights[i] = 1.0
            exponential.apply(own, weights, True, weights)
            for j in range(3):
                _add_row(squares, weights[j], A, first + j)
            _add_square(squares, 1.0)


@helper
def _add_matrix_cone(H: Real, B: Scaling, cone: int, A: Sparse, cursors: Integer) -> None:
    """Its entry (i, j) is ⟨PᴴF_iP, PᴴF_jP⟩. For sparse F that is ⟨F_i, W·F_j·W⟩ with W = P·Pᴴ, which is
    formula F2 of Fujisawa, Kojima and Nakata (1997). The cursors pass each column's entries in the cone.
    """
    k, first, size = B.orders[cone], B.edges[cone], B.edges[cone + 1] - B.edges[cone]
    columns, starts, ends = np.empty(len(H), np.int64), np.empty(len(H), np.int64), np.empty(len(H), np.int64)
    m = filled = 0
    for j in range(len(H)):
        while cursors[j] < A.starts[j + 1] and A.indices[cursors[j]] < first:
            cursors[j] += 1
        columns[m], starts[m] = j, cursors[j]
        while cursors[j] < A.starts[j + 1] and A.indices[cursors[j]] < first + size:
            cursors[j] += 1
        ends[m] = cursors[j]
        filled += ends[m] - starts[m]
        m += ends[m] > starts[m]
    is_dense = _DENSE_SHARE * filled > m * size
    P, scaled = root_of(B, cone), np.empty((m if is_dense else 1, size))
    if not is_dense:
        P = B.work[3 * k * k : 4 * k * k]
        semidefinite.gram(root_of(B, cone), k, P)
    for a in range(m):
        rows, values, out = A.indices[starts[a] : ends[a]], A.values[starts[a] : ends[a]], scaled[a * is_dense]
        semidefinite.congruence(rows, values, first, size, P, k, out, B.work)
        target = H[columns[a]]
        for b in range(np.uint64(m if is_dense else a), np.uint64(m)):
            total = 0.0
            for e in range(np.uint64(starts[b]), np.uint64(ends[b])):
                total += A.values[e] * out[np.uint64(A.indices[e] - first)]
            target[np.uint64(columns[b])] += total
    if is_dense:
        products = np.empty((m, m))
        _dsyrk((L, T, m, size, 1.0, scaled, size, 0.0, products, m))
        for a in range(m):
            for b in range(a, m):
                H[columns[a], columns[b]] += products[a, b]


@kernel
def schur_complement(B: Scaling, by_rows: Sparse, by_columns: Sparse, H: Real) -> None:
    n = len(H)
    fill(flat(H), 0.0)
    support, is_listed, counts = np.empty(n, np.int64), np.zeros(n, np.int64), np.zeros(2, np.int64)
    squares = _Squares(H, np.zeros(n), support, is_listed, np.empty((_PANEL, n)), counts)
    cursors = np.empty(n, np.int64)
    for j in range(n):
        cursors[j] = by_columns.starts[j]
    for cone in range(len(B.kinds)):
        if B.kinds[cone] == SEMIDEFINITE:
            _add_matrix_cone(H, B, cone, by_columns, cursors)
        else:
            _add_vector_cone(squares, B, cone, by_rows)
    _flush(squares)


@kernel
def product(A: Sparse, u: Real) -> Real:
    """A·u for a matrix by its rows, and Aᵀu for one by its columns."""
    out = np.empty(len(A.starts) - 1)
    for i in range(len(out)):
        total = 0.0
        for e in range(np.uint64(A.starts[i]), np.uint64(A.starts[i + 1])):
            total += A.values[e] * u[np.uint64(A.indices[e])]
        out[i] = total
    return out

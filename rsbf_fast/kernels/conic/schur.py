"""The Schur complement (B·A)ᵀ(B·A), summed cone by cone into the upper triangle of a C-contiguous matrix."""

from typing import NamedTuple

import numpy as np

from ...compiler.blas import L, N, T, routine
from ...compiler.jit import helper, kernel, vector_helper
from ...compiler.views import flat
from ...primitives.arrays import Integer, Real
from ..linalg import fill, real_inner
from . import exponential, semidefinite
from .cones import NONNEGATIVE, SECOND_ORDER, SEMIDEFINITE, Scaling, reals_of, root_of

_dsyrk = routine("blas", "dsyrk")
_PANEL = 64  # dense rows that wait for one call of BLAS
_DENSE_SHARE = 6  # BLAS is quicker on all entries than a loop on one in this many
_PAIR_COST, _ENTRY_COST = 5, 6  # nanoseconds: of a pair of entries in F3, and of one entry of F2's product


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


class _Columns(NamedTuple):
    """Those that have entries in a cone, and the range of each one's in A."""

    numbers: Integer
    starts: Integer
    ends: Integer


@helper
def _columns_in(A: Sparse, first: int, end: int, cursors: Integer) -> _Columns:
    """The cursors pass each column's entries in those rows."""
    n, m = len(cursors), 0
    numbers, starts, ends = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for j in range(n):
        while cursors[j] < A.starts[j + 1] and A.indices[cursors[j]] < first:
            cursors[j] += 1
        numbers[m], starts[m] = j, cursors[j]
        while cursors[j] < A.starts[j + 1] and A.indices[cursors[j]] < end:
            cursors[j] += 1
        ends[m] = cursors[j]
        m += ends[m] > starts[m]
    return _Columns(numbers[:m], starts[:m], ends[:m])


@helper
def _add_dense_columns(H: Real, B: Scaling, cone: int, A: Sparse, own: _Columns) -> None:
    """Entry (a, b) is ⟨Pᴴ·F_a·P, Pᴴ·F_b·P⟩."""
    m, first, size = len(own.numbers), B.edges[cone], B.edges[cone + 1] - B.edges[cone]
    scaled, products = np.empty((m, size)), np.empty((m, m))
    for a in range(m):
        rows, values = A.indices[own.starts[a] : own.ends[a]], A.values[own.starts[a] : own.ends[a]]
        semidefinite.congruence(
            rows, values, first, size, root_of(B, cone), B.orders[cone], scaled[a], B.work
        )
    _dsyrk((L, T, m, size, 1.0, scaled, size, 0.0, products, m))
    for a in range(m):
        for b in range(a, m):
            H[own.numbers[a], own.numbers[b]] += products[a, b]


@vector_helper
def _add_sparse_columns(H: Real, B: Scaling, cone: int, A: Sparse, own: _Columns, filled: int) -> None:
    """Entry (a, b) is ⟨F_b, W·F_a·W⟩ with W = P·Pᴴ. Of that product we make either all, or only the entries
    that F_b has: formulas F2 and F3 of Fujisawa, Kojima and Nakata (1997).
    """
    k, first, size = B.orders[cone], B.edges[cone], B.edges[cone + 1] - B.edges[cone]
    m, W, whole = len(own.numbers), B.work[3 * k * k : 4 * k * k], np.empty(size)
    semidefinite.gram(root_of(B, cone), k, W)
    i, j, owners = np.empty(filled, np.uint64), np.empty(filled, np.uint64), np.empty(filled, np.uint64)
    halves, edges, count = np.empty(filled, np.complex128), np.zeros(m + 1, np.int64), 0
    for a in range(m):  # F = Σ h·E_ij + its conjugate transpose, with an entry's two parts as one h
        for e in range(own.starts[a], own.ends[a]):
            row, column, half = semidefinite.half_entry(A.indices[e] - first, A.values[e], k, size)
            if count > edges[a] and i[count - 1] == column and j[count - 1] == row:
                halves[count - 1] += half.conjugate()
            else:
                i[count], j[count], owners[count], halves[count] = row, column, own.numbers[a], half
                count += 1
        edges[a + 1] = count
    u = B.work[:k]
    for a in range(m):
        target = H[own.numbers[a]]
        if (_PAIR_COST * (edges[a + 1] - edges[a]) - 2) * (count - edges[a]) < _ENTRY_COST * k * k:
            for e in range(edges[a], edges[a + 1]):
                v = W[k * np.int64(j[e]) :]
                for index in range(k):
                    u[index] = 2.0 * halves[e] * W[k * np.int64(i[e]) + index]
                for f in range(np.uint64(edges[a]), np.uint64(count)):
                    entry = u[i[f]] * v[j[f]].conjugate() + v[i[f]] * u[j[f]].conjugate()
                    target[owners[f]] += real_inner(halves[f], entry)
            continue
        rows, values = A.indices[own.starts[a] : own.ends[a]], A.values[own.starts[a] : own.ends[a]]
        semidefinite.congruence(rows, values, first, size, W, k, whole, B.work)
        for b in range(np.uint64(a), np.uint64(m)):
            total = 0.0
            for e in range(np.uint64(own.starts[b]), np.uint64(own.ends[b])):
                total += A.values[e] * whole[np.uint64(A.indices[e] - first)]
            target[np.uint64(own.numbers[b])] += total


@helper
def _add_matrix_cone(H: Real, B: Scaling, cone: int, A: Sparse, cursors: Integer) -> None:
    own, filled = _columns_in(A, B.edges[cone], B.edges[cone + 1], cursors), 0
    for a in range(len(own.numbers)):
        filled += own.ends[a] - own.starts[a]
    if _DENSE_SHARE * filled > len(own.numbers) * (B.edges[cone + 1] - B.edges[cone]):
        _add_dense_columns(H, B, cone, A, own)
    else:
        _add_sparse_columns(H, B, cone, A, own, filled)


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


@vector_helper
def _line_times(A: Sparse, i: int, u: Real) -> float:
    total = 0.0
    for e in range(np.uint64(A.starts[i]), np.uint64(A.starts[i + 1])):
        total += A.values[e] * u[np.uint64(A.indices[e])]
    return total


@kernel
def product(A: Sparse, u: Real) -> Real:
    """A·u for a matrix by its rows, and Aᵀu for one by its columns."""
    out = np.empty(len(A.starts) - 1)
    for i in range(len(out)):
        out[i] = _line_times(A, i, u)
    return out

"""The cone of real or Hermitian semidefinite matrices. Here a matrix is a flat complex array, by columns.

A matrix is packed into a vector of the same norm. A real one has its upper triangle, by columns. A Hermitian
one has all k² places: the real parts on and above the diagonal, and the imaginary parts of those below it.
The Nesterov-Todd scaling is B(S) = PᴴSP, with the P that makes both that and P⁻¹ZP⁻ᴴ the diagonal Λ.
"""

import numpy as np

from ...compiler.blas import C, L, N, V, routine
from ...compiler.jit import helper, kernel
from ...compiler.views import flat
from ...primitives.arrays import Complex, Integer, Real
from ..linalg import fill, times

_ROOT_2 = np.sqrt(2.0)  # unpacking divides by it: a rounded reciprocal would bias all entries alike
_zgemm, _ztrmm, _ztrsm = (routine("blas", name) for name in ("zgemm", "ztrmm", "ztrsm"))
_zpotrf, _zheevd = (routine("lapack", name) for name in ("zpotrf", "zheevd"))
_DENSE_SHARE, _FEW = 10, 9  # BLAS is quicker on all entries than a loop on one in ten, unless they are few
_RIGHT = ord("R")


@helper
def _first_of_column(j: int, k: int, size: int) -> int:
    return j * k if size == k * k else j * (j + 1) // 2


@helper
def _unpack(u: Real, k: int, X: Complex) -> None:
    is_complex = len(u) == k * k
    for j in range(k):
        first = _first_of_column(j, k, len(u))
        for i in range(j):
            X[i + k * j] = complex(u[first + i] / _ROOT_2, u[j + k * i] / _ROOT_2 if is_complex else 0.0)
            X[j + k * i] = X[i + k * j].conjugate()
        X[j + k * j] = u[first + j]


@helper
def _pack(X: Complex, k: int, u: Real) -> None:
    """Unsigned indices spare a test for negative ones."""
    for j in range(k):
        first, start = np.uint64(_first_of_column(j, k, len(u))), np.uint64(k * j)
        for i in range(np.uint64(j)):
            u[first + i] = _ROOT_2 * X[start + i].real
        u[first + np.uint64(j)] = X[j + k * j].real
        for i in range(np.uint64(j + 1), np.uint64(k if len(u) == k * k else 0)):
            u[first + i] = -_ROOT_2 * X[start + i].imag


@helper
def _eigenvalues(X: Complex, k: int, job: int, values: Real) -> bool:
    """Ascending. With the job V, X becomes the eigenvectors."""
    square = k * k if job == V else 0
    work, real_work = np.empty(square + 34 * k, np.complex128), np.empty(2 * square + 5 * k + 1)
    int_work = np.empty(5 * k + 3)  # wide enough for either size of integer
    sizes = work.size, real_work.size, int_work.size
    return _zheevd((job, L, k, X, k, values, work, sizes[0], real_work, sizes[1], int_work, sizes[2])) == 0


@helper
def fill_diagonal(u: Real, k: int, values: Real) -> None:
    for j in range(k):
        u[_first_of_column(j, k, len(u)) + j] = values[j]


@helper
def scale(s: Real, z: Real, k: int, P: Complex, values: Real, work: Complex) -> bool:
    """Fill in P and Λ. With S = L·Lᴴ and LᴴZL = V·Λ²·Vᴴ, P is L⁻ᴴ·V·√Λ."""
    _unpack(s, k, work)
    _unpack(z, k, P)
    if _zpotrf((L, k, work, k)) != 0:
        return False
    _ztrmm((_RIGHT, L, N, N, k, k, 1.0 + 0j, work, k, P, k))
    _ztrmm((L, L, C, N, k, k, 1.0 + 0j, work, k, P, k))
    if not (_eigenvalues(P, k, V, values) and values[0] > 0.0):
        return False
    for j in range(k):
        values[j] = np.sqrt(values[j])
        root = np.sqrt(values[j])
        for i in range(k):
            P[i + k * j] = times(root, P[i + k * j])
    _ztrsm((L, L, C, N, k, k, 1.0 + 0j, work, k, P, k))
    return True


@helper
def apply(P: Complex, u: Real, k: int, transposed: bool, out: Real, work: Complex) -> None:
    """out = PᴴUP for a P of k rows, or else P·U·Pᴴ for a square one."""
    X, Y, r = work[: k * k], work[k * k :], len(P) // k
    _unpack(u, k, X)
    _zgemm((N, C if transposed else N, k, r, k, 1.0 + 0j, X, k, P, k, 0j, Y, k))
    _zgemm((N if transposed else C, N, r, r, k, 1.0 + 0j, P, k, Y, k, 0j, X, r))
    _pack(X, r, out)


@helper
def correction(values: Real, ds: Real, dz: Real, k: int, target: float, out: Real, work: Complex) -> None:
    """Solves Λ ∘ out = target·I − dS ∘ dZ, where U ∘ V = (U·V + V·U)/2."""
    X, Y, product = work[: k * k], work[k * k : 2 * k * k], work[2 * k * k :]
    _unpack(ds, k, X)
    _unpack(dz, k, Y)
    _zgemm((N, N, k, k, k, -1.0 + 0j, X, k, Y, k, 0j, product, k))
    for j in range(k):
        product[j + k * j] += target
        for i in range(k):
            both = product[i + k * j] + product[j + k * i].conjugate()
            X[i + k * j] = times(1.0 / (values[i] + values[j]), both)
    _pack(X, k, out)


@helper
def longest_step(values: Real, d: Real, k: int, most: float, work: Complex) -> float:
    """That keeps Λ + step·D in the cone. A Cholesky factor shows more cheaply that `most` does."""
    X, Y, found = work[: k * k], work[k * k :], np.empty(k)
    _unpack(d, k, X)
    for j in range(k):
        found[j] = 1.0 / np.sqrt(values[j])
        for i in range(j + 1):
            X[j + k * i] = Y[j + k * i] = times(found[i] * found[j], X[j + k * i])
        Y[j + k * j] += 1.0 / most
    if _zpotrf((L, k, Y, k)) == 0:
        return most
    return 1.0 / max(-found[0], 1.0 / most) if _eigenvalues(X, k, N, found) else 0.0


@helper
def _place(position: int, k: int, size: int) -> tuple[int, int]:
    """The row and column of a packed entry."""
    if size == k * k:
        j = int((position + 0.5) * (1.0 / k))  # a division of integers takes several times as long
        return position - j * k, j
    j = int((np.sqrt(8.0 * position + 1.0) - 1.0) / 2.0)
    return position - j * (j + 1) // 2, j


@helper
def half_entry(position: int, entry: float, k: int, size: int) -> tuple[int, int, complex]:
    """i, j and h, for which a packed entry stands for h·E_ij plus its conjugate transpose."""
    i, j = _place(position, k, size)
    half = entry / (2.0 if i == j else _ROOT_2)
    return i, j, complex(half, 0.0) if i <= j else complex(0.0, -half)


@helper
def congruence(
    rows: Integer, entries: Real, first: int, size: int, P: Complex, k: int, out: Real, work: Complex
) -> None:
    """out = PᴴFP, for a P of k rows and the sparse F whose packed entries are at rows − first.

    Only the rows of P that F touches are multiplied. `work` holds three matrices of order k.
    """
    if 2 * len(rows) > size:  # so it touches most
        packed = flat(work[2 * k * k :])[:size]
        fill(packed, 0.0)
        for e in range(len(rows)):
            packed[np.uint64(rows[e] - first)] = entries[e]
        return apply(P, packed, k, False, out, work)
    r = len(P) // k
    local, count = np.zeros(k, np.int64), 0  # each touched index's place among those, from 1
    for row in rows:
        for index in _place(row - first, k, size):
            if not local[index]:
                count += 1
                local[index] = count
    F, part, product = work[: k * k], work[k * k : 2 * k * k], work[2 * k * k :]
    for index in range(k):
        for column in range(r if local[index] else 0):
            part[column + r * (local[index] - 1)] = P[index + k * column].conjugate()
    is_dense = _DENSE_SHARE * len(rows) > count * count > _FEW
    fill(flat(F[: count * count] if is_dense else product[: r * count]), 0.0)
    for e in range(len(rows)):
        i, j, value = half_entry(rows[e] - first, entries[e], k, size)
        i, j = local[i] - 1, local[j] - 1
        if is_dense:
            F[i + count * j] += value
            F[j + count * i] += value.conjugate()
        for a in range(np.uint64(0 if is_dense else r)):
            product[np.uint64(r * j) + a] += value * part[np.uint64(r * i) + a]
            product[np.uint64(r * i) + a] += value.conjugate() * part[np.uint64(r * j) + a]
    if is_dense:
        _zgemm((N, N, r, count, count, 1.0 + 0j, part, r, F, count, 0j, product, r))
    _zgemm((N, C, r, r, count, 1.0 + 0j, product, r, part, r, 0j, F, r))
    _pack(F, r, out)


@helper
def gram(P: Complex, k: int, out: Complex) -> None:
    """out = P·Pᴴ."""
    _zgemm((N, C, k, k, k, 1.0 + 0j, P, k, P, k, 0j, out, k))


@kernel
def congruences(
    starts: Integer, rows: Integer, entries: Real, size: int, P: Complex, k: int, out: Real
) -> None:
    """For each column F of a sparse matrix, of which none is empty: a row of `out` with PᴴFP."""
    work = np.empty(3 * k * k, np.complex128)
    for j in range(len(out)):
        start, end = starts[j], starts[j + 1]
        congruence(rows[start:end], entries[start:end], 0, size, P, k, out[j], work)


@kernel
def each_times(starts: Integer, rows: Integer, entries: Real, size: int, v: Complex) -> Complex:
    """For each column F of a sparse matrix: a row with F·v."""
    out = np.zeros((len(starts) - 1, len(v)), np.complex128)
    for column in range(len(out)):
        for e in range(starts[column], starts[column + 1]):
            i, j, half = half_entry(rows[e], entries[e], len(v), size)
            out[column, i] += half * v[j]
            out[column, j] += half.conjugate() * v[i]
    return out

"""Cholesky's factors and eigenvalues of C-contiguous matrices. Fortran sees each of ours transposed."""

import numpy as np

from ..compiler.blas import L, N, V, routine
from ..compiler.jit import COMPILING, helper, vector_helper
from ..compiler.simd import LANES
from ..primitives.arrays import Complex, Real
from .linalg import abs2, times
from .products import add_gram_rows

_MOST_ROWS_WITHOUT_LAPACK = 96 * COMPILING  # up to here its calls and copies outweigh its blocking

_dtrsm = routine("blas", "dtrsm")
_dpotrf, _zheevd = (routine("lapack", name) for name in ("dpotrf", "zheevd"))


@helper
def _subtract_row(a: Real, i: int, k: int) -> None:
    """Row k's part in the elimination of row i."""
    share = a[k, i]
    for j in range(np.uint64(i - i % LANES), np.uint64(len(a))):
        a[i, j] -= share * a[k, j]


@helper
def cholesky(a: Real) -> bool:
    """Factor a = RᵀR in place, from its upper triangle. False if it is not positive definite.

    Two rows are made at a time, each from the start of a SIMD register, which spoils the lower triangle.
    Unsigned indices spare a test for negative ones.
    """
    n = len(a)
    if n > _MOST_ROWS_WITHOUT_LAPACK:
        return _dpotrf((L, n, a, n)) == 0 and np.isfinite(a[-1, -1])
    for i in range(n):
        summed = i - i % 2 if n >= LANES else 0
        if i and i == summed:
            add_gram_rows(-1.0, a[:i], i, a)
        for above in range(summed, i):
            _subtract_row(a, i, above)
        if not 0.0 < a[i, i] < np.inf:
            return False
        scale = 1.0 / np.sqrt(a[i, i])
        for j in range(np.uint64(i - i % LANES), np.uint64(n)):
            a[i, j] *= scale
    return True


@helper
def complex_cholesky(a: Complex, out: Complex) -> bool:
    """Fill out, which may be a, with R for a small a = RᴴR. False if a is not positive definite."""
    n = len(a)
    for i in range(n):
        pivot = a[i, i].real
        for k in range(i):
            pivot, out[i, k] = pivot - abs2(out[k, i]), 0j
        if not 0.0 < pivot < np.inf:
            return False
        scale = 1.0 / np.sqrt(pivot)
        out[i, i] = scale * pivot
        for j in range(i + 1, n):
            rest = a[i, j]
            for k in range(i):
                rest -= out[k, i].conjugate() * out[k, j]
            out[i, j] = times(scale, rest)
    return True


@vector_helper
def solve_lower(R: Real, x: Real) -> None:
    """x ← R⁻ᵀx, after `cholesky`, four rows at a time. Entries of x past R's size are left alone."""
    n = len(R)
    for i in range(0, n - 3, 4):
        x[i] = a = x[i] * (1.0 / R[i, i])
        x[i + 1] = b = (x[i + 1] - a * R[i, i + 1]) * (1.0 / R[i + 1, i + 1])
        x[i + 2] = c = (x[i + 2] - a * R[i, i + 2] - b * R[i + 1, i + 2]) * (1.0 / R[i + 2, i + 2])
        rest = x[i + 3] - a * R[i, i + 3] - b * R[i + 1, i + 3] - c * R[i + 2, i + 3]
        x[i + 3] = d = rest * (1.0 / R[i + 3, i + 3])
        for j in range(np.uint64(i + 4), np.uint64(n)):
            x[j] -= a * R[i, j] + b * R[i + 1, j] + c * R[i + 2, j] + d * R[i + 3, j]
    for i in range(n - n % 4, n):
        x[i] /= R[i, i]
        for j in range(i + 1, n):
            x[j] -= x[i] * R[i, j]


@helper
def solve_upper(R: Real, x: Real) -> None:
    """x ← R⁻¹x, likewise. The sums are scalar and take the newest entries last, so that they seldom wait."""
    n = len(R)
    for i in range(n - 1, n - n % 4 - 1, -1):
        for k in range(i + 1, n):
            x[i] -= R[i, k] * x[k]
        x[i] /= R[i, i]
    for i in range(n - n % 4 - 4, -1, -4):
        a, b, c, d = x[i], x[i + 1], x[i + 2], x[i + 3]
        for back in range(n - 1, i + 3, -1):
            j = np.uint64(back)
            a, b = a - R[i, j] * x[j], b - R[i + 1, j] * x[j]
            c, d = c - R[i + 2, j] * x[j], d - R[i + 3, j] * x[j]
        x[i + 3] = d = d * (1.0 / R[i + 3, i + 3])
        x[i + 2] = c = (c - d * R[i + 2, i + 3]) * (1.0 / R[i + 2, i + 2])
        x[i + 1] = b = (b - d * R[i + 1, i + 3] - c * R[i + 1, i + 2]) * (1.0 / R[i + 1, i + 1])
        x[i] = (a - d * R[i, i + 3] - c * R[i, i + 2] - b * R[i, i + 1]) * (1.0 / R[i, i])


@helper
def whiten_rows(factor: Real, a: Real) -> None:
    """a ← a·R⁻¹, after `cholesky`."""
    if a.size:
        _dtrsm((L, L, N, N, len(factor), len(a), 1.0, factor, len(factor), a, len(factor)))


@helper
def eigh(a: Complex) -> Real:
    """Eigenvalues of a Hermitian matrix, ascending. Its rows are replaced by the eigenvectors."""
    n = len(a)
    values = np.zeros(n)
    work = np.empty(n * n + 34 * n, np.complex128)
    real_work = np.empty(2 * n * n + 5 * n + 1)
    int_work = np.empty(5 * n + 3)  # wide enough for either size of integer
    _zheevd((V, L, n, a, n, values, work, work.size, real_work, real_work.size, int_work, int_work.size))
    for i in range(n):
        for j in range(n):
            a[i, j] = a[i, j].conjugate()
    return values

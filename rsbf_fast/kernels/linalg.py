"""Dense linear algebra for kernels, on C-contiguous arrays. Fortran sees each of our matrices transposed."""

import numpy as np

from .blas import routine
from .jit import Complex, Real, helper, vector_helper
from .views import flat

EPS = 2.220446049250313e-16
TINY = 1e-300  # keeps a divisor from 0, and is lost in any other sum
TINY_FACTOR = 1e-100  # the same for a number that is squared or cubed afterwards
TINY_LENGTH = 1e-150  # the same for a norm, whose square must not underflow
_MOST_ROWS_WITHOUT_LAPACK = 96  # up to here its calls and copies cost more than its blocking saves
_MOST_ENTRIES_WITHOUT_BLAS = 200  # likewise, for a product with a vector
_LANES = 8  # doubles in the widest SIMD register
_N, _T, _C, _U, _L, _V = (ord(letter) for letter in "NTCULV")

_zgemm, _zgemv, _zherk = (routine("blas", name) for name in ("zgemm", "zgemv", "zherk"))
_dgemv, _dsyrk, _dtrsm = (routine("blas", name) for name in ("dgemv", "dsyrk", "dtrsm"))
_dpotrf, _zheevd = (routine("lapack", name) for name in ("dpotrf", "zheevd"))


@helper
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper
def unit(z: complex) -> complex:
    """z/|z|, and 1 for 0."""
    size = np.sqrt(abs2(z))
    return complex(z.real / size, z.imag / size) if size > 0.0 else 1.0 + 0.0j


@helper
def times(factor: float, z: complex) -> complex:
    """factor·z, in two multiplications where Numba would take four."""
    return complex(factor * z.real, factor * z.imag)


@helper
def real_inner(a: complex, b: complex) -> float:
    """Re(conj(a)·b)."""
    return a.real * b.real + a.imag * b.imag


@helper
def inner(a: Complex, b: Complex) -> complex:
    """aᴴb."""
    total = 0j
    for i in range(a.size):
        total += a[i].conjugate() * b[i]
    return total


@vector_helper
def dot(a: Real, b: Real) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@helper
def squared_norm(V: Complex) -> float:
    return dot(flat(V), flat(V))


@helper
def largest_part(a: Complex) -> float:
    """The largest modulus of a real or an imaginary part of a matrix."""
    size = 0.0
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            size = max(size, max(abs(a[i, k].real), abs(a[i, k].imag)))
    return size


@helper
def fill(x: Real, value: float) -> None:
    for i in range(x.size):
        x[i] = value


@helper
def assign(out: Real, factor: float, x: Real) -> None:
    """out = factor·x."""
    for i in range(out.size):
        out[i] = factor * x[i]


@helper
def add_multiple(out: Real, factor: float, x: Real) -> None:
    """out += factor·x."""
    for i in range(out.size):
        out[i] += factor * x[i]


@helper
def copy_rows(source: Complex, target: Complex) -> None:
    for c in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[c, i] = source[c, i]


@helper
def matvec(a: Complex, x: Complex, out: Complex) -> None:
    """out = a x."""
    rows, columns = a.shape
    _zgemv((_T, columns, rows, 1.0 + 0j, a, columns, x, 1, 0j, out, 1))


@helper
def vecmat(x: Complex, a: Complex, out: Complex) -> None:
    """out = xᵀa."""
    rows, columns = a.shape
    _zgemv((_N, columns, rows, 1.0 + 0j, a, columns, x, 1, 0j, out, 1))


@helper
def add_vecmat(x: Complex, a: Complex, out: Complex) -> None:
    """out += xᵀa."""
    rows, columns = a.shape
    _zgemv((_N, columns, rows, 1.0 + 0j, a, columns, x, 1, 1.0 + 0j, out, 1))


@helper
def matmul(a: Complex, b: Complex, out: Complex) -> None:
    """out = a b."""
    rows, depth = a.shape
    columns = b.shape[1]
    _zgemm((_N, _N, columns, rows, depth, 1.0 + 0j, b, columns, a, depth, 0j, out, columns))


@helper
def matmul_transposed(a: Complex, b: Complex, out: Complex) -> None:
    """out = a bᵀ."""
    rows, depth = a.shape
    _zgemm((_T, _N, len(b), rows, depth, 1.0 + 0j, b, depth, a, depth, 0j, out, len(b)))


@helper
def add_adjoint_product(a: Complex, b: Complex, keep: float, out: Complex) -> None:
    """out = keep·out + aᴴb."""
    depth, rows = a.shape
    columns = b.shape[1]
    _zgemm((_N, _C, columns, rows, depth, 1.0 + 0j, b, columns, a, rows, complex(keep), out, columns))


@helper
def complex_gram(a: Complex, of_rows: bool, out: Complex) -> None:
    """out = a·aᴴ, the inner products of its rows, or else aᴴa."""
    rows, columns = a.shape
    n = len(out)
    _zherk((_L, _C if of_rows else _N, n, columns if of_rows else rows, 1.0, a, columns, 0.0, out, n))
    for first in range(0, n, 8):  # in strips, to stay within the cache
        for i in range(first, n):
            for j in range(first, min(first + 8, i)):
                out[i, j] = out[j, i].conjugate()


@helper
def apply_real(a: Real, transposed: bool, factor: float, x: Real, out: Real) -> None:
    """out += factor·a·x, or with aᵀ."""
    rows, columns = a.shape
    if a.size > _MOST_ENTRIES_WITHOUT_BLAS:
        _dgemv((_N if transposed else _T, columns, rows, factor, a, columns, x, 1, 1.0, out, 1))
        return
    for i in range(rows):
        if transposed:
            add_multiple(out[:columns], factor * x[i], a[i])
        else:
            out[i] += factor * dot(a[i], x)


@helper
def gram(a: Real, out: Real) -> None:
    """The upper triangle of out = aᵀa."""
    rows, columns = a.shape
    if columns:
        _dsyrk((_L, _N, columns, rows, 1.0, a, columns, 0.0, out, columns))


@helper
def add_outers(a: Real, out: Real) -> None:
    """The upper triangle of out += a·aᵀ."""
    rows, columns = a.shape
    if a.size:
        _dsyrk((_L, _T, rows, columns, 1.0, a, columns, 1.0, out, rows))


@helper
def _subtract_row(a: Real, i: int, k: int) -> None:
    """Row k's part in the elimination of row i."""
    share = a[k, i]
    for j in range(np.uint64(i - i % _LANES), np.uint64(len(a))):
        a[i, j] -= share * a[k, j]


@helper
def cholesky(a: Real) -> bool:
    """Factor a = RᵀR in place, from its upper triangle. False if it is not positive definite.

    Four rows are eliminated at a time, each from the start of a SIMD register, which spoils the lower
    triangle. Unsigned indices spare a test for negative ones.
    """
    n = len(a)
    if n > _MOST_ROWS_WITHOUT_LAPACK:
        return _dpotrf((_L, n, a, n)) == 0 and np.isfinite(a[-1, -1])
    for k in range(0, n, 4):
        for i in range(k, min(k + 4, n)):
            for above in range(k, i):
                _subtract_row(a, i, above)
            if not 0.0 < a[i, i] < np.inf:
                return False
            scale = 1.0 / np.sqrt(a[i, i])
            for j in range(np.uint64(i - i % _LANES), np.uint64(n)):
                a[i, j] *= scale
        for i in range(k + 4, n):
            s0, s1, s2, s3 = a[k, i], a[k + 1, i], a[k + 2, i], a[k + 3, i]
            for j in range(np.uint64(i - i % _LANES), np.uint64(n)):
                a[i, j] -= (s0 * a[k, j] + s1 * a[k + 1, j]) + (s2 * a[k + 2, j] + s3 * a[k + 3, j])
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
        _dtrsm((_L, _L, _N, _N, len(factor), len(a), 1.0, factor, len(factor), a, len(factor)))


@helper
def eigh(a: Complex) -> Real:
    """Eigenvalues of a Hermitian matrix, ascending. Its rows are replaced by the eigenvectors."""
    n = len(a)
    values = np.zeros(n)
    work = np.empty(n * n + 34 * n, np.complex128)
    real_work = np.empty(2 * n * n + 5 * n + 1)
    int_work = np.empty(5 * n + 3)  # wide enough for either size of integer
    _zheevd((_V, _L, n, a, n, values, work, work.size, real_work, real_work.size, int_work, int_work.size))
    for i in range(n):
        for j in range(n):
            a[i, j] = a[i, j].conjugate()
    return values

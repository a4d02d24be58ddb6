"""Dense linear algebra for kernels, on C-contiguous arrays.

SciPy's BLAS and LAPACK are called directly. Numba's own wrappers copy their input, raise where we
want a yes or no, and take seconds to compile. Fortran sees each of our matrices transposed.
"""

from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address, intrinsic

from .jit import Complex, Real, helper, vector_helper

EPS = 2.220446049250313e-16
_SMALL = 32  # rows: up to here a call of LAPACK costs more than its arithmetic
_N, _T, _C, _U, _L, _V = (ord(letter) for letter in "NTCULV")


def _routine(library: str, name: str) -> Any:
    """A Fortran routine, for kernels to call with one tuple whose items all go by reference.

    The call returns LAPACK's `info`, which is left out of the tuple.
    """
    symbol = f"rsbf_{name}"  # linked by name, so that cached code finds it in another process
    llvmlite.binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    def typer(_context: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            pointers = []
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[0]), strict=True):
                if isinstance(kind, types.Array):
                    pointer = context.make_array(kind)(context, builder, value).data
                elif isinstance(kind, types.Integer):
                    pointer = cgutils.alloca_once_value(builder, builder.trunc(value, ir.IntType(32)))
                else:
                    pointer = cgutils.alloca_once_value(builder, value)
                pointers.append(builder.bitcast(pointer, cgutils.voidptr_t))
            info = cgutils.alloca_once_value(builder, ir.Constant(ir.IntType(32), 0))
            if library == "lapack":
                pointers.append(builder.bitcast(info, cgutils.voidptr_t))
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), pointers)
            return builder.load(info)

        return types.int32(arguments), generate

    return intrinsic(typer)


_zgemm, _zgemv, _zherk = (_routine("blas", name) for name in ("zgemm", "zgemv", "zherk"))
_dgemv, _dsyrk, _dtrsm = (_routine("blas", name) for name in ("dgemv", "dsyrk", "dtrsm"))
_dpotrf, _zheevd = (_routine("lapack", name) for name in ("dpotrf", "zheevd"))


@helper
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper
def unit(z: complex) -> complex:
    """z/|z|, and 1 for 0."""
    size = np.sqrt(abs2(z))
    return complex(z.real / size, z.imag / size) if size > 0.0 else 1.0 + 0.0j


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
    if a.size:
        _dgemv((_N if transposed else _T, columns, rows, factor, a, columns, x, 1, 1.0, out, 1))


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


@vector_helper
def _subtract(out: Real, factor: float, x: Real) -> None:
    for i in range(out.size):
        out[i] -= factor * x[i]


@helper
def cholesky(a: Real) -> bool:
    """Factor a = RᵀR in place, from its upper triangle. False if it is not positive definite."""
    n = len(a)
    if n > _SMALL:
        return _dpotrf((_L, n, a, n)) == 0 and np.isfinite(a[-1, -1])
    for i in range(n):
        row = a[i, i:]
        for k in range(0, i - 1, 2):
            first, second = a[k, i:], a[k + 1, i:]
            s, t = first[0], second[0]
            for j in range(row.size):
                row[j] -= s * first[j] + t * second[j]
        if i % 2:
            _subtract(row, a[i - 1, i], a[i - 1, i:])
        if not 0.0 < row[0] < np.inf:
            return False
        scale = 1.0 / np.sqrt(row[0])
        for j in range(row.size):
            row[j] *= scale
    return True


@helper
def solve_lower(factor: Real, x: Real) -> None:
    """x ← R⁻ᵀx, after `cholesky`. Entries of x past R's size are left alone."""
    n = len(factor)
    for i in range(n):
        x[i] /= factor[i, i]
        _subtract(x[i + 1 : n], x[i], factor[i, i + 1 :])


@helper
def solve_upper(factor: Real, x: Real) -> None:
    """x ← R⁻¹x, likewise."""
    for i in range(len(factor) - 1, -1, -1):
        x[i] = (x[i] - dot(factor[i, i + 1 :], x[i + 1 :])) / factor[i, i]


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
    int_work = np.empty(5 * n + 3, np.int32)
    _zheevd((_V, _L, n, a, n, values, work, work.size, real_work, real_work.size, int_work, int_work.size))
    for i in range(n):
        for j in range(n):
            a[i, j] = a[i, j].conjugate()
    return values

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
_N, _T, _U, _L, _V, _I = (ord(letter) for letter in "NTULVI")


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


_zgemm, _zgemv, _zherk, _dtrsv = (_routine("blas", name) for name in ("zgemm", "zgemv", "zherk", "dtrsv"))
_dpotrf, _zpotrf = (_routine("lapack", name) for name in ("dpotrf", "zpotrf"))
_zheevd, _zheevx = (_routine("lapack", name) for name in ("zheevd", "zheevx"))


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
def matmul(a: Complex, b: Complex, out: Complex) -> None:
    """out = a b."""
    rows, depth = a.shape
    columns = b.shape[1]
    _zgemm((_N, _N, columns, rows, depth, 1.0 + 0j, b, columns, a, depth, 0j, out, columns))


@helper
def sum_of_outers(rows: Complex, out: Complex) -> None:
    """out = Σ x xᴴ over the rows x."""
    count, n = rows.shape
    _zherk((_U, _N, n, count, 1.0, rows, n, 0.0, out, n))  # its transpose, in our lower triangle
    for first in range(0, n, 8):  # in strips, to stay within the cache
        for i in range(first, n):
            for j in range(first, min(first + 8, i + 1)):
                out[j, i] = out[i, j]
                out[i, j] = out[i, j].conjugate()


@helper
def cholesky(a: Real) -> bool:
    """Factor a = RᵀR in place, from its upper triangle. False if it is not positive definite."""
    return _dpotrf((_L, len(a), a, len(a))) == 0 and np.isfinite(a[-1, -1])


@helper
def solve_lower(factor: Real, x: Real) -> None:
    """x ← R⁻ᵀx, after `cholesky`."""
    _dtrsv((_L, _N, _N, len(factor), factor, len(factor), x, 1))


@helper
def solve_upper(factor: Real, x: Real) -> None:
    """x ← R⁻¹x, after `cholesky`."""
    _dtrsv((_L, _T, _N, len(factor), factor, len(factor), x, 1))


@helper
def is_positive_definite(a: Complex) -> bool:
    """Whether a Hermitian matrix has a Cholesky factor. Overwrites it."""
    return _zpotrf((_L, len(a), a, len(a))) == 0 and np.isfinite(a[-1, -1].real)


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


@helper
def lowest_eigenvector(a: Complex) -> Complex:
    """The unit eigenvector of a Hermitian matrix's least eigenvalue. Overwrites the matrix."""
    n = len(a)
    vector, work = np.zeros(n, np.complex128), np.empty(34 * n, np.complex128)
    values, real_work = np.empty(n), np.empty(7 * n)
    found, int_work, failed = np.empty(1, np.int32), np.empty(5 * n, np.int32), np.empty(n, np.int32)
    wanted = (_V, _I, _L, n, a, n, 0.0, 0.0, 1, 1, 0.0)
    _zheevx((*wanted, found, values, vector, n, work, work.size, real_work, int_work, failed))
    for i in range(n):
        vector[i] = vector[i].conjugate()
    return vector

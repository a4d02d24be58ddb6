"""Products of C-contiguous matrices. Fortran sees each of ours transposed.

At N = 16, BLAS spends most of its time on checking and packing, so small products are summed here.
With BLAS for all of them, `rsbf` and `minimax` take 8% longer, and `sdr` 5%.
"""

import numpy as np

from ..compiler.blas import C, L, N, T, routine
from ..compiler.jit import COMPILING, helper
from ..compiler.simd import (
    LANES,
    Lanes,
    add_to,
    conjugate_product,
    load,
    multiply_add,
    repeat,
    store,
    sums,
    times_j,
)
from ..compiler.views import flat
from ..primitives.arrays import Complex, Real
from .linalg import add_multiple, dot, fill, times

_MOST_ENTRIES = 2048 * COMPILING  # of a small complex matrix, which fills the processor's first cache
_MOST_TERMS = 2**15  # in all the sums of a product; with more, BLAS's packing pays
_MOST_REAL_ENTRIES = 200  # of a real matrix that multiplies a vector without BLAS
_STRIP = 3 * LANES  # doubles of a row at a time; their six sums and three terms fit 16 registers

_zgemm, _zgemv, _zherk = (routine("blas", name) for name in ("zgemm", "zgemv", "zherk"))
_dgemv, _dsyrk = (routine("blas", name) for name in ("dgemv", "dsyrk"))


@helper
def _strip_sums(
    x: Real, first: int, second: int, step: int, b: Real, width: int, j: int
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Σ_k x[first + k·step]·b[k] and the same from `second`, for the strip of b's rows from entry j on.

    Lanes that would pass the end of a row are moved back to end with it.
    """
    j0, j1, j2 = min(j, width - LANES), min(j + LANES, width - LANES), min(j + 2 * LANES, width - LANES)
    p0 = p1 = p2 = q0 = q1 = q2 = repeat(0.0)
    row = 0
    while row < b.size:
        p, q = repeat(x[np.uint64(first)]), repeat(x[np.uint64(second)])
        b0, b1, b2 = load(b, row + j0), load(b, row + j1), load(b, row + j2)
        p0, p1, p2 = multiply_add(p, b0, p0), multiply_add(p, b1, p1), multiply_add(p, b2, p2)
        q0, q1, q2 = multiply_add(q, b0, q0), multiply_add(q, b1, q1), multiply_add(q, b2, q2)
        first, second, row = first + step, second + step, row + width
    return p0, p1, p2, q0, q1, q2


@helper
def _add_strip(out: Real, row: int, width: int, j: int, sign: Lanes, a: Lanes, b: Lanes, c: Lanes) -> None:
    """Add such a strip, times the sign, to the row that begins at that place. No entry is added twice."""
    last = width - LANES
    add_to(out, row + min(j, last), max(j - last, 0), sign, a)
    if j + LANES < width:
        add_to(out, row + min(j + LANES, last), max(j + LANES - last, 0), sign, b)
    if j + 2 * LANES < width:
        add_to(out, row + min(j + 2 * LANES, last), max(j + 2 * LANES - last, 0), sign, c)


@helper
def _add_small_product(a: Real, adjoint: bool, upper: bool, b: Real, columns: int, out: Real) -> None:
    """out += a·b or aᴴb, or just its upper triangle, for complex matrices that are given flat."""
    width = 2 * columns
    rows, depth = out.size // width, b.size // width
    across, along = (2, 2 * rows) if adjoint else (2 * depth, 2)
    one, sign = repeat(1.0), repeat(-1.0 if adjoint else 1.0)
    for i in range(rows):
        for j in range((2 * i - 2 * i % LANES) * upper, width, _STRIP):
            p0, p1, p2, q0, q1, q2 = _strip_sums(a, i * across, i * across + 1, along, b, width, j)
            p0 = multiply_add(sign, times_j(q0), p0)
            p1 = multiply_add(sign, times_j(q1), p1)
            p2 = multiply_add(sign, times_j(q2), p2)
            _add_strip(out, i * width, width, j, one, p0, p1, p2)


@helper
def add_gram_rows(factor: float, a: Real, i: int, out: Real) -> None:
    """Rows i and i + 1 of out += factor·aᵀa, from column i on. There must be LANES columns at least."""
    n, sign, terms, totals = len(out), repeat(factor), flat(a), flat(out)
    for j in range(i, n, _STRIP):
        p0, p1, p2, q0, q1, q2 = _strip_sums(terms, i, min(i + 1, n - 1), n, terms, n, j)
        _add_strip(totals, i * n, n, j, sign, p0, p1, p2)
        if i + 1 < n:
            _add_strip(totals, (i + 1) * n, n, j, sign, q0, q1, q2)


@helper
def add_complex_multiple(out: Real, target: int, factor: complex, x: Real, source: int, count: int) -> None:
    """Add factor times so many complex numbers, which are given flat, from one place to another."""
    real, imaginary = repeat(factor.real), repeat(factor.imag)
    for j in range(0, 2 * count - LANES + 1, LANES):
        z = load(x, source + j)
        partial = multiply_add(real, z, load(out, target + j))
        store(out, target + j, multiply_add(imaginary, times_j(z), partial))
    for last in range(2 * count - 2 * count % LANES, 2 * count, 2):
        value = factor * complex(x[np.uint64(source + last)], x[np.uint64(source + last + 1)])
        out[np.uint64(target + last)] += value.real
        out[np.uint64(target + last + 1)] += value.imag


@helper
def conjugate_products(factor: float, a: Complex, b: Complex, out: Complex) -> None:
    """out = factor·conj(a ⊙ b), for as many entries as a has."""
    whole = 2 * a.size - 2 * a.size % LANES
    for j in range(0, whole, LANES):
        store(flat(out), j, conjugate_product(factor, load(flat(a), j), load(flat(b), j)))
    for i in range(np.uint64(whole // 2), np.uint64(a.size)):
        out[i] = times(factor, (a[i] * b[i]).conjugate())


@helper
def _is_small(b: Complex, rows: int) -> bool:
    """Whether so many rows times b are summed here."""
    return b.size <= _MOST_ENTRIES and rows * b.size <= _MOST_TERMS and 2 * b.shape[1] >= LANES


@helper
def matvec(a: Complex, x: Complex, out: Complex) -> None:
    """out = a x."""
    rows, columns = a.shape
    if not _is_small(a, 1):
        _zgemv((T, columns, rows, 1.0 + 0j, a, columns, x, 1, 0j, out, 1))
        return
    entries, factors, width = flat(a), flat(x), 2 * columns
    whole = width - width % LANES
    for i in range(0, rows, 2):
        k = min(i + 1, rows - 1)
        p0 = p1 = q0 = q1 = repeat(0.0)
        j = 0
        while j < whole:
            first, second, z = load(entries, i * width + j), load(entries, k * width + j), load(factors, j)
            j += LANES
            p0, q0 = multiply_add(first, z, p0), multiply_add(times_j(z), first, q0)
            p1, q1 = multiply_add(second, z, p1), multiply_add(times_j(z), second, q1)
        s, t = sums(p0, q0), sums(p1, q1)
        for rest in range(np.uint64(whole // 2), np.uint64(columns)):
            s, t = s + a[np.uint64(i), rest] * x[rest], t + a[np.uint64(k), rest] * x[rest]
        out[np.uint64(i)], out[np.uint64(k)] = s, t


@helper
def add_vecmat(x: Complex, a: Complex, out: Complex) -> None:
    """out += xᵀa."""
    rows, columns = a.shape
    if _is_small(a, 1):
        _add_small_product(flat(x), False, False, flat(a), columns, flat(out[:columns]))
    else:
        _zgemv((N, columns, rows, 1.0 + 0j, a, columns, x, 1, 1.0 + 0j, out, 1))


@helper
def vecmat(x: Complex, a: Complex, out: Complex) -> None:
    """out = xᵀa."""
    fill(flat(out[: a.shape[1]]), 0.0)
    add_vecmat(x, a, out)


@helper
def matmul(a: Complex, b: Complex, out: Complex) -> None:
    """out = a b."""
    rows, depth = a.shape
    columns = b.shape[1]
    if _is_small(b, rows):
        fill(flat(out), 0.0)
        _add_small_product(flat(a), False, False, flat(b), columns, flat(out))
    else:
        _zgemm((N, N, columns, rows, depth, 1.0 + 0j, b, columns, a, depth, 0j, out, columns))


@helper
def matmul_transposed(a: Complex, b: Complex, out: Complex) -> None:
    """out = a bᵀ."""
    rows, depth = a.shape
    _zgemm((T, N, len(b), rows, depth, 1.0 + 0j, b, depth, a, depth, 0j, out, len(b)))


@helper
def add_adjoint_product(a: Complex, b: Complex, out: Complex) -> None:
    """out += aᴴb."""
    depth, rows = a.shape
    columns = b.shape[1]
    if _is_small(b, rows):
        _add_small_product(flat(a), True, False, flat(b), columns, flat(out))
    else:
        _zgemm((N, C, columns, rows, depth, 1.0 + 0j, b, columns, a, rows, 1.0 + 0j, out, columns))


@helper
def complex_gram(a: Complex, of_rows: bool, out: Complex) -> None:
    """out = a·aᴴ, the inner products of its rows, or else aᴴa."""
    rows, columns = a.shape
    n = len(out)
    if _is_small(a, n) and not of_rows:
        fill(flat(out), 0.0)
        _add_small_product(flat(a), True, True, flat(a), n, flat(out))
    else:
        _zherk((L, C if of_rows else N, n, columns if of_rows else rows, 1.0, a, columns, 0.0, out, n))
    for first in range(0, n, 8):  # in strips, to stay within the cache
        for i in range(first, n):
            for j in range(np.uint64(first), np.uint64(min(first + 8, i))):
                out[i, j] = out[j, i].conjugate()
    for i in range(n):
        out[i, i] = out[i, i].real


@helper
def apply_real(a: Real, transposed: bool, factor: float, x: Real, out: Real) -> None:
    """out += factor·a·x, or with aᵀ."""
    rows, columns = a.shape
    if a.size > _MOST_REAL_ENTRIES:
        _dgemv((N if transposed else T, columns, rows, factor, a, columns, x, 1, 1.0, out, 1))
        return
    for i in range(rows):
        if transposed:
            add_multiple(out[:columns], factor * x[i], a[i])
        else:
            out[i] += factor * dot(a[i], x)


@helper
def add_gram(a: Real, out: Real) -> None:
    """The upper triangle of out += aᵀa. Of a narrow a, as many rows at a time as the first cache holds."""
    rows, columns = a.shape
    if 0 < min(rows, columns) * columns <= 2 * _MOST_ENTRIES and columns >= LANES:
        count = 2 * _MOST_ENTRIES // columns
        for first in range(0, rows, count):
            for i in range(0, columns, 2):
                add_gram_rows(1.0, a[first : first + count], i, out)
    elif a.size:
        _dsyrk((L, N, columns, rows, 1.0, a, columns, 1.0, out, columns))


@helper
def add_outers(a: Real, out: Real) -> None:
    """The upper triangle of out += a·aᵀ."""
    rows, columns = a.shape
    if a.size > 2 * _MOST_ENTRIES:
        _dsyrk((L, T, rows, columns, 1.0, a, columns, 1.0, out, rows))
    elif a.size:
        transposed = np.empty((columns, rows))
        for i in range(rows):
            for j in range(columns):
                transposed[j, i] = a[i, j]
        add_gram(transposed, out)

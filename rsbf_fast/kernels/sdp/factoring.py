"""Turns Hermitian matrices into signed rows, as few as their ranks, and says what was left over."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...compiler.views import flat
from ...primitives.arrays import Complex, Real
from ..factorisations import complex_cholesky, eigh
from ..linalg import EPS, TINY, abs2, assign, copy_rows, largest_part, squared_norm, times, unit
from ..products import add_adjoint_product, add_vecmat, complex_gram, matmul
from .program import Forms

_NOISE = 1e-14  # of the largest entry: a pivot below this is rounding error
_PRODUCT_MARGIN = 4.0 * EPS  # of the rows' squares: the margin for the error of their products
_MOST_WITHOUT_PIVOTS = 20  # n: up to here the search for pivots costs more than weak rows do


class Measures(NamedTuple):
    """Of each matrix. All but the first are in units of its size."""

    size: Real  # its largest entry
    norm: Real  # Frobenius's
    negative: Real  # the sum of the squares of its negative rows


@helper
def _residual_row(a: Complex, rows: Complex, signs: Real, count: int, i: int, out: Complex) -> int:
    """Row i of a − Σ ±rᴴr over the first `count` rows. Returns the place of its largest entry."""
    shares = np.empty(count, np.complex128)
    for k in range(count):
        shares[k] = times(-signs[k], rows[k, i].conjugate())
    for j in range(out.size):
        out[j] = a[i, j]
    if count:
        add_vecmat(shares, rows[:count], out)
    place, largest = i, 0.0
    for j in range(out.size):
        if abs2(out[j]) > largest:
            place, largest = j, abs2(out[j])
    return place


@helper
def _deflate(a: Complex, rows: Complex, signs: Real, noise: float, i: int) -> int:
    """Take rank-one terms out of a, from row i on, until its diagonal is noise. Returns their count.

    Each is (a·x)(a·x)ᴴ/(xᴴa·x), which lowers the rank by one (Wedderburn). x is a unit vector, as in
    Cholesky's method, unless that pivot is small beside its row; then it mixes two.
    """
    n = len(a)
    diagonal, other = np.empty(n), np.empty(n, np.complex128)
    for j in range(n):
        diagonal[j] = a[j, j].real
    for count in range(len(rows)):
        if count or i < 0:
            i = 0
            for j in range(n):
                if abs(diagonal[j]) > abs(diagonal[i]):
                    i = j
            if not abs(diagonal[i]) > noise:
                return count
        row = rows[count]
        j = _residual_row(a, rows, signs, count, i, row)
        pivot = row[i].real
        while 4.0 * pivot * pivot < abs2(row[j]):
            k = _residual_row(a, rows, signs, count, j, other)
            sense = 1.0 if pivot + other[j].real >= 0.0 else -1.0
            if abs2(other[k]) > 4.0 * abs2(row[j]):  # a far larger entry: start again from there
                keep, mix, pivot, j = 0.0, 1.0 + 0j, other[j].real, k
            else:
                keep, mix = 1.0, sense * unit(row[j])
                pivot += other[j].real + 2.0 * sense * np.sqrt(abs2(row[j]))
            for k in range(n):
                row[k] = keep * row[k] + mix * other[k]
            if keep:
                break
        if not abs(pivot) > 0.5 * noise:
            return count
        signs[count], scale = (1.0 if pivot > 0.0 else -1.0), 1.0 / np.sqrt(abs(pivot))
        for k in range(n):
            row[k] = times(scale, row[k])
            diagonal[k] -= signs[count] * abs2(row[k])
    return len(rows)


@helper
def factor_hermitian(a: Complex, size: float, rows: Complex, signs: Real) -> tuple[int, float]:
    """Fill up to n rows and signs for a matrix whose largest entry is `size`; the matrix is destroyed.

    Returns their count, and a bound on the Frobenius norm of what they miss.
    """
    n, total, start, weight = len(a), 0, -1, 0.0
    while True:
        count = _deflate(a, rows[total:n], signs[total:n], _NOISE * size, start)
        negated = np.empty((count, n), np.complex128)
        for k in range(count):
            for j in range(n):
                negated[k, j] = times(-signs[total + k], rows[total + k, j])
                weight += abs2(negated[k, j])
        if count:
            add_adjoint_product(negated, rows[total : total + count], a)
        total += count
        stalled, squares, largest = start >= 0 and not count, 0.0, 0.0
        for i in range(n):
            line = squared_norm(a[i])
            squares += line
            if line > largest:
                start, largest = i, line
        if stalled or total == n or not largest > n * (2.0 * _NOISE * size) ** 2:
            return total, np.sqrt(squares) + _PRODUCT_MARGIN * weight


@helper
def _normalise(given: Complex, a: Complex) -> tuple[float, float]:
    """Fill a with the matrix over its size. Returns that size and a's norm."""
    size = largest_part(given)
    assign(flat(a), 1.0 / size if size > TINY else 0.0, flat(given))
    return size, np.sqrt(squared_norm(a))


@helper
def _factor_diagonal(a: Complex, rows: Complex, signs: Real) -> tuple[int, float]:
    """As `factor_hermitian`, in n² steps and not n³. The count is −1 unless the matrix is diagonal."""
    n, count, weight = len(a), 0, 0.0
    for i in range(n):
        for k in range(n):
            if k != i and a[i, k] != 0.0:
                return -1, 0.0
            rows[count, k] = np.sqrt(abs(a[i, k].real))
        signs[count], weight = (1.0 if a[i, i].real > 0.0 else -1.0), max(weight, abs(a[i, i].real))
        count += a[i, i].real != 0.0
    return count, _PRODUCT_MARGIN * weight * np.sqrt(count)


@kernel
def factor_matrices(stack: Complex) -> tuple[Forms, Measures]:
    """Each Hermitian matrix over its size. The errors are Frobenius norms of what the rows miss."""
    J, n, _ = stack.shape
    rows, signs, a = np.empty((J * n, n), np.complex128), np.empty(J * n), np.empty((n, n), np.complex128)
    edges, errors = np.zeros(J + 1, np.int64), np.empty(J)
    measures = Measures(np.empty(J), np.empty(J), np.zeros(J))
    for j in range(J):
        measures.size[j], measures.norm[j] = _normalise(stack[j], a)
        count, errors[j] = _factor_diagonal(a, rows[edges[j] :], signs[edges[j] :])
        if count < 0:
            count, errors[j] = factor_hermitian(a, 1.0, rows[edges[j] :], signs[edges[j] :])
        edges[j + 1] = edges[j] + count
        for i in range(edges[j], edges[j + 1]):
            for k in range(n if signs[i] < 0.0 else 0):
                measures.negative[j] += abs2(rows[i, k])
    return Forms(rows[: edges[J]], signs[: edges[J]], edges, errors), measures


@kernel
def scale_powers(forms: Forms, measures: Measures, gain: float, block: int) -> float:
    """Turn `factor_matrices`'s forms of Bob and the Eves into SNRs, in place. Returns a bound on Bob's."""
    (rows, signs, edges, errors), n = forms, forms.rows.shape[1]
    trace, swamped = n // block, False
    # With rounding errors as large as the noise, an Eve's power could go below 0.
    for j in range(1, errors.size):
        swamped |= trace * gain * measures.size[j] * measures.negative[j] > 0.5
    for j in range(errors.size):
        size = gain * measures.size[j]
        errors[j] = trace * size * (errors[j] + swamped * measures.negative[j])
        for i in range(edges[j], edges[j + 1]):
            for k in range(n):
                rows[i, k] = times(0.0 if swamped and signs[i] < 0.0 else np.sqrt(size), rows[i, k])
    amplitude = 0.0
    for start in range(0, n, block):
        power = 0.0
        for i in range(edges[1]):
            for k in range(start, start + block):
                power += abs2(rows[i, k])
        amplitude += np.sqrt(power)
    return amplitude * amplitude + errors[0]


@kernel
def compress(given: Complex, groups: int, blocks: int) -> Forms:
    """Bob's row and that many equal groups of the Eves', for an SDP with that many blocks.

    Each group is replaced by rows with the same matrix, the strongest first, so that the weak can be skipped.
    """
    n, length = given.shape[1], (len(given) - 1) // groups
    rows, signs = np.empty((1 + groups * min(n, length), n), np.complex128), np.empty(len(given))
    edges, errors = np.empty(groups + 2, np.int64), np.zeros(groups + 1)
    edges[0] = 0
    for j in range(groups + 1):
        own, first = given[max(1 + (j - 1) * length, 0) : 1 + j * length], edges[j]
        count = len(own)
        if count == 1:
            signs[first] = 1.0
            copy_rows(own, rows[first:])
        elif count > n:
            a, size, trace = np.empty((n, n), np.complex128), 0.0, 0.0
            complex_gram(own, False, a)
            for i in range(n):
                size, trace, signs[first + i] = max(size, a[i, i].real), trace + a[i, i].real, 1.0
            if n <= _MOST_WITHOUT_PIVOTS and complex_cholesky(a, rows[first:]):
                count, missed = n, _PRODUCT_MARGIN * trace
            else:
                count, missed = factor_hermitian(a, size, rows[first:], signs[first:])
            errors[j] = 2.0 * blocks * missed
        else:
            a, turn = np.empty((count, count), np.complex128), np.empty((count, count), np.complex128)
            complex_gram(own, True, a)
            eigh(a)
            for i in range(count):
                signs[first + i] = 1.0
                for k in range(count):
                    turn[i, k] = a[count - 1 - i, k].conjugate()
            matmul(turn, own, rows[first : first + count])
        edges[j + 1] = first + count
    return Forms(rows[: edges[-1]], signs[: edges[-1]], edges, errors)

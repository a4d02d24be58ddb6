"""Turns Hermitian matrices into signed rows, as few as their ranks, and says what was left over."""

import numpy as np

from ..jit import Complex, Integer, Real, helper, kernel
from ..linalg import EPS, abs2, add_adjoint_product, add_vecmat, complex_gram, eigh, matmul, unit

_NOISE = 1e-14  # of the largest entry: a pivot below this is rounding error
SIZE, SKEW, NORM, RESIDUAL, NEGATIVE = range(5)  # the columns of `factor_matrices`'s facts


@helper
def _residual_row(a: Complex, rows: Complex, signs: Real, count: int, i: int, out: Complex) -> int:
    """Row i of a − Σ ±rᴴr over the first `count` rows. Returns the place of its largest entry."""
    shares = np.empty(count, np.complex128)
    for k in range(count):
        shares[k] = -signs[k] * rows[k, i].conjugate()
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
            row[k] = complex(scale * row[k].real, scale * row[k].imag)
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
                negated[k, j] = -signs[total + k] * rows[total + k, j]
                weight += abs2(negated[k, j])
        if count:
            add_adjoint_product(negated, rows[total : total + count], 1.0, a)
        total += count
        stalled, squares, largest = start >= 0 and not count, 0.0, 0.0
        for i in range(n):
            line = 0.0
            for j in range(n):
                line += abs2(a[i, j])
            squares += line
            if line > largest:
                start, largest = i, line
        if stalled or total == n or not largest > n * (2.0 * _NOISE * size) ** 2:
            return total, np.sqrt(squares) + 4.0 * EPS * weight


@kernel
def factor_matrices(stack: Complex) -> tuple[Complex, Real, Integer, Real]:
    """The rows, signs and edges of each matrix's Hermitian part over its largest entry, and facts on each.

    The facts are that largest entry, which is NaN unless all are finite, and in its units: the largest
    departure from symmetry, the Frobenius norm, that of what the rows miss, and the negative rows' squares.
    """
    J, n, _ = stack.shape
    rows, signs = np.empty((J * n, n), np.complex128), np.empty(J * n)
    edges, facts, a = np.zeros(J + 1, np.int64), np.zeros((J, 5)), np.empty((n, n), np.complex128)
    for j in range(J):
        size = poison = skew = squares = 0.0
        for value in stack[j].reshape(-1):
            size = max(size, abs(value.real), abs(value.imag))
            poison += 0.0 * (value.real + value.imag)
        half = 0.5 / size if size > 1e-300 else 0.0
        for i in range(n):
            for k in range(i, n):
                upper, lower = stack[j, i, k], stack[j, k, i]
                real, imaginary = half * upper.real, half * upper.imag
                skew = max(skew, (real - half * lower.real) ** 2 + (imaginary + half * lower.imag) ** 2)
                a[i, k] = complex(real + half * lower.real, imaginary - half * lower.imag)
                a[k, i] = a[i, k].conjugate()
                squares += abs2(a[i, k]) * (1.0 if i == k else 2.0)
        first = edges[j]
        count, facts[j, RESIDUAL] = factor_hermitian(a, 1.0, rows[first:], signs[first:])
        edges[j + 1] = first + count
        facts[j, SIZE], facts[j, SKEW], facts[j, NORM] = size + poison, 2.0 * np.sqrt(skew), np.sqrt(squares)
        for i in range(first, first + count):
            for k in range(n if signs[i] < 0.0 else 0):
                facts[j, NEGATIVE] += abs2(rows[i, k])
    return rows[: edges[J]], signs[: edges[J]], edges, facts


@kernel
def compress(given: Complex, groups: int, blocks: int) -> tuple[Complex, Real, Integer, Real]:
    """Bob's row and that many equal groups of the Eves', as rows, signs, edges and errors of a `Program`.

    Each group is replaced by rows with the same matrix, the strongest first, so that the weak can be skipped.
    """
    n, length = given.shape[1], (len(given) - 1) // groups
    rows, signs = np.empty((1 + groups * min(n, length), n), np.complex128), np.empty(len(given))
    edges, errors = np.zeros(groups + 2, np.int64), np.zeros(groups + 1)
    for j in range(groups + 1):
        own, first = given[max(1 + (j - 1) * length, 0) : 1 + j * length], edges[j]
        count = len(own)
        if count > n:
            a, size = np.empty((n, n), np.complex128), 0.0
            complex_gram(own, False, a)
            for i in range(n):
                size = max(size, a[i, i].real)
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
    return rows[: edges[-1]], signs[: edges[-1]], edges, errors

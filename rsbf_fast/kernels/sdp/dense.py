"""Single passes over a problem's own dense matrices."""

import numpy as np
from numpy.typing import NDArray

from ...compiler.jit import helper, kernel, vector_helper
from ...compiler.views import flat
from ...primitives.arrays import Complex, Real
from ..linalg import TINY, abs2, largest_part, times
from ..products import complex_gram


@helper
def _bandwidth(a: Complex) -> int:
    """The largest distance of an entry that is not 0 from the diagonal."""
    n = len(a)
    band = 0
    for i in range(n):
        for k in range(i - band):
            if a[i, k] != 0:
                band = i - k
                break
        for k in range(n - 1, i + band, -1):
            if a[i, k] != 0:
                band = k - i
                break
    return band


@kernel
def scale_columns(factor: Complex, moduli: Real, fixed: NDArray[np.bool_]) -> None:
    """Each column that is fixed or too long gets its modulus as its length."""
    for i in range(moduli.size):
        power = 0.0
        for c in range(len(factor)):
            power += abs2(factor[c, i])
        if power == 0.0 and fixed[i]:
            factor[0, i] = moduli[i]
        elif fixed[i] or np.sqrt(power) > moduli[i]:
            for c in range(len(factor)):
                factor[c, i] = times(moduli[i] / np.sqrt(power), factor[c, i])


@kernel
def make_hermitian(stack: Complex) -> Real:
    """Replace each matrix by its Hermitian part. Returns a row of two numbers for each.

    They are its largest entry, which is finite only if all are, and in that unit its largest departure from
    symmetry.
    """
    measures = np.empty((len(stack), 2))
    for j in range(len(stack)):
        a = stack[j]
        size = largest_part(a)
        unit = 1.0 / size if size > TINY else 0.0
        skew = 0.0
        band = _bandwidth(a) if size < np.inf else -1  # the error must show where the first bad entry is
        for i in range(len(a)):
            for k in range(np.uint64(i), np.uint64(min(i + band + 1, len(a)))):
                half_difference = times(0.5, a[k, i].conjugate() - a[i, k])
                mean = a[i, k] + half_difference
                skew = max(skew, abs2(times(unit, half_difference)))
                a[k, i] = mean.conjugate()
                a[i, k] = mean
        measures[j, 0] = size
        measures[j, 1] = 2.0 * np.sqrt(skew)
    return measures


@vector_helper
def _row_sums(row: Real, other: Real, weights: Real) -> tuple[float, float]:
    """row·other, and |row|·weights."""
    total = size = 0.0
    for k in range(row.size):
        total += row[k] * other[k]
        size += abs(row[k]) * weights[k]
    return total, size


@kernel
def traces_at(stack: Complex, factor: Complex) -> tuple[Complex, Real]:
    """The factor's V, and a row for each Hermitian A: tr(A·V), and Σ |A_ik|·√(V_ii·V_kk).

    The trace's rounding error goes by that sum. A last row of zeros stands for no matrix.
    """
    n = factor.shape[1]
    V, roots = np.empty((n, n), np.complex128), np.empty(n)
    conjugate = np.empty(factor.shape, np.complex128)
    for c in range(len(factor)):
        for i in range(n):
            conjugate[c, i] = factor[c, i].conjugate()
    complex_gram(conjugate, False, V)
    for i in range(n):
        roots[i] = np.sqrt(V[i, i].real)
    weights = np.empty(2 * n)
    for k in range(2 * n):
        weights[k] = roots[k // 2]
    found = np.zeros((len(stack) + 1, 2))
    for j in range(len(stack)):
        for i in range(n):
            trace, size = _row_sums(flat(stack[j, i]), flat(V[i]), weights)
            found[j, 0] += trace
            found[j, 1] += size * roots[i]
    return V, found

"""Single passes over a problem's own dense matrices."""

import numpy as np

from ..jit import Complex, Real, kernel
from ..linalg import TINY, abs2, dot, largest_part, times
from ..views import flat


@kernel
def make_hermitian(stack: Complex) -> Real:
    """Replace each matrix by its Hermitian part. Returns a row of three numbers for each.

    They are its largest entry, which is NaN unless all are finite; its largest departure from symmetry; and
    the Frobenius norm of its Hermitian part. The last two are in units of the first.
    """
    measures = np.empty((len(stack), 3))
    for j in range(len(stack)):
        a = stack[j]
        size = largest_part(a)
        unit = 1.0 / size if size > TINY else 0.0
        skew = squares = 0.0
        for i in range(len(a)):
            for k in range(i, len(a)):
                half_difference = times(0.5, a[k, i].conjugate() - a[i, k])
                mean = a[i, k] + half_difference
                skew = max(skew, abs2(times(unit, half_difference)))
                squares += abs2(times(unit, mean)) * (1.0 if i == k else 2.0)
                if np.isfinite(squares):  # else the error must show where the first bad entry is
                    a[k, i] = mean.conjugate()
                    a[i, k] = mean
        measures[j, 0] = size if np.isfinite(squares) else np.nan
        measures[j, 1] = 2.0 * np.sqrt(skew)
        measures[j, 2] = np.sqrt(squares)
    return measures


@kernel
def traces_at(stack: Complex, V: Complex) -> Real:
    """For each Hermitian A a row: tr(A·V), and Σ |A_ik|·√(V_ii·V_kk), which its rounding error goes by.

    A last row of zeros stands for no matrix.
    """
    n = len(V)
    roots = np.empty(n)
    for i in range(n):
        roots[i] = np.sqrt(V[i, i].real)
    weights = np.empty(2 * n)
    moduli = np.empty(2 * n)
    for k in range(2 * n):
        weights[k] = roots[k // 2]
    found = np.zeros((len(stack) + 1, 2))
    for j in range(len(stack)):
        for i in range(n):
            row = flat(stack[j, i])
            for k in range(2 * n):
                moduli[k] = abs(row[k])
            found[j, 0] += dot(row, flat(V[i]))
            found[j, 1] += dot(moduli, weights) * roots[i]
    return found

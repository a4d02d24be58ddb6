"""Prepares a user's matrix for the solvers."""

import numpy as np

from ..jit import Complex, kernel
from ..linalg import abs2, is_positive_definite


@kernel
def hermitian_part(a: Complex, gain: float, slack: float) -> tuple[bool, bool]:
    """Replace a by gain·(a + aᴴ)/2. Says whether it was Hermitian, and is semidefinite, within `slack`."""
    n = len(a)
    shifted = np.empty((n, n), np.complex128)
    skew = 0.0
    for i in range(n):
        for j in range(i, n):
            upper, lower = gain * a[i, j], gain * a[j, i].conjugate()
            skew = max(skew, abs2(upper - lower))
            shifted[i, j] = a[i, j] = 0.5 * (upper + lower)
            a[j, i] = a[i, j].conjugate()
        shifted[i, i] += slack
    return np.sqrt(skew) <= slack, is_positive_definite(shifted)

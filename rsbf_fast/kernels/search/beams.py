"""The beams that need no SDP. Noise and transmit power are 1."""

import numpy as np

from ..jit import Complex, kernel
from ..linalg import abs2, complex_gram, eigh, inner, matvec, unit, vecmat


@kernel
def generalised_beam(rows: Complex) -> Complex:
    """P1.4: the unit w that maximises (1 + |b·w|²)/(1 + wᴴAw), for Bob's row b and then the rows of A.

    It works in A's eigenbasis and on the ratio minus 1, which holds up at both ends of the SNR range.
    """
    M = rows.shape[1]
    axes = np.empty((M, M), np.complex128)
    complex_gram(rows[1:], False, axes)
    leaks = eigh(axes)
    for i in range(M):
        leaks[i] = max(leaks[i], 0.0)
        for m in range(M):
            axes[i, m] *= 1.0 / np.sqrt(1.0 + leaks[i])
    whitened = np.empty((M, M), np.complex128)
    w = np.empty(M, np.complex128)
    matvec(axes, rows[0], w)
    for j in range(M):
        for i in range(M):
            whitened[i, j] = w[i].conjugate() * w[j]
        whitened[j, j] -= leaks[j] / (1.0 + leaks[j])
    eigh(whitened)
    vecmat(whitened[M - 1], axes, w)
    scale = 1.0 / np.sqrt(inner(w, w).real)
    for m in range(M):
        w[m] *= scale
    return w


@kernel
def matched_pair(cascaded: Complex, bypass: Complex, w: Complex, q: Complex) -> float:
    """Raise Bob's gain |(q·cascaded + bypass)·w|² by matching q to w and w to q in turn.

    Starts from the unit vector w, updates w and q in place, and returns the gain.
    """
    N, M = cascaded.shape
    row = np.empty(M, np.complex128)
    gain = 0.0
    for _ in range(1000):
        matvec(cascaded, w, q)
        reference = 0j
        for m in range(M):
            reference += bypass[m] * w[m]
        reference = unit(reference)
        for n in range(N):
            q[n] = reference * unit(q[n]).conjugate()
        vecmat(q, cascaded, row)
        before, gain = gain, 0.0
        for m in range(M):
            row[m] += bypass[m]
            gain += abs2(row[m])
        if gain == 0.0:
            break
        for m in range(M):
            w[m] = row[m].conjugate() * (1.0 / np.sqrt(gain))
        if gain - before <= 1e-13 * gain:
            break
    return gain

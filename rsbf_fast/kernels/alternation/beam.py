"""The beam against Eves whose powers add up, which needs no SDP. Noise and transmit power are 1."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Real
from ..factorisations import complex_cholesky, eigh
from ..linalg import EPS, abs2, inner, times
from ..products import complex_gram, matvec, vecmat

_MAX_STEPS = 100  # of the secular equation; it converges monotonically, and most often within six
_CONVERGED = 1e-10  # relative: a step in τ that no later step of Algorithm 1 could amplify to matter
_LEAST_SHIFT = 1e-2  # of τ: below it, at a rate under 0.015 bit, the eigenvalues are more accurate
_MOST_FOR_CHOLESKY = 32  # coordinates: past this LAPACK's eigenvalues are as quick


@helper
def _leading_eigenvector(c: Complex, gaps: Real) -> None:
    """c ← that of conj(c)·cᵀ − Diag(gaps), where the gaps rise from 0.

    Its eigenvalue s solves the secular equation Σ |c|²/(s + gap) = 1 (Golub and Van Loan, section 8.4.3).
    """
    s = 0.0
    for i in range(c.size):
        s = max(s, abs2(c[i]) - gaps[i])
    for _ in range(_MAX_STEPS):
        total = slope = 0.0
        for i in range(c.size):
            if abs2(c[i]) > 0.0:
                share = abs2(c[i]) / (s + gaps[i])
                total, slope = total + share, slope + share / (s + gaps[i])
        if not total > 1.0 + EPS * c.size:
            break
        s += total * (total - 1.0) / slope  # Newton's step on the reciprocal, which is nearly linear
    for i in range(c.size):
        c[i] = times(s / (s + gaps[i]), c[i].conjugate()) if s > 0.0 else (i == 0) + 0j


@helper
def _by_eigenvalues(bob: Complex, axes: Complex, w: Complex) -> None:
    """In A's eigenbasis, and on the ratio minus 1, which holds up at both ends of the SNR range."""
    M, leaks = w.size, eigh(axes)
    gaps, whitened = np.empty(M), np.empty(M, np.complex128)
    least = max(leaks[0], 0.0)
    for i in range(M):
        leak = max(leaks[i], 0.0)
        gaps[i] = (leak - least) / (1.0 + leak) / (1.0 + least)
        for m in range(M):
            axes[i, m] = times(1.0 / np.sqrt(1.0 + leak), axes[i, m])
    matvec(axes, bob, whitened)
    _leading_eigenvector(whitened, gaps)
    vecmat(whitened, axes, w)


@helper
def _by_cholesky(bob: Complex, A: Complex, w: Complex) -> bool:
    """For a best ratio t well above 1: w = (τI + A)⁻¹bᴴ with τ = 1 − 1/t. False if t is not that.

    Newton's method solves 1/(b·w) = 1 − τ, which is the same secular equation.
    """
    M, tau = w.size, 1.0
    shifted, R = A.copy(), np.empty(A.shape, np.complex128)
    for _ in range(_MAX_STEPS):
        for i in range(M):
            shifted[i, i] = A[i, i] + tau
        if not (tau > _LEAST_SHIFT and complex_cholesky(shifted, R)):
            break
        gain = squares = 0.0
        for i in range(M):
            w[i] = times(1.0 / R[i, i].real, bob[i].conjugate() - inner(R[:i, i], w[:i]))
            gain += abs2(w[i])
        for i in range(M - 1, -1, -1):
            for j in range(i + 1, M):
                w[i] -= R[i, j] * w[j]
            w[i] = times(1.0 / R[i, i].real, w[i])
            squares += abs2(w[i])
        step = gain * (gain * (1.0 - tau) - 1.0) / (squares + gain * gain)
        if abs(step) <= _CONVERGED * tau:
            return gain > 0.0
        tau += step
    return False


@kernel
def generalised_beam(rows: Complex) -> Complex:
    """P1.4: the unit w that maximises (1 + |b·w|²)/(1 + wᴴAw), for Bob's row b and then the rows of A."""
    M = rows.shape[1]
    A, w = np.empty((M, M), np.complex128), np.empty(M, np.complex128)
    complex_gram(rows[1:], False, A)
    if M > _MOST_FOR_CHOLESKY or not _by_cholesky(rows[0], A, w):
        _by_eigenvalues(rows[0], A, w)
    scale = 1.0 / np.sqrt(inner(w, w).real)
    for m in range(M):
        w[m] = times(scale, w[m])
    return w

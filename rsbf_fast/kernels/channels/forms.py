"""Algorithm 1's weights μ and its matrices, built from the factors of G_k,t = diag(h_k,t)·H.

Shapes: H (N, M), Bob's channel h (N), Eve samples (K, D, N), μ (K, D), and `direct` (1 + K, M), the
direct links to Bob and then each Eve (zeros if there are none). A stack of `forms` holds Bob's
matrix and then each Eve's, or with `pooled` their sum.
"""

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import abs2, matmul, matvec, sum_of_outers, vecmat


@helper
def _images(H: Complex, direct: Complex, w: Complex) -> tuple[Complex, Complex]:
    """What the beam w puts on each element, and on each receiver directly."""
    incident, bypass = np.empty(len(H), np.complex128), np.empty(len(direct), np.complex128)
    matvec(H, w, incident)
    matvec(direct, w, bypass)
    return incident, bypass


@kernel
def received_powers(
    H: Complex, h: Complex, direct: Complex, samples: Complex, w: Complex, q: Complex
) -> tuple[float, Real]:
    """Bob's power, and |q·G_k,t·w|² (K, D)."""
    K, D, N = samples.shape
    u, bypass = _images(H, direct, w)
    bob = bypass[0]
    for n in range(N):
        u[n] *= q[n]
        bob += h[n] * u[n]
    fields = np.empty(K * D, np.complex128)
    matvec(samples.reshape(K * D, N), u, fields)
    powers = np.empty((K, D))
    for k in range(K):
        for t in range(D):
            powers[k, t] = abs2(fields[k * D + t] + bypass[k + 1])
    return abs2(bob), powers


@kernel
def sample_weights(powers: Real) -> Real:
    """μ: each Eve's powers scaled to sum to 1, or uniform if they are all 0."""
    K, D = powers.shape
    mu = np.empty((K, D))
    for k in range(K):
        total = 0.0
        for t in range(D):
            total += powers[k, t]
        for t in range(D):
            mu[k, t] = powers[k, t] / total if total > 0.0 else 1.0 / D
    return mu


@kernel
def weighted_leak(powers: Real, mu: Real, pooled: bool) -> float:
    """The Eves' μ-weighted powers: their sum if pooled, else the largest."""
    leak = 0.0
    for k in range(len(mu)):
        mean = 0.0
        for t in range(mu.shape[1]):
            mean += mu[k, t] * powers[k, t]
        leak = leak + mean if pooled else max(leak, mean)
    return leak


@helper
def _stack_forms(rows: Complex, K: int, pooled: bool) -> Complex:
    """Forms Σ x xᴴ from Bob's row followed by K equal groups of the Eves' rows."""
    groups = 1 if pooled else K
    n, length = rows.shape[1], (len(rows) - 1) // groups
    forms = np.empty((1 + groups, n, n), np.complex128)
    for i in range(n):
        for j in range(n):
            forms[0, i, j] = rows[0, i] * rows[0, j].conjugate()
    for k in range(groups):
        sum_of_outers(rows[1 + k * length : 1 + (k + 1) * length], forms[k + 1])
    return forms


@kernel
def phase_forms(
    H: Complex, h: Complex, direct: Complex, samples: Complex, mu: Real, w: Complex, n: int, pooled: bool
) -> Complex:
    """(A_2, B_2) or (A_2, F_1, …, F_K), each n×n. With n = N + 1 the last row is the direct link."""
    K, D, N = samples.shape
    incident, bypass = _images(H, direct, w)
    rows = np.empty((1 + K * D, n), np.complex128)
    rows[0, n - 1] = bypass[0]
    for i in range(N):
        rows[0, i] = h[i] * incident[i]
    for k in range(K):
        for t in range(D):
            root = np.sqrt(mu[k, t])
            rows[1 + k * D + t, n - 1] = root * bypass[k + 1]
            for i in range(N):
                value = samples[k, t, i] * incident[i]
                rows[1 + k * D + t, i] = complex(root * value.real, root * value.imag)
    return _stack_forms(rows, K, pooled)


@kernel
def beam_forms(
    H: Complex, h: Complex, direct: Complex, samples: Complex, mu: Real, q: Complex, pooled: bool
) -> Complex:
    """(B_1, A_1) or (B_1, C_1, …, C_K), each M×M."""
    K, D, N = samples.shape
    M = H.shape[1]
    reflected = np.empty((N, M), np.complex128)
    for n in range(N):
        for m in range(M):
            reflected[n, m] = q[n] * H[n, m]
    rows = np.empty((1 + K * D, M), np.complex128)
    vecmat(h, reflected, rows[0])
    matmul(samples.reshape(K * D, N), reflected, rows[1:])
    for m in range(M):
        rows[0, m] = (rows[0, m] + direct[0, m]).conjugate()
    for k in range(K):
        for t in range(D):
            root = np.sqrt(mu[k, t])
            for m in range(M):
                value = rows[1 + k * D + t, m] + direct[k + 1, m]
                rows[1 + k * D + t, m] = complex(root * value.real, -root * value.imag)
    return _stack_forms(rows, K, pooled)

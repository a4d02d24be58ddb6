"""Algorithm 1's weights μ and its matrices, built from the factors of G_k,t = diag(h_k,t)·H.

Shapes: H (N, M), Bob's channel h (N), Eve samples (K, D, N), μ (K, D), and `direct` (1 + K, M), the
direct links to Bob and then each Eve (zeros if there are none). A step's `rows` are Bob's and
then the K·D samples', and a receiver's matrix is Σ rᴴr over its rows r.

Where cascades share no factor, each element carries several entries of h and rows of H, side by side.
"""

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import abs2, complex_gram, matmul, matvec, vecmat


@helper
def _images(H: Complex, direct: Complex, w: Complex) -> tuple[Complex, Complex]:
    """What the beam w puts on each element, and on each receiver directly."""
    incident, bypass = np.empty(len(H), np.complex128), np.empty(len(direct), np.complex128)
    matvec(H, w, incident)
    matvec(direct, w, bypass)
    return incident, bypass


@kernel
def received_powers(
    H: Complex, h: Complex, direct: Complex, samples: Complex, w: Complex, q: Complex, mu: Real, pooled: bool
) -> tuple[float, Real, float]:
    """Bob's power, |q·G_k,t·w|² (K, D), and the Eves' μ-weighted powers: their sum, or else the largest."""
    K, D, N = samples.shape
    u, bypass = _images(H, direct, w)
    bob, each = bypass[0], N // q.size
    for n in range(N):
        u[n] *= q[n // each]
        bob += h[n] * u[n]
    fields = np.empty(K * D, np.complex128)
    matvec(samples.reshape(K * D, N), u, fields)
    powers, leak = np.empty((K, D)), 0.0
    for k in range(K):
        mean = 0.0
        for t in range(D):
            powers[k, t] = abs2(fields[k * D + t] + bypass[k + 1])
            mean += mu[k, t] * powers[k, t]
        leak = leak + mean if pooled else max(leak, mean)
    return abs2(bob), powers, leak


def sample_weights(powers: Real) -> Real:
    """μ: each Eve's powers scaled to sum to 1, or uniform if they are all 0."""
    totals = powers.sum(axis=1, keepdims=True)
    return (
        powers / totals
        if totals.all()
        else np.where(totals, powers / (totals + (totals == 0)), 1 / powers.shape[1])
    )


@kernel
def stack_forms(rows: Complex, groups: int) -> Complex:
    """The matrices of Bob's row and of that many equal groups of the Eves' rows."""
    n, length = rows.shape[1], (len(rows) - 1) // groups
    forms = np.empty((1 + groups, n, n), np.complex128)
    for k in range(1 + groups):
        complex_gram(rows[max(1 + (k - 1) * length, 0) : 1 + k * length], False, forms[k])
    return forms


@kernel
def phase_rows(
    H: Complex, h: Complex, direct: Complex, samples: Complex, mu: Real, w: Complex, N: int, n: int
) -> Complex:
    """The rows (1 + K·D, n) of A_2 and the F_k, for N elements. With n = N + 1, a direct link is last."""
    K, D, entries = samples.shape
    each = entries // N
    incident, bypass = _images(H, direct, w)
    rows = np.empty((1 + K * D, n), np.complex128)
    for j in range(1 + K * D):
        k, t = (j - 1) // D, (j - 1) % D
        root, channel, row = (np.sqrt(mu[k, t]), samples[k, t], rows[j]) if j else (1.0, h, rows[j])
        row[n - 1] = root * bypass[k + 1].conjugate()
        if each == 1:
            for i in range(N):
                value = channel[i] * incident[i]
                row[i] = complex(root * value.real, -root * value.imag)
            continue
        for i in range(N):
            value = 0j
            for e in range(i * each, (i + 1) * each):
                value += channel[e] * incident[e]
            row[i] = root * value.conjugate()
    return rows


@kernel
def beam_rows(H: Complex, h: Complex, direct: Complex, samples: Complex, mu: Real, q: Complex) -> Complex:
    """The rows (1 + K·D, M) of B_1 and the C_k."""
    K, D, N = samples.shape
    M, each = H.shape[1], N // q.size
    reflected = np.empty((N, M), np.complex128)
    for n in range(N):
        phase = q[n // each]
        for m in range(M):
            reflected[n, m] = phase * H[n, m]
    rows = np.empty((1 + K * D, M), np.complex128)
    vecmat(h, reflected, rows[0])
    matmul(samples.reshape(K * D, N), reflected, rows[1:])
    for m in range(M):
        rows[0, m] += direct[0, m]
    for k in range(K):
        for t in range(D):
            root = np.sqrt(mu[k, t])
            for m in range(M):
                value = rows[1 + k * D + t, m] + direct[k + 1, m]
                rows[1 + k * D + t, m] = complex(root * value.real, root * value.imag)
    return rows

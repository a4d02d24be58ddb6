"""Algorithm 1's weights μ and its matrices, built from the factors of G_k,t = diag(h_k,t)·H.

A step's `rows` are Bob's and then the K·D samples', and a receiver's matrix is Σ rᴴr over its rows r.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Real
from ..linalg import abs2, times
from ..products import complex_gram, conjugate_products, matmul, matvec, vecmat


class Channels(NamedTuple):
    """Where cascades share no factor, each element has several entries of h and rows of H, side by side."""

    H: Complex  # (N, M)
    h: Complex  # (N,), Bob's
    direct: Complex  # (1 + K, M): the direct links to Bob and then each Eve; zeros if there are none
    samples: Complex  # (K, D, N)


@helper
def _incident(channels: Channels, w: Complex) -> tuple[Complex, Complex]:
    """What the beam w puts on each element, and on each receiver directly."""
    incident, direct = np.empty(len(channels.H), np.complex128), np.empty(len(channels.direct), np.complex128)
    matvec(channels.H, w, incident)
    matvec(channels.direct, w, direct)
    return incident, direct


@kernel
def received_powers(channels: Channels, w: Complex, q: Complex) -> tuple[float, Real]:
    """Bob's power, and |q·G_k,t·w|² (K, D)."""
    K, D, N = channels.samples.shape
    u, direct = _incident(channels, w)
    bob, each = direct[0], N // q.size
    for n in range(q.size):
        for e in range(n * each, (n + 1) * each):
            u[e] *= q[n]
            bob += channels.h[e] * u[e]
    amplitudes, powers = np.empty(K * D, np.complex128), np.empty((K, D))
    matvec(channels.samples.reshape(K * D, N), u, amplitudes)
    for k in range(K):
        for t in range(D):
            powers[k, t] = abs2(amplitudes[k * D + t] + direct[k + 1])
    return abs2(bob), powers


@kernel
def sample_weights(powers: Real, mu: Real, share: float) -> Real:
    """μ moved by that share toward each Eve's powers, scaled to sum to 1, or uniform if they are all 0."""
    K, D = powers.shape
    moved = np.empty((K, D))
    for k in range(K):
        total = 0.0
        for t in range(D):
            total += powers[k, t]
        for t in range(D):
            moved[k, t] = (1.0 - share) * mu[k, t] + share * (powers[k, t] / total if total else 1.0 / D)
    return moved


@kernel
def stack_forms(rows: Complex, groups: int) -> Complex:
    """The matrices of Bob's row and of that many equal groups of the Eves' rows."""
    n, length = rows.shape[1], (len(rows) - 1) // groups
    forms = np.empty((1 + groups, n, n), np.complex128)
    for k in range(1 + groups):
        complex_gram(rows[max(1 + (k - 1) * length, 0) : 1 + k * length], False, forms[k])
    return forms


@helper
def _phase_row(
    channel: Complex, incident: Complex, direct: complex, root: float, N: int, each: int, row: Complex
) -> None:
    row[-1] = times(root, direct.conjugate())
    if each == 1:
        conjugate_products(root, channel, incident, row)
        return
    for i in range(N):
        value = 0j
        for e in range(i * each, (i + 1) * each):
            value += channel[e] * incident[e]
        row[i] = times(root, value.conjugate())


@kernel
def phase_rows(channels: Channels, mu: Real, w: Complex, N: int, n: int) -> Complex:
    """The rows (1 + K·D, n) of A_2 and the F_k, for N elements. With n = N + 1, a direct link is last."""
    (K, D), each = mu.shape, channels.h.size // N
    (incident, direct), rows = _incident(channels, w), np.empty((1 + K * D, n), np.complex128)
    _phase_row(channels.h, incident, direct[0], 1.0, N, each, rows[0])
    for k in range(K):
        for t in range(D):
            _phase_row(
                channels.samples[k, t],
                incident,
                direct[k + 1],
                np.sqrt(mu[k, t]),
                N,
                each,
                rows[1 + k * D + t],
            )
    return rows


@kernel
def beam_rows(channels: Channels, mu: Real, q: Complex) -> Complex:
    """The rows (1 + K·D, M) of B_1 and the C_k."""
    (K, D, N), (H, h, direct, samples) = channels.samples.shape, channels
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
            root, row = np.sqrt(mu[k, t]), rows[1 + k * D + t]
            for m in range(M):
                row[m] = times(root, row[m] + direct[k + 1, m])
    return rows

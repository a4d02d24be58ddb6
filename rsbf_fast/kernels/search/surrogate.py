"""A smooth stand-in for the worst-case secrecy rate, with its gradient. Noise and power are 1.

Every uncertainty set fits one formula for Eve k's amplitude:

    max_t |rows[k, t]·u + direct[k + 1]·w|  +  radius[k]·‖u‖  +  Σ_l xi[k, l]·max over grid (k, l) |a_Rᵀu|.

Each max becomes a p-norm, and each modulus gets a small floor that rounds its kink at 0.
A gradient g of J in a complex variable z means dJ = Re(g·dz).
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import abs2, inner, matmul, matvec, vecmat


class Landscape(NamedTuple):
    """The channels and the gridded uncertainty set. There are B = K·L boxes, perhaps none."""

    H: Complex  # (N, M)
    h: Complex  # (N,), Bob
    direct: Complex  # (1 + K, M)
    rows: Complex  # (K, D, N)
    radius: Real  # (K,)
    xi: Real  # (K, L)
    across: Complex  # (B·Gx, Naz), a(Naz, θ) on each box's grid lines
    across_t: Complex  # its transpose
    up: Complex  # (B, Nel, Gy), a(Nel, φ) likewise
    pooled: bool


class Smoothing(NamedTuple):
    """The objective is log(bob_noise + Bob's power) − log(eve_noise + the Eves' power)."""

    squarings: int  # p = 2^(squarings + 1)
    floor: float  # added to each squared modulus
    bob_noise: float
    eve_noise: float


@helper
def _soft_maximum(fields: Complex, floor: float, squarings: int) -> float:
    """The p-norm of the floored moduli. Replaces each field by the norm's gradient in it."""
    top = 0.0
    for field in fields:
        top = max(top, abs2(field))
    top += floor
    negligible = 1.0 - 24.0 / (1 << squarings)  # below this, a term is under e⁻²⁴ of the largest
    total = 0.0
    for i in range(fields.size):
        power = abs2(fields[i]) + floor
        share = power / top
        if share < negligible:
            fields[i] = 0j
            continue
        for _ in range(squarings):
            share *= share
        total += share
        share /= power
        fields[i] = complex(share * fields[i].real, -share * fields[i].imag)
    norm = top if total == 1.0 else top * np.exp(np.log(total) / (1 << squarings))
    norm = np.sqrt(norm)
    scale = norm / total
    for i in range(fields.size):
        fields[i] = complex(scale * fields[i].real, scale * fields[i].imag)
    return norm


@kernel
def unpack(x: Real, scale: Real, w: Complex, q: Complex) -> float:
    """x = (phases, Re z, Im z) to q and the unit beam w ∝ scale ⊙ z. Returns ‖scale ⊙ z‖."""
    N, M = q.size, w.size
    for n in range(N):
        q[n] = complex(np.cos(x[n]), np.sin(x[n]))
    for m in range(M):
        w[m] = complex(scale[m] * x[N + m], scale[m] * x[N + M + m])
    length = np.sqrt(inner(w, w).real)
    for m in range(M):
        w[m] *= 1.0 / length
    return length


@helper
def _leak(
    land: Landscape, smooth: Smoothing, u: Complex, bypass: Complex, grad_u: Complex, grad_bypass: Complex
) -> float:
    """The Eves' smoothed power. Fills its gradients in u and in each Eve's direct amplitude."""
    K, D, N = land.rows.shape
    L = land.xi.shape[1]
    boxes, Nel, Gy = land.up.shape
    Gx = len(land.across) // max(boxes, 1)
    fields = np.empty(K * D, np.complex128)
    partial = np.empty((boxes * Gx, Nel), np.complex128)
    grids = np.empty((boxes * Gx, Gy), np.complex128)
    amplitudes = np.empty(K, np.complex128)

    matvec(land.rows.reshape(K * D, N), u, fields)
    if boxes:
        matmul(land.across, u.reshape(N // Nel, Nel), partial)
    norm_u = np.sqrt(inner(u, u).real) + 1e-150
    for k in range(K):
        for t in range(D):
            fields[k * D + t] += bypass[k + 1]
        total = _soft_maximum(fields[k * D : (k + 1) * D], smooth.floor, smooth.squarings)
        for l in range(L):
            box, xi = k * L + l, land.xi[k, l] + 1e-100
            grid = grids[box * Gx : (box + 1) * Gx]
            matmul(partial[box * Gx : (box + 1) * Gx], land.up[box], grid)
            total += xi * _soft_maximum(grid.reshape(-1), smooth.floor / (xi * xi), smooth.squarings)
        amplitudes[k] = total + land.radius[k] * norm_u
    # From here on, amplitudes[k] is the slope of the Eves' joint amplitude in Eve k's.
    joint = _soft_maximum(amplitudes, 0.0, 0 if land.pooled else smooth.squarings)

    spread = 0.0
    for k in range(K):
        slope = 2.0 * joint * amplitudes[k].real
        spread += slope * land.radius[k] / norm_u
        grad_bypass[k + 1] = 0j
        for t in range(D):
            fields[k * D + t] *= slope
            grad_bypass[k + 1] += fields[k * D + t]
        for l in range(L):
            box = k * L + l
            for line in range(box * Gx, (box + 1) * Gx):
                for j in range(Nel):
                    partial[line, j] = 0j
                for g in range(Gy):
                    if grids[line, g] != 0.0:
                        weight = slope * land.xi[k, l] * grids[line, g]
                        for j in range(Nel):
                            partial[line, j] += weight * land.up[box, j, g]
    vecmat(fields, land.rows.reshape(K * D, N), grad_u)
    through_boxes = np.zeros(N, np.complex128)
    if boxes:
        matmul(land.across_t, partial, through_boxes.reshape(N // Nel, Nel))
    for n in range(N):
        grad_u[n] += through_boxes[n] + spread * u[n].conjugate()
    return joint * joint


@kernel
def smooth_loss(land: Landscape, smooth: Smoothing, scale: Real, x: Real, gradient: Real) -> float:
    """Minus the smoothed rate in nats, up to a constant, at x (see `unpack`). Fills its gradient."""
    N, M = land.H.shape
    q, u, grad_u = np.empty(N, np.complex128), np.empty(N, np.complex128), np.empty(N, np.complex128)
    w, grad_w = np.empty(M, np.complex128), np.empty(M, np.complex128)
    bypass, grad_bypass = np.empty(len(land.direct), np.complex128), np.empty(len(land.direct), np.complex128)
    length = unpack(x, scale, w, q)
    matvec(land.H, w, u)
    matvec(land.direct, w, bypass)
    bob = bypass[0]
    for n in range(N):
        u[n] *= q[n]
        bob += land.h[n] * u[n]
    leak = _leak(land, smooth, u, bypass, grad_u, grad_bypass)

    eve_slope = 1.0 / (smooth.eve_noise + leak)
    grad_bypass[0] = -2.0 / (smooth.bob_noise + abs2(bob)) * bob.conjugate()
    for n in range(N):
        total = eve_slope * grad_u[n] + grad_bypass[0] * land.h[n]
        gradient[n] = -(total * u[n]).imag
        grad_u[n] = total * q[n]
    vecmat(grad_u, land.H, grad_w)
    radial = 0.0
    for m in range(M):
        grad_w[m] += grad_bypass[0] * land.direct[0, m]
        for k in range(1, len(bypass)):
            grad_w[m] += eve_slope * grad_bypass[k] * land.direct[k, m]
        radial += (grad_w[m] * w[m]).real
    for m in range(M):
        tangential = (grad_w[m] - radial * w[m].conjugate()) * (scale[m] / length)
        gradient[N + m], gradient[N + M + m] = tangential.real, -tangential.imag
    return np.log1p(leak / smooth.eve_noise) - np.log1p(abs2(bob) / smooth.bob_noise)

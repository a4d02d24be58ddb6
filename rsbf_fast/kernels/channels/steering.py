"""Steering vectors and the channels made of them. `pitch` is 2π·d0/λ."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Real


@helper
def fill_steering(cosine: float, pitch: float, out: Complex) -> None:
    """out[i] = exp(−j·pitch·i·cosine), by recurrence: good to about i rounding errors."""
    turn = complex(np.cos(pitch * cosine), -np.sin(pitch * cosine))
    value = 1.0 + 0j
    for i in range(out.size):
        out[i] = value
        value *= turn


@kernel
def multipath(gains: Complex, theta: Real, phi: Real, Naz: int, Nel: int, pitch: float) -> Complex:
    """Channels (C, Naz·Nel), each Σ_l gain·kron(a(Naz, θ), a(Nel, φ)), from paths (C, L)."""
    count, paths = gains.shape
    channels = np.zeros((count, Naz * Nel), np.complex128)
    across, up = np.empty(Naz, np.complex128), np.empty(Nel, np.complex128)
    for c in range(count):
        for l in range(paths):
            fill_steering(np.cos(theta[c, l]), pitch, across)
            fill_steering(np.cos(phi[c, l]), pitch, up)
            for i in range(Naz):
                factor = gains[c, l] * across[i]
                for j in range(Nel):
                    channels[c, i * Nel + j] += factor * up[j]
    return channels


@kernel
def cascade(channels: Complex, H: Complex, out: Complex) -> None:
    """out[c] = diag(channels[c])·H."""
    N, M = H.shape
    for c in range(len(channels)):
        for n in range(N):
            h = channels[c, n]
            for m in range(M):
                out[c, n, m] = h * H[n, m]


@kernel
def cosine_ranges(angles: Real) -> Real:
    """The least and greatest cosine (C, 2) on each interval (C, 2), which may straddle a turn at 0 or π."""
    ranges = np.empty(angles.shape)
    for c in range(len(angles)):
        low, high = angles[c, 0] / (2.0 * np.pi), angles[c, 1] / (2.0 * np.pi)
        first, last = np.cos(angles[c, 0]), np.cos(angles[c, 1])
        ranges[c, 0] = -1.0 if np.floor(high - 0.5) >= low - 0.5 else min(first, last)
        ranges[c, 1] = 1.0 if np.floor(high) >= low else max(first, last)
    return ranges

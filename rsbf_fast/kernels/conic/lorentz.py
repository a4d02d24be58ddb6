"""The second-order cone u₀ ≥ ‖u₁‖, after Vandenberghe, The CVXOPT linear and quadratic cone program solvers.

Its scaling is η and a w with wᵀJw = 1, where J = diag(1, −I). Then BᵀB = (2·Jw·(Jw)ᵀ − J)/η².
"""

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Real
from ..linalg import dot


@helper
def _determinant(u: Real) -> float:
    """uᵀJu, or 0 outside the cone."""
    rest = np.sqrt(dot(u[1:], u[1:]))
    return max(u[0] - rest, 0.0) * (u[0] + rest)


@helper
def scale(s: Real, z: Real, scaling: Real) -> bool:
    """Fill in w and then η. False if s or z is not inside the cone."""
    s_size, z_size = np.sqrt(_determinant(s)), np.sqrt(_determinant(z))
    if not s_size * z_size > 0.0:
        return False
    length = np.sqrt(2.0 + 2.0 * dot(s, z) / (s_size * z_size))
    for i in range(1, len(s)):
        scaling[i] = (s[i] / s_size - z[i] / z_size) / length
    scaling[0] = np.sqrt(1.0 + dot(scaling[1:-1], scaling[1:-1]))
    scaling[-1] = np.sqrt(s_size / z_size)
    return True


@helper
def apply(scaling: Real, u: Real, out: Real) -> None:
    """out = B·u, and B is symmetric."""
    along = dot(scaling[1:-1], u[1:])
    share = along / (1.0 + scaling[0]) - u[0]
    out[0] = (scaling[0] * u[0] - along) / scaling[-1]
    for i in range(1, len(u)):
        out[i] = (u[i] + share * scaling[i]) / scaling[-1]


@helper
def correction(lam: Real, ds: Real, dz: Real, target: float, out: Real) -> None:
    """Solves λ ∘ out = target·e − ds ∘ dz, where u ∘ v = (uᵀv, u₀v₁ + v₀u₁)."""
    for i in range(1, len(lam)):
        out[i] = -ds[0] * dz[i] - dz[0] * ds[i]
    out[0] = (lam[0] * (target - dot(ds, dz)) - dot(lam[1:], out[1:])) / _determinant(lam)
    for i in range(1, len(lam)):
        out[i] = (out[i] - out[0] * lam[i]) / lam[0]


@helper
def longest_step(lam: Real, d: Real, most: float) -> float:
    """That keeps λ + step·d in the cone. A hyperbolic rotation takes λ to e."""
    size = np.sqrt(_determinant(lam))
    first = (lam[0] * d[0] - dot(lam[1:], d[1:])) / size
    share = (first + d[0]) / (lam[0] + size)
    rest = 0.0
    for i in range(1, len(lam)):
        rest += (d[i] - share * lam[i]) ** 2
    fall = (np.sqrt(rest) - first) / size
    return most if fall * most <= 1.0 else 1.0 / fall

"""The exponential cone y·exp(x/y) ≤ z, after Dahl and Andersen, Mathematical Programming 194 (2022).

Its barrier is f = −ln ψ − ln y − ln z, with ψ = y·ln(z/y) − x. With ∇²f(s) = RᵀR, the scaling is B = C·R:
R holds all that is ill-conditioned, and is known in closed form. Both are upper triangular. A hat marks R·u
for a primal vector, and R⁻ᵀu for a dual one. The shadows are s̃ = −∇f*(z) and z̃ = −∇f(s).
"""

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Real
from ..linalg import EPS

Triple = tuple[float, float, float]
CENTRE = (-1.051383945322714, 0.556409619469370, 1.258967884768947)  # its own shadow
_CENTRAL = 1e-6  # μ·μ̃ − 1: below it the shadows tell nothing that s and z do not
_BACKTRACK = 0.85  # the factor on a step that is too long
_NEIGHBOURHOOD = 0.05  # of the mean μ: the least 1/μ̃ of a cone. Nearer its boundary, later steps are short
_SHORTEST = 1e-6  # of a step: a shorter one is none


@helper
def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def _sum(a: Triple, factor: float, b: Triple) -> Triple:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def _triple(u: Real) -> Triple:
    return u[0], u[1], u[2]


@helper
def _store(u: Triple, out: Real) -> None:
    out[0], out[1], out[2] = u


@helper
def _times(U: Real, u: Triple) -> Triple:
    """U holds an upper triangle, row by row."""
    return _dot(_triple(U), u), U[3] * u[1] + U[4] * u[2], U[5] * u[2]


@helper
def _transposed_times(U: Real, u: Triple) -> Triple:
    return U[0] * u[0], U[1] * u[0] + U[3] * u[1], U[2] * u[0] + U[4] * u[1] + U[5] * u[2]


@helper
def _solve(U: Real, u: Triple) -> Triple:
    third = u[2] / U[5]
    second = (u[1] - U[4] * third) / U[3]
    return (u[0] - U[1] * second - U[2] * third) / U[0], second, third


@helper
def _transposed_solve(U: Real, u: Triple) -> Triple:
    first = u[0] / U[0]
    second = (u[1] - U[1] * first) / U[3]
    return first, second, (u[2] - U[2] * first - U[4] * second) / U[5]


@helper
def _psi(s: Triple) -> float:
    """Positive inside the cone."""
    return s[1] * np.log(s[2] / s[1]) - s[0] if s[1] > 0.0 and s[2] > 0.0 else 0.0


@helper
def _dual_margin(z: Triple) -> float:
    """Positive inside the dual cone."""
    return 1.0 - z[1] / z[0] + np.log(-z[2] / z[0]) if z[0] < 0.0 < z[2] else 0.0


@helper
def _primal_shadow(z: Triple) -> Triple:
    """With q = ψ/y, −∇f(s̃) = z comes to q + ln(1 + q) = margin. Newton's steps rise to its root."""
    margin = _dual_margin(z)
    q, step = margin / 2.0, margin
    while step > 4.0 * EPS * q:
        step = (margin - q - np.log1p(q)) * (1.0 + q) / (2.0 + q)
        q += step
    y = -1.0 / (z[0] * q)
    ratio = -z[0] * (1.0 + q) / z[2]
    return y * (np.log(ratio) - q), y, y * ratio


@helper
def _hat_of_s(s: Triple) -> Triple:
    """Which is also that of z̃."""
    k = s[1] / _psi(s)
    return 1.0, 1.0 / np.sqrt(1.0 + k), np.sqrt((1.0 + 2.0 * k) / (1.0 + k))


@helper
def _add_square(M: Real, weight: float, u: Triple) -> None:
    _store(_sum(_triple(M), weight * u[0], u), M)
    _store(_sum(_triple(M[3:]), weight, (u[1] * u[1], u[1] * u[2], u[2] * u[2])), M[3:])


@helper
def scale(primal: Real, dual: Real, scaling: Real) -> bool:
    """Fill in R and C. CᵀC is the BFGS update of μ·I that takes ŝ to ẑ, and likewise for the shadows."""
    s, z, R, C = _triple(primal), _triple(dual), scaling[:6], scaling[6:]
    psi, s_hat = _psi(s), _hat_of_s(s)
    if not (psi > 0.0 and _dual_margin(z) > 0.0):
        return False
    _store((-1.0 / psi, (np.log(s[2] / s[1]) - 1.0) / psi, s[1] / s[2] / psi), R)
    _store((1.0 / (s_hat[1] * s[1]), -s_hat[1] * R[2], s_hat[2] / s[2]), R[3:])
    z_hat = _transposed_solve(R, z)
    mu = _dot(s_hat, z_hat) / 3.0
    delta_s, delta_z = _sum(s_hat, -mu, _times(R, _primal_shadow(z))), _sum(z_hat, -mu, s_hat)
    delta_s = _sum(delta_s, -_dot(delta_s, s_hat) / 3.0, s_hat)
    _store((mu, 0.0, 0.0), C)
    _store((mu, 0.0, mu), C[3:])
    _add_square(C, -mu / 3.0, s_hat)
    _add_square(C, 1.0 / (3.0 * mu), z_hat)
    if _dot(delta_s, delta_z) > 3.0 * mu * _CENTRAL:
        _add_square(C, -mu / _dot(delta_s, delta_s), delta_s)
        _add_square(C, 1.0 / _dot(delta_s, delta_z), delta_z)
    root = np.sqrt(C[0])
    _store((root, C[1] / root, C[2] / root), C)
    C[3] = np.sqrt(C[3] - C[1] * C[1])
    C[4] = (C[4] - C[1] * C[2]) / C[3]
    C[5] = np.sqrt(C[5] - C[2] * C[2] - C[4] * C[4])
    return C[5] > 0.0


@helper
def apply(scaling: Real, u: Real, transposed: bool, out: Real) -> None:
    """out = B·u, or Bᵀu."""
    if transposed:
        _store(_transposed_times(scaling, _transposed_times(scaling[6:], _triple(u))), out)
    else:
        _store(_times(scaling[6:], _times(scaling, _triple(u))), out)


@helper
def correction(scaling: Real, primal: Real, ds: Real, dz: Real, target: float, out: Real) -> None:
    """out = B⁻ᵀ(target·z̃ + ∇³f[a, b]/2), for the unscaled steps a = Δs and b = ∇²f⁻¹·Δz."""
    s, R, C = _triple(primal), scaling[:6], scaling[6:]
    a_hat, b_hat = _solve(C, _triple(ds)), _transposed_times(C, _triple(dz))
    a, b = _solve(R, a_hat), _solve(R, b_hat)
    ay, az, by, bz = a[1] / s[1], a[2] / s[2], b[1] / s[1], b[2] / s[2]
    k = s[1] / _psi(s)
    mixed = b_hat[0] * (ay - az) + a_hat[0] * (by - bz)
    in_y = (k * (az * bz - ay * by - mixed) - 2.0 * ay * by) / s[1]
    in_z = (k * (ay * bz + az * by - 2.0 * az * bz + mixed) - 2.0 * az * bz) / s[2]
    rest = _transposed_solve(R, (0.0, in_y, in_z))
    third = -k * (ay - az) * (by - bz) - 2.0 * a_hat[0] * b_hat[0], rest[1], rest[2]
    _store(_transposed_solve(C, _sum(_sum((0.0, 0.0, 0.0), 0.5, third), target, _hat_of_s(s))), out)


@helper
def _is_central(s: Triple, z: Triple, mu: float) -> bool:
    psi = _psi(s)
    if not (psi > 0.0 and _dual_margin(z) > 0.0):
        return False
    slopes = -1.0 / psi, (np.log(s[2] / s[1]) - 1.0) / psi + 1.0 / s[1], (s[1] / psi + 1.0) / s[2]
    return _NEIGHBOURHOOD * mu * _dot(slopes, _primal_shadow(z)) <= 3.0


@helper
def longest_step(s: Real, z: Real, ds: Real, dz: Real, most: float, mu: float, mu_slope: float) -> float:
    """That keeps s and z inside, and near the path at μ + step·slope. The steps are unscaled."""
    step = most
    while step > _SHORTEST and not _is_central(
        _sum(_triple(s), step, _triple(ds)), _sum(_triple(z), step, _triple(dz)), mu + step * mu_slope
    ):
        step *= _BACKTRACK
    return step

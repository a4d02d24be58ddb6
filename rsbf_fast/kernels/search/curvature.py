"""The curvature of the smoothed cost in the signal x, as rows R: it is Σ Re(R_i·dx)².

A p-norm e of floored moduli m_j, with shares π_j and ρ_j = dm_j/m_j, has the curvature

    e·[(p − 1)·(Σ π_j·ρ_j² − (Σ π_j·ρ_j)²) + Σ π_j·d²m_j/m_j].

That is two rows for each cut: a radial one, less a multiple of the norm's own slope, and a tangential one.
The two logarithms count as in Dinkelbach's method, which has the same optimum and keeps this convex.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Real, helper
from ..linalg import TINY, abs2, cholesky, dot, gram, matmul, unit
from .objective import Iterate, Objective, Smoothing, Values
from .settings import NEWTON

_RIDGE, _RIDGE_OF_WEAK = (
    1e-12,
    1e-3,
)  # of a diagonal entry, and of a weak row: a singular matrix then has a factor


class _Norm(NamedTuple):
    """Radial row j of a p-norm e is own[j]·d|amplitude j| − mean[j]·de/e, times √e."""

    shares: Real
    own: Real
    mean: Real


@helper
def _mixed_shares(amplitudes: Complex, exact: Real, floor: float, p: float, barrier_share: float) -> Real:
    """The p-norm's shares, mixed with a logarithmic barrier's, which fall as the square of the distance."""
    top, total, shares = 0.0, 0.0, np.empty(amplitudes.size)
    for j in range(amplitudes.size):
        top = max(top, abs2(amplitudes[j]) + floor)
    for j in range(amplitudes.size):
        distance = 0.25 * p * (1.0 - (abs2(amplitudes[j]) + floor) / top)
        shares[j] = 1.0 / (1.0 + distance) ** 2 if distance < NEWTON.barrier_horizon else 0.0
        total += shares[j]
    for j in range(amplitudes.size):
        shares[j] = (1.0 - barrier_share) * exact[j] + barrier_share / total * shares[j]
    return shares


@helper
def _radial_rows(
    amplitudes: Complex, exact: Real, floor: float, p: float, barrier_share: float, kept: float
) -> _Norm:
    """`kept` is the curvature that stays along de/e."""
    shares, squares = _mixed_shares(amplitudes, exact, floor, p, barrier_share), 0.0
    own, mean = np.zeros(shares.size), np.zeros(shares.size)
    for j in range(shares.size):
        if shares[j] > 0.0:
            power = abs2(amplitudes[j])
            stiffness = (p - 1.0) * power + floor
            own[j] = np.sqrt(shares[j] * stiffness) / (power + floor)
            mean[j] = np.sqrt(shares[j] * power / stiffness)
            squares += mean[j] * mean[j]
    taken = p - 1.0 - kept
    factor = taken / (1.0 + np.sqrt(max(1.0 - taken * squares, 0.0)))
    for j in range(shares.size):
        mean[j] *= factor
    return _Norm(shares, own, mean)


@helper
def _compress(local: Complex, weak: float) -> int:
    """Replace rows by at most as many as their real columns, with the same squares. Returns how many."""
    real = local.view(np.float64)
    size, count = real.shape[1], 0
    factor = np.zeros((size, size))
    gram(real, factor)
    for i in range(size):
        factor[i, i] += _RIDGE * factor[i, i] + _RIDGE_OF_WEAK * weak
    if not cholesky(factor):
        return 0
    for i in range(size):
        if dot(factor[i, i:], factor[i, i:]) > weak:
            for j in range(size):
                real[count, j] = factor[i, j] if j >= i else 0.0
            count += 1
    return count


@helper
def _term_rows(
    objective: Objective,
    smooth: Smoothing,
    at: Iterate,
    t: int,
    scale: float,
    barrier_share: float,
    weak: float,
    R: Complex,
) -> int:
    """Fill in the rows of term t, whose norm has the weight `scale`. Returns their count."""
    a, b, sizes = objective.edges[t], objective.edges[t + 1], objective.singular_values[t]
    amplitudes, cuts = at.amplitudes[a:b], objective.cuts[a:b]
    shares, own, mean = _radial_rows(
        amplitudes, at.shares[a:b], smooth.floor, float(smooth.p), barrier_share, barrier_share
    )
    least, total, active = weak / (scale * sizes[0] ** 2 + TINY) / (b - a), 0.0, 0
    for j in range(b - a):
        stiffness = max(own[j] * own[j], shares[j] / (abs2(amplitudes[j]) + smooth.floor))
        total += stiffness
        if stiffness > least:
            active += 1
        else:
            own[j] = -1.0
    rank = 0
    while rank < sizes.size and scale * total * sizes[rank] ** 2 > weak:
        rank += 1
    if not rank * active:
        return 0
    slope = np.zeros(rank, np.complex128)
    for j in range(b - a):
        weight = shares[j] / (abs2(amplitudes[j]) + smooth.floor) * amplitudes[j].conjugate()
        for i in range(rank if shares[j] > 0.0 else 0):
            slope[i] += weight * cuts[j, i]
    local, count, root = np.empty((2 * active, rank), np.complex128), 0, np.sqrt(scale)
    for j in range(b - a):
        if own[j] >= 0.0:
            phase = root * unit(amplitudes[j]).conjugate()
            radial, along_norm = own[j] * phase, root * mean[j]
            tangential = 1j * np.sqrt(shares[j] / (abs2(amplitudes[j]) + smooth.floor)) * phase
            for i in range(rank):
                local[count, i] = radial * cuts[j, i] - along_norm * slope[i]
                local[count + 1, i] = tangential * cuts[j, i]
            count += 2
    if active > rank:
        count = _compress(local, weak)
    if count:
        matmul(local[:count], objective.basis[t, :rank], R[:count])
    return count


@helper
def _eves_rows(
    objective: Objective,
    smooth: Smoothing,
    at: Iterate,
    values: Values,
    slopes: Complex,
    barrier_share: float,
    R: Complex,
) -> None:
    """Fill in the K rows of the norm over the Eves, given the slopes of their amplitudes.

    At the present ratio t, Bob needs the amplitude √(t·eve_noise − bob_noise + t·E²), which is convex in E.
    """
    P, K, bob = len(objective.cuts), len(slopes), values.bob**2 + TINY
    kept = 1.0 - (smooth.bob_noise + bob) / (smooth.eve_noise + values.leak) * values.eves**2 / bob
    p, share = (2.0, 0.0) if objective.colluding else (float(smooth.p), barrier_share)
    norm = _radial_rows(at.amplitudes[P:], at.shares[P:], smooth.eve_floor, p, share, max(kept, 0.0))
    root, mixing = np.sqrt(values.eves_slope * values.eves), np.empty((K, K), np.complex128)
    for k in range(K):
        for i in range(K):
            amplitude = at.amplitudes[P + i].real
            mixing[k, i] = (
                -root * norm.mean[k] * norm.shares[i] * amplitude / (amplitude**2 + smooth.eve_floor)
            )
        mixing[k, k] += root * norm.own[k]
    matmul(mixing, slopes, R[:K])


@helper
def most_rows(objective: Objective) -> int:
    T, B, _ = objective.basis.shape
    return min(2 * len(objective.cuts), 2 * T * B) + objective.radii.size


@helper
def curvature_rows(
    objective: Objective,
    smooth: Smoothing,
    at: Iterate,
    values: Values,
    slopes: Complex,
    barrier_share: float,
    weak: float,
    R: Complex,
) -> int:
    """Fill in R, given the slopes of the Eves' amplitudes, without rows whose squares are `weak`.

    Returns their count.

    `barrier_share` also curves each norm along its own slope, for its kink at 0.
    """
    P, K, count = len(objective.cuts), len(slopes), 0
    for t in range(len(objective.basis)):
        amplitude, share = at.amplitudes[P + t % K].real, at.shares[P + t % K]
        scale = (
            values.eves_slope
            * values.eves
            * share
            * amplitude
            / (amplitude**2 + smooth.eve_floor)
            * at.terms[t]
        )
        count += _term_rows(objective, smooth, at, t, scale, barrier_share, weak, R[count:])
    _eves_rows(objective, smooth, at, values, slopes, barrier_share, R[count:])
    return count + K

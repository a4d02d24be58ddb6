"""The curvature of the smoothed cost in the signal x, as rows R: it is Σ Re(R_i·dx)².

A p-norm e of floored moduli m_j, with shares π_j and ρ_j = dm_j/m_j, has the curvature

    e·[(p − 1)·(Σ π_j·ρ_j² − (Σ π_j·ρ_j)²) + Σ π_j·d²m_j/m_j].

That is two rows for each cut: a radial one, less a multiple of the norm's own slope, and a tangential one.
The two logarithms count as in Dinkelbach's method, which has the same optimum and keeps this convex.
"""

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Real
from ..factorisations import cholesky
from ..linalg import TINY, abs2, dot, times
from ..products import add_gram, matmul
from .objective import Iterate, Objective, Smoothing, Values
from .settings import NEWTON

_RIDGE = 1e-12  # of a diagonal entry: a singular matrix then has a factor
_RIDGE_OF_WEAK = 1e-3  # likewise, of a weak row
_WEIGHT, _OWN, _MEAN, _MODULUS = range(4)  # what `_radial_rows` finds for each amplitude


@helper
def _mix_shares(squares: Real, exact: Real, p: float, barrier_share: float, shares: Real) -> None:
    """The p-norm's shares, mixed with a logarithmic barrier's, which fall as the square of the distance."""
    top = total = 0.0
    for square in squares:
        top = max(top, square)
    scale = 0.25 * p / top
    for j in range(shares.size):
        distance = scale * (top - squares[j])
        shares[j] = 1.0 / (1.0 + distance) ** 2 if distance < NEWTON.barrier_horizon else 0.0
        total += shares[j]
    scale = barrier_share / total
    for j in range(shares.size):
        shares[j] = (1.0 - barrier_share) * exact[j] + scale * shares[j]


@helper
def _radial_rows(
    amplitudes: Complex, exact: Real, floor: float, p: float, barrier_share: float, kept: float, found: Real
) -> None:
    """Radial row j of a p-norm e is own[j]·d|amplitude j| − mean[j]·de/e, times √e.

    The weights are the shares over the floored squares. `kept` is the curvature that stays along de/e.
    """
    n = amplitudes.size
    weights, own, mean, moduli = found[_WEIGHT, :n], found[_OWN], found[_MEAN], found[_MODULUS, :n]
    for j in range(n):
        moduli[j] = abs2(amplitudes[j]) + floor
    _mix_shares(moduli, exact, p, barrier_share, weights)
    for j in range(n):
        power, reciprocal = abs2(amplitudes[j]), 1.0 / moduli[j]
        stiffness = (p - 1.0) * power + floor
        root, moduli[j] = np.sqrt(weights[j] / (stiffness + TINY)), np.sqrt(power)
        weights[j], own[j], mean[j] = weights[j] * reciprocal, root * stiffness * reciprocal, root * moduli[j]
    taken = p - 1.0 - kept
    factor = taken / (1.0 + np.sqrt(max(1.0 - taken * dot(mean[:n], mean), 0.0)))
    for j in range(n):
        mean[j] *= factor


@helper
def _compress(local: Complex, weak: float) -> int:
    """Replace rows by at most as many as their real columns, with the same squares. Returns how many."""
    real = local.view(np.float64)
    size, count = real.shape[1], 0
    factor = np.zeros((size, size))
    add_gram(real, factor)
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
    found: Real,
    R: Complex,
) -> int:
    """Fill in the rows of term t, whose norm has the weight `scale`. Returns their count."""
    a, b, sizes = objective.edges[t], objective.edges[t + 1], objective.singular_values[t]
    amplitudes, cuts = at.amplitudes[a:b], objective.cuts[a:b]
    _radial_rows(
        amplitudes, at.shares[a:b], smooth.floor, float(smooth.p), barrier_share, barrier_share, found
    )
    weights, own, mean, moduli = found[_WEIGHT], found[_OWN], found[_MEAN], found[_MODULUS]
    least, total, active = weak / (scale * sizes[0] ** 2 + TINY) / (b - a), 0.0, 0
    for j in range(b - a):
        stiffness = max(own[j] * own[j], weights[j])
        total += stiffness
        active += stiffness > least
        own[j] = own[j] if stiffness > least else -1.0
    rank = 0
    while rank < sizes.size and scale * total * sizes[rank] ** 2 > weak:
        rank += 1
    if not rank * active:
        return 0
    local, count, root = np.empty((2 * active + 1, rank), np.complex128), 0, np.sqrt(scale)
    slope = local[-1]
    for i in range(rank):
        entry = 0j
        for j in range(b - a):
            entry += times(weights[j], amplitudes[j].conjugate()) * cuts[j, i]
        slope[i] = times(root, entry)
    for j in range(b - a):
        if own[j] >= 0.0:
            phase = times(root / moduli[j], amplitudes[j].conjugate()) if moduli[j] > 0.0 else root + 0j
            tangential = np.sqrt(weights[j])
            for i in range(rank):
                turned = phase * cuts[j, i]
                local[count, i] = times(own[j], turned) - times(mean[j], slope[i])
                local[count + 1, i] = complex(-tangential * turned.imag, tangential * turned.real)
            count += 2
    if active > rank:
        count = _compress(local[:count], weak)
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
    found: Real,
    R: Complex,
) -> None:
    """Fill in the K rows of the norm over the Eves, given the slopes of their amplitudes.

    At the present ratio t, Bob needs the amplitude √(t·eve_noise − bob_noise + t·E²), which is convex in E.
    """
    P, K, bob = len(objective.cuts), len(slopes), values.bob**2 + TINY
    kept = 1.0 - (smooth.bob_noise + bob) / (smooth.eve_noise + values.leak) * values.eves**2 / bob
    p, share = (2.0, 0.0) if objective.colluding else (float(smooth.p), barrier_share)
    _radial_rows(at.amplitudes[P:], at.shares[P:], smooth.eve_floor, p, share, max(kept, 0.0), found)
    root, mixing = np.sqrt(values.eves_slope * values.eves), np.empty((K, K), np.complex128)
    for k in range(K):
        for i in range(K):
            mixing[k, i] = -root * found[_MEAN, k] * found[_WEIGHT, i] * at.amplitudes[P + i].real
        mixing[k, k] += root * found[_OWN, k]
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
    found = np.empty((4, P + K))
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
        count += _term_rows(objective, smooth, at, t, scale, barrier_share, weak, found, R[count:])
    _eves_rows(objective, smooth, at, values, slopes, barrier_share, found, R[count:])
    return count + K

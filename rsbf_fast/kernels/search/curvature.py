"""The curvature of `terrain`'s cost in the signal x, as rows R: it is Σ Re(R_i·dx)².

A p-norm e of floored moduli m_j, with shares π_j and ρ_j = dm_j/m_j, has the curvature

    e·[(p − 1)·(Σ π_j·ρ_j² − (Σ π_j·ρ_j)²) + Σ π_j·d²m_j/m_j].

That is two rows for each atom: one along its field, less a multiple of the norm's own slope, and one across
it. The two logarithms count as in Dinkelbach's method, which has the same optimum and keeps this convex.
"""

import numpy as np

from ..jit import Complex, Real, helper
from ..linalg import abs2, cholesky, dot, gram, matmul, unit
from .terrain import BOB, EVES, LEAK, PRICE, Smoothing, Spot, Terrain

_HORIZON = 30.0  # an atom this many times the p-norm's own width below the top gets no share


@helper
def _broaden(fields: Complex, exact: Real, floor: float, p: float, caution: float, shares: Real) -> None:
    """The shares with a heavy tail, like a barrier's, so that a step minds atoms before it reaches them."""
    top, total = 0.0, 0.0
    for j in range(fields.size):
        top = max(top, abs2(fields[j]) + floor)
    for j in range(fields.size):
        distance = 0.25 * p * (1.0 - (abs2(fields[j]) + floor) / top)
        shares[j] = 1.0 / (1.0 + distance) ** 2 if distance < _HORIZON else 0.0
        total += shares[j]
    for j in range(fields.size):
        shares[j] = (1.0 - caution) * exact[j] + caution / total * shares[j]


@helper
def _along(fields: Complex, shares: Real, floor: float, p: float, left: float, own: Real, mean: Real) -> None:
    """Row j along the fields is own[j]·d|f_j| − mean[j]·de/e, times √e. de/e keeps the curvature `left`."""
    squares = 0.0
    for j in range(fields.size):
        own[j] = mean[j] = 0.0
        if shares[j] > 0.0:
            power = abs2(fields[j])
            stiffness = (p - 1.0) * power + floor
            own[j] = np.sqrt(shares[j] * stiffness) / (power + floor)
            mean[j] = np.sqrt(shares[j] * power / stiffness)
            squares += mean[j] * mean[j]
    taken = p - 1.0 - left
    factor = taken / (1.0 + np.sqrt(max(1.0 - taken * squares, 0.0)))
    for j in range(fields.size):
        mean[j] *= factor


@helper
def _shortened(local: Complex, negligible: float) -> int:
    """Replace rows by at most as many as their real columns, with the same squares. Returns how many."""
    real = local.view(np.float64)
    size, count = real.shape[1], 0
    factor = np.zeros((size, size))
    gram(real, factor)
    for i in range(size):
        factor[i, i] += 1e-12 * factor[i, i] + 1e-3 * negligible
    if not cholesky(factor):
        return 0
    for i in range(size):
        if dot(factor[i, i:], factor[i, i:]) > negligible:
            for j in range(size):
                real[count, j] = factor[i, j] if j >= i else 0.0
            count += 1
    return count


@helper
def most_rows(terrain: Terrain) -> int:
    T, B, _ = terrain.basis.shape
    return min(2 * len(terrain.atoms), 2 * T * B) + terrain.radii.size


@helper
def curvature_rows(
    terrain: Terrain,
    smooth: Smoothing,
    spot: Spot,
    eves: Complex,
    caution: float,
    negligible: float,
    R: Complex,
) -> int:
    """Fill R after `slopes_at`, leaving out rows whose squares are `negligible`. Returns their count.

    `caution` is the share of the heavy tail. It also bends each norm along its own slope, for its kink at 0.
    """
    T, B, E = terrain.basis.shape
    P, K, p = len(terrain.atoms), len(eves), float(2 << smooth.squarings)
    own, mean, slope = np.empty(P + K), np.empty(P + K), np.empty(max(B, E), np.complex128)
    fields, shares, levels, count = spot.fields, np.empty(P + K), spot.levels, 0
    for t in range(T):
        a, b, norm = terrain.edges[t], terrain.edges[t + 1], spot.terms[t]
        own_eve = fields[P + t % K].real
        scale = (
            levels[PRICE]
            * levels[EVES]
            * spot.shares[P + t % K]
            * own_eve
            / (own_eve**2 + smooth.eve_floor)
            * norm
        )
        _broaden(fields[a:b], spot.shares[a:b], smooth.floor, p, caution, shares[a:b])
        _along(fields[a:b], shares[a:b], smooth.floor, p, caution, own[a:b], mean[a:b])
        faint, total, active = negligible / (scale * terrain.strengths[t, 0] ** 2 + 1e-300) / (b - a), 0.0, 0
        for j in range(a, b):
            stiffness = max(own[j] * own[j], shares[j] / (abs2(fields[j]) + smooth.floor))
            total += stiffness
            if stiffness > faint:
                active += 1
            else:
                own[j] = -1.0
        rank = 0
        while rank < B and scale * total * terrain.strengths[t, rank] ** 2 > negligible:
            rank += 1
        if not rank * active:
            continue
        for i in range(rank):
            slope[i] = 0j
        for j in range(a, b):
            weight = shares[j] / (abs2(fields[j]) + smooth.floor) * fields[j].conjugate()
            for i in range(rank if shares[j] > 0.0 else 0):
                slope[i] += weight * terrain.atoms[j, i]
        local, rows, root = np.empty((2 * active, rank), np.complex128), 0, np.sqrt(scale)
        for j in range(a, b):
            if own[j] >= 0.0:
                turn = root * unit(fields[j]).conjugate()
                along, back = own[j] * turn, root * mean[j]
                across = 1j * np.sqrt(shares[j] / (abs2(fields[j]) + smooth.floor)) * turn
                for i in range(rank):
                    local[rows, i] = along * terrain.atoms[j, i] - back * slope[i]
                    local[rows + 1, i] = across * terrain.atoms[j, i]
                rows += 2
        if active > rank:
            rows = _shortened(local, negligible)
        if rows:
            matmul(local[:rows], terrain.basis[t, :rank], R[count : count + rows])
        count += rows

    # At the present ratio t, Bob needs the amplitude √(t·eve_noise − bob_noise + t·E²), which is convex in E.
    bob, power = levels[BOB] ** 2 + 1e-300, levels[EVES] ** 2
    left = 1.0 - (smooth.bob_noise + bob) / (smooth.eve_noise + levels[LEAK]) * power / bob
    p, caution = (2.0, 0.0) if terrain.pooled else (p, caution)
    _broaden(fields[P:], spot.shares[P:], smooth.eve_floor, p, caution, shares[P:])
    _along(fields[P:], shares[P:], smooth.eve_floor, p, max(left, 0.0), own[P:], mean[P:])
    root = np.sqrt(levels[PRICE] * levels[EVES])
    mixing = np.empty((K, K), np.complex128)
    for k in range(K):
        for i in range(K):
            mixing[k, i] = (
                -root
                * mean[P + k]
                * shares[P + i]
                * fields[P + i].real
                / (fields[P + i].real ** 2 + smooth.eve_floor)
            )
        mixing[k, k] += root * own[P + k]
    matmul(mixing, eves, R[count : count + K])
    return count + K

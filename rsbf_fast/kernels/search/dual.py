"""The sums behind `bounds.dual`, which has the mathematics: Δ, v, and the matrix M that covers every beam."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...compiler.views import flat
from ...primitives.arrays import Complex
from ..factorisations import eigh
from ..linalg import TINY_FACTOR, add_multiple, largest_part, squared_norm, times
from ..products import add_adjoint_product, add_complex_multiple, matvec
from .objective import Objective

BOUND_MARGIN = 1e-11  # relative: far above the error of any sum here, and of the link's coordinates
_LEAST_SHARE = 1e-8  # of a row's norm: keeps the share of an element that the beams miss positive


class DualPoint(NamedTuple):
    """Σ_n |Δ_n·w| is at most √(wᴴMw), and `reached` at the point's own beams."""

    M: Complex
    top: float  # the largest eigenvalue of M − slope·HᴴH; inf if M is not finite
    beam: Complex  # its eigenvector
    slope: float
    reached: float
    c: float
    radius: float  # what the errors take of each unit of ‖H·w‖,
    taken: float  # and besides
    size: float  # a bound on the moduli that were summed into Δ·H


@helper
def _subtract_cuts(
    objective: Objective, across: Complex, up: Complex, t: int, weights: Complex, delta: Complex
) -> float:
    """Take Σ weight·cut over term t from Δ. Returns a bound on the moduli that were summed."""
    E, length, size = objective.reflected, up.shape[1], 0.0
    for j in range(objective.edges[t], objective.edges[t + 1]):
        if weights[j] != 0.0:
            for i in range(across.shape[1]):
                factor = -weights[j] * across[j, i]
                add_complex_multiple(flat(delta), 2 * i * length, factor, flat(up[j]), 0, length)
            size += abs(weights[j]) * np.sqrt(E * squared_norm(across[j]) * squared_norm(up[j]))
            for e in range(E, delta.size):
                direct = weights[j] * objective.cuts[j, 0] * objective.basis[t, 0, e]
                delta[e] -= direct
                size += abs(direct)
    return size


@helper
def _cauchy_schwarz(objective: Objective, delta: Complex, W: Complex, M: Complex) -> float:
    """Add Σ Δ_nᴴΔ_n·(Σ shares)/share_n to M. Any positive shares will do, and the point's own are the best.

    Returns their sum.
    """
    n, r = objective.starts.size - 1, W.shape[1]
    rows, scaled = np.zeros((n, r), np.complex128), np.zeros((n, r), np.complex128)
    amplitudes, shares, reached = np.empty(len(W), np.complex128), np.empty(n), 0.0
    for m in range(n):
        for e in range(objective.starts[m], objective.starts[m + 1]):
            add_complex_multiple(flat(rows[m]), 0, delta[e], flat(objective.H[e]), 0, r)
        matvec(W, rows[m], amplitudes)
        least = _LEAST_SHARE * np.sqrt(squared_norm(rows[m])) + TINY_FACTOR
        shares[m] = np.sqrt(squared_norm(amplitudes)) + least
        reached += shares[m]
    for m in range(n):
        add_multiple(flat(scaled[m]), reached / shares[m], flat(rows[m]))
    add_adjoint_product(scaled, rows, M)
    return reached


@kernel
def dual_point(
    objective: Objective,
    across: Complex,
    up: Complex,
    W: Complex,
    signal: Complex,
    slopes: Complex,
    price: float,
) -> DualPoint:
    """From the slopes of the p-norms, and the `price` of the Eves' amplitude in Bob's."""
    P, K, r = len(objective.cuts), objective.radii.size - 1, W.shape[1]
    delta, weights, v = np.empty(len(objective.H), np.complex128), np.empty(P, np.complex128), np.zeros(K)
    bob = 0j
    for e in range(signal.size):
        bob += objective.bob[e] * signal[e]
    turn = times(1.0 / abs(bob), bob.conjugate()) if abs(bob) > TINY_FACTOR else 1.0 + 0j
    size = longest = 0.0
    for e in range(delta.size):
        delta[e] = turn * objective.bob[e]
        size += abs(delta[e])
        longest = max(longest, squared_norm(objective.H[e]))
    for t in range(len(objective.basis)):
        multiplier, total = price * slopes[P + t % K].real, 0.0
        for j in range(objective.edges[t], objective.edges[t + 1]):
            weights[j] = times(multiplier, slopes[j])
            total += abs(weights[j])
        v[t % K] = max(v[t % K], max(multiplier, total) * (1.0 + BOUND_MARGIN))
        size += _subtract_cuts(objective, across, up, t, weights, delta)
    M, axes = np.zeros((r, r), np.complex128), np.zeros((r, r), np.complex128)
    reached = _cauchy_schwarz(objective, delta, W, M)
    c, radius, taken = 0.0, objective.radii[0], objective.margins[0]
    for k in range(K):
        c += v[k] * v[k] if objective.colluding else v[k]
        radius += v[k] * objective.radii[k + 1]
        taken += v[k] * objective.margins[k + 1]
    slope = radius * reached / signal[-1].real
    add_multiple(flat(axes), 1.0, flat(M))
    add_multiple(flat(axes), -slope, flat(objective.gram))
    top = eigh(axes)[-1] if largest_part(axes) < np.inf else np.inf
    c = np.sqrt(c) if objective.colluding else c
    return DualPoint(M, top, axes[-1], slope, reached, c, radius, taken, size * np.sqrt(longest))

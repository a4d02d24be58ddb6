"""The convex relaxation's dual: an upper bound from the slopes at any point, however rough.

Take weights λ on the atoms, which sum in modulus to at most v_k in each term of Eve k. Turn a design so that
Bob's field is real, and let Δ = bob − Σ λ·atom. Then his amplitude is at most

    Σ_n |Δ_n·w|  +  Σ_k v_k·(Eve k's amplitude)  −  (what the errors take)   ≤   α + c·E,

where Δ_n is element n's row of Δ·H, c is the dual norm of v, and α covers every unit w. So the ratio
(1 + b²)/(1 + E²) is at most the top eigenvalue of a 2×2 matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Complex, Real
from ..kernels.search.terrain import BOB_PRICE, PRICE
from ..search.ascent import Ascent

ROUNDING = 1e-11  # relative: far above the error of any sum here, and of the link's coordinates
_TOLERANCE = 1e-17  # nats
_CELLS = 256  # into which the range of ‖H·w‖ is cut
_SLOPES = np.r_[
    1.0, 0.0, 2.0 ** (np.r_[-12:0, 1:13] ** 3 / 400)
]  # times the best at the point; densest there
_EIGENVALUE_WORK = 3e8  # r³ for each slope


class Dual(NamedTuple):
    bound: float  # in bits
    missed: float  # how much of it is owed to `beam`: a sign that the relaxation needs that beam too
    beam: Complex


def _rate(alpha: float, c: float) -> float:
    """log2 of the largest (1 + (α + c·E)²)/(1 + E²)."""
    alpha = max(alpha, 0.0)
    trace = alpha**2 + c**2 - 1
    root = math.hypot(trace, 2 * alpha)
    excess = (trace + root) / 2 if trace >= 0 else 2 * alpha**2 / (root - trace)
    return math.log1p(excess) / math.log(2) * (1 + ROUNDING)


def _most(M: Complex, S: Complex, radius: float, slope: float) -> float:
    """A bound on √(wᴴMw) − radius·√(wᴴSw) for unit w.

    For any γ ≥ 0, wᴴMw ≤ λmax(M − γS) + γ·s², where s² = wᴴSw. That makes the whole convex in s, so on each
    cell of s it is largest at an end.
    """
    slopes = slope * _SLOPES[: max(2, int(_EIGENVALUE_WORK / len(M) ** 3)), None]
    tops = np.linalg.eigvalsh(M - slopes[..., None] * S)[:, -1:]
    tops = np.maximum(tops + ROUNDING * (M.trace().real + slopes * S.trace().real), 0.0)
    least, most = np.linalg.eigvalsh(S)[[0, -1]] + ROUNDING * S.trace().real * np.array([-1, 1])
    s = np.linspace(math.sqrt(max(least, 0.0)), math.sqrt(most), _CELLS)
    values = np.sqrt(tops + slopes * s**2) - radius * s
    return float(np.maximum(values[:, 1:], values[:, :-1]).min(axis=0).max())


def _combination(point: Ascent) -> tuple[Complex, Real, Real]:
    """Δ over the entries, a bound on the moduli that were summed into each, and v."""
    terrain, outline = point.ground.terrain, point.ground.outline
    P, K, E = len(outline.terms), len(terrain.radii) - 1, terrain.reflected
    prices = point.levels[PRICE] / (point.levels[BOB_PRICE] + 1e-100) * point.slopes[P:].real
    weights = point.slopes[:P] * prices[outline.terms % K]
    moduli = np.abs(weights)
    totals = np.bincount(outline.terms, moduli, len(outline.basis)).reshape(-1, K).max(axis=0)
    delta = terrain.bob[:-1] * np.exp(-1j * np.angle(terrain.bob @ point.signal))
    sizes = np.abs(delta)
    delta[:E] -= outline.combination(weights)
    sizes[:E] += (moduli * np.abs(outline.up[:, 0])) @ np.abs(outline.across).max(axis=1)
    if len(delta) > E:
        direct = (weights * outline.coordinates[:, 0]) @ outline.basis[outline.terms, 0, E:-1]
        delta[E:], sizes[E:] = delta[E:] - direct, sizes[E:] + np.abs(direct)
    return delta, sizes, np.maximum(prices, totals) * (1 + ROUNDING)


def dual_bound(point: Ascent) -> Dual:
    """The bound that the slopes of a point prove, after its climb."""
    terrain = point.ground.terrain
    with np.errstate(all="ignore"):
        delta, sizes, v = _combination(point)
        rows = np.add.reduceat(delta[:, None] * terrain.H, terrain.starts[:-1])
        # By Cauchy and Schwarz, (Σ|Δ_n·w|)² ≤ wᴴMw for any positive shares. The point's own are the best.
        shares = np.linalg.norm(rows @ point.W.T, axis=1) + 1e-8 * np.linalg.norm(rows, axis=1) + 1e-100
        reached = shares.sum()
        M = (rows.conj().T * (reached / shares)) @ rows
    if not np.isfinite(M).all():
        return Dual(math.inf, 0.0, point.W[0])
    c = float(np.linalg.norm(v) if terrain.pooled else v.sum())
    radius, length = terrain.radii[0] + v @ terrain.radii[1:], point.signal[-1].real
    slope = radius * reached / length if radius else 0.0
    values, vectors = np.linalg.eigh(M - slope * terrain.gram if radius else M)
    most = _most(M, terrain.gram, radius, slope) if radius else math.sqrt(values[-1])
    taken = terrain.margins[0] + v @ terrain.margins[1:]
    margin = ROUNDING * (
        sizes.sum() * np.linalg.norm(terrain.H, axis=1).max() + most + taken + radius * length
    )
    bound = _rate(most - taken + margin, c)
    return Dual(bound, bound - _rate(reached - radius * length - taken, c), vectors[:, -1])


def proof(point: Ascent) -> Dual:
    """The same after more of the last stage. Δ is a small difference, and needs many digits."""
    return dual_bound(point.climb(point.last._replace(tolerance=_TOLERANCE)))

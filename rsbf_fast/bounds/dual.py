"""The convex relaxation's dual: an upper bound from the slopes at any point, however rough.

Take weights λ on the cuts, which sum in modulus to at most v_k in each term of Eve k. Turn a design so that
Bob's amplitude is real, and let Δ = bob − Σ λ·cut. Then his amplitude is at most

    Σ_n |Δ_n·w|  +  Σ_k v_k·(Eve k's amplitude)  −  (what the errors take)   ≤   α + c·E,

where Δ_n is element n's row of Δ·H, c is the dual norm of v, and α covers every unit w. So the ratio
(1 + b²)/(1 + E²) is at most the top eigenvalue of a 2×2 matrix.
"""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.linalg import TINY_FACTOR
from ..kernels.search.dual import BOUND_MARGIN, dual_point
from ..primitives.arrays import Complex
from ..search.continuation import LocalSearch

_TOLERANCE = 1e-17  # nats: below rounding, so that the last stage runs until its steps cannot be seen
_CELLS = 256  # into which the range of ‖H·w‖ is cut; more tighten the bound by next to nothing
# Multiples of the best slope at the point, and densest near it.
_SLOPES = np.r_[1.0, 0.0, 2.0 ** (np.r_[-12:0, 1:13] ** 3 / 400)]
_EIGENVALUE_WORK = 3e8  # r³ for each slope, in all: about a second


class DualBound(NamedTuple):
    bound: float  # in bits
    beam_gain: float  # how much of it is owed to `beam`: a sign that the relaxation needs that beam too
    beam: Complex


def _rate(alpha: float, c: float) -> float:
    """log2 of the largest (1 + (α + c·E)²)/(1 + E²)."""
    alpha = max(alpha, 0.0)
    trace = alpha**2 + c**2 - 1
    root = math.hypot(trace, 2 * alpha)
    excess = (trace + root) / 2 if trace >= 0 else 2 * alpha**2 / (root - trace)
    return math.log1p(excess) / math.log(2) * (1 + BOUND_MARGIN)


def _largest_amplitude(M: Complex, S: Complex, radius: float, slope: float) -> float:
    """A bound on √(wᴴMw) − radius·√(wᴴSw) for unit w.

    For any γ ≥ 0, wᴴMw ≤ λmax(M − γS) + γ·s², where s² = wᴴSw. That makes the whole convex in s, so on each
    cell of s it is largest at an end.
    """
    slopes = slope * _SLOPES[: max(2, int(_EIGENVALUE_WORK / len(M) ** 3)), None]
    tops = np.linalg.eigvalsh(M - slopes[..., None] * S)[:, -1:]
    tops = np.maximum(tops + BOUND_MARGIN * (M.trace().real + slopes * S.trace().real), 0.0)
    least, most = np.linalg.eigvalsh(S)[[0, -1]] + BOUND_MARGIN * S.trace().real * np.array([-1, 1])
    s = np.linspace(math.sqrt(max(least, 0.0)), math.sqrt(most), _CELLS)
    values = np.sqrt(tops + slopes * s**2) - radius * s
    return float(np.maximum(values[:, 1:], values[:, :-1]).min(axis=0).max())


def dual_bound(point: LocalSearch) -> DualBound:
    """The bound that the slopes of a point prove, after a stage of its search."""
    data, cuts = point.objective.data, point.objective.cuts
    price = point.values.eves_slope / (point.values.bob_slope + TINY_FACTOR)
    dual = dual_point(data, cuts.across, cuts.up, point.W, point.signal, point.slopes, price)
    if dual.top == math.inf:
        return DualBound(math.inf, 0.0, point.W[0])
    most = (
        _largest_amplitude(dual.M, data.gram, dual.radius, dual.slope) if dual.radius else math.sqrt(dual.top)
    )
    lost = dual.radius * point.signal[-1].real + dual.taken
    bound = _rate(most - dual.taken + BOUND_MARGIN * (dual.size + most + lost), dual.c)
    return DualBound(bound, bound - _rate(dual.reached - lost, dual.c), dual.beam)


def accurate_dual_bound(point: LocalSearch) -> DualBound:
    """The same after more of the last stage. Δ is a small difference, and needs many digits."""
    return dual_bound(point.run(point.last_stage._replace(tolerance=_TOLERANCE)))

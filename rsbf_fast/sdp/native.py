"""The native solver: a low-rank factor whose rank grows until the certificate holds.

Each rank is solved by `kernels.sdp.newton`. A stationary point whose Z is not positive semidefinite is
a saddle of the next rank, and Z's most negative direction leads away from it.
"""

import math

import numpy as np

from ..kernels.sdp.certificate import feasible_ratio, principal_axes
from ..kernels.sdp.newton import bob_alone, newton, widen
from .program import Sdp, Solution

_PRECISION = 1e-7  # of the allowed gap: the point, and not only its value, should be repeatable
_STEPS = 400  # for each rank
_UNUSED = 1e-9  # an eigenvalue this small, relative to the largest, is dropped
_LARGEST_HESSIAN = 8192  # rows; 0.5 GB


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve from cold, or from the solution of a nearby SDP."""
    forms, block = sdp
    K, n = len(forms) - 1, sdp.size
    if start is None:
        (factor, y), weights = bob_alone(forms, block), np.full(K, 1 / K)
    else:
        factor, weights, y = start.factor.copy(), start.weights.copy(), start.y.copy()
    gap = sdp.allowed_gap()
    attempts = []
    for _ in range(math.isqrt(n + K) + 4):  # some optimum has a rank of at most √(n + K)
        ratio = newton(forms, block, factor, weights, y, gap * _PRECISION, _STEPS)
        rank, factor = len(factor), principal_axes(factor, _UNUSED)
        if len(factor) < rank:  # what was dropped leaves it just off the feasible set
            ratio = feasible_ratio(forms, block, factor)
        bound = sdp.prove(weights, y, ratio, gap, gap)
        if bound < math.inf:
            return Solution(factor, weights, y, ratio, bound, certified=True)
        attempts.append(Solution(factor, weights.copy(), y.copy(), ratio, bound, certified=False))
        if (2 * len(factor) + 2) * n - n // block > _LARGEST_HESSIAN:
            break
        factor = widen(forms, block, factor, weights, y, ratio)
    best = max(attempts, key=lambda attempt: attempt.ratio)
    return sdp.best_of(best._replace(bound=sdp.prove(best.weights, best.y, best.ratio, 256 * gap, 1e6)))

"""The native solver: a low-rank factor whose rank grows until the certificate holds.

Each rank is solved by `kernels.newton`. A stationary point whose Z is not positive semidefinite is
a saddle of the next rank, and Z's most negative direction leads away from it.
"""

import math

import numpy as np

from ..kernels.certificate import principal_axes
from ..kernels.jit import Complex
from ..kernels.newton import newton, widen
from .problem import Sdp, Solution

_PRECISION = 1e-7  # of the allowed gap: the point, and not only its value, should be repeatable
_STEPS = 400  # for each rank
_UNUSED = 1e-9  # an eigenvalue this small, relative to the largest, is dropped
_LARGEST_HESSIAN = 8192  # rows; 0.5 GB


def _match_bob(sdp: Sdp) -> Complex:
    """A's largest column: the best point for Bob alone if A has rank one."""
    A = sdp.forms[0]
    return A[None, :, A.diagonal().real.argmax()].copy()


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve from cold, or from the solution of a nearby SDP."""
    forms, block = sdp
    K, n = len(forms) - 1, sdp.size
    if start is None:
        factor, weights = _match_bob(sdp), np.full(K, 1 / K)
    else:
        factor, weights = start.factor.copy(), start.weights.copy()
    gap = sdp.allowed_gap()
    attempts = []
    for _ in range(math.isqrt(n + K) + 4):  # some optimum has a rank of at most √(n + K)
        ratio, y, _ = newton(forms, block, factor, weights, gap * _PRECISION, _STEPS)
        bound = sdp.prove(weights, y, ratio, gap, gap)
        factor = principal_axes(factor, _UNUSED)
        if bound < math.inf:
            return Solution(factor, weights, ratio, bound, certified=True)
        attempts.append((Solution(factor, weights.copy(), ratio, bound, certified=False), y))
        if (2 * len(factor) + 2) * n > _LARGEST_HESSIAN + n // block:
            break
        factor = widen(forms, block, factor, weights, y, ratio)
    best, y = max(attempts, key=lambda attempt: attempt[0].ratio)
    return sdp.best_of(best._replace(bound=sdp.prove(best.weights, y, best.ratio, 256 * gap, 1e6)))

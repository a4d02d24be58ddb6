"""The one SDP that both solvers solve, and the test that judges their answers."""

import enum
import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Complex, Real
from ..kernels.sdp import certificate
from ..model.rates import tolerance_scale

TOLERANCE_BITS = 1e-4
_SMALLEST_GAP = 1e-12  # relative; doubles cannot show less


class SdpStatus(enum.StrEnum):
    OPTIMAL = "optimal"  # the gap is proven to be within the tolerance
    INACCURATE = "inaccurate"  # the point is feasible and the bound true, but they are further apart


class Solution(NamedTuple):
    """A feasible point X = Σ v vᴴ over the rows of `factor`, with ratio ≤ the optimum ≤ bound."""

    factor: Complex
    weights: Real  # the dual's λ (K,)
    y: Real  # and its y
    ratio: float
    bound: float
    certified: bool
    fell_back: bool = False  # whether the native solver handed over to PICOS


class Sdp(NamedTuple):
    """The data of `kernels.sdp.certificate`: Hermitian forms (1 + K, n, n), already divided by the noise."""

    forms: Complex
    block: int  # 1 for phases, n for the beam

    @property
    def size(self) -> int:
        return self.forms.shape[1]

    def allowed_gap(self) -> float:
        """The largest certified bound/ratio − 1: 1e-4 bit, less if Bob cannot reach 1 bit."""
        scale = tolerance_scale(certificate.peak_gain(self.forms[0], self.block))
        return max(TOLERANCE_BITS * math.log(2) * scale, _SMALLEST_GAP)

    def prove(self, weights: Real, y: Real, ratio: float, gap: float, reach: float) -> float:
        """The bound that a dual point proves, tried from ratio·(1 + gap/256) up to ratio·(1 + reach)."""
        return certificate.proven_bound(self.forms, self.block, weights, y, ratio, gap / 256, reach)

    def best_of(self, *solutions: Solution) -> Solution:
        """The best point and the best bound of several attempts, judged together."""
        best = max(solutions, key=lambda solution: solution.ratio)
        unopposed = (1 + certificate.peak_gain(self.forms[0], self.block)) * (1 + _SMALLEST_GAP / 4)
        bound = max(best.ratio, min(unopposed, *(solution.bound for solution in solutions)))
        return best._replace(bound=bound, certified=bound <= best.ratio * (1 + self.allowed_gap()))


def spectral_factor(X: Complex) -> Complex:
    """A factor of the positive semidefinite part of X."""
    values, vectors = np.linalg.eigh(X)
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))).T, np.complex128)

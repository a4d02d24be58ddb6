"""The SDP on spheres of `kernels.sdp.program`, which the native solver and PICOS solve."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...kernels.alternation.solvers import paper_accuracy, trivial_bound
from ...kernels.sdp.certificate import proven_bound
from ...kernels.sdp.program import (
    CONSTRAINTS,
    Accuracy,
    Dual,
    Forms,
    Functions,
    SphereProgram,
    allowed_gap,
    project,
)
from ...kernels.sdp.staircase import StaircaseEnd
from ...primitives.arrays import Complex, Real
from . import Attempt

VIOLATION = 1e-9  # of a constraint's own scale: the most by which a certified point may miss it
_WORTH_OF_A_MISS = 1 / 4  # of the allowed gap: the most by which such a miss may raise the value
_NEAREST, _FARTHEST = 1 / 256, 1e11  # times the allowed gap: the range in which a bound is sought
_FOR_A_SIGN = Accuracy(1e-3, VIOLATION, 1e-3, 1 / 16)  # where only the optimum's sign matters


class SdpSolution(NamedTuple):
    """A point X = Σ v·vᴴ over the rows of `factor`. If it is feasible, ratio ≤ the optimum ≤ bound."""

    factor: Complex  # with the slack, if any, as its last row
    dual: Dual
    ratio: float = -math.inf
    bound: float = math.inf
    certified: bool = False  # whether a solver may stop here
    violation: float = 0.0  # 0 where the constraints count as met
    attempts: tuple[Attempt, ...] = ()


class Sdp(NamedTuple):
    """A `SphereProgram`, and how closely it must be solved."""

    program: SphereProgram
    accuracy: Accuracy
    trivial_bound: float = math.inf
    of_powers: bool = False  # whether it is the paper's: (1 + Bob's power) / max_k (1 + Eve k's)
    tolerances: Real | None = None  # by how much each constraint may be missed, if by less than VIOLATION

    @property
    def size(self) -> int:
        return self.program.forms.rows.shape[1]

    @property
    def constraints(self) -> Real:
        """Their rows of the table. The first is the constant 0."""
        return self.program.functions.table[self.program.functions.groups[CONSTRAINTS] :]

    def matrices(self) -> Complex:
        """The forms (J, n, n), for those who need them whole."""
        rows, signs, edges, _ = self.program.forms
        parts = zip(np.split(rows, edges[1:-1]), np.split(signs, edges[1:-1]), strict=True)
        return np.array([(own.conj().T * sign) @ own for own, sign in parts])

    def with_bound(self, solution: SdpSolution, bound: float) -> SdpSolution:
        bound = min(bound, self.trivial_bound)
        factor, dual, ratio, _, _, violation, attempts = solution
        if violation or not math.isfinite(ratio):
            return SdpSolution(factor, dual, ratio, bound, False, violation, attempts)
        certified = bound <= ratio + allowed_gap(self.accuracy, ratio)
        return SdpSolution(factor, dual, ratio, max(ratio, bound), certified, violation, attempts)

    def solution(self, answer: StaircaseEnd, dual: Dual) -> SdpSolution:
        """What a kernel's answer is worth. A miss counts as none if it is small and buys next to nothing."""
        V, (numerator, denominator, violation), bound, _ = answer
        if not (denominator > 0 and numerator > -math.inf):
            unbounded = denominator <= 0 < numerator - self.program.penalty * violation
            return SdpSolution(V, dual, math.inf if unbounded else -math.inf, violation=violation)
        ratio = numerator / denominator
        if 0 < violation <= VIOLATION and self._within_tolerances(V, violation):
            price = self.program.penalty * dual.weights[1 - len(self.constraints) :].sum()
            violation *= (
                price * violation > _WORTH_OF_A_MISS * allowed_gap(self.accuracy, ratio) * denominator
            )
        return self.with_bound(SdpSolution(V, dual, ratio, violation=violation), bound)

    def _within_tolerances(self, V: Complex, violation: float) -> bool:
        if self.tolerances is None or violation <= self.tolerances.min():
            return True
        return bool((self.constraints @ project(self.program, V)[0] >= -self.tolerances).all())

    def solution_at(self, V: Complex, dual: Dual) -> SdpSolution:
        """Any factor, projected in place, with whatever bound a dual point proves, however loose."""
        traces, extremes = project(self.program, V)
        found = self.solution(StaircaseEnd(V, extremes, math.inf, 0), dual)
        if not math.isfinite(found.ratio):
            return found
        gap = allowed_gap(self.accuracy, found.ratio)
        bound = proven_bound(self.program, dual, traces, found.ratio, gap * _NEAREST, gap * _FARTHEST)
        return self.with_bound(found, bound)

    def best_of(self, *solutions: SdpSolution) -> SdpSolution:
        """The best point of several, with their best bound."""
        best = max(solutions, key=lambda own: (own.ratio > -math.inf, -own.violation, own.ratio))
        return self.with_bound(best, min(solution.bound for solution in solutions))

    def least_of(self, rows: Real) -> "Sdp":
        """The SDP that only maximises the least of other functions. The last form must be the constant 1."""
        offsets = self.program.functions.offsets
        table = np.vstack([rows, np.eye(len(offsets))[-1]])
        functions = Functions(offsets, table, 0 * table, np.cumsum([0, len(rows), 1, 0]))
        return Sdp(self.program._replace(functions=functions), _FOR_A_SIGN)


@functools.cache
def functions_of_powers(K: int) -> Functions:
    """(1 + Bob's power) over the largest (1 + the power) of K Eves."""
    groups = np.array([0, 1, 1 + K, 1 + K], np.int64)
    return Functions(np.ones(1 + K), np.eye(1 + K), np.zeros((1 + K, 1 + K)), groups)


def of_powers(forms: Forms, block: int, peak: float) -> Sdp:
    """P1.7, P2.4 or P2.6, from Bob's form and the Eves', over the noise. `peak` bounds Bob's power."""
    program = SphereProgram(forms, functions_of_powers(len(forms.errors) - 1), block, 0, 0.0, 0)
    return Sdp(program, paper_accuracy(peak), trivial_bound(peak), True)


def spectral_factor(X: Complex) -> Complex:
    """A factor of the positive semidefinite part of X."""
    values, vectors = np.linalg.eigh(X)
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))).T, np.complex128)

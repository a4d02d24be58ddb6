"""The one SDP that every solver solves, and the test that judges their answers."""

import enum
import functools
import math
from typing import NamedTuple

import numpy as np

from ..kernels.alternation.solvers import ceiling, paper_accuracy
from ..kernels.jit import Complex, Real
from ..kernels.sdp.certificate import proven_bound
from ..kernels.sdp.program import CONSTRAINTS, Accuracy, Dual, Forms, Pieces, Program, allowed_gap, project
from ..kernels.sdp.staircase import Answer

VIOLATION = 1e-9  # of a constraint's own scale: the most by which a certified point may miss it
_WORTH_OF_A_MISS = 1 / 4  # of the allowed gap: the most by which such a miss may raise the value
_NEAREST, _FARTHEST = 1 / 256, 1e11  # times the allowed gap: the range in which a bound is sought
_AT_ITS_LEVEL = 1e-6  # of the allowed gap: the first try above the level that a dual point was made for
_FOR_A_SIGN = Accuracy(1e-3, VIOLATION, 1e-3, 1 / 16)  # where only the optimum's sign matters


class SdpStatus(enum.StrEnum):
    OPTIMAL = "optimal"  # the gap is proven to be within the tolerance
    INACCURATE = "inaccurate"  # the bound is true, but further from the point's value
    INFEASIBLE = "infeasible"  # it is proven that no point meets the constraints


class Solution(NamedTuple):
    """A point X = Σ v vᴴ over the rows of `factor`. If it is feasible, ratio ≤ the optimum ≤ bound."""

    factor: Complex  # with the slack, if any, as its last row
    dual: Dual
    ratio: float
    bound: float
    certified: bool
    violation: float = 0.0  # 0 where the constraints count as met
    fell_back: bool = False  # whether the native solver handed over to PICOS


class Sdp(NamedTuple):
    """A `Program`, and how closely it must be solved."""

    program: Program
    accuracy: Accuracy
    ceiling: float = math.inf  # a bound that needs no proof
    of_powers: bool = False  # whether it is the paper's: (1 + Bob's power) / max_k (1 + Eve k's)
    tolerances: Real | None = None  # by how much each constraint may be missed, if by less than VIOLATION

    @property
    def size(self) -> int:
        return self.program.forms.rows.shape[1]

    @property
    def block(self) -> int:
        return self.program.block

    def matrices(self) -> Complex:
        """The forms (J, n, n), for solvers that need them whole."""
        rows, signs, edges, _ = self.program.forms
        parts = zip(np.split(rows, edges[1:-1]), np.split(signs, edges[1:-1]), strict=True)
        return np.array([(own.conj().T * sign) @ own for own, sign in parts])

    def solution(self, answer: Answer, dual: Dual) -> Solution:
        """The verdict on a point, beside a proven bound."""
        V, (numerator, denominator, violation), bound = answer
        if not (denominator > 0 and numerator > -math.inf):
            unbounded = denominator <= 0 < numerator - self.program.penalty * violation
            return Solution(V, dual, math.inf if unbounded else -math.inf, math.inf, False, violation)
        ratio = numerator / denominator
        gap = allowed_gap(self.accuracy, ratio)
        if 0 < violation <= VIOLATION and self._within_tolerances(V, violation):
            price = self.program.penalty * dual.weights[self.program.pieces.groups[CONSTRAINTS] + 1 :].sum()
            violation *= price * violation > _WORTH_OF_A_MISS * gap * denominator
        return Solution(V, dual, ratio, bound, not violation and bound <= ratio + gap, violation)

    def _within_tolerances(self, V: Complex, violation: float) -> bool:
        if self.tolerances is None or violation <= self.tolerances.min():
            return True
        return bool((self.pieces(CONSTRAINTS) @ project(self.program, V)[0] >= -self.tolerances).all())

    def judge(
        self, V: Complex, dual: Dual, tangents: Real | None = None, level: float = math.nan
    ) -> Solution:
        """Any factor, projected in place, with whatever bound a dual point proves, however loose.

        `level` is the bound that the dual point was made for, if that is known.
        """
        traces, extremes = project(self.program, V)
        found = self.solution(Answer(V, extremes, math.inf), dual)
        if not math.isfinite(found.ratio):
            return found
        gap, traces = allowed_gap(self.accuracy, found.ratio), traces if tangents is None else tangents
        bound = proven_bound(self.program, dual, traces, found.ratio, gap * _NEAREST, gap * _FARTHEST)
        if level < bound:
            bound = min(bound, proven_bound(self.program, dual, traces, level, gap * _AT_ITS_LEVEL, gap))
        return self.solution(Answer(V, extremes, bound), dual)

    def best_of(self, *solutions: Solution) -> Solution:
        """The best point and the best bound of several attempts, judged together."""
        best = max(
            solutions, key=lambda solution: (solution.ratio > -math.inf, -solution.violation, solution.ratio)
        )
        bound = min(self.ceiling, *(solution.bound for solution in solutions))
        if best.violation or not math.isfinite(best.ratio):
            return best._replace(bound=bound, certified=False)
        certified = bound <= best.ratio + allowed_gap(self.accuracy, best.ratio)
        return best._replace(bound=max(best.ratio, bound), certified=certified)

    def pieces(self, group: int) -> Real:
        """The rows of the table for one group."""
        table, groups = self.program.pieces.table, self.program.pieces.groups
        return table[groups[group] : groups[group + 1]]

    def least_of(self, numerators: Real, constrained: bool = True, logs: Real | None = None) -> "Sdp":
        """The SDP that maximises the least of other pieces, with those logarithms in the first ones.

        The last form must be the constant 1.
        """
        one, constraints = np.eye(numerators.shape[1])[-1:], self.pieces(CONSTRAINTS)
        groups = numerators, one, constraints if constrained else constraints[:0]
        table, edges = np.vstack(groups), np.cumsum([0, *map(len, groups)], dtype=np.int64)
        pieces = Pieces(self.program.pieces.offsets, table, 0 * table, edges)
        if logs is not None:
            pieces.logs[: len(logs)] = logs
        return Sdp(self.program._replace(pieces=pieces), _FOR_A_SIGN)

    def feasibility(self) -> "Sdp":
        """The SDP whose optimum is negative exactly if the constraints cannot all be met."""
        return self.least_of(self.pieces(CONSTRAINTS)[1:], constrained=False)


@functools.cache
def pieces_of_powers(K: int) -> Pieces:
    """(1 + Bob's power) over the largest (1 + the power) of K Eves."""
    return Pieces(
        np.ones(1 + K), np.eye(1 + K), np.zeros((1 + K, 1 + K)), np.array([0, 1, 1 + K, 1 + K], np.int64)
    )


def of_powers(forms: Forms, block: int, peak: float) -> Sdp:
    """P1.7, P2.4 or P2.6, from Bob's form and the Eves', over the noise. `peak` bounds Bob's power."""
    program = Program(forms, pieces_of_powers(len(forms.errors) - 1), block, 0, 0.0, 0)
    return Sdp(program, paper_accuracy(peak), ceiling(peak), True)


def spectral_factor(X: Complex) -> Complex:
    """A factor of the positive semidefinite part of X."""
    values, vectors = np.linalg.eigh(X)
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))).T, np.complex128)

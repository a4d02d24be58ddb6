"""The one SDP that every solver solves, and the test that judges their answers."""

import enum
import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Complex, Integer, Real
from ..kernels.sdp.certificate import proven_bound
from ..kernels.sdp.program import CONSTRAINTS, Aim, Program, allowed_gap, feasible_state
from ..model.rates import tolerance_scale

TOLERANCE_BITS = 1e-4
VIOLATION = 1e-9  # of a constraint's own scale: the most by which a certified point may miss it
_FAR = 1e11  # times the allowed gap: how far a loose bound is sought
_REPEATABLE = 1e-7  # of the gap: Algorithm 1 amplifies errors in the point, and not only in its value
_SMALLEST_GAP = 1e-12  # relative; doubles cannot show less


class SdpStatus(enum.StrEnum):
    OPTIMAL = "optimal"  # the gap is proven to be within the tolerance
    INACCURATE = "inaccurate"  # the bound is true, but further from the point's value
    INFEASIBLE = "infeasible"  # it is proven that no point meets the constraints


class Solution(NamedTuple):
    """A point X = Σ v vᴴ over the rows of `factor`. If it is feasible, ratio ≤ the optimum ≤ bound."""

    factor: Complex  # with the slack, if any, as its last row
    weights: Real  # the dual's, one for each piece
    y: Real
    ratio: float
    bound: float
    certified: bool
    violation: float = 0.0  # 0 where the constraints count as met
    fell_back: bool = False  # whether the native solver handed over to PICOS


class Sdp(NamedTuple):
    """A `Program`, and how closely it must be solved."""

    program: Program
    aim: Aim
    ceiling: float = math.inf  # a bound that needs no proof
    of_powers: bool = False  # whether it is the paper's: (1 + Bob's power) / max_k (1 + Eve k's)

    @property
    def size(self) -> int:
        return self.program.rows.shape[1]

    @property
    def block(self) -> int:
        return self.program.block

    def matrices(self) -> Complex:
        """The forms (J, n, n), for solvers that need them whole."""
        rows, signs, edges = self.program[:3]
        parts = zip(np.split(rows, edges[1:-1]), np.split(signs, edges[1:-1]), strict=True)
        return np.array([(own.conj().T * sign) @ own for own, sign in parts])

    def solution(self, V: Complex, weights: Real, y: Real, extremes: Real, bound: float) -> Solution:
        """The verdict on a point with those extremes, beside a proven bound."""
        numerator, denominator, violation = extremes.tolist()
        if not (denominator > 0 and numerator > -math.inf):
            unbounded = denominator <= 0 < numerator - self.program.penalty * violation
            return Solution(V, weights, y, math.inf if unbounded else -math.inf, math.inf, False, violation)
        ratio = numerator / denominator
        gap = allowed_gap(self.aim, ratio)
        if 0 < violation <= VIOLATION:  # so small a miss must not be worth much either
            price = self.program.penalty * weights[self.program.groups[CONSTRAINTS] + 1 :].sum()
            violation *= price * violation > gap * denominator / 4
        return Solution(V, weights, y, ratio, bound, not violation and bound <= ratio + gap, violation)

    def judge(
        self, V: Complex, weights: Real, y: Real, tangents: Real | None = None, level: float = math.nan
    ) -> Solution:
        """Any factor, projected in place, with whatever bound a dual point proves, however loose.

        `level` is the bound that the dual point was made for, if that is known.
        """
        state = feasible_state(self.program, V)
        found = self.solution(V, weights, y, state.extremes, math.inf)
        if not math.isfinite(found.ratio):
            return found
        gap, traces = allowed_gap(self.aim, found.ratio), state.traces if tangents is None else tangents
        bound = proven_bound(self.program, weights, traces, y, found.ratio, gap / 256, gap * _FAR)
        if level < bound:
            bound = min(bound, proven_bound(self.program, weights, traces, y, level, gap * 1e-6, gap))
        return self.solution(V, weights, y, state.extremes, bound)

    def best_of(self, *solutions: Solution) -> Solution:
        """The best point and the best bound of several attempts, judged together."""
        best = max(
            solutions, key=lambda solution: (solution.ratio > -math.inf, -solution.violation, solution.ratio)
        )
        bound = min(self.ceiling, *(solution.bound for solution in solutions))
        if best.violation or not math.isfinite(best.ratio):
            return best._replace(bound=bound, certified=False)
        return best._replace(
            bound=max(best.ratio, bound), certified=bound <= best.ratio + allowed_gap(self.aim, best.ratio)
        )

    def least_of(self, table: Real) -> "Sdp":
        """The SDP that maximises the least of other linear pieces, under the same constraints."""
        program = self.program
        return with_pieces(
            self, table, np.eye(table.shape[1])[-1:], program.table[program.groups[CONSTRAINTS] :]
        )

    def feasibility(self) -> "Sdp":
        """The SDP whose optimum is negative exactly if the constraints cannot all be met."""
        table = self.program.table
        constraints = table[self.program.groups[CONSTRAINTS] + 1 :]
        return with_pieces(self, constraints, np.eye(table.shape[1])[-1:], table[:0])

    def pieces(self, group: int) -> Real:
        return self.program.table[self.program.groups[group] : self.program.groups[group + 1]]


def with_pieces(sdp: Sdp, *groups: Real) -> Sdp:
    """Other numerators, denominators and constraints on the same forms, whose last is the constant 1."""
    table = np.vstack(groups)
    edges = np.cumsum([0, *map(len, groups)], dtype=np.int64)
    return Sdp(
        sdp.program._replace(table=table, logs=0 * table, groups=edges), Aim(1e-3, VIOLATION, 1e-3, 1 / 16)
    )


@functools.cache
def _pieces_of_powers(K: int) -> tuple[Real, Real, Real, Integer]:
    return np.ones(1 + K), np.eye(1 + K), np.zeros((1 + K, 1 + K)), np.array([0, 1, 1 + K, 1 + K], np.int64)


def of_powers(forms: tuple[Any, ...], block: int, peak: float) -> Sdp:
    """P1.7, P2.4 or P2.6, from the rows, signs, edges and errors of Bob's form and the Eves', over the noise.

    `peak` is at least Bob's largest power. The gap is 1e-4 bit, or less if he cannot reach 1 bit.
    """
    program = Program(*forms, *_pieces_of_powers(len(forms[3]) - 1), block, 0, 0.0)  # type: ignore[call-arg]
    gap = max(TOLERANCE_BITS * math.log(2) * tolerance_scale(peak), _SMALLEST_GAP)
    return Sdp(program, Aim(gap, 0.0, _REPEATABLE, 1 / 256), (1 + peak) * (1 + _SMALLEST_GAP / 4), True)


def peak_gain(diagonal: Real, block: int) -> float:
    """An upper bound on tr AX for A ⪰ 0 with that diagonal, attained when A has rank one."""
    return float(np.sqrt(diagonal).sum() ** 2 if block == 1 else diagonal.sum())


def spectral_factor(X: Complex) -> Complex:
    """A factor of the positive semidefinite part of X."""
    values, vectors = np.linalg.eigh(X)
    return np.ascontiguousarray((vectors * np.sqrt(np.maximum(values, 0))).T, np.complex128)

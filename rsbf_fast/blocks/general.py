"""The route of any convex block: lowered, scaled, compressed, solved, and judged until an answer passes."""

import math
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from ..conic.choice import solutions, solvers_for
from ..conic.duality import Duality
from ..conic.presolve.compression import compressed
from ..conic.presolve.scaling import Scaled, balanced
from ..conic.program import Program, Reduced, Solution, StopReason
from ..conic.retries import Unsettled, retry
from ..kernels.linalg import EPS, TINY
from ..optimize.verdict import RELATIVE_GAP
from ..primitives.arrays import Real
from ..primitives.lazy import cached_property
from .answer import BlockAnswer, Stages
from .evaluation import Valuation
from .judge import MISS, ROUGH, Judge
from .lower import Lowered

_AIM = 0.02  # of what is allowed. A point is only as good as the root of the gap, so we go on to this
_ZERO = 1e-10  # of the objective's natural size: the gap within which an optimum is taken for 0
_CANCELLED = 1e-12  # of the objective's terms: likewise, where they cancel
_DUAL_MISS = 1e-5  # the backward error of dual values
_FAR, _NEAR = 1e8, 1e3  # times x's scale: how far a certificate must hold, or if it is exact but for rounding
_EXACT = 1e-9  # that backward error
_RUN_OFF = 1e6  # times x's scale: from here, the share of its terms that a point may miss by would matter


class _Rung(NamedTuple):
    scale_by: str  # the "arrays" or the "entries" of the data, or the last "answer"
    opinion: int = 0  # which of the solvers that suit the program
    compresses: bool = True


_LADDER = (
    _Rung("arrays"),
    _Rung("answer"),
    _Rung("entries", compresses=False),
    _Rung("arrays", opinion=1),
    _Rung("answer", opinion=1),
)


def _grade(error: float, allowed: float) -> float:
    """At most 1 if it is allowed, and at most 2 if it is only ROUGH."""
    if not error <= ROUGH:
        return math.inf
    return error / allowed if error <= allowed else 1 + error / ROUGH


class _VerdictSearch:
    """Keeps the answer with the best grade, of any verdict."""

    def __init__(self, lowered: Lowered, program: Program, judge: Judge, stages: Stages) -> None:
        self.lowered, self.program, self.judge, self.stages = lowered, program, judge, stages
        self.best, self.grade, self.iterations = BlockAnswer(cp.SOLVER_ERROR, "", 0), math.inf, 0
        self._unrefutable = self.best, self.grade  # the best that is no certificate
        self._radius = 0.0  # the largest of any certificate
        self.is_feasible = False  # whether any point has passed
        self._start: BlockAnswer | None = None  # of the same block without its objective
        self._seeks_optimum = program is lowered.program and program.c.any()

    def run(self) -> BlockAnswer:
        count = len(self.program.c)
        retry(self._attempt, _LADDER, np.ones(count), lambda: math.inf)
        if 1 < self.grade <= 2:
            self.best.status += "_inaccurate"
        self.best.iterations = self.iterations
        return self.best

    @cached_property
    def _by_arrays(self) -> Scaled:
        return balanced(self.program, self.lowered.arrays)

    @cached_property
    def _by_entries(self) -> Scaled:
        return balanced(self.program, np.arange(len(self.program.c), dtype=np.int64))

    def _attempt(self, settings: _Rung, scale: Real) -> Unsettled | None:
        with self.stages("presolve"):
            if settings.scale_by == "answer":
                scaled = balanced(self.program, self.lowered.arrays, scale)
            else:
                scaled = self._by_arrays if settings.scale_by == "arrays" else self._by_entries
            reduced = compressed(scaled.program) if settings.compresses else Reduced(scaled.program)
            solvers, duality = solvers_for(reduced.program), Duality(scaled.program)
        if settings.opinion >= len(solvers):
            return Unsettled(StopReason.FAILED, scale, None)
        self.stages.say(
            f"{solvers[settings.opinion]}, scaled by the {settings.scale_by}: {_sizes(reduced.program)}"
        )
        with self.stages("solve"):
            for found in solutions(
                solvers[settings.opinion],
                reduced.program,
                self.stages.show_progress if self.stages.verbose else None,
            ):
                with self.stages("check"):
                    if self._is_final(reduced.invert(found), scaled, duality):
                        break
        self.iterations += found.iterations
        is_doubtful = self.grade > 1 or self._radius < _FAR
        if self.best.status == cp.INFEASIBLE and is_doubtful and self._seeks_optimum:
            self._seek_any_point()
        if self.grade <= 1:
            return None
        has_point = found.tau and np.isfinite(found.x).all()
        return Unsettled(
            found.stop_reason, scaled.columns, np.abs(found.x) * scaled.columns if has_point else None
        )

    def _offer(self, answer: BlockAnswer, grade: float) -> None:
        if grade < self.grade:
            self.best, self.grade = answer, grade
            if answer.status != cp.INFEASIBLE:
                self._unrefutable = answer, grade

    def _note_feasible(self) -> None:
        """A point that passes refutes any certificate."""
        self.is_feasible = True
        self.best, self.grade = self._unrefutable

    def _seek_any_point(self) -> BlockAnswer:
        if self._start is None:
            search = _VerdictSearch(
                self.lowered, self.program._replace(c=0 * self.program.c), self.judge, self.stages
            )
            self._start = search.run()
            if search.is_feasible:
                self._note_feasible()
            elif self._start.status == cp.INFEASIBLE:
                self._offer(self._start, 0.0)
        return self._start

    def _is_final(self, found: Solution, scaled: Scaled, duality: Duality) -> bool:
        if not (np.isfinite(found.x).all() and np.isfinite(found.z).all()):
            return False
        if found.tau and self._as_optimum(found, scaled, duality):
            return True
        if found.stop_reason not in (StopReason.CONVERGED, StopReason.UNBOUNDED) and not self.is_feasible:
            self._as_certificate(found, scaled, duality)
        if (
            found.stop_reason not in (StopReason.CONVERGED, StopReason.INFEASIBLE)
            and self._seeks_optimum
            and self.grade > 1
        ):
            self._as_ray(found, scaled, duality)
        return self.grade <= _AIM and not self.best.has_point

    def _least_part(self, scaled: Scaled, x: Real | float = 1.0) -> float:
        """The size of the objective's term on its least array, with no unknown below its scale."""
        parts = np.zeros(self.lowered.arrays[-1] + 1)
        np.maximum.at(parts, self.lowered.arrays, np.abs(scaled.program.c) * np.maximum(np.abs(x), 1.0))
        return float(parts[parts > 0].min())

    def _relative(self, gap: float, found: Solution, scaled: Scaled, duality: Duality) -> float:
        """Beside the optimum with or without its constant, whichever is less; near 0, beside its size."""
        c = scaled.program.c
        cost = float(c @ found.x)
        size = min(abs(cost), abs(cost + self.lowered.constant / scaled.unit))
        terms = float(np.abs(c) @ np.abs(found.x))
        if size <= 2 * gap + _CANCELLED * terms and gap <= ROUGH / RELATIVE_GAP * _ZERO * max(terms, 1.0):
            by_entries = self._by_entries
            natural = min(
                self._least_part(scaled), self._least_part(by_entries) * by_entries.unit / scaled.unit
            )
            size = _ZERO / RELATIVE_GAP * max(min(natural, duality.active_constants(found.z)), terms)
        return gap / (size + TINY)

    def _as_optimum(self, found: Solution, scaled: Scaled, duality: Duality) -> bool:
        """Returns whether it is as good as we aim for."""
        c, _, b, _ = scaled.program
        gap = error = dual_error = 0.0
        if self._seeks_optimum:
            bound, doubt = float(-b @ found.z), float(duality.residual(found.z, 1.0) @ np.abs(found.x))
            gap = abs(float(c @ found.x) - bound) + doubt
            error = self._relative(gap, found, scaled, duality) / RELATIVE_GAP
            if error > _AIM and found.stop_reason is StopReason.CONVERGED and error > self.grade / 2:
                return False
            dual_error = _grade(duality.backward_error(found.z, 1.0), _DUAL_MISS)
        for x in (
            duality.candidates(found.x) if max(error * RELATIVE_GAP / ROUGH, dual_error / 2) <= 1 else ()
        ):
            values = self.lowered.values(x * scaled.columns)
            point = Valuation(values)
            is_far = bool((np.abs(x) * scaled.columns > _RUN_OFF * self._by_arrays.columns).any())
            share = self.judge.miss(point, min(ROUGH * max(self.grade - 1, MISS / ROUGH), ROUGH), is_far)
            miss = _grade(share, MISS)
            if miss <= _AIM:
                self._note_feasible()
            if self._seeks_optimum and miss < math.inf:
                cost = self.judge.cost(point)
                rounding = 4 * EPS * (abs(cost) + abs(self.lowered.constant))
                own_gap = (
                    abs(cost - self.lowered.constant - scaled.unit * bound) - rounding
                ) / scaled.unit + doubt
                error = self._relative(max(gap, own_gap), found, scaled, duality) / RELATIVE_GAP
            grade = max(_grade(error * RELATIVE_GAP, RELATIVE_GAP), miss, dual_error * (dual_error > 1))
            if grade < self.grade:
                duals = self.lowered.duals(scaled.invert(found).z * self._seeks_optimum)
                self._offer(
                    BlockAnswer(
                        cp.OPTIMAL,
                        found.solver,
                        0,
                        values,
                        duals,
                        gap * scaled.unit,
                        error * RELATIVE_GAP,
                        share,
                    ),
                    grade,
                )
            if miss <= _AIM:
                break
        return self.grade <= _AIM and (not gap or gap <= MISS * self._least_part(scaled, found.x))

    def _as_certificate(self, found: Solution, scaled: Scaled, duality: Duality) -> None:
        """As in CVX, its dual values have bᵀz = −1."""
        radius = duality.radius(found.z)
        self._radius = max(self._radius, radius)
        if radius > 1:
            error = duality.backward_error(found.z, 0.0)
            shortfall = min(max(_FAR / radius, error / MISS), max(_NEAR / radius, error / _EXACT))
            if shortfall * MISS <= ROUGH:  # an array's one scale may be far too small for one of its entries
                widening = self._by_entries.columns / scaled.columns
                shortfall = max(shortfall, _NEAR / duality.radius(found.z, widening))
            z = scaled.invert(found).z
            answer = BlockAnswer(
                cp.INFEASIBLE, found.solver, 0, duals=self.lowered.duals(z / -(self.program.b @ z))
            )
            self._offer(answer, _grade(shortfall * MISS, MISS))

    def _as_ray(self, found: Solution, scaled: Scaled, duality: Duality) -> None:
        """From a feasible point, which another search finds. As in CVX, it lowers the cost by 1."""
        c = scaled.program.c
        if found.tau and np.abs(found.x).max() < _NEAR:
            return
        if (start := self._seek_any_point()).status != cp.OPTIMAL:
            return
        for x in duality.candidates(found.x / np.abs(found.x).max(), 0.0):
            if self.judge.is_ray(start.values, self.lowered.values(x * scaled.columns)):
                values = self.lowered.values(x * scaled.columns / (scaled.unit * max(abs(float(c @ x)), EPS)))
                return self._offer(BlockAnswer(cp.UNBOUNDED, found.solver, 0, values), 0.0)


def _sizes(program: Program) -> str:
    order = max((cone.order for cone in program.cones), default=0)
    return f"{len(program.c)} unknowns, {len(program.b)} rows" + (
        f", matrices of order {order}" if order else ""
    )


@np.errstate(all="ignore")  # whatever is not finite fails the check
def solve_in_cones(block: cp.Problem, judge: Judge, stages: Stages) -> BlockAnswer:
    with stages("lower"):
        lowered = Lowered(block, judge.constraints)
    if not len(lowered.arrays):  # no variable has a coefficient
        values = lowered.values(np.empty(0))
        status = cp.OPTIMAL if judge.miss(Valuation(values)) <= MISS else cp.INFEASIBLE
        return BlockAnswer(status, "none", 0, values, lowered.duals(0 * lowered.program.b))
    return _VerdictSearch(lowered, lowered.program, judge, stages).run()

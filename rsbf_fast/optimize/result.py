"""The one result: what the solvers have found out about a problem. The public results are views of it."""

import dataclasses
import enum
import math
from typing import Any

import numpy as np

from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property
from .backends import Attempt, Candidate, StopReason
from .presolve import Reduction
from .presolve.scaling import natural_scale, objective_size
from .problem import QuadraticProblem
from .verdict import NO_POINT, RELATIVE_GAP, ZERO, JudgedPoint, closes_gap, judge

_DRIFT = 1e4  # times the objective's natural size: larger terms come from a point that has drifted away


class SdpStatus(enum.StrEnum):
    """How the solution of an SDP ended."""

    OPTIMAL = "optimal"  # the gap is within the tolerance
    INACCURATE = "inaccurate"  # the bound is further from the point's value, or the point misses a limit
    INFEASIBLE = "infeasible"  # it is proven that no point meets the constraints


class QcqpStatus(enum.StrEnum):
    """How a call of `qcqp` ended."""

    OPTIMAL = "optimal"  # x is feasible, and its value is within 1e-5 of the bound
    FEASIBLE = "feasible"  # x is feasible, and a gap is left
    INFEASIBLE = "infeasible"  # it is proven that no x is
    NOT_FOUND = "not_found"  # neither


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report:
    """What each public result says of the work behind it."""

    solver: str = ""  # the last that ran: "native", "picos", "clarabel" or "interior"
    iterations: int = 0  # of that solver, over all its runs
    stop_reason: StopReason = StopReason.CONVERGED  # of its last run


class Bracket(Report):
    """A result whose optimum lies between a value and a bound."""

    value: float
    bound: float

    @property
    def gap(self) -> float:
        return abs(self.bound - self.value) if self.bound != self.value else 0.0


class AttemptLog(list[Attempt]):
    """The runs of solvers in one call, which are printed if it is verbose."""

    def __init__(self, verbose: bool = False, largest_fallback: float = math.inf) -> None:
        self.verbose = verbose
        self.largest_fallback = largest_fallback  # the n up to which an interior-point method may run

    def note(self, attempt: Attempt, value: float, bound: float) -> None:
        self.append(attempt)
        if self.verbose:
            solver, iterations, reason = attempt
            print(f"{solver}: {reason} after {iterations} iterations; value {value:.9g}, bound {bound:.9g}")

    def report(self) -> dict[str, Any]:
        solver, _, reason = self[-1]
        iterations = sum([attempt.iterations for attempt in self if attempt.solver == solver])
        return {"solver": solver, "iterations": iterations, "stop_reason": reason}

    @property
    def fell_back(self) -> bool:
        """Whether the native solver handed over to a library."""
        return self[0].solver == "native" and len({attempt.solver for attempt in self}) > 1


@dataclasses.dataclass(eq=False)
class Result:
    """The best point and bounds so far. The bounds are on the merit; −inf proves infeasibility."""

    problem: QuadraticProblem
    radii: Real  # limits on each |x_i|, which leave out no point that is better than ours
    log: AttemptLog
    point: JudgedPoint = NO_POINT
    proven: float = math.inf
    dual_value: float = math.inf  # holds near the point that came with it, so a better point refutes it
    warm: Any = None  # the native solver's state at our point, if it has one

    def offer(self, factor: Complex | None, warm: Any = None) -> None:
        if factor is not None:
            point = judge(self.problem, factor)
            if self.point is NO_POINT or point.rank_key > self.point.rank_key:
                self.point = point
                self.warm = warm

    def offer_bounds(self, proven: float, dual_value: float = math.inf) -> None:
        if proven < self.proven and not (proven == -math.inf and self.point.feasible):
            self.proven = proven
        if -math.inf < dual_value and (dual_value < self.dual_value or self._is_refuted):
            self.dual_value = dual_value

    def add(self, candidate: Candidate) -> None:
        self.offer(candidate.factor, candidate.warm)
        self.offer_bounds(candidate.bound_within(self.radii))
        sense = self.problem.sense
        self.log.note(candidate.attempt, sense * self.point.merit, sense * self.proven)

    def of(self, reduction: Reduction) -> "Result":
        """An empty result for a reduced problem, which shares the log."""
        return Result(reduction.problem, reduction.radii, self.log)

    def absorb(self, part: "Result", reduction: Reduction) -> None:
        """Take over what was found for a reduced problem."""
        if part.point is not NO_POINT:
            self.offer(reduction.invert(part.point.factor), part.warm)
        if reduction.is_rounded:
            self.offer_bounds(math.inf, part.bound)
        else:
            self.offer_bounds(part.proven, part.dual_value)

    @cached_property
    def scale(self) -> Real:
        return natural_scale(self.problem, self.radii)

    @cached_property
    def _objective_sizes(self) -> tuple[float, float]:
        """Its size at the natural scale, and the most that it can be taken for."""
        natural = objective_size(self.problem, self.scale)
        return natural, min(_DRIFT * natural, objective_size(self.problem, self.problem.stated_radii))

    def _is_near(self, bound: float, at_last: bool) -> bool:
        """An optimum of 0 is judged by its terms' size; `at_last`, by the natural size if they vanish."""
        if closes_gap(self.point, bound):
            return True
        constant = max(map(abs, self.problem.constants[: self.problem.counts.objectives]))
        vanishing = at_last and not constant
        widest = math.inf if vanishing else 2 * ZERO * self.point.size
        if constant and not self.problem.denominators:  # terms that cancel it can be no larger than it shows
            widest = min(widest, RELATIVE_GAP * constant)
        if bound == math.inf or not closes_gap(self.point, bound, widest):
            return False
        natural, most = self._objective_sizes
        return closes_gap(self.point, bound, 2 * ZERO * min(max(self.point.size, natural * vanishing), most))

    @property
    def _is_refuted(self) -> bool:
        refutes = self.point.feasible and self.dual_value < self.point.merit
        return refutes and not self._is_near(self.dual_value, True)

    @property
    def is_bounded(self) -> bool:
        """Whether every radius is finite."""
        return math.inf not in self.radii.tolist()

    @property
    def is_infeasible(self) -> bool:
        return self.proven == -math.inf

    @property
    def is_settled(self) -> bool:
        """Whether no further attempt is needed."""
        return (
            self.is_infeasible or self._is_near(self.proven, False) or self._is_near(self.dual_value, False)
        )

    @property
    def bound_is_proven(self) -> bool:
        if self.proven <= self.dual_value:
            return True
        may_be_zero = not closes_gap(self.point, self.dual_value)
        return self._is_near(self.proven, may_be_zero) or self._is_refuted

    @property
    def bound(self) -> float:
        return self.proven if self.bound_is_proven else self.dual_value

    @property
    def is_optimal(self) -> bool:
        return self._is_near(self.bound, True)

    def in_users_sense(self, merit: float) -> tuple[float, float]:
        """A value and the bound. A limit that is missed by a hair can put the value beyond the bound."""
        bound = max(self.bound, merit) if self.point.feasible else self.bound
        return self.problem.sense * merit + 0.0, float(self.problem.sense * bound) + 0.0

    def distance(self) -> Real:
        """Each |x_i| at our point."""
        return np.linalg.norm(self.point.factor, axis=0)

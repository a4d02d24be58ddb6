"""`problem.solve(method="rsbf")`."""

import functools
import math
import time
from collections.abc import Callable
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution

from ..validation.errors import InputError
from ..validation.notes import warn
from .linear import is_dcp
from .solve import solve_block


class _DualOnRequest(cp.Variable):
    """The core gives no dual values, so a conic solver finds them if one is read."""

    find: Callable[[], None] | None = None

    @property
    def value(self) -> Any:
        if self.find:
            self.find()
        return self._value

    @value.setter
    def value(self, value: Any) -> None:
        self.save_value(value)

    def save_value(self, *arguments: Any, **options: Any) -> None:
        self.find = None
        super().save_value(*arguments, **options)


def _find_duals(problem: cp.Problem, parameters: list[tuple[cp.Parameter, Any]]) -> None:
    """At the parameters' values of that time."""
    now = [(parameter, parameter.value) for parameter, _ in parameters]
    try:
        for parameter, value in parameters:
            parameter.save_value(value)
        duals = solve_block(problem, conic=True).duals
    finally:
        for parameter, value in now:
            parameter.save_value(value)
    for constraint in problem.constraints:
        for dual in constraint.dual_variables:
            dual.save_value(None)
        if constraint.id in duals:
            constraint.save_dual_value(duals[constraint.id])


def solve_as_method(
    problem: cp.Problem, *_solver: Any, gp: bool = False, verbose: bool = False, **_options: Any
) -> Any:
    """Sets the values and the status as CVXPY does. A solver and its options change nothing."""
    if problem.is_mixed_integer():
        raise InputError("the method 'rsbf' takes no integer or boolean variables")
    began = time.perf_counter()
    is_convex = all(map(is_dcp, (problem.objective, *problem.constraints)))
    answer = solve_block(problem, not is_convex, gp, verbose)
    if answer.status == cp.SOLVER_ERROR:
        raise cp.error.SolverError(
            "the method 'rsbf' found no answer that passes its check; try verbose=True"
        )
    worst = math.inf if problem.objective.NAME == "minimize" else -math.inf
    value = worst if answer.status.startswith(cp.INFEASIBLE) else -worst
    values = {v.id: answer.values.get(v.id) for v in problem.variables()}
    problem.unpack(Solution(answer.status, math.exp(value) if gp else value, values, answer.duals, {}))
    if answer.has_point and not answer.duals:
        find = functools.partial(_find_duals, problem, [(one, one.value) for one in problem.parameters()])
        for dual in (dual for constraint in problem.constraints for dual in constraint.dual_variables):
            dual.__class__ = _DualOnRequest
            dual.find = find
    problem._solver_stats = SolverStats(
        answer.solver, time.perf_counter() - began, num_iters=answer.iterations
    )
    if answer.status.endswith("inaccurate"):
        warn(f"the status is {answer.status}: the answer passes only a rough check")
    return problem.value

"""`problem.solve(method="rsbf")`."""

import math
import time
from collections.abc import Callable
from typing import Any

import cvxpy as cp
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions import Dgp2Dcp
from cvxpy.reductions.solution import Solution

from ..validation.notes import warn
from .answer import BlockAnswer, NoRule, Stages
from .convexity import as_comparison
from .loops import rolled
from .solve import solve_block

_CVXPYS_MODES = ("qcp", "nlp", "requires_grad")
_CVXPYS_ATTRIBUTES = ("boolean", "integer", "diag", "sparsity")


class _DualOnRequest(cp.Variable):
    """The core gives no dual values, so a cone program finds them if one is read."""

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


def _promise_duals(problem: cp.Problem) -> None:
    """At the parameters' present values. A constraint that a later solve has used keeps that one's."""
    then = [(parameter, parameter.value) for parameter in problem.parameters()]

    def find() -> None:
        now = [(parameter, parameter.value) for parameter, _ in then]
        try:
            for parameter, value in then:
                parameter.save_value(value)
            answer = solve_block(problem, Stages(), needs_duals=True)
        finally:
            for parameter, value in now:
                parameter.save_value(value)
        if answer.status != cp.OPTIMAL:
            warn("no dual values passed the check, so they are None; the block may have none")
        for constraint in (one for one in problem.constraints if one.dual_variables[0].find is find):
            for dual in constraint.dual_variables:
                dual.save_value(None)
            if answer.status == cp.OPTIMAL:
                constraint.save_dual_value(answer.duals[constraint.id])

    for dual in (dual for constraint in problem.constraints for dual in constraint.dual_variables):
        dual.__class__ = _DualOnRequest
        dual.find = find


def _solution(problem: cp.Problem, answer: BlockAnswer) -> Solution:
    if answer.status == cp.SOLVER_ERROR:
        raise cp.error.SolverError(
            "the method 'rsbf' found no answer that passes its check; try verbose=True"
        )
    worst = math.inf if problem.objective.NAME == "minimize" else -math.inf
    value = worst if answer.status.startswith(cp.INFEASIBLE) else -worst
    return Solution(
        answer.status, value, {v.id: answer.values.get(v.id) for v in problem.variables()}, answer.duals, {}
    )


def _unpack(problem: cp.Problem, solution: Solution, equal: cp.Problem) -> None:
    """CVXPY would walk each turn of a loop for the variables and the value. `equal` has those rolled."""
    equal.unpack(solution)
    for constraint in problem.constraints if equal is not problem else ():
        if constraint.id in solution.dual_vars:
            constraint.save_dual_value(solution.dual_vars[constraint.id])
        elif solution.status not in cp.settings.SOLUTION_PRESENT:
            constraint.dual_variables[0].save_value(None)
    solution.opt_val = problem._value = equal.value
    problem._status, problem._solution = solution.status, solution


def _decline_rare_variables(problem: cp.Problem) -> None:
    if any(variable.attributes[name] for variable in problem.variables() for name in _CVXPYS_ATTRIBUTES):
        raise NoRule("an integer, diagonal or sparse variable")


def _solve(problem: cp.Problem, stages: Stages, needs_duals: bool = False) -> BlockAnswer:
    """Raises NoRule for what is not ours. That includes what CVXPY is to refuse in its own words."""
    loops = rolled(problem)
    equal = loops.block or problem
    _decline_rare_variables(equal)
    if not all(isinstance(one, cp.PSD) or as_comparison(one) for one in equal.constraints):
        raise NoRule("a rare cone")
    if not loops.is_dcp:
        raise NoRule("a break of the rules of DCP")
    answer = solve_block(problem, stages, needs_duals)
    _unpack(problem, _solution(equal, answer), equal)
    return answer


def _solve_geometric(problem: cp.Problem, stages: Stages) -> BlockAnswer:
    _decline_rare_variables(problem)
    if not problem.is_dgp():
        raise NoRule("a break of the rules of DGP")
    reduction = Dgp2Dcp(problem)
    convex = reduction.reduce()
    answer = _solve(convex, stages, needs_duals=True)
    _unpack(problem, reduction.retrieve(convex.solution), problem)
    return answer


def solve_as_method(problem: cp.Problem, *arguments: Any, **options: Any) -> Any:
    """Sets the values and the status as CVXPY does. A solver and its options count only if CVXPY solves."""
    began, stages = time.perf_counter(), Stages(bool(options.get("verbose")))
    try:
        if modes := [name for name in _CVXPYS_MODES if options.get(name)]:
            raise NoRule(f"{modes[0]}=True")
        answer = _solve_geometric(problem, stages) if options.get("gp") else _solve(problem, stages)
    except NoRule as cause:
        stages.say(f"CVXPY's own solve takes the problem, which has {cause}")
        answer = None
    if answer is None:
        return problem.solve(*arguments, **options)
    if answer.has_point and not answer.duals:
        _promise_duals(problem)
    problem._solver_stats = SolverStats(
        answer.solver,
        time.perf_counter() - began,
        num_iters=answer.iterations,
        extra_stats=dict(stages.seconds),
    )
    if stages.verbose:
        stages.say(
            f"{answer.status}, by {answer.solver} in {answer.iterations} iterations; {stages.summary()}"
        )
    if answer.status.endswith("inaccurate"):
        warn(f"the status is {answer.status}: the answer passes only a rough check")
    return problem.value

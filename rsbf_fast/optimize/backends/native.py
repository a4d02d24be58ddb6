"""The native solver: a low-rank factor, whose rank grows until the certificate holds.

Newton's method finds it, after a first-order phase where the rank will be high. Constraints enter by an
exact penalty, which grows until they are met.
"""

import math
from itertools import pairwise

import numpy as np

from ...kernels.sdp.first_order import first_order
from ...kernels.sdp.program import CONSTRAINTS, Dual
from ...kernels.sdp.staircase import staircase
from ...primitives.arrays import Complex, Real
from ..problem import QuadraticProblem
from . import Attempt, Candidate, Request, StopReason
from .sdp import VIOLATION, Sdp, SdpSolution
from .spheres import standard_form

MAX_STEPS = 2000  # of Newton's method where no library is waiting; only a stalled run takes so many
_FEWEST_STEPS, _MOST_STEPS = 50, 400  # the range of its budget where one is
_PENALTY_GROWTH = 20.0  # few solves reach any multiplier, and each overshoots by little
_LARGEST_PENALTY = 1e10  # past this the objective is lost in the rounding of the constraints
_FINEST_PRECISION = 1e-9  # for a second try: at an interior optimum, the bound is first order in the gradient
_LEAST_SIZE, _LEAST_ROWS = 40, 16  # n, and the numerators' rank, from which the first-order phase is quicker
_MOST_ENTRIES = 2**25  # of the forms' matrices, which that phase keeps: 0.5 GB
_FIRST_MULTIPLIERS = 0.3  # their sum at a given start, on data of size 1; 0 makes the first Hessian singular


def _has_high_rank(sdp: Sdp) -> bool:
    forms, functions = sdp.program[:2]
    if sdp.size < _LEAST_SIZE or sdp.program.block > 1 or len(forms.rows) < _LEAST_ROWS:
        return False
    least = _LEAST_ROWS * (2 if len(sdp.constraints) else 1)  # constraints need many more digits
    large = [j for j, (start, end) in enumerate(pairwise(forms.edges.tolist())) if end - start >= least]
    if not large or len(forms.errors) * sdp.size**2 > _MOST_ENTRIES:
        return False
    return bool((functions.table + functions.logs)[: functions.groups[1], large].any())


class _BudgetedRun:
    """One SDP's steps, which share a budget."""

    def __init__(self, sdp: Sdp, budget: int) -> None:
        self.sdp = sdp
        self.steps_left = budget
        self.steps = 0

    def penalised(self, V: Complex, dual: Dual, cold: bool, max_rank: int) -> SdpSolution:
        """The staircase, again and again with a higher penalty while the constraints are missed."""
        while True:
            program = self.sdp.program
            answer = staircase(program, V, dual, cold, self.sdp.accuracy, self.steps_left, max_rank)
            self.steps += answer.steps
            self.steps_left -= answer.steps
            solution = self.sdp.solution(answer, dual)
            hopeless = solution.ratio == -math.inf or program.penalty > _LARGEST_PENALTY
            if not solution.violation or hopeless or not self.steps_left:
                return solution
            self.sdp = self.sdp._replace(program=program._replace(penalty=_PENALTY_GROWTH * program.penalty))
            first = program.functions.groups[CONSTRAINTS]
            dual.weights[first:] /= _PENALTY_GROWTH  # so that the multipliers stay as they are
            dual.weights[first] += 1 - 1 / _PENALTY_GROWTH
            V = solution.factor
            cold = solution.ratio == math.inf

    def solve(self, start: SdpSolution | None) -> SdpSolution:
        sdp = self.sdp
        program = sdp.program
        cold = start is None
        if start is None:
            rank = 1 if sdp.of_powers or len(program.forms.rows) <= 2 else 2  # what solutions most often have
            V = np.empty((rank + program.slack, sdp.size), np.complex128)
            dual = Dual(np.empty(len(program.functions.table)), np.empty(sdp.size // program.block))
        else:
            V = start.factor.copy()
            dual = Dual(*map(np.copy, start.dual))
        if cold and _has_high_rank(sdp):
            answer = first_order(program, math.isqrt(sdp.size) // 2 + 2, dual, sdp.accuracy, VIOLATION)
            self.steps += answer.steps
            solution = sdp.solution(answer, dual)
            if solution.certified:
                return solution
            if math.isfinite(solution.ratio):
                V = answer.V
                cold = False
        solution = self.penalised(V, dual, cold, sdp.size + 1)
        if solution.certified:
            return solution
        found = [solution, self.sdp.solution_at(solution.factor, dual)]
        if math.isfinite(solution.ratio) and self.steps_left and not sdp.of_powers:
            self.sdp = self.sdp._replace(accuracy=sdp.accuracy._replace(precision=_FINEST_PRECISION))
            found.append(
                self.penalised(solution.factor.copy(), Dual(*map(np.copy, dual)), False, sdp.size + 1)
            )
        return sdp.best_of(*found)


def solve(sdp: Sdp, start: SdpSolution | None = None, budget: int | None = None) -> SdpSolution:
    """Solve from cold, or from the solution of a nearby SDP, in at most that many of Newton's steps."""
    run = _BudgetedRun(sdp, MAX_STEPS if budget is None else budget)
    solution = run.solve(start)
    if solution.certified:
        reason = StopReason.CONVERGED
    elif solution.ratio == math.inf:
        reason = StopReason.UNBOUNDED
    else:
        reason = StopReason.STALLED if run.steps_left else StopReason.ITERATION_CAP
    return SdpSolution(*solution[:-1], (Attempt("native", run.steps, reason),))


def solve_at_rank_one(sdp: Sdp, start: SdpSolution) -> SdpSolution:
    """A local optimum near a factor of one row: sequential quadratic programming on the vector itself."""
    return _BudgetedRun(sdp, MAX_STEPS).penalised(start.factor, Dual(*map(np.copy, start.dual)), False, 1)


def _budget(sdp: Sdp) -> int:
    """About as many of Newton's steps as cost what a whole run of an interior-point method does.

    That takes some 20 iterations of 100·n³ operations, and 5e7 for Python in each. One of our steps at rank p
    factors a matrix of order 2·p·n, or a smaller one if the forms have few rows, and solves with it for each
    function. The rank is guessed from Pataki's bound.
    """
    n = sdp.size
    functions = len(sdp.program.functions.table)
    rank = 2 + math.sqrt(n * _has_high_rank(sdp) + functions) / 2
    order = 2 * rank * n
    columns = order if sdp.program.block > 1 else min(order, 2 * rank * len(sdp.program.forms.rows))
    step = order * columns * (columns / 3 + 4 * functions)
    return min(max(int(20 * (100 * n**3 + 5e7) / (step + 1)), _FEWEST_STEPS), _MOST_STEPS, MAX_STEPS)


def run(problem: QuadraticProblem, request: Request) -> Candidate:
    """For a relaxed problem, within the radii of the request's scale."""
    form = standard_form(problem, request.scale, may_group=request.start is None)
    budget = MAX_STEPS if request.patient else _budget(form.sdp)
    start = None
    if request.start is not None:
        start = form.start(form.apply(request.start))
        start.dual.y[:] = _FIRST_MULTIPLIERS / problem.n
    solution = solve(form.sdp, start, budget)
    if solution.ratio == -math.inf and problem.logs:  # then start again from inside their domain
        offsets = form.sdp.program.functions.offsets[problem.logs, None]
        arguments = np.eye(len(form.sdp.program.functions.offsets))[problem.logs] / (problem.n + abs(offsets))
        inside = solve(form.sdp.least_of(arguments), None, budget).factor
        solution = solve(form.sdp, form.start(inside[:1])._replace(factor=inside), budget)
    attempt = solution.attempts[0]
    bound = form.unit * solution.bound
    if solution.violation:
        least = solve(form.sdp.least_of(form.sdp.constraints[1:]), None, budget)
        attempt = attempt._replace(iterations=attempt.iterations + least.attempts[0].iterations)
        if least.bound < 0:
            attempt = attempt._replace(stop_reason=StopReason.INFEASIBLE)
            bound = -math.inf

    def bound_within(radii: Real) -> float:
        return bound if radii is request.scale or (radii <= request.scale).all() else math.inf

    return Candidate(attempt, form.invert(solution.factor), bound_within, (form, solution))

"""The native solver: a low-rank factor, whose rank grows until the certificate holds.

Newton's method finds it, after a first-order phase where the rank will be high. Constraints enter by an
exact penalty, which grows until they are met.
"""

import math

import numpy as np

from ..kernels.sdp.first_order import first_order
from ..kernels.sdp.program import CONSTRAINTS, Dual
from ..kernels.sdp.staircase import staircase
from .program import VIOLATION, Sdp, Solution

MAX_STEPS = 400  # of Newton's method at each rank; only a stalled run takes so many
_PENALTY_GROWTH = 20.0  # few solves reach any multiplier, and each overshoots by little
_LARGEST_PENALTY = 1e10  # past this the objective is lost in the rounding of the constraints
_FINEST_PRECISION = 1e-9  # for a second try: at an interior optimum, the bound is first order in the gradient
_LEAST_SIZE, _LEAST_ROWS = 40, 16  # n, and the numerators' rank, from which the first-order phase is quicker
_MOST_ENTRIES = 2**25  # of the forms' matrices, which that phase keeps: 0.5 GB


def _has_high_rank(sdp: Sdp) -> bool:
    if sdp.size < _LEAST_SIZE or sdp.block > 1 or len(sdp.program.forms.rows) < _LEAST_ROWS:
        return False
    forms, pieces = sdp.program.forms, sdp.program.pieces
    used = (pieces.table + pieces.logs)[: pieces.groups[1]].any(axis=0)
    least = _LEAST_ROWS * (2 if len(sdp.pieces(CONSTRAINTS)) else 1)  # constraints need many more digits
    return bool(
        np.diff(forms.edges)[used].max(initial=0) >= least
        and len(forms.errors) * sdp.size**2 <= _MOST_ENTRIES
    )


def _cold_start(sdp: Sdp) -> tuple[np.ndarray, Dual]:
    program = sdp.program
    rank = 1 if sdp.of_powers or len(program.forms.rows) <= 2 else 2  # what such solutions most often have
    dual = Dual(np.empty(len(program.pieces.table)), np.empty(sdp.size // sdp.block))
    return np.empty((rank + program.slack, sdp.size), np.complex128), dual


def _with_higher_penalty(sdp: Sdp, dual: Dual) -> Sdp:
    """Also scales the constraints' weights, so that their multipliers stay as they are."""
    first = sdp.program.pieces.groups[CONSTRAINTS]
    dual.weights[first:] /= _PENALTY_GROWTH
    dual.weights[first] += 1 - 1 / _PENALTY_GROWTH
    return sdp._replace(program=sdp.program._replace(penalty=_PENALTY_GROWTH * sdp.program.penalty))


def _with_enough_penalty(
    sdp: Sdp, V: np.ndarray, dual: Dual, cold: bool, max_rank: int
) -> tuple[Sdp, Solution]:
    """The staircase, again and again while the constraints are missed."""
    while True:
        solution = sdp.solution(
            staircase(sdp.program, V, dual, cold, sdp.accuracy, MAX_STEPS, max_rank), dual
        )
        if not solution.violation or solution.ratio == -math.inf or sdp.program.penalty > _LARGEST_PENALTY:
            return sdp, solution
        V, sdp, cold = solution.factor, _with_higher_penalty(sdp, dual), solution.ratio == math.inf


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve from cold, or from the solution of a nearby SDP."""
    cold = start is None
    V, dual = _cold_start(sdp) if start is None else (start.factor.copy(), Dual(*map(np.copy, start.dual)))
    if cold and _has_high_rank(sdp):
        answer = first_order(sdp.program, math.isqrt(sdp.size) // 2 + 2, dual, sdp.accuracy, VIOLATION)
        solution = sdp.solution(answer, dual)
        if solution.certified:
            return solution
        if math.isfinite(solution.ratio):
            V, cold = answer.V, False
    sdp, solution = _with_enough_penalty(sdp, V, dual, cold, sdp.size + 1)
    if solution.certified:
        return solution
    attempts = [solution, sdp.judge(solution.factor, dual)]
    if math.isfinite(solution.ratio) and not sdp.of_powers:
        finer = sdp._replace(accuracy=sdp.accuracy._replace(precision=_FINEST_PRECISION))
        dual = Dual(*map(np.copy, dual))
        attempts.append(_with_enough_penalty(finer, solution.factor.copy(), dual, False, sdp.size + 1)[1])
    return sdp.best_of(*attempts)


def solve_at_rank_one(sdp: Sdp, start: Solution) -> Solution:
    """A local optimum near a factor of one row: sequential quadratic programming on the vector itself."""
    dual = Dual(*map(np.copy, start.dual))
    return _with_enough_penalty(sdp, start.factor, dual, False, 1)[1]

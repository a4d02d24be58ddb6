"""The native solver: Newton's method on a low-rank factor, whose rank grows until the certificate holds.

Constraints enter by an exact penalty, which grows until they are met.
"""

import math

import numpy as np

from ..kernels.sdp.program import CONSTRAINTS
from ..kernels.sdp.staircase import staircase
from .program import Sdp, Solution

_STEPS = 400  # for each rank
_PENALTY_GROWTH, _LARGEST_PENALTY = 20.0, 1e10


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve from cold, or from the solution of a nearby SDP."""
    program, cold = sdp.program, start is None
    if start is None:
        rank = 1 if sdp.of_powers or len(program.rows) <= 2 else 2  # what such solutions most often have
        V = np.empty((rank + program.slack, sdp.size), np.complex128)
        weights, y = np.empty(len(program.table)), np.empty(sdp.size // sdp.block)
    else:
        V, weights, y = start.factor.copy(), start.weights.copy(), start.y.copy()
    while True:
        V, extremes, bound = staircase(program, V, weights, y, cold, sdp.aim, _STEPS)
        solution = sdp.solution(V, weights, y, extremes, bound)
        if solution.certified:
            return solution
        if not solution.violation or solution.ratio == -math.inf or program.penalty > _LARGEST_PENALTY:
            return sdp.best_of(solution, sdp.judge(V, weights, y))
        program = program._replace(penalty=_PENALTY_GROWTH * program.penalty)
        sdp, first, cold = (
            sdp._replace(program=program),
            program.groups[CONSTRAINTS],
            solution.ratio == math.inf,
        )
        weights[first:] /= _PENALTY_GROWTH
        weights[first] += 1 - 1 / _PENALTY_GROWTH

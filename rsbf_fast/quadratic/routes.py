"""Which solver takes a block: the lifted SDP where x is bounded, and Clarabel for the convex rest."""

import contextlib
import math

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import Real
from ..sdp.solver import Solver
from ..sdp.vector import Rounding
from ..validation.errors import InputError
from .answer import Answer
from .block import Block
from .conic import searched_reach, solve_conic
from .coordinates import Coordinates
from .lifted import lifted_entries, solve_lifted
from .reach import implied_reach, stated_reach

_MOST_LIFTED = 1_200_000  # entries of a convex block's lifted matrices; with more, Clarabel is quicker
_MUCH_TIGHTER = 0.03  # of a modulus: a limit that is any nearer costs too few digits to solve again


def _relax_and_round(block: Block, reach: Real, answer: Answer, solver: str, rounding: Rounding) -> Answer:
    """A limit that is far away costs digits, so it looks again among the points that are as good."""
    while True:
        answer = solve_lifted(block, reach, answer, Solver(solver), rounding)
        if answer.is_settled or not answer.is_feasible:
            return answer
        wide, reach = reach, implied_reach(block.as_good_as(answer.point.merit), reach)
        if not (reach < _MUCH_TIGHTER * wide).any():
            return answer


def _solve(block: Block, solver: str, rounding: Rounding) -> Answer:
    """A proven optimum needs no test of convexity."""
    reach, answer = stated_reach(block), Answer(proven=block.ceiling())
    if reach.max() == math.inf:
        reach = implied_reach(block, reach)
    quick = not block.has_linear_cones and lifted_entries(block) <= _MOST_LIFTED
    if quick and reach.max() < math.inf and block.may_be_convex():
        with contextlib.suppress(InputError):  # a logarithm's domain is decided below
            answer = solve_lifted(block, reach, answer, Solver(solver, may_fall_back=False), None)
    if answer.is_settled:
        return answer
    if (fault := next(block.faults(), None)) is None:
        return solve_conic(block, reach, answer)
    reach = implied_reach(block, reach)
    if reach.max() == math.inf and (reach := searched_reach(block, reach)).max() == math.inf:
        raise InputError(
            f"the problem is not convex, since {fault}, and x is unbounded;"
            " limit x with norm_at_most or modulus_at_most, or linearise that form"
        )
    return _relax_and_round(block, reach, answer, solver, rounding)


@np.errstate(all="ignore")  # whatever is not finite fails the verdict
def solve(block: Block, real: NDArray[np.bool_], solver: str, rounding: Rounding) -> Answer:
    """`real` marks the entries of x that are. Only in real coordinates can every cone be lifted."""
    if not (real.any() or (block.has_linear_cones and next(block.faults(), None))):
        return _solve(block, solver, rounding)
    coordinates = Coordinates.of(real)
    answer = _solve(coordinates.block(block), solver, rounding)
    if not answer.is_feasible:
        return answer
    return answer._replace(point=block.judge(coordinates.vector(answer.point.x)))

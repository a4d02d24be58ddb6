"""Solves a convex block: in the core if it is ours, and else by a conic solver."""

import contextlib

import cvxpy as cp

from ..kernels.threads import ONE_THREAD
from .answer import Answer
from .check import MISS, Point
from .conic import solve_conic
from .recogniser import solve_in_the_core
from .table import NotOurs


def solve_block(block: cp.Problem, conic: bool = False, gp: bool = False, verbose: bool = False) -> Answer:
    """An answer that is called optimal has been checked against the block.

    `conic` leaves out the core, which gives no dual values and must get only blocks that keep the DCP rules.
    """
    with ONE_THREAD:
        if not any(variable.size for variable in block.variables()):
            is_met = Point(Answer(cp.OPTIMAL, "", 0)).miss(block) <= MISS
            return Answer(cp.OPTIMAL if is_met else cp.INFEASIBLE, "none", 0)
        if not (conic or gp):
            with contextlib.suppress(NotOurs):
                answer = solve_in_the_core(block, verbose)
                if not answer.has_point or Point(answer).miss(block) <= MISS:
                    return answer
        return solve_conic(block, gp, verbose)

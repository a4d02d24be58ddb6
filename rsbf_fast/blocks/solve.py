"""Solves a convex block: in the core if that takes it, and else as a cone program."""

import cvxpy as cp

from ..primitives.threads import ONE_THREAD
from ..validation import limits
from .answer import BlockAnswer, Stages
from .evaluation import Valuation
from .judge import MISS, Judge
from .loops import rolled
from .recogniser import solve_in_the_core
from .spellings import with_hermitian_variables
from .table import Declined


def refuse_if_too_large(entries: int, order: int) -> None:
    """From the entries of a block's variables, and the order of its largest matrix inequality."""
    advice = "split the block, or give it less to find"
    limits.refuse_above(
        "the number of entries of the block's variables", entries, limits.BLOCK_UNKNOWNS, advice
    )
    limits.refuse_above("the order of a matrix inequality", order, limits.BLOCK_ORDER, advice)


def solve_block(block: cp.Problem, stages: Stages, needs_duals: bool = False) -> BlockAnswer:
    """Of a block that keeps the rules of DCP. Each verdict has been checked against it."""
    block = with_hermitian_variables(block)
    loops = rolled(block)
    answer = _by_either_route(loops.block or block, stages, needs_duals)
    answer.duals = loops.unrolled(answer.duals)
    return answer


def _by_either_route(block: cp.Problem, stages: Stages, needs_duals: bool) -> BlockAnswer:
    judge = Judge(block)
    orders = [one.args[0].shape[-1] for one in judge.constraints if isinstance(one, cp.PSD)]
    refuse_if_too_large(sum(variable.size for variable in block.variables()), max(orders, default=0))
    with ONE_THREAD:
        if not any(variable.size for variable in block.variables()):
            return BlockAnswer(cp.OPTIMAL if judge.miss(Valuation({})) <= MISS else cp.INFEASIBLE, "none", 0)
        try:
            if needs_duals:
                raise Declined("it gives no dual values")
            with stages("core"):
                answer = solve_in_the_core(block, judge.constraints)
            with stages("check"):
                answer.miss = judge.miss(Valuation(answer.values)) if answer.has_point else 0.0
                if answer.miss <= MISS:
                    return answer
            raise Declined("its point missed a constraint")
        except Declined as cause:
            stages.say(f"the core declined the block: {cause}")
        from .general import solve_in_cones  # only now: the core needs none of it

        return solve_in_cones(block, judge, stages)

"""`target_rate`: the least power that guarantees a rate.

For a fixed direction of w and fixed phases, the guarantee rises with the power. So the power is lowered until
the rate is just met, the scheme designs again for that power, and so on while that helps.
"""

import dataclasses
import math
from collections.abc import Callable

from ..model.problem import Problem
from ..model.rates import Reception
from .design import Design, Status, scored
from .options import Options

_FIRST_MARGIN, _MARGIN_GROWTH = 1e-12, 30.0  # of the power: a little above rounding, and soon above any cell
_ROUNDS = 12  # few runs need half as many
_WORTHWHILE = 1e-4  # of the power: a round that saves less is the last
_LOG_RANGE, _HALVINGS = 120.0, 40  # the search for a share of the power, in its logarithm


def _least_share(rates: Reception, target: float, most: float = 1.0) -> float:
    low, high = -_LOG_RANGE, math.log(most)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if rates.guarantees(target, math.exp(middle)) else (middle, high)
    return math.exp(high)


def least_power(
    problem: Problem, options: Options, run: Callable[[Problem], tuple[Design, Reception]]
) -> Design:
    """`run` designs for a problem at its full power."""
    target = options.target_rate or 0.0
    best, rates = run(problem)
    if best.asr_worst < target:
        return dataclasses.replace(best, status=Status.INFEASIBLE)
    share, last, capped = _least_share(rates, target), best, True
    for _ in range(_ROUNDS):
        last, rates = run(problem._with(Pmax=share * best.power))
        saved = _least_share(rates, target) if last.asr_worst >= target else 1.0
        if saved < 1.0:
            best, share = last, saved
        if saved > 1 - _WORTHWHILE:
            capped = False
            break
    fields = {
        "history": best.history,
        "inner_history": best.inner_history,
        "earlier_rates": best.earlier_rates,
    }
    fields |= {
        "sdp_solves": last.sdp_solves,
        "fallbacks": last.fallbacks,
    }  # the counts run on through the rounds
    margin = _FIRST_MARGIN
    while True:  # rounding, or an outage's new cells, must not leave the rate a hair short
        w = best.w * math.sqrt(min(share * (1 + margin), 1.0))
        status = Status.ITERATION_CAP if capped else best.status
        result, rates = scored(problem, w, best.q, options, status=status, **fields)
        if result.asr_worst >= target:
            return result
        share, margin = share * _least_share(rates, target, 1 / share), margin * _MARGIN_GROWTH

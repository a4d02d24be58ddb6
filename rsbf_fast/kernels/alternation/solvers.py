"""What Algorithm 1 asks of a solver, and the native solver's answer inside a kernel.

Run by Python, the loops take any object with the method `solve`, and with `draws` and `interrupt`.
Compiled, they take a `Native`. That cannot draw random numbers or call PICOS, so it interrupts the round, and
Python runs the round again once it has mended the cause.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...compiler.jit import helper, in_kernels
from ...primitives.arrays import Complex, Integer, Real
from ..channels.rates import tolerance_scale
from ..linalg import abs2, inner, real_inner, times, unit
from ..sdp.program import Accuracy, Dual, SphereProgram, allowed_gap
from ..sdp.randomization import NO_DRAWS, Draws
from ..sdp.staircase import staircase

NEEDS_DRAWS, UNCERTIFIED = 1, 2  # the causes of an interrupt
TOLERANCE_BITS = 1e-4  # the gap of each SDP
SMALLEST_GAP = 1e-12  # relative; doubles cannot show less
_PRECISION = 1e-7  # of the gap: Algorithm 1 amplifies errors in the point, and not only in its value
_FIRST_BOUND = 1 / 256  # of the gap; Newton's method ends far closer than that
_STEADY = 0.9  # the cosine between two steps that agree; after others, a prediction only misleads
_GAP = TOLERANCE_BITS * math.log(2)


class Native(NamedTuple):
    """The native solver for one kind of step. Each SDP starts where the last two solutions point."""

    V: Complex  # room for the next start's factor
    past: Complex  # (2, like V): the last solution's, and the step that led to it
    rank: Integer  # (1,): how many of their rows they fill; 0 before the first SDP
    dual: Dual
    last_y: Real
    max_steps: int
    draws: Draws  # of size 0 until they are needed
    interrupt: Integer  # (1,): its cause, or 0


@helper
def paper_accuracy(peak: float) -> Accuracy:
    """A gap of 1e-4 bit, or less if Bob's largest SNR gives him less than 1 bit."""
    return Accuracy(max(_GAP * tolerance_scale(peak), SMALLEST_GAP), 0.0, _PRECISION, _FIRST_BOUND)


@helper
def trivial_bound(peak: float) -> float:
    """A bound on the ratio that needs no proof."""
    return (1.0 + peak) * (1.0 + SMALLEST_GAP / 4)


@helper
def _predict(solver: Native, V: Complex) -> None:
    """Set the next start. Where the last two steps between solutions agree, a third is taken in advance."""
    last, step, y = solver.past[0], solver.past[1], solver.dual.y
    old = new = common = 0.0
    for c in range(len(V)):
        turn = unit(inner(last[c], V[c]))  # each row's phase is arbitrary
        for i in range(V.shape[1]):
            before, step[c, i], last[c, i] = turn * step[c, i], V[c, i] - turn * last[c, i], V[c, i]
            old, new, common = (
                old + abs2(before),
                new + abs2(step[c, i]),
                common + real_inner(before, step[c, i]),
            )
    steady = len(V) == solver.rank[0] and common > _STEADY * np.sqrt(old * new)
    share, solver.rank[0] = min(common / old, 1.0) if steady else 0.0, len(V)
    for c in range(len(V)):
        for i in range(V.shape[1]):
            solver.V[c, i] = V[c, i] + times(share, step[c, i])
    for m in range(y.size):
        y[m], solver.last_y[m] = y[m] + share * (y[m] - solver.last_y[m]), y[m]


def _solve_natively(solver: Native, program: SphereProgram, peak: float) -> Complex:
    start, accuracy = solver.V[: max(solver.rank[0], 1)].copy(), paper_accuracy(peak)
    if solver.interrupt[0]:
        return start
    V, extremes, bound, _ = staircase(
        program, start, solver.dual, solver.rank[0] == 0, accuracy, solver.max_steps, start.size + 1
    )
    ratio = extremes.numerator / extremes.denominator
    if not (np.isfinite(ratio) and min(bound, trivial_bound(peak)) <= ratio + allowed_gap(accuracy, ratio)):
        solver.interrupt[0] = UNCERTIFIED
    _predict(solver, V[: len(solver.V)])
    return V


@in_kernels(_solve_natively)
def solve(solver: Any, program: SphereProgram, peak: float) -> Complex:
    """A factor of the solution of P1.7, P2.4 or P2.6, where Bob's SNR is at most `peak`."""
    return solver.solve(program, peak)


def _kept_draws(solver: Native, needed: bool) -> Draws:
    if needed and not solver.draws.size and not solver.interrupt[0]:
        solver.interrupt[0] = NEEDS_DRAWS
    return solver.draws


@in_kernels(_kept_draws)
def draws(solver: Any, needed: bool) -> Draws:
    """The randomization's numbers. They are drawn when they are first needed."""
    return solver.draws if needed else NO_DRAWS

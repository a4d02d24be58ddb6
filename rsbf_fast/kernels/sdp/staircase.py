"""Solves at one rank after another, until the certificate holds.

A stationary point whose Z is not positive semidefinite is a saddle of the next rank, and Z's most
negative direction leads away from it.
"""

import numpy as np

from ..jit import Complex, Real, kernel
from ..tangent import normalise_blocks
from .certificate import least_bound
from .newton import newton
from .program import (
    DENOMINATORS,
    Aim,
    Program,
    allowed_gap,
    evaluate,
    new_state,
    orthogonal_rows,
    penalised,
    ratio,
)
from .starts import cold_start, widen

_UNUSED = 1e-9  # an eigenvalue this small, relative to the largest, is dropped
_LARGEST_HESSIAN = 8192  # rows or columns; 0.5 GB


@kernel
def staircase(
    program: Program,
    V: Complex,
    weights: Real,
    y: Real,
    cold: bool,
    aim: Aim,
    steps: int,
) -> tuple[Complex, Real, float]:
    """Solve at the program's penalty.

    Starts from V, weights and y, which it overwrites; if `cold`, only V's rank counts. Takes up to `steps`
    Newton steps at each rank. Returns the factor, its extremes, and the proven bound or inf.
    """
    if cold:
        cold_start(program, V, weights, y)
    n, bound = V.shape[1], np.inf
    widenings = int(np.sqrt(n + weights.size)) + 4  # some optimum has a rank of at most that root
    while True:
        newton(program, V, weights, y, aim, steps)
        V = orthogonal_rows(V, program.slack, _UNUSED)
        normalise_blocks(V, program.block)
        state = new_state(program, V)
        evaluate(program, state)
        level = ratio(penalised(program, state), state.extremes[DENOMINATORS])
        if not np.isfinite(level):
            break
        gap = allowed_gap(aim, level)
        bound = least_bound(program, weights, state.traces, y, level, aim.lift * gap, gap)
        widenings -= 1
        if (
            bound < np.inf
            or not widenings
            or 2 * (len(V) + 1) * min(n, len(program.rows)) > _LARGEST_HESSIAN + n
        ):
            break
        V = widen(program, state, weights, y, level)
    return V, state.extremes, bound

"""The Riemannian staircase: Newton's method at one rank after another."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import kernel
from ...primitives.arrays import Complex
from ..tangent import normalise_blocks
from .certificate import least_bound
from .newton import newton
from .program import (
    Accuracy,
    Dual,
    Extremes,
    SphereProgram,
    allowed_gap,
    evaluate,
    matrices_pay,
    new_point,
    penalised_ratio,
    precompute,
    principal_axes,
)
from .settings import STAIRCASE
from .starts import cold_start, increase_rank


class StaircaseEnd(NamedTuple):
    V: Complex
    extremes: Extremes
    bound: float  # proven, and within the allowed gap; else inf
    steps: int


@kernel
def staircase(
    program: SphereProgram,
    V: Complex,
    dual: Dual,
    cold: bool,
    accuracy: Accuracy,
    max_steps: int,
    max_rank: int,
) -> StaircaseEnd:
    """Solve `program`'s SDP at its penalty, on a factor of low rank.

    It stops once the certificate proves a bound within the allowed gap. A stationary point whose Z is not
    positive semidefinite is a saddle of the next rank, and Z's most negative direction leads away from it.
    See Burer and Monteiro, Math. Programming 95 (2003), and Boumal, arXiv:1506.00575.

    It overwrites V and the dual point, from which it starts; if `cold`, only V's rank counts. `max_steps` is
    for all ranks together.
    """
    known, (m, n) = precompute(program.forms, matrices_pay(program)), program.forms.rows.shape
    if cold:
        cold_start(program, known, V, dual)
    ranks_left = int(np.sqrt(n + dual.weights.size)) + STAIRCASE.spare_ranks
    steps = 0
    while True:
        steps += newton(program, known, V, dual, accuracy, max_steps - steps)
        V = principal_axes(V, program.slack, STAIRCASE.unused_eigenvalue)
        normalise_blocks(V, program.block)
        point = new_point(program, V)
        extremes = evaluate(program, point)
        level = penalised_ratio(program, extremes)
        if not np.isfinite(level):
            return StaircaseEnd(V, extremes, np.inf, steps)
        gap = allowed_gap(accuracy, level)
        bound = least_bound(program, known, dual, point.traces, level, accuracy.first_bound * gap, gap)
        ranks_left -= 1
        too_large = 2 * (len(V) + 1) * min(n, m) > STAIRCASE.max_hessian_size + n
        exhausted = steps >= max_steps or not ranks_left or len(V) - program.slack >= max_rank
        if bound < np.inf or too_large or exhausted:
            return StaircaseEnd(V, extremes, bound, steps)
        V = increase_rank(program, known, point, dual, level)

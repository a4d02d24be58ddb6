"""A convex block by Clarabel: scaled, solved, judged on the user's data, and scaled again while that pays."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Real
from ..sdp.domain import ROOM
from ..sdp.relaxed import NO_LOGARITHM
from ..validation.errors import InputError
from .answer import Answer
from .block import Block, Point
from .cone_program import cone_program, square_root
from .coordinates import Coordinates
from .interior_point import Outcome, Run, run_clarabel
from .recession import has_improving_ray
from .scaling import natural_scale

# Each attempt's tolerance and margin. Those without one are for constraints that leave no interior.
_ATTEMPTS = ((1e-8, 1e-8), (1e-9, 1e-8), (1e-9, 0.0), (1e-11, 1e-11), (1e-13, 1e-13), (1e-14, 0.0))
_NEAR = 10.0  # times x: how far a dual value is checked to hold where x has no limit
_FAR = 1e3  # times x's scale: a limit beyond is no use for a proof, which the residual would swamp
_NOWHERE = 1e8  # times x's scale: how far a certificate of infeasibility must hold where x has no limit
_GROWTH = 1e4  # of the scale, after a direction that only seemed to have no limit
_LEAST_SHARE = 0.03  # of its old scale, for an entry that is near 0 while others are not
_DRIFT = 1e12  # times the natural scale: a block whose solutions move out so far has no optimum
_SHARES = np.geomspace(1e-10, 0.1, 19)  # of the way to a feasible point
_UNBOUNDED = (
    "the problem is unbounded: its objective has no optimum; limit x, as with norm_at_most or modulus_at_most"
)


class Unbounded(InputError):
    """The objective of a feasible block has no optimum."""


class _Attempts(NamedTuple):
    answer: Answer
    points: list[Real]  # Clarabel's, feasible or not
    unbounded: bool  # whether the objective has no limit, if the block is feasible


def _with_bound(answer: Answer, run: Run, reach: Real) -> Answer:
    """`reach` is in units of the scale."""
    (constant, residual), program = run.lagrangian(), run.program
    near = np.minimum(reach, _NEAR * (1 + np.abs(run.z[: len(reach)])))
    if reach.max() < math.inf:
        answer = answer.with_bound(float(program.constant + program.unit * (constant + residual @ reach)))
    dual_value = program.constant + program.unit * (constant + residual @ near)
    return answer.with_dual_value(dual_value) if reach.max() > _FAR else answer


def _proves_conflict(run: Run, reach: Real) -> bool:
    constant, residual = run.lagrangian(with_objective=False)
    return bool(constant + residual @ np.where(reach < math.inf, reach, _NOWHERE) < 0)


def _attempts(block: Block, reach: Real, scale: Real, answer: Answer) -> _Attempts:
    roots, farthest = [square_root(matrix) for matrix in block.A], _DRIFT * scale
    points: list[Real] = []
    for attempt, (tolerance, margin) in enumerate(_ATTEMPTS):
        run = run_clarabel(cone_program(block, roots, scale), tolerance, margin)
        answer = answer if attempt else answer._replace(scale=run.program.least_piece)
        growth = np.full(block.n, _GROWTH if run.outcome is Outcome.PRIMAL_RAY else 1.0)
        if (
            run.outcome is Outcome.DUAL_RAY
            and not answer.is_feasible
            and _proves_conflict(run, reach / scale)
        ):
            answer = answer.with_bound(-math.inf)
        if run.outcome is Outcome.POINT and np.isfinite(run.z).all():
            u = run.point()[: block.n]
            points.append(scale * u)
            answer = _with_bound(answer.with_point(block.judge(points[-1])), run, reach / scale)
            growth = np.maximum(np.abs(u), _LEAST_SHARE * min(np.abs(u).max(), 1.0) or 1.0)
        if answer.is_settled:
            return _Attempts(answer, points, False)
        if not attempt and reach.max() == math.inf and has_improving_ray(block, roots, scale, reach):
            return _Attempts(answer, points, True)
        scale = np.minimum(scale * growth, np.where(reach > 0, reach, scale))
    return _Attempts(answer, points, bool((scale > farthest)[reach == math.inf].any()))


def _inside(block: Block, reach: Real, scale: Real) -> Answer:
    """A feasible point where the logarithms' arguments are positive, or a refusal."""
    logs = block.used_logs
    enough = min((np.abs(block.b[j]) @ scale + abs(block.terms.constants[j]) for j in logs), default=1.0)
    least = block.least_of(logs, np.zeros((1, block.n)), [enough])
    found = _attempts(least, reach, scale, Answer(proven=enough)).answer
    if found.is_feasible and not found.point.merit > 0:
        raise InputError(NO_LOGARITHM)
    return found


def _drawn_in(block: Block, x: Real, inside: Point) -> Point:
    """Nearly the first feasible point on the way from x, where Clarabel may have stalled, to one that is."""
    points = (block.judge(x + share * (inside.x - x)) for share in _SHARES)
    return next((point for point in points if point.merit > -math.inf), inside)


def _solve_real(block: Block, reach: Real, scale: Real, answer: Answer) -> Answer:
    answer, points, unbounded = _attempts(block, reach, scale, answer)
    if not (answer.is_feasible or answer.is_settled):
        inside = _inside(block, reach, scale)
        if not inside.is_feasible:
            return answer.with_bound(-math.inf) if inside.is_settled else answer
        answer = answer.with_point(block.judge(inside.point.x))
    if unbounded:
        raise Unbounded(_UNBOUNDED)
    if answer.is_feasible and not answer.is_settled:
        for point in [_drawn_in(block, x, answer.point) for x in points]:
            answer = answer.with_point(point)
    return answer


def solve_conic(block: Block, reach: Real, answer: Answer) -> Answer:
    """Improves on `answer`. `reach` limits each entry's modulus, and may be infinite."""
    scale = natural_scale(block, reach)
    if block.is_real:
        return _solve_real(block, reach, scale, answer)
    coordinates = Coordinates.of(np.zeros(block.n, bool))
    real, entry = coordinates.block(block), coordinates.entry
    answer = _solve_real(real, reach[entry], scale[entry], answer.mapped(coordinates.parts))
    return answer.mapped(coordinates.vector)


def searched_reach(block: Block, reach: Real) -> Real:
    """Its infinite entries from a cone program for each direction, under the convex constraints alone.

    It stays infinite from the first entry on that they do not limit.
    """
    convex = [limit for limit in block.terms.limits if block.is_concave(limit.form, limit.side)]
    block, reach = block._replace(terms=block.terms._replace(limits=convex)), reach.copy()
    for i in np.flatnonzero(reach == math.inf).tolist():
        ends = []
        for direction in (1.0, -1.0) if block.is_real else (1 + 0j, -1 + 0j, 1j, -1j):
            try:
                farthest = block.least_of([], direction * np.eye(1, block.n, i), [0.0])
                ends.append(solve_conic(farthest, reach, Answer()).bound)
            except Unbounded:
                return reach
        if min(ends) == -math.inf:  # any limit holds on an empty set
            return np.where(reach < math.inf, reach, natural_scale(block, reach))
        reach[i] = math.sqrt(ROOM * len(ends) / 2) * max(*ends, 0.0)
    return reach

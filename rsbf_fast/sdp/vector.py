"""`sdr`'s vector: Gaussian randomization, and then a local search under the same constraints."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Complex
from ..model.streams import Stream
from . import native
from .posing import RELATIVE_GAP, Posed
from .program import Solution
from .recovery import NO_INCUMBENT, recover

_RESTARTS = 8  # from single draws, while no vector is feasible; more seldom find one
_LEAST_SLACK = 0.05  # a slack of exactly 0 could never grow


class Vector(NamedTuple):
    v: Complex
    value: float
    feasible: bool


def _factor(x: Complex, slack: int, least: float = 0.0) -> Complex:
    return np.array([x, np.sqrt(np.maximum(1 - np.abs(x) ** 2, least**2))] if slack else [x], complex)


def _judged(posed: Posed, factor: Complex) -> Vector:
    """In the SDP's units, with the last entry real and positive."""
    factor = posed.onto_null_space(factor)
    verdict, v = posed.judge(factor), factor[0]
    if last := abs(v[-1]):
        v *= v[-1].conjugate() / last
        v[-1] = last if posed.sdp.program.slack else 1.0
    return Vector(v, verdict.value, verdict.feasible)


def _refined(posed: Posed, relaxed: Solution, x: Complex) -> Vector:
    start = relaxed._replace(factor=_factor(x, posed.sdp.program.slack, _LEAST_SLACK))
    return _judged(posed, native.solve_at_rank_one(posed.sdp, start).factor)


def best_vector(posed: Posed, relaxed: Solution, draws: int, stream: Stream, refine: bool) -> Vector:
    """In the user's units. If none is feasible, it is the best candidate of the randomization."""
    sdp, slack = posed.sdp, posed.sdp.program.slack
    drawn = recover(sdp, relaxed.factor, NO_INCUMBENT, lambda rank: stream.complex_normal(rank, draws))[0]
    best = _judged(posed, _factor(drawn, slack))
    if refine and not (best.feasible and best.value >= relaxed.ratio - RELATIVE_GAP * abs(relaxed.ratio)):
        found, visible = _refined(posed, relaxed, drawn), relaxed.factor[: len(relaxed.factor) - slack]
        for _ in range(_RESTARTS):
            if found.feasible or best.feasible:
                break
            mixture = stream.complex_normal(1, len(visible))[0] @ visible
            found = _refined(posed, relaxed, np.abs(drawn) * np.exp(1j * np.angle(mixture)))
        if found.feasible and found.value > (best.value if best.feasible else -math.inf):
            best = found
    return best._replace(value=posed.unit * best.value)

"""A point's ratio and constraints on the user's own matrices, which the forms match only up to rounding."""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Real, kernel
from .program import CONSTRAINTS, DENOMINATORS, Program, project


class Verdict(NamedTuple):
    value: float  # the SDP's ratio
    error: float  # how far from it the ratio on the given matrices can be
    feasible: bool  # on the given matrices


@kernel
def verdict_at(program: Program, V: Complex, rounding: Real, allowed: Real) -> Verdict:
    """Projects V in place.

    Each trace may be off by its `rounding`, and each constraint by what is `allowed`.
    """
    (traces, extremes), (_, table, logs, groups) = project(program, V), program.pieces
    undefined, feasible = Verdict(-np.inf, np.inf, False), True
    if not extremes.denominator > 0.0:
        return undefined
    low = high = np.inf  # the range of the least numerator
    least = most = -np.inf  # and that of the largest denominator
    for k in range(len(table)):
        piece = error = 0.0
        for j in range(traces.size):
            piece, error = piece + table[k, j] * traces[j], error + abs(table[k, j]) * rounding[j]
            if logs[k, j] != 0.0:
                if not traces[j] > rounding[j]:
                    return undefined
                piece += logs[k, j] * np.log(traces[j])
                error -= logs[k, j] * np.log1p(-rounding[j] / traces[j])
        if k < groups[DENOMINATORS]:
            low, high = min(low, piece - error), min(high, piece + error)
        elif k < groups[CONSTRAINTS]:
            least, most = max(least, piece - error), max(most, piece + error)
        else:
            feasible &= piece - error >= -allowed[k - groups[CONSTRAINTS]]
    value = extremes.numerator / extremes.denominator
    if not least > 0.0:
        return Verdict(value, np.inf, feasible)
    below, above = value - min(low / least, low / most), max(high / least, high / most) - value
    return Verdict(value, max(abs(below), abs(above)), feasible)

"""The local search for a real vector, whose signs no continuous step can change."""

import numpy as np

from ..kernels.linalg import TINY
from ..kernels.sdp.program import CONSTRAINTS, DENOMINATORS, Functions
from ..primitives.arrays import Real
from .backends.sdp import VIOLATION, Sdp

_MOST_PAIRS = 2**21  # times the forms: past this, only single flips are tried
_LEAST_GAIN = 1e-12  # relative: less is rounding, and could make the search cycle


def _best(functions: Functions, traces: Real) -> tuple[int, float, float]:
    """Of the columns of traces, the place, the violation and the ratio of the best."""
    logged, groups = functions.logs.any(axis=0), functions.groups
    with np.errstate(all="ignore"):
        logarithms = np.log(np.maximum(traces[logged], TINY))
        values = functions.table @ traces + functions.logs[:, logged] @ logarithms
        numerators, denominators, constraints = np.split(values, groups[[DENOMINATORS, CONSTRAINTS]])
        ratios = numerators.min(axis=0) / denominators.max(axis=0)
    ratios[~((traces[logged] > 0).all(axis=0) & (denominators.max(axis=0) > 0))] = -np.inf
    violations = np.maximum(-constraints - VIOLATION, 0).sum(axis=0)
    nearest = np.flatnonzero(violations <= violations.min())
    place = nearest[ratios[nearest].argmax()]
    return int(place), violations[place], ratios[place]


def with_better_signs(sdp: Sdp, x: Real) -> Real:
    """Flip one sign, or else two, for as long as that lowers the violation or raises the ratio."""
    matrices, functions, x = sdp.matrices().real, sdp.program.functions, x.copy()
    traces = (functions.offsets + matrices @ x @ x)[:, None]
    _, violation, ratio = _best(functions, traces)
    pairs = False
    while not (pairs and matrices.size > _MOST_PAIRS):
        changes = 4 * x * (matrices.diagonal(0, 1, 2) * x - matrices @ x)
        flips = np.arange(len(x))[None]
        if pairs:
            i, k = flips = np.array(np.triu_indices(len(x), 1))
            changes = changes[:, i] + changes[:, k] + 8 * x[i] * x[k] * matrices[:, i, k]
        if not changes.size:
            break
        place, missed, found = _best(functions, traces + changes)
        gains = found - _LEAST_GAIN * abs(found) > ratio
        if missed < (1 - _LEAST_GAIN) * violation or (missed <= violation and gains):
            x[flips[:, place]] *= -1
            traces, violation, ratio, pairs = traces + changes[:, [place]], missed, found, False
        elif pairs:
            break
        else:
            pairs = True
    return x

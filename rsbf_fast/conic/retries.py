"""The one retry loop: each attempt is scaled by the answer of the last."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ..primitives.arrays import Real
from ..primitives.stop_reason import StopReason

GROWTH = 1e4  # of the scale, after a direction that only seemed to have no limit
_MOST_GROWTHS = 8  # they reach limits of 1e30, which people type for none
_LEAST_SHARE = 0.03  # of its old scale, for an entry that is near 0 while others are not

_Settings = TypeVar("_Settings")


class Unsettled(NamedTuple):
    """An attempt that did not pass its judge."""

    stop_reason: StopReason
    scale: Real  # that it ran with: the one it was given, or else its own
    sizes: Real | None  # of each entry of its point


def retry(
    attempt: Callable[[_Settings, Real], Unsettled | None],
    ladder: Sequence[_Settings],
    scale: Real,
    widest: Callable[[], Real | float],
) -> Unsettled | None:
    """Until an attempt returns None. Settings are used again while the scale grows much, up to `widest`.

    Returns the last attempt, with the scale that would have come next.
    """
    pending, growths, last = list(ladder), 0, None
    while pending and (last := attempt(pending[0], scale)):
        growth: Real | float = GROWTH if last.stop_reason is StopReason.UNBOUNDED else 1.0
        if last.sizes is not None:
            lengths = last.sizes / last.scale
            growth = np.maximum(lengths, _LEAST_SHARE * min(lengths.max(), 1.0) or 1.0)
            if last.stop_reason is not StopReason.CONVERGED:
                growth = np.minimum(growth, GROWTH)
        took_scale = last.scale is scale
        scale = np.minimum(last.scale * growth, np.where(widest() > 0, widest(), last.scale))
        if took_scale and (scale >= GROWTH / 2 * last.scale).any() and growths < _MOST_GROWTHS:
            growths += 1
        else:
            del pending[0]
    return last and last._replace(scale=scale)

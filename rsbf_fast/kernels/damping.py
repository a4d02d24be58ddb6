"""What the two damped Newton methods share: that of the SDP and that of the smoothed rate.

Both add a multiple of the identity to the Hessian until it has a Cholesky factor, and backtrack until a step
gains a fair part of what the quadratic model predicts (Nocedal and Wright, sections 3.1 and 3.4).
"""

import numpy as np

from ..compiler.jit import helper
from .woodbury import System, factorise

_LARGEST_SHIFT = 1e200  # past this the matrix holds Inf or NaN, and no shift will do


@helper
def factorise_with_shift(system: System, damping: float, least: float, growth: float) -> float:
    """Raise a system's damping by factors of `growth`, and by at least `least`, until it can be factored.

    Returns the damping that it then has, or inf.
    """
    shift = 0.0
    while not factorise(system, shift):
        shift = max(growth * (damping + shift) - damping, least)
        if not shift < _LARGEST_SHIFT:
            return np.inf
    return damping + shift


@helper
def predicted_at(length: float, predicted: float) -> float:
    """The model's decrease at that share of a Newton step, given its decrease at the whole."""
    return length * (2.0 - length) * predicted

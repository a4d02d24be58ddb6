"""Rank-one recovery from a solved SDP."""

from collections.abc import Callable

import numpy as np

from ..kernels.jit import Complex
from ..kernels.sdp.certificate import principal_axes
from ..kernels.sdp.randomization import best_candidate
from .program import Sdp

NEGLIGIBLE = 1e-4  # of the largest eigenvalue: well above what an interior-point method leaves behind
NO_INCUMBENT = np.empty(0, np.complex128)


def recover(sdp: Sdp, factor: Complex, incumbent: Complex, draws: Callable[[], Complex]) -> Complex:
    """The best of the incumbent, the leading eigenvector and Gaussian candidates.

    `draws` gives CN(0, 1) numbers (n, count). It is not called for a solution of rank one.
    """
    axes = principal_axes(factor, NEGLIGIBLE)
    gaussian = draws() if len(axes) > 1 else np.empty((sdp.size, 0), np.complex128)
    return best_candidate(sdp.forms, sdp.block, axes, gaussian, incumbent)

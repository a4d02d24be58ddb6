"""Rank-one recovery from a solved SDP."""

from collections.abc import Callable

import numpy as np

from ..kernels.jit import Complex
from ..kernels.sdp.program import principal_axes
from ..kernels.sdp.randomization import best_candidate
from .program import Sdp

NEGLIGIBLE = 1e-4  # of the largest eigenvalue: well above what an interior-point method leaves behind
FEASIBLE = 1e-8  # of a constraint's own scale: the most by which a candidate may miss it
NO_INCUMBENT = np.empty(0, np.complex128)
_NO_DRAWS = np.empty((0, 0), np.complex128)


def recover(
    sdp: Sdp, factor: Complex, incumbent: Complex, draws: Callable[[int], Complex]
) -> tuple[Complex, float, float]:
    """The best of the incumbent, the leading eigenvector and Gaussian candidates; its ratio and violation.

    `draws(rank)` gives CN(0, 1) numbers (n or rank, count). It is not called for a solution of rank one.
    """
    axes = principal_axes(factor, sdp.program.slack, NEGLIGIBLE) if len(factor) > 1 else factor
    rank = len(axes) - sdp.program.slack
    return best_candidate(sdp.program, axes, draws(rank) if rank > 1 else _NO_DRAWS, incumbent, FEASIBLE)

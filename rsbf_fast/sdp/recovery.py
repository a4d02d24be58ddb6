"""Rank-one recovery from a solved SDP."""

from collections.abc import Callable

import numpy as np

from ..kernels.jit import Complex
from ..kernels.sdp.program import principal_axes
from ..kernels.sdp.randomization import NEGLIGIBLE_EIGENVALUE, NO_DRAWS, Draws, Score, batched, best_candidate
from .program import Sdp

FEASIBLE = 1e-8  # of a constraint's own scale: the most by which a candidate may miss it
NO_INCUMBENT = np.empty(0, np.complex128)


def as_draws(columns: Complex, size: int | None = None) -> Draws:
    """The columns of CN(0, 1) numbers, or their first `size` entries, as the randomization takes them."""
    return batched(np.ascontiguousarray(columns.T), size or len(columns))


def recover(
    sdp: Sdp, factor: Complex, incumbent: Complex, draws: Callable[[int], Complex]
) -> tuple[Complex, Score]:
    """The best of the incumbent, the leading eigenvector and Gaussian candidates, and its score.

    `draws(rank)` gives CN(0, 1) numbers (n or rank, count). It is not called for a solution of rank one.
    """
    axes = principal_axes(factor, sdp.program.slack, NEGLIGIBLE_EIGENVALUE) if len(factor) > 1 else factor
    rank = len(axes) - sdp.program.slack
    return best_candidate(
        sdp.program, axes, as_draws(draws(rank)) if rank > 1 else NO_DRAWS, incumbent, FEASIBLE
    )

"""The words in which every solver says why it stopped."""

import enum


class StopReason(enum.StrEnum):
    """Why a solver stopped, by its own account."""

    CONVERGED = "converged"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_CAP = "iteration_cap"
    STALLED = "stalled"
    FAILED = "failed"  # it raised an error

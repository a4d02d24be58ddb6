"""The solvers. Each has `run(problem, request) -> Candidate`, and none is trusted."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from ...primitives.arrays import Complex, Real
from ...primitives.stop_reason import StopReason


class Attempt(NamedTuple):
    solver: str
    iterations: int
    stop_reason: StopReason


class Request(NamedTuple):
    scale: Real  # the size of each |x_i|; for the native solver, a limit on it
    tolerance: float = 0.0  # of an interior-point method
    margin: float = 0.0  # by which it is to stay inside, so that its answer passes the judge
    patient: bool = False  # whether the native solver is to go on past its budget, as no other can take over
    start: Complex | None = None  # a factor for the native solver
    verbose: bool = False


class Candidate(NamedTuple):
    attempt: Attempt
    factor: Complex | None = None
    # The bound on the merit that the multipliers prove for the points with each |x_i| within given radii.
    bound_within: Callable[[Real], float] = lambda _: math.inf
    warm: Any = None  # what a local search can go on from

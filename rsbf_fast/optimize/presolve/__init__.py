"""Changes of form that make a problem easier, and what can be known of its solution beforehand."""

from collections.abc import Callable
from typing import NamedTuple

from ...primitives.arrays import Complex, Real
from ..problem import QuadraticProblem


class Reduction(NamedTuple):
    """A problem whose optimum is no worse than the given one's, and the way back from its points."""

    problem: QuadraticProblem
    radii: Real
    invert: Callable[[Complex], Complex] = lambda factor: factor
    is_rounded: bool = False  # whether its data lost digits, so that its bounds prove nothing

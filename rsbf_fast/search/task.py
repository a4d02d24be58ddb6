"""What a scheme is given, and what it gives back."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from ..kernels.jit import Complex
from ..model.link import Link
from ..model.matrices import draw_samples
from ..model.problem import Problem
from ..model.streams import Stream
from ..sdp.solver import Solver


class Settings(Protocol):
    """The options of `design` that steer a search."""

    @property
    def samples(self) -> int: ...
    @property
    def draws(self) -> int: ...
    @property
    def tolerance(self) -> float: ...
    @property
    def max_inner(self) -> int: ...
    @property
    def max_outer(self) -> int: ...
    @property
    def starts(self) -> int: ...


@dataclasses.dataclass
class Task:
    problem: Problem  # in `canonical` form
    link: Link
    options: Settings
    stream: Stream
    solver: Solver

    def samples(self, weakest: bool = False) -> Complex:
        return draw_samples(self.problem, self.options.samples, self.stream, weakest)

    @functools.cached_property
    def gaussian(self) -> Complex:
        """CN(0, 1) numbers (max(N + 1, M), draws), drawn once and used by every randomization.

        One block keeps two implementations in step even where they disagree on a solution's rank.
        """
        return self.stream.complex_normal(max(self.problem.N + 1, self.problem.M), self.options.draws)


class Outcome(NamedTuple):
    w: Complex  # in the link's coordinates
    q: Complex
    belief: Link | None  # with the Eves and errors that the scheme designs against, if any
    history: Sequence[float]
    capped: bool = False
    inner_history: Sequence[Sequence[float]] = ()

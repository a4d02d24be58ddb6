"""What a scheme is given, and what it gives back."""

import dataclasses
import time
from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..compiler.jit import LOADING_SECONDS
from ..model.canonical import canonical
from ..model.link import Link
from ..model.matrices import draw_samples
from ..model.problem import Problem
from ..optimize.backends.paper import Solver
from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property
from ..primitives.streams import Stream

_Result = TypeVar("_Result")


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
    @property
    def phase_bits(self) -> int | None: ...


class Trial:
    """One problem, and what its designs and bounds have in common, so that nothing is computed twice.

    All designs of a trial must start from the same random numbers.
    """

    def __init__(self, problem: Problem) -> None:
        self.given = problem
        self._results: dict[Hashable, tuple[Any, float]] = {}
        self._reused_seconds = 0.0

    def clock(self) -> float:
        """CPU seconds as if nothing were shared: a reused result counts, and loading kernels does not."""
        return time.thread_time() + self._reused_seconds - sum(LOADING_SECONDS)

    @cached_property
    def problem(self) -> Problem:
        """In `canonical` form."""
        return canonical(self.given)

    def once(self, key: Hashable, compute: Callable[[], _Result]) -> _Result:
        """The result under that key, which must name all that it depends on. Never change it."""
        if key in self._results:
            self._reused_seconds += self._results[key][1]
        else:
            began = self.clock()
            self._results[key] = compute(), self.clock() - began
        return self._results[key][0]

    def link(self, colluding: bool) -> Link:
        first = self.once("link", lambda: Link.of(self.problem, colluding).matched())
        if first.colluding == colluding:
            return first
        return self.once(("link", colluding), lambda: first.replace(colluding=colluding))


@dataclasses.dataclass
class Task:
    trial: Trial
    link: Link
    options: Settings
    stream: Stream
    solver: Solver

    def samples(self, weakest: bool = False) -> Complex:
        return draw_samples(self.trial.problem, self.options.samples, self.stream, weakest)

    @cached_property
    def gaussian(self) -> Real:
        """Real and imaginary parts (2, draws, max(N + 1, M)), drawn once and used by every randomization.

        One block keeps two implementations in step even where they disagree on a solution's rank.
        """
        size = max(self.link.N + 1, self.trial.problem.M)
        return np.ascontiguousarray(self.stream.randn(size, self.options.draws, 2).T)


class Outcome(NamedTuple):
    w: Complex  # in the link's coordinates
    q: Complex
    belief: Link | None  # with the Eves and errors that the scheme designs against, if any
    history: Sequence[float] | Real
    capped: bool = False
    inner_history: Sequence[Real] = ()
    earlier: Sequence[Complex] | Complex = ()  # w and q side by side, after each round but the last

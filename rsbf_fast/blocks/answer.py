"""What a solver says of a block, and what the user is told on the way."""

import collections
import contextlib
import dataclasses
import time
from collections.abc import Iterator
from typing import Any

import cvxpy as cp

_PROGRESS_SECONDS = 1.0  # between two lines of a long solve


class NoRule(Exception):
    """What a block has that only CVXPY's own solve knows."""


@dataclasses.dataclass
class BlockAnswer:
    """Its status is one of CVXPY's. The values of an unbounded block are a direction."""

    status: str
    solver: str
    iterations: int
    values: dict[int, Any] = dataclasses.field(default_factory=dict)  # by each variable's id
    duals: dict[int, Any] = dataclasses.field(default_factory=dict)  # by each constraint's; not of the core
    slack: float = 0.0  # between its value and the proven bound
    gap: float = 0.0  # the same, relative
    miss: float = 0.0  # the largest, as a share of its constraint's own size

    @property
    def has_point(self) -> bool:
        return self.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


class Stages:
    """A clock for each stage of a solve. One that is entered inside another stops that one's."""

    def __init__(self, verbose: bool = False) -> None:
        self.verbose = verbose
        self.seconds: dict[str, float] = collections.defaultdict(float)
        self._open: list[str] = []
        self._switched = self._shown = time.perf_counter()

    def _switch(self) -> None:
        before, self._switched = self._switched, time.perf_counter()
        if self._open:
            self.seconds[self._open[-1]] += self._switched - before

    @contextlib.contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        self._switch()
        self._open.append(name)
        try:
            yield
        finally:
            self._switch()
            self._open.pop()

    def say(self, line: str) -> None:
        if self.verbose:
            print(f"rsbf: {line}")

    def show_progress(self, line: str) -> None:
        if time.perf_counter() > self._shown + _PROGRESS_SECONDS:
            self._shown = time.perf_counter()
            self.say(line)

    def summary(self) -> str:
        return ", ".join(f"{name} {1e3 * seconds:.1f} ms" for name, seconds in self.seconds.items())

"""Hands out tasks in batches, so that the process which collects the results does next to nothing."""

import collections
import concurrent.futures
import dataclasses
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from ..primitives.threads import ONE_THREAD

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
Work = Callable[[list[_Task]], Iterator[_Result]]  # yields the result of each task in turn
DIED = "its process died, as of a crash in compiled code, an exit, or a lack of memory"


@dataclasses.dataclass(frozen=True)
class BatchSettings:
    seconds: float = 0.5  # of work in a batch; handing one out and storing it takes about a thousandth
    most_seconds: float = 1.0  # then a worker hands the rest back, so that a kill loses little
    growth: int = 4  # from one batch to the next, at most: the first tasks may be the cheap ones
    in_flight: int = 2  # for each worker, so that none waits for its next
    look_up_seconds: float = 2.0  # the workers are counted at least this often


SETTINGS = BatchSettings()


def _until_the_deadline(work: Work[_Task, _Result], batch: list[_Task]) -> Iterator[_Result]:
    deadline = time.perf_counter() + SETTINGS.most_seconds
    for result in work(batch):
        yield result
        if time.perf_counter() > deadline:
            return


def run_batch(work: Work[_Task, _Result], batch: list[_Task]) -> tuple[list[_Result], float]:
    """In a worker: the results of the batch's first tasks, and the seconds that they took."""
    began = time.perf_counter()
    with ONE_THREAD:
        return list(_until_the_deadline(work, batch)), time.perf_counter() - began


class Rescue(NamedTuple):
    """For tasks that end their process."""

    failed: Callable[[Any], Any]  # the result of one that did so twice
    parts: Callable[[Any], list[Any]] = lambda task: [task]  # into which one can be cut, to find the cause


class Queue(Generic[_Task]):
    """The tasks that are still to be handed out. Batches grow to the size that the finished ones suggest."""

    def __init__(self, tasks: Iterable[_Task], count: int, rescue: Rescue) -> None:
        self._new, self._rescue = iter(tasks), rescue
        self._suspects: collections.deque[_Task] = collections.deque()
        self._on_trial: dict[int, _Task] = {}  # those that run alone now, by their `id`
        self._returned: collections.deque[_Task] = collections.deque()
        self._size = 1
        self.count = count
        self.seconds_each = 0.0  # in the latest batch

    def take(self, shares: int = 1) -> list[_Task]:
        """At most one of that many shares of what is left, so that the workers finish together."""
        if self._suspects:
            task = self._suspects.popleft()
            self._on_trial[id(task)] = task
            self.count -= 1
            return [task]
        size = max(min(self._size, math.ceil(self.count / shares)), 1)
        batch = [self._returned.popleft() for _ in range(min(size, len(self._returned)))]
        batch += itertools.islice(self._new, size - len(batch))
        self.count -= len(batch)
        return batch

    def put_back(self, tasks: list[_Task]) -> None:
        (self._suspects if tasks and id(tasks[0]) in self._on_trial else self._returned).extendleft(
            reversed(tasks)
        )
        self.count += len(tasks)

    def lose(self, batch: list[_Task]) -> list[Any]:
        """Its process has died. Each part runs again alone, and one that ends a process then has failed."""
        if id(batch[0]) in self._on_trial:
            return [self._rescue.failed(batch[0])]
        parts = [part for task in batch for part in self._rescue.parts(task)]
        self._suspects += parts
        self.count += len(parts)
        return []

    def finish(self, batch: list[_Task], done: int, seconds: float) -> None:
        """Learn from a batch whose first tasks are done, and take the others back."""
        self.put_back(batch[done:])
        self.seconds_each = seconds / done
        fitting = int(SETTINGS.seconds / self.seconds_each) if seconds else math.inf
        self._size = int(max(min(fitting, max(self._size, SETTINGS.growth * done)), 1))


def run_here(work: Work[_Task, _Result], queue: Queue[_Task]) -> Iterator[list[_Result]]:
    """In this process. What has finished before an error or Ctrl-C still comes out."""
    while batch := queue.take():
        began = time.perf_counter()
        results: list[_Result] = []
        try:
            with ONE_THREAD:
                results.extend(_until_the_deadline(work, batch))
        except BaseException:
            yield results
            raise
        queue.finish(batch, len(results), time.perf_counter() - began)
        yield results


def run_on(
    executor: concurrent.futures.Executor,
    work: Work[_Task, _Result],
    queue: Queue[_Task],
    workers: Callable[[], int],
    was_fatal: Callable[[Any], bool | None],
    while_starting: Callable[[], object] | None = None,
) -> Iterator[list[_Result]]:
    """In the order in which they finish. If it ends early, the unfinished tasks are back in the queue.

    `was_fatal` tells whether a future's process died of it or before it, and is None for any other end.
    """
    running: dict[Any, list[_Task]] = {}
    try:
        while True:
            window = SETTINGS.in_flight * workers()
            while len(running) < window and (batch := queue.take(window)):
                running[None] = batch  # in case submitting it fails
                future = executor.submit(run_batch, work, batch)
                running[future] = running.pop(None)
            if not running:
                return
            if while_starting:
                while_starting()
                while_starting = None
            first = concurrent.futures.FIRST_COMPLETED
            for future in concurrent.futures.wait(running, SETTINGS.look_up_seconds, first).done:
                if (is_fatal := was_fatal(future)) is None:
                    results, seconds = future.result()
                    queue.finish(running.pop(future), len(results), seconds)
                    yield results
                elif is_fatal:
                    yield queue.lose(running.pop(future))
                else:
                    queue.put_back(running.pop(future))
    finally:
        for batch in running.values():
            queue.put_back(batch)

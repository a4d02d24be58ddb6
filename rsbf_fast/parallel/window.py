"""Feeds an executor without queueing every task at once."""

import concurrent.futures
import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")
_LOOK_UP_SECONDS = 2.0  # `window` is asked at least this often


def drain(
    executor: concurrent.futures.Executor,
    function: Callable[[_Task], _Result],
    tasks: Iterator[_Task],
    window: Callable[[], int],
    unfinished: dict[object, _Task],
) -> Iterator[_Result]:
    """Keep a bounded number of tasks in flight. What has not finished is left in `unfinished`."""
    running: set[concurrent.futures.Future[_Result]] = set()
    while True:
        for task in itertools.islice(tasks, max(window() - len(running), 0)):
            unfinished[None] = task  # in case submitting it fails
            future = executor.submit(function, task)
            unfinished[future] = unfinished.pop(None)
            running.add(future)
        if not running:
            return
        done, running = concurrent.futures.wait(running, _LOOK_UP_SECONDS, concurrent.futures.FIRST_COMPLETED)
        for future in done:
            yield future.result()
            del unfinished[future]

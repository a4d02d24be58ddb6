"""Runs independent tasks here, in local processes (loky), or on a Dask cluster."""

import concurrent.futures
import contextlib
import itertools
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from ..validation import checks
from ..validation.errors import RunError
from .cluster import on_dask
from .window import drain

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_WATCH_SECONDS = 0.5
_MOST_JOBS = 1024
_RESTARTS = 3  # of a broken pool, with no result in between
_TRIAL_SECONDS, _WORTH_A_POOL_SECONDS = 0.3, 3.0


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    import psutil

    from .lifetime import is_alive

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while is_alive(process):
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _in_processes(
    function: Callable[[_Task], _Result], tasks: Iterator[_Task], jobs: int
) -> Iterator[_Result]:
    import loky

    losses = 0
    while True:
        unfinished: dict[object, _Task] = {}
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        try:
            for result in drain(pool, function, tasks, lambda: 4 * jobs, unfinished):
                losses = 0
                yield result
            return
        except concurrent.futures.BrokenExecutor:
            losses += 1
            if losses > _RESTARTS:
                raise RunError("the workers keep dying, perhaps for lack of memory; try fewer jobs") from None
            tasks = itertools.chain(list(unfinished.values()), tasks)
        finally:
            pool.shutdown(kill_workers=bool(unfinished))


def check_jobs(jobs: int | None) -> int | None:
    return None if jobs is None else checks.whole_number("jobs", jobs, 1, _MOST_JOBS)


def run_tasks(
    function: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    count: int,
    prepare: Callable[[], None],
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Generator[_Result, Any, None]:
    """The results of `count` tasks, in the order in which they finish.

    With `jobs` None, all cores are used, unless the first tasks show that the rest would be done
    before the workers had started. `prepare` runs here before any other process takes a task.
    """
    remaining = iter(tasks)
    if count and scheduler is not None:
        prepare()
        yield from on_dask(function, remaining, scheduler)
        return
    if jobs is None:
        import loky

        jobs = loky.cpu_count()
        started = 0.0
        for done, task in enumerate(remaining):
            yield function(task)
            count -= 1
            started = started or time.perf_counter()  # the first task also loads the kernels
            spent = time.perf_counter() - started
            if jobs > 1 and spent > _TRIAL_SECONDS and spent / done * count > _WORTH_A_POOL_SECONDS:
                break
    if min(jobs, count) > 1:
        prepare()
        yield from _in_processes(function, remaining, min(jobs, count))
    else:
        yield from map(function, remaining)

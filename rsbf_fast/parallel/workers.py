"""Runs independent tasks here, in local processes (loky), or on a Dask cluster."""

import concurrent.futures
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from ..validation import checks
from ..validation.errors import RunError
from .batches import Queue, Work, run_here, run_on
from .cluster import on_dask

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
    work: Work[_Task, _Result], queue: Queue[_Task], jobs: int, while_starting: Callable[[], object] | None
) -> Iterator[list[_Result]]:
    import loky

    losses = 0
    while True:
        pool = loky.ProcessPoolExecutor(
            jobs, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        finished = False
        try:
            for results in run_on(pool, work, queue, lambda: jobs, while_starting):
                losses = 0
                yield results
            finished = True
            return
        except concurrent.futures.BrokenExecutor:
            losses += 1
            if losses > _RESTARTS:
                raise RunError("the workers keep dying, perhaps for lack of memory; try fewer jobs") from None
        finally:
            pool.shutdown(kill_workers=not finished)


def check_jobs(jobs: int | None) -> int | None:
    return None if jobs is None else checks.whole_number("jobs", jobs, 1, _MOST_JOBS)


def run_tasks(
    work: Work[_Task, _Result],
    tasks: Iterable[_Task],
    count: int,
    prepare: Callable[[], None],
    jobs: int | None = None,
    scheduler: str | None = None,
    while_starting: Callable[[], object] | None = None,
) -> Generator[list[_Result], Any, None]:
    """The results of `count` tasks in batches, in the order in which those finish.

    With `jobs` None, all cores are used, unless the first tasks show that the rest would be done
    before the workers had started. `prepare` runs here before any other process takes a task,
    and `while_starting` in the seconds that local ones need for their first.
    """
    queue = Queue(tasks, count)
    if count and scheduler is not None:
        prepare()
        yield from on_dask(work, queue, scheduler)
        return
    if jobs is None:
        import loky

        jobs = loky.cpu_count()
        started = 0.0
        for results in run_here(work, queue):
            yield results
            started = started or time.perf_counter()  # the first task also loads the kernels
            measured = time.perf_counter() - started > _TRIAL_SECONDS
            if jobs > 1 and measured and queue.seconds_each * queue.count > _WORTH_A_POOL_SECONDS:
                break
    if min(jobs, queue.count) > 1:
        prepare()
        yield from _in_processes(work, queue, min(jobs, queue.count), while_starting)
    else:
        yield from run_here(work, queue)

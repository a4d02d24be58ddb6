"""Runs independent tasks here, in local processes (loky), or on a Dask cluster."""

import concurrent.futures
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, TypeVar

from ..validation import checks
from ..validation.errors import RunError
from .batches import Queue, Rescue, Work, run_here, run_on
from .cluster import on_dask

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_MOST_JOBS = 1024
_TRIAL_SECONDS, _WORTH_A_POOL_SECONDS = 0.3, 3.0


def _in_processes(
    work: Work[_Task, _Result], queue: Queue[_Task], jobs: int, while_starting: Callable[[], object] | None
) -> Iterator[list[_Result]]:
    from .pool import Pool

    pool, finished = Pool(jobs), False
    try:
        yield from run_on(pool, work, queue, lambda: jobs, pool.was_fatal, while_starting)
        finished = True
    finally:
        pool.shutdown(cancel_futures=not finished)


def check_jobs(jobs: int | None) -> int | None:
    return None if jobs is None else checks.whole_number("jobs", jobs, 1, _MOST_JOBS)


def run_tasks(
    work: Work[_Task, _Result],
    tasks: Iterable[_Task],
    count: int,
    prepare: Callable[[], None],
    rescue: Rescue,
    jobs: int | None = None,
    scheduler: str | None = None,
    while_starting: Callable[[], object] | None = None,
    apart: bool = False,
) -> Generator[list[_Result], Any, None]:
    """The results of `count` tasks in batches, in the order in which those finish.

    With `jobs` None, all cores are used, unless the first tasks show that the rest would be done before the
    workers had started. `apart` keeps even those out of this process, which they might end.
    `prepare` runs here before any other process takes a task, and `while_starting` in the seconds that local
    ones need to start.
    """
    queue, may_stay = Queue(tasks, count, rescue), jobs is None
    if count and scheduler is not None:
        prepare()
        yield from on_dask(work, queue, scheduler)
        return
    if jobs is None:
        import loky

        jobs = loky.cpu_count()
        started = 0.0
        for results in () if apart else run_here(work, queue):
            yield results
            started = started or time.perf_counter()  # the first task also loads the kernels
            measured = time.perf_counter() - started > _TRIAL_SECONDS
            if jobs > 1 and measured and queue.seconds_each * queue.count > _WORTH_A_POOL_SECONDS:
                break
    if min(jobs, queue.count) > (0 if apart else 1):
        prepare()
        try:
            yield from _in_processes(work, queue, min(jobs, queue.count), while_starting)
        except concurrent.futures.BrokenExecutor as error:
            if not may_stay:
                raise RunError(
                    f"the workers cannot unpack their tasks ({error.__cause__}); use jobs=1"
                ) from None
    yield from run_here(work, queue)

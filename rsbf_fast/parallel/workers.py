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
from ..validation.errors import InputError, RunError

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_MOST_JOBS = 1024
_RESTARTS = 3  # of a broken pool, with no result in between
_TRIAL_SECONDS, _WORTH_A_POOL_SECONDS = 0.3, 3.0


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _drain(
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
        done, running = concurrent.futures.wait(running, return_when=concurrent.futures.FIRST_COMPLETED)
        for future in done:
            yield future.result()
            del unfinished[future]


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
            for result in _drain(pool, function, tasks, lambda: 4 * jobs, unfinished):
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


def _on_dask(function: Callable[[_Task], _Result], tasks: Iterator[_Task], address: str) -> Iterator[_Result]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "a scheduler needs Dask; install this package with its extra: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address!r}: {error}") from None
    with client:
        executor = client.get_executor(pure=False)
        try:
            yield from _drain(
                executor, function, tasks, lambda: 4 * max(sum(client.nthreads().values()), 2), {}
            )
        except Exception as error:
            raise RunError(
                f"the Dask cluster failed ({type(error).__name__}: {error});"
                " check that it is up and that every worker has this version of rsbf_fast"
            ) from error
        finally:
            with contextlib.suppress(Exception):
                executor.shutdown(wait=False)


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
        yield from _on_dask(function, remaining, scheduler)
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

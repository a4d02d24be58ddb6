"""Local processes, each with a queue of its own, so one that dies names its task and spares the rest."""

import concurrent.futures
import contextlib
import os
import signal
import threading
import time
from collections.abc import Callable
from typing import Any

import loky
import psutil
from loky.process_executor import TerminatedWorkerError

from ..validation.errors import RunError
from .lifetime import is_alive

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_WATCH_SECONDS = 0.5
_FAILED_STARTS = 3  # for each process, before we give up


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while is_alive(process):
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


class _Process:
    def __init__(self) -> None:
        self.executor = loky.ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(),), env=_ONE_THREAD
        )
        self.started = self.executor.submit(int)
        self.futures: list[concurrent.futures.Future[Any]] = []  # in the order in which it works


class Pool(concurrent.futures.Executor):
    def __init__(self, jobs: int) -> None:
        self._processes = [_Process() for _ in range(jobs)]
        self._starts_left = _FAILED_STARTS * jobs
        self._fatal: set[concurrent.futures.Future[Any]] = set()

    def _replace_the_dead(self) -> None:
        for number, process in enumerate(self._processes):
            process.futures = [one for one in process.futures if not one.done() or one.exception()]
            ended = [
                one
                for one in (process.started, *process.futures)
                if one.done() and isinstance(one.exception(), TerminatedWorkerError)
            ]
            if ended:
                self._starts_left -= ended[0] is process.started
                if self._starts_left < 0:
                    raise RunError(
                        "the workers die as they start, perhaps for lack of memory; try fewer jobs"
                    )
                self._fatal.add(ended[0])
                self._processes[number] = _Process()

    def submit(self, function: Callable[..., Any], /, *arguments: Any) -> concurrent.futures.Future[Any]:  # type: ignore[override]
        while True:
            self._replace_the_dead()
            process = min(self._processes, key=lambda one: len(one.futures))
            try:
                process.futures.append(process.executor.submit(function, *arguments))
                return process.futures[-1]
            except TerminatedWorkerError:  # just now, or while it was idle
                concurrent.futures.wait([process.started, *process.futures])
                self._replace_the_dead()
                self._processes = [_Process() if one is process else one for one in self._processes]

    def was_fatal(self, future: concurrent.futures.Future[Any]) -> bool | None:
        """Whether its process died of it, or only before it came to it. None if that is not why it failed."""
        if not isinstance(future.exception(), TerminatedWorkerError):
            return None
        self._replace_the_dead()
        return future in self._fatal

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for process in self._processes:
            process.executor.shutdown(kill_workers=cancel_futures)

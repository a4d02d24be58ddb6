"""Ends a design that runs past the study's time limit. Compiling kernels does not count."""

import contextlib
import faulthandler
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

from ...compiler import jit
from ...validation.errors import InputError

_GRACE_SECONDS = 3.0  # after which a worker that no signal has stopped, as in compiled code, ends itself


class _Expired(BaseException):
    """No `except Exception` of a scheme's may swallow it."""


def overrun(seconds: float) -> str:
    return f"it ran past the time limit of {seconds:g} s"


def _expire(*_: Any) -> None:
    raise _Expired


@contextlib.contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raises InputError past it. Without signals, as on Windows, only its worker's end stops a design."""
    may_signal = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    deadline = time.monotonic() + seconds

    def arm(left: float | None) -> None:
        if may_signal:
            signal.setitimer(signal.ITIMER_REAL, 0 if left is None else max(left, 1e-3))
        if multiprocessing.parent_process() and left is None:
            faulthandler.cancel_dump_traceback_later()
        elif multiprocessing.parent_process() and left is not None:
            faulthandler.dump_traceback_later(max(left, 0) + _GRACE_SECONDS, file=nowhere, exit=True)

    @contextlib.contextmanager
    def paused(_kernel: Callable[..., Any]) -> Iterator[None]:
        nonlocal deadline
        arm(None)
        left = deadline - time.monotonic()
        yield
        deadline = time.monotonic() + left
        arm(left)

    with contextlib.ExitStack() as cleanup, open(os.devnull, "w") as nowhere:
        if may_signal:
            cleanup.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, _expire))
        jit.WATCHERS.append(paused)
        cleanup.callback(jit.WATCHERS.remove, paused)
        try:
            try:
                arm(seconds)
                yield
            finally:
                arm(None)
        except _Expired:
            deadline = 0.0
    if time.monotonic() > deadline:
        raise InputError(overrun(seconds))

"""Holds Ctrl-C back until a kernel has returned, where the accelerator is off.

Numba runs Python code to box a result, and crashes the process if a KeyboardInterrupt is raised there.
"""

import _signal  # type: ignore[import-not-found]  # `signal` wraps it in enums, which outlast a small kernel
import threading
from collections.abc import Callable
from typing import Any


def uninterrupted(function: Callable[..., Any], *arguments: Any) -> Any:
    handler = _signal.getsignal(_signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return function(*arguments)
    held: list[tuple[Any, ...]] = []
    try:
        _signal.signal(_signal.SIGINT, lambda *details: held.append(details))
        return function(*arguments)
    finally:
        _signal.signal(_signal.SIGINT, handler)
        if held:
            handler(*held[0])

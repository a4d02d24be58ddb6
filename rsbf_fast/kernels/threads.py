"""One BLAS thread: more would not help at these sizes, and would change the order of sums."""

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

import threadpoolctl

_ONE_AT_A_TIME = threading.RLock()  # the thread count is global


@functools.cache
def _libraries() -> list[Any]:
    return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    with _ONE_AT_A_TIME:
        counts = [(library, count) for library in _libraries() if (count := library.num_threads or 1) > 1]
        for library, _ in counts:
            library.set_num_threads(1)
        try:
            yield
        finally:
            for library, count in counts:
                library.set_num_threads(count)

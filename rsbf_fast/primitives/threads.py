"""One BLAS thread: more would not help at these sizes, and would change the order of sums."""

import functools
import threading
from typing import Any

import threadpoolctl


@functools.cache
def _libraries() -> list[Any]:
    return threadpoolctl.ThreadpoolController().select(user_api="blas").lib_controllers


class _OneThread:
    """The count is global, so the first to enter sets it, and the last to leave restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._counts: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                counts = ((library, library.num_threads or 1) for library in _libraries())
                self._counts = [(library, count) for library, count in counts if count > 1]
                for library, _ in self._counts:
                    library.set_num_threads(1)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            for library, count in () if self._inside else self._counts:
                library.set_num_threads(count)


ONE_THREAD = _OneThread()

"""The decorators that compile kernels, on Numba's public interface.

`accelerator` shortens the compilation and the run where this Numba allows it. With NUMBA_DISABLE_JIT=1
every function stays plain Python.
"""

import contextlib
import functools
import multiprocessing
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload

from ..primitives.collection import without_collection
from ..validation import notes
from . import accelerator, cache
from .interrupts import uninterrupted

_Function = TypeVar("_Function", bound=Callable[..., Any])

COMPILING = not numba.config.DISABLE_JIT
DISPATCHERS: dict[Callable[..., Any], Any] = {}  # of each kernel that this process has called
LOADING_SECONDS: list[float] = []  # the CPU time that each took to load or compile
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_ONE_AT_A_TIME = threading.RLock()


@functools.cache
def _once(tell: Callable[[str], None], message: str) -> None:
    """And only in the process that the user started."""
    if not multiprocessing.parent_process():
        tell(message)


def _say_compiling(_kernel: Callable[..., Any]) -> contextlib.AbstractContextManager[None]:
    kept = "Later runs reuse the code" if cache.FOLDER else "Set NUMBA_CACHE_DIR to keep the code"
    _once(notes.say, f"compiling on first use, which can take a minute. {kept}")
    return contextlib.nullcontext()


def _warn_if_unaccelerated() -> None:
    if fault := accelerator.first_fault():
        _once(
            notes.warn,
            f"the compile accelerator does not work with Numba {numba.__version__} ({fault:.120}),"
            " so compiling"
            " takes several times as long. The results are the same; an older Numba avoids the wait",
        )


WATCHERS: list[Callable[..., Any]] = [_say_compiling]  # the last makes a context for each compilation


def _let_kernels_call(name: Callable[..., Any], body: Callable[..., Any], fastmath: set[str]) -> None:
    accelerator.register(name, body, fastmath)
    overload(name, jit_options=_OPTIONS | {"fastmath": fastmath}, strict=False)(lambda *_: body)


def _dispatcher(function: Callable[..., Any], signature: tuple[Any, ...]) -> Callable[..., Any]:
    """What calls the kernel, with machine code from the cache or made now."""
    ours = accelerator.options()
    jit = functools.partial(numba.njit, nogil=True, **_OPTIONS, **ours)
    DISPATCHERS[function] = dispatcher = cache.cached(jit, function, "" if ours else "-public")
    with contextlib.suppress(OSError):  # in saving it, as on a full disk
        dispatcher.compile(signature)
    return dispatcher if ours else functools.partial(uninterrupted, dispatcher)


def _compile(function: Callable[..., Any], arguments: tuple[Any, ...], is_cached: bool) -> Callable[..., Any]:
    """A damaged pickle, or a changed private interface, can raise anything."""
    signature = tuple(map(numba.typeof, arguments))
    if is_cached:
        with contextlib.suppress(Exception):
            return _dispatcher(function, signature)
    cache.remove(function, only_stale=not is_cached)
    try:
        return _dispatcher(function, signature)
    except Exception as fault:
        accelerator.switch_off(fault)
        return _dispatcher(function, signature)


def _load(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Callable[..., Any]:
    began, cached = time.thread_time(), cache.holds(function)
    watched = contextlib.nullcontext() if cached else WATCHERS[-1](function)
    with _ONE_AT_A_TIME, without_collection(), watched:
        compiled = _compile(function, arguments, cached)
    LOADING_SECONDS.append(time.thread_time() - began)
    if not cached:
        _warn_if_unaccelerated()
    return compiled


def kernel(function: _Function) -> _Function:
    """A function that Python calls with positional arguments, compiled on first use.

    Kernels may call it too.
    """
    if not COMPILING:
        return np.errstate(all="ignore")(function)

    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = _load(function, arguments)
        return compiled(*arguments)

    _let_kernels_call(call, function, set())
    return call  # type: ignore[return-value]


def helper(function: _Function) -> _Function:
    """A function that is compiled as part of each kernel that calls it. Python runs it as it stands."""
    _let_kernels_call(function, function, set())
    return function


def vector_helper(function: _Function) -> _Function:
    """A helper whose sums may be reordered into SIMD lanes. Never use it in a certificate."""
    _let_kernels_call(function, function, {"reassoc", "contract"})
    return function


def in_kernels(replacement: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """Python runs the decorated function, and a kernel that calls it runs `replacement`."""

    def register(function: _Function) -> _Function:
        _let_kernels_call(function, replacement, set())
        return function

    return register

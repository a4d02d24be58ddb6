"""Compiles the kernels once, so that workers load them instead of each compiling its own."""

import contextlib
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..compiler import cache, jit
from ..kernels.channels.ziggurat import ziggurat
from ..model.scenario import Scenario
from ..optimize.backends.paper import Solver
from ..primitives.streams import DESIGN, as_stream
from ..search.task import Trial
from ..validation.notes import say
from .options import Options
from .single import design_one

_PARTS = {
    "alternation": "Algorithm 1",
    "channels": "the channel model",
    "conic": "the solver of general blocks",
    "sdp": "the SDP solver",
    "search": "the search of minimax and the bounds",
}


def _design(options: Options, **more: Any) -> None:
    problem = Scenario(aoa_error_deg=10, Pmax_dBm=60).draw(0)  # its relaxations exceed rank one
    design_one(Trial(problem), options, as_stream(0, DESIGN), **more)


def warm_algorithm_1() -> None:
    """As one kernel, and step by step as PICOS and the audit need it."""
    _design(Options("rsbf", "colluding", "native", max_outer=3))
    _design(Options("rsbf", "colluding", "native", max_outer=3), observe=lambda *_: None)
    _design(
        Options("perfect", "colluding", "native", max_inner=1),
        observe=lambda sdp, _: Solver("picos").solve(sdp),
    )


def warm_searches() -> None:
    """The rest, which another process can compile meanwhile."""
    _design(Options("mrt", "noncolluding", phase_bits=1, bound="quick"))
    ziggurat(np.empty(0, np.int64), np.empty(257), np.empty(0))


def warm_up() -> None:
    """Fill the cache with every kernel that a design can call, unless that has been done."""
    if cache.FOLDER is None or not jit.COMPILING:
        return
    with contextlib.suppress(OSError):
        if (cache.FOLDER / "complete").read_bytes() == cache.stamp().encode():
            return
    warm_algorithm_1()
    warm_searches()
    with contextlib.suppress(OSError):
        (cache.FOLDER / "complete").write_bytes(cache.stamp().encode())


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Say on stderr which part is being compiled, and in the end what that took."""
    parts: set[str] = set()
    seconds: list[float] = []

    @contextlib.contextmanager
    def announced(kernel: Callable[..., Any]) -> Iterator[None]:
        if (part := cache.subfolder(kernel)) not in parts:
            parts.add(part)
            say(f"compiling what this command needs of {_PARTS[part]}")
        began = time.monotonic()
        yield
        seconds.append(time.monotonic() - began)

    jit.WATCHERS.append(announced)
    try:
        yield
    finally:
        jit.WATCHERS.remove(announced)
    if seconds:
        kept = "The code is kept for later runs; another command may compile other parts"
        lost = "No folder can keep the code; set NUMBA_CACHE_DIR to a writable one"
        say(f"compiling took {sum(seconds):.0f} s. {kept if cache.FOLDER else lost}")

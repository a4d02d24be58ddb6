"""Compiles the kernels once, so that workers load them instead of each compiling its own."""

import contextlib
from typing import Any

import numpy as np
from numba.core import event

from ..kernels import cache
from ..kernels.channels.ziggurat import ziggurat
from ..kernels.jit import KERNELS
from ..model.matrices import beam_matrices
from ..model.scenario import Scenario
from ..model.streams import DESIGN, as_stream
from ..sdp.general import sdr
from ..sdp.relaxations import relax_phases
from ..validation.notes import say
from .options import Options
from .single import design_one


def warm_up() -> None:
    """Fill the cache with every kernel that a design can call, unless that has been done."""
    if cache.FOLDER is None:
        return
    with contextlib.suppress(OSError):
        if (cache.FOLDER / "complete").read_bytes() == cache.stamp().encode():
            return
    problem = Scenario(aoa_error_deg=10, Pmax_dBm=60).draw(0)  # its relaxations exceed rank one
    for options in (
        Options("rsbf", "colluding", "native", phase_bits=1, max_outer=3),
        Options("minimax", "noncolluding", max_outer=1, starts=1),
        Options("perfect", "colluding", "picos", max_inner=1),
    ):
        design_one(problem, options, as_stream(0, DESIGN))
    sdr(maximize=np.eye(2))
    relax_phases(np.eye(2), np.eye(2), 1.0)
    beam_matrices(problem, np.ones((2, 1, 16)), np.ones((2, 1)), np.ones(16))
    ziggurat(np.empty(0, np.int64), np.empty(257), np.empty(0))
    with contextlib.suppress(OSError):
        (cache.FOLDER / "complete").write_bytes(cache.stamp().encode())


class _CompileNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"] in KERNELS:
            self.said = True
            again = "" if cache.FOLDER else " No folder can keep them; set NUMBA_CACHE_DIR to a writable one."
            say(f"compiling the kernels for this machine, once; this takes up to a minute.{again}")

    def on_end(self, ended: Any) -> None:
        pass


def compile_notice() -> Any:
    """A context in which the first compilation is announced on stderr."""
    return event.install_listener("numba:compile", _CompileNotice())

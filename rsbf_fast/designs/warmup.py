"""Compiles the kernels once, so that workers load them instead of each compiling its own."""

import contextlib

import numpy as np

from ..kernels import cache
from ..kernels.channels.ziggurat import ziggurat
from ..model.scenario import Scenario
from ..model.streams import DESIGN, as_stream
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
    ziggurat(np.empty(0, np.int64), np.empty(257), np.empty(0))
    with contextlib.suppress(OSError):
        (cache.FOLDER / "complete").write_bytes(cache.stamp().encode())

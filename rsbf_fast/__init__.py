"""Robust secure beamforming for mmWave links aided by an intelligent reflecting surface.

>>> import rsbf_fast as rf
>>> d = rf.design(rf.Scenario().draw(seed=7), solver="native")
>>> d.w.shape, d.q.shape
((16,), (16,))

Each name is imported on first use, so that `rsbf --help` does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .blocks.registration import register as _register

__version__ = "0.4.0"
_register()

if TYPE_CHECKING:
    from .api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    if name == "__all__" or not name.startswith("_"):
        api = importlib.import_module(".api", __name__)
        if name == "__all__" or name in api.__all__:
            return globals().setdefault(name, getattr(api, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __getattr__("__all__")

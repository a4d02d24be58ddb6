"""Robust secure beamforming for mmWave links aided by an intelligent reflecting surface.

>>> import rsbf_fast as rf
>>> d = rf.design(rf.Scenario().draw(seed=7), solver="native")
>>> d.w.shape, d.q.shape
((16,), (16,))

Each name is imported on first use, so that `rsbf --help` does not wait for Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from .api import *  # noqa: F403

# `sweep` is a subpackage and a function. Importing the subpackage now, and dropping the attribute
# that this binds, keeps a later import from hiding the function.
importlib.import_module(".sweep", __name__)
del globals()["sweep"]


def __getattr__(name: str) -> Any:
    if name == "__all__" or not (name.startswith("_") or name in _SUBPACKAGES):
        api = importlib.import_module(".api", __name__)
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __getattr__("__all__")


_SUBPACKAGES = ("api", "cli", "kernels", "matlab", "model", "schemes", "sdp")

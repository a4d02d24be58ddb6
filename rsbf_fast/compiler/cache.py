"""What names a kernel's compiled code, so that stale code is never loaded."""

import contextlib
import functools
import hashlib
import re
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from . import blas, folder

FOLDER = folder.choose()
_KERNELS = Path(__file__).parents[1] / "kernels"


@functools.cache
def stamp(part: str = "**") -> str:
    """A digest of all that a subfolder's kernels may call: its sources, its imports and the shared ones.

    Numba alone would notice an edit to a kernel's own file only.
    """
    digest = hashlib.sha256(f"{numba.__version__} {blas.INTEGER_BITS}".encode())
    for source in sorted(
        {*Path(__file__).parent.glob("*.py"), *_KERNELS.glob("*.py"), *_KERNELS.glob(f"{part}/*.py")}
    ):
        digest.update(text := source.read_bytes())
        imported = re.findall(rb"^from \.\.(\w+)\.", text, re.M) if source.parents[1] == _KERNELS else ()
        for other in sorted(set(imported)):
            digest.update(stamp(other.decode()).encode())
    return digest.hexdigest()[:8]


def subfolder(function: Callable[..., Any]) -> str:
    return function.__module__.split(".")[-2]


def stamped_name(function: Callable[..., Any]) -> str:
    """The stamp is in the file's name, which holds wherever Numba is told to look."""
    return f"{function.__name__}-{stamp(subfolder(function))}"


def _files(function: Callable[..., Any]) -> list[Path]:
    """Those of every version of a kernel."""
    with contextlib.suppress(OSError):
        found = FOLDER.rglob(f"*{function.__name__}-*") if FOLDER else ()
        return [path for path in found if re.match(rf"(\w+\.)?{function.__name__}-", path.name)]
    return []


def holds(function: Callable[..., Any]) -> bool:
    return any(stamped_name(function) in path.name for path in _files(function))


def remove(function: Callable[..., Any], only_stale: bool = False) -> None:
    """Delete a kernel's files, or those of its other versions."""
    for path in _files(function):
        if not (only_stale and stamped_name(function) in path.name):
            with contextlib.suppress(OSError):
                path.unlink()


def cached(jit: Callable[..., Any], function: Any, variant: str) -> Any:
    """A dispatcher with Numba's cache, in our folder if there is one. Each variant has files of its own."""
    renamed = types.FunctionType(function.__code__, function.__globals__)
    renamed.__qualname__ = stamped_name(function) + variant
    dispatcher, usual = jit(renamed), numba.config.CACHE_DIR
    if FOLDER is not None:
        numba.config.CACHE_DIR = str(FOLDER)
        with contextlib.suppress(Exception):  # a cache only saves time
            dispatcher.enable_caching()
        numba.config.CACHE_DIR = usual
    return dispatcher

"""The decorators that compile kernels, and the folder that caches them."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import numba.extending
import numpy as np
import platformdirs
from numpy.typing import NDArray

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Integer = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _cache_folder() -> Path | None:
    """The first writable folder, named after all kernel sources; None if there is none.

    Numba notices an edit to a kernel's own file only. The name makes any edit start a new cache.
    """
    here = Path(__file__).parent
    digest = hashlib.sha256(f"{here}{sys.version}{numba.__version__}".encode())
    for source in sorted(here.rglob("*.py")):
        digest.update(source.read_bytes())
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for root in (chosen, here / "__pycache__", platformdirs.user_cache_dir("rsbf_fast")):
        if not root:
            continue
        folder = Path(root, f"rsbf-{digest.hexdigest()[:16]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()
KERNELS: list[Any] = []


def kernel(function: _Function) -> _Function:
    """Compile on first use a function that Python calls, and cache it where that is possible."""
    usual = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(CACHE_FOLDER)
    try:
        KERNELS.append(numba.njit(cache=CACHE_FOLDER is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = usual
    return KERNELS[-1]


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


def vector_helper(function: _Function) -> _Function:
    """A helper whose sums may be reordered into SIMD lanes. Never use it in a certificate."""
    return numba.extending.register_jitable(fastmath={"reassoc", "contract"}, **_OPTIONS)(function)

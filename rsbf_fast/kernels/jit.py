"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

from . import cache, subroutines

Complex = NDArray[np.complex128]
Real = NDArray[np.float64]
Integer = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])


KERNELS: list[Any] = []


def kernel(function: _Function) -> _Function:
    """Compile on first use a function that Python calls, and cache it where that is possible."""
    KERNELS.append(numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function))
    if cache.FOLDER is not None:
        KERNELS[-1]._cache = cache.Cache(function)
    return KERNELS[-1]


def helper(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    subroutines.register(function, set())
    return function


def vector_helper(function: _Function) -> _Function:
    """A helper whose sums may be reordered into SIMD lanes. Never use it in a certificate."""
    subroutines.register(function, {"reassoc", "contract"})
    return function

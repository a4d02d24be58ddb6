"""SciPy's BLAS and LAPACK routines, for kernels and for Python alike.

Numba's own wrappers copy their input, raise where we want a yes or no, and take seconds to compile.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import get_cython_function_address, lower_builtin, type_callable


def _address(library: str, name: str) -> int:
    return get_cython_function_address(f"scipy.linalg.cython_{library}", name)


def _call(address: int, arrays: list[np.ndarray]) -> None:
    ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))(address)(
        *(array.ctypes.data for array in arrays)
    )


def _integer_bits() -> int:
    """32 or 64, from how much of its argument LAPACK fills when it is asked for its version."""
    version = [np.full(2, -1, np.int32) for _ in range(3)]
    _call(_address("lapack", "ilaver"), version)
    return 32 * int((version[0] >= 0).sum())


INTEGER_BITS = _integer_bits()
N, T, C, L, V = map(ord, "NTCLV")  # the letters that choose a routine's options


def routine(library: str, name: str) -> Callable[[tuple[Any, ...]], int]:
    """A Fortran routine, to be called with one tuple whose items all go by reference.

    The call returns LAPACK's `info`, which is left out of the tuple.
    """
    address, symbol, has_info = _address(library, name), f"rsbf_{name}", library == "lapack"
    llvmlite.binding.add_symbol(symbol, address)  # linked by name, so that cached code finds it

    def call(arguments: tuple[Any, ...]) -> int:
        arrays = [
            np.asarray(a, f"int{INTEGER_BITS}" if isinstance(a, int | np.integer) else None)
            for a in arguments
        ]
        info = np.zeros((), f"int{INTEGER_BITS}")
        _call(address, arrays + ([info] if has_info else []))
        return int(info)

    @type_callable(call)
    def _type(_context: Any) -> Any:
        return lambda _arguments: types.int64

    @lower_builtin(call, types.BaseTuple)
    def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integer, pointer = ir.IntType(INTEGER_BITS), ir.IntType(8).as_pointer()

        def by_reference(value: Any) -> Any:
            with builder.goto_entry_block():
                place = builder.alloca(value.type)
            builder.store(value, place)
            return place

        places = []
        for i, kind in enumerate(signature.args[0]):
            value = builder.extract_value(values[0], i)
            if isinstance(kind, types.Array):
                places.append(context.make_array(kind)(context, builder, value).data)
            else:
                places.append(
                    by_reference(builder.trunc(value, integer) if isinstance(kind, types.Integer) else value)
                )
        info = by_reference(integer(0))
        pointers = [builder.bitcast(place, pointer) for place in places + ([info] if has_info else [])]
        prototype = ir.FunctionType(ir.VoidType(), [pointer] * len(pointers))
        builder.call(
            builder.module.globals.get(symbol) or ir.Function(builder.module, prototype, symbol), pointers
        )
        return builder.sext(builder.load(info), ir.IntType(64))

    return call

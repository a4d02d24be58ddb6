"""`np.empty` and `np.zeros` as instructions. Numba would compile a function for each rank and type."""

from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

_ALIGNMENT = 32  # bytes, as Numba's own


def _array_type(shape: Any, dtype: Any = None) -> Any:
    rank = len(shape) if isinstance(shape, types.BaseTuple) else 1
    return types.Array(types.float64 if dtype is None else dtype.dtype, rank, "C")


def _allocator(zeroed: bool) -> Callable[..., Any]:
    def allocate() -> None:
        """Stands for NumPy's function in a helper. It is lowered, and never called."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, given = signature.return_type, signature.args[0]
        lengths = [(values[0], given)]
        if isinstance(given, types.BaseTuple):
            lengths = [(builder.extract_value(values[0], axis), own) for axis, own in enumerate(given)]
        shape = [context.cast(builder, length, own, types.intp) for length, own in lengths]
        entry = context.get_data_type(kind.dtype)
        steps = [context.get_constant(types.intp, context.get_abi_sizeof(entry))]
        for length in reversed(shape):
            steps.insert(0, builder.mul(steps[0], length))
        owner = context.nrt.meminfo_alloc_aligned(builder, steps[0], _ALIGNMENT)
        memory = context.nrt.meminfo_data(builder, owner)
        if zeroed:
            memset = builder.module.declare_intrinsic("llvm.memset", [memory.type, steps[0].type])
            builder.call(memset, [memory, ir.IntType(8)(0), steps[0], ir.IntType(1)(0)])
        data = builder.bitcast(memory, entry.as_pointer())
        array = context.make_array(kind)(context, builder)
        context.populate_array(
            array, data=data, shape=shape, strides=steps[1:], itemsize=steps[-1], meminfo=owner
        )
        return array._getvalue()

    type_callable(allocate)(lambda _context: _array_type)
    lower_builtin(allocate, types.VarArg(types.Any))(lower)
    return allocate


_NUMPY = ModuleType(np.__name__)
vars(_NUMPY).update(vars(np), empty=_allocator(False), zeros=_allocator(True))


def with_plain_allocation(body: Any) -> Callable[..., Any]:
    """A copy of a helper, for the compiler alone."""
    return FunctionType(body.__code__, body.__globals__ | {"np": _NUMPY})

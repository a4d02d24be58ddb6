"""`np.empty` and `np.zeros` as instructions. Numba would compile a function for each rank and type."""

from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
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
        from numba.core import cgutils  # only now, when the accelerator can catch its absence

        kind, given = signature.return_type, signature.args[0]
        is_tuple = isinstance(given, types.BaseTuple)
        lengths = zip(cgutils.unpack_tuple(builder, values[0]), given, strict=True) if is_tuple else None
        shape = [context.cast(builder, *pair, types.intp) for pair in lengths or [(values[0], given)]]
        entry = context.get_data_type(kind.dtype)
        steps = [context.get_constant(types.intp, context.get_abi_sizeof(entry))]
        for length in reversed(shape):
            steps.insert(0, builder.mul(steps[0], length))
        owner = context.nrt.meminfo_alloc_aligned(builder, steps[0], _ALIGNMENT)
        data = builder.bitcast(context.nrt.meminfo_data(builder, owner), entry.as_pointer())
        if zeroed:
            cgutils.memset(builder, data, steps[0], 0)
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

"""`np.empty` and `np.zeros` as instructions. Numba would compile a function for each rank and type.

A helper that returns no array takes its first small ones from the stack, since none can outlive it.
"""

from collections.abc import Callable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

_ALIGNMENT = 64  # bytes: a cache line
_STACK_BYTES = 8192  # for each helper: what its arrays take for an IRS of a few dozen elements


def _array_type(shape: Any, dtype: Any = None) -> Any:
    rank = len(shape) if isinstance(shape, types.BaseTuple) else 1
    return types.Array(types.float64 if dtype is None else dtype.dtype, rank, "C")


def _on_the_heap(context: Any, builder: Any, size: Any) -> tuple[Any, Any]:
    """The owner and the memory."""
    owner = context.nrt.meminfo_alloc_aligned(builder, size, _ALIGNMENT)
    return owner, context.nrt.meminfo_data(builder, owner)


def _on_the_stack(context: Any, builder: Any, size: Any) -> tuple[Any, Any]:
    """The same without an owner, while the function's room lasts."""
    function, count = builder.function, size.type
    if not hasattr(function, "room"):
        with builder.goto_entry_block():
            function.room = builder.alloca(ir.ArrayType(ir.IntType(8), _STACK_BYTES))
            function.room.align = _ALIGNMENT
            function.used = builder.alloca(count)
            builder.store(count(0), function.used)
    used = builder.load(function.used)
    with builder.if_else(builder.icmp_unsigned("<=", size, builder.sub(count(_STACK_BYTES), used))) as ways:
        with ways[0]:
            padded = builder.and_(builder.add(size, count(_ALIGNMENT - 1)), count(-_ALIGNMENT))
            builder.store(builder.add(used, padded), function.used)
            place = builder.gep(function.room, [count(0), used])
            fitting = builder.block
        with ways[1]:
            allocated = _on_the_heap(context, builder, size)
            overflowing = builder.block
    merged = builder.phi(place.type), builder.phi(place.type)
    for value, own, other in zip(merged, (place.type(None), place), allocated, strict=True):
        value.add_incoming(own, fitting)
        value.add_incoming(other, overflowing)
    return merged


def _allocator(reserve: Callable[..., tuple[Any, Any]], zeroed: bool) -> Callable[..., Any]:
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
        owner, memory = reserve(context, builder, steps[0])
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


def _numpy(reserve: Callable[..., tuple[Any, Any]]) -> ModuleType:
    module = ModuleType(np.__name__)
    vars(module).update(vars(np), empty=_allocator(reserve, False), zeros=_allocator(reserve, True))
    return module


_NUMPY = {True: _numpy(_on_the_heap), False: _numpy(_on_the_stack)}


def with_plain_allocation(body: Any, returns_arrays: bool) -> Callable[..., Any]:
    """A copy of a helper, for the compiler alone."""
    return FunctionType(body.__code__, body.__globals__ | {"np": _NUMPY[returns_arrays]})

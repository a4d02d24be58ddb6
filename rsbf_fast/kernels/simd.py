"""Four doubles in a SIMD register. LLVM's vectoriser cannot keep several sums of short rows in registers.

Each operation is given twice: as Python runs it, and as the instructions that a kernel gets for it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from .jit import Real

LANES = 4
Lanes = tuple[float, float, float, float]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _instructions(returns: Any, generate: Callable[..., Any]) -> Callable[[_Function], _Function]:
    """`generate` gets the builder and the arguments, with an array as the address of its first double."""

    def register(function: _Function) -> _Function:
        type_callable(function)(lambda _context: function_type)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    def function_type(a: Any, b: Any = None, c: Any = None, d: Any = None, e: Any = None) -> Any:
        return returns

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return generate(builder, *arguments)

    return register


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), LANES)(order))


def _repeat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * LANES)


def _address(builder: Any, data: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(data, [place]), _VECTOR.as_pointer())


def _load(builder: Any, data: Any, place: Any) -> Any:
    return builder.load(_address(builder, data, place), align=8)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])


def _times_j(builder: Any, z: Any) -> Any:
    return _shuffled(builder, z, builder.fneg(z), [5, 0, 7, 2])


def _add_to(builder: Any, data: Any, place: Any, skipped: Any, factor: Any, x: Any) -> Any:
    old, lanes = _load(builder, data, place), ir.VectorType(skipped.type, LANES)(list(range(LANES)))
    is_kept = builder.icmp_signed("<", lanes, _repeat(builder, skipped))
    new = builder.select(is_kept, old, _multiply_add(builder, factor, x, old))
    builder.store(new, _address(builder, data, place), align=8)
    return skipped


def _sums(builder: Any, p: Any, q: Any) -> Any:
    pairs = builder.fsub(_shuffled(builder, p, q, [0, 5, 2, 7]), _shuffled(builder, p, q, [1, 4, 3, 6]))
    sums = builder.fadd(pairs, _shuffled(builder, pairs, pairs, [2, 3, 0, 1]))
    z = ir.LiteralStructType([ir.DoubleType()] * 2)(None)
    for part in range(2):
        z = builder.insert_value(z, builder.extract_element(sums, ir.IntType(32)(part)), part)
    return z


@_instructions(_LANES, _repeat)
def repeat(value: float) -> Lanes:
    return value, value, value, value


@_instructions(_LANES, _load)
def load(x: Real, place: int) -> Lanes:
    return tuple(x[place : place + LANES])


@_instructions(_LANES, _multiply_add)
def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return tuple(np.multiply(a, b) + c)


@_instructions(_LANES, _times_j)
def times_j(z: Lanes) -> Lanes:
    """Of two complex numbers."""
    return -z[1], z[0], -z[3], z[2]


@_instructions(types.int64, _add_to)
def add_to(out: Real, place: int, skipped: int, factor: Lanes, x: Lanes) -> None:
    """Add factor·x to the four entries from that place on, but for the first `skipped`."""
    out[place + skipped : place + LANES] += np.multiply(factor, x)[skipped:]


@_instructions(types.complex128, _sums)
def sums(p: Lanes, q: Lanes) -> complex:
    """Σ a·z over two complex numbers, given the lanes' products of a with z, and of a with j·z."""
    return complex(p[0] - p[1] + (p[2] - p[3]), q[1] - q[0] + (q[3] - q[2]))

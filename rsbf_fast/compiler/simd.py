"""Numbers in SIMD registers. LLVM's vectoriser cannot keep several sums of short rows in registers.

Each operation is given twice: as Python runs it, and as the instructions that a kernel gets for it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from llvmlite.binding import get_host_cpu_features
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

_FEATURES = numba.config.CPU_FEATURES  # those that Numba compiles for, unless they are this processor's
LANES = 8 if "+avx512f" in (get_host_cpu_features().flatten() if _FEATURES is None else _FEATURES) else 4
SINGLE_LANES = 8 * LANES  # they fill four registers, so that no sum waits for its last term
Lanes = tuple[float, ...]  # of either precision
_Function = TypeVar("_Function", bound=Callable[..., Any])
_VECTORS = {
    ir.DoubleType(): ir.VectorType(ir.DoubleType(), LANES),
    ir.FloatType(): ir.VectorType(ir.FloatType(), SINGLE_LANES),
}


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes of {dtype}")


@register_model(_LanesType)
def _model(manager: Any, kind: _LanesType) -> Any:
    return models.PrimitiveModel(manager, kind, _VECTORS[manager.lookup(kind.dtype).get_value_type()])


def _instructions(generate: Callable[..., Any], returns: Any = None) -> Callable[[_Function], _Function]:
    """`generate` gets the builder and the arguments, with an array as the address of its first number.

    By default it returns lanes in the precision of its first argument.
    """

    def register(function: _Function) -> _Function:
        type_callable(function)(lambda _context: function_type)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    def function_type(a: Any, b: Any = None, c: Any = None, d: Any = None, e: Any = None) -> Any:
        return returns or _LanesType(getattr(a, "dtype", a))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return generate(builder, *arguments)

    return register


def _shuffled(builder: Any, a: Any, b: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(order))(order))


def _repeat(builder: Any, value: Any) -> Any:
    vector = _VECTORS.get(value.type, ir.VectorType(value.type, LANES))
    first = builder.insert_element(vector(None), value, ir.IntType(32)(0))
    return _shuffled(builder, first, first, [0] * vector.count)


def _address(builder: Any, data: Any, place: Any) -> Any:
    return builder.bitcast(builder.gep(data, [place]), _VECTORS[data.type.pointee].as_pointer())


def _load(builder: Any, data: Any, place: Any) -> Any:
    return builder.load(_address(builder, data, place), align=4)


def _store(builder: Any, data: Any, place: Any, x: Any) -> Any:
    builder.store(x, _address(builder, data, place), align=4)
    return place


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return builder.fadd(builder.fmul(a, b, flags=["contract"]), c, flags=["contract"])


def _times_j(builder: Any, z: Any) -> Any:
    return _shuffled(builder, z, builder.fneg(z), [i - 1 if i % 2 else LANES + i + 1 for i in range(LANES)])


def _conjugate_product(builder: Any, factor: Any, a: Any, b: Any) -> Any:
    real, imaginary = (_shuffled(builder, a, a, [i - i % 2 + part for i in range(LANES)]) for part in (0, 1))
    product = _multiply_add(builder, real, b, builder.fmul(imaginary, _times_j(builder, b)))
    return builder.fmul(builder.fmul(_repeat(builder, factor), a.type([1, -1] * (LANES // 2))), product)


def _add_to(builder: Any, data: Any, place: Any, skipped: Any, factor: Any, x: Any) -> Any:
    """The skipped entries get 0 added, since a masked store is slow on AMD's processors."""
    lanes = ir.VectorType(skipped.type, LANES)(list(range(LANES)))
    added = builder.select(builder.icmp_signed("<", lanes, _repeat(builder, skipped)), x.type(None), x)
    return _store(builder, data, place, _multiply_add(builder, factor, added, _load(builder, data, place)))


def _sums(builder: Any, p: Any, q: Any) -> Any:
    kept = [i + i % 2 * LANES for i in range(LANES)]
    sums = builder.fsub(_shuffled(builder, p, q, kept), _shuffled(builder, p, q, [i ^ 1 for i in kept]))
    for half in range(LANES // 2, 1, -2):
        sums = builder.fadd(sums, _shuffled(builder, sums, sums, [i ^ half for i in range(LANES)]))
    z = ir.LiteralStructType([ir.DoubleType()] * 2)(None)
    for part in range(2):
        z = builder.insert_value(z, builder.extract_element(sums, ir.IntType(32)(part)), part)
    return z


@_instructions(_repeat)
def repeat(value: Any) -> Lanes:
    return (value,) * (SINGLE_LANES if isinstance(value, np.float32) else LANES)


@_instructions(_load)
def load(x: NDArray[Any], place: int) -> Lanes:
    """From that place in the memory of a C-contiguous array."""
    return tuple(x.flat[place : place + len(repeat(x.flat[0]))])


@_instructions(_store, types.int64)
def store(out: NDArray[Any], place: int, x: Lanes) -> None:
    out.flat[place : place + len(x)] = x


@_instructions(_multiply_add)
def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    return tuple(np.multiply(a, b) + c)


@_instructions(_times_j)
def times_j(z: Lanes) -> Lanes:
    """Of the complex numbers in them, as for the next."""
    return tuple((1j * np.array(z).view(complex)).view(float))


@_instructions(_conjugate_product)
def conjugate_product(factor: float, a: Lanes, b: Lanes) -> Lanes:
    return tuple((factor * np.conj(np.array(a).view(complex) * np.array(b).view(complex))).view(float))


@_instructions(_add_to, types.int64)
def add_to(out: NDArray[Any], place: int, skipped: int, factor: Lanes, x: Lanes) -> None:
    """Add factor·x to the entries from that place on, but for the first `skipped`."""
    out[place + skipped : place + LANES] += np.multiply(factor, x)[skipped:]


@_instructions(_sums, types.complex128)
def sums(p: Lanes, q: Lanes) -> complex:
    """Σ a·z over their complex numbers, given the lanes' products of a with z, and of a with j·z."""
    return complex(sum(p[::2]) - sum(p[1::2]), sum(q[1::2]) - sum(q[::2]))

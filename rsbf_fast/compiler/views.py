"""An array as one row of real numbers. The checks in Numba's own `view` are slow to compile and to run."""

from typing import Any

import numpy as np
from numba import types
from numba.extending import lower_builtin, type_callable

from ..primitives.arrays import Complex, Real

_VECTOR = types.Array(types.float64, 1, "C")


def flat(V: Complex | Real) -> Real:
    """The memory of a C-contiguous array as one real vector."""
    return V.reshape(V.size).view(np.float64)


@type_callable(flat)
def _type(_context: Any) -> Any:
    return lambda V: _VECTOR if V.dtype in (types.complex128, types.float64) and V.layout == "C" else None


@lower_builtin(flat, types.Array)
def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    given = context.make_array(signature.args[0])(context, builder, values[0])
    view = context.make_array(_VECTOR)(context, builder)
    size = builder.mul(given.nitems, given.nitems.type(signature.args[0].dtype.bitwidth // 64))
    stride = size.type(np.float64().itemsize)
    view.meminfo, view.data = given.meminfo, builder.bitcast(given.data, view.data.type)
    view.nitems, view.shape = size, builder.insert_value(view.shape, size, 0)
    view.itemsize, view.strides = stride, builder.insert_value(view.strides, stride, 0)
    if context.enable_nrt:
        context.nrt.incref(builder, _VECTOR, view._getvalue())
    return view._getvalue()

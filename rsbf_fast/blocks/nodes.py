"""What a node of CVXPY's trees is: its kind, its value, and its entries' places in column order."""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from ..primitives.arrays import Integer

SELECTIONS = {"index", "special_index", "transpose", "Promote", "broadcast_to", "diag_vec", "diag_mat"}
SELECTIONS |= {"reshape", "upper_tri", "Hstack", "Vstack", "Concatenate", "Selection"}


def kind_of(node: Any) -> str:
    return type(node).__name__.removesuffix("Approx")


def is_mirrored(leaf: cp.Expression) -> bool:
    """Whether it is a variable that equals its conjugate transpose."""
    attributes = getattr(leaf, "attributes", {})
    return any(map(attributes.get, ("hermitian", "symmetric", "PSD", "NSD"))) and leaf.ndim > 1


@functools.cache
def _formula(kind: Any) -> Callable[..., Any]:
    """An atom's `numeric`, without CVXPY's wrapper for sparse values. That took a third of a check."""
    return inspect.getclosurevars(kind.numeric).nonlocals.get("numeric_func", kind.numeric)


def applied(atom: cp.Expression, values: list[NDArray[Any]]) -> NDArray[Any]:
    """Its value, for those dense values of its arguments."""
    kind: type = type(atom)
    return np.asarray(_formula(kind)(atom, values)).reshape(atom.shape)


def value_of(constant: cp.Expression) -> NDArray[Any]:
    if constant.args:  # CVXPY's own way takes several times as long
        return applied(constant, [value_of(one) for one in constant.args])
    value = constant.value
    if value is None:
        raise cp.error.ParameterError(f"{constant} has no value")
    return value.toarray() if hasattr(value, "toarray") else np.asarray(value)


def numbered(shape: Sequence[int], first: int = 0) -> Integer:
    return np.arange(first, first + math.prod(shape)).reshape(shape, order="F")


def mirror(shape: Sequence[int]) -> Integer:
    """The place of each entry's transpose."""
    return numbered(shape).swapaxes(-1, -2).ravel("F")


def broadcast_places(own: Sequence[int], shape: Sequence[int]) -> Integer:
    """An array's own place for each entry, once it is broadcast to that shape."""
    return np.broadcast_to(numbered(own), shape).ravel("F")


def kron_places(left: Sequence[int], right: Sequence[int]) -> list[Integer]:
    """Each factor's own place for each entry of the Kronecker product of matrices of those shapes."""
    (m, n), (p, q) = left, right
    axes = p, m, q, n
    return [broadcast_places(own, axes).reshape(m * p, n * q, order="F") for own in ((m, 1, n), (p, 1, q, 1))]


def product_dims(product: cp.Expression) -> tuple[int, int, int]:
    """The left factor's rows and columns, and the right one's columns."""
    left, right = product.args
    m = left.shape[0] if left.ndim == 2 else 1
    return m, left.size // m, right.shape[1] if right.ndim == 2 else 1


def groups_along(atom: cp.Expression) -> Integer:
    """For each entry of an atom that reduces along axes, a column of its argument's places."""
    if getattr(atom, "axis", None) is None:
        return np.arange(atom.args[0].size)[:, None]
    places, axes = numbered(atom.args[0].shape), np.atleast_1d(atom.axis).tolist()
    return np.moveaxis(places, axes, range(len(axes))).reshape(-1, atom.size, order="F")

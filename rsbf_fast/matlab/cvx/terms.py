"""MATLAB's arrays as CVXPY's expressions. Both are in column order, with axes past the first merged."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.atoms.affine.add_expr import AddExpression

from ...blocks.linear import has_imaginary_part
from ...blocks.nodes import numbered, value_of
from ...blocks.selection import selected, shaped
from ...primitives.arrays import Integer
from ...primitives.lazy import cached_property

Dims = tuple[int, ...]
SINGLE_NOISE = 1e-6  # of a real part: an imaginary part, or an asymmetry, that even single precision explains
_SPARSE_ENTRIES, _SPARSE_SHARE = 10_000, 0.1  # a constant is kept sparse from this size, up to this filling
_scalar = functools.lru_cache(maxsize=64, typed=True)(cp.Constant)  # a script's 0 and 1 come again and again


class Refusal(Exception):
    """What is wrong with one operation. The block adds its name and line."""


@dataclasses.dataclass(frozen=True)
class Logarithm:
    """A constant, plus a weighted sum of entries. Each key is an expression and a place in it."""

    constant: float
    weights: dict[tuple[cp.Expression, int], float]


def _shape(dims: Dims) -> Dims:
    return () if math.prod(dims) == 1 else (dims[0], math.prod(dims[1:]))


def flat(expression: cp.Expression) -> cp.Expression:
    return shaped(expression, (expression.size,))


def _taken_from(terms: list["Term"], places: Integer) -> cp.Expression:
    return selected([term.expression for term in terms], places.reshape(_shape(places.shape), order="F"))


class Term:
    """An array in a block: numbers, an expression, or a function that makes one if it is ever needed.

    One that is positive may also know its logarithms.
    """

    def __init__(self, dims: Dims, content: Any, find_logs: Callable[[], np.ndarray] | None = None) -> None:
        self.dims = dims
        self.size = math.prod(dims)
        self.find_logs = find_logs
        self.numbers: Any = None
        self.make: functools.partial[cp.Expression] | None = None
        if not self.size:
            self.numbers = np.zeros(dims)
        elif isinstance(content, functools.partial):
            self.make = content
        elif getattr(content, "size", 1) != self.size:
            raise Refusal("rsbf_cvx does not support this form of it")
        elif isinstance(content, cp.Expression) and not content.is_constant():
            self.expression = shaped(content, _shape(dims))
        else:
            numbers = value_of(content) if isinstance(content, cp.Expression) else np.asarray(content)
            self.numbers = numbers.reshape(dims, order="F")

    @property
    def is_constant(self) -> bool:
        return self.numbers is not None

    @cached_property
    def expression(self) -> cp.Expression:
        if self.make:
            return shaped(self.make(), _shape(self.dims))
        numbers = self.numbers.reshape(_shape(self.dims), order="F")
        if np.count_nonzero(np.isnan(numbers)):
            raise Refusal("it is given NaN, perhaps from an earlier block that was not solved")
        if numbers.dtype.kind == "c" and not np.count_nonzero(abs(numbers.imag) > 1e-13 * abs(numbers.real)):
            numbers = numbers.real  # such as hᴴ·W·h, which may scale a convex term
        if not numbers.ndim:
            return _scalar(numbers.item())
        is_sparse = (
            numbers.size >= _SPARSE_ENTRIES and np.count_nonzero(numbers) < _SPARSE_SHARE * numbers.size
        )
        return cp.Constant(
            scipy.sparse.csc_array(numbers) if is_sparse and numbers.dtype.kind != "c" else numbers
        )

    @cached_property
    def real(self) -> cp.Expression:
        """For where CVX wants a real value. One that is real in theory, such as tr(R·V), passes."""
        if not self.expression.is_complex():
            return self.expression
        if has_imaginary_part(self.expression, SINGLE_NOISE).any():
            raise Refusal("it needs a real value, but this one is complex; take its real part")
        return cp.real(self.expression)

    @cached_property
    def logs(self) -> np.ndarray:
        """Each is a `Logarithm`, or None for the logarithm of 0."""
        if self.is_constant:
            logs = [
                Logarithm(math.log(value), {}) if value else None for value in self.numbers.real.ravel("F")
            ]
            return np.array(logs, object).reshape(self.dims, order="F")
        assert self.find_logs
        return self.find_logs().reshape(self.dims, order="F")

    @property
    def has_logs(self) -> bool:
        if self.is_constant:
            return not self.numbers.imag.any() and bool((self.numbers.real >= 0).all())
        return self.find_logs is not None

    def at(self, places: Integer) -> "Term":
        """Its entries at those places, which have at least two axes."""
        if places.shape == self.dims and (places.ravel("F") == np.arange(self.size)).all():
            return self
        if self.is_constant:
            return Term(places.shape, self.numbers.ravel("F")[places])
        if not places.size:
            return Term(places.shape, None)
        find_logs = self.find_logs and (lambda: self.logs.ravel("F")[places])
        return Term(places.shape, functools.partial(_taken_from, [self], places), find_logs)

    def transposed(self) -> "Term":
        return self.at(numbered(self.dims).swapaxes(0, 1))

    def spread_to(self, dims: Dims) -> "Term":
        """As MATLAB broadcasts."""
        if dims == self.dims:
            return self
        return self.at(np.broadcast_to(numbered(self.dims + (1,) * (len(dims) - len(self.dims))), dims))

    def columns(self, dim: "Term | None" = None) -> "Term":
        """A matrix whose columns run along that dimension, by default the first that is not 1."""
        if dim is None or not dim.size:
            axis = next((axis for axis, length in enumerate(self.dims) if length != 1), 0)
        else:
            axis = int(dim.number()) - 1
        places = numbered(self.dims + (1,) * (axis + 1 - len(self.dims)))
        if axis < 0:
            return self.at(places.reshape(1, -1, order="F"))
        moved = np.moveaxis(places, axis, 0)
        return self.at(moved.reshape(len(moved), math.prod(moved.shape[1:]), order="F"))

    def number(self) -> float:
        if not self.is_constant or self.size != 1 or self.numbers.imag.any():
            raise Refusal("one of its arguments must be a single real number")
        return float(self.numbers.real.item())


def curvature(x: "Term | cp.Expression") -> str:
    """In CVX's words."""
    expression = x.expression if isinstance(x, Term) else x
    word = expression.curvature.lower()
    if word in ("constant", "affine"):
        return f"{'complex' if expression.is_complex() else 'real'} {word}"
    return word if word in ("convex", "concave") else "neither convex nor concave"


def common_dims(*terms: Term) -> Dims:
    if len(distinct := {term.dims for term in terms} - {(1, 1)}) <= 1:
        return next(iter(distinct), (1, 1))
    count = max(len(term.dims) for term in terms)
    padded = [term.dims + (1,) * (count - len(term.dims)) for term in terms]
    dims = max(padded, key=math.prod)  # one has them all: a column with a row is a slip, as in CVX
    if any(own not in (1, whole) for one in padded for own, whole in zip(one, dims, strict=True)):
        sizes = " and ".join("×".join(map(str, term.dims)) for term in terms)
        raise Refusal(f"the sizes {sizes} do not agree; is a transpose missing?")
    return dims


def alike(*terms: Term, scalars_too: bool = False) -> list[Term]:
    """Broadcast to one size. CVXPY takes a scalar as it is."""
    dims = common_dims(*terms)
    return [term if term.size == 1 and not scalars_too else term.spread_to(dims) for term in terms]


def _sum_of(terms: list[Term]) -> cp.Expression:
    """Sums that nothing has needed yet are opened, so a loop that adds to one costs only its length."""
    summands, pending = [], terms[::-1]
    while pending:
        term = pending.pop()
        if term.make and term.make.func is _sum_of and "expression" not in vars(term):
            pending += term.make.args[0][::-1]
        else:
            summands.append(term.expression)
    shape = max((one.shape for one in summands), key=len)
    return AddExpression([one if one.shape == shape else cp.promote(one, shape) for one in summands])


def added(a: Term, b: Term) -> Any:
    a, b = alike(a, b)
    for term in (a, b):  # a NaN is refused where it is added
        if term.is_constant:
            _ = term.expression
    return (
        a.expression + b.expression if a.is_constant and b.is_constant else functools.partial(_sum_of, [a, b])
    )


def joined(terms: list[Term]) -> Term:
    """All their entries in one column."""
    if len(terms) == 1:
        return terms[0]
    size = sum(term.size for term in terms)
    if all(term.is_constant for term in terms):
        return Term((size, 1), np.concatenate([term.numbers.ravel("F") for term in terms]))

    def find_logs() -> np.ndarray:
        return np.concatenate([term.logs.ravel("F") for term in terms])

    stacked = functools.partial(_taken_from, terms, numbered((size, 1)))
    return Term((size, 1), stacked, find_logs if all(term.has_logs for term in terms) else None)


def matrix(expression: cp.Expression, dims: Dims) -> cp.Expression:
    """With two axes, even if it is a scalar."""
    return shaped(expression, (dims[0], math.prod(dims[1:])))

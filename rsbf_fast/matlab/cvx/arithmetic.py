"""MATLAB's sums, products and quotients of arrays in a block. A result is in column order."""

from collections.abc import Callable
from typing import Any, TypeAlias

import cvxpy as cp
import numpy as np

from ...blocks.nodes import kron_places, numbered
from ...blocks.selection import selected
from . import products
from .terms import Refusal, Term, alike, curvature, flat, matrix

_Expression: TypeAlias = cp.Expression
_Atom = Callable[..., _Expression]


def as_columns(x: Term, dim: Term | None, real: bool = True) -> _Expression:
    columns = x.columns(dim)
    return matrix(columns.real if real else columns.expression, columns.dims)


def along(atom: _Atom, x: Term, dim: Term | None = None, real: bool = True) -> _Expression:
    """A reduction that takes an axis."""
    X = as_columns(x, dim, real)
    return atom(X) if X.shape[1] == 1 else atom(X, axis=0)


def by_column(atom: _Atom, X: _Expression) -> _Expression:
    """One that takes none."""
    parts = [atom(X[:, k]) for k in range(X.shape[1])]
    return parts[0] if len(parts) == 1 else cp.hstack(parts)


def column_sums(x: Term, dim: Term | str | None = None) -> Any:
    if isinstance(dim, str):
        if dim != "all":
            raise Refusal(f"it does not take {dim!r}")
        return cp.sum(x.expression)
    if not x.size:
        return np.zeros(1 if x.dims == (0, 0) and not dim else x.columns(dim).dims[1])
    return along(cp.sum, x, dim, real=False)


def cumsum(x: Term, dim: Term | None = None) -> _Expression:
    places = Term(x.dims, numbered(x.dims)).columns(dim).numbers
    sums = np.tri(len(places)) @ as_columns(x, dim, real=False)
    return selected([sums], np.argsort(places.ravel("F")))


def times(a: Term, b: Term) -> _Expression:
    if not (a.is_constant or b.is_constant):
        return products.entrywise(*alike(a, b, scalars_too=True))
    return cp.multiply(*(term.expression for term in alike(a, b)))


def mtimes(a: Term, b: Term) -> Any:
    if a.size == 1 or b.size == 1:
        return times(a, b)
    if not a.size:
        return np.zeros((a.dims[0], b.dims[1]))
    if a.is_constant or b.is_constant:
        return a.expression @ b.expression
    if a.dims[0] > 1 or b.dims[1] > 1:
        raise Refusal(
            "a product of two expressions must be a scalar, such as x'*A*x; for trace(W'*W), write"
            " square_pos(norm(W, 'fro'))"
        )
    return products.inner(a, b)


def divide(a: Term, b: Term) -> _Expression:
    if not b.is_constant:
        raise Refusal(f"{{{curvature(a)}}} / {{{curvature(b)}}} is not convex; {products.FOR_A_RATIO}")
    if not b.numbers.all():
        raise Refusal("it divides by 0")
    return times(a, Term(b.dims, 1 / b.numbers))


def mldivide(a: Term, b: Term) -> _Expression:
    if a.size == 1 or not a.is_constant:
        return divide(b, a if a.size == 1 else Term((1, 1), a.expression[0, 0]))
    if np.linalg.matrix_rank(a.numbers) < a.dims[1]:
        raise Refusal("it divides by a singular matrix")
    return np.linalg.pinv(a.numbers) @ matrix(b.expression, b.dims)


def mrdivide(a: Term, b: Term) -> _Expression:
    return divide(a, b) if b.size == 1 else mldivide(b.transposed(), a.transposed()).T


def conj(x: Term) -> Term:
    return Term(x.dims, cp.conj(x.expression)) if x.expression.is_complex() else x


def dot(a: Term, b: Term, dim: Term | None = None) -> _Expression:
    if dim is None and a.size in a.dims:
        return mtimes(conj(a).at(numbered((1, a.size))), b.at(numbered((b.size, 1))))
    return column_sums(Term(a.dims, times(conj(a), b)), dim)


def kron(a: Term, b: Term) -> _Expression:
    places = kron_places(a.dims, b.dims)
    return times(a.at(places[0]), b.at(places[1]))


def conv(a: Term, b: Term) -> _Expression:
    kernel, x = (a, b) if a.is_constant else (b, a)
    if not kernel.is_constant:
        raise Refusal("one of the two must be constant")
    shifts = [np.convolve(kernel.numbers.ravel(), unit) for unit in np.eye(x.size)]
    return np.transpose(shifts) @ flat(x.expression)


def sym(x: Term) -> _Expression:
    if x.dims[0] != x.dims[1]:
        raise Refusal("it needs square pages")
    return (x.expression + conj(x).transposed().expression) / 2

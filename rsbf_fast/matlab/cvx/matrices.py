"""Hermitian matrices in a block: the constraints that make them so, and their functions."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from ...blocks.linear import Rows, is_mirrored, sizes_by_leaf
from .terms import ROUNDING, Refusal, Term, flat, matrix


class Implied:
    """What a block's functions and sets add to it."""

    def __init__(self) -> None:
        self.constraints: list[cp.Constraint] = []
        # Each function gives its variable's best value.
        self.settlers: list[tuple[cp.Variable, Callable[[Any], Any]]] = []
        self.found_hermitian: list[cp.Variable] = []  # variables that had better be declared so

    def hermitian(self, x: Term, real: bool = False) -> cp.Expression:
        """The matrix. As in CVX, it is constrained to be Hermitian, unless it is but for rounding."""
        if len(x.dims) > 2 or x.dims[0] != x.dims[1]:
            raise Refusal("it needs a square matrix")
        X = matrix(x.expression, x.dims)
        if real and X.is_complex():
            self.constraints.append(cp.imag(X) == 0)
            X = cp.real(X)
        if is_mirrored(X):
            return X
        if isinstance(X, cp.Variable):
            self.found_hermitian.append(X)
        mirrored = X.H if X.is_complex() else X.T
        rows = Rows()
        for part in (X - mirrored, X):
            rows.add(part, both_parts=True)
        asymmetry, whole = sizes_by_leaf(rows).reshape(2, 2, *X.shape, -1).max(axis=1)
        roots = np.sqrt(whole.diagonal()).T  # in a product such as D·V·Dᴴ, an entry can be all rounding error
        room = np.maximum(np.maximum(whole, whole.swapaxes(0, 1)), roots[:, None] * roots)
        i, j = np.triu((asymmetry > ROUNDING * room).any(axis=2)).nonzero()
        if len(i):
            self.constraints.append((X - mirrored)[i, j] == 0)
        return X


def in_real_numbers(X: cp.Expression) -> cp.Expression:
    """An exactly symmetric matrix with the eigenvalues of a Hermitian one: twice each, if that is complex."""
    if X.is_complex():
        X = cp.bmat([[cp.real(X), -cp.imag(X)], [cp.imag(X), cp.real(X)]])
    return X if is_mirrored(X) else (X + X.T) / 2


def spectral(atom: Callable[[cp.Expression], cp.Expression], adds_up: bool) -> Callable[..., cp.Expression]:
    """A function of the eigenvalues. One that `adds_up` would count each of a complex matrix twice."""

    def function(implied: Implied, x: Term) -> cp.Expression:
        X = implied.hermitian(x)
        return atom(in_real_numbers(X)) / 2 if adds_up and X.is_complex() else atom(in_real_numbers(X))

    return function


def matrix_frac(implied: Implied, x: Term, Y: Term) -> cp.Expression:
    X, P = matrix(x.expression, x.dims), implied.hermitian(Y)
    if X.is_complex() or P.is_complex():
        X = cp.vstack([cp.real(X), cp.imag(X)]) if X.is_complex() else cp.vstack([X, 0 * X])
        P = P if P.is_complex() else cp.kron(np.eye(2), P)
    return cp.matrix_frac(X, in_real_numbers(P))


def det_rootn(implied: Implied, x: Term) -> cp.Expression:
    """CVXPY has no such atom. It is the largest geometric mean of a triangular Z's diagonal with
    [X Z; Zᵀ Diag Z] ⪰ 0 (Ben-Tal and Nemirovski, Lectures on Modern Convex Optimization, section 4.2).
    """
    X = in_real_numbers(implied.hermitian(x))
    n = X.shape[0]
    entries = cp.Variable(n * (n + 1) // 2)
    Z = cp.vec_to_upper_tri(entries).T
    diagonal = flat(cp.diag(Z)) if n > 1 else entries
    implied.constraints.append(cp.bmat([[X, Z], [Z.T, matrix(cp.diag(diagonal), (n, n))]]) >> 0)

    def best_entries(value: Callable[[cp.Expression], Any]) -> Any:
        values, vectors = np.linalg.eigh(value(X))
        root = np.linalg.qr(np.sqrt(np.maximum(values, 0))[:, None] * vectors.T).R
        return (root.diagonal()[:, None] * root)[np.triu_indices(n)]

    implied.settlers.append((entries, best_entries))
    return cp.geo_mean(diagonal)

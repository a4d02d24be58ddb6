"""Atoms that equal simpler ones. Both routes read those in their place."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD

from .nodes import groups_along, kind_of, value_of

_SINGLE = 1e-6  # of the largest eigenvalue: one of the wrong sign that single precision explains
_NEGLIGIBLE = 1e-13  # of the largest eigenvalue: rounding error


def is_zero(expression: cp.Expression) -> bool:
    """The zeros of X ⪰ 0 are known far sooner without their negation and broadcast."""
    while kind_of(expression) in ("NegExpression", "Promote"):
        expression = expression.args[0]
    return expression.is_constant() and not value_of(expression).any()


def without_zeros(expression: cp.Expression) -> cp.Expression:
    """X, from the X − 0 of X ⪰ 0."""
    if kind_of(expression) != "AddExpression":
        return expression
    terms = [term for term in expression.args if not is_zero(term)]
    return terms[0] if len(terms) == 1 and terms[0].shape == expression.shape else expression


def real_part(expression: cp.Expression) -> cp.Expression:
    return cp.real(expression) if expression.is_complex() else expression


def as_squares(hermitian: np.ndarray, x: cp.Expression) -> cp.Expression | None:
    """xᴴ·Q·x, if Q is semidefinite of either sign. Each row of Q is judged by its own size."""
    diagonal = np.abs(hermitian.diagonal())
    roots = np.sqrt(np.where(diagonal > _NEGLIGIBLE**2 * diagonal.max(), diagonal, diagonal.max() or 1.0))
    values, vectors = np.linalg.eigh(hermitian / roots / roots[:, None])
    sign = 1.0 if values[-1] >= -values[0] else -1.0
    largest = np.abs(values).max()
    if (sign * values).min() < -_SINGLE * largest:
        return None
    kept = sign * values > _NEGLIGIBLE * largest
    if not kept.any():
        return 0 * real_part(x[0])
    factor = np.sqrt(sign * values[kept, None]) * vectors[:, kept].conj().T * roots
    return sign * cp.sum_squares(factor @ x)


class Identities:
    """For the atoms of a block with those constraints."""

    def __init__(self, constraints: Iterable[cp.Constraint]) -> None:
        self._constraints = constraints
        self._found: dict[int, tuple[cp.Expression, cp.Expression | None]] = {}

    def __call__(self, atom: cp.Expression) -> cp.Expression | None:
        if id(atom) not in self._found:
            self._found[id(atom)] = atom, self._equivalent(atom)
        return self._found[id(atom)][1]

    def _is_semidefinite(self, X: cp.Expression) -> bool:
        held = (without_zeros(one.args[0]) for one in self._constraints if isinstance(one, PSD))
        return X.is_hermitian() and any(one is X for one in held)

    def _equivalent(self, atom: cp.Expression) -> cp.Expression | None:
        kind, x = kind_of(atom), atom.args[0]
        if kind == "normNuc" and self._is_semidefinite(x):
            return real_part(cp.trace(x))
        if kind == "norm1" and x.size > atom.size:
            return cp.sum(cp.abs(x), axis=atom.axis)
        if kind == "norm_inf":
            return cp.max(cp.abs(x), axis=atom.axis)
        if kind == "log1p":
            return cp.log(x + 1)
        if kind == "Power" and atom.p.value in (0, 1):
            return x if atom.p.value else cp.Constant(np.ones(x.shape))
        if kind == "QuadForm":
            Q = np.atleast_2d(value_of(atom.args[1]))
            if (squares := as_squares((Q + Q.conj().T) / 2, cp.vec(x, order="F"))) is None:
                raise cp.error.DCPError("the matrix of a quad_form is not semidefinite")
            return squares
        return None


def as_norms(atom: cp.Expression) -> tuple[cp.Expression, np.ndarray] | None:
    """If each entry is the Euclidean norm of some of an expression's: that, and each one's places."""
    kind = kind_of(atom)
    if (
        kind == "maximum"
        and len(atom.args) == 2
        and is_zero(atom.args[1])
        and atom.args[0].shape == atom.shape
    ):
        return as_norms(atom.args[0])
    if kind == "reshape" and atom.order == "F":
        return as_norms(atom.args[0])
    if kind == "abs" or (kind == "norm1" and atom.args[0].size == atom.size):
        return atom.args[0], np.arange(atom.size)[None]
    return (atom.args[0], groups_along(atom)) if kind == "Pnorm" and atom.p == 2 else None


def as_sums_of_squares(atom: cp.Expression) -> tuple[cp.Expression, np.ndarray]:
    """Likewise for a square, or for the numerator of a quad_over_lin."""
    argument, norms = atom.args[0], as_norms(atom.args[0])
    if kind_of(atom) == "Power":
        return norms or (argument, np.arange(atom.size)[None])
    groups = groups_along(atom)
    return (norms[0], norms[1][:, groups].reshape(-1, atom.size)) if norms else (argument, groups)

"""Finds a matrix inequality's congruence from its values, so that its dense coefficients are never made.

With F = U·(C∘V)·Uᴴ + the rest, each of V's n² unknowns fills all of F. But F ⪰ 0 is the same as T·F·Tᴴ ⪰ 0,
and for a T that inverts U, each fills one entry of that. F at V's diagonal units shows U's columns.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.linalg
from numpy.typing import NDArray

from .convexity import has_only_affine_atoms
from .evaluation import DOMINANT, Valuation, at_random
from .nodes import is_mirrored, kind_of

_LEAST_ORDER = 16  # of V: below it, dense coefficients cost less than this search
_MOST_OTHERS = _LEAST_ORDER**2 - 1  # entries of the other variables, at an evaluation each. V has more
_SAME_RESPONSE = 1e-12  # of a matrix's largest entry
_NOISE = 1e-14  # of an entry's terms
_CONDITION = 1e3  # of U: a worse one would cost the solver too many digits
_Response = Callable[[NDArray[Any]], NDArray[Any]]


def _is_large_within(V: cp.Variable, F: cp.Expression) -> bool:
    return is_mirrored(V) and V.ndim == 2 and _LEAST_ORDER <= V.shape[0] <= F.shape[0]


def _linear_part(F: cp.Expression, variable: cp.Variable) -> _Response:
    """As a function of one variable's value. What is left of F's constant is no coefficient."""
    terms = F.args if kind_of(F) == "AddExpression" else [F]
    terms = [term for term in terms if any(one is variable for one in term.variables())]

    def response(value: NDArray[Any]) -> NDArray[Any]:
        found = sum(map(Valuation({variable.id: DOMINANT * value}).value, terms), np.zeros(F.shape))
        return np.where(np.abs(found) > DOMINANT**0.5, found / DOMINANT, 0.0)

    return response


def _agree(found: NDArray[Any], expected: NDArray[Any]) -> bool:
    return bool(np.abs(found - expected).max() <= _SAME_RESPONSE * np.abs(found).max())


def _transformed(matrix: NDArray[Any], T: NDArray[Any]) -> NDArray[Any]:
    """Without the entries that only rounding has filled, which would mislead the scaling."""
    product, terms = T @ matrix @ T.conj().T, np.abs(T) @ np.abs(matrix) @ np.abs(T).T
    return np.where(np.abs(product) > _NOISE * terms, product, 0.0)


def _inverse_of_factor(F: cp.Expression, V: cp.Variable) -> NDArray[Any] | None:
    """T, if U is neither sparse already nor ill-conditioned."""
    columns, respond = [], _linear_part(F, V)
    for unit in np.eye(V.shape[0]):
        response = respond(np.diag(unit))
        peak = np.abs(response.diagonal()).argmax()
        column = response[:, peak] / response[peak, peak]
        if (
            not _agree(response, np.outer(column, response[peak]))
            or np.count_nonzero(np.abs(column) > _SAME_RESPONSE) == 1
        ):
            return None
        columns.append(column / np.linalg.norm(column))
    U = np.transpose(columns)
    if np.linalg.cond(U) > _CONDITION:
        return None
    pivots = scipy.linalg.qr(U.T, mode="r", pivoting=True)[1]
    rest = pivots[len(columns) :]  # the rows that need units of their own
    T = np.linalg.inv(np.hstack([U, np.eye(len(U))[:, rest]]))
    return np.where(np.abs(T) > _NOISE * np.abs(T).max(), T, 0.0)


def _in_the_corner(F: cp.Expression, V: cp.Variable, T: NDArray[Any]) -> cp.Expression | None:
    """V's part of T·F·Tᴴ, if that is C∘V or C∘Vᵀ."""
    if not _is_large_within(V, F):
        return None
    n, probe, respond = V.shape[0], at_random(V), _linear_part(F, V)
    C, found = (T @ respond(value) @ T.conj().T for value in (np.ones(V.shape), probe))
    for matrix, value in ((V, probe), (V.T, probe.T)):
        if _agree(found, np.pad(C[:n, :n] * value, (0, len(T) - n))):
            return np.eye(len(T), n) @ cp.multiply(C[:n, :n], matrix) @ np.eye(n, len(T))
    return None


def _entry_by_entry(F: cp.Expression, variable: cp.Variable, T: NDArray[Any]) -> cp.Expression:
    """Any variable's part of T·F·Tᴴ."""
    parts, units = [], np.eye(variable.size).reshape(-1, *variable.shape[::-1])
    respond = _linear_part(F, variable)
    for factor, part in ((1, cp.real), (1j, cp.imag)) if variable.is_complex() else ((1, lambda x: x),):
        columns = [_transformed(respond(factor * unit.T), T).ravel("F") for unit in units]
        parts.append(np.transpose(columns) @ part(cp.vec(variable, order="F")))
    return cp.reshape(sum(parts[1:], parts[0]), F.shape, order="F")


def sparser(F: cp.Expression) -> tuple[cp.Expression, NDArray[Any]] | None:
    """T·F·Tᴴ and T."""
    if F.ndim != 2 or F.shape[0] < _LEAST_ORDER:
        return None
    variables = F.variables()
    large = [one for one in variables if _is_large_within(one, F)]
    if (
        not (large and has_only_affine_atoms(F))
        or (T := _inverse_of_factor(F, max(large, key=lambda one: one.size))) is None
    ):
        return None
    corners = [_in_the_corner(F, one, T) for one in variables]
    others = [one for one, corner in zip(variables, corners, strict=True) if corner is None]
    if sum(one.size for one in others) > _MOST_OTHERS:
        return None
    parts = [corner for corner in corners if corner is not None] + [
        _entry_by_entry(F, one, T) for one in others
    ]
    return sum(parts, cp.Constant(_transformed(Valuation({}).value(F), T))), T

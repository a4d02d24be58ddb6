"""Constraints: comparisons, matrix inequalities and membership of a cone, each with its dual value."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...blocks.nodes import numbered
from ...blocks.selection import selected
from . import logarithms
from .matrices import Implied
from .terms import Refusal, Term, alike, common_dims, matrix

RELATIONS = {"eq": "==", "le": "<=", "ge": ">=", "lt": "<", "gt": ">"}
LORENTZ = ("lorentz", "complex_lorentz", "rotated_lorentz", "rotated_complex_lorentz")


class Relation(NamedTuple):
    constraints: list[cp.Constraint]
    dual: Callable[[], Any]  # its value in CVX's convention, once the constraints have theirs


def _dual_of(constraint: cp.Constraint) -> np.ndarray:
    value = constraint.dual_value
    return np.full(constraint.size, np.nan) if value is None else np.ravel(value, "F")


def semidefinite(x: Term, implied: Implied, real: bool = False, is_meant: bool = False) -> Relation:
    """Each page."""
    places = numbered((*x.dims[:2], x.size // max(x.dims[0] * x.dims[1], 1)))
    pages = [x] if places.shape[2] == 1 else [x.at(page) for page in np.moveaxis(places, 2, 0)]
    constraints = [
        page.real >= 0 if page.size == 1 else cp.PSD(implied.hermitian(page, real, is_meant))
        for page in pages
        if page.size
    ]
    return Relation(
        constraints, lambda: np.concatenate([[], *map(_dual_of, constraints)]).reshape(x.dims, order="F")
    )


def _entrywise(a: Term, b: Term, is_equality: bool, gp: bool) -> Relation:
    """a ≥ b, or a = b. Positive sides that are not convex as they stand are compared by their logarithms."""
    dims = common_dims(a, b)
    if not all(dims):
        return Relation([], lambda: np.zeros(dims))
    a, b = alike(a, b)
    constraint = a.expression == b.expression if is_equality else a.real >= b.real
    chosen = np.ones(math.prod(dims), bool)
    if (a.find_logs or b.find_logs) and a.has_logs and b.has_logs and (gp or not constraint.is_dcp()):
        larger, smaller = (term.logs.ravel("F") for term in alike(a, b, scalars_too=True))
        chosen = np.array(
            [y is not None or (is_equality and x is not None) for x, y in zip(larger, smaller, strict=True)]
        )
        if not chosen.any():
            return Relation([], lambda: np.zeros(dims))
        x, y = logarithms.stacked(larger[chosen]), logarithms.stacked(smaller[chosen])
        constraint = x == y if is_equality else x >= y

    def dual() -> np.ndarray:
        found = _dual_of(constraint)
        values = np.zeros(len(chosen), found.dtype)
        values[chosen] = -found if is_equality else found
        return values.reshape(dims, order="F")

    return Relation([constraint], dual)


def compare(name: str, a: Term, b: Term, modes: set[str], implied: Implied) -> Relation:
    if name in ("lt", "gt"):
        implied.slips.append("a strict inequality is read as one that allows equality; write <= or >=")
    if name in ("le", "lt"):
        a, b = b, a
    dims = common_dims(a, b)
    if name == "eq" or "sdp" not in modes or min(dims[:2]) <= 1:
        return _entrywise(a, b, name == "eq", "gp" in modes)
    if dims[0] != dims[1]:
        raise Refusal("under sdp, an inequality between matrices needs square ones")
    if any(term.dims != dims and not (term.is_constant and not term.numbers.any()) for term in (a, b)):
        raise Refusal("under sdp, a matrix is compared only with one of its size, or with 0")
    is_zero = b.is_constant and not b.numbers.any()
    return semidefinite(a if is_zero and a.dims == dims else Term(dims, a.expression - b.expression), implied)


def lorentz(name: str, arguments: list[Term], members: list[Any]) -> Relation:
    """‖x‖ ≤ y along a dimension, or for a rotated cone ‖x‖² ≤ y·z."""
    is_rotated = name.startswith("rotated")
    if len(members) != 2 + is_rotated or not all(isinstance(member, Term) for member in members):
        raise Refusal(f"{name} holds a cell array of {2 + is_rotated} arrays")
    dims = (*arguments[0].numbers.astype(int).ravel().tolist(), 1)[: max(arguments[0].size, 2)]
    x, *limits = members
    dim = arguments[1] if len(arguments) > 1 else None
    is_complex = "complex" in name or (len(arguments) > 2 and arguments[2].number() != 0)
    places = Term(dims, numbered(dims)).columns(dim).numbers
    if x.size != places.size or any(limit.size not in (1, places.shape[1]) for limit in limits):
        raise Refusal(f"the sizes in the cell array are not those of {name}")
    X = matrix(x.at(places).expression, places.shape)
    constraints = [cp.imag(X) == 0] if X.is_complex() and not is_complex else []
    X = cp.vstack([cp.real(X), cp.imag(X)]) if X.is_complex() else X
    y, *z = (selected([limit.real], np.arange(places.shape[1]) % limit.size) for limit in limits)
    cone = cp.SOC(y + z[0], cp.vstack([y - z[0], 2 * X])) if z else cp.SOC(y, X)

    def dual() -> dict[str, np.ndarray]:
        first, rest = (
            np.full(one.shape, np.nan) if one.value is None else one.value for one in cone.dual_variables
        )
        rest = np.reshape(rest, cone.args[1].shape)
        of_limits = [first + rest[0], first - rest[0]] if z else [first]
        of_x = 2 * rest[1:] if z else rest
        of_x = of_x if len(of_x) == len(places) else of_x[: len(places)] + 1j * of_x[len(places) :]
        parts = [of_x.ravel("F")[np.argsort(places.ravel("F"))].reshape(x.dims, order="F")]
        parts += [
            v.reshape(t.dims, order="F") if v.size == t.size else v
            for v, t in zip(of_limits, limits, strict=True)
        ]
        return {f"part{number}": part for number, part in enumerate(parts)}

    return Relation([cone, *constraints], dual)

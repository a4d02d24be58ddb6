"""A real, convex block as a cone program, in variables and rows of size 1.

The variables are x over its scale, then a level for the least piece, then one for each logarithm and one for
each argument that is not linear. An affine function is a row, with its constant last.
"""

import enum
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..kernels.jit import Real
from ..sdp.matrices import DOUBLE_FLOOR
from .block import NO_MATRIX, SUM_ERROR, Block

_NO_VARIABLE = -1
_ROUNDINGS = 2 * SUM_ERROR  # of a form's terms: once in evaluating it, and once as the verdict's allowance
_norm = blas.dnrm2  # it does not overflow


class Kind(enum.Enum):
    ZERO = enum.auto()
    SECOND_ORDER = enum.auto()  # the first row is at least the norm of the others, if there are any
    EXPONENTIAL = enum.auto()  # of (s, 1, g): s ≤ ln g


class Constraint(NamedTuple):
    kind: Kind
    rows: Real
    defines: int = _NO_VARIABLE  # the added variable that it limits; else it is one of the user's
    rounding: float = 0.0  # in the first row's units: what rounding could make of it on the user's data


class ConeProgram(NamedTuple):
    """The merit is constant + unit·(gain·z − ‖F·z‖²)."""

    constant: float
    unit: float
    least_piece: float  # the size of the smallest
    gain: Real
    F: Real
    constraints: list[Constraint]  # a variable is defined after each other constraint that it is in


def square_root(matrix: Real) -> Real:
    """F with FᵀF = a matrix or its negative, whichever is semidefinite, and as few rows as its rank."""
    diagonal = np.abs(matrix.diagonal())
    roots = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    upper, order, rank, _ = lapack.dpstrf(
        np.sign(np.trace(matrix)) * matrix / roots / roots[:, None], tol=DOUBLE_FLOOR * len(matrix)
    )
    return np.triu(upper[:rank])[:, np.argsort(order)] * roots


def _equalities(rows: Real) -> list[Constraint]:
    rows = rows[rows.any(axis=1)]
    return [Constraint(Kind.ZERO, rows / np.abs(rows).max(axis=1, keepdims=True))] * bool(len(rows))


def _norm_within(rows: Real, limit: Real, defines: int = _NO_VARIABLE) -> list[Constraint]:
    if not limit.any():
        return _equalities(rows)
    return [Constraint(Kind.SECOND_ORDER, np.vstack([limit, rows]) / _norm(limit), defines)]


def _squares_within(F: Real, limit: Real, defines: int = _NO_VARIABLE) -> list[Constraint]:
    """‖F·z‖² ≤ limit, as a rotated cone if it needs one."""
    if not len(F):
        return _norm_within(F, limit, defines)
    if not limit[:-1].any():
        return _norm_within(F, np.sign(limit) * np.sqrt(np.abs(limit)))
    size = _norm(limit)
    rows = np.vstack([limit / (2 * size), limit / (2 * size), F / math.sqrt(size)])
    rows[:2, -1] += 0.5, -0.5
    return [Constraint(Kind.SECOND_ORDER, rows, defines)]


class _Rows:
    """Affine functions of x, in the program's variables."""

    def __init__(self, block: Block, roots: list[Real], scale: Real, added: int) -> None:
        self.block, self.roots, self.scale, self.width = block, roots, scale, block.n + added + 1

    def affine(self, matrix: Real, constant: Real | float = 0.0) -> Real:
        rows = np.zeros((*matrix.shape[:-1], self.width))
        rows[..., : self.block.n], rows[..., -1] = matrix * self.scale, constant
        return rows

    def variable(self, place: int) -> Real:
        return np.eye(1, self.width, place % self.width)[0]

    def form(self, j: int, side: float, constant: float) -> tuple[Real, Real]:
        """F and the row with side·(form j + constant) = row·z − ‖F·z‖²."""
        q, b = self.block.matrix_of[j], self.block.b
        return self.affine(b[:0] if q == NO_MATRIX else self.roots[q]), side * self.affine(b[j], constant)


def _users_constraints(rows: _Rows) -> list[Constraint]:
    block, one, constraints = rows.block, rows.variable(-1), []
    equalities = block.terms.equalities()
    for limit in block.terms.limits:
        F, row = rows.form(limit.form, limit.side, -limit.value if math.isfinite(limit.value) else 0.0)
        if math.isinf(limit.value):  # nothing is at most −inf
            constraints += _norm_within(F[:0], -one)
        elif not len(F) and limit.form in equalities:
            constraints += _equalities(row[None]) * (limit.side > 0)
        else:
            rounding = _ROUNDINGS * np.square(np.abs(F).sum(axis=1)).sum() / (_norm(row) or 1.0)
            constraints += [own._replace(rounding=rounding) for own in _squares_within(F, row)]
    for C, e, d, f in block.cones:
        constraints += _norm_within(rows.affine(C, e), rows.affine(d, f))
    entries = rows.affine(np.eye(block.n))
    for i in np.flatnonzero(np.isfinite(block.moduli)):
        constraints += _norm_within(entries[i : i + 1], block.moduli[i] * one)
    for members, power in block.balls:
        constraints += _norm_within(entries[members], math.sqrt(power) * one)
    return constraints


def _logarithms(rows: _Rows, first: int) -> tuple[Real, list[Constraint]]:
    """A row for each one that has a weight, from the variable `first` on, and what holds them."""
    block, one, logs, constraints = rows.block, rows.variable(-1), [], []
    for j in block.used_logs:
        F, argument = rows.form(j, 1.0, block.terms.constants[j])
        size = _norm(argument) or 1.0
        logs.append(rows.variable(first) + math.log(size) * one)
        inner = rows.variable(first + 1) if len(F) else argument / size
        constraints.append(Constraint(Kind.EXPONENTIAL, np.array([rows.variable(first), one, inner]), first))
        constraints += _squares_within(F, argument - size * inner, first + 1) if len(F) else []
        first += 1 + bool(len(F))
    return np.reshape(logs, (-1, rows.width)), constraints


def cone_program(block: Block, roots: list[Real], scale: Real) -> ConeProgram:
    """`roots` holds the `square_root` of each matrix, and `scale` the size of each entry of x."""
    (sense, (K, _, _, _), constants, weights, _), n = block.terms, block.n
    added = (K > 1) + sum(1 + (block.matrix_of[j] != NO_MATRIX) for j in block.used_logs)
    rows = _Rows(block, roots, scale, added)
    logs, defining = _logarithms(rows, n + (K > 1))
    forms = [rows.form(k, sense, constants[k]) for k in range(K)]
    pieces = [
        (F, row + own @ logs) for (F, row), own in zip(forms, weights[:, weights.any(axis=0)], strict=True)
    ]
    sizes = [size for F, row in pieces if (size := _norm(row[:-1]) + np.square(F).sum() / n)] or [1.0]
    unit, constant = float(min(sizes) if sense > 0 else max(sizes)), min(row[-1] for _, row in pieces)
    constraints, (F, row) = _users_constraints(rows), pieces[0]
    if K > 1:
        F, row = F[:0], constant * rows.variable(-1) + unit * rows.variable(n)
        constraints += [held for own, piece in pieces for held in _squares_within(own, piece - row, n)]
    gain, F = row[:-1] / unit, F[:, :-1] / math.sqrt(unit)
    return ConeProgram(constant, unit, float(min(sizes)), gain, F, constraints + defining)

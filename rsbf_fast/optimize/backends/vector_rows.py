"""A real, convex problem in a vector as rows in cones, with variables and rows of size 1.

The variables z are x over its scale, then a level for the least objective, then one for each logarithm and
one for each argument that is not linear. An affine function is a row, with its constant last.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas

from ...conic.program import EXPONENTIAL, SECOND_ORDER, ZERO
from ...primitives.arrays import Real
from ..presolve.substitutions import square_root
from ..problem import NO_MATRIX, SUM_ERROR, QuadraticProblem

NO_VARIABLE = -1
_norm = blas.dnrm2  # it does not overflow


class Constraint(NamedTuple):
    kind: int  # a second-order cone of one row is a linear limit
    rows: Real
    defines: int = NO_VARIABLE  # the added variable that it limits; else it is one of the user's
    error: float = 0.0  # in the first row's units: what rounding could make of it on the user's data


class Formulation(NamedTuple):
    """The merit is constant + unit·(gain·z − ‖F·z‖²)."""

    constant: float
    unit: float
    gain: Real
    F: Real
    constraints: list[Constraint]  # a variable is defined after each other constraint that it is in


def _equalities(rows: Real) -> list[Constraint]:
    rows = rows[rows.any(axis=1)]
    return [Constraint(ZERO, rows / np.abs(rows).max(axis=1, keepdims=True))] if len(rows) else []


def _norm_within(rows: Real, limit: Real, defines: int = NO_VARIABLE) -> list[Constraint]:
    if not (size := _norm(limit)):
        return _equalities(rows)
    return [Constraint(SECOND_ORDER, np.concatenate([limit[None], rows]) / size, defines)]


def _squares_within(F: Real, limit: Real, defines: int = NO_VARIABLE) -> list[Constraint]:
    """‖F·z‖² ≤ limit, as a rotated cone if it needs one."""
    if not len(F):
        return _norm_within(F, limit, defines)
    if not limit[:-1].any():
        return _norm_within(F, np.sign(limit) * np.sqrt(np.abs(limit)))
    size = _norm(limit)
    rows = np.concatenate([[limit / (2 * size)] * 2, F / math.sqrt(size)])
    rows[:2, -1] += 0.5, -0.5
    return [Constraint(SECOND_ORDER, rows, defines)]


class _AffineRows:
    """Affine functions of x, in the program's variables."""

    def __init__(self, problem: QuadraticProblem, scale: Real, added: int) -> None:
        self.problem = problem
        self.scale = scale
        self.width = problem.n + added + 1
        self.roots = {q: square_root(problem.A[q].real) for q in set(problem.matrix_of) - {NO_MATRIX}}
        self.roots[NO_MATRIX] = np.empty((0, problem.n))
        self.one = self.variable(self.width - 1)

    def affine(self, matrix: Real, constant: Real | float = 0.0) -> Real:
        rows = np.zeros((*matrix.shape[:-1], self.width))
        rows[..., : self.problem.n] = matrix * self.scale
        rows[..., -1] = constant
        return rows

    def variable(self, place: int) -> Real:
        return np.eye(1, self.width, place)[0]

    def form(self, j: int, side: float, constant: float) -> tuple[Real, Real]:
        """F and the row with side·(form j + constant) = row·z − ‖F·z‖²."""
        F = self.affine(self.roots[self.problem.matrix_of[j]])
        return F, side * self.affine(self.problem.b[j].real, constant)


def _users_constraints(rows: _AffineRows) -> list[Constraint]:
    problem = rows.problem
    constraints = []
    for j, side, value in problem.limits:
        F, row = rows.form(j, side, -value if math.isfinite(value) else 0.0)
        if math.isinf(value):  # nothing is at most −inf
            constraints += _norm_within(F[:0], -rows.one)
        elif not len(F) and j in problem.equalities:
            constraints += _equalities(row[None]) * (side > 0)
        else:  # rounded once in evaluating it, and once in the judge's allowance
            error = 2 * SUM_ERROR * np.square(np.abs(F).sum(axis=1)).sum() / (_norm(row) or 1.0)
            constraints += [own._replace(error=error) for own in _squares_within(F, row)]
    for C, e, d, f in problem.cones:
        constraints += _norm_within(rows.affine(C, e), rows.affine(d, f))
    entries = rows.affine(np.eye(problem.n))
    for i in np.isfinite(problem.moduli).nonzero()[0]:
        constraints += _norm_within(entries[i : i + 1], problem.moduli[i] * rows.one)
    for members, power, _ in problem.balls:
        constraints += _norm_within(entries.compress(members, 0), math.sqrt(power) * rows.one)
    return constraints


def _logarithms(rows: _AffineRows, first: int) -> tuple[Real, list[Constraint]]:
    """A row for each one that has a weight, from the variable `first` on, and what holds them."""
    logs = []
    constraints = []
    for j in rows.problem.logs:
        F, argument = rows.form(j, 1.0, rows.problem.constants[j])
        size = _norm(argument) or 1.0
        logs.append(rows.variable(first) + math.log(size) * rows.one)
        inner = rows.variable(first + 1) if len(F) else argument / size
        constraints.append(Constraint(EXPONENTIAL, np.array([rows.variable(first), rows.one, inner]), first))
        if len(F):
            constraints += _squares_within(F, argument - size * inner, first + 1)
        first += 1 + bool(len(F))
    return np.reshape(logs, (-1, rows.width)), constraints


def formulate(problem: QuadraticProblem, scale: Real) -> Formulation:
    n = problem.n
    K = problem.counts.objectives
    rows = _AffineRows(
        problem, scale, (K > 1) + sum(1 + (problem.matrix_of[j] != NO_MATRIX) for j in problem.logs)
    )
    logs, defining = _logarithms(rows, n + (K > 1))
    objectives = []
    for k, weights in enumerate(problem.weights_of_logs):
        F, row = rows.form(k, problem.sense, problem.constants[k])
        objectives.append((F, row + weights @ logs))
    sizes = [size for F, row in objectives if (size := _norm(row[:-1]) + np.square(F).sum() / n)] or [1.0]
    unit = float(min(sizes) if problem.sense > 0 else max(sizes))
    constant = min(row[-1] for _, row in objectives)
    constraints = _users_constraints(rows)
    F, level = objectives[0]
    if K > 1:
        level = constant * rows.one + unit * rows.variable(n)
        constraints += [held for own, row in objectives for held in _squares_within(own, row - level, n)]
        F = F[:0]
    return Formulation(constant, unit, level[:-1] / unit, F[:, :-1] / math.sqrt(unit), constraints + defining)

"""A block as a table of linear rows, in which each atom that is not affine has columns of its own.

The columns are the constant 1, the real scalars, the atoms' entries, and then the main variable's
coordinates: the real and imaginary parts of a vector, or else V's diagonal and one trace for each row that
leaves it.
"""

import dataclasses
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD, SOC, Equality, Inequality, NonNeg, Zero
from numpy.typing import NDArray

from ..kernels.jit import Complex, Integer, Real
from ..validation import limits
from .linear import NOISE, Entries, Rows, as_inequality, groups_along, is_mirrored, value_of

_MOST_ENTRIES = 4_000_000  # of the table; a block with more is sparse, and better off with a conic solver
_PLAIN_ATTRIBUTES = {"nonneg", "nonpos", "complex", "symmetric", "hermitian", "PSD", "bounds"}


class NotOurs(Exception):
    """The block is no `sdr` and no `qcqp`."""


class Role:
    """Of a row. They are plain numbers, which NumPy compares five times as fast as an enum's members."""

    OBJECTIVE = 0  # the least of these rows is maximised
    NONNEGATIVE = 1
    ZERO = 2
    SQUARED = 3  # an argument of the atom in the column `owner`: a sum of squares,
    NORMED = 4  # a Euclidean norm,
    LOGGED = 5  # or a logarithm


@dataclasses.dataclass
class Table:
    rows: Real
    roles: Integer
    owners: Integer  # each argument's column; else 0
    scalars: list[int]  # the columns of real variables, and of levels that stand for a min or a max
    main: int  # the first of the main variable's columns
    traces: Complex  # (Q, n, n): the Hermitian matrices of the last columns

    @property
    def is_constraint(self) -> NDArray[np.bool_]:
        return (self.roles == Role.NONNEGATIVE) | (self.roles == Role.ZERO)

    @property
    def is_squared(self) -> NDArray[np.bool_]:
        """The arguments of sums of squares and of norms."""
        return (self.roles == Role.SQUARED) | (self.roles == Role.NORMED)

    def of(self, role: int) -> Real:
        return self.rows.compress(self.roles == role, 0)

    def atoms(self, role: int) -> list[int]:
        return sorted(set(self.owners[self.roles == role].tolist()))

    def argument(self, column: int) -> Real:
        return self.rows.compress(self.owners == column, 0)


class Layout(NamedTuple):
    """Where each variable is: its first column if it is real scalars, or its first place in the main one."""

    scalars: dict[cp.Variable, int]
    main: dict[cp.Variable, int]
    n: int
    is_matrix: bool


def _kind(atom: cp.Expression) -> str:
    return type(atom).__name__.removesuffix("Approx")


def _is_zero(expression: cp.Expression) -> bool:
    return expression.is_constant() and not value_of(expression).any()


def _semidefinite_variable(constraint: PSD) -> cp.Variable:
    expression = constraint.args[0]
    terms = expression.args if _kind(expression) == "AddExpression" else [expression]
    terms = [term for term in terms if not _is_zero(term)]
    if len(terms) != 1 or not is_mirrored(terms[0]) or terms[0].ndim != 2:
        raise NotOurs
    return terms[0]


def _euclidean(atom: cp.Expression) -> tuple[cp.Expression, Integer] | None:
    """If each entry is the norm of some of an expression's: that, and a column of their places for each."""
    kind = _kind(atom)
    if (
        kind == "maximum"
        and len(atom.args) == 2
        and _is_zero(atom.args[1])
        and atom.args[0].shape == atom.shape
    ):
        return _euclidean(atom.args[0])
    if kind == "reshape" and atom.order == "F":
        return _euclidean(atom.args[0])
    if kind == "abs" or (kind == "norm1" and atom.args[0].size == atom.size):
        return atom.args[0], np.arange(atom.size)[None]
    return (atom.args[0], groups_along(atom)) if kind == "Pnorm" and atom.p == 2 else None


class _Reader:
    def __init__(self, problem: cp.Problem) -> None:
        self.rows = Rows()
        self.blocks: dict[cp.Variable, None] = {}
        self.labels: list[tuple[Integer, int, Any]] = []  # rows, their role, and their owners
        self.level_terms: list[Entries] = []
        self.levels: list[int] = []
        self.complex_equalities: list[Integer] = []  # the rows of their real parts, and of the others
        objective = problem.objective
        self._label(self.rows.add(objective.expr, -1 if objective.NAME == "minimize" else 1), Role.OBJECTIVE)
        self.variables = problem.variables()
        for variable in self.variables:
            if any(
                value is not None and value is not False
                for name, value in variable.attributes.items()
                if name not in _PLAIN_ATTRIBUTES
            ):
                raise NotOurs
            self.rows.columns(variable)
        for constraint in (
            *problem.constraints,
            *(c for variable in self.variables for c in variable.domain),
        ):
            self._constraint(constraint)
        for leaf in self.rows.leaves:  # the list grows as the arguments are read
            if not isinstance(leaf, cp.Variable):
                self._atom(leaf, self.rows.columns(leaf))

    def _label(self, rows: Integer, role: int, owners: Any = 0) -> None:
        self.labels.append((rows, role, owners))

    def _constraint(self, constraint: cp.Constraint) -> None:
        if isinstance(constraint, PSD):
            self.blocks[_semidefinite_variable(constraint)] = None
        elif isinstance(constraint, Equality | Zero):
            rows = self.rows.add(constraint.expr, both_parts=constraint.expr.is_complex())
            self._label(rows, Role.ZERO)
            self.complex_equalities += [rows.reshape(2, -1)] if constraint.expr.is_complex() else []
        elif isinstance(constraint, Inequality | NonNeg):
            self._label(
                self.rows.add(constraint.expr, 1 if isinstance(constraint, NonNeg) else -1), Role.NONNEGATIVE
            )
        elif isinstance(constraint, SOC):
            self._constraint(as_inequality(constraint))
        else:
            raise NotOurs

    def _squares(
        self, role: int, columns: Integer, argument: cp.Expression, groups: Integer, factor: float = 1.0
    ) -> None:
        rows = self.rows.add(argument, factor, both_parts=argument.is_complex())
        owners = np.empty(argument.size, int)
        owners[groups] = columns
        self._label(rows, role, np.tile(owners, len(rows) // argument.size))

    def _level(self, columns: Integer, argument: cp.Expression, owners: Integer, side: float) -> None:
        """side·(argument − level) ≥ 0. CVXPY's rules ensure that the level only gains from meeting it."""
        rows = self.rows.add(argument, side)
        self._label(rows, Role.NONNEGATIVE)
        self.level_terms.append(Entries(rows, owners, np.full(len(rows), -side + 0j)))
        self.levels += columns.tolist()

    def _atom(self, atom: cp.Expression, columns: Integer) -> None:
        kind, argument = _kind(atom), atom.args[0]
        each = np.arange(atom.size)[None]
        if found := _euclidean(atom):
            self._squares(Role.NORMED, columns, *found)
        elif kind == "Power" and value_of(atom.p) == 2:
            self._squares(Role.SQUARED, columns, *(_euclidean(argument) or (argument, each)))
        elif kind == "quad_over_lin" and atom.args[1].is_constant() and value_of(atom.args[1]) > 0:
            inner, groups = atom.size == 1 and _euclidean(argument), groups_along(atom)
            if inner:
                argument, groups = inner[0], inner[1].reshape(-1, 1)
            self._squares(Role.SQUARED, columns, argument, groups, value_of(atom.args[1]).item() ** -0.5)
        elif kind in ("log", "log1p"):
            self._label(self.rows.add(argument + 1 if kind == "log1p" else argument), Role.LOGGED, columns)
        elif kind in ("min", "max", "norm_inf"):
            owners = np.empty(argument.size, int)
            owners[groups_along(atom)] = columns
            self._level(
                columns,
                cp.abs(argument) if kind == "norm_inf" else argument,
                owners,
                1 if kind == "min" else -1,
            )
        elif kind in ("minimum", "maximum"):
            for one in atom.args:
                spread = one if one.shape == atom.shape else one + np.zeros(atom.shape)
                self._level(columns, spread, columns, 1 if kind == "minimum" else -1)
        elif kind in ("QuadForm", "norm1"):
            side = -1 if atom.is_atom_convex() else 1
            self._level(columns, _in_simpler_atoms(atom), columns, side)
        else:
            raise NotOurs


def _in_simpler_atoms(atom: cp.Expression) -> cp.Expression:
    if _kind(atom) == "norm1":
        return cp.sum(cp.abs(atom.args[0]), axis=atom.axis)
    sign = 1 if atom.is_atom_convex() else -1
    values, vectors = np.linalg.eigh(sign * value_of(atom.args[1]))
    if values[0] < -NOISE * values[-1]:  # CVXPY's own test is absolute, and passes any tiny matrix
        raise cp.error.DCPError("the matrix of a quad_form is not semidefinite")
    root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.conj().T
    return sign * cp.sum_squares(root @ cp.vec(atom.args[0], order="F"))


def _layout(reader: _Reader) -> tuple[Layout, Integer, int]:
    """With the table's column for each of the reader's that is not the main variable's, and their count."""
    main: dict[cp.Variable, int] = {}
    n = 0
    for variable in reader.blocks or [one for one in reader.variables if one.is_complex()]:
        main[variable] = n
        n += variable.shape[0] if reader.blocks else variable.size
    columns = np.full(reader.rows.width, -1)
    scalars: dict[cp.Variable, int] = {}
    count = 1
    for leaf in reader.rows.leaves:
        is_variable = isinstance(leaf, cp.Variable)
        if (
            is_variable
            and (is_mirrored(leaf) or leaf.is_complex())
            and not (leaf in main and bool(reader.blocks) == is_mirrored(leaf))
        ):
            raise NotOurs
        if not (is_variable and leaf in main):
            columns[reader.rows.columns(leaf)] = count + np.arange(leaf.size)
            scalars |= {leaf: count} if is_variable else {}
            count += leaf.size
    return Layout(scalars, main, n, bool(reader.blocks)), columns, count


def _main_part(reader: _Reader, layout: Layout, entries: Entries) -> tuple[Real, Complex]:
    """The table's columns for the main variable, from the entries on it, and the matrices of their traces."""
    n, height = layout.n, reader.rows.count
    i, j = np.zeros((2, reader.rows.width), int)
    for variable, first in layout.main.items():
        columns = reader.rows.columns(variable)
        j[columns], i[columns] = np.divmod(
            np.arange(variable.size), variable.shape[0] if layout.is_matrix else variable.size
        )
        i[columns] += first
        j[columns] += first
    i, j = i[entries.places], j[entries.places]
    if not layout.is_matrix:
        coefficients = entries._replace(places=i).dense(height, n)
        return np.hstack([coefficients.real, -coefficients.imag]), np.empty((0, n, n), complex)
    is_full = np.zeros(height, bool)
    is_full[entries.rows[(i != j) & (entries.values != 0)]] = True
    count = int(is_full.sum())
    if count * n * n > limits.BLOCK_ENTRIES or count * height > _MOST_ENTRIES:
        raise NotOurs
    full = is_full[entries.rows]
    diagonal = entries._replace(places=i).at(~full & (i == j)).dense(height, n).real
    in_traces = Entries((is_full.cumsum() - 1)[entries.rows], j * n + i, entries.values).at(full)
    traces = in_traces.dense(count, n * n).reshape(count, n, n)
    traces = (traces + traces.conj().swapaxes(1, 2)) / 2
    sizes = np.abs(traces).max(axis=(1, 2), initial=0.0)
    marks = np.zeros((height, count))
    marks[is_full, np.arange(count)] = sizes
    return np.concatenate([diagonal, marks], axis=1), traces / np.where(sizes, sizes, 1.0)[:, None, None]


def read(problem: cp.Problem) -> tuple[Table, Layout]:
    """Of a problem that is convex by CVXPY's rules."""
    reader = _Reader(problem)
    layout, columns, main = _layout(reader)
    height = reader.rows.count
    if height * (main + 2 * layout.n) > _MOST_ENTRIES:
        raise NotOurs
    entries = Entries.joined([reader.rows.entries(), *reader.level_terms])
    in_main = columns[entries.places] < 0
    rest = entries.at(~in_main)
    front = rest._replace(places=columns[rest.places]).dense(height, main).real
    front[:, 0] = reader.rows.constants()
    back, traces = _main_part(reader, layout, entries.at(in_main))
    rows = np.concatenate([front, back], axis=1)
    roles, owners = np.zeros((2, height), int)
    for own, role, owner in reader.labels:
        roles[own] = role
        owners[own] = columns[owner] if role >= Role.SQUARED else 0
    kept = rows[:, 0] < np.inf  # a limit of infinity is none
    for halves in (own for own in reader.complex_equalities if rows[own[1]].any()):
        real, imaginary = np.abs(rows[halves])
        scale = real[:, main:].max(axis=1, initial=0.0)[:, None]
        room = np.hstack([real.max(axis=1)[:, None], real[:, 1:main], scale + 0 * real[:, main:]])
        kept[halves[1]] &= (imaginary > NOISE * room).any(axis=1)
    kept &= rows.any(axis=1) | ((roles != Role.ZERO) & (roles != Role.NONNEGATIVE))
    if not (np.isfinite(rows[kept]).all() and kept[roles != Role.NONNEGATIVE][:1].all()):
        raise NotOurs
    scalars = [first + k for variable, first in layout.scalars.items() for k in range(variable.size)]
    scalars += dict.fromkeys(columns[reader.levels].tolist())
    return Table(rows[kept], roles[kept], owners[kept], scalars, main, traces), layout

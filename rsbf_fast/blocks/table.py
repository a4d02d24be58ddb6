"""A block as a table of linear rows, in which each atom that is not affine has columns of its own.

The columns are the constant 1, the real scalars, the atoms' entries, and then the main variable's
coordinates: the real and imaginary parts of a vector, or else V's diagonal and one trace for each row that
leaves it.
"""

import dataclasses
import functools
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD
from numpy.typing import NDArray

from ..primitives.arrays import Complex, Integer, Real
from ..validation import limits
from .convexity import as_comparison
from .entries import Entries
from .identities import Identities, as_norms, as_sums_of_squares, without_zeros
from .linear import NOISE, Rows
from .nodes import groups_along, is_mirrored, kind_of, value_of
from .spellings import as_variable, in_logarithms

_MOST_ENTRIES = 4_000_000  # of the table; a block with more is sparse, and better off with a conic solver
_MOST_JOINED = 64  # the order of three or more matrices as one
_OTHER_ATOMS = {"log", "min", "max", "minimum", "maximum"}  # beside norms and squares
TOO_LARGE = "it is too large for dense matrices"
_PLAIN_ATTRIBUTES = {"nonneg", "nonpos", "complex", "symmetric", "hermitian", "PSD", "bounds"}


class Declined(Exception):
    """Why the core does not answer a block."""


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


def _semidefinite_variable(constraint: PSD) -> cp.Variable:
    variable = without_zeros(constraint.args[0])
    variable = as_variable(variable) if variable.args else variable
    if variable is None or not is_mirrored(variable) or variable.ndim != 2:
        raise Declined("it has a matrix inequality other than V ⪰ 0")
    return variable


def _equivalent(identities: Identities, atom: cp.Expression) -> cp.Expression | None:
    """Declines an atom as soon as it is met."""
    kind, same = kind_of(atom), identities(atom)
    is_square = kind == "Power" and atom.p.value == 2
    is_square |= (
        kind == "quad_over_lin" and atom.args[1].is_constant() and bool((value_of(atom.args[1]) > 0).all())
    )
    if same is None and not (is_square or kind in _OTHER_ATOMS or as_norms(atom)):
        raise Declined(f"it has the atom {kind}")
    return same


class _Reader:
    def __init__(self, problem: cp.Problem, constraints: list[cp.Constraint]) -> None:
        self.blocks = dict.fromkeys(
            _semidefinite_variable(one) for one in constraints if isinstance(one, PSD)
        )
        if len(self.blocks) > 2 and sum(variable.shape[0] for variable in self.blocks) > _MOST_JOINED:
            raise Declined("it has many matrices, which the core would join into a large one")
        self.rows = Rows(functools.partial(_equivalent, Identities(constraints)))
        self.labels: list[tuple[Integer, int, Any]] = []  # rows, their role, and their owners
        self.level_terms: list[Entries] = []
        self.levels: list[int] = []
        self.complex_equalities: list[Integer] = []  # the rows of their real parts, and of the others
        objective = problem.objective
        self.variables = problem.variables()
        if (
            len(constraints) * sum(one.size for one in self.variables if one not in self.blocks)
            > _MOST_ENTRIES
        ):
            raise Declined(TOO_LARGE)
        self._label(self.rows.add(objective.expr, -1 if objective.NAME == "minimize" else 1), Role.OBJECTIVE)
        for variable in self.variables:
            if any(
                value is not None and value is not False
                for name, value in variable.attributes.items()
                if name not in _PLAIN_ATTRIBUTES
            ):
                raise Declined("a variable has a rare attribute")
            self.rows.columns(variable)
        for constraint in constraints:
            if comparison := as_comparison(in_logarithms(constraint)):
                self._comparison(*comparison)
        for leaf in self.rows.leaves:  # the list grows as the arguments are read
            if not isinstance(leaf, cp.Variable):
                self._atom(leaf, self.rows.columns(leaf))

    def _label(self, rows: Integer, role: int, owners: Any = 0) -> None:
        self.labels.append((rows, role, owners))

    def _comparison(self, expression: cp.Expression, sign: float, is_exact: bool) -> None:
        is_complex = is_exact and expression.is_complex()
        rows = self.rows.add(expression, sign, both_parts=is_complex)
        self._label(rows, Role.ZERO if is_exact else Role.NONNEGATIVE)
        if is_complex:
            self.complex_equalities.append(rows.reshape(2, -1))

    def _squares(
        self, role: int, columns: Integer, argument: cp.Expression, groups: Integer, divisors: Any = 1.0
    ) -> None:
        owners, factors = np.empty(argument.size, int), np.empty(argument.size)
        owners[groups], factors[groups] = columns, divisors**-0.5
        rows = self.rows.add(argument, factors, both_parts=argument.is_complex())
        self._label(rows, role, np.tile(owners, len(rows) // argument.size))

    def _level(self, columns: Integer, argument: cp.Expression, owners: Integer, side: float) -> None:
        """side·(argument − level) ≥ 0. CVXPY's rules ensure that the level only gains from meeting it."""
        rows = self.rows.add(argument, side)
        self._label(rows, Role.NONNEGATIVE)
        self.level_terms.append(Entries(rows, owners, np.full(len(rows), -side + 0j)))
        self.levels += columns.tolist()

    def _atom(self, atom: cp.Expression, columns: Integer) -> None:
        kind, argument = kind_of(atom), atom.args[0]
        if found := as_norms(atom):
            self._squares(Role.NORMED, columns, *found)
        elif kind in ("Power", "quad_over_lin"):
            divisors = 1.0 if kind == "Power" else value_of(atom.args[1]).ravel()
            self._squares(Role.SQUARED, columns, *as_sums_of_squares(atom), divisors)
        elif kind == "log":
            self._label(self.rows.add(argument), Role.LOGGED, columns)
        elif kind in ("min", "max"):
            owners = np.empty(argument.size, int)
            owners[groups_along(atom)] = columns
            self._level(columns, argument, owners, 1 if kind == "min" else -1)
        else:
            for one in atom.args:
                spread = one if one.shape == atom.shape else one + np.zeros(atom.shape)
                self._level(columns, spread, columns, 1 if kind == "minimum" else -1)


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
            raise Declined("it mixes vectors with matrices, or has a matrix that is not semidefinite")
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
        raise Declined(TOO_LARGE)
    full = is_full[entries.rows]
    diagonal = entries._replace(places=i).at(~full & (i == j)).dense(height, n).real
    in_traces = Entries((is_full.cumsum() - 1)[entries.rows], j * n + i, entries.values).at(full)
    traces = in_traces.dense(count, n * n).reshape(count, n, n)
    traces = (traces + traces.conj().swapaxes(1, 2)) / 2
    sizes = np.abs(traces).max(axis=(1, 2), initial=0.0)
    marks = np.zeros((height, count))
    marks[is_full, np.arange(count)] = sizes
    return np.concatenate([diagonal, marks], axis=1), traces / np.where(sizes, sizes, 1.0)[:, None, None]


def read(problem: cp.Problem, constraints: list[cp.Constraint]) -> tuple[Table, Layout]:
    """Of a problem that is convex by CVXPY's rules. The constraints include its variables' own."""
    reader = _Reader(problem, constraints)
    layout, columns, main = _layout(reader)
    height = reader.rows.count
    if height * (main + 2 * layout.n) > _MOST_ENTRIES:
        raise Declined(TOO_LARGE)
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
        raise Declined("its data are not finite")
    scalars = [first + k for variable, first in layout.scalars.items() for k in range(variable.size)]
    scalars += dict.fromkeys(columns[reader.levels].tolist())
    return Table(rows[kept], roles[kept], owners[kept], scalars, main, traces), layout

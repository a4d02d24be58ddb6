"""Writes a table without its slacks as the core's `QuadraticProblem`, in a matrix or in a vector."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..optimize.arguments import normalised
from ..optimize.presolve.structure import Domain
from ..optimize.problem import NO_MATRIX, Counts, NormLimit, QuadraticProblem, limits_of
from ..primitives.arrays import Complex, Integer, Real
from ..validation import limits
from .table import TOO_LARGE, Declined, Role, Table

SMALL = 64  # real unknowns: up to here, Clarabel on the core's dense rows is quicker than a cone program
_MOST_ROWS = 200  # constraints on a small vector beyond two for each entry; more cost the core too much
_MOST_ACTIVE = 24  # those on a larger one, which only the native solver takes

_SAME_FORM = 1e-12  # of a matrix's largest entry: how far a real form may be from one in complex numbers


class Ratio(NamedTuple):
    """Charnes and Cooper's change of variables: the rest is the scalar u times the core's variable."""

    column: int  # u's
    denominator: Real  # a row; at the block's own variables it is 1
    is_equality: bool  # else it is at most 1, which comes to the same if the optimum is positive


def _constraints(table: Table) -> tuple[Real, list[bool]]:
    """Their rows, and which are equalities. w·log f + c ≥ 0 becomes f ≥ exp(−c/w)."""
    chosen = table.is_constraint
    rows, logs = table.rows[chosen], table.atoms(Role.LOGGED)
    for row in (row for row in rows if row[logs].any()) if logs else ():
        if np.count_nonzero(row[1:]) > 1:
            raise Declined("a constraint has a logarithm beside other terms")
        column = 1 + int(row[1:].argmax())
        least = np.exp(-row[0] / row[column])
        row[:] = table.argument(column)[0]
        row[0] -= least
    return rows, (table.roles[chosen] == Role.ZERO).tolist()


def _objective(table: Table) -> tuple[Real, Real, Real]:
    """The objectives' rows, the logarithms' arguments, and their weights."""
    objectives = table.of(Role.OBJECTIVE)
    logs = table.atoms(Role.LOGGED)
    if not logs:
        return objectives, objectives[:0], objectives[:, :0]
    arguments = table.of(Role.LOGGED)[np.argsort(table.owners[table.roles == Role.LOGGED])]
    if arguments[:, logs].any():
        raise Declined("it has a logarithm of a logarithm")
    used = objectives[:, logs].any(axis=0)
    return objectives, arguments[used], objectives[:, logs][:, used]


def _problem(
    counts: Counts,
    forms: tuple[NDArray[Any], NDArray[Any], Real],
    weights: Real,
    exact: list[bool],
    domain: Domain,
    minimises: bool,
    **fields: Any,
) -> QuadraticProblem:
    """From the matrices, vectors and constants of forms that are to be large, or at least 0."""
    A, b, constants = forms
    K, first = counts.objectives, len(b) - counts.constraints
    sense = -1.0 if minimises and not counts.logs else 1.0
    for part in (A, b, constants):
        part[:K] *= sense
    has_matrix = A.reshape(len(A), -1).any(axis=1)
    lows = (0.0 - constants[first:]).tolist()
    highs = [low if is_exact else math.inf for low, is_exact in zip(lows, exact, strict=True)]
    return QuadraticProblem(
        sense=sense,
        counts=counts,
        A=np.ascontiguousarray(A if has_matrix.all() else A[has_matrix], complex),
        matrix_of=np.where(has_matrix, has_matrix.cumsum() - 1, NO_MATRIX).tolist(),
        b=b.astype(complex),
        constants=constants[:first].tolist() + [0.0] * counts.constraints,
        log_weights=weights,
        limits=limits_of(first, lows, highs),
        **domain.fields(),
        **fields,
    )


def find_ratio(table: Table) -> Ratio | None:
    """There, one constraint fixes the scale, the rest are homogeneous, and some limit V's diagonal by u."""
    is_constraint = table.is_constraint
    scaling = np.flatnonzero(is_constraint & (table.rows[:, 0] != 0))
    if len(scaling) != 1 or (table.roles > Role.ZERO).any() or np.ptp(table.of(Role.OBJECTIVE)[:, 0]):
        return None
    row = table.rows[scaling[0]]
    if table.roles[scaling[0]] == Role.NONNEGATIVE and row[0] < 0:
        return None
    others = table.rows[is_constraint & (table.rows[:, 0] == 0)]
    diagonal = slice(table.main, table.rows.shape[1] - len(table.traces))
    for column in table.scalars:
        against = others[:, diagonal] * others[:, column, None]
        alone = np.count_nonzero(others, axis=1) == 1 + np.count_nonzero(against < 0, axis=1)
        if (against[alone] < 0).any(axis=0).all():
            denominator = np.append(0.0, row[1:]) / -row[0]
            if np.count_nonzero(denominator[table.scalars]) <= (denominator[column] != 0):
                table.rows[scaling[0]] = 0.0
                return Ratio(column, denominator, table.roles[scaling[0]] == Role.ZERO)
    return None


def _are_nonnegative(scalars: list[int], constraints: Real) -> bool:
    """Whether each has a constraint of its own that keeps it so."""
    lone = constraints[(np.count_nonzero(constraints[:, 1:], axis=1) == 1) & (constraints[:, 0] <= 0)]
    return bool((lone[:, scalars] > 0).any(axis=0).all())


def in_a_matrix(
    table: Table, n: int, ratio: Ratio | None, minimises: bool, real: bool
) -> tuple[QuadraticProblem, list[int]]:
    """The scalars that are left must not be negative: they go on V's diagonal, after the blocks."""
    if table.is_squared.any():
        raise Declined("it has a norm or a square beside a matrix")
    objectives, arguments, weights = _objective(table)
    constraints, exact = _constraints(table)
    denominators = ratio.denominator[None].copy() if ratio else objectives[:0]
    if ratio:
        for rows in (objectives, denominators, constraints):
            rows[:, 0] = rows[:, ratio.column]
            rows[:, ratio.column] = 0.0
    scalars = [
        column
        for column in table.scalars
        if table.rows[:, column].any() and not (ratio and column == ratio.column)
    ]
    if scalars and not _are_nonnegative(scalars, constraints):
        raise Declined("it has a scalar that may be negative beside a matrix")
    diagonal = [*range(table.main, table.main + n), *scalars]
    size = len(diagonal)
    domain = Domain.unlimited(size)
    is_full: Any = constraints[:, table.main + n :].any(axis=1).tolist()
    dense = [
        k
        for k, (row, constant) in enumerate(
            zip(constraints[:, diagonal], constraints[:, 0].tolist(), strict=True)
        )
        if is_full[k]
        or not (
            domain.takes(row, constant, exact[k])
            or (not row.any() and (constant == 0 or (constant > 0 and not exact[k])))
        )
    ]
    rows = np.concatenate([objectives, denominators, arguments, constraints[dense]])
    if len(rows) > limits.FORMS or len(rows) * size**2 > limits.BLOCK_ENTRIES:
        raise Declined(TOO_LARGE)
    A = np.zeros((len(rows), size, size), complex)
    A[:, :n, :n] = (
        (rows[:, table.main + n :] @ table.traces.reshape(-1, n * n).view(float))
        .view(complex)
        .reshape(-1, n, n)
    )
    A.reshape(len(rows), -1)[:, :: size + 1] += rows[:, diagonal]
    counts = Counts(len(objectives), len(denominators), len(arguments), len(dense))
    forms = A, np.zeros((len(rows), size)), rows[:, 0].copy()
    fields = {"cones": [], "real": np.full(size, real), "relaxed": True}
    return _problem(counts, forms, weights, [exact[k] for k in dense], domain, minimises, **fields), scalars


class Vector(NamedTuple):
    """The table's columns for the real parts of x, and for its imaginary parts if it is complex."""

    real: Integer
    imaginary: Integer | None


def _in_complex_numbers(Q: Real) -> Complex | None:
    """A with xᴴ·A·x = zᵀ·Q·z for z = (Re x, Im x), if there is one."""
    n = Q.shape[1] // 2
    A = (Q[:, :n, :n] + Q[:, n:, n:] + 1j * (Q[:, n:, :n] - Q[:, :n, n:])).astype(complex, copy=False) / 2
    rest = np.abs(Q[:, :n, :n] - Q[:, n:, n:]) + np.abs(Q[:, n:, :n] + Q[:, :n, n:])
    return A if (rest.max(axis=(1, 2)) <= _SAME_FORM * np.abs(Q).max(axis=(1, 2))).all() else None


def in_a_vector(table: Table, minimises: bool) -> tuple[QuadraticProblem, Vector]:
    objectives, arguments, weights = _objective(table)
    constraints, exact = _constraints(table)
    squares, norms = table.atoms(Role.SQUARED), table.atoms(Role.NORMED)
    if table.rows[table.is_squared][:, squares + norms + table.atoms(Role.LOGGED)].any():
        raise Declined("it has a norm or a square of another atom")

    # A constraint with one norm and no square is a cone. Any other norm needs a variable above it.
    is_cone = (np.count_nonzero(constraints[:, norms], axis=1) == 1) & ~constraints[:, squares].any(axis=1)
    elsewhere = np.vstack([objectives, arguments, constraints[~is_cone]])
    levels = np.array(norms, int)[elsewhere[:, norms].any(axis=0)].tolist()
    scalars = [column for column in table.scalars if table.rows[:, column].any()] + levels
    z = np.array([*range(table.main, table.rows.shape[1]), *scalars], int)
    if np.count_nonzero(constraints[~is_cone][:, z].any(axis=1)) > (
        _MOST_ROWS + 2 * len(z) if len(z) <= SMALL else _MOST_ACTIVE
    ):
        raise Declined("it has too many constraints")
    if not 0 < len(z) <= 2 * limits.UNKNOWNS or (len(elsewhere) + 1) * len(z) ** 2 > limits.BLOCK_ENTRIES:
        raise Declined(TOO_LARGE)
    cones = [NormLimit(table.argument(c)[:, z], table.argument(c)[:, 0], 1.0 * (z == c), 0.0) for c in levels]
    domain = Domain.unlimited(len(z))
    balls: list[NormLimit] = []  # the cones with a constant limit
    columns = np.array(norms, int)[constraints[is_cone][:, norms].nonzero()[1]]
    tops = constraints[is_cone] / -constraints[is_cone, columns][:, None]
    tops[np.arange(len(columns)), columns] = 0.0
    for column, d, f in zip(columns.tolist(), tops[:, z], tops[:, 0].tolist(), strict=True):
        argument = table.argument(column)
        cone = NormLimit(argument.take(z, 1), argument[:, 0], d, f)
        (balls if f > 0 and not np.count_nonzero(d) else cones).append(cone)

    def quadratic(C: Real, e: Real, weights: Real) -> tuple[Real, Real, float]:
        weighted = C.T * weights
        return weighted @ C, 2 * weighted @ e, float(weights @ e**2)

    def form(row: Real) -> tuple[Real, Real, float]:
        own = (table.roles == Role.SQUARED) & (row[table.owners] != 0)
        Q, b, constant = quadratic(table.rows[own][:, z], table.rows[own, 0], row[table.owners[own]])
        return Q, b + row[z], constant + row[0]

    def is_sparse(C: Real, e: Real, weights: Real, constant: float) -> bool:
        """Whether the domain takes Σ weights·(C·z + e)² + constant ≥ 0."""
        rows = C.nonzero()[0].tolist()
        plain = not np.count_nonzero(e) and 0 < len(rows) == len(set(rows))
        return plain and domain.takes(weights.dot(C * C), constant, False)

    forms = [form(row) for row in (*objectives, *arguments)]
    kinds = []
    for row, is_exact in zip(constraints[~is_cone], np.array(exact, bool)[~is_cone].tolist(), strict=True):
        own = (table.roles == Role.SQUARED) & (row[table.owners] != 0)
        if row[z].any() or not is_sparse(
            table.rows[own][:, z], table.rows[own, 0], row[table.owners[own]], row[0]
        ):
            forms.append(form(row))
            kinds.append(is_exact)
    for C, e, _, f in balls:
        if not is_sparse(C, e, signs := -np.ones(len(e)), f * f):
            Q, b, constant = quadratic(C, e, signs)
            forms.append((Q, b, constant + f * f))
            kinds.append(False)
    Q, b, constants = (np.array(part) for part in zip(*forms, strict=True))
    Q = (Q + Q.swapaxes(1, 2)) / 2
    counts = Counts(len(objectives), 0, len(arguments), len(kinds))
    n = len(z) // 2
    members = np.array([ball.members for ball in domain.balls]).reshape(-1, len(z))
    is_paired = min(domain.moduli) == math.inf and np.array_equal(members[:, :n], members[:, n:])
    A = _in_complex_numbers(Q) if is_paired and not (scalars or cones) else None
    if A is None:
        fields = {
            "cones": [normalised(cone) for cone in cones],
            "real": np.ones(len(z), bool),
            "relaxed": False,
        }
        return _problem(counts, (Q, b, constants), weights, kinds, domain, minimises, **fields), Vector(
            z, None
        )
    halved = Domain.unlimited(n)
    for own, ball in zip(-1.0 * members[:, :n], domain.balls, strict=True):
        halved.takes(own, ball.power, False)
    fields = {"cones": [], "real": np.zeros(n, bool), "relaxed": False}
    in_complex = A, b[:, :n] + 1j * b[:, n:], constants
    return _problem(counts, in_complex, weights, kinds, halved, minimises, **fields), Vector(z[:n], z[n:])

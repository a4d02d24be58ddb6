"""Removes a table's slacks and epigraph variables, by Fourier and Motzkin's elimination."""

from typing import NamedTuple

import numpy as np

from ..primitives.arrays import Integer, Real
from .table import Role, Table

_MOST_SCALARS = 256  # with more, they are the block's own variables, and no slacks
_MOST_NEW_ROWS = 64  # from one scalar; the number could else grow exponentially
_ACTIVE = 1e-4  # of its terms: a constraint with less slack holds a scalar in place


class Eliminated(NamedTuple):
    """The scalar in that column is side·(the least of some rows)."""

    column: int
    side: float
    rows: Real
    users: Real  # the other rows that had it,
    roles: Integer  # and their roles
    is_defined: bool  # by an equality


def _substitute(table: Table, column: int, limiting: np.ndarray, side: float) -> Eliminated | None:
    """Each other row that has the scalar is repeated with each of its limits in its place."""
    weights = table.rows[:, column]
    users = np.flatnonzero((weights != 0) & ~limiting)
    count = int(limiting.sum())
    if not count or len(users) * (count - 1) - count > _MOST_NEW_ROWS:
        return None
    if count > 1 and (table.roles[users] == Role.LOGGED).any():
        return None
    limits = table.rows[limiting] / (-side * weights[limiting, None])
    limits[:, column] = 0.0
    repeated = np.repeat(users, count)
    new = table.rows[repeated] + side * weights[repeated, None] * np.tile(limits, (len(users), 1))
    new[:, column] = 0.0
    is_defined = Role.ZERO in table.roles[limiting].tolist()
    found = Eliminated(column, side, limits, table.rows[users], table.roles[users], is_defined)
    untouched = np.flatnonzero(weights == 0)
    table.rows = np.vstack([table.rows[untouched], new])
    order = np.concatenate([untouched, repeated])
    table.roles = table.roles[order]
    table.owners = table.owners[order]
    table.scalars.remove(column)
    return found


def _eliminate(table: Table, column: int, use_equalities: bool) -> Eliminated | None:
    """A scalar that only gains from moving one way goes as far as its limits on that side allow."""
    weights, roles = table.rows[:, column], table.roles
    if weights[table.is_squared].any():
        return None
    equalities = (weights != 0) & (roles == Role.ZERO)
    if equalities.any():
        first = np.arange(len(roles)) == equalities.argmax()
        return _substitute(table, column, first, 1.0) if use_equalities else None
    gains = weights[(roles == Role.OBJECTIVE) | (roles == Role.LOGGED)]
    for side in (1.0, -1.0):
        limiting = (side * weights < 0) & (roles == Role.NONNEGATIVE)
        if (side * gains >= 0).all() and (found := _substitute(table, column, limiting, side)):
            return found
    return None


def eliminate_scalars(table: Table, is_matrix: bool, kept: int = 0) -> list[Eliminated]:
    """All that can be, in place, but for the column `kept`. A vector may simply keep those in equalities."""
    eliminated: list[Eliminated] = []
    before = -1
    while len(eliminated) > before and len(table.scalars) <= _MOST_SCALARS:
        before = len(eliminated)
        for column in table.scalars[::-1]:
            if column != kept and (found := _eliminate(table, column, is_matrix)):
                eliminated.append(found)
    return eliminated


def restore_scalars(eliminated: list[Eliminated], values: Real, sizes: Real, variables: int) -> bool:
    """Fills in their values, and the sizes of their terms. The columns below `variables` are the block's own.

    Returns whether each of those is held at its limit, by the objective or by an active constraint.
    """
    for column, side, rows, users, roles, is_defined in reversed(eliminated):
        limits = rows @ values
        values[column] = side * limits.min()
        sizes[column] = np.abs(rows[limits.argmin()]) @ sizes
        is_free = column < variables and not is_defined and (roles == Role.NONNEGATIVE).all()
        if is_free and (users @ values > _ACTIVE * np.abs(users) @ sizes).all():
            return False
    return True

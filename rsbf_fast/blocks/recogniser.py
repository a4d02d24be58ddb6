"""Solves a block in the core if it is an `sdr` or a `qcqp`, however it is spelt."""

from typing import Any

import cvxpy as cp
import numpy as np

from ..optimize.convex import NeedsFallback
from ..optimize.solve import SolveOptions, solve
from ..optimize.uniqueness import is_unique
from ..optimize.verdict import RELATIVE_GAP
from ..primitives.arrays import Complex, Real
from ..validation.errors import InputError
from .answer import BlockAnswer
from .elimination import eliminate_scalars, restore_scalars
from .evaluation import Valuation
from .forms import SMALL, Ratio, find_ratio, in_a_matrix, in_a_vector
from .table import Declined, Layout, Role, Table, read

_IN_A_MATRIX = SolveOptions.checked("native", 0, 0, False, False)._replace(largest_fallback=0)
_IN_A_VECTOR = _IN_A_MATRIX._replace(largest_fallback=SMALL)
_NOT_UNIQUE = "its optimum may not be unique"


def _fill_matrix(table: Table, V: Complex, scalars: list[int], ratio: Ratio | None, values: Real) -> Complex:
    """Fill in the table's columns from the core's V. Returns the block's own V."""
    n = len(V) - len(scalars)
    values[[*range(table.main, table.main + n), *scalars]] = V.diagonal().real
    values[table.main + n :] = (table.traces.reshape(-1, n * n) @ V[:n, :n].conj().ravel()).real
    if ratio is None:
        return V
    values[ratio.column] = 1.0
    u = 1 / (ratio.denominator @ values)
    values[1:] *= u
    return u * V


def _fill_atoms(table: Table, values: Real) -> None:
    if not table.owners.any():
        return
    inner = table.is_squared
    sums = np.bincount(table.owners[inner], (table.rows[inner] @ values) ** 2, len(values))
    squares, norms = table.atoms(Role.SQUARED), table.atoms(Role.NORMED)
    values[squares] = sums[squares]
    values[norms] = np.sqrt(sums[norms])
    values[table.owners[table.roles == Role.LOGGED]] = np.log(table.of(Role.LOGGED) @ values)


def _restore_signs(limits: Real, values: Real) -> bool:
    """x ≥ 0 allows no miss, so a scalar that rounding has put past 0 becomes 0. Returns whether any was."""
    missed = limits[limits @ values < 0] != 0
    signs = missed[missed.sum(axis=1) == 1]
    values[signs.any(axis=0)] = 0.0
    return bool(len(signs))


def _fill_answer(answer: BlockAnswer, layout: Layout, main: Complex, values: Real) -> None:
    for variable, first in layout.scalars.items():
        own = slice(first, first + variable.size)
        answer.values[variable.id] = values[own].reshape(variable.shape, order="F")
    for variable, first in layout.main.items():
        own = slice(first, first + (variable.shape[0] if layout.is_matrix else variable.size))
        value = main[own, own] if layout.is_matrix else main[own].reshape(variable.shape, order="F")
        answer.values[variable.id] = value if variable.is_complex() else value.real


@np.errstate(all="ignore")  # whatever is not finite fails the check
def solve_in_the_core(block: cp.Problem, constraints: list[cp.Constraint]) -> BlockAnswer:
    """Raises Declined unless that ends in the only optimum, or in a proof that the block is infeasible."""
    table, layout = read(block, constraints)
    if not table.of(Role.OBJECTIVE)[:, 1:].any():
        raise Declined("it has no objective, so its optimum is not unique")
    if not (layout.is_matrix or table.is_squared.any()) and len(table.scalars) > SMALL:
        raise Declined("it is a large linear programme")
    constant, limits = table.of(Role.OBJECTIVE)[0, 0], table.of(Role.NONNEGATIVE)
    minimises = block.objective.NAME == "minimize"
    ratio = find_ratio(table) if layout.is_matrix and table.scalars else None
    eliminated = eliminate_scalars(table, layout.is_matrix, ratio.column if ratio else 0)
    if layout.is_matrix:
        real = not any(variable.is_complex() for variable in layout.main)
        problem, scalars = in_a_matrix(table, layout.n, ratio, minimises, real)
    else:
        problem, vector = in_a_vector(table, minimises)
    try:
        result = solve(problem, _IN_A_MATRIX if layout.is_matrix else _IN_A_VECTOR)[0]
    except NeedsFallback:
        raise Declined("it needs an interior-point method") from None
    except InputError:  # an unbounded block needs a direction, and a refusal here is no verdict on the block
        raise Declined("it may be unbounded") from None
    report: dict[str, Any] = result.log.report() if result.log else {"solver": "native", "iterations": 0}
    solver = f"core ({report['solver']})"
    if result.is_infeasible and not ratio:
        return BlockAnswer(cp.INFEASIBLE, solver, report["iterations"])
    if not result.is_optimal or (ratio and not ratio.is_equality and result.point.merit <= 0):
        raise Declined("it proved no optimum")
    blocks = None
    if layout.is_matrix:
        orders = [variable.shape[0] for variable in layout.main] + [1] * len(scalars)
        blocks = np.arange(len(orders)).repeat(orders)
    # Only the native solver leaves `warm`. Any other ends in the middle of the optimal set.
    if result.warm and not is_unique(result.warm[0], result.warm[1], blocks):
        raise Declined(_NOT_UNIQUE)

    values = np.zeros(table.rows.shape[1])
    values[0] = 1.0
    if layout.is_matrix:
        assert result.point.V is not None
        main = _fill_matrix(table, result.point.V, scalars, ratio, values)
    else:
        x = result.point.factor[0]
        values[vector.real] = x.real
        if vector.imaginary is not None:
            values[vector.imaginary] = x.imag
        main = values[table.main : table.main + layout.n] + 1j * values[table.main + layout.n :]
    _fill_atoms(table, values)
    sizes = np.abs(values)
    if not restore_scalars(eliminated, values, sizes, 1 + sum(variable.size for variable in layout.scalars)):
        raise Declined(_NOT_UNIQUE)
    was_moved = _restore_signs(limits, values)
    answer, merit = BlockAnswer(cp.OPTIMAL, solver, report["iterations"]), result.point.merit
    _fill_answer(answer, layout, main, values)
    if was_moved:
        merit = (-1 if minimises else 1) * Valuation(answer.values).value(block.objective.expr).real.item()
    answer.slack = abs(result.bound - merit)
    answer.gap = answer.slack / (max(min(abs(merit), abs(merit - constant)), answer.slack) or 1.0)
    if (constant or was_moved) and not answer.gap <= RELATIVE_GAP:
        raise Declined("its gap is too wide for the objective as it was written")
    return answer

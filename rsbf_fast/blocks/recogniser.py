"""Solves a block in the core if it is an `sdr` or a `qcqp`, however it is spelt."""

from typing import Any

import cvxpy as cp
import numpy as np

from ..kernels.jit import Complex, Real
from ..optimize.solve import Options, solve
from ..validation.errors import InputError
from .answer import Answer
from .elimination import eliminate_scalars, restore_scalars
from .forms import Ratio, find_ratio, in_a_matrix, in_a_vector
from .table import Layout, NotOurs, Role, Table, read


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


def _fill_answer(answer: Answer, layout: Layout, main: Complex, values: Real, sizes: Real) -> None:
    for variable, first in layout.scalars.items():
        own = slice(first, first + variable.size)
        answer.values[variable.id] = values[own].reshape(variable.shape, order="F")
        answer.sizes[variable.id] = sizes[own].max()
    for variable, first in layout.main.items():
        own = slice(first, first + (variable.shape[0] if layout.is_matrix else variable.size))
        value = main[own, own] if layout.is_matrix else main[own].reshape(variable.shape, order="F")
        answer.values[variable.id] = value if variable.is_complex() else value.real


@np.errstate(all="ignore")  # whatever is not finite fails the check
def solve_in_the_core(block: cp.Problem, verbose: bool) -> Answer:
    """Raises NotOurs unless that ends in an optimum, or in a proof that the block is infeasible."""
    table, layout = read(block)
    minimises = block.objective.NAME == "minimize"
    ratio = find_ratio(table) if layout.is_matrix and table.scalars else None
    eliminated = eliminate_scalars(table, layout.is_matrix, ratio.column if ratio else 0)
    if layout.is_matrix:
        real = not any(variable.is_complex() for variable in layout.main)
        problem, scalars = in_a_matrix(table, layout.n, ratio, minimises, real)
    else:
        problem, vector = in_a_vector(table, minimises)
    try:
        result = solve(problem, Options.checked("native", 0, 0, False, verbose))[0]
    except InputError:  # an unbounded block needs a direction, and a refusal here is no verdict on the block
        raise NotOurs from None
    report: dict[str, Any] = result.log.report() if result.log else {"solver": "native", "iterations": 0}
    solver = f"core ({report['solver']})"
    if result.is_infeasible and not ratio:
        return Answer(cp.INFEASIBLE, solver, report["iterations"])
    if not result.is_optimal or (ratio and not ratio.is_equality and result.point.merit <= 0):
        raise NotOurs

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
    restore_scalars(eliminated, values, sizes)
    gap = abs(result.bound - result.point.merit) / (max(abs(result.point.merit), abs(result.bound)) or 1.0)
    answer = Answer(cp.OPTIMAL, solver, report["iterations"], gap=gap)
    _fill_answer(answer, layout, main, values, sizes)
    return answer

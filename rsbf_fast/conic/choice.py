"""The one choice of solver for a program, from the size and the filling of its Newton system."""

import importlib
from collections.abc import Iterator

import numpy as np

from .presolve.sides import own_rows
from .program import ZERO, Program, Progress, Solution

_ALWAYS_DENSE = 150  # unknowns: up to this a dense factor costs less than Python's share of an iteration
_SPARSE_SHARE = 0.03  # of A's entries: with fewer filled, a sparse factor is likely to stay so
_SMALL_CONE = 40  # rows of a matrix inequality. Clarabel fills a block with the square of that
_MOST_UNKNOWNS = 9_000  # of our Newton system, which then takes 0.7 GB, and 6 s an iteration
_MOST_WORK = 3e11  # Σ (rows of a real matrix inequality)³: Clarabel then takes minutes
_SECOND_OPINION_WORK = 1e10  # and at this, seconds
_TOLERANCES = {"interior": 1e-7, "clarabel": 1e-10, "scs": 1e-9}  # ours goes on for as long as it is asked to


def solvers_for(program: Program) -> list[str]:
    """The one that suits it, and then perhaps one for a second opinion."""
    c, A, b, cones = program
    unknowns = len(c) - sum(cone.size for cone in cones if cone.kind == ZERO)
    if unknowns > _ALWAYS_DENSE:
        unknowns = min(unknowns, len(b) - len(own_rows(program)[0]))
    rows = np.array([cone.size * (1.0 + cone.is_complex) for cone in cones if cone.order] or [0.0])
    work = (rows**3).sum()
    if unknowns > _MOST_UNKNOWNS:
        return ["clarabel" if work <= _MOST_WORK else "scs"]
    if unknowns > _ALWAYS_DENSE and rows.max() <= _SMALL_CONE and A.nnz < _SPARSE_SHARE * len(b) * len(c):
        return ["clarabel", "interior"]
    return ["interior", "clarabel"] if work <= _SECOND_OPINION_WORK else ["interior"]


def solutions(solver: str, program: Program, show: Progress) -> Iterator[Solution]:
    """Each solver is imported on first use."""
    return importlib.import_module(f"{__package__}.{solver}").solutions(program, _TOLERANCES[solver], show)

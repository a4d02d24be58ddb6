"""Solves a recorded block, and words the answer as CVX does."""

import itertools
import math
import sys
from typing import Any

import cvxpy as cp
import numpy as np

from ...blocks.answer import Stages
from ...blocks.evaluation import Valuation
from ...blocks.linear import NOISE, has_imaginary_part
from ...blocks.solve import solve_block
from ...kernels.linalg import EPS
from ...primitives.arrays import Integer
from ...primitives.collection import without_collection
from .block import Block, rebuild
from .tape import read_tape
from .terms import Term

_STATUSES = {
    cp.OPTIMAL: "Solved",
    cp.INFEASIBLE: "Infeasible",
    cp.UNBOUNDED: "Unbounded",
    cp.OPTIMAL_INACCURATE: "Inaccurate/Solved",
    cp.INFEASIBLE_INACCURATE: "Inaccurate/Infeasible",
    cp.UNBOUNDED_INACCURATE: "Inaccurate/Unbounded",
    cp.SOLVER_ERROR: "Failed",
}
_DEEPEST_RECURSION = 20_000  # a loop that builds on its last expression makes a deep tree


def _values(block: Block, point: Valuation | None, entries: Integer) -> np.ndarray:
    """Without a point, all that is not constant is NaN."""
    owners, places = block.locate(entries)
    values = np.full(len(entries), np.nan + 0j)
    order = owners.argsort(kind="stable")
    edges = owners[order].searchsorted(np.arange(len(block.sources) + 1)).tolist()
    for term, (start, end) in zip(block.sources, itertools.pairwise(edges), strict=True):
        own = order[start:end]
        if end > start and isinstance(term, Term) and (point or term.is_constant):
            numbers = term.numbers if term.is_constant else point.value(term.expression)  # type: ignore[union-attr]
            values[own] = np.ravel(numbers, "F")[places[own]]
    return values if values.imag.any() else values.real


@np.errstate(all="ignore")
def describe_entries(request: dict[str, Any]) -> dict[str, Any]:
    """What a script may ask of an expression while its block is open."""
    tape = read_tape(request)
    block = Block(tape.records, tape.modes)
    term = block.picked(tape.wanted[:, None])
    kind = term.expression
    return {
        "isreal": not has_imaginary_part(kind, NOISE).any(),
        **{
            f"cvx_is{name}": getattr(kind, f"is_{name}")()
            for name in ("constant", "affine", "convex", "concave")
        },
        "cvx_value": _values(block, None, tape.wanted),
    }


@np.errstate(all="ignore")
@without_collection()
def answer_block(request: dict[str, Any]) -> dict[str, Any]:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _DEEPEST_RECURSION))
    stages = Stages()
    with stages("rebuild"):
        tape = read_tape(request)
        stages.verbose = "quiet" not in tape.modes
        block = rebuild(tape.records, tape.modes)
    answer = solve_block(block.problem, stages, needs_duals=any(block.duals.values()))
    is_unbounded = answer.status.startswith(cp.UNBOUNDED)
    point = Valuation(answer.values) if answer.has_point or is_unbounded else None
    if answer.has_point:
        optimum = float(np.real(point.value(block.goal.expr)).item())  # type: ignore[union-attr]
    else:
        worst = -math.inf if block.goal.NAME == "maximize" else math.inf
        optimum = math.nan if answer.status == cp.SOLVER_ERROR else -worst if is_unbounded else worst
    for constraint in block.problem.constraints:
        if constraint.id in answer.duals:
            constraint.save_dual_value(answer.duals[constraint.id])
    bound = optimum + (answer.slack if block.goal.NAME == "maximize" else -answer.slack)
    ends = np.exp([optimum, bound]) if block.is_logarithmic else [optimum, bound]
    figures = *ends, answer.iterations, max(answer.gap, answer.miss, EPS)
    reply = {
        "status": _STATUSES[answer.status],
        "values": np.append(figures, _values(block, point, tape.wanted)),
    }
    if stages.verbose:
        reply |= {"stages": stages.summary(), "solver": answer.solver or "no solver succeeded"}
    return reply | {f"dual{entry}": one.dual() if one else None for entry, one in block.duals.items()}

"""A bounded block as `sdr`'s SDP in V = [x; 1]·[x; 1]ᴴ. For a convex block that loses nothing."""

import math

import numpy as np

from ..kernels.jit import Real
from ..sdp.domain import Ball, Domain
from ..sdp.posing import ZERO, Posed, pose
from ..sdp.program import Solution
from ..sdp.relaxed import first_multipliers, relax
from ..sdp.solver import Solver, check_size
from ..sdp.vector import Rounding, best_vector, factor_of
from ..validation import limits
from .answer import Answer
from .block import NO_MATRIX, Array, Block

_FIRST_MULTIPLIERS = 0.3  # their sum, on data of size 1; with 0, the first Hessian is singular


def lifted_entries(block: Block) -> int:
    return (len(block.b) + 2 * len(block.cones) + len(block.balls)) * (block.n + 1) ** 2


def _lifted(b: Array) -> Array:
    """The matrices of the linear forms in b's rows."""
    n = b.shape[1]
    matrices = np.zeros((len(b), n + 1, n + 1), b.dtype)
    matrices[:, :n, n], matrices[:, n, :n] = b / 2, b.conj() / 2
    return matrices


def _posed(block: Block, reach: Real) -> Posed:
    """A cone is squared. One with a linear part needs a real x, and that part must not be negative."""
    n, matrices, ranges = block.n, [_lifted(block.b)], []
    for matrix, q in zip(matrices[0], block.matrix_of, strict=True):
        if q != NO_MATRIX:
            matrix[:n, :n] = block.A[q]
    for C, e, d, f in block.cones:
        rows = np.column_stack([C, e])
        matrices.append(square := (rows.conj().T @ rows)[None])
        ranges.append((-math.inf, f * f if d.any() else f * abs(f)))
        if d.any():
            matrices.append(linear := _lifted(d[None]))
            ranges.append((-f, math.inf))
            square -= 2 * f * linear + np.outer(np.append(d, 0), np.append(d, 0))
    balls = [
        Ball(np.append(own, False), power) for own, power in block.balls if reach[own] @ reach[own] > power
    ]
    moduli = None if (reach == 1).all() else np.append(reach, 1.0)
    domain = Domain(0 if block.fixed else n, moduli, tuple(balls), block.is_real)
    return pose(block.terms.constrained(ranges), [("", stack) for stack in matrices], domain)


def _origin(posed: Posed) -> Solution:
    """x = 0, at rank one, where a convex block's solution is."""
    n, dual = posed.sdp.size - 1, first_multipliers(posed.sdp)
    dual.y[:] = _FIRST_MULTIPLIERS / n
    return Solution(factor_of(np.eye(1, n + 1, n)[0], n), dual, -math.inf, math.inf, False)


def solve_lifted(
    block: Block, reach: Real, answer: Answer, solver: Solver, rounding: Rounding | None
) -> Answer:
    """`reach` limits each entry's modulus. Without a rounding, x is the mean, as suits a convex block."""
    check_size(solver.name, block.n, "the length of x")
    limits.refuse_above(
        "the size of the lifted matrices",
        lifted_entries(block),
        limits.ARRAY_ENTRIES,
        "use fewer constraints",
    )
    posed = _posed(block, reach)
    relaxed, unit = relax(posed, solver, None if rounding else _origin(posed)), abs(posed.unit)
    answer = answer.with_bound(unit * relaxed.solution.bound)
    if relaxed.infeasible:
        return answer
    if block.fixed:
        answer = answer._replace(scale=unit * posed.sdp.accuracy.absolute_gap / ZERO)
    rows = posed.domain.unscaled(posed.domain.visible(relaxed.solution.factor))
    answer = answer.with_point(block.judge(rows[:, -1].conj() @ rows[:, :-1]))  # the mean of x
    if rounding and not answer.is_settled:
        answer = answer.with_point(block.judge(best_vector(relaxed, rounding).v[:-1]))
    return answer

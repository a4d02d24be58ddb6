"""Gaussian randomization: from a relaxed solution back to a vector (Luo and others, IEEE SPM 27(3), 2010)."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Real
from ..linalg import TINY_FACTOR, abs2, inner, times
from ..products import matvec
from .program import (
    CONSTRAINTS,
    DENOMINATORS,
    NUMERATORS,
    FactorValues,
    SphereProgram,
    evaluate,
    new_point,
    ratio,
)
from .screen import BATCH, Single, combine, fewer_rows, give_moduli, new_batches, screen

NEGLIGIBLE_EIGENVALUE = 1e-4  # of the largest: well above what an interior-point method leaves behind
_FIRST_ROWS = 1  # of a denominator, for the screen
_FALSE_ALARMS = 2  # in a batch: more of them cost more than twice as many rows would


class Draws(NamedTuple):
    """Complex Gaussian vectors ξ."""

    exact: Real  # (2, count, size or more): the real and the imaginary parts, of any one variance
    batches: Single  # (batches·size, 2·BATCH): the same for `screen`
    size: int


class Score(NamedTuple):
    ratio: float
    violation: float  # at least the tolerance


NO_DRAWS = Draws(np.empty((2, 0, 0)), np.empty((0, 2 * BATCH), np.float32), 0)


@kernel
def batched(exact: Real, size: int) -> Draws:
    """The first `size` entries of each row."""
    count = exact.shape[1]
    batches = new_batches(-(-count // BATCH) * size)
    for first in range(0, count, BATCH):
        for i in range(size):
            line = batches[first // BATCH * size + i]
            for j in range(BATCH):
                draw = np.uint64(min(first + j, count - 1))
                line[j], line[BATCH + j] = exact[0, draw, i], exact[1, draw, i]
    return Draws(exact, batches, size)


class _Shortlist(NamedTuple):
    moduli: Real  # X's diagonal, which each candidate is given
    tolerance: float
    point: FactorValues  # room for a candidate
    best: Complex


@helper
def _keep_better(program: SphereProgram, selection: _Shortlist, x: Complex, score: Score) -> Score:
    """Give x its moduli and evaluate it. If it beats the score, it replaces the best."""
    candidate, block = selection.point.V[0], program.block
    for start in range(0, x.size, block):
        total = 0.0
        for i in range(start, start + block):
            candidate[i] = x[i] + TINY_FACTOR * (i == start)
            total += abs2(candidate[i])
        for i in range(start, start + block):
            candidate[i] = times(selection.moduli[start] / np.sqrt(total), candidate[i])
    extremes = evaluate(program, selection.point)
    defined = extremes.denominator > 0.0 and extremes.numerator > -np.inf
    value = ratio(extremes.numerator, extremes.denominator) if defined else -np.inf
    violation = max(extremes.violation, selection.tolerance)
    if not (violation < score.violation or (violation == score.violation and value > score.ratio)):
        return score
    for i in range(x.size):
        selection.best[i] = candidate[i]
    return Score(value, violation)


@helper
def _square_root(axes: Complex, size: int) -> tuple[Complex, Complex]:
    """Factors (n, p) and (p, size) of X^½, or for draws of size p, X's own factor and the identity."""
    p, n = axes.shape
    left, right = np.empty((n, p), np.complex128), np.empty((p, size), np.complex128)
    for c in range(p):
        scale = 1.0 / np.sqrt(inner(axes[c], axes[c]).real)
        for i in range(n):
            left[i, c] = axes[c, i]
        for i in range(size):
            right[c, i] = times(scale, axes[c, i].conjugate()) if size == n else (i == c) + 0j
    return left, right


@helper
def _best_draw(
    program: SphereProgram, selection: _Shortlist, axes: Complex, draws: Draws, score: Score
) -> Score:
    (p, n), m = axes.shape, len(program.forms.rows)
    left, right = _square_root(axes, draws.size)
    X, mixtures, scratch, extremes = new_batches(n), new_batches(p), new_batches(1)[0], np.empty((3, BATCH))
    mixture, x, lead = np.empty(p, np.complex128), np.empty(n, np.complex128), _FIRST_ROWS
    xi, count = np.empty(draws.size, np.complex128), draws.exact.shape[1]
    fewer = fewer_rows(program, selection.best, lead) if m else program.forms
    for first in range(0, count, BATCH):
        for c in range(p):
            combine(1.0, right[c], draws.batches[first // BATCH * draws.size :], mixtures[c])
        for i in range(n):
            combine(1.0, left[i], mixtures, X[i])
        give_moduli(X, program.block, selection.moduli, scratch)
        is_positive = score.ratio >= 0.0  # only then does a smaller denominator overstate it
        screen(fewer if is_positive else program.forms, program.functions, X, scratch, extremes)
        false_alarms = 0
        for j in range(min(BATCH, count - first)):
            violation = max(-extremes[CONSTRAINTS, j], selection.tolerance)
            promising = not (
                is_positive and extremes[NUMERATORS, j] <= score.ratio * extremes[DENOMINATORS, j]
            )
            if violation < score.violation or (violation == score.violation and promising):
                for i in range(xi.size):
                    xi[i] = complex(draws.exact[0, first + j, i], draws.exact[1, first + j, i])
                matvec(right, xi, mixture)
                matvec(left, mixture, x)
                before, score = score.ratio, _keep_better(program, selection, x, score)
                false_alarms += score.ratio == before
        if false_alarms > _FALSE_ALARMS and lead < m:
            lead *= 2
            fewer = fewer_rows(program, selection.best, lead)
    return score


@kernel
def best_candidate(
    program: SphereProgram, axes: Complex, draws: Draws, incumbent: Complex, tolerance: float
) -> tuple[Complex, Score]:
    """The x with the best ratio, and its score; the earliest wins a tie.

    The candidates are the incumbent (n, or empty), the leading eigenvector, and X^½ξ for each draw ξ, all
    given X's diagonal. `axes` is X's factor with orthogonal rows; ξ has n entries, or one for each of them.
    Until a candidate violates less than `tolerance`, the one that violates least wins.
    """
    p, n = len(axes) - program.slack, axes.shape[1]
    point = new_point(program, np.zeros((1 + program.slack, n), np.complex128))
    selection, score = (
        _Shortlist(np.empty(n), tolerance, point, np.zeros(n, np.complex128)),
        Score(-np.inf, np.inf),
    )
    for i in range(n):
        selection.moduli[i] = np.sqrt(max(1.0 - abs2(axes[p, i]), 0.0)) if program.slack else 1.0
    for x in (incumbent, axes[0]):
        if x.size:
            score = _keep_better(program, selection, x, score)
    if p > 1 and draws.exact.size:
        score = _best_draw(program, selection, axes[:p], draws, score)
    return selection.best, score

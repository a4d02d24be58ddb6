"""A damped Newton method on the smoothed rate.

A deep null is a narrow, curved valley: the amplitudes are linear in the signal x, but x is not linear in the
phases. So each step gets second-order corrections, which reuse its factorisation, until the amplitudes change
as its model predicted (Nocedal and Wright, section 15.6). And x's own curvature is weighted by multipliers,
as in sequential quadratic programming: the slope in x that the last model predicted at its step's end.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Real
from ..damping import factorise_with_shift, predicted_at
from ..linalg import TINY, add_multiple, assign, fill, inner
from ..products import add_vecmat, apply_real, matvec
from ..woodbury import System, eliminate, solve
from .chart import Chart, move, new_chart, pull_back, second_order_terms
from .curvature import curvature_rows, most_rows
from .objective import (
    Iterate,
    Objective,
    Slopes,
    Smoothing,
    Values,
    differentiate,
    evaluate,
    new_iterate,
    new_slopes,
    smoothing_at,
    update_signal,
)
from .settings import LARGE_IRS, NEWTON, SMALL_IRS, StepSettings

MAX_STEPS = 150  # only a stalled run takes so many
_LEAST_CURVATURE = 1e-200  # for a link on which nobody hears anything


class Stage(NamedTuple):
    """One run of Newton's method."""

    p: int  # of the p-norms; a power of 2
    tolerance: float  # nats, scaled by Bob's rate: it ends when a step predicts less
    max_steps: int = MAX_STEPS
    bob_noise: float = 1.0
    eve_noise: float = 1.0
    phases: bool = True  # whether they move
    beam: bool = True


class StageResult(NamedTuple):
    V: Complex
    W: Complex
    signal: Complex
    slopes: Complex  # of each p-norm in its amplitudes
    values: Values
    converged: bool


class _QuadraticModel(NamedTuple):
    chart: Chart
    rows: Complex  # the curvature in x
    columns: Real  # the same in the chart, and then the beam's border
    system: System
    damping: float  # what it took to make the matrix positive definite


class _Regularisation(NamedTuple):
    damping: float
    barrier_share: float  # as in `curvature_rows`


class _LineStep(NamedTuple):
    length: float  # of Newton's; 0 if it failed
    corrected: bool  # whether the corrections kept every try in the valley
    values: Values


@helper
def _quadratic_model(
    objective: Objective,
    stage: Stage,
    smooth: Smoothing,
    at: Iterate,
    values: Values,
    slopes: Slopes,
    multipliers: Complex,
    regularisation: _Regularisation,
    R: Complex,
) -> _QuadraticModel:
    """Newton's matrix at the iterate, factored. R is room for its rows."""
    chart, damping = new_chart(objective, at, stage.phases, stage.beam), regularisation.damping
    (n, per, beams), border = chart.directions.shape, 2 * chart.by_beam.shape[1]
    eves_part = NEWTON.eves_in_curvature * values.eves_slope * values.eves
    curvature, incident = (values.bob_slope * values.bob + eves_part) / n + _LEAST_CURVATURE, TINY
    for c in range(beams):
        incident += inner(at.incident[c], at.incident[c]).real / n
    weak = NEWTON.weak_row * curvature * (1.0 + damping) / incident
    m = curvature_rows(objective, smooth, at, values, slopes.eves, regularisation.barrier_share, weak, R)
    columns, d = np.empty((n * per + border, m + border)), np.empty(n * per)
    pull_back(objective, chart, at.W, R[:m], columns)
    second_order_terms(objective, chart, at, multipliers, smooth.barrier, d, columns)
    for i in range(d.size):
        d[i] += damping * curvature
    for b in range(border):
        columns[d.size + b, m + b] += damping * curvature
    least_safe = NEWTON.safe_diagonal * curvature if NEWTON.low_rank_margin * m < d.size else np.inf
    system, least_shift = eliminate(d, columns, least_safe, 0.0), NEWTON.damping_after_failure * curvature
    damping = (
        factorise_with_shift(system, damping * curvature, least_shift, NEWTON.after_short_step) / curvature
    )
    return _QuadraticModel(chart, R[:m], columns, system, damping)


@helper
def _direction(
    objective: Objective, model: _QuadraticModel, at: Iterate, barrier: float, g: Complex, step: Real
) -> float:
    """Fill in Newton's step, and return its predicted decrease. The slope g (1, E + 1) moves to its end."""
    (n, per, beams), m = model.chart.directions.shape, len(model.rows)
    gradient, changes = np.empty((step.size, 1)), np.zeros(model.columns.shape[1])
    pull_back(objective, model.chart, at.W, g, gradient)
    for i in range(n if per == 2 * beams else 0):
        gradient[i * per + per - 1, 0] -= barrier * model.chart.lengths[i] / at.V[beams, i].real
    predicted, shares = 0.0, np.empty(m, np.complex128)
    for i in range(step.size):
        step[i] = -gradient[i, 0]
    solve(model.system, step)
    apply_real(model.columns, True, 1.0, step, changes)
    for j in range(m):
        shares[j] = changes[j]
    add_vecmat(shares, model.rows, g[0])
    for i in range(step.size):
        predicted -= 0.5 * gradient[i, 0] * step[i]
    return predicted


@helper
def _corrected_step(
    objective: Objective, model: _QuadraticModel, at: Iterate, straight: Real, allowed: float, trial: Iterate
) -> bool:
    """Move the trial along a step, and correct it. Returns whether what it misses costs at most `allowed`."""
    count, step = len(model.rows), straight.copy()
    moved, changes = np.empty(at.signal.size, np.complex128), np.empty(count, np.complex128)
    missed, before = np.zeros(model.columns.shape[1]), np.zeros(count)
    error = np.inf
    for correction in range(NEWTON.max_corrections + 1):
        move(model.chart, at, step, trial)
        update_signal(objective, trial)
        if correction == NEWTON.max_corrections:
            break
        for e in range(moved.size):
            moved[e] = trial.signal[e] - at.signal[e]
        matvec(model.rows, moved, changes)
        fill(missed, 0.0)
        apply_real(model.columns, True, 1.0, step, missed)
        last, error = error, 0.0
        for j in range(missed.size):
            missed[j] = changes[j].real - missed[j] if j < count else 0.0
        for j in range(count):
            error += 0.5 * (missed[j] - before[j]) ** 2
            before[j] = missed[j]
        if error <= allowed or not error < last:
            break
        fill(step, 0.0)
        apply_real(model.columns, False, -1.0, missed, step)
        solve(model.system, step)
        add_multiple(step, 1.0, straight)
    return error <= allowed


@helper
def _line_search(
    objective: Objective,
    smooth: Smoothing,
    model: _QuadraticModel,
    at: Iterate,
    values: Values,
    direction: Real,
    predicted: float,
    unseen: float,
    last: bool,
    tuning: StepSettings,
    trial: Iterate,
) -> _LineStep:
    """Backtrack by quadratic interpolation. The `last` step is tried only whole."""
    length = tuning.most_predicted / predicted if predicted > tuning.most_predicted else 1.0
    corrected, step = True, np.empty(direction.size)
    for _ in range(NEWTON.max_backtracks):
        expected = predicted_at(length, predicted)
        assign(step, length, direction)
        corrected &= _corrected_step(objective, model, at, step, tuning.correction_error * expected, trial)
        found = evaluate(objective, smooth, trial)
        decrease = values.cost - found.cost
        if decrease > NEWTON.sufficient_decrease * expected - unseen or last:
            break
        best = length * predicted / (2.0 * length * predicted - decrease)
        length *= (
            min(best, NEWTON.most_backtrack) if best > NEWTON.least_backtrack else NEWTON.least_backtrack
        )
    return _LineStep(length if decrease > -unseen else 0.0, corrected, found)


@helper
def _next_regularisation(
    damping: float, share: float, step: _LineStep, tuning: StepSettings
) -> _Regularisation:
    """A shortened step has met a cut that the model did not mind; an uncorrected one has left the valley."""
    if step.length == 1.0 and step.corrected:
        damping = max(damping * NEWTON.after_full_step, NEWTON.least_damping)
    elif not step.corrected or step.length == 0.0 or share == NEWTON.most_barrier_share:
        damping = max(damping * NEWTON.after_short_step, NEWTON.damping_after_failure)
    if step.length == 1.0:
        return _Regularisation(damping, tuning.share_after_full_step * share)
    share = max(NEWTON.after_short_step * share, 0.5 * tuning.first_barrier_share)
    return _Regularisation(damping, min(share, NEWTON.most_barrier_share))


@kernel
def run_stage(
    objective: Objective, stage: Stage, V: Complex, W: Complex, multipliers: Complex
) -> StageResult:
    """Minimise `objective`'s cost from V and W, which it may overwrite. The multipliers may start at 0.

    It stops after a step that predicts less than the tolerance, or after several that rounding hides.
    """
    at, trial = new_iterate(objective, V, W), new_iterate(objective, V.copy(), W.copy())
    slopes, R = new_slopes(objective), np.empty((most_rows(objective), multipliers.size), np.complex128)
    update_signal(objective, at)
    smooth, scale = smoothing_at(objective, stage.p, stage.bob_noise, stage.eve_noise, at)
    values = evaluate(objective, smooth, at)
    tuning = SMALL_IRS if V.shape[1] <= NEWTON.most_for_small else LARGE_IRS
    regularisation = _Regularisation(NEWTON.first_damping, tuning.first_barrier_share)
    steps, unseen_steps, converged = 0, 0, False
    while True:
        differentiate(objective, smooth, at, values, slopes)
        if converged or steps == stage.max_steps:
            return StageResult(at.V, at.W, at.signal, slopes.norms, values, converged)
        model = _quadratic_model(objective, stage, smooth, at, values, slopes, multipliers, regularisation, R)
        if model.damping == np.inf:
            return StageResult(at.V, at.W, at.signal, slopes.norms, values, False)
        direction = np.empty(len(model.columns))
        predicted = _direction(objective, model, at, smooth.barrier, slopes.cost, direction)

        unseen = NEWTON.rounding * abs(values.cost) if predicted < NEWTON.rounding * abs(values.cost) else 0.0
        steps, unseen_steps = steps + 1, unseen_steps + (unseen > 0.0)
        undamped = predicted * max(model.damping, 1.0)
        converged = not undamped > scale * stage.tolerance or unseen_steps == NEWTON.max_unseen_steps

        step = _line_search(
            objective, smooth, model, at, values, direction, predicted, unseen, converged, tuning, trial
        )
        if step.length > 0.0:
            at, trial, values = trial, at, step.values
        for e in range(multipliers.size):
            multipliers[e] += step.length * (slopes.cost[0, e] - multipliers[e])
        regularisation = _next_regularisation(model.damping, regularisation.barrier_share, step, tuning)

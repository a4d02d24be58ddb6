"""A damped Newton method on a low-rank factor of the SDP, with `lagrangian`'s model.

At high SNR the optimum lies in a deep null, at the bottom of a narrow curved valley that a straight step
leaves. So each step gets second-order corrections, which reuse its factorisation (Nocedal and Wright,
section 15.6), and y is read at the corrected point and not at the iterate.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Real
from ..damping import predicted_at
from ..linalg import EPS, TINY_FACTOR, add_multiple, assign, copy_rows, dot
from ..tangent import move_along, normalise_blocks
from ..woodbury import System
from .lagrangian import Model, build_model, cost_at, gradient_at, minimise_model, new_model, weighted_sizes
from .program import (
    Accuracy,
    Dual,
    Extremes,
    FactorValues,
    Precomputed,
    SphereProgram,
    allowed_gap,
    apply_forms,
    block_multipliers,
    cost_factors,
    evaluate,
    fill_amplitudes,
    form_weights,
    function_values,
    new_point,
    penalised_ratio,
)
from .settings import NEWTON


class _Workspace(NamedTuple):
    model: Model
    point: FactorValues
    trial: FactorValues
    gradient: Real  # this and the next four are in the model's coordinates
    direction: Real
    step: Real
    residual: Real
    correction: Real
    excess: Real  # this and the next two have an entry for each function
    trial_excess: Real
    trial_weights: Real


class _Scales(NamedTuple):
    """The sizes that damping and termination go by."""

    curvature: float  # along the valley; NaN where the ratio is not finite
    resolution: float  # a decrease that is too small to matter, or to be seen


@helper
def _new_workspace(program: SphereProgram, V: Complex) -> _Workspace:
    model, point, trial = new_model(program, V), new_point(program, V), new_point(program, V.copy())
    a, b = np.empty((5, model.slopes.shape[1])), np.empty((3, point.values.size))
    return _Workspace(model, point, trial, a[0], a[1], a[2], a[3], a[4], b[0], b[1], b[2])


@helper
def _set_level(
    program: SphereProgram,
    known: Precomputed,
    work: _Workspace,
    dual: Dual,
    accuracy: Accuracy,
    extremes: Extremes,
) -> _Scales:
    """Dinkelbach's update: the costs and ω for the level at which the bound will be tried."""
    model, level = work.model, penalised_ratio(program, extremes)
    if not np.isfinite(level):
        return _Scales(np.nan, np.nan)
    gap = allowed_gap(accuracy, level)
    cost_factors(program, level + accuracy.first_bound * gap, model.factors)
    form_weights(program.functions, work.point.traces, model.factors, dual.weights, model.omega)
    power, squares = weighted_sizes(program.forms, known, work.point, model.omega)
    wanted = (accuracy.precision * gap + 4.0 * EPS * abs(level)) * extremes.denominator
    resolution = wanted + EPS * (squares + power)
    return _Scales((0.5 * power + resolution) / dual.y.size + TINY_FACTOR, resolution)


@helper
def _corrected_step(
    program: SphereProgram,
    work: _Workspace,
    system: System,
    dual: Dual,
    damping: float,
    length: float,
    expected: float,
) -> float:
    """Put that share of the direction in the trial, and correct it while that pays. Returns its decrease.

    A correction minimises the model again, shifted by what it missed: the damped Lagrangian's gradient at the
    trial point, and the functions' true values there.
    """
    model, trial = work.model, work.trial
    cost, decrease = cost_at(program, model.factors, work.point.values, work.excess), -np.inf
    assign(work.step, length, work.direction)
    for _ in range(NEWTON.max_corrections):
        move_along(model.T, work.step, work.point.V, trial.V)
        normalise_blocks(trial.V, program.block)
        if not penalised_ratio(program, evaluate(program, trial)) > -np.inf:
            return -np.inf
        before, decrease = decrease, cost - cost_at(program, model.factors, trial.values, work.trial_excess)
        form_weights(program.functions, trial.traces, model.factors, dual.weights, model.omega)
        gradient_at(program.forms, model, trial, dual.y, work.residual)
        add_multiple(work.residual, damping, work.step)
        add_multiple(work.residual, length - 1.0, work.gradient)
        add_multiple(work.trial_excess, length - 1.0, work.excess)
        assign(work.trial_weights, 1.0, dual.weights)
        minimise_model(
            program, model, system, work.residual, work.trial_excess, work.trial_weights, work.correction
        )
        contracting = expected - decrease < NEWTON.correction_contraction * (expected - before)
        if decrease > NEWTON.ample_decrease * expected or not contracting:
            break
        add_multiple(work.step, 1.0, work.correction)
    return decrease


@helper
def _line_search(
    program: SphereProgram,
    work: _Workspace,
    system: System,
    dual: Dual,
    damping: float,
    predicted: float,
    noise: float,
) -> float:
    """Backtrack until the trial point gains enough. Returns the step's length, or 0 if it does not gain.

    A step that predicts no more than the `noise` cannot be judged, and is taken whole.
    """
    length, measurable = 1.0, predicted > noise
    for attempt in range(NEWTON.max_backtracks):
        length *= NEWTON.backtracking if attempt else 1.0
        expected = predicted_at(length, predicted) if measurable else -np.inf
        decrease = _corrected_step(program, work, system, dual, damping, length, expected)
        if decrease > NEWTON.sufficient_decrease * expected:
            break
    return length if decrease > (0.0 if measurable else -noise) else 0.0


@helper
def _move(program: SphereProgram, work: _Workspace, length: float) -> Extremes:
    """Go to the trial point. Leaves the amplitudes of the corrected point in the trial."""
    point, trial = work.point, work.trial
    if length == 0.0:
        copy_rows(point.amplitudes, trial.amplitudes)
        return function_values(program.functions, point.traces, point.values)
    copy_rows(trial.V, point.V)
    copy_rows(trial.amplitudes, point.amplitudes)
    assign(point.traces, 1.0, trial.traces)
    move_along(work.model.T, work.correction, point.V, trial.V)
    fill_amplitudes(program.forms, trial.V, trial.amplitudes)
    return function_values(program.functions, point.traces, point.values)


@helper
def _direction(program: SphereProgram, work: _Workspace, system: System, dual: Dual) -> float:
    """Fill in Newton's direction, and update the weights. Returns the predicted decrease."""
    gradient_at(program.forms, work.model, work.point, dual.y, work.gradient)
    cost_at(program, work.model.factors, work.point.values, work.excess)
    return minimise_model(
        program, work.model, system, work.gradient, work.excess, dual.weights, work.direction
    )


@helper
def _update_multipliers(program: SphereProgram, work: _Workspace, y: Real) -> None:
    """Read y at the corrected point."""
    model = work.model
    apply_forms(program.forms, work.trial.amplitudes, model.omega, model.scratch, model.G)
    block_multipliers(work.point.V, model.G, y)


@helper
def _next_damping(damping: float, length: float, curvature: float) -> float:
    if length == 0.0:
        return max(NEWTON.damping_growth * damping, NEWTON.damping_after_failure * curvature)
    factor = NEWTON.damping_after_full_step if length == 1.0 else NEWTON.damping_after_short_step
    return max(factor * damping, NEWTON.least_damping * curvature)


@helper
def newton(
    program: SphereProgram, known: Precomputed, V: Complex, dual: Dual, accuracy: Accuracy, max_steps: int
) -> int:
    """Find a stationary point at V's rank. Updates V and the dual point in place, and counts its steps.

    It stops after a step that predicts less than the accuracy's precision. Near the end, a dense
    factorisation serves for as long as its steps converge fast (the chord method). Reusing one by Woodbury's
    identity doubles the time at N = 1024.
    """
    normalise_blocks(V, program.block)
    work = _new_workspace(program, V)
    scales = _set_level(program, known, work, dual, accuracy, evaluate(program, work.point))
    damping, weak_row = NEWTON.first_damping * scales.curvature, NEWTON.weak_row
    steps = 0
    while steps < max_steps and scales.curvature > 0.0:
        steps += 1
        system, damping = build_model(
            program, known, work.model, work.point, dual, damping, scales.curvature, weak_row
        )
        if damping == np.inf:
            return steps
        length, most = 1.0, np.inf
        while True:
            assign(work.trial_weights, 1.0, dual.weights)
            predicted = _direction(program, work, system, dual)
            converged = predicted <= scales.resolution
            if predicted > most and not converged:
                assign(dual.weights, 1.0, work.trial_weights)
                break
            at_the_end = predicted < NEWTON.end_game * scales.resolution
            weak_row = NEWTON.weak_row_at_the_end if at_the_end else NEWTON.weak_row
            length = _line_search(program, work, system, dual, damping, predicted, scales.resolution)
            extremes = _move(program, work, length)
            scales = _set_level(program, known, work, dual, accuracy, extremes)
            if not scales.curvature > 0.0:
                return steps
            _update_multipliers(program, work, dual.y)
            if converged:
                return steps
            short = dot(work.step, work.step) < NEWTON.reuse_below * dual.y.size
            if system.order.size or length < 1.0 or not short:
                break
            most = NEWTON.reuse_contraction * predicted
        damping = _next_damping(damping, length, scales.curvature)
    return steps

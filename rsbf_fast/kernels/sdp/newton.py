"""Newton's method on a low-rank factor of the SDP in `program`.

Let s be the ratio at the current point. Lowering s·(denominator) − (numerator) below 0 raises it
(Dinkelbach), and that cost is a sum of three maxima over the pieces' costs c_k. Each step minimises

    Σ over the groups of max_k (c_k + 2·g_kᵀd)  +  dᵀ(H + damping·I)d

over tangent vectors d, where H is the Hessian of the Lagrangian: the certificate's Z, and the
logarithms' curvature.

At high SNR the optimum lies in a deep null, at the bottom of a narrow curved valley that a straight
step leaves. Two things keep the steps long: each is bent back into the valley by corrections that
reuse its factorisation, and y is read at the predicted valley floor and not at the iterate.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Real, helper
from ..linalg import EPS, abs2, apply_real, dot
from ..tangent import move_along, normalise_blocks, tangent_basis, to_tangent
from ..woodbury import System, factorise, solve
from .hessian import restricted
from .program import (
    DENOMINATORS,
    Aim,
    Program,
    State,
    allowed_gap,
    evaluate,
    form_weights,
    new_state,
    penalised,
    piece_scales,
    pull_back,
    ratio,
)
from .simplex import simplex_qp

_NEGLIGIBLE = 1e-3  # of the mean |y|: the corrections make up for rows of less curvature
_NEAR = (
    1e4  # times the precision: from here on far fewer are left out, so that the point gets its last digits
)
_CORRECTIONS, _BACKTRACKS = 10, 4
_EASE, _TIGHTEN = 0.2, 1.2  # of the damping, after a full step and after a shortened one


class _Model(NamedTuple):
    T: Complex  # the tangent basis
    system: System  # the damped Hessian
    slopes: Real  # (P, size): g_k, or 0 for a piece that is alone in its group
    responses: Real  # (P, size): H⁻¹g_k
    gram: Real  # (P, P): g_kᵀH⁻¹g_l
    scales: Real  # (P,): from pieces to costs
    y: Real
    damping: float


@helper
def multipliers(program: Program, fields: Complex, omega: Real, V: Complex, y: Real) -> None:
    """The y that best satisfies Σ ω_j·F_j·(the point with those fields) + y·V = 0."""
    G = np.empty(V.shape, np.complex128)
    pull_back(program, fields, omega, G)
    for m in range(y.size):
        total = 0.0
        for c in range(len(fields)):
            for i in range(m * program.block, (m + 1) * program.block):
                total -= V[c, i].real * G[c, i].real + V[c, i].imag * G[c, i].imag
        y[m] = total


@helper
def _gradient(program: Program, state: State, omega: Real, y: Real, T: Complex, out: Real) -> None:
    """The Lagrangian's gradient at the state, in the coordinates T. y may be empty."""
    G = np.empty(state.V.shape, np.complex128)
    pull_back(program, state.fields, omega, G)
    for c in range(len(G)):
        for m in range(y.size):
            for i in range(m * program.block, (m + 1) * program.block):
                G[c, i] += complex(y[m] * state.V[c, i].real, y[m] * state.V[c, i].imag)
    to_tangent(T, G, out)


@helper
def _excess(program: Program, state: State, scales: Real, excess: Real) -> float:
    """Each piece's cost less the largest of its group. Returns the sum of those largest."""
    total = 0.0
    for group in range(3):
        top = -np.inf
        for k in range(program.groups[group], program.groups[group + 1]):
            top = max(top, scales[k] * state.pieces[k])
        for k in range(program.groups[group], program.groups[group + 1]):
            excess[k] = scales[k] * state.pieces[k] - top
        total += top if top > -np.inf else 0.0
    return total


@helper
def _model_step(
    program: Program, model: _Model, gradient: Real, excess: Real, weights: Real, step: Real
) -> float:
    """Minimise the model whose gradient at these weights is given. Updates both; returns the decrease."""
    for i in range(step.size):
        step[i] = -gradient[i]
    solve(model.system, step)
    slope, change = np.empty(weights.size), weights.copy()
    for k in range(weights.size):
        slope[k] = -excess[k]
    apply_real(model.slopes, False, -2.0, step, slope)
    simplex_qp(model.gram, slope, program.groups, weights)
    for k in range(weights.size):
        change[k] = weights[k] - change[k]
    apply_real(model.responses, True, -1.0, change, step)
    apply_real(model.slopes, True, 1.0, change, gradient)
    return -dot(gradient, step) - dot(weights, excess)


@helper
def _search(
    program: Program,
    model: _Model,
    state: State,
    weights: Real,
    gradient: Real,
    full: Real,
    promised: float,
    trial: State,
    floor: Complex,
) -> tuple[float, float]:
    """Try ever smaller shares of the step, bending each, until one gains a fair part of its promise.

    A correction solves the model again, shifted by what it missed: the damped Lagrangian's gradient at the
    trial point, in the old coordinates, and the pieces' true values there. The last point is left in
    `trial` and its valley floor in `floor`. Returns its share and its gain.
    """
    step, correction, missed = np.empty(full.size), np.empty(full.size), np.empty(full.size)
    excess, errors, omega = np.empty(weights.size), np.empty(weights.size), np.empty(state.traces.size)
    cost = _excess(program, state, model.scales, excess)
    share, gained = 1.0, -np.inf
    for attempt in range(_BACKTRACKS):
        share = 0.4**attempt
        expected = share * (2.0 - share) * promised
        for i in range(full.size):
            step[i] = share * full[i]
        gained = -np.inf
        for _ in range(_CORRECTIONS):
            move_along(model.T, step, state.V, trial.V)
            normalise_blocks(trial.V, program.block)
            evaluate(program, trial)
            before, gained = gained, cost - _excess(program, trial, model.scales, errors)
            if not ratio(penalised(program, trial), trial.extremes[DENOMINATORS]) > -np.inf:
                gained = -np.inf
                break
            form_weights(program, trial.traces, model.scales, weights, omega)
            _gradient(program, trial, omega, model.y, model.T, missed)
            for i in range(full.size):
                missed[i] += model.damping * step[i] - (1.0 - share) * gradient[i]
            for k in range(weights.size):
                errors[k] -= (1.0 - share) * excess[k]
            _model_step(program, model, missed, errors, weights.copy(), correction)
            if gained > 0.7 * expected or not expected - gained < 0.8 * (expected - before):
                break
            for i in range(full.size):
                step[i] += correction[i]
        if gained > 0.1 * expected:
            break
    if gained > -np.inf:
        move_along(model.T, correction, trial.V, floor)
    return share, gained


@helper
def copy_factor(source: Complex, target: Complex) -> None:
    for c in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[c, i] = source[c, i]


@helper
def _model(
    program: Program,
    state: State,
    weights: Real,
    scales: Real,
    omega: Real,
    y: Real,
    damping: float,
    least: float,
    negligible: float,
) -> _Model:
    """The model at the state, with at least that much damping; inf if no damping will do."""
    p, (P, J) = len(state.V), program.table.shape
    T = np.empty((y.size, 2 * p * program.block - 1 - program.slack, p, program.block), np.complex128)
    tangent_basis(state.V, T)
    size, no_y = T.shape[0] * T.shape[1], y[:0]
    one, line, bent = np.zeros(P), np.empty(size), np.zeros(J)
    count = 0
    for j in range(J):
        for k in range(program.groups[1]):
            bent[j] += weights[k] * program.logs[k, j]
        count += bent[j] > 0.0
    extra, single = np.empty((size, count)), np.empty(J)  # −w·ln τ has the curvature 2w·(gᵀd/τ)²
    for j in range(J):
        if bent[j] > 0.0:
            for i in range(J):
                single[i] = np.sqrt(2.0 * bent[j]) / state.traces[j] if i == j else 0.0
            _gradient(program, state, single, no_y, T, line)
            count -= 1
            for i in range(size):
                extra[i, count] = line[i]
    damped = np.empty(y.size)
    for m in range(y.size):
        damped[m] = y[m] + damping
    system, shift = restricted(program, T, omega, damped, extra, 0.0, negligible), 0.0
    while not factorise(system, shift):
        shift = max(8.0 * shift + 7.0 * damping, least)
        if not shift < 1e200:
            shift = np.inf
            break

    slopes, responses, gram = np.zeros((P, size)), np.zeros((P, size)), np.zeros((P, P))
    for group in range(3):
        first, last = program.groups[group], program.groups[group + 1]
        for k in range(first, last if last - first > 1 else 0):
            one[k] = 1.0
            form_weights(program, state.traces, scales, one, single)
            one[k] = 0.0
            _gradient(program, state, single, no_y, T, slopes[k])
            for i in range(size):
                responses[k, i] = slopes[k, i]
            solve(system, responses[k])
            for i in range(k + 1):
                gram[i, k] = gram[k, i] = dot(slopes[i], responses[k])
    return _Model(T, system, slopes, responses, gram, scales, y, damping + shift)


@helper
def weighted_sizes(program: Program, state: State, omega: Real) -> tuple[float, float]:
    """Σ|ω_j| times the power of each form's rows at the state, and times the sum of their squares."""
    power = squares = 0.0
    for j in range(omega.size):
        for i in range(program.edges[j], program.edges[j + 1]):
            for c in range(len(state.fields)):
                power += abs(omega[j]) * abs2(state.fields[c, i])
            line = program.rows[i].view(np.float64)
            squares += abs(omega[j]) * dot(line, line)
    return power, squares


@helper
def newton(program: Program, V: Complex, weights: Real, y: Real, aim: Aim, iterations: int) -> None:
    """Climb to a stationary point at V's rank. Updates V and the certificate's weights and y in place."""
    P, J = program.table.shape
    normalise_blocks(V, program.block)
    state, trial = new_state(program, V), new_state(program, V.copy())
    floor = new_state(program, V.copy())
    scales, omega, excess = np.empty(P), np.empty(J), np.empty(P)
    damping, count, settled, negligible = 0.0, 0, False, _NEGLIGIBLE
    while True:
        evaluate(program, state)
        level = ratio(penalised(program, state), state.extremes[DENOMINATORS])
        if not np.isfinite(level):
            break
        piece_scales(program, level + aim.lift * allowed_gap(aim, level), scales)
        form_weights(program, state.traces, scales, weights, omega)
        if count:
            evaluate(program, floor)
            multipliers(program, floor.fields, omega, V, y)
        if settled or count == iterations:
            break
        count += 1

        power, squares = weighted_sizes(program, state, omega)
        wanted = (aim.precision * allowed_gap(aim, level) + 4.0 * EPS * abs(level)) * state.extremes[
            DENOMINATORS
        ]
        unresolved = wanted + EPS * (squares + power)
        natural = (0.5 * power + unresolved) / y.size + 1e-100  # the curvature along the valley
        damping = max(damping, (1e-9 if count > 1 else 1e-3) * natural)
        model = _model(program, state, weights, scales, omega, y, damping, 1e-6 * natural, negligible)
        damping = model.damping
        if damping == np.inf:
            break
        gradient, step = np.empty(model.slopes.shape[1]), np.empty(model.slopes.shape[1])
        _gradient(program, state, omega, y[:0], model.T, gradient)
        _excess(program, state, scales, excess)
        promised = _model_step(program, model, gradient, excess, weights, step)
        settled, negligible = (
            promised <= unresolved,
            _NEGLIGIBLE * (1e-4 if promised < _NEAR * unresolved else 1.0),
        )

        hoped = -np.inf if settled else promised  # a last step is too small to judge, and is taken whole
        share, gained = _search(program, model, state, weights, gradient, step, hoped, trial, floor.V)
        if gained > (-unresolved if settled else 0.0):
            copy_factor(trial.V, V)
            damping *= _EASE if share == 1.0 else _TIGHTEN
        else:
            copy_factor(V, floor.V)
            damping = max(8.0 * damping, 1e-4 * natural)

"""A first-order method for forms of high rank, whose solutions have too many rows for Newton's method."""

from typing import Any, NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...compiler.views import flat
from ...primitives.arrays import Complex, Real
from ..linalg import EPS, TINY, add_multiple, assign, copy_rows, dot, fill, squared_norm
from ..products import matmul_transposed
from ..tangent import normalise_blocks
from .certificate import least_bound
from .program import (
    Accuracy,
    Dual,
    Extremes,
    Precomputed,
    SphereProgram,
    add_multiplier_terms,
    allowed_gap,
    block_multipliers,
    cost_factors,
    evaluate,
    form_weights,
    function_values,
    new_point,
    penalised_ratio,
    precompute,
    principal_axes,
    slacks,
)
from .settings import FIRST_ORDER, STAIRCASE
from .simplex import project_on_simplex
from .staircase import StaircaseEnd
from .starts import even_weights, scattered


class _QuasiNewtonState(NamedTuple):
    V: Complex
    gradient: Complex  # half the Riemannian one
    images: Complex  # (J, rows of V but the slack, n): F_j·v
    traces: Real
    values: Real
    dual: Dual  # the multipliers that the augmented Lagrangian estimates here
    omega: Real


class _Augmented(NamedTuple):
    """Each group's largest cost becomes max over λ on the simplex of λ·c − Σ (λ − centre)²/(2·penalties)."""

    factors: Real  # from functions to costs
    centre: Real
    penalties: Real


class _Memory(NamedTuple):
    """L-BFGS's last steps and changes of the gradient, the newest first, as real vectors."""

    steps: Real
    changes: Real
    products: Real  # of each pair; 0 for a place that is empty
    shares: Real  # room for the two-loop recursion


@helper
def _new_iterate(program: SphereProgram, V: Complex) -> _QuasiNewtonState:
    (P, J), (p, n) = program.functions.table.shape, V.shape
    images, dual = np.zeros((J, p - program.slack, n), np.complex128), Dual(np.empty(P), np.empty(n))
    return _QuasiNewtonState(
        V.copy(), np.zeros((p, n), np.complex128), images, np.empty(J), np.empty(P), dual, np.empty(J)
    )


@helper
def _apply(program: SphereProgram, known: Precomputed, at: _QuasiNewtonState) -> Extremes:
    """Fill in the images, traces and values from V."""
    factor = at.V[: at.images.shape[1]]
    for j in range(len(at.images)):
        if program.forms.edges[j + 1] > program.forms.edges[j]:
            matmul_transposed(factor, known.matrices[j], at.images[j])
        at.traces[j] = program.functions.offsets[j] + dot(flat(factor), flat(at.images[j]))
    return function_values(program.functions, at.traces, at.values)


@helper
def _cost(program: SphereProgram, cost: _Augmented, at: _QuasiNewtonState) -> float:
    """The augmented Lagrangian, after `_apply`. Fills in the multipliers and the gradient."""
    groups, (weights, y), total = program.functions.groups, at.dual, 0.0
    for k in range(weights.size):
        weights[k] = cost.centre[k] + cost.penalties[k] * cost.factors[k] * at.values[k]
    for group in range(3):
        project_on_simplex(weights[groups[group] : groups[group + 1]], cost.penalties[groups[group] :])
    for k in range(weights.size):
        change = weights[k] - cost.centre[k]
        total += weights[k] * cost.factors[k] * at.values[k] - 0.5 * change * change / cost.penalties[k]
    form_weights(program.functions, at.traces, cost.factors, weights, at.omega)
    gradient = flat(at.gradient)
    fill(gradient, 0.0)
    for j in range(at.omega.size):
        add_multiple(gradient[: 2 * at.images[j].size], at.omega[j], flat(at.images[j]))
    block_multipliers(at.V, at.gradient, y)
    add_multiplier_terms(at.V, y, at.gradient)
    return total


@helper
def _preconditioner(known: Precomputed, at: _QuasiNewtonState) -> Real:
    """The reciprocal of Z's diagonal, which is the Hessian's, for each real coordinate."""
    (p, n), mean = at.V.shape, TINY
    diagonal, reciprocals = at.dual.y.copy(), np.empty((p, n, 2))
    for i in range(n):
        for j in range(at.omega.size):
            diagonal[i] += at.omega[j] * known.matrices[j, i, i].real
        mean += abs(diagonal[i]) / n
    for c in range(p):
        for i in range(n):
            reciprocals[c, i, 0] = reciprocals[c, i, 1] = 1.0 / max(
                diagonal[i], FIRST_ORDER.least_curvature * mean
            )
    return reciprocals.reshape(reciprocals.size)


@helper
def _two_loop(memory: _Memory, count: int, preconditioner: Real, direction: Real) -> None:
    """Multiply by L-BFGS's inverse Hessian after `count` pairs (Nocedal and Wright, Algorithm 7.4)."""
    size, scale = FIRST_ORDER.memory, 1.0
    for age in range(min(count, size)):
        k = (count - 1 - age) % size
        memory.shares[k] = dot(memory.steps[k], direction) / memory.products[k]
        add_multiple(direction, -memory.shares[k], memory.changes[k])
    if count:
        newest, weighted = memory.changes[(count - 1) % size], 0.0
        for i in range(direction.size):
            weighted += preconditioner[i] * newest[i] * newest[i]
        scale = memory.products[(count - 1) % size] / weighted
    for i in range(direction.size):
        direction[i] *= scale * preconditioner[i]
    for age in range(min(count, size) - 1, -1, -1):
        k = (count - 1 - age) % size
        share = memory.shares[k] - dot(memory.changes[k], direction) / memory.products[k]
        add_multiple(direction, share, memory.steps[k])


@helper
def _remember(memory: _Memory, count: int, before: _QuasiNewtonState, after: _QuasiNewtonState) -> int:
    """Add the step's pair if it shows positive curvature, and else forget all. Returns the new count."""
    k = count % FIRST_ORDER.memory
    step, change = memory.steps[k], memory.changes[k]
    assign(step, 1.0, flat(after.V))
    add_multiple(step, -1.0, flat(before.V))
    assign(change, 1.0, flat(after.gradient))
    add_multiple(change, -1.0, flat(before.gradient))
    memory.products[k] = dot(step, change)
    return count + 1 if memory.products[k] > 0.0 else 0


@helper
def _backtrack(
    program: SphereProgram,
    known: Precomputed,
    cost: _Augmented,
    at: _QuasiNewtonState,
    value: float,
    direction: Real,
    trial: _QuasiNewtonState,
) -> float:
    """Armijo's rule. Leaves the new point in the trial, and returns its cost; NaN if there is none."""
    slope, length = 2.0 * dot(direction, flat(at.gradient)), 1.0
    for _ in range(FIRST_ORDER.max_backtracks):
        copy_rows(at.V, trial.V)
        add_multiple(flat(trial.V), length, direction)
        normalise_blocks(trial.V, 1)
        if penalised_ratio(program, _apply(program, known, trial)) > -np.inf:
            found = _cost(program, cost, trial)
            if found <= value + FIRST_ORDER.sufficient_decrease * length * slope + 4.0 * EPS * abs(value):
                return found
        length *= 0.5
    return np.nan


@helper
def _update_cost(
    program: SphereProgram, known: Precomputed, at: _QuasiNewtonState, level: float, cost: _Augmented
) -> None:
    """The method of multipliers' update, and Dinkelbach's.

    A function's penalty is set by its gradient's length.
    """
    cost_factors(program, level, cost.factors)
    assign(cost.centre, 1.0, at.dual.weights)
    form_weights(program.functions, at.traces, cost.factors, cost.centre, at.omega)
    curvature, one, omega, gradient = (
        TINY,
        np.zeros(cost.centre.size),
        at.omega.copy(),
        flat(at.images[0].copy()),
    )
    for j in range(omega.size):
        curvature += abs(omega[j]) * np.sqrt(squared_norm(at.images[j]) / at.dual.y.size)
    largest = TINY
    for k in range(one.size):
        one[k] = 1.0
        form_weights(program.functions, at.traces, cost.factors, one, omega)
        one[k] = 0.0
        fill(gradient, 0.0)
        for j in range(omega.size):
            add_multiple(gradient, omega[j], flat(at.images[j]))
        cost.penalties[k] = dot(gradient, gradient)
        largest = max(largest, cost.penalties[k])
    for k in range(one.size):
        cost.penalties[k] = (
            FIRST_ORDER.penalty * curvature / max(cost.penalties[k], FIRST_ORDER.least_gradient * largest)
        )


@helper
def _certify(
    program: SphereProgram, known: Precomputed, at: _QuasiNewtonState, accuracy: Accuracy, steps: int
) -> StaircaseEnd:
    V = principal_axes(at.V, program.slack, STAIRCASE.unused_eigenvalue)
    normalise_blocks(V, 1)
    point = new_point(program, V)
    extremes = evaluate(program, point)
    level = penalised_ratio(program, extremes)
    gap = allowed_gap(accuracy, level)
    bound = least_bound(program, known, at.dual, point.traces, level, gap / 2, gap)
    return StaircaseEnd(V, extremes, bound, steps)


@kernel
def first_order(
    program: SphereProgram, rank: int, dual: Dual, accuracy: Accuracy, feasible: float
) -> StaircaseEnd:
    """Solve `program`'s SDP for phases from cold, on a factor of that rank. Fills in the dual point.

    The method of multipliers smooths the maxima over the functions, and L-BFGS minimises on the spheres
    (Burer and Monteiro, Math. Programming 95, 2003). It stops once the violation is within `feasible` and the
    certificate holds, or with the bound inf when it stalls.
    """
    known, n, P = precompute(program.forms, True), dual.y.size, dual.weights.size
    V, slack = np.empty((rank + program.slack, n), np.complex128), np.sqrt(rank) * STAIRCASE.first_slack
    for c in range(len(V)):
        for i in range(n):
            V[c, i] = scattered(i, c) if c < rank else complex(slack * (i < slacks(program)))
    normalise_blocks(V, 1)
    at, trial, direction = _new_iterate(program, V), _new_iterate(program, V), np.empty(2 * V.size)
    pairs, numbers = np.empty((2, FIRST_ORDER.memory, direction.size)), np.empty((2, FIRST_ORDER.memory))
    memory, count = _Memory(pairs[0], pairs[1], numbers[0], numbers[1]), 0
    cost = _Augmented(np.empty(P), np.empty(P), np.empty(P))
    steps: Any = np.int64(0)
    answer = StaircaseEnd(V, _apply(program, known, at), np.inf, steps)
    even_weights(program, at.dual.weights)
    for _ in range(FIRST_ORDER.rounds):
        extremes = function_values(program.functions, at.traces, at.values)
        level = penalised_ratio(program, Extremes(extremes.numerator, extremes.denominator, 0.0))
        if not np.isfinite(level):
            break
        _update_cost(program, known, at, level, cost)
        value = _cost(program, cost, at)
        length = np.sqrt(n * squared_norm(at.gradient))
        gap = allowed_gap(accuracy, level) * extremes.denominator
        if length < FIRST_ORDER.gradient_for_proof * gap and extremes.violation <= feasible:
            answer = _certify(program, known, at, accuracy, steps)
            if answer.bound < np.inf or length < FIRST_ORDER.stationary * gap:
                break
        preconditioner = _preconditioner(known, at)
        for _ in range(FIRST_ORDER.steps):
            steps += 1
            assign(direction, -1.0, flat(at.gradient))
            _two_loop(memory, count, preconditioner, direction)
            found = _backtrack(program, known, cost, at, value, direction, trial)
            if np.isnan(found):
                count = 0
                break
            count, value, at, trial = _remember(memory, count, at, trial), found, trial, at
    assign(dual.weights, 1.0, at.dual.weights)
    assign(dual.y, 1.0, at.dual.y)
    if answer.bound < np.inf:
        return answer
    return StaircaseEnd(at.V, function_values(program.functions, at.traces, at.values), np.inf, steps)

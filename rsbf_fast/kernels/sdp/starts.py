"""Where Newton's method starts: from cold, and at the next rank."""

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Real
from ..damping import factorise_with_shift
from ..linalg import EPS, TINY, TINY_FACTOR, abs2, assign, copy_rows, dot, fill, times
from ..tangent import move_along, normalise_blocks, to_tangent, whole_space
from ..woodbury import factorise, solve
from .hessian import DualMatrix, restricted
from .lagrangian import weighted_sizes
from .program import (
    CONSTRAINTS,
    DENOMINATORS,
    Dual,
    FactorValues,
    Forms,
    Precomputed,
    SphereProgram,
    apply_forms,
    block_multipliers,
    cost_factors,
    evaluate,
    form_weights,
    new_point,
    ratio,
    slacks,
)
from .settings import STAIRCASE

_IRRATIONAL = 0.7548776662  # the reciprocal of the plastic number, whose multiples spread evenly


@helper
def scattered(i: int, c: int) -> complex:
    """A fixed phase with no pattern that data are likely to share."""
    angle = _IRRATIONAL * (i + 1.0) * (i + 2.0 + 3.0 * c) * (c + 1.0)
    return complex(np.cos(angle), np.sin(angle))


@helper
def even_weights(program: SphereProgram, weights: Real) -> None:
    """Each numerator counts alike, whatever its size, and each denominator; no constraint counts."""
    (_, table, logs, groups), total = program.functions, 0.0
    first, last = groups[DENOMINATORS], groups[CONSTRAINTS]
    for k in range(weights.size):
        size = np.sqrt(dot(table[k], table[k]) + dot(logs[k], logs[k])) + TINY_FACTOR
        weights[k] = 1.0 / size if k < first else 1.0 / (last - first) if k < last else 1.0 * (k == last)
        total += weights[k] * (k < first)
    assign(weights[:first], 1.0 / total, weights)


@helper
def _group_weights(
    program: SphereProgram, point: FactorValues, weights: Real, group: int, omega: Real
) -> None:
    """ω for one group's cost alone, at the level 1."""
    groups, factors = program.functions.groups, np.zeros(weights.size)
    fill(factors[groups[group] : groups[group + 1]], 1.0 if group == DENOMINATORS else -1.0)
    form_weights(program.functions, point.traces, factors, weights, omega)


@helper
def _dominating_diagonal(forms: Forms, omega: Real) -> Real:
    """A diagonal that outweighs the positive rows of Σ ω_j·F_j, by Gershgorin's theorem."""
    diagonal = np.zeros(forms.rows.shape[1])
    for j in range(omega.size):
        for r in range(forms.edges[j], forms.edges[j + 1]):
            if omega[j] * forms.signs[r] > 0.0:
                length = 0.0
                for entry in forms.rows[r]:
                    length += np.sqrt(abs2(entry))
                for i in range(diagonal.size):
                    diagonal[i] += abs(omega[j]) * length * np.sqrt(abs2(forms.rows[r, i]))
    return diagonal


@helper
def _power_method(program: SphereProgram, point: FactorValues, dual: Dual, G: Complex) -> None:
    """Raise the mean numerator alone. Leaves its gradient in G.

    For one of rank one, one step finds the best.
    """
    V, omega, shifts, before = point.V, np.empty(point.traces.size), dual.y[:0], -np.inf
    scratch = np.empty(len(program.forms.rows), np.complex128)
    enough = STAIRCASE.rough_power_gain if dual.weights.size > 2 else STAIRCASE.power_gain
    for step in range(STAIRCASE.power_steps + 1):
        normalise_blocks(V, program.block)
        evaluate(program, point)
        for j in range(omega.size):  # a logarithm's argument may be negative here
            point.traces[j] = max(abs(point.traces[j]), TINY_FACTOR)
        _group_weights(program, point, dual.weights, 0, omega)
        apply_forms(program.forms, point.amplitudes, omega, scratch, G)
        block_multipliers(V, G, dual.y)
        total = 0.0
        for value in dual.y:
            total += value
        if step == STAIRCASE.power_steps or not abs(total - before) > enough * abs(total):
            return
        before, shifts = total, shifts if step else _dominating_diagonal(program.forms, omega)
        for c in range(len(point.amplitudes)):
            for i in range(shifts.size):
                V[c, i] = times(shifts[i] + TINY_FACTOR, V[c, i]) - G[c, i]


@helper
def _reweight(
    program: SphereProgram, known: Precomputed, point: FactorValues, dual: Dual, G: Complex
) -> None:
    """Steer nulls toward the mean denominator F, by iteratively reweighted least squares.

    A stationary V is −(F + Diag(d))⁻¹G for the numerator's gradient G, where d sums to F's constant and
    gives V's columns equal lengths. Each step raises d where a column is too long.
    """
    V, y, n = point.V, dual.y, dual.y.size
    omega, d, x, T = np.empty(point.traces.size), np.empty(n), np.empty(2 * n), whole_space(n, 1)
    _group_weights(program, point, dual.weights, DENOMINATORS, omega)
    noise, total = dot(omega, program.functions.offsets), TINY
    for i in range(n):
        total += abs(y[i])
    for i in range(n):
        d[i] = noise * abs(y[i]) / total
    for _ in range(STAIRCASE.reweighting_steps if noise > 0.0 else 0):
        system = restricted(program, known, DualMatrix(omega, d, np.empty((2 * n, 0)), 0.0, 0.0), T)
        if not factorise(system, 0.0):
            return
        for c in range(len(point.amplitudes)):
            to_tangent(T, G[c : c + 1], x)
            solve(system, x)
            for i in range(n):
                V[c, i] = -complex(x[i], x[n + i])
        total = TINY
        for i in range(n):
            length = 0.0
            for c in range(len(point.amplitudes)):
                length += abs2(V[c, i])
            d[i] *= length
            total += d[i]
        assign(d, noise / total, d)
        for c in range(len(V)):
            for i in range(n):
                V[c, i] = times(np.sqrt(noise / total), V[c, i])
        extremes = evaluate(program, point)
        assign(y, max(ratio(extremes.numerator, extremes.denominator), 0.0), d)


@helper
def cold_start(program: SphereProgram, known: Precomputed, V: Complex, dual: Dual) -> None:
    """Fill in a factor of V's rank, and a dual point."""
    (rank, n), functions = (len(V) - program.slack, V.shape[1]), program.functions
    for c in range(len(V)):
        for i in range(n):
            V[c, i] = scattered(i, c) if c < rank else 0j
    even_weights(program, dual.weights)
    point, G = new_point(program, V), np.empty(V.shape, np.complex128)
    _power_method(program, point, dual, G)
    has_ratio = False
    for j in range(functions.offsets.size):
        has_rows = program.forms.edges[j + 1] > program.forms.edges[j]
        has_ratio |= has_rows and functions.table[functions.groups[DENOMINATORS], j] != 0.0
    if has_ratio and program.block == 1 and not program.slack:
        _reweight(program, known, point, dual, G)
    for i in range(slacks(program)):
        V[rank, i] = STAIRCASE.first_slack


@helper
def _negative_curvature(
    program: SphereProgram, known: Precomputed, point: FactorValues, dual: Dual, level: float
) -> Complex:
    """A unit vector (1, n) along which Z is about most negative, by inverse iteration."""
    (p, n), (P, J) = (len(point.amplitudes), point.V.shape[1]), program.functions.table.shape
    factors, omega, T = np.empty(P), np.empty(J), whole_space(n, program.block)
    cost_factors(program, level, factors)
    form_weights(program.functions, point.traces, factors, dual.weights, omega)
    system = restricted(program, known, DualMatrix(omega, dual.y, np.empty((2 * n, 0)), 0.0, 0.0), T)
    curvature = weighted_sizes(program.forms, known, point, omega)[0] / dual.y.size + TINY_FACTOR
    shallow = STAIRCASE.shallow_saddle * curvature
    least = (
        STAIRCASE.least_shift * curvature if factorise(system, shallow) else STAIRCASE.shift_growth * shallow
    )
    factorise_with_shift(system, 0.0, least, STAIRCASE.shift_growth)
    x = np.empty(max(system.order.size, 2 * n))
    for i in range(x.size):
        x[i] = scattered(i, p).real
    for _ in range(STAIRCASE.inverse_steps):
        for a in range(system.roots.size if len(system.factor) else 0):  # the shift is on the others only
            x[system.order[a]] = 0.0
        solve(system, x)
        assign(x, 1.0 / (np.sqrt(dot(x[: 2 * n], x[: 2 * n])) + TINY), x)
    direction = np.zeros((1, n), np.complex128)
    move_along(T, x[: 2 * n], direction, direction)
    return direction


@helper
def increase_rank(
    program: SphereProgram, known: Precomputed, point: FactorValues, dual: Dual, level: float
) -> Complex:
    """V with one more row, which leads away from the saddle, but not out of the logarithms' domain."""
    direction, p = _negative_curvature(program, known, point, dual, level), len(point.amplitudes)
    V, share = np.zeros((len(point.V) + 1, direction.size), np.complex128), 1.0
    while True:
        copy_rows(point.V[:p], V)
        for i in range(direction.size):
            entry = times(share * STAIRCASE.new_row, direction[0, i])
            V[p, i] = entry if abs2(entry) <= 1.0 else 0j  # NaN fails this test
            if i < slacks(program):
                V[p + 1, i] = max(abs(point.V[p, i].real), share * STAIRCASE.first_slack * (dual.y[i] < 0.0))
        normalise_blocks(V, program.block)
        if evaluate(program, new_point(program, V)).numerator > -np.inf or share < EPS:
            return V
        share *= STAIRCASE.new_row_backtracking

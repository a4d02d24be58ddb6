"""The Lagrangian of the SDP at a low-rank factor, and the quadratic model that Newton's method minimises.

Let s be the ratio at the current point. Lowering s·(denominator) − (numerator) below 0 raises it
(Dinkelbach), and that cost is a sum of three maxima over the functions' costs c_k. The model is

    Σ over the groups of max_k (c_k + 2·g_kᵀd)  +  dᵀ(H + damping·I)d

for tangent vectors d, where H is the Hessian of the Lagrangian: the certificate's Z, and the logarithms'
curvature.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Real
from ..damping import factorise_with_shift
from ..linalg import abs2, add_multiple, assign, dot, fill
from ..products import apply_real
from ..tangent import tangent_basis, tangent_basis_with_slack, to_tangent
from ..woodbury import System, solve
from .hessian import DualMatrix, restricted
from .program import (
    DENOMINATORS,
    Dual,
    FactorValues,
    Forms,
    Precomputed,
    SphereProgram,
    add_multiplier_terms,
    add_slopes,
    apply_forms,
)
from .settings import NEWTON
from .simplex import simplex_qp


class Model(NamedTuple):
    """The quadratic model but for its factored Hessian, with room for the vectors that go into it."""

    T: Complex  # the tangent basis
    factors: Real  # (P,): from functions to costs
    slopes: Real  # (P, size): g_k; no rows if each function is alone in its group
    responses: Real  # (P, size): H⁻¹g_k
    gram: Real  # (P, P): g_kᵀH⁻¹g_l
    omega: Real  # (J,)
    G: Complex  # like V
    scratch: Complex  # (m,)
    by_function: Real  # (2, P)


@helper
def new_model(program: SphereProgram, V: Complex) -> Model:
    (p, n), (P, J), groups = V.shape, program.functions.table.shape, program.functions.groups
    T = np.empty((2 * p * program.block - 1 - program.slack, p, n), np.complex128)
    size, competing = len(T) * n // program.block, P if P > 2 else 0
    slopes, responses = np.zeros((competing, size)), np.zeros((competing, size))
    G, scratch = np.empty((p, n), np.complex128), np.empty(len(program.forms.rows), np.complex128)
    return Model(
        T, np.empty(groups[3]), slopes, responses, np.zeros((P, P)), np.empty(J), G, scratch, np.empty((2, P))
    )


@helper
def gradient_at(forms: Forms, model: Model, point: FactorValues, y: Real, out: Real) -> None:
    """The Lagrangian's gradient at a point, for the model's ω and in its coordinates. y may be empty."""
    apply_forms(forms, point.amplitudes, model.omega, model.scratch, model.G)
    add_multiplier_terms(point.V, y, model.G)
    to_tangent(model.T, model.G, out)


@helper
def cost_at(program: SphereProgram, factors: Real, values: Real, excess: Real) -> float:
    """The sum of each group's largest cost. Fills in each function's cost less that largest."""
    groups, total = program.functions.groups, 0.0
    for group in range(3):
        top = -np.inf
        for k in range(groups[group], groups[group + 1]):
            top = max(top, factors[k] * values[k])
        for k in range(groups[group], groups[group + 1]):
            excess[k] = factors[k] * values[k] - top
        total += top if top > -np.inf else 0.0
    return total


@helper
def weighted_sizes(forms: Forms, known: Precomputed, point: FactorValues, omega: Real) -> tuple[float, float]:
    """Σ|ω_j| times the power of each form's rows at the point, and times their squared norms."""
    power = squares = 0.0
    for j in range(omega.size):
        own_power = own_squares = 0.0
        for i in range(np.uint64(forms.edges[j]), np.uint64(forms.edges[j + 1])):
            for c in range(len(point.amplitudes)):
                own_power += abs2(point.amplitudes[c, i])
            own_squares += known.squared_norms[i]
        power, squares = power + abs(omega[j]) * own_power, squares + abs(omega[j]) * own_squares
    return power, squares


@helper
def _log_curvature(
    program: SphereProgram, model: Model, point: FactorValues, weights: Real, size: int
) -> Real:
    """A column for each logarithm: −w·ln τ has the curvature 2w·(gᵀd/τ)². Overwrites the model's ω."""
    functions, J = program.functions, point.traces.size
    totals, line, count = np.zeros(J), np.empty(size), 0
    for j in range(J):
        for k in range(functions.groups[DENOMINATORS]):
            totals[j] += weights[k] * functions.logs[k, j]
        count += totals[j] > 0.0
    columns = np.empty((size, count))
    for j in range(J):
        if totals[j] > 0.0:
            fill(model.omega, 0.0)
            model.omega[j] = np.sqrt(2.0 * totals[j]) / point.traces[j]
            gradient_at(program.forms, model, point, line[:0], line)
            count -= 1
            for i in range(size):
                columns[i, count] = line[i]
    return columns


@helper
def _linearise_functions(program: SphereProgram, model: Model, system: System, point: FactorValues) -> None:
    """Fill in the slopes of the functions that are not alone in their group. Overwrites the model's ω."""
    groups = program.functions.groups
    for group in range(3):
        first, last = groups[group], groups[group + 1]
        for k in range(first, last if last - first > 1 else 0):
            fill(model.omega, 0.0)
            add_slopes(program.functions, k, point.traces, model.factors[k], model.omega)
            gradient_at(program.forms, model, point, model.omega[:0], model.slopes[k])
            assign(model.responses[k], 1.0, model.slopes[k])
            solve(system, model.responses[k])
            for i in range(k + 1):
                model.gram[i, k] = model.gram[k, i] = dot(model.slopes[i], model.responses[k])


@helper
def build_model(
    program: SphereProgram,
    known: Precomputed,
    model: Model,
    point: FactorValues,
    dual: Dual,
    damping: float,
    curvature: float,
    weak_row: float,
) -> tuple[System, float]:
    """Fill in the model at the point, for its ω.

    Returns its factored Hessian, and the damping that it took.
    """
    if program.slack:
        tangent_basis_with_slack(point.V, program.block, model.T)
    else:
        tangent_basis(point.V, program.block, model.T)
    omega, y = model.omega.copy(), np.empty(dual.y.size)
    for m in range(y.size):
        y[m] = dual.y[m] + damping
    logs = _log_curvature(program, model, point, dual.weights, model.slopes.shape[1])
    system = restricted(program, known, DualMatrix(omega, y, logs, 0.0, weak_row), model.T)
    damping = factorise_with_shift(system, damping, NEWTON.least_shift * curvature, NEWTON.damping_growth)
    _linearise_functions(program, model, system, point)
    assign(model.omega, 1.0, omega)
    return system, damping


@helper
def minimise_model(
    program: SphereProgram,
    model: Model,
    system: System,
    gradient: Real,
    excess: Real,
    weights: Real,
    step: Real,
) -> float:
    """Fill in the step, given the Lagrangian's gradient at these weights.

    Updates both; returns the decrease.
    """
    assign(step, -1.0, gradient)
    solve(system, step)
    if len(model.slopes):
        slope, change = model.by_function[0], model.by_function[1]
        assign(slope, -1.0, excess)
        apply_real(model.slopes, False, -2.0, step, slope)
        assign(change, -1.0, weights)
        simplex_qp(model.gram, slope, program.functions.groups, weights)
        add_multiple(change, 1.0, weights)
        apply_real(model.responses, True, -1.0, change, step)
        apply_real(model.slopes, True, 1.0, change, gradient)
    return -dot(gradient, step) - dot(weights, excess)

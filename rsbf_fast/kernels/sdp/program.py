"""The one SDP behind every relaxation, and its values at a point.

X ⪰ 0 has its diagonal cut into blocks of `block` entries, each of trace 1: single entries for phases,
all of them for the beam, pairs for a two-sided surface. It is held as a factor V (p, n), with X = Σ v·vᴴ over
the rows. With `slack`, V has one more row, real, that no form sees, so that each trace is at most 1; the last
`equalities` entries of that row stay 0.

Form j has the trace τ_j = offsets[j] + Σ ±‖r·V‖² over its rows r. The objective's and the constraints'
functions, table·τ + logs·ln τ, are concave in those. They come in three groups, and the problem is

    maximise  (the least numerator) / (the largest denominator)   while every constraint is ≥ 0.

Without a ratio there is one denominator, the constant 1. If there are constraints, the first is the
constant 0, and `penalty` times the least of them is added to the numerator.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Integer, Real
from ..factorisations import eigh
from ..linalg import abs2, fill, inner, real_inner, squared_norm, times
from ..products import add_adjoint_product, add_vecmat, matvec
from ..tangent import normalise_blocks
from .settings import HESSIAN

NUMERATORS, DENOMINATORS, CONSTRAINTS = range(3)


class Forms(NamedTuple):
    """Hermitian matrices F_j = Σ ±rᴴr, as their rows."""

    rows: Complex  # (m, n)
    signs: Real  # (m,), ±1
    edges: Integer  # (J + 1,): where each form's rows begin
    errors: Real  # (J,): how far a trace from the rows can be from that of the given matrix


class Functions(NamedTuple):
    """What is made of the forms' traces."""

    offsets: Real  # (J,)
    table: Real  # (P, J)
    logs: Real  # (P, J), ≥ 0, and only for numerators
    groups: Integer  # (4,): where each group of functions begins


class SphereProgram(NamedTuple):
    forms: Forms
    functions: Functions
    block: int
    slack: int  # 0 or 1
    penalty: float
    equalities: int


class Accuracy(NamedTuple):
    """How closely to solve."""

    relative_gap: float  # a certified gap is at most this share of the ratio,
    absolute_gap: float  # or at most this
    precision: float  # Newton's method stops when a step predicts less than this share of that gap
    first_bound: float  # the share of the gap above the ratio at which the bound is first tried


class Dual(NamedTuple):
    """The multipliers."""

    weights: Real  # (P,), on a simplex for each group of functions
    y: Real  # one for each block


class FactorValues(NamedTuple):
    """A factor, and what follows from it."""

    V: Complex
    amplitudes: Complex  # (rows of V but the slack, m): r·v
    traces: Real  # (J,)
    values: Real  # (P,), of the functions


class Extremes(NamedTuple):
    numerator: float  # the least
    denominator: float  # the largest
    violation: float  # the largest, ≥ 0


class Precomputed(NamedTuple):
    """What a solve needs of the forms again and again."""

    squared_norms: Real  # (m,), of the rows
    matrices: Complex  # (J, n, n), or empty where the rows are quicker
    places: Integer  # (m,): of a row's only entry, as a limit on a sum of powers has; else −1


@helper
def _places(rows: Complex) -> Integer:
    places = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        places[i] = -1
        for k in range(rows.shape[1]):
            if rows[i, k] != 0.0:
                places[i] = k if places[i] < 0 else -1
                if places[i] < 0:
                    break
    return places


@helper
def precompute(forms: Forms, with_matrices: bool) -> Precomputed:
    (m, n), J = forms.rows.shape, forms.errors.size
    norms, matrices = np.empty(m), np.zeros((J if with_matrices else 0, n, n), np.complex128)
    signed = np.empty((m if with_matrices else 0, n), np.complex128)
    for i in range(m):
        norms[i] = squared_norm(forms.rows[i])
        for k in range(n if with_matrices else 0):
            signed[i, k] = times(forms.signs[i], forms.rows[i, k])
    for j in range(len(matrices)):
        first, last = forms.edges[j], forms.edges[j + 1]
        if last > first:
            add_adjoint_product(signed[first:last], forms.rows[first:last], matrices[j])
    return Precomputed(norms, matrices, _places(forms.rows))


@helper
def slacks(program: SphereProgram) -> int:
    """How many of V's first columns have a slack."""
    return program.slack * (program.forms.rows.shape[1] - program.equalities)


@helper
def matrices_pay(program: SphereProgram) -> bool:
    """Whether the forms' matrices are worth keeping for Newton's method.

    Larger ones are where the rank is high and there is a slack, with which it takes many steps.
    """
    (m, n), J = program.forms.rows.shape, program.forms.errors.size
    if n <= HESSIAN.max_cached_size or not program.slack:
        return n <= HESSIAN.max_cached_size and m > J
    for place in _places(program.forms.rows):
        m -= place >= 0
    return m > max(n // 2, HESSIAN.rows_for_a_matrix * J) and J * n * n <= HESSIAN.max_cached_entries


@helper
def new_point(program: SphereProgram, V: Complex) -> FactorValues:
    P, J = program.functions.table.shape
    amplitudes = np.empty((len(V) - program.slack, len(program.forms.rows)), np.complex128)
    return FactorValues(V, amplitudes, np.empty(J), np.empty(P))


@helper
def fill_amplitudes(forms: Forms, V: Complex, amplitudes: Complex) -> None:
    for c in range(len(amplitudes) if amplitudes.size else 0):
        matvec(forms.rows, V[c], amplitudes[c])


@helper
def function_values(functions: Functions, traces: Real, values: Real) -> Extremes:
    """Fill in the functions' values at those traces. The logarithm of what is not positive is −inf."""
    numerator, denominator, violation = np.inf, -np.inf, 0.0
    for k in range(values.size):
        total = 0.0
        for j in range(traces.size):
            total += functions.table[k, j] * traces[j]
            if functions.logs[k, j] > 0.0:
                total += functions.logs[k, j] * np.log(max(traces[j], 0.0))
        values[k] = total
        if k < functions.groups[DENOMINATORS]:
            numerator = min(numerator, total)
        elif k < functions.groups[CONSTRAINTS]:
            denominator = max(denominator, total)
        else:
            violation = max(violation, -total)
    return Extremes(numerator, denominator, violation)


@helper
def evaluate(program: SphereProgram, point: FactorValues) -> Extremes:
    """Fill in the point from its V."""
    forms, amplitudes = program.forms, point.amplitudes
    fill_amplitudes(forms, point.V, amplitudes)
    for j in range(point.traces.size):
        total = 0.0
        for c in range(len(amplitudes)):
            for i in range(np.uint64(forms.edges[j]), np.uint64(forms.edges[j + 1])):
                total += forms.signs[i] * abs2(amplitudes[c, i])
        point.traces[j] = program.functions.offsets[j] + total
    return function_values(program.functions, point.traces, point.values)


@helper
def ratio(numerator: float, denominator: float) -> float:
    """Past a pole, the ratio has no maximum if the numerator is positive, and else no meaning."""
    return numerator / denominator if denominator > 0.0 else np.inf if numerator > 0.0 else -np.inf


@helper
def penalised_ratio(program: SphereProgram, extremes: Extremes) -> float:
    return ratio(extremes.numerator - program.penalty * extremes.violation, extremes.denominator)


@helper
def allowed_gap(accuracy: Accuracy, level: float) -> float:
    return max(accuracy.relative_gap * abs(level), accuracy.absolute_gap)


@helper
def cost_factors(program: SphereProgram, level: float, factors: Real) -> None:
    """What turns each function into a cost, for lowering level·denominator − numerator below 0."""
    first, last = program.functions.groups[DENOMINATORS], program.functions.groups[CONSTRAINTS]
    if last - first > 1:  # the largest of several is convex only with a positive factor
        level = max(level, 0.0)
    for k in range(factors.size):
        factors[k] = -1.0 if k < first else level if k < last else -program.penalty


@helper
def add_slopes(functions: Functions, k: int, traces: Real, factor: float, omega: Real) -> None:
    """Add to ω that multiple of function k's slope in each trace."""
    for j in range(omega.size):
        omega[j] += factor * functions.table[k, j]
        if functions.logs[k, j] > 0.0:
            omega[j] += factor * functions.logs[k, j] / traces[j]


@helper
def form_weights(functions: Functions, traces: Real, factors: Real, weights: Real, omega: Real) -> None:
    """ω: the slope, in each trace, of the functions' costs summed with those weights."""
    fill(omega, 0.0)
    for k in range(weights.size):
        if weights[k] != 0.0:
            add_slopes(functions, k, traces, weights[k] * factors[k], omega)


@helper
def apply_forms(forms: Forms, amplitudes: Complex, omega: Real, scratch: Complex, G: Complex) -> None:
    """G = Σ ω_j·F_j·V, from V's amplitudes. `scratch` has an entry for each of the forms' rows."""
    for c in range(len(G)):
        image, first = G[c], 0
        for i in range(image.size):
            image[i] = 0j
        for j in range(omega.size if c < len(amplitudes) else 0):
            last = forms.edges[j + 1]
            if omega[j] == 0.0:
                first = last
                continue
            for i in range(np.uint64(forms.edges[j]), np.uint64(last)):
                scratch[i] = times(omega[j] * forms.signs[i], amplitudes[c, i].conjugate())
            # One product serves a run of forms.
            if last > first and (j == omega.size - 1 or omega[j + 1] == 0.0):
                add_vecmat(scratch[first:last], forms.rows[first:last], image)
        for i in range(image.size):
            image[i] = image[i].conjugate()


@helper
def block_multipliers(V: Complex, G: Complex, y: Real) -> None:
    """The y that best satisfies G + y·V = 0."""
    block = V.shape[1] // y.size
    for m in range(y.size):
        total = 0.0
        for i in range(np.uint64(m * block), np.uint64((m + 1) * block)):
            for c in range(len(G)):
                total -= real_inner(V[c, i], G[c, i])
        y[m] = total


@helper
def add_multiplier_terms(V: Complex, y: Real, G: Complex) -> None:
    """G += y·V, with each block's own y. With an empty y, nothing is added."""
    block = V.shape[1] // max(y.size, 1)
    for m in range(y.size):
        for i in range(np.uint64(m * block), np.uint64((m + 1) * block)):
            for c in range(len(G)):
                G[c, i] += times(y[m], V[c, i])


@kernel
def project(program: SphereProgram, V: Complex) -> tuple[Real, Extremes]:
    """Project V onto its spheres, in place. Returns the traces and the extremes there."""
    normalise_blocks(V, program.block)
    point = new_point(program, V)
    return point.traces, evaluate(program, point)


@kernel
def principal_axes(V: Complex, slack: int, negligible: float) -> Complex:
    """A factor of the same X with orthogonal rows, the longest first, and then V's slack if it has one.

    Eigenvalues of X up to `negligible` times the largest are dropped.
    """
    p, n = len(V) - slack, V.shape[1]
    if p == 1:
        return V
    gram = np.empty((p, p), np.complex128)
    for a in range(p):
        for b in range(p):
            gram[a, b] = inner(V[a], V[b])
    values = eigh(gram)
    rank = 1
    while rank < p and values[p - 1 - rank] > negligible * values[p - 1]:
        rank += 1
    axes = np.zeros((rank + slack, n), np.complex128)
    for a in range(rank):
        add_vecmat(gram[p - 1 - a], V[:p], axes[a])
    for i in range(n * slack):
        axes[rank, i] = V[p, i]
    return axes

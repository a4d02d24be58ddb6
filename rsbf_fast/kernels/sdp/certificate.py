"""The dual side of `program`'s SDP: a bound that no solver is trusted for.

Take weights on the simplex for the numerators and for the denominators, any weights ≥ 0 for the
constraints, and for each logarithm a tangent, which lies above it. At a level t they combine the functions'
costs into c + Σ ω_j·tr(F_j·X). Take one y for each block, with Σy = c, and y ≥ 0 where it has a slack. If

    Z = Σ ω_j·F_j + Diag(y) ⪰ 0,

then tr ZX ≥ 0 says that this cost is never negative, so no feasible X has a ratio above t.
"""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Real
from ..linalg import EPS, TINY
from .hessian import DualMatrix, is_positive_definite
from .program import (
    CONSTRAINTS,
    DENOMINATORS,
    Dual,
    Precomputed,
    SphereProgram,
    cost_factors,
    form_weights,
    precompute,
    slacks,
)

_SUM_MARGIN = 4.0 * EPS  # of the moduli that go into a sum: the margin for its error
_GROWTH = 4.0  # between two gaps that are tried


@helper
def proves(program: SphereProgram, known: Precomputed, dual: Dual, tangents: Real, t: float) -> bool:
    """Whether the dual point proves the bound t, once y is shifted to sum to c. Allows for rounding."""
    (offsets, table, logs, groups), n = program.functions, program.forms.rows.shape[1]
    factors, omega, weights = np.empty(len(table)), np.empty(tangents.size), np.empty(len(table))
    for group in range(3):
        total = 0.0
        for k in range(groups[group], groups[group + 1]):
            total += max(dual.weights[k], 0.0)
        for k in range(groups[group], groups[group + 1]):
            weights[k] = max(dual.weights[k], 0.0) / (1.0 if group == CONSTRAINTS else total)
    cost_factors(program, t, factors)
    form_weights(program.functions, tangents, factors, weights, omega)
    c = moduli = 0.0
    for j in range(omega.size):
        c += omega[j] * offsets[j] - abs(omega[j]) * program.forms.errors[j]
        for k in range(weights.size):
            moduli += abs(weights[k] * factors[k] * table[k, j] * offsets[j])
            if logs[k, j] > 0.0:
                term = weights[k] * logs[k, j] * (np.log(tangents[j]) - 1.0)
                c, moduli = c - term, moduli + abs(term) + abs(omega[j] * offsets[j])
    y = np.empty(dual.y.size)
    for m in range(y.size):
        y[m] = max(dual.y[m], 0.0) if m < slacks(program) else dual.y[m]
        c, moduli = c - y[m], moduli + abs(y[m])
    shift = (c - _SUM_MARGIN * moduli) / y.size
    if not np.isfinite(shift) or (program.slack and shift < 0.0) or factors[groups[DENOMINATORS]] != t:
        return False
    for m in range(y.size):
        y[m] += shift
    Z = DualMatrix(omega, y, np.empty((2 * n, 0)), _SUM_MARGIN * np.sqrt(n), 0.0)
    return is_positive_definite(program, known, Z)


@helper
def least_bound(
    program: SphereProgram,
    known: Precomputed,
    dual: Dual,
    tangents: Real,
    value: float,
    gap: float,
    limit: float,
) -> float:
    """The least t = value + gap·4^i ≤ value + limit that the dual point proves; inf if none.

    The largest is tried second, which spares the rest where none will do.
    """
    bound, tried = np.inf, 0
    while gap < bound - value:
        trying = limit if tried == 1 else gap
        if proves(program, known, dual, tangents, value + trying):
            bound = value + trying
        elif tried == 1:
            break
        if tried != 1:
            gap = _GROWTH * gap + TINY if bound > value + gap else np.inf
        tried += 1
    return bound


@kernel
def proven_bound(
    program: SphereProgram, dual: Dual, tangents: Real, value: float, gap: float, limit: float
) -> float:
    """`least_bound`, for Python."""
    return least_bound(program, precompute(program.forms, False), dual, tangents, value, gap, limit)

"""The dual side of `program`'s SDP: a bound that no solver is trusted for.

Take weights on the simplex for the numerators and for the denominators, any weights ≥ 0 for the
constraints, and for each logarithm a tangent, which lies above it. At a level t they combine the pieces'
costs into c + Σ ω_j·tr(F_j·X). Take one y for each block, with Σy = c, and y ≥ 0 if there is a slack. If

    Z = Σ ω_j·F_j + Diag(y) ⪰ 0,

then tr ZX ≥ 0 says that this cost is never negative, so no feasible X has a ratio above t.
"""

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import EPS
from ..woodbury import factorise
from .hessian import restricted
from .program import Program, form_weights, piece_scales


@helper
def whole_space(blocks: int, block: int) -> Complex:
    """A real basis of all vectors, in the shape of a tangent basis."""
    T = np.zeros((blocks, 2 * block, 1, block), np.complex128)
    for m in range(blocks):
        for i in range(block):
            T[m, 2 * i, 0, i], T[m, 2 * i + 1, 0, i] = 1.0, 1.0j
    return T


@helper
def _proves(program: Program, weights: Real, tangents: Real, y: Real, t: float) -> bool:
    """Whether the dual point proves the bound t, once y is shifted to sum to c. Allows for rounding."""
    scales, omega, shares = np.empty(weights.size), np.empty(tangents.size), np.empty(weights.size)
    for group in range(3):
        total = 0.0
        for k in range(program.groups[group], program.groups[group + 1]):
            total += max(weights[k], 0.0)
        for k in range(program.groups[group], program.groups[group + 1]):
            shares[k] = max(weights[k], 0.0) / (total if group < 2 else 1.0)
    piece_scales(program, t, scales)
    form_weights(program, tangents, scales, shares, omega)
    c = doubt = 0.0
    for j in range(omega.size):
        c += omega[j] * program.offsets[j] - abs(omega[j]) * program.errors[j]
        for k in range(shares.size):
            doubt += abs(shares[k] * scales[k] * program.table[k, j] * program.offsets[j])
            if program.logs[k, j] > 0.0:
                term = shares[k] * program.logs[k, j] * (np.log(tangents[j]) - 1.0)
                c, doubt = c - term, doubt + abs(term) + abs(omega[j] * program.offsets[j])
    shifted = np.empty(y.size)
    for m in range(y.size):
        shifted[m] = max(y[m], 0.0) if program.slack else y[m]
        c, doubt = c - shifted[m], doubt + abs(shifted[m])
    shift = (c - 4.0 * EPS * doubt) / y.size
    if not np.isfinite(shift) or (program.slack and shift < 0.0) or scales[program.groups[1]] != t:
        return False
    for m in range(y.size):
        shifted[m] += shift
    T = whole_space(y.size, program.block)
    n = y.size * program.block
    return factorise(
        restricted(program, T, omega, shifted, np.empty((2 * n, 0)), 4.0 * EPS * np.sqrt(n), 0.0), 0.0
    )


@helper
def least_bound(
    program: Program, weights: Real, tangents: Real, y: Real, value: float, slack: float, limit: float
) -> float:
    """The least t = value + slack·4^i ≤ value + limit that the dual point proves; inf if none.

    The largest is tried second, which spares the rest where none will do.
    """
    bound, tried = np.inf, 0
    while slack < bound - value:
        trying = limit if tried == 1 else slack
        if _proves(program, weights, tangents, y, value + trying):
            bound = value + trying
        elif tried == 1:
            break
        if tried != 1:
            slack = 4.0 * slack + 1e-300 if bound > value + slack else np.inf
        tried += 1
    return bound


@kernel
def proven_bound(
    program: Program, weights: Real, tangents: Real, y: Real, value: float, slack: float, limit: float
) -> float:
    return least_bound(program, weights, tangents, y, value, slack, limit)

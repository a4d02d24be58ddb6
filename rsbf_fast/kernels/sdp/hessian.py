"""The matrix Z = Σ ω_j·F_j + Diag(y), restricted to a basis T, in whichever form is cheaper to factor.

On a tangent basis it is Newton's Hessian; on the whole space it is the certificate's matrix. For
phases and forms of low rank it is a diagonal plus a low rank, and no n×n matrix is made.
"""

import numpy as np

from ..jit import Complex, Real, helper
from ..linalg import abs2, add_adjoint_product, add_outers
from ..tangent import restrict
from ..woodbury import System, dense_system, eliminate
from .program import Program

_SMALL = 64  # coordinates: up to here the dense form is quicker, whatever the rank
_SAFE = 1e-3  # of the mean |y|: a smaller diagonal entry would make Woodbury's identity inaccurate


@helper
def _dense(rows: Complex, weights: Real, T: Complex, p: int, d: Real, extra: Real) -> System:
    m, n = rows.shape
    weighted, C = np.empty((m, n), np.complex128), np.zeros((n, n), np.complex128)
    for i in range(m):
        for k in range(n):
            weighted[i, k] = complex(weights[i] * rows[i, k].real, weights[i] * rows[i, k].imag)
    if m:
        add_adjoint_product(weighted, rows, 0.0, C)
    H = np.empty((d.size, d.size))
    restrict(T, C, p, H)
    for i in range(d.size):
        H[i, i] += d[i]
    add_outers(extra, H)
    return dense_system(H)


@helper
def _columns(rows: Complex, weights: Real, T: Complex, p: int, extra: Real, unit: float) -> Real:
    """`woodbury`'s [U, X]: the real and imaginary part of each field's change, the negative rows last."""
    n, per, _, _ = T.shape
    m, more, losses = len(rows), extra.shape[1], 0
    for i in range(m):
        losses += weights[i] > 0.0
    scaled, place = np.empty((n, m), np.complex128), np.array([0, losses])
    for i in range(m):
        gain = int(not weights[i] > 0.0)
        root = np.sqrt(-weights[i] * unit if gain else weights[i])
        for k in range(n):
            scaled[k, place[gain]] = complex(root * rows[i, k].real, root * rows[i, k].imag)
        place[gain] += 1
    border = 2 * p * (m - losses)
    W = np.empty((n * per + border, more + 2 * p * m))
    for k in range(n):
        for a in range(per):
            line = W[k * per + a]
            for j in range(more):
                line[j] = extra[k * per + a, j]
            for first, last in ((0, losses), (losses, m)):
                count, source = last - first, scaled[k, first:last]
                for c in range(p):
                    t, target = T[k, a, c, 0], line[more + 2 * (p * first + c * count) :]
                    for i in range(count):
                        value = t * source[i]
                        target[2 * i], target[2 * i + 1] = value.real, value.imag
    for b in range(border):
        line = W[n * per + b]
        for j in range(line.size):
            line[j] = 0.0
        line[line.size - border + b] = unit
    return W


@helper
def restricted(
    program: Program, T: Complex, omega: Real, y: Real, extra: Real, margin: float, negligible: float
) -> System:
    """Z on T, plus extra·extraᵀ, ready for `factorise`. `margin` allows for rounding, in a certificate.

    Positive rows below the share `negligible` of the mean |y| are left out.
    """
    blocks, per, p, block = T.shape
    p = max(p - program.slack, 1)
    n, m = blocks * block, 0
    typical = 1e-300
    for b in range(blocks):
        typical += abs(y[b]) / blocks
    rows, weights = np.empty(program.rows.shape, np.complex128), np.empty(len(program.rows))
    for j in range(omega.size):
        for i in range(program.edges[j], program.edges[j + 1] if omega[j] != 0.0 else 0):
            weights[m], squares = omega[j] * program.signs[i], 0.0
            for k in range(n):
                rows[m, k] = program.rows[i, k]
                squares += abs2(rows[m, k])
            m += blocks * per <= _SMALL or not 0.0 < weights[m] * squares < negligible * typical

    d = np.empty(blocks * per)
    for b in range(blocks):
        magnitude = abs(y[b])
        for i in range(m if margin else 0):
            for k in range(b * block, (b + 1) * block):
                magnitude += abs(weights[i]) * (rows[i, k].real ** 2 + rows[i, k].imag ** 2)
        for a in range(per):
            d[b * per + a] = y[b] - margin * magnitude
    size, columns, hard = float(d.size), float(2 * p * m + extra.shape[1]), 0.0
    for value in d:
        hard += not value > _SAFE * typical
    low_rank = size * columns * (columns + 30.0) + (columns**3 + hard**3) / 3.0 + hard * hard * columns
    if block > 1 or size <= _SMALL or low_rank > size * size * (size / 3.0 + 20.0 * p) + 8.0 * n * n * m:
        return _dense(rows[:m], weights, T, p, d, extra)
    return eliminate(d, _columns(rows[:m], weights, T, p, extra, typical), _SAFE * typical, margin)

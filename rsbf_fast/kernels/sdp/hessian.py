"""The matrix Z = Σ ω_j·F_j + Diag(y), restricted to a basis T, in whichever form is cheaper to factor.

On a tangent basis it is Newton's Hessian; on the whole space it is the certificate's matrix. For
small spheres and forms of low rank it is a diagonal plus a low rank, and no n×n matrix is made.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper
from ...compiler.views import flat
from ...primitives.arrays import Complex, Real
from ..factorisations import complex_cholesky
from ..linalg import TINY, abs2, add_multiple, assign, times
from ..products import add_adjoint_product, add_complex_multiple, add_outers
from ..tangent import restrict, whole_space
from ..woodbury import System, dense_system, eliminate, factorise
from .program import Forms, Precomputed, SphereProgram
from .settings import HESSIAN


class DualMatrix(NamedTuple):
    """Z, and what is added to it on the basis."""

    omega: Real
    y: Real
    extra: Real  # (coordinates, any): extra·extraᵀ is added
    margin: float = 0.0  # relative: taken off the diagonal for rounding, in a certificate
    weak_row: float = 0.0  # of the mean |y|: positive rows with less curvature may be left out


@helper
def _row_weights(forms: Forms, norms: Real, omega: Real, weakest: float) -> Real:
    """±ω for each row, or 0 for a positive one with less curvature than `weakest`."""
    weights = np.empty(norms.size)
    for j in range(omega.size):
        for i in range(forms.edges[j], forms.edges[j + 1]):
            weight = omega[j] * forms.signs[i]
            weights[i] = 0.0 if 0.0 < weight * norms[i] < weakest else weight
    return weights


@helper
def _sum_of_forms(rows: Complex, weights: Real, matrices: Complex, omega: Real) -> Complex:
    """Σ ω_j·F_j, from the matrices if they are kept."""
    n = rows.shape[1]
    C = np.zeros((n, n), np.complex128)
    for j in range(len(matrices)):
        if omega[j] != 0.0:
            add_multiple(flat(C), omega[j], flat(matrices[j]))
    if not len(matrices):
        pairs, m = np.empty((2, len(rows), n), np.complex128), 0
        for i in range(len(rows)):
            for k in range(n):
                pairs[0, m, k], pairs[1, m, k] = times(weights[i], rows[i, k]), rows[i, k]
            m += weights[i] != 0.0
        if m:
            add_adjoint_product(pairs[0, :m], pairs[1, :m], C)
    return C


@helper
def _columns(rows: Complex, weights: Real, T: Complex, p: int, size: int, extra: Real, unit: float) -> Real:
    """`woodbury`'s [U, X]: the real and imaginary part of each amplitude's change, the negative rows last."""
    per, _, n = T.shape
    more, positive, m = extra.shape[1], 0, 0
    for weight in weights:
        positive, m = positive + (weight > 0.0), m + (weight != 0.0)
    scaled, next_positive, next_negative = np.empty((n, m), np.complex128), 0, positive
    for i in range(len(rows)):
        if weights[i] > 0.0:
            place, root, next_positive = next_positive, np.sqrt(weights[i]), next_positive + 1
        elif weights[i] != 0.0:
            place, root, next_negative = next_negative, np.sqrt(-weights[i] * unit), next_negative + 1
        else:
            continue
        for k in range(n):
            scaled[k, place] = times(root, rows[i, k])
    border = 2 * p * (m - positive)
    blocks, length = size // per, n * per // size
    W = np.zeros((size + border, more + 2 * p * m))
    terms, sums = flat(scaled), flat(W)
    block, next_block = -1, 0
    for k in range(n):
        if k == next_block:
            block, next_block = block + 1, next_block + length
        for first, count in ((0, positive), (positive, m - positive)):
            for a in range(per if count else 0):
                start = (a * blocks + block) * W.shape[1] + more + 2 * p * first
                for c in range(p):
                    add_complex_multiple(
                        sums, start + 2 * c * count, T[a, c, k], terms, 2 * (k * m + first), count
                    )
    for row in range(size if more else 0):
        assign(W[row, :more], 1.0, extra[row])
    for b in range(border):
        line = W[size + b]
        line[line.size - border + b] = unit
    return W


@helper
def _diagonal(rows: Complex, weights: Real, Z: DualMatrix, per: int) -> Real:
    """y for each coordinate, less the margin times the sizes of the terms that are summed there."""
    blocks, n = Z.y.size, rows.shape[1]
    sizes, d = np.zeros(n if Z.margin else 0), np.empty(per * blocks)
    for i in range(len(rows) if Z.margin else 0):
        for k in range(n):
            sizes[k] += abs(weights[i]) * abs2(rows[i, k])
    block = sizes.size // blocks
    for b in range(blocks):
        size = abs(Z.y[b])
        for k in range(b * block, (b + 1) * block):
            size += sizes[k]
        for a in range(per):
            d[a * blocks + b] = Z.y[b] - Z.margin * size
    return d


@helper
def _move_to_diagonal(known: Precomputed, T: Complex, p: int, weights: Real, d: Real) -> float:
    """Add to d the rows with one entry, and give them the weight 0. Returns the mean that they add.

    They are diagonal on T, whose vectors stay orthogonal without their slack.
    """
    (per, _, n), total = T.shape, 0.0
    for i in range(weights.size):
        if known.places[i] >= 0:
            k, curvature = known.places[i], weights[i] * known.squared_norms[i]
            for a in range(per):
                for c in range(p):
                    d[a * n + k] += curvature * abs2(T[a, c, k])
            weights[i], total = 0.0, total + abs(curvature)
    return total / n


@helper
def _low_rank_is_cheaper(d: Real, weights: Real, p: int, n: int, more: int, least_safe: float) -> bool:
    """Compares the two factorisations' operations."""
    size, hard, m = float(d.size), 0.0, 0.0
    for value in d:
        hard += not value > least_safe
    for weight in weights:
        m += weight != 0.0
    columns = 2 * p * m + more
    low_rank = size * columns * (columns + HESSIAN.low_rank_overhead) + hard * hard * columns
    dense = size * size * (size / 3.0 + HESSIAN.dense_overhead * p) + 8.0 * n * n * m
    return low_rank + (columns * columns * columns + hard * hard * hard) / 3.0 <= dense


@helper
def is_positive_definite(program: SphereProgram, known: Precomputed, Z: DualMatrix) -> bool:
    """Whether Z is, on the whole space and once its margin is taken off."""
    rows, n = program.forms.rows, program.forms.rows.shape[1]
    if n > HESSIAN.max_cached_size:
        return factorise(restricted(program, known, Z, whole_space(n, program.block)), 0.0)
    weights = _row_weights(program.forms, known.squared_norms, Z.omega, 0.0)
    C, d = _sum_of_forms(rows, weights, known.matrices, Z.omega), _diagonal(rows, weights, Z, 1)
    for i in range(n):
        C[i, i] += d[i // program.block]
    return complex_cholesky(C, C)


@helper
def restricted(program: SphereProgram, known: Precomputed, Z: DualMatrix, T: Complex) -> System:
    """Z on T, ready for `factorise`."""
    (per, p, n), rows, mean_y = T.shape, program.forms.rows, TINY
    p, large = max(p - program.slack, 1), per * Z.y.size > HESSIAN.always_dense
    for value in Z.y:
        mean_y += abs(value) / Z.y.size
    weights = _row_weights(program.forms, known.squared_norms, Z.omega, Z.weak_row * mean_y * large)
    d = _diagonal(rows, weights, Z, per)
    for i in range(program.equalities if T.shape[1] > 1 else 0):
        d[-1 - i] = mean_y  # a slack of 0 has no gradient, so with any positive curvature it stays 0
    if large and program.block <= Z.y.size:
        whole = d.copy()
        if program.block == 1:
            mean_y += _move_to_diagonal(known, T, p, weights, whole)
        least_safe, d = HESSIAN.safe_diagonal * mean_y, d if len(known.matrices) else whole
        if _low_rank_is_cheaper(whole, weights, p, n, Z.extra.shape[1], least_safe):
            columns = _columns(rows, weights, T, p, d.size, Z.extra, mean_y)
            return eliminate(whole, columns, least_safe, Z.margin)
    H = np.zeros((d.size, d.size))
    restrict(T, _sum_of_forms(rows, weights, known.matrices, Z.omega), p, H)
    for i in range(d.size):
        H[i, i] += d[i]
    add_outers(Z.extra, H)
    return dense_system(H)

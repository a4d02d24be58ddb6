"""Real coordinates on the product of spheres that a factor V (p, n) lives on.

Each `block` of V's columns is a unit vector: each column for phases (block = 1), all of V for a beam
(block = n), or any columns that share a power. A block's tangent space has an orthonormal basis of
2·p·block − 1 vectors. T[a] (p, n) holds vector a of every block, and coordinate a·blocks + m moves block m
along its own. Where V's last row is a real slack, the last vector trades it against the column's length, and
the others leave both alone.

Loops over a block's columns go outside those over the rows: a SIMD loop is slow to set up for one column.
"""

import numpy as np

from ..compiler.jit import helper, vector_helper
from ..compiler.views import flat
from ..primitives.arrays import Complex, Real
from .linalg import abs2, fill, real_inner, times
from .products import conjugate_products


@helper
def normalise_blocks(V: Complex, block: int) -> None:
    """Project V onto the spheres, in place."""
    p, n = V.shape
    for start in range(0, n, block):
        total = 0.0
        for i in range(np.uint64(start), np.uint64(start + block)):
            for c in range(p):
                total += abs2(V[c, i])
        if not total > 0.0:
            V[0, start] = 1.0
            total = 1.0
        scale = 1.0 / np.sqrt(total)
        for i in range(np.uint64(start), np.uint64(start + block)):
            for c in range(p):
                V[c, i] = times(scale, V[c, i])


@helper
def tangent_basis(V: Complex, block: int, T: Complex) -> None:
    """Fill T with all but the first column of the Householder reflection that sends e_0 to each block."""
    per, p, n = T.shape
    for a in range(per):
        row, column = (a + 1) // 2 // block, (a + 1) // 2 % block
        axis = 1.0j if a % 2 == 0 else 1.0 + 0j
        for start in range(0, n, block):
            corner, own = np.uint64(start), np.uint64(start + column)
            first = V[0, corner].real
            share = real_inner(axis, V[row, own]) / (1.0 + abs(first))
            for i in range(corner, np.uint64(start + block)):
                for c in range(p):
                    T[a, c, i] = times(-share, V[c, i])
            T[a, 0, corner] -= share if first >= 0.0 else -share
            T[a, row, own] += axis


@helper
def tangent_basis_with_slack(V: Complex, block: int, T: Complex) -> None:
    """The same for blocks of one column, whose last entry is real."""
    (per, _, n), p = T.shape, len(V) - 1
    directions, turns = V[:p].copy(), np.empty((per - 1, p, n), np.complex128)
    normalise_blocks(directions, block)
    tangent_basis(directions, block, turns)
    for i in range(n):
        for a in range(per):
            T[a, p, i] = 0j
            for c in range(p):
                T[a, c, i] = turns[a, c, i] if a < per - 1 else times(V[p, i].real, directions[c, i])
        for c in range(p):
            T[per - 1, p, i] -= real_inner(directions[c, i], V[c, i])


@helper
def whole_space(n: int, block: int) -> Complex:
    """A real basis of all vectors (n,), in the shape of a tangent basis."""
    T = np.zeros((2 * block, 1, n), np.complex128)
    for i in range(n):
        T[2 * (i % block), 0, i], T[2 * (i % block) + 1, 0, i] = 1.0, 1.0j
    return T


@vector_helper
def to_tangent(T: Complex, G: Complex, out: Real) -> None:
    """The coordinates of G, projected onto the tangent space. Rows that G lacks count as 0."""
    per, _, n = T.shape
    blocks = out.size // per
    block = n // blocks
    fill(out, 0.0)
    for a in range(per):
        own = out[a * blocks :]
        for c in range(len(G)):
            if block > blocks:
                for m in range(blocks):
                    total = 0.0
                    for i in range(np.uint64(m * block), np.uint64((m + 1) * block)):
                        total += real_inner(T[a, c, i], G[c, i])
                    own[m] += total
            else:
                for first in range(block):
                    for m in range(blocks):
                        column = np.uint64(m * block + first)
                        own[m] += real_inner(T[a, c, column], G[c, column])


@vector_helper
def move_along(T: Complex, step: Real, origin: Complex, out: Complex) -> None:
    """out = origin + the tangent vector with coordinates `step`."""
    per, p, n = T.shape
    blocks = step.size // per
    block = n // blocks
    for c in range(p):
        for i in range(n):
            out[c, i] = origin[c, i]
        for a in range(per):
            own = step[a * blocks :]
            if block > 1:
                for m in range(blocks):
                    for i in range(np.uint64(m * block), np.uint64((m + 1) * block)):
                        out[c, i] += times(own[m], T[a, c, i])
            else:
                for i in range(n):
                    out[c, i] += times(own[i], T[a, c, i])


@helper
def restrict(T: Complex, C: Complex, p: int, H: Real) -> None:
    """Add to H's upper triangle the quadratic form Σ vᴴCv over V's first p rows, in the coordinates T."""
    per, _, n = T.shape
    blocks = len(H) // per
    block = n // blocks
    if block > 1 or n == 1:
        image = np.empty((p, n), np.complex128)
        for coordinate in range(len(H)):
            a, m = coordinate // blocks, coordinate % blocks
            for c in range(p):
                fill(flat(image[c]), 0.0)
                for k in range(np.uint64(m * block), np.uint64((m + 1) * block)):
                    for i in range(n):
                        image[c, i] += C[k, i].conjugate() * T[a, c, k]
            to_tangent(T, image, H[coordinate])
        return
    products = np.empty(per * n, np.complex128)  # conj(C[i, k]·T[b, c, k]), for each b and k
    parts = flat(products)
    for i in range(n):
        for c in range(p):
            for b in range(per):
                conjugate_products(1.0, C[i], T[b, c], products[b * n :])
            for a in range(per):
                t, row = T[a, c, i], H[a * n + i]
                for j in range(np.uint64(a * n), np.uint64(per * n)):
                    row[j] += t.real * parts[j + j] - t.imag * parts[j + j + np.uint64(1)]

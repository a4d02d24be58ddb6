"""Real coordinates on the product of spheres that a factor V (p, n) lives on.

Each block of V is a unit vector with 2·p·block real entries. Its tangent space gets an orthonormal
basis of `per` = 2·p·block − 1 vectors, stored as T (blocks, per, p, block). Where V's last row is
a real slack, T leaves out the last vector, which would only turn its phase.
"""

import numpy as np

from .jit import Complex, Real, helper
from .linalg import abs2


@helper
def normalise_blocks(V: Complex, block: int) -> None:
    """Project V onto the spheres, in place."""
    p, n = V.shape
    for start in range(0, n, block):
        total = 0.0
        for c in range(p):
            for i in range(start, start + block):
                total += abs2(V[c, i])
        if not total > 0.0:
            V[0, start] = 1.0
            total = 1.0
        scale = 1.0 / np.sqrt(total)
        for c in range(p):
            for i in range(start, start + block):
                V[c, i] = complex(scale * V[c, i].real, scale * V[c, i].imag)


@helper
def tangent_basis(V: Complex, T: Complex) -> None:
    """Fill T with all but the first column of the Householder reflection that sends e_0 to each block."""
    blocks, per, p, block = T.shape
    for m in range(blocks):
        start = m * block
        first = V[0, start].real
        sign = 1.0 if first >= 0.0 else -1.0
        for a in range(per):
            entry = (a + 1) // 2
            row, column = entry // block, entry % block
            axis = 1.0j if a % 2 == 0 else 1.0 + 0j
            share = (axis.conjugate() * V[row, start + column]).real / (1.0 + abs(first))
            for c in range(p):
                for i in range(block):
                    T[m, a, c, i] = -share * V[c, start + i]
            T[m, a, 0, 0] -= share * sign
            T[m, a, row, column] += axis


@helper
def to_tangent(T: Complex, G: Complex, out: Real) -> None:
    """The coordinates of G (p, n), projected onto the tangent space."""
    blocks, per, p, block = T.shape
    for m in range(blocks):
        for a in range(per):
            total = 0.0
            for c in range(p):
                for i in range(block):
                    t, g = T[m, a, c, i], G[c, m * block + i]
                    total += t.real * g.real + t.imag * g.imag
            out[m * per + a] = total


@helper
def move_along(T: Complex, step: Real, origin: Complex, out: Complex) -> None:
    """out = origin + the tangent vector with coordinates `step`."""
    blocks, per, p, block = T.shape
    for m in range(blocks):
        for c in range(p):
            for i in range(block):
                total = origin[c, m * block + i]
                for a in range(per):
                    total += step[m * per + a] * T[m, a, c, i]
                out[c, m * block + i] = total


@helper
def restrict(T: Complex, C: Complex, p: int, H: Real) -> None:
    """The upper triangle of H, the quadratic form Σ vᴴCv over V's first p rows, in tangent coordinates."""
    blocks, per, _, block = T.shape
    if block == 1:  # phases: H[(m, a), (n, b)] = Re Σ_c conj(T[m, a, c])·C[m, n]·T[n, b, c]
        images = np.empty((p, 2, len(H)))  # real and imaginary parts apart, so that rows vectorise
        for m in range(blocks):
            first = m * per
            for c in range(p):
                for n in range(m, blocks):
                    for b in range(per):
                        value = C[m, n] * T[n, b, c, 0]
                        images[c, 0, n * per + b], images[c, 1, n * per + b] = value.real, value.imag
            for a in range(per):
                row = H[first + a, first:]
                for j in range(row.size):
                    row[j] = 0.0
                for c in range(p):
                    t, re, im = T[m, a, c, 0], images[c, 0, first:], images[c, 1, first:]
                    for j in range(row.size):
                        row[j] += t.real * re[j] + t.imag * im[j]
    else:  # the beam: one block
        image = np.empty((p, block), np.complex128)
        for a in range(per):
            for c in range(p):
                for i in range(block):
                    total = 0j
                    for j in range(block):
                        total += C[i, j] * T[0, a, c, j]
                    image[c, i] = total
            to_tangent(T, image, H[a])

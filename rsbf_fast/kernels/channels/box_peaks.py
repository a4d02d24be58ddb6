"""The local peaks of a pattern in angle boxes, and the steering vectors there. Nothing here is a proof."""

import numpy as np

from ..jit import Complex, Integer, Real, helper, kernel
from ..linalg import abs2, matmul, matvec
from .steering import fill_steering


@helper
def _mirrored(i: int, count: int) -> int:
    """In Chebyshev's angle a pattern is even about each edge, so an edge is a peak like any other."""
    return min(abs(i), abs(2 * (count - 1) - i), count - 1)


@helper
def _summit(near: Real) -> tuple[float, float]:
    """Where the quadratic through a 3×3 stencil peaks, in cells from its centre."""
    gx, gy = 0.5 * (near[2, 1] - near[0, 1]), 0.5 * (near[1, 2] - near[1, 0])
    xx = 2.0 * near[1, 1] - near[2, 1] - near[0, 1] + 1e-9 * near[1, 1] + 1e-300
    yy = 2.0 * near[1, 1] - near[1, 2] - near[1, 0] + 1e-9 * near[1, 1] + 1e-300
    xy = 0.25 * (near[0, 2] + near[2, 0] - near[0, 0] - near[2, 2])
    coupling = (xy / xx) * (xy / yy)
    if not coupling < 0.9:  # a ridge
        return gx / xx, gy / yy
    x, y = (gx - xy / yy * gy) / xx / (1.0 - coupling), (gy - xy / xx * gx) / yy / (1.0 - coupling)
    return min(max(x, -1.0), 1.0), min(max(y, -1.0), 1.0)


@kernel
def grid_peaks(U: Complex, across: Complex, up: Complex, rival: float) -> tuple[Integer, Real]:
    """The box and the place in [0, 1]² of each peak that reaches `rival` times its box's highest.

    The grids are across[box]·U·up[box], on Chebyshev's nodes.
    """
    count, Gx, _ = across.shape
    Gy = up.shape[2]
    most = count * (Gx + 1) * (Gy + 1) // 4
    boxes, places, found = np.empty(most, np.int64), np.empty((most, 2)), 0
    partial, grid = np.empty((Gx, U.shape[1]), np.complex128), np.empty((Gx, Gy), np.complex128)
    power, near = np.empty((Gx, Gy)), np.empty((3, 3))
    for box in range(count):
        matmul(across[box], U, partial)
        matmul(partial, up[box], grid)
        top = 0.0
        for i in range(Gx):
            for j in range(Gy):
                power[i, j] = abs2(grid[i, j])
                top = max(top, power[i, j])
        for i in range(Gx):
            for j in range(Gy):
                peak = power[i, j] >= rival * rival * top
                for k in range(9 if peak else 0):
                    a, b = _mirrored(i + k // 3 - 1, Gx), _mirrored(j + k % 3 - 1, Gy)
                    near[k // 3, k % 3] = power[a, b]
                    earlier = a * Gy + b < i * Gy + j  # the first point of a plateau is its peak
                    tied = earlier and power[a, b] == power[i, j]
                    peak = peak and not (power[a, b] > power[i, j] or tied)
                if peak:
                    x, y = _summit(near)
                    boxes[found] = box
                    places[found, 0] = 0.5 - 0.5 * np.cos(np.pi * (i + x) / max(Gx - 1, 1))
                    places[found, 1] = 0.5 - 0.5 * np.cos(np.pi * (j + y) / max(Gy - 1, 1))
                    found += 1
    return boxes[:found], places[:found]


@kernel
def tabulate(
    boxes: Integer, cosines: Real, xi: Real, pitch: float, left: Complex, right: Complex, pairs: Integer
) -> tuple[Complex, Complex, Complex]:
    """The two factors of xi·a_R at each point, and its products with pairs of rows of left and right."""
    P, rank = boxes.size, pairs.shape[2]
    across, up = np.empty((P, left.shape[2]), np.complex128), np.empty((P, right.shape[2]), np.complex128)
    first, second = np.empty(left.shape[1], np.complex128), np.empty(right.shape[1], np.complex128)
    coordinates = np.empty((P, rank), np.complex128)
    for j in range(P):
        box = boxes[j]
        fill_steering(cosines[j, 0], pitch, across[j])
        fill_steering(cosines[j, 1], pitch, up[j])
        for i in range(up.shape[1]):
            up[j, i] *= xi[box]
        matvec(left[box], across[j], first)
        matvec(right[box], up[j], second)
        for b in range(rank):
            coordinates[j, b] = first[pairs[0, box, b]] * second[pairs[1, box, b]]
    return across, up, coordinates

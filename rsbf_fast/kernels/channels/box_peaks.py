"""The local peaks of a pattern in angle boxes, and the steering vectors there. Nothing here is a proof."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Integer, Real
from ..linalg import TINY, abs2, normalised
from ..products import matmul, matvec
from .steering import fill_steering

_RIDGE = 1e-9  # of the value: gives a flat stencil some curvature
_DEGENERATE = 0.9  # a coupling of the axes past which the peak is a ridge, and each is solved alone


@helper
def _mirrored(i: int, count: int) -> int:
    """In Chebyshev's angle a pattern is even about each edge, so an edge is a peak like any other."""
    return min(abs(i), abs(2 * (count - 1) - i), count - 1)


@helper
def _vertex(near: Real) -> tuple[float, float]:
    """Where the quadratic through a 3×3 stencil peaks, in cells from its centre."""
    gx, gy = 0.5 * (near[2, 1] - near[0, 1]), 0.5 * (near[1, 2] - near[1, 0])
    xx = 2.0 * near[1, 1] - near[2, 1] - near[0, 1] + _RIDGE * near[1, 1] + TINY
    yy = 2.0 * near[1, 1] - near[1, 2] - near[1, 0] + _RIDGE * near[1, 1] + TINY
    xy = 0.25 * (near[0, 2] + near[2, 0] - near[0, 0] - near[2, 2])
    coupling = (xy / xx) * (xy / yy)
    if not coupling < _DEGENERATE:
        return gx / xx, gy / yy
    x, y = (gx - xy / yy * gy) / xx / (1.0 - coupling), (gy - xy / xx * gx) / yy / (1.0 - coupling)
    return min(max(x, -1.0), 1.0), min(max(y, -1.0), 1.0)


@kernel
def grid_peaks(U: Complex, across: Complex, up: Complex, least: float) -> tuple[Integer, Real]:
    """The box and the place in [0, 1]² of each peak that reaches `least` times its box's highest.

    The grids are across[box]·U·up[box], on Chebyshev's nodes.
    """
    count, Gx, _ = across.shape
    Gy, U = up.shape[2], normalised(U)[0]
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
                peak = power[i, j] >= least * least * top
                for k in range(9 if peak else 0):
                    a, b = _mirrored(i + k // 3 - 1, Gx), _mirrored(j + k % 3 - 1, Gy)
                    near[k // 3, k % 3] = power[a, b]
                    earlier = a * Gy + b < i * Gy + j  # the first point of a plateau is its peak
                    tied = earlier and power[a, b] == power[i, j]
                    peak = peak and not (power[a, b] > power[i, j] or tied)
                if peak:
                    x, y = _vertex(near)
                    boxes[found] = box
                    places[found, 0] = 0.5 - 0.5 * np.cos(np.pi * (i + x) / max(Gx - 1, 1))
                    places[found, 1] = 0.5 - 0.5 * np.cos(np.pi * (j + y) / max(Gy - 1, 1))
                    found += 1
    return boxes[:found], places[:found]


@kernel
def tabulate(
    boxes: Integer,
    places: Real,
    ends: Real,
    xi: Real,
    pitch: float,
    left: Complex,
    right: Complex,
    pairs: Integer,
) -> tuple[Complex, Complex, Complex]:
    """The two factors of xi·a_R at each point, and its products with pairs of rows of left and right.

    A point is a place in [0, 1]² in a box, whose cosines have those ends.
    """
    P, rank = boxes.size, pairs.shape[2]
    across, up = np.empty((P, left.shape[2]), np.complex128), np.empty((P, right.shape[2]), np.complex128)
    first, second = np.empty(left.shape[1], np.complex128), np.empty(right.shape[1], np.complex128)
    coordinates = np.empty((P, rank), np.complex128)
    for j in range(P):
        box = boxes[j]
        fill_steering(ends[box, 0] + (ends[box, 1] - ends[box, 0]) * places[j, 0], pitch, across[j])
        fill_steering(ends[box, 2] + (ends[box, 3] - ends[box, 2]) * places[j, 1], pitch, up[j])
        for i in range(up.shape[1]):
            up[j, i] *= xi[box]
        matvec(left[box], across[j], first)
        matvec(right[box], up[j], second)
        for b in range(rank):
            coordinates[j, b] = first[pairs[0, box, b]] * second[pairs[1, box, b]]
    return across, up, coordinates

"""Branch and bound for the largest |f| on a box, f(x, y) = Σ U[i, j]·exp(−j·pitch·(i·x + j·y)).

On a cell, |f| is at most its largest linearised value, which is at a corner, plus the second-order
terms at the centre, plus a bound on the third derivative. The same terms, subtracted, give a value
that the corner surely reaches. Indices are counted from the centroid of |U|, which leaves |f| as
it is and makes the derivatives small.
"""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Real
from ..linalg import EPS, TINY, abs2, normalised, times
from .steering import fill_steering

_DEPTH = 256  # cells waiting; a depth-first search holds one for each halving
_CELLS = 2_000_000  # past this many, cells are bounded whole: the bracket widens but stays true


@helper
def _frequencies(U: Complex, pitch: float) -> tuple[Real, Real, Real]:
    """The centred frequencies (a, b) along both axes, and Σ|U|·(1, |a|³, a²|b|, |a|b², |b|³)."""
    rows, columns = U.shape
    a, b, moments = np.empty(rows), np.empty(columns), np.zeros(5)
    row_mean = column_mean = 0.0
    for i in range(rows):
        for j in range(columns):
            size = np.sqrt(abs2(U[i, j]))
            moments[0] += size
            row_mean += i * size
            column_mean += j * size
    for i in range(rows):
        a[i] = pitch * (i - row_mean / max(moments[0], TINY))
    for j in range(columns):
        b[j] = pitch * (j - column_mean / max(moments[0], TINY))
    for i in range(rows):
        for j in range(columns):
            size, s, t = np.sqrt(abs2(U[i, j])), abs(a[i]), abs(b[j])
            moments[1] += size * s * s * s
            moments[2] += size * s * s * t
            moments[3] += size * s * t * t
            moments[4] += size * t * t * t
    return a, b, moments


@helper
def _sum_rows(U: Complex, b: Real, up: Complex, sums: Complex) -> None:
    """For each row of U: Σ_j U[i, j]·up[j]·(1, b[j], b[j]²)."""
    for i in range(len(U)):
        s0 = s1 = s2 = 0j
        for j in range(up.size):
            term = U[i, j] * up[j]
            s0, s1, s2 = s0 + term, s1 + times(b[j], term), s2 + times(b[j] * b[j], term)
        sums[i, 0], sums[i, 1], sums[i, 2] = s0, s1, s2


@kernel
def box_maxima(U: Complex, pitch: float, boxes: Real, tolerance: float) -> tuple[Real, Real]:
    """For each box (x_min, x_max, y_min, y_max): a bound on |f|, and a point (x, y) that nearly attains it.

    The bound exceeds |f| at the point by at most the relative `tolerance`, plus rounding.
    """
    (rows, columns), (U, size) = U.shape, normalised(U)
    a, b, moments = _frequencies(U, pitch)
    rounding = 4.0 * EPS * (rows + columns) * (1.0 + pitch) * moments[0]
    across, up = np.empty(rows, np.complex128), np.empty(columns, np.complex128)
    bounds, points = np.empty(len(boxes)), np.empty((len(boxes), 2))
    stack, sums = np.empty((_DEPTH, 4)), np.empty((rows, 3), np.complex128)
    last_x = last_y = np.nan  # most cells share one of the two with the cell before
    for box in range(len(boxes)):
        for axis in range(2):
            stack[0, axis] = 0.5 * (boxes[box, 2 * axis] + boxes[box, 2 * axis + 1])
            stack[0, axis + 2] = 0.5 * (boxes[box, 2 * axis + 1] - boxes[box, 2 * axis])
        waiting, visited = 1, 0
        reached, bound = -np.inf, 0.0
        while waiting:
            waiting -= 1
            visited += 1
            x, y, hx, hy = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2], stack[waiting, 3]
            if x != last_x:
                fill_steering(x, pitch, across)
            if y != last_y:
                fill_steering(y, pitch, up)
                _sum_rows(U, b, up, sums)
            last_x, last_y = x, y
            f = fx = fy = fxx = fxy = fyy = 0j  # up to a common phase, and powers of −j
            for i in range(rows):
                s0, s1 = sums[i, 0] * across[i], sums[i, 1] * across[i]
                f, fx, fxx = f + s0, fx + times(a[i], s0), fxx + times(a[i] * a[i], s0)
                fy, fxy, fyy = fy + s1, fxy + times(a[i], s1), fyy + sums[i, 2] * across[i]

            linear, dx, dy = -1.0, 0.0, 0.0
            for corner in range(4):
                cx, cy = (hx if corner & 1 else -hx), (hy if corner & 2 else -hy)
                value = abs2(complex(-f.imag, f.real) + times(cx, fx) + times(cy, fy))
                if value > linear:
                    linear, dx, dy = value, cx, cy
            linear = np.sqrt(linear)
            error_x = hx * hx * (np.sqrt(abs2(fxx)) / 2 + hx * moments[1] / 6 + hy * moments[2] / 2)
            error_y = hy * hy * (np.sqrt(abs2(fyy)) / 2 + hy * moments[4] / 6 + hx * moments[3] / 2)
            error = error_x + error_y + hx * hy * np.sqrt(abs2(fxy))

            if linear - error > reached:
                reached = linear - error
                points[box, 0], points[box, 1] = x + dx, y + dy
            highest = min(linear + error, moments[0])
            if highest <= reached * (1.0 + tolerance) + rounding or visited > _CELLS or waiting > _DEPTH - 2:
                bound = max(bound, highest)
                continue
            # Halve the side that causes more error; the half with the best corner goes on top.
            sx, sy = (0.5, 0.0) if error_x >= error_y else (0.0, 0.5)
            for side in (-1.0, 1.0):
                stack[waiting, 0], stack[waiting, 1] = x + side * sx * dx, y + side * sy * dy
                stack[waiting, 2], stack[waiting, 3] = hx * (1.0 - sx), hy * (1.0 - sy)
                waiting += 1
        bounds[box] = size * (bound + rounding)
    return bounds, points

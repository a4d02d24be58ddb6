"""Real coordinates around an `Iterate`, and Newton's matrix in them.

Each element has `per` coordinates on its sphere: 2p − 1 that turn its column of V, and one more that trades
the column's length for slack. Then come 2·p·r for the beams, scaled so that each matters about as much as a
phase. Their radial direction and the common phase change nothing, and damping keeps them still.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Real
from ..linalg import TINY, abs2
from ..products import matmul
from ..tangent import normalise_blocks, tangent_basis
from .objective import Iterate, Objective
from .settings import NEWTON

_STRIP = 32  # rows at a time, to stay within the cache


class Chart(NamedTuple):
    directions: Complex  # (n, per, p): each coordinate's change of its column
    lengths: Real  # (n,): of the columns, which is also the last coordinate's change of the slack
    scales: Real  # (r,), or empty if the beam is held
    by_phase: Complex  # (per, E): dx for each coordinate of an entry's element
    by_beam: Complex  # (E + 1, p·r): dx/dW


@helper
def new_chart(objective: Objective, at: Iterate, phases: bool, beam: bool) -> Chart:
    (p, r), (E, _), n = at.W.shape, objective.H.shape, at.V.shape[1]
    per = (p + len(at.V) - 1) * phases
    columns, lengths = at.V[:p].copy(), np.empty(n)
    normalise_blocks(columns, 1)
    basis, directions = np.empty((2 * p - 1, p, n), np.complex128), np.empty((n, per, p), np.complex128)
    tangent_basis(columns, 1, basis)
    by_phase, by_beam = np.zeros((per, E), np.complex128), np.empty((E + 1, p * r * beam), np.complex128)
    for m in range(n):
        lengths[m] = 0.0
        for c in range(p):
            lengths[m] += (columns[c, m].conjugate() * at.V[c, m]).real
            for a in range(per):
                directions[m, a, c] = basis[a, c, m] if a < 2 * p - 1 else -at.V[p, m].real * columns[c, m]
            for e in range(objective.starts[m], objective.starts[m + 1]):
                for a in range(per):
                    by_phase[a, e] += directions[m, a, c] * at.incident[c, e]
                for i in range(r * beam):
                    by_beam[e, c * r + i] = at.V[c, m] * objective.H[e, i]
    scales, delivered = np.empty(r * beam), TINY
    for i in range(r * beam):
        for c in range(p):
            delivered += objective.strength[i] * abs2(at.W[c, i])
            image = 0j
            for j in range(r):
                image += at.W[c, j].conjugate() * objective.gram[j, i]
            by_beam[E, c * r + i] = image * (1.0 / at.signal[E].real)
    for i in range(r * beam):
        scales[i] = 1.0 / np.sqrt(n * (objective.strength[i] / delivered + NEWTON.beam_stiffness))
    return Chart(directions, lengths, scales, by_phase, by_beam)


@helper
def _to_beam(chart: Chart, W: Complex, slope: Complex, out: Real) -> None:
    """From a slope in W (p·r,) to one in the beam's coordinates."""
    r, radial = W.shape[1], 0.0
    for c in range(len(W)):
        for i in range(chart.scales.size):
            radial += (slope[c * r + i] * W[c, i]).real
    for c in range(len(W)):
        for i in range(chart.scales.size):
            k = c * r + i
            out[2 * k] = chart.scales[i] * (slope[k].real - radial * W[c, i].real)
            out[2 * k + 1] = -chart.scales[i] * (slope[k].imag + radial * W[c, i].imag)


@helper
def pull_back(objective: Objective, chart: Chart, W: Complex, R: Complex, out: Real) -> None:
    """out[:, j] = row j of R, a slope in x, as one in the chart's coordinates."""
    n, per, _ = chart.directions.shape
    count, width = len(R), chart.by_beam.shape[1]
    for first in range(0, count, _STRIP):
        last = min(first + _STRIP, count)
        for m in range(n):
            for a in range(per):
                line = out[m * per + a]
                for j in range(first, last):
                    line[j] = 0.0
                for e in range(objective.starts[m], objective.starts[m + 1]):
                    change = chart.by_phase[a, e]
                    for j in range(first, last):
                        line[j] += R[j, e].real * change.real - R[j, e].imag * change.imag
    if width:
        slopes, column = np.empty((count, width), np.complex128), np.empty(2 * width)
        matmul(R, chart.by_beam, slopes)
        for j in range(count):
            _to_beam(chart, W, slopes[j], column)
            for b in range(column.size):
                out[n * per + b, j] = column[b]


@helper
def second_order_terms(
    objective: Objective, chart: Chart, at: Iterate, g: Complex, barrier: float, d: Real, out: Real
) -> None:
    """Re(g·d²x) and the barrier's curvature: a diagonal d for the phases, out's last columns for the beam."""
    (n, per, p), r, t = chart.directions.shape, chart.scales.size, 2 * chart.by_beam.shape[1]
    W, first, E = at.W, out.shape[1] - t, len(objective.H)
    row, slope, radial = np.empty(r, np.complex128), np.empty(t // 2, np.complex128), 0.0
    for m in range(n):
        inward = 0.0
        for i in range(r):
            row[i] = 0j
        for e in range(objective.starts[m], objective.starts[m + 1]):
            inward -= (g[e] * at.signal[e]).real
            for i in range(r):
                row[i] += g[e] * objective.H[e, i]
        radial += inward
        for a in range(per):
            d[m * per + a] = inward + barrier
            for c in range(p):
                for i in range(r):
                    slope[c * r + i] = chart.directions[m, a, c] * row[i]
            _to_beam(chart, W, slope, out[m * per + a, first:])
        if per == 2 * p:
            d[m * per + per - 1] += barrier * (chart.lengths[m] / at.V[p, m].real) ** 2

    # The sphere bends every step of the beam inward, and ‖H·W‖ is convex.
    length, length_slope = at.signal[E].real, g[E].real
    radial -= length_slope * length
    step = np.empty(t // 2, np.complex128)
    for b in range(t):
        k, axis = b // 2, 1.0j if b % 2 else 1.0 + 0j
        outward, longer = (axis * W[k // r, k % r].conjugate()).real, 0.0
        for j in range(step.size):
            step[j] = chart.scales[k % r] * ((axis if j == k else 0j) - outward * W[j // r, j % r])
            longer += (chart.by_beam[E, j] * step[j]).real
        for j in range(step.size):
            slope[j] = radial * step[j].conjugate()
            if length_slope:
                image = -longer * chart.by_beam[E, j]
                for i in range(r):
                    image += step[j - j % r + i].conjugate() * objective.gram[i, j % r]
                slope[j] += length_slope / length * image
        _to_beam(chart, W, slope, out[n * per + b, first:])


@helper
def move(chart: Chart, origin: Iterate, step: Real, target: Iterate) -> None:
    """Set the target's V and W."""
    (n, per, p), r, V, W = chart.directions.shape, chart.scales.size, target.V, target.W
    for m in range(n):
        for c in range(len(V)):
            V[c, m] = origin.V[c, m]
            for a in range(per if c < p else 0):
                V[c, m] += step[m * per + a] * chart.directions[m, a, c]
        if per == 2 * p:
            V[p, m] = max(
                V[p, m].real + step[m * per + per - 1] * chart.lengths[m], NEWTON.slack_kept * V[p, m].real
            )
    normalise_blocks(V, 1)
    outward = 0.0
    for c in range(p):
        for i in range(W.shape[1]):
            k = n * per + 2 * (c * r + i)
            W[c, i] = chart.scales[i] * complex(step[k], step[k + 1]) if r else 0j
            outward += (W[c, i] * origin.W[c, i].conjugate()).real
    for c in range(p):
        for i in range(W.shape[1]):
            W[c, i] += (1.0 - outward) * origin.W[c, i]
    normalise_blocks(W, W.shape[1])

"""The one SDP behind every relaxation, and its values at a point.

X ⪰ 0 has its diagonal cut into blocks of `block` entries, each of trace 1: single entries for phases,
all of them for the beam. It is held as a factor V (p, n), with X = Σ v·vᴴ over the rows. With `slack`,
V has one more row, real, that no form sees, so that each trace is at most 1.

Form j has the trace τ_j = offsets[j] + Σ ±‖r·V‖² over its rows r. The pieces are concave in those:
table·τ + logs·ln τ. They come in three groups, and the problem is

    maximise  (the least numerator) / (the largest denominator)   while every constraint is ≥ 0.

Without a ratio there is one denominator, the constant 1. If there are constraints, the first is the
constant 0, and `penalty` times the least of them is added to the numerator.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Integer, Real, helper, kernel
from ..linalg import abs2, add_vecmat, eigh, inner, matvec
from ..tangent import normalise_blocks

NUMERATORS, DENOMINATORS, CONSTRAINTS = range(3)


class Program(NamedTuple):
    rows: Complex  # (m, n)
    signs: Real  # (m,), ±1
    edges: Integer  # (J + 1,): where each form's rows begin
    errors: Real  # (J,): how far a trace from the rows can be from that of the given matrix
    offsets: Real  # (J,)
    table: Real  # (P, J)
    logs: Real  # (P, J), ≥ 0, and only for numerators
    groups: Integer  # (4,): where each group of pieces begins
    block: int
    slack: int  # 0 or 1
    penalty: float


class Aim(NamedTuple):
    """How closely to solve."""

    relative: float  # a certified gap is at most this share of the ratio,
    absolute: float  # or at most this
    precision: float  # Newton's method stops when a step promises less than this share of that gap
    lift: (
        float  # the bound is first tried this share of the gap above the ratio, and y is made for that level
    )


class State(NamedTuple):
    """A factor, and what follows from it."""

    V: Complex
    fields: Complex  # (visible rows of V, m): r·v
    traces: Real  # (J,)
    pieces: Real  # (P,)
    extremes: Real  # (3,): the least numerator, the largest denominator, and the violation, ≥ 0


@helper
def new_state(program: Program, V: Complex) -> State:
    P, J = program.table.shape
    fields = np.empty((len(V) - program.slack, len(program.rows)), np.complex128)
    return State(V, fields, np.empty(J), np.empty(P), np.empty(3))


@helper
def evaluate(program: Program, state: State) -> None:
    """Fill the state from its V. A logarithm of something that is not positive is −inf."""
    V, fields, traces, pieces, extremes = state
    for j in range(traces.size):
        traces[j] = program.offsets[j]
    for c in range(len(fields) if fields.size else 0):
        matvec(program.rows, V[c], fields[c])
        for j in range(traces.size):
            total = 0.0
            for i in range(program.edges[j], program.edges[j + 1]):
                total += program.signs[i] * abs2(fields[c, i])
            traces[j] += total
    for group in range(3):
        sense, least = (-1.0 if group == DENOMINATORS else 1.0), np.inf
        for k in range(program.groups[group], program.groups[group + 1]):
            total = 0.0
            for j in range(traces.size):
                total += program.table[k, j] * traces[j]
                if program.logs[k, j] > 0.0:
                    total += program.logs[k, j] * np.log(max(traces[j], 0.0))
            pieces[k] = total
            least = min(least, sense * total)
        extremes[group] = max(-least, 0.0) if group == CONSTRAINTS else sense * least


@helper
def ratio(numerator: float, denominator: float) -> float:
    """Past a pole, the ratio has no maximum if the numerator is positive, and else no meaning."""
    return numerator / denominator if denominator > 0.0 else np.inf if numerator > 0.0 else -np.inf


@helper
def penalised(program: Program, state: State) -> float:
    return state.extremes[NUMERATORS] - program.penalty * state.extremes[CONSTRAINTS]


@helper
def piece_scales(program: Program, level: float, scales: Real) -> None:
    """What turns each piece into a cost, for lowering level·denominator − numerator below 0."""
    groups = program.groups
    if groups[2] - groups[1] > 1:  # the largest of several is convex only with a positive factor
        level = max(level, 0.0)
    for k in range(scales.size):
        scales[k] = -1.0 if k < groups[1] else level if k < groups[2] else -program.penalty


@helper
def form_weights(program: Program, traces: Real, scales: Real, weights: Real, out: Real) -> None:
    """ω: the slope, in each trace, of the pieces' costs summed with those weights."""
    for j in range(out.size):
        out[j] = 0.0
    for k in range(weights.size):
        if weights[k] != 0.0:
            for j in range(out.size):
                slope = program.table[k, j]
                if program.logs[k, j] > 0.0:
                    slope += program.logs[k, j] / traces[j]
                out[j] += weights[k] * scales[k] * slope


@helper
def pull_back(program: Program, fields: Complex, omega: Real, G: Complex) -> None:
    """G = Σ ω_j·F_j·V, from V's fields."""
    weighted = np.empty(len(program.rows), np.complex128)
    for c in range(len(G)):
        image = G[c]
        for i in range(image.size):
            image[i] = 0j
        for j in range(omega.size if c < len(fields) else 0):
            first, last = program.edges[j], program.edges[j + 1]
            if omega[j] != 0.0 and last > first:
                for i in range(first, last):
                    weight = omega[j] * program.signs[i]
                    weighted[i] = complex(weight * fields[c, i].real, -weight * fields[c, i].imag)
                add_vecmat(weighted[first:last], program.rows[first:last], image)
        for i in range(image.size):
            image[i] = image[i].conjugate()


@kernel
def feasible_state(program: Program, V: Complex) -> State:
    """Project V onto its spheres, in place, and evaluate it."""
    normalise_blocks(V, program.block)
    state = new_state(program, V)
    evaluate(program, state)
    return state


@helper
def orthogonal_rows(V: Complex, slack: int, negligible: float) -> Complex:
    """A factor of the same X with orthogonal rows, the longest first, and then V's slack if it has one.

    Eigenvalues of X up to `negligible` times the largest are dropped.
    """
    p, n = len(V) - slack, V.shape[1]
    if p == 1:
        return V
    gram = np.empty((p, p), np.complex128)
    for a in range(p):
        for b in range(p):
            gram[a, b] = inner(V[a], V[b])
    values = eigh(gram)
    rank = 1
    while rank < p and values[p - 1 - rank] > negligible * values[p - 1]:
        rank += 1
    axes = np.zeros((rank + slack, n), np.complex128)
    for a in range(rank):
        add_vecmat(gram[p - 1 - a], V[:p], axes[a])
    for i in range(n * slack):
        axes[rank, i] = V[p, i]
    return axes


@kernel
def principal_axes(V: Complex, slack: int, negligible: float) -> Complex:
    return orthogonal_rows(V, slack, negligible)


@helper
def allowed_gap(aim: Aim, level: float) -> float:
    return max(aim.relative * abs(level), aim.absolute)

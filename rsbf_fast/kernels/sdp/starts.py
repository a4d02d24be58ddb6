"""Where Newton's method starts: from cold, and at the next rank."""

import numpy as np

from ..jit import Complex, Real, helper
from ..linalg import abs2, dot
from ..tangent import normalise_blocks
from ..woodbury import factorise, solve
from .certificate import whole_space
from .hessian import restricted
from .newton import copy_factor, multipliers, weighted_sizes
from .program import Program, State, evaluate, form_weights, new_state, piece_scales, pull_back

_POWER_STEPS, _POWER_GAIN = 40, 1e-4  # Newton's method takes over once a step gains less
_ROUGH_GAIN = 0.03  # the same, where other pieces will move the optimum anyway
_INVERSE_STEPS = 10
_FIRST_SLACK = 0.3  # a slack of exactly 0 could never grow


@helper
def _scattered(i: int, c: int) -> complex:
    """A fixed phase with no pattern that data are likely to share."""
    angle = 0.7548776662 * (i + 1.0) * (i + 2.0 + 3.0 * c) * (c + 1.0)
    return complex(np.cos(angle), np.sin(angle))


@helper
def cold_start(program: Program, V: Complex, weights: Real, y: Real) -> None:
    """Fill in a factor that is good for the mean numerator alone, the weights, and its y.

    It comes from the power method, shifted by enough to outweigh the negative rows. For a numerator of
    rank one, such as Bob's power, the first step finds the best.
    """
    (P, J), n, groups = program.table.shape, program.rows.shape[1], program.groups
    rank = len(V) - program.slack
    for c in range(len(V)):
        for i in range(n):
            V[c, i] = _scattered(i, c) if c < rank else 0j
    for k in range(P):
        weights[k] = (
            1.0 / groups[1] if k < groups[1] else 1.0 / (groups[2] - groups[1]) if k < groups[2] else 0.0
        )
    if groups[2] < P:
        weights[groups[2]] = 1.0
    state, scales, omega = new_state(program, V), np.zeros(P), np.empty(J)
    G, shifts = np.empty(V.shape, np.complex128), np.zeros(n)
    for k in range(groups[1]):
        scales[k] = -1.0
    before = -np.inf
    for step in range(_POWER_STEPS + 1):
        normalise_blocks(V, program.block)
        evaluate(program, state)
        for j in range(J):
            state.traces[j] = max(abs(state.traces[j]), 1e-100)
        form_weights(program, state.traces, scales, weights, omega)
        multipliers(program, state.fields, omega, V, y)
        total = 0.0
        for value in y:
            total += value
        if step == _POWER_STEPS or not abs(total - before) > (_ROUGH_GAIN if P > 2 else _POWER_GAIN) * abs(
            total
        ):
            break
        before = total
        for j in range(0 if step else J):
            for r in range(program.edges[j], program.edges[j + 1]):
                if omega[j] * program.signs[r] > 0.0:
                    length = 0.0
                    for i in range(n):
                        length += np.sqrt(abs2(program.rows[r, i]))
                    for i in range(n):
                        shifts[i] += abs(omega[j]) * length * np.sqrt(abs2(program.rows[r, i]))
        pull_back(program, state.fields, omega, G)
        for c in range(rank):
            for i in range(n):
                V[c, i] = (shifts[i] + 1e-100) * V[c, i] - G[c, i]
    for i in range(n * program.slack):
        V[rank, i] = _FIRST_SLACK


@helper
def widen(program: Program, state: State, weights: Real, y: Real, level: float) -> Complex:
    """V with one more row, along a direction in which Z is most negative, found by inverse iteration."""
    (p, n), (P, J) = state.V.shape, program.table.shape
    p -= program.slack
    scales, omega = np.empty(P), np.empty(J)
    piece_scales(program, level, scales)
    form_weights(program, state.traces, scales, weights, omega)
    system = restricted(program, whole_space(y.size, program.block), omega, y, np.empty((2 * n, 0)), 0.0, 0.0)
    natural = weighted_sizes(program, state, omega)[0] / y.size + 1e-100
    shift = 1e-7 * natural if factorise(system, 1e-3 * natural) else 4e-3 * natural
    while shift < 1e200 and not factorise(system, shift):
        shift *= 4.0
    x = np.empty(system.order.size)
    for i in range(x.size):
        x[i] = _scattered(i, p).real
    for _ in range(_INVERSE_STEPS):
        for a in range(system.roots.size if len(system.factor) else 0):  # the shift is on the others only
            x[system.order[a]] = 0.0
        solve(system, x)
        length = np.sqrt(dot(x[: 2 * n], x[: 2 * n])) + 1e-300
        for i in range(x.size):
            x[i] /= length

    wider = np.empty((len(state.V) + 1, n), np.complex128)
    copy_factor(state.V[:p], wider)
    for i in range(n):
        entry = 0.5 * complex(x[2 * i], x[2 * i + 1])
        wider[p, i] = entry if abs2(entry) <= 1.0 else 0j
        if program.slack:
            wider[p + 1, i] = max(abs(state.V[p, i].real), _FIRST_SLACK * (y[i] < 0.0))
    return wider

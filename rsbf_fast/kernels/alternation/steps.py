"""The two steps of Algorithm 1's inner loop, at fixed weights μ. Noise and transmit power are 1."""

from typing import Any, NamedTuple

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Real
from ..channels.forms import Channels, beam_rows, phase_rows, received_powers
from ..channels.rates import secrecy_rate, tolerance_scale
from ..linalg import abs2, dot
from ..sdp.factoring import compress
from ..sdp.program import Functions, SphereProgram, principal_axes
from ..sdp.randomization import NEGLIGIBLE_EIGENVALUE, best_candidate
from .beam import generalised_beam
from .solvers import draws, solve

_NO_SECRECY = 1e-6  # bits, scaled like every tolerance: a w step that reaches less has found nothing


class Subproblem(NamedTuple):
    """P1.3 or P2.2, but for μ."""

    channels: Channels
    functions: Functions  # (1 + Bob's power) / (1 + each group of Eves' power); colluding ones are one group
    has_direct_link: bool
    phase_solver: Any
    beam_solver: Any


class AlternationState(NamedTuple):
    """A design with its received powers."""

    w: Complex
    q: Complex
    bob: float
    powers: Real  # (K, D)


@helper
def iterate_at(problem: Subproblem, w: Complex, q: Complex) -> AlternationState:
    bob, powers = received_powers(problem.channels, w, q)
    return AlternationState(w, q, bob, powers)


@helper
def _groups(problem: Subproblem) -> int:
    return problem.functions.offsets.size - 1


@helper
def weighted_rate(problem: Subproblem, at: AlternationState, mu: Real) -> float:
    """The objective in bits, unclipped: a weighted mean over samples, and not a worst case."""
    leak = 0.0
    for k in range(len(mu)):
        own = dot(mu[k], at.powers[k])
        leak = leak + own if _groups(problem) == 1 else max(leak, own)
    return secrecy_rate(at.bob, leak)


@helper
def worst_sample_rate(problem: Subproblem, at: AlternationState) -> float:
    """The optimum of P1.2, which the μ update does not find."""
    leak = 0.0
    for k in range(len(at.powers)):
        own = 0.0
        for power in at.powers[k]:
            own = max(own, power)
        leak = leak + own if _groups(problem) == 1 else max(leak, own)
    return secrecy_rate(at.bob, leak)


@helper
def _relax_and_round(
    problem: Subproblem, solver: Any, rows: Complex, block: int, peak: float, incumbent: Complex
) -> Complex:
    """Semidefinite relaxation, and then randomization. A solution of rank one needs no draws."""
    forms = compress(rows, _groups(problem), incumbent.size // block)
    program = SphereProgram(forms, problem.functions, block, 0, 0.0, 0)
    axes = principal_axes(solve(solver, program, peak), 0, NEGLIGIBLE_EIGENVALUE)
    return best_candidate(program, axes, draws(solver, len(axes) > 1), incumbent, 0.0)[0]


@helper
def phase_step(problem: Subproblem, at: AlternationState, mu: Real) -> AlternationState:
    """P1.7 or P2.6, with q as the incumbent. The lifted vector is q's conjugate, and 1 for a direct link."""
    N, n = at.q.size, at.q.size + problem.has_direct_link
    rows, incumbent, q = phase_rows(problem.channels, mu, at.w, N, n), np.empty(n, np.complex128), at.q.copy()
    amplitude = 0.0
    for i in range(n):
        incumbent[i] = at.q[i].conjugate() if i < N else 1.0 + 0j
        amplitude += np.sqrt(abs2(rows[0, i]))
    x = _relax_and_round(problem, problem.phase_solver, rows, 1, amplitude * amplitude, incumbent)
    for i in range(N):
        q[i] = x[i].conjugate() * x[-1] if problem.has_direct_link else x[i].conjugate()
    return iterate_at(problem, at.w, q)


@helper
def beam_step(problem: Subproblem, at: AlternationState, mu: Real) -> tuple[AlternationState, float, bool]:
    """P1.4, or P2.4 with w as the incumbent. Also returns the objective, and whether there is any secrecy."""
    rows, peak = beam_rows(problem.channels, mu, at.q), 0.0
    for entry in rows[0]:
        peak += abs2(entry)
    if _groups(problem) == 1:  # P2.4 with one Eve is P1.4
        w = generalised_beam(rows)
    else:
        w = _relax_and_round(problem, problem.beam_solver, rows, at.w.size, peak, at.w)
    steered = iterate_at(problem, w, at.q)
    rate = weighted_rate(problem, steered, mu)
    return steered, rate, rate > _NO_SECRECY * tolerance_scale(peak)

"""The dual of any `Program` with phases, for PICOS.

    minimise t   subject to   Σ ω_j·F_j + Diag(y) ⪰ 0,   Σy = c,

where ω and c are linear in the pieces' weights: α on the simplex, ν ≥ 0, and β ≥ 0 with Σβ = t. CVXOPT has
no logarithm beside a matrix inequality, so each is replaced by the least of some tangents, which are
moved closer to the solution in each round.
"""

import numpy as np

from ..kernels.jit import Real
from ..kernels.linalg import TINY
from ..kernels.sdp.program import Dual, project, slacks
from .picos_lmi import FAILURES, minimise_first
from .program import Sdp, Solution, spectral_factor

_TOLERANCES = (1e-10, 1e-8, 1e-6)  # the later ones are for stalls
_LEAST_TRACE = 1e-9  # of the largest: keeps the first tangents finite
_ROUNDS = 7  # with logarithms; the tangents are then close enough for the gap
_FAN = np.linspace(-1, 1, 9)  # where the tangents touch, in units of a spread in ln τ
_FIRST_SPREAD, _NARROWING = 6.0, 4.0  # the first fan covers 52 dB, and each next one the last one's gaps


def _solve_once(sdp: Sdp, touching: Real, tolerance: float) -> Solution:
    """`touching` (J, tangents) holds the points at which each logarithm is linearised."""
    program, pieces, n = sdp.program, sdp.program.pieces, sdp.size
    (P, J), (_, numerators, denominators, _) = pieces.table.shape, pieces.groups
    logged = np.flatnonzero(pieces.logs.any(axis=0))
    free = (P - 2 - (denominators < P)) + len(logged) * (touching.shape[1] - 1) + n - 1
    constant, t, *others = np.eye(free + 2)

    def summing_to(total: Real, count: int) -> Real:
        """That many variables, each a row to be multiplied by (1, x), of which one is eliminated."""
        rest = [others.pop() for _ in range(count - 1)]
        return np.array([total - sum(rest, 0 * total), *rest])

    alpha, beta = summing_to(constant, numerators), summing_to(t, denominators - numerators)
    nu = np.array([0 * t, *(others.pop() for _ in range(P - denominators - 1))])[: P - denominators]
    omega = pieces.table.T @ np.vstack([-alpha, beta, -nu])
    slopes, c, positive = np.zeros((J, len(t))), 0 * t, [alpha, nu[1:], beta[: len(beta) * (len(beta) > 1)]]
    for j in logged:
        shares = summing_to(pieces.logs[:numerators, j] @ alpha, touching.shape[1])
        slopes[j], c = shares.T @ (1 / touching[j]), c - (np.log(touching[j]) - 1) @ shares
        positive.append(shares)
    y = summing_to(c + pieces.offsets @ (omega - slopes), n)
    Z = np.tensordot((omega - slopes).T, sdp.matrices(), 1) + y.T[:, None] * np.eye(n)
    solved, X = minimise_first(Z, np.vstack([*positive, y[: slacks(program)], constant]), tolerance)

    # X's scale is that of the multiplier of Σy = c. It shows in the diagonal, or else in the denominator.
    factor = spectral_factor(X)
    weights = np.vstack([alpha, beta if len(beta) > 1 else constant, nu / program.penalty]) @ solved
    if program.slack:
        traces = np.einsum("jab,ba->j", sdp.matrices(), X).real
        table = pieces.table[numerators:denominators]
        with np.errstate(all="ignore"):
            scales = (1 - table @ traces) / (table @ pieces.offsets)
        scale = max(X.diagonal().real.max(), min(scales[np.isfinite(scales) & (scales > 0)], default=0.0))
        scale = X[-1, -1].real if program.equalities else scale
        spare = np.maximum(scale - X.diagonal().real, 0) * (np.arange(n) < slacks(program))
        factor = np.vstack([factor, np.sqrt(spare)])
    tangents = np.ones(J)
    mass = (weights[:numerators] @ pieces.logs[:numerators])[logged]
    tangents[logged] = np.maximum(mass, TINY) / np.maximum(slopes[logged] @ solved, TINY)
    return sdp.judge(factor, Dual(weights, y @ solved), tangents, solved[1])


def solve(sdp: Sdp) -> Solution:
    program, pieces = sdp.program, sdp.program.pieces
    identity = np.eye(sdp.size + program.slack, sdp.size, dtype=complex)
    attempts = [sdp.judge(identity, Dual(np.ones(len(pieces.table)), np.zeros(sdp.size)))]
    centres, spread = np.abs(project(program, identity)[0]) + _LEAST_TRACE * sdp.size, _FIRST_SPREAD
    for _ in range(_ROUNDS if pieces.logs.any() else 1):
        for tolerance in _TOLERANCES:
            try:
                with np.errstate(all="raise", under="ignore"):
                    attempts.append(_solve_once(sdp, np.outer(centres, np.exp(spread * _FAN)), tolerance))
            except FAILURES:
                continue
            if attempts[-1].certified or pieces.logs.any():
                break
        if (best := sdp.best_of(*attempts)).certified:
            break
        traces = project(program, best.factor)[0]
        centres, spread = np.where(traces > 0, traces, centres), spread / _NARROWING
    return best

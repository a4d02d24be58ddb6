"""The PICOS solver: the dual of `kernels.sdp.certificate`, written by hand and solved by CVXOPT.

This file scales it for the paper's SDPs, whose nulls are deep; `picos_general` takes the others.

    minimise t   subject to   Z = Diag(y) + Σν_k F_k − A ⪰ 0,   Σy = t − 1,   Σν = t,   ν ≥ 0.

Both equalities are eliminated, which leaves N + K − 1 variables where the printed primal has N².
X is the multiplier of the matrix inequality.
"""

import math

import numpy as np

from ..kernels.alternation.solvers import SMALLEST_GAP
from ..kernels.jit import Complex, Real
from ..kernels.sdp.program import Dual
from . import picos_general
from .picos_lmi import FAILURES, minimise_first
from .program import Sdp, Solution, spectral_factor

# The point is only as good as the root of the gap, and Algorithm 1 can amplify its error a hundredfold.
# The first tolerance keeps whole runs within 1e-3 bit of the native solver's; the others are for stalls.
_TOLERANCES = (1e-11, 1e-8, 1e-6, 1e-5)
_SMALL = 40  # rows. Up to here whitening Z saves more iterations than its dense data cost.


def _whitening(B: Complex, noise: float) -> Complex:
    """P with Pᴴ(B + noise·I)P = I."""
    values, axes = np.linalg.eigh(B)
    return axes / np.sqrt(np.maximum(values, 0) + noise)


def _estimate(sdp: Sdp, forms: Complex) -> float:
    """An upper bound on the optimum, for scaling: the optimum for the mean Eve, with only tr X fixed."""
    noise = sdp.block / sdp.size
    P = _whitening(forms[1:].mean(axis=0), noise)
    return np.linalg.eigvalsh(P.conj().T @ (forms[0] + noise * np.eye(sdp.size)) @ P)[-1]


def _solve_scaled(
    sdp: Sdp, forms: Complex, ratio: float, bob: float, tolerance: float
) -> tuple[Complex, Real, Real]:
    """X, λ and y, from variables x that have size 1 for an optimum near `ratio` at a gain near `bob`."""
    A, F, n, blocks = forms[0], forms[1:], sdp.size, sdp.size // sdp.block
    unit = max(bob, abs(1 - ratio)) / blocks  # of y and of Z
    sizes = np.maximum(1.0, np.sqrt(np.trace(F, axis1=1, axis2=2).real * ratio / unit / n))
    quiet = int(sizes.argmin())

    # Each of t, ν and y is a row, or rows, to be multiplied by (1, x).
    constant, step, *others = np.eye(blocks + len(F))
    t = ratio * (constant + min(1.0, unit * blocks) * step)
    y = np.vstack([np.zeros_like(t), *others[: blocks - 1]]) * unit
    y[0] = -y.sum(axis=0)
    y += (t - constant) / blocks
    nu = np.vstack([*others[blocks - 1 :][:quiet], np.zeros_like(t), *others[blocks - 1 :][quiet:]])
    nu_units = ratio * sizes[quiet] / sizes[:, None]
    nu *= nu_units
    nu[quiet] = t - nu.sum(axis=0)

    Z = np.tensordot(nu.T, F, 1) + np.repeat(y.T, sdp.block, axis=1)[:, None] * np.eye(n)
    Z[0] -= A
    P = (
        math.sqrt(10) * _whitening(ratio * F.mean(axis=0), unit)
        if n <= _SMALL
        else np.eye(n) / math.sqrt(unit)
    )
    solved, X = minimise_first(P.conj().T @ Z @ P, nu / nu_units, tolerance)
    weights = np.maximum(nu @ solved, 0)
    return P @ X @ P.conj().T, np.append(1.0, weights / weights.sum()), y @ solved


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve, and again with other tolerances and scales until the answer is certified. Ignores `start`."""
    if not sdp.of_powers:
        return picos_general.solve(sdp)
    forms = sdp.matrices()

    attempts = []
    ratio, bob = _estimate(sdp, forms), max(sdp.ceiling - 1, SMALLEST_GAP)
    for tolerance in _TOLERANCES:
        try:
            with np.errstate(all="raise", under="ignore"):
                X, weights, y = _solve_scaled(sdp, forms, ratio, bob, tolerance)
            attempts.append(sdp.judge(spectral_factor(X), Dual(weights, y)))
        except FAILURES:
            continue
        best = sdp.best_of(*attempts)
        if best.certified:
            return best
        ratio = math.sqrt(best.ratio * best.bound)
    anywhere = sdp.judge(
        np.ones((1, sdp.size), complex), Dual(np.ones(len(forms)), np.zeros(sdp.size // sdp.block))
    )
    return sdp.best_of(*attempts, anywhere)

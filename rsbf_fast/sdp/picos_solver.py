"""The PICOS solver: the dual of `kernels.certificate`, written by hand and solved by CVXOPT.

    minimise Σν   subject to   Diag(y) + Σν_k F_k − A ⪰ 0,   Σy = Σν − 1,   ν ≥ 0.

It has N + K variables where the printed primal has N². X is the multiplier of the matrix inequality.
"""

import math

import numpy as np
import picos

from ..kernels import certificate
from ..kernels.jit import Complex, Real
from .problem import Sdp, Solution, spectral_factor

# The first tolerance pins down the point and not only its value, so that whole runs agree with the
# native solver's. Past _SMALL rows CVXOPT stalls short of it, at twice the cost.
_TOLERANCES, _SMALL = (1e-9, 1e-7, 1e-6, 1e-5), 40
_ITERATIONS = 40


def _estimate(sdp: Sdp) -> float:
    """An upper bound on the optimum, for scaling: the optimum for the mean Eve, with only tr X fixed."""
    noise = sdp.block / sdp.size
    leaks, axes = np.linalg.eigh(sdp.forms[1:].mean(axis=0))
    whitening = axes / np.sqrt(np.maximum(leaks, 0) + noise)
    return np.linalg.eigvalsh(whitening.conj().T @ (sdp.forms[0] + noise * np.eye(sdp.size)) @ whitening)[-1]


def _solve_scaled(sdp: Sdp, ratio: float, bob: float, tolerance: float) -> tuple[Complex, Real, Real]:
    """X, λ and y, solved in units where a ratio of `ratio` at a gain of `bob` has size 1."""
    forms, n, blocks = sdp.forms, sdp.size, sdp.size // sdp.block
    unit = bob / blocks  # of y and of Z
    sizes = np.maximum(1.0, np.sqrt(np.trace(forms[1:], axis1=1, axis2=2).real * ratio / bob / n))
    nu_units = ratio / (sizes / sizes.min())

    y, nu = picos.RealVariable("y", blocks), picos.RealVariable("nu", len(forms) - 1, lower=0)
    Z = (picos.diag(y) if blocks == n else y * picos.I(n)) - picos.Constant("A", forms[0] / unit)
    for k, nu_unit in enumerate(nu_units):
        Z += nu[k] * picos.Constant(f"F{k}", forms[k + 1] * (nu_unit / unit))
    total, mean_y = nu | picos.Constant(nu_units / ratio), picos.sum(y) / blocks

    dual = picos.Problem()
    inequality = dual.add_constraint(Z >> 0)
    scale = max(1.0, bob / ratio)
    dual.add_constraint((total - mean_y * (bob / ratio)) / scale == 1 / (ratio * scale))
    # At low SNR Σν is 1 plus almost nothing, and the same objective is better read from Σy.
    dual.set_objective("min", mean_y if bob < ratio / 2 < 1 else total)
    dual.solve(
        solver="cvxopt",
        cvxopt_kktsolver="chol",
        max_iterations=_ITERATIONS,
        abs_prim_fsb_tol=tolerance,
        rel_prim_fsb_tol=tolerance,
        abs_dual_fsb_tol=tolerance,
        rel_dual_fsb_tol=tolerance,
        abs_ipm_opt_tol=tolerance,
        rel_ipm_opt_tol=tolerance,
        primals=None,
        duals=None,
    )
    X = np.array(inequality.dual, complex).reshape(n, n).conj()  # PICOS returns it conjugated
    weights = np.maximum(np.array(nu.value, float).ravel(), 0) * nu_units
    return X, weights / weights.sum(), np.array(y.value, float).ravel() * unit


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve, and again with other tolerances and scales until the answer is certified. Ignores `start`."""
    forms, block = sdp
    K, gap = len(forms) - 1, sdp.allowed_gap()
    anywhere = np.ones((1, sdp.size), complex)
    best = sdp.best_of(
        Solution(
            anywhere, np.full(K, 1 / K), certificate.feasible_ratio(forms, block, anywhere), math.inf, False
        )
    )
    ratio, bob = _estimate(sdp), max(certificate.peak_gain(forms[0], block), 1e-12)
    for tolerance in _TOLERANCES[sdp.size > _SMALL :]:
        if best.certified:
            break
        try:
            with np.errstate(all="raise", under="ignore"):
                X, weights, y = _solve_scaled(sdp, ratio, bob, tolerance)
            factor = spectral_factor(X)
        except (ArithmeticError, ValueError, TypeError, picos.SolutionFailure):
            continue
        found = certificate.feasible_ratio(forms, block, factor)
        best = sdp.best_of(
            best, Solution(factor, weights, found, sdp.prove(weights, y, found, gap, 1e6), False)
        )
        ratio = math.sqrt(best.ratio * best.bound)
    return best

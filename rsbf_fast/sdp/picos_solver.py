"""The PICOS solver: the dual of `kernels.sdp.certificate`, written by hand and solved by CVXOPT.

    minimise t   subject to   Z = Diag(y) + Σν_k F_k − A ⪰ 0,   Σy = t − 1,   Σν = t,   ν ≥ 0.

Both equalities are eliminated, which leaves N + K − 1 variables where the printed primal has N².
X is the multiplier of the matrix inequality.
"""

import math
import threading

import cvxopt.solvers
import numpy as np
import picos

from ..kernels.jit import Complex, Real
from ..kernels.sdp import certificate
from .program import Sdp, Solution, spectral_factor

# The point is only as good as the root of the gap, and Algorithm 1 can amplify its error a hundredfold.
# The first tolerance keeps whole runs within 1e-3 bit of the native solver's; the others are for stalls.
_TOLERANCES = (1e-11, 1e-8, 1e-6, 1e-5)
_ITERATIONS = 40
_ONE_AT_A_TIME = threading.Lock()
_SMALL = 40  # rows. Up to here whitening Z saves more iterations than its dense data cost.


def solve_with_cvxopt(problem: picos.Problem, tolerance: float) -> None:
    """PICOS replaces CVXOPT's global options, so the caller's are put back."""
    with _ONE_AT_A_TIME:
        callers = dict(cvxopt.solvers.options)
        try:
            problem.solve(
                solver="cvxopt",
                cvxopt_kktsolver="chol",  # else a stall is silently solved again with a dense LDL
                max_iterations=_ITERATIONS,
                primals=None,  # whatever the status: the certificate is the judge
                duals=None,
                verify_prediction=False,
                **{"*_fsb_tol": max(tolerance, 1e-6), "*_ipm_opt_tol": tolerance},
            )
        finally:
            cvxopt.solvers.options.clear()
            cvxopt.solvers.options.update(callers)


def _whitening(B: Complex, noise: float) -> Complex:
    """P with Pᴴ(B + noise·I)P = I."""
    values, axes = np.linalg.eigh(B)
    return axes / np.sqrt(np.maximum(values, 0) + noise)


def _estimate(sdp: Sdp) -> float:
    """An upper bound on the optimum, for scaling: the optimum for the mean Eve, with only tr X fixed."""
    noise = sdp.block / sdp.size
    P = _whitening(sdp.forms[1:].mean(axis=0), noise)
    return np.linalg.eigvalsh(P.conj().T @ (sdp.forms[0] + noise * np.eye(sdp.size)) @ P)[-1]


def _solve_scaled(sdp: Sdp, ratio: float, bob: float, tolerance: float) -> tuple[Complex, Real, Real]:
    """X, λ and y, from variables x that have size 1 for an optimum near `ratio` at a gain near `bob`."""
    A, F, n, blocks = sdp.forms[0], sdp.forms[1:], sdp.size, sdp.size // sdp.block
    unit = max(bob, abs(1 - ratio)) / blocks  # of y and of Z
    loudness = np.maximum(1.0, np.sqrt(np.trace(F, axis1=1, axis2=2).real * ratio / unit / n))
    quiet = int(loudness.argmin())

    # Each of t, ν and y is a row, or rows, to be multiplied by (1, x).
    constant, step, *others = np.eye(blocks + len(F))
    t = ratio * (constant + min(1.0, unit * blocks) * step)
    y = np.vstack([np.zeros_like(t), *others[: blocks - 1]]) * unit
    y[0] = -y.sum(axis=0)
    y += (t - constant) / blocks
    nu = np.vstack([*others[blocks - 1 :][:quiet], np.zeros_like(t), *others[blocks - 1 :][quiet:]])
    nu_units = ratio * loudness[quiet] / loudness[:, None]
    nu *= nu_units
    nu[quiet] = t - nu.sum(axis=0)

    Z = np.tensordot(nu.T, F, 1) + np.repeat(y.T, sdp.block, axis=1)[:, None] * np.eye(n)
    Z[0] -= A
    P = (
        math.sqrt(10) * _whitening(ratio * F.mean(axis=0), unit)
        if n <= _SMALL
        else np.eye(n) / math.sqrt(unit)
    )
    Z = P.conj().T @ Z @ P
    Z = (Z + Z.conj().swapaxes(1, 2)) / 2
    real_Z = np.block([[Z.real, -Z.imag], [Z.imag, Z.real]]).reshape(len(t), -1).T

    x, dual = picos.RealVariable("x", len(t) - 1), picos.Problem()

    def affine(rows: Real) -> picos.expressions.AffineExpression:
        return picos.Constant(rows[:, 1:]) * x + picos.Constant(rows[:, :1])

    inequality = dual.add_constraint(affine(real_Z).reshaped((2 * n, 2 * n)) >> 0)
    dual.add_constraint(affine(nu / nu_units) >= 0)
    dual.set_objective("min", x[0])
    solve_with_cvxopt(dual, tolerance)
    Y, solved = np.array(inequality.dual), np.append(1.0, x.value)
    X = P @ (Y[:n, :n] + Y[n:, n:] + 1j * (Y[n:, :n] - Y[:n, n:])) @ P.conj().T
    weights = np.maximum(nu @ solved, 0)
    return X, weights / weights.sum(), y @ solved


def solve(sdp: Sdp, start: Solution | None = None) -> Solution:
    """Solve, and again with other tolerances and scales until the answer is certified. Ignores `start`."""
    forms, block = sdp
    K, gap = len(forms) - 1, sdp.allowed_gap()

    def judged(factor: Complex, weights: Real, y: Real) -> Solution:
        found = certificate.feasible_ratio(forms, block, factor)
        return Solution(factor, weights, y, found, sdp.prove(weights, y, found, gap, 1e6), certified=False)

    attempts = []
    ratio, bob = _estimate(sdp), max(certificate.peak_gain(forms[0], block), 1e-12)
    for tolerance in _TOLERANCES:
        try:
            with np.errstate(all="raise", under="ignore"):
                X, weights, y = _solve_scaled(sdp, ratio, bob, tolerance)
            attempts.append(judged(spectral_factor(X), weights, y))
        except (ArithmeticError, ValueError, TypeError, picos.SolutionFailure):
            continue
        best = sdp.best_of(*attempts)
        if best.certified:
            return best
        ratio = math.sqrt(best.ratio * best.bound)
    anywhere = judged(np.ones((1, sdp.size), complex), np.full(K, 1 / K), np.zeros(sdp.size // block))
    return sdp.best_of(*attempts, anywhere)

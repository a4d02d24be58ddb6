"""The paper's SDPs by PICOS and CVXOPT, as the dual of `kernels.sdp.certificate`, scaled for deep nulls.

    minimise t   subject to   Z = Diag(y) + Σν_k F_k − A ⪰ 0,   Σy = t − 1,   Σν = t,   ν ≥ 0.

Both equalities are eliminated, which leaves N + K − 1 variables where the printed primal has N².
X is the multiplier of the matrix inequality.
"""

import math
import threading

import cvxopt.solvers
import numpy as np
import picos

from ...kernels.alternation.solvers import SMALLEST_GAP
from ...kernels.sdp.program import Dual
from ...primitives.arrays import Complex, Real
from . import Attempt, StopReason
from .sdp import Sdp, SdpSolution, spectral_factor

# The point is only as good as the root of the gap, and Algorithm 1 can amplify its error a hundredfold.
# The first tolerance keeps whole runs within 1e-3 bit of the native solver's; the others are for stalls.
_TOLERANCES = (1e-11, 1e-8, 1e-6, 1e-5)
_SMALL = 40  # rows. Up to here whitening Z saves more iterations than its dense data cost.
_ITERATIONS = 40
_ONE_AT_A_TIME = threading.Lock()


def _run_cvxopt(problem: picos.Problem, tolerance: float) -> int:
    """Returns its iterations. PICOS replaces CVXOPT's global options, so the caller's are put back."""
    with _ONE_AT_A_TIME:
        callers = dict(cvxopt.solvers.options)
        try:
            solution = problem.solve(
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
    return int((solution.info.get("cvxopt_sol") or {}).get("iterations", 0))


def _minimise_first(Z: Complex, positive: Real, tolerance: float) -> tuple[Real, Complex, int]:
    """Minimise x[0] subject to Z ⪰ 0 and positive ≥ 0, each a stack to be multiplied by (1, x).

    Returns (1, x), the multiplier of the matrix inequality, and the iterations.
    """
    count, n, _ = Z.shape
    Z = (Z + Z.conj().swapaxes(1, 2)) / 2
    real_Z = np.block([[Z.real, -Z.imag], [Z.imag, Z.real]]).reshape(count, -1).T
    x = picos.RealVariable("x", count - 1)

    def affine(rows: Real) -> picos.expressions.AffineExpression:
        return picos.Constant(rows[:, 1:]) * x + picos.Constant(rows[:, :1])

    dual = picos.Problem()
    inequality = dual.add_constraint(affine(real_Z).reshaped((2 * n, 2 * n)) >> 0)
    dual.add_constraint(affine(positive) >= 0)
    dual.set_objective("min", x[0])
    iterations = _run_cvxopt(dual, tolerance)
    if inequality.dual is None or x.value is None:
        raise ArithmeticError("CVXOPT found no point")
    Y = np.array(inequality.dual)
    return np.append(1.0, x.value), Y[:n, :n] + Y[n:, n:] + 1j * (Y[n:, :n] - Y[:n, n:]), iterations


def _whitening(B: Complex, noise: float) -> Complex:
    """P with Pᴴ(B + noise·I)P = I."""
    values, axes = np.linalg.eigh(B)
    return axes / np.sqrt(np.maximum(values, 0) + noise)


def _estimate(sdp: Sdp, forms: Complex) -> float:
    """An upper bound on the optimum, for scaling: the optimum for the mean Eve, with only tr X fixed."""
    noise = sdp.program.block / sdp.size
    P = _whitening(forms[1:].mean(axis=0), noise)
    return np.linalg.eigvalsh(P.conj().T @ (forms[0] + noise * np.eye(sdp.size)) @ P)[-1]


def _solve_scaled(sdp: Sdp, forms: Complex, ratio: float, tolerance: float) -> tuple[SdpSolution, int]:
    """In variables x that have size 1 for an optimum near `ratio`. Returns the iterations too."""
    A, F = forms[0], forms[1:]
    n = sdp.size
    blocks = n // sdp.program.block
    unit = max(sdp.trivial_bound - 1, SMALLEST_GAP, abs(1 - ratio)) / blocks  # of y and of Z
    sizes = np.maximum(1.0, np.sqrt(np.trace(F, axis1=1, axis2=2).real * ratio / unit / n))
    weakest = int(sizes.argmin())

    # Each of t, ν and y is a row, or rows, to be multiplied by (1, x).
    constant, step, *others = np.eye(blocks + len(F))
    t = ratio * (constant + min(1.0, unit * blocks) * step)
    y = np.vstack([np.zeros_like(t), *others[: blocks - 1]]) * unit
    y[0] = -y.sum(axis=0)
    y += (t - constant) / blocks
    nu = np.vstack([*others[blocks - 1 :][:weakest], np.zeros_like(t), *others[blocks - 1 :][weakest:]])
    nu_units = ratio * sizes[weakest] / sizes[:, None]
    nu *= nu_units
    nu[weakest] = t - nu.sum(axis=0)

    Z = np.tensordot(nu.T, F, 1) + np.repeat(y.T, sdp.program.block, axis=1)[:, None] * np.eye(n)
    Z[0] -= A
    P = (
        np.eye(n) / math.sqrt(unit)
        if n > _SMALL
        else math.sqrt(10) * _whitening(ratio * F.mean(axis=0), unit)
    )
    solved, X, iterations = _minimise_first(P.conj().T @ Z @ P, nu / nu_units, tolerance)
    weights = np.maximum(nu @ solved, 0)
    dual = Dual(np.append(1.0, weights / weights.sum()), y @ solved)
    return sdp.solution_at(spectral_factor(P @ X @ P.conj().T), dual), iterations


def solve(sdp: Sdp, start: SdpSolution | None = None) -> SdpSolution:
    """Solve, and again with other tolerances and scales until the answer is certified. Ignores `start`."""
    forms = sdp.matrices()
    ratio = _estimate(sdp, forms)
    found = []
    total = 0
    for tolerance in _TOLERANCES:
        try:
            with np.errstate(all="raise", under="ignore"):
                solution, iterations = _solve_scaled(sdp, forms, ratio, tolerance)
        except (ArithmeticError, ValueError, TypeError, picos.SolutionFailure):
            continue
        found.append(solution)
        total += iterations
        best = sdp.best_of(*found)
        if best.certified:
            return best._replace(attempts=(Attempt("picos", total, StopReason.CONVERGED),))
        ratio = math.sqrt(best.ratio * best.bound)
    dual = Dual(np.ones(len(forms)), np.zeros(sdp.size // sdp.program.block))
    best = sdp.best_of(*found, sdp.solution_at(np.ones((1, sdp.size), complex), dual))
    return best._replace(
        attempts=(Attempt("picos", total, StopReason.STALLED if found else StopReason.FAILED),)
    )

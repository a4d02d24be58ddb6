"""One linear matrix inequality in PICOS and CVXOPT, which is what each dual comes to."""

import threading

import cvxopt.solvers
import numpy as np
import picos

from ..kernels.jit import Complex, Real

FAILURES = (ArithmeticError, ValueError, TypeError, picos.SolutionFailure)
_ITERATIONS = 40
_ONE_AT_A_TIME = threading.Lock()


def _solve(problem: picos.Problem, tolerance: float) -> None:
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


def minimise_first(Z: Complex, positive: Real, tolerance: float) -> tuple[Real, Complex]:
    """Minimise x[0] subject to Z ⪰ 0 and positive ≥ 0, each a stack to be multiplied by (1, x).

    Returns (1, x), and the multiplier of the matrix inequality.
    """
    count, n, _ = Z.shape
    Z = (Z + Z.conj().swapaxes(1, 2)) / 2
    real_Z = np.block([[Z.real, -Z.imag], [Z.imag, Z.real]]).reshape(count, -1).T
    x, dual = picos.RealVariable("x", count - 1), picos.Problem()

    def affine(rows: Real) -> picos.expressions.AffineExpression:
        return picos.Constant(rows[:, 1:]) * x + picos.Constant(rows[:, :1])

    inequality = dual.add_constraint(affine(real_Z).reshaped((2 * n, 2 * n)) >> 0)
    dual.add_constraint(affine(positive) >= 0)
    dual.set_objective("min", x[0])
    _solve(dual, tolerance)
    if inequality.dual is None or x.value is None:
        raise ArithmeticError("CVXOPT found no point")
    Y = np.array(inequality.dual)
    return np.append(1.0, x.value), Y[:n, :n] + Y[n:, n:] + 1j * (Y[n:, :n] - Y[:n, n:])

"""P2.6 in other solvers. Each gets data divided by the noise and returns the ratio of its projected answer.

All but the printed form solve: maximise tr(A S) + v subject to tr(F_k S) + v ≤ 1, diag(S) = v and S ⪰ 0.
"""

import functools
import warnings

import cvxpy
import numpy as np
import picos
import qics
import scipy.sparse

TOLERANCES = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)


def peer(solve):
    """The variants of a solver, from its loosest tolerance to its tightest."""

    def run(tolerance, instance):
        A, F = instance[0] / instance[2], instance[1] / instance[2]
        peak = 1 + np.sqrt(A.diagonal().real).sum() ** 2
        try:
            with warnings.catch_warnings(action="ignore"):
                S = solve(A / peak, 1 / peak, F, tolerance)
        except (ArithmeticError, ValueError, cvxpy.SolverError):
            return np.inf
        values, vectors = np.linalg.eigh(S)
        root = vectors * np.sqrt(np.maximum(values, 0))
        root /= np.linalg.norm(root, axis=1, keepdims=True)
        Q = root @ root.conj().T
        return (1 + np.vdot(A, Q).real) / (1 + max(np.vdot(f, Q).real for f in F))

    return [functools.partial(run, tolerance) for tolerance in TOLERANCES]


@peer
def with_qics(A, noise, F, tolerance):
    """Its native complex cone, in standard form with sparse rows. The variables are v, K slacks and S."""
    K, N = len(F), len(A)
    diagonal = scipy.sparse.csr_array(
        (np.ones(N), (np.arange(N), 2 * (N + 1) * np.arange(N))), (N, 2 * N * N)
    )
    linear = np.block([[-np.ones((N, 1)), np.zeros((N, K))], [np.ones((K, 1)), np.eye(K)]])
    rows = scipy.sparse.hstack([linear, scipy.sparse.vstack([diagonal, F.reshape(K, -1).view(float)])])
    cost = -np.concatenate([[noise], np.zeros(K), A.ravel().view(float)])
    cones = [qics.cones.NonNegOrthant(1 + K), qics.cones.PosSemidefinite(N, iscomplex=True)]
    model = qics.Model(
        cost[:, None], scipy.sparse.csr_matrix(rows), np.r_[np.zeros(N), np.ones(K)][:, None], cones=cones
    )
    x = qics.Solver(model, verbose=0, tol_gap=tolerance, tol_feas=tolerance).solve()["x_opt"]
    return x.ravel()[1 + K :].copy().view(complex).reshape(N, N)


@peer
def with_tuned_primal(A, noise, F, tolerance):
    S, v, primal = picos.HermitianVariable("S", len(A)), picos.RealVariable("v", lower=0), picos.Problem()
    primal.set_objective("max", (S | picos.Constant(A)).real + noise * v)
    primal.add_list_of_constraints([(S | picos.Constant(f)).real + v <= 1 for f in F])
    primal.add_list_of_constraints([picos.maindiag(S).real == v, S >> 0])
    tolerances = {"*_fsb_tol": tolerance, "*_ipm_opt_tol": tolerance}
    primal.solve(solver="cvxopt", cvxopt_kktsolver="chol", max_iterations=60, primals=None, **tolerances)
    return np.array(S.value)


@peer
def _as_printed(A, noise, F, _):
    S, v, r = picos.HermitianVariable("S", len(A)), picos.RealVariable("v", lower=0), picos.RealVariable("r")

    def power(B):
        return picos.trace(picos.Constant(B) * S).real

    primal = picos.Problem()
    primal.set_objective("min", r)
    primal.add_list_of_constraints([power(f) + v <= r for f in F])
    primal.add_list_of_constraints([power(np.diag(e)) == v for e in np.eye(len(A))])
    primal.add_list_of_constraints([power(A / noise) + v >= 1, S >> 0])
    primal.solve(solver="cvxopt", max_iterations=100, primals=None)
    return np.array(S.value)


with_printed_primal = _as_printed[:1]  # P2.6 line by line, divided by the noise, at PICOS's own settings


@peer
def with_clarabel(A, noise, F, tolerance):
    S, v = cvxpy.Variable(A.shape, hermitian=True), cvxpy.Variable(nonneg=True)

    def power(B):
        return cvxpy.real(cvxpy.sum(cvxpy.multiply(B.conj(), S)))

    constraints = [S >> 0, cvxpy.real(cvxpy.diag(S)) == v, *(power(f) + v <= 1 for f in F)]
    cvxpy.Problem(cvxpy.Maximize(power(A) + noise * v), constraints).solve(
        cvxpy.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance, max_threads=1
    )
    return S.value

"""A real, convex problem in a vector by Clarabel, and what its multipliers prove."""

import copy
import functools
import math
from typing import Any

import clarabel
import numpy as np
import scipy.sparse

from ...kernels.jit import Real
from ...kernels.linalg import EPS, TINY_FACTOR
from ..problem import SUM_ERROR, Problem, upper_triangle
from . import Attempt, Candidate, Request, StopReason
from .cone_program import NO_VARIABLE, ConeProgram, Constraint, Kind, cone_program

# Each attempt's tolerance and margin. Those without one are for constraints that leave no interior.
ATTEMPTS = ((1e-8, 1e-8), (1e-9, 1e-8), (1e-9, 0.0), (1e-11, 1e-11), (1e-13, 1e-13), (1e-14, 0.0))
_CERTIFICATE = 1e-12  # Clarabel's tolerance for a ray; each further digit costs half an iteration
_REFINEMENT = 0.01  # of the tolerance: how closely each linear system is solved
_ROUGH = 1e-8  # down to this tolerance, our own scaling is enough and saves iterations
_LOW_RANK = 1 / 4  # of the variables: with more rows, the dense FᵀF is quicker
_NOISE = 100 * EPS  # of a variable's scale: what a projection leaves of a 0
_PROJECTIONS = 12  # each adds the inequalities that the last one broke
_REASONS = {
    "Solved": StopReason.CONVERGED,
    "PrimalInfeasible": StopReason.INFEASIBLE,
    "AlmostPrimalInfeasible": StopReason.INFEASIBLE,
    "DualInfeasible": StopReason.UNBOUNDED,
    "AlmostDualInfeasible": StopReason.UNBOUNDED,
    "MaxIterations": StopReason.ITERATION_CAP,
}


def _cone(constraint: Constraint) -> Any:
    size = len(constraint.rows)
    if constraint.kind is Kind.EXPONENTIAL:
        return clarabel.ExponentialConeT()
    if constraint.kind is Kind.ZERO:
        return clarabel.ZeroConeT(size)
    return clarabel.SecondOrderConeT(size) if size > 1 else clarabel.NonnegativeConeT(1)


_empty = functools.lru_cache(maxsize=16)(scipy.sparse.csc_matrix)


def _sparse(matrix: Real) -> scipy.sparse.csc_matrix:
    """SciPy's own conversion and checks take as long as a small solve. Clarabel reads lists quickest."""
    columns, rows = (matrix.T != 0).nonzero()
    sparse = copy.copy(_empty(matrix.shape))
    sparse.data = matrix[rows, columns].tolist()
    sparse.indices = rows.tolist()
    sparse.indptr = columns.searchsorted(np.arange(matrix.shape[1] + 1)).tolist()
    sparse.has_canonical_format = True
    return sparse


def _solved(program: ConeProgram, G: Real, h: Real, request: Request) -> Any:
    """Clarabel's solution. An F of low rank gets variables of its own, which keeps the system sparse."""
    F = program.F
    q = -program.gain
    cones = [_cone(constraint) for constraint in program.constraints]
    if 0 < (rank := len(F)) <= _LOW_RANK * len(q):
        G = np.block([[G, np.zeros((len(G), rank))], [F, -np.eye(rank)]])
        h = np.append(h, np.zeros(rank))
        F = np.eye(rank, len(q) + rank, len(q))
        q = np.append(q, np.zeros(rank))
        cones.append(clarabel.ZeroConeT(rank))
    tolerance = request.tolerance
    settings = clarabel.DefaultSettings()
    settings.verbose = request.verbose
    settings.max_threads = 1
    settings.presolve_enable = False
    settings.equilibrate_enable = tolerance < _ROUGH
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.iterative_refinement_abstol = settings.iterative_refinement_reltol = _REFINEMENT * tolerance
    settings.tol_infeas_rel = _CERTIFICATE
    P = upper_triangle(2 * F.T @ F)
    return clarabel.DefaultSolver(_sparse(P), q.tolist(), _sparse(G), h.tolist(), cones, settings).solve()


def _is_linear(constraint: Constraint) -> bool:
    return constraint.kind is Kind.ZERO or len(constraint.rows) == 1


def _onto_polyhedron(program: ConeProgram, z: Real) -> Real:
    """z, projected onto the linear equalities and the linear inequalities that it breaks.

    So these need no margin, and may leave no interior. An entry that they force to 0 ends as exactly 0.
    """
    linear = [own for own in program.constraints if own.defines == NO_VARIABLE and _is_linear(own)]
    if not linear:
        return z
    rows = np.vstack([own.rows for own in linear])
    active = np.concatenate([[own.kind is Kind.ZERO] * len(own.rows) for own in linear])
    for _ in range(_PROJECTIONS):
        values = rows @ np.append(z, 1)
        active |= values < 0
        if (np.abs(values) <= SUM_ERROR * np.abs(rows) @ np.append(np.abs(z), 1))[active].all():
            break
        z = z - np.linalg.lstsq(rows[active, :-1], values[active], rcond=_CERTIFICATE)[0]
        z[np.abs(z) <= _NOISE] = 0.0
    return z


def _lagrangian(program: ConeProgram, rows: Real, y: Real, z: Real | None) -> tuple[float, Real]:
    """c and r ≥ 0 for which c + r·|x| is at least gain·z − ‖F·z‖², or without z at least 0, if x is feasible.

    The objective is replaced by its tangent at z. The multipliers y that define each added variable are
    scaled so that its r is 0.
    """
    slope = np.zeros(rows.shape[1])
    if z is not None:
        image = program.F @ z
        slope = np.concatenate([program.gain - 2 * image.dot(program.F), [image.dot(image)]])
    defined = [own.defines for own in program.constraints]
    added = [variable for variable in dict.fromkeys(defined) if variable != NO_VARIABLE]
    for variable in added:
        own = np.repeat(defined, [len(own.rows) for own in program.constraints]) == variable
        shares = y * rows[:, variable]
        y[own] *= max(-(slope[variable] + shares[~own].sum()) / shares[own].sum(), 0.0)
    error = SUM_ERROR * (np.abs(slope) + np.abs(y) @ np.abs(rows))
    slope += y @ rows
    return slope[-1] + error[-1], (np.abs(slope) + error)[: len(program.gain) - len(added)]


def run(problem: Problem, request: Request) -> Candidate:
    """The user's curved constraints are tightened by the margin, so that the point meets them."""
    program = cone_program(problem, request.scale)
    width = len(program.gain)
    rows = np.concatenate([np.empty((0, width + 1)), *(own.rows for own in program.constraints)])
    constants = rows[:, -1].copy()
    first = 0
    for own in program.constraints:
        if request.margin and own.defines == NO_VARIABLE and not _is_linear(own):
            constants[first] -= request.margin + own.error
        first += len(own.rows)
    found = _solved(program, -rows[:, :-1], constants, request)
    attempt = Attempt("clarabel", found.iterations, _REASONS.get(str(found.status), StopReason.STALLED))
    z = np.array(found.x[:width])
    if attempt.stop_reason is StopReason.UNBOUNDED:
        return Candidate(attempt)
    y = np.array(found.z[: len(rows)])
    has_point = attempt.stop_reason is not StopReason.INFEASIBLE and np.abs(z).max() < 1 / TINY_FACTOR
    converged = attempt.stop_reason is StopReason.CONVERGED
    of_constraints = None if converged else _lagrangian(program, rows, y.copy(), None)
    of_objective = _lagrangian(program, rows, y, z) if has_point else None

    def bound_within(radii: Real) -> float:
        def most(constant: float, residual: Real) -> float:
            return float(constant + residual @ np.where(residual > 0, radii / request.scale, 0.0))

        if of_constraints and most(*of_constraints) < 0:
            return -math.inf
        return program.constant + program.unit * most(*of_objective) if of_objective else math.inf

    x = request.scale * _onto_polyhedron(program, z)[None, : problem.n] + 0j if has_point else None
    return Candidate(attempt, x, bound_within)  # type: ignore[arg-type]

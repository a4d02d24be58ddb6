"""A real, convex problem in a vector by Clarabel, and what its multipliers prove."""

import math

import numpy as np

from ...conic import clarabel
from ...conic.program import NONNEGATIVE, ZERO, Cone, Program, Solution
from ...kernels.linalg import EPS, TINY_FACTOR
from ...primitives.arrays import Real
from ..problem import SUM_ERROR, QuadraticProblem, upper_triangle
from . import Attempt, Candidate, Request, StopReason
from .vector_rows import NO_VARIABLE, Constraint, Formulation, formulate

NAME = clarabel.NAME
# Each attempt's tolerance and margin. Those without one are for constraints that leave no interior.
ATTEMPTS = ((1e-8, 1e-8), (1e-9, 1e-8), (1e-9, 0.0), (1e-11, 1e-11), (1e-13, 1e-13), (1e-14, 0.0))
_DEPENDENT = 1e-12  # of the largest singular value of the rows that a point is projected onto
_LOW_RANK = 1 / 4  # of the variables: with more rows, the dense FᵀF is quicker
_NOISE = 100 * EPS  # of a variable's scale: what a projection leaves of a 0
_PROJECTIONS = 12  # each adds the inequalities that the last one broke


def _cone(constraint: Constraint) -> Cone:
    size = len(constraint.rows)
    return Cone(constraint.kind if size > 1 or constraint.kind == ZERO else NONNEGATIVE, size)


def _solved(form: Formulation, G: Real, h: Real, request: Request) -> Solution:
    """Clarabel's solution. An F of low rank gets variables of its own, which keeps the system sparse."""
    F = form.F
    q = -form.gain
    cones = [_cone(constraint) for constraint in form.constraints]
    if 0 < (rank := len(F)) <= _LOW_RANK * len(q):
        G = np.block([[G, np.zeros((len(G), rank))], [F, -np.eye(rank)]])
        h = np.append(h, np.zeros(rank))
        F = np.eye(rank, len(q) + rank, len(q))
        q = np.append(q, np.zeros(rank))
        cones.append(Cone(ZERO, rank))
    show = print if request.verbose else None
    return next(
        clarabel.solutions(Program(q, G, h, cones), request.tolerance, show, upper_triangle(2 * F.T @ F))
    )


def _is_linear(constraint: Constraint) -> bool:
    return constraint.kind == ZERO or len(constraint.rows) == 1


def _onto_polyhedron(form: Formulation, z: Real) -> Real:
    """z, projected onto the linear equalities and the linear inequalities that it breaks.

    So these need no margin, and may leave no interior. An entry that they force to 0 ends as exactly 0.
    """
    linear = [own for own in form.constraints if own.defines == NO_VARIABLE and _is_linear(own)]
    if not linear:
        return z
    rows = np.vstack([own.rows for own in linear])
    active = np.concatenate([[own.kind == ZERO] * len(own.rows) for own in linear])
    for _ in range(_PROJECTIONS):
        values = rows @ np.append(z, 1)
        active |= values < 0
        if (np.abs(values) <= SUM_ERROR * np.abs(rows) @ np.append(np.abs(z), 1))[active].all():
            break
        z = z - np.linalg.lstsq(rows[active, :-1], values[active], rcond=_DEPENDENT)[0]
        z[np.abs(z) <= _NOISE] = 0.0
    return z


def _lagrangian(form: Formulation, rows: Real, y: Real, z: Real | None) -> tuple[float, Real]:
    """c and r ≥ 0 for which c + r·|x| is at least gain·z − ‖F·z‖², or without z at least 0, if x is feasible.

    The objective is replaced by its tangent at z. The multipliers y that define each added variable are
    scaled so that its r is 0.
    """
    slope = np.zeros(rows.shape[1])
    if z is not None:
        image = form.F @ z
        slope = np.concatenate([form.gain - 2 * image.dot(form.F), [image.dot(image)]])
    defined = [own.defines for own in form.constraints]
    added = [variable for variable in dict.fromkeys(defined) if variable != NO_VARIABLE]
    for variable in added:
        own = np.repeat(defined, [len(own.rows) for own in form.constraints]) == variable
        shares = y * rows[:, variable]
        y[own] *= max(-(slope[variable] + shares[~own].sum()) / shares[own].sum(), 0.0)
    error = SUM_ERROR * (np.abs(slope) + np.abs(y) @ np.abs(rows))
    slope += y @ rows
    return slope[-1] + error[-1], (np.abs(slope) + error)[: len(form.gain) - len(added)]


def run(problem: QuadraticProblem, request: Request) -> Candidate:
    """The user's curved constraints are tightened by the margin, so that the point meets them."""
    form = formulate(problem, request.scale)
    width = len(form.gain)
    rows = np.concatenate([np.empty((0, width + 1)), *(own.rows for own in form.constraints)])
    constants = rows[:, -1].copy()
    first = 0
    for own in form.constraints:
        if request.margin and own.defines == NO_VARIABLE and not _is_linear(own):
            constants[first] -= request.margin + own.error
        first += len(own.rows)
    found = _solved(form, -rows[:, :-1], constants, request)
    attempt = Attempt(found.solver, found.iterations, found.stop_reason)
    z = found.x[:width]
    if attempt.stop_reason is StopReason.UNBOUNDED:
        return Candidate(attempt)
    y = found.z[: len(rows)]
    has_point = attempt.stop_reason is not StopReason.INFEASIBLE and np.abs(z).max() < 1 / TINY_FACTOR
    converged = attempt.stop_reason is StopReason.CONVERGED
    of_constraints = None if converged else _lagrangian(form, rows, y.copy(), None)
    of_objective = _lagrangian(form, rows, y, z) if has_point else None

    def bound_within(radii: Real) -> float:
        def most(constant: float, residual: Real) -> float:
            return float(constant + residual @ np.where(residual > 0, radii / request.scale, 0.0))

        if of_constraints and most(*of_constraints) < 0:
            return -math.inf
        return form.constant + form.unit * most(*of_objective) if of_objective else math.inf

    x = request.scale * _onto_polyhedron(form, z)[None, : problem.n] + 0j if has_point else None
    return Candidate(attempt, x, bound_within)  # type: ignore[arg-type]

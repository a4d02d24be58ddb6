"""One run of Clarabel on a cone program, and what its output proves."""

import enum
from typing import Any, NamedTuple

import clarabel
import numpy as np
import scipy.sparse

from ..kernels.jit import Real
from ..kernels.linalg import EPS
from .block import SUM_ERROR
from .cone_program import ConeProgram, Constraint, Kind

_CERTIFICATE = 1e-12  # Clarabel's tolerance for a ray; each further digit costs half an iteration
_REFINEMENT = 0.01  # of the tolerance: how closely each linear system is solved
_ROUGH = 1e-8  # down to this tolerance, our own scaling is enough and saves iterations
_LOW_RANK = 1 / 4  # of the variables: with more rows, the dense FᵀF is quicker
_NOISE = 100 * EPS  # of a variable's scale: what a projection leaves of a 0


class Outcome(enum.Enum):
    POINT = enum.auto()
    DUAL_RAY = enum.auto()  # the constraints seem to conflict
    PRIMAL_RAY = enum.auto()  # the gain seems to have no limit


_RAYS = {"PrimalInfeasible": Outcome.DUAL_RAY, "DualInfeasible": Outcome.PRIMAL_RAY}


class Run(NamedTuple):
    program: ConeProgram
    rows: Real  # those of all constraints
    edges: list[int]  # where each one's begin
    outcome: Outcome
    z: Real
    multipliers: Real

    def point(self) -> Real:
        """z, projected onto the equalities."""
        equalities = [own.rows for own in self.program.constraints if own.kind is Kind.ZERO]
        if not equalities:
            return self.z
        rows = np.vstack(equalities)
        z = self.z - np.linalg.lstsq(rows[:, :-1], rows @ np.append(self.z, 1), rcond=_CERTIFICATE)[0]
        return np.where(np.abs(z) > _NOISE, z, 0.0)

    def lagrangian(self, with_objective: bool = True) -> tuple[float, Real]:
        """c and r ≥ 0 for which c + r·|z| is at least gain·z − ‖F·z‖², or else 0, at each feasible z.

        The multipliers that define each added variable are scaled so that its r is 0.
        """
        *_, gain, F, constraints = self.program
        y, image = self.multipliers.copy(), F @ self.z if with_objective else np.zeros(len(F))
        slope = np.append(with_objective * gain - 2 * image @ F, image @ image)
        owners = np.repeat([own.defines for own in constraints], np.diff(self.edges))
        added = list(dict.fromkeys(own.defines for own in constraints if own.defines >= 0))
        for variable in added:
            own, shares = owners == variable, y * self.rows[:, variable]
            y[own] *= max(-(slope[variable] + shares[~own].sum()) / shares[own].sum(), 0.0)
        error = SUM_ERROR * (np.abs(slope) + np.abs(y) @ np.abs(self.rows))
        slope += y @ self.rows
        return slope[-1] + error[-1], np.delete((np.abs(slope) + error)[:-1], added)


def _cone(constraint: Constraint) -> Any:
    if constraint.kind is Kind.EXPONENTIAL:
        return clarabel.ExponentialConeT()
    if constraint.kind is Kind.ZERO:
        return clarabel.ZeroConeT(len(constraint.rows))
    size = len(constraint.rows)
    return clarabel.SecondOrderConeT(size) if size > 1 else clarabel.NonnegativeConeT(1)


def _sparse(matrix: Real) -> scipy.sparse.csc_matrix:
    """Several times faster than SciPy's own conversion."""
    used = np.ascontiguousarray(matrix.T != 0)
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    return scipy.sparse.csc_matrix((matrix.T[used], used.nonzero()[1], starts), matrix.shape)


def _solved(program: ConeProgram, G: Real, h: Real, tolerance: float) -> Any:
    """Clarabel's solution. An F of low rank gets variables of its own, which keeps the system sparse."""
    F, q, cones = program.F, -program.gain, [_cone(constraint) for constraint in program.constraints]
    if 0 < (rank := len(F)) <= _LOW_RANK * len(q):
        G = np.block([[G, np.zeros((len(G), rank))], [F, -np.eye(rank)]])
        F = np.eye(rank, len(q) + rank, len(q))
        q, h, cones = np.append(q, [0] * rank), np.append(h, [0] * rank), [*cones, clarabel.ZeroConeT(rank)]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.presolve_enable, settings.equilibrate_enable = False, tolerance < _ROUGH
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.iterative_refinement_abstol = settings.iterative_refinement_reltol = _REFINEMENT * tolerance
    settings.tol_infeas_rel = _CERTIFICATE
    return clarabel.DefaultSolver(_sparse(np.triu(2 * F.T @ F)), q, _sparse(G), h, cones, settings).solve()


def run_clarabel(program: ConeProgram, tolerance: float, margin: float) -> Run:
    """The user's inequalities are tightened by the margin, so that the point meets them."""
    constraints, width = program.constraints, len(program.gain)
    rows = np.vstack([np.empty((0, width + 1)), *(own.rows for own in constraints)])
    edges, constants = np.cumsum([0, *(len(own.rows) for own in constraints)]).tolist(), rows[:, -1].copy()
    for first, own in zip(edges, constraints, strict=False):
        if margin and own.kind is Kind.SECOND_ORDER and own.defines < 0:
            constants[first] -= margin + own.rounding
    found = _solved(program, -rows[:, :-1], constants, tolerance)
    outcome = _RAYS.get(str(found.status).removeprefix("Almost"), Outcome.POINT)
    return Run(program, rows, edges, outcome, np.array(found.x[:width]), np.array(found.z[: len(rows)]))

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
_RAY = 1e-8  # of each constraint's own size: the most by which a direction of unbounded gain may leave it
_NOISE = 100 * EPS  # of a variable's scale: what a projection leaves of a 0


class Outcome(enum.Enum):
    POINT = enum.auto()
    DUAL_RAY = enum.auto()  # the constraints seem to conflict
    PRIMAL_RAY = enum.auto()  # the gain seems to have no limit


class Run(NamedTuple):
    program: ConeProgram
    rows: Real  # those of all constraints
    edges: list[int]  # where each one's begin
    outcome: Outcome
    z: Real
    slacks: Real
    multipliers: Real

    def point(self) -> Real:
        """z, projected onto the equalities."""
        z, rows = self.z, [own.rows for own in self.program.constraints if own.kind is Kind.ZERO]
        if rows:
            equalities = np.vstack(rows)
            z = z - np.linalg.lstsq(equalities[:, :-1], equalities @ np.append(z, 1), rcond=_CERTIFICATE)[0]
        return np.where(np.abs(z) > _NOISE * (1 if rows else 0), z, 0.0)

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

    def is_ray(self) -> bool:
        """Whether z is a direction that gains and stays feasible, judged without the constraints' constants."""
        length, F = np.linalg.norm(self.z), self.program.F
        misses = np.split(self.rows[:, :-1] @ self.z - self.slacks, self.edges[1:-1])
        parts = [
            (F @ self.z @ F, F.T @ F),
            *zip(misses, (own.rows[:, :-1] for own in self.program.constraints), strict=False),
        ]
        return all(
            np.linalg.norm(miss) <= _RAY * length * np.linalg.norm(rows) or not rows.any()
            for miss, rows in parts
        )


def _cone(constraint: Constraint) -> Any:
    if constraint.kind is Kind.EXPONENTIAL:
        return clarabel.ExponentialConeT()
    if constraint.kind is Kind.ZERO:
        return clarabel.ZeroConeT(len(constraint.rows))
    return (
        clarabel.SecondOrderConeT(size)
        if (size := len(constraint.rows)) > 1
        else clarabel.NonnegativeConeT(1)
    )


def _sparse(matrix: Real) -> scipy.sparse.csc_matrix:
    """Several times faster than SciPy's own conversion."""
    used = np.ascontiguousarray(matrix.T != 0)
    starts = np.concatenate([[0], used.sum(axis=1).cumsum()])
    return scipy.sparse.csc_matrix((matrix.T[used], used.nonzero()[1], starts), matrix.shape)


def run_clarabel(program: ConeProgram, tolerance: float, margin: float) -> Run:
    """The user's inequalities are tightened by the margin, so that the point meets them."""
    constraints = program.constraints
    rows = np.vstack([np.empty((0, len(program.gain) + 1)), *(own.rows for own in constraints)])
    edges, constants = np.cumsum([0, *(len(own.rows) for own in constraints)]).tolist(), rows[:, -1].copy()
    for first, own in zip(edges, constraints, strict=False):
        constants[first] -= margin * (own.kind is Kind.SECOND_ORDER and own.defines < 0)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.presolve_enable, settings.max_threads = False, False, 1
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.tol_infeas_rel = _CERTIFICATE
    P, G = _sparse(np.triu(2 * program.F.T @ program.F)), _sparse(-rows[:, :-1])
    found = clarabel.DefaultSolver(
        P, -program.gain, G, constants, list(map(_cone, constraints)), settings
    ).solve()
    status = str(found.status)
    outcome = (
        Outcome.DUAL_RAY
        if "PrimalInf" in status
        else Outcome.PRIMAL_RAY
        if "DualInf" in status
        else Outcome.POINT
    )
    return Run(program, rows, edges, outcome, *map(np.array, (found.x, found.s, found.z)))

"""The adapter for Clarabel, which suits large sparse programs, and gives the second opinion."""

import copy
import functools
import signal
import threading
from collections.abc import Iterator
from typing import Any

import clarabel
import numpy as np
import scipy.sparse as sparse

from ..primitives.arrays import Real
from .presolve.real import in_real_numbers
from .program import (
    EXPONENTIAL,
    NONNEGATIVE,
    SECOND_ORDER,
    SEMIDEFINITE,
    ZERO,
    Program,
    Progress,
    Solution,
    StopReason,
)

NAME = "clarabel"
_CERTIFICATE = 1e-12  # its tolerance for a ray; each further digit costs half an iteration
_REFINEMENT = 0.01  # of the tolerance: how closely each linear system is solved
_ROUGH = 1e-8  # down to this tolerance, our own scaling is enough and saves iterations
_BRIEF = 100_000  # entries: with fewer, a whole solve is over before Ctrl-C is missed
_CONES = {
    ZERO: lambda cone: clarabel.ZeroConeT(cone.size),
    NONNEGATIVE: lambda cone: clarabel.NonnegativeConeT(cone.size),
    SECOND_ORDER: lambda cone: clarabel.SecondOrderConeT(cone.size),
    EXPONENTIAL: lambda _: clarabel.ExponentialConeT(),
    SEMIDEFINITE: lambda cone: clarabel.PSDTriangleConeT(cone.order),
}
_REASONS = {
    "Solved": StopReason.CONVERGED,
    "PrimalInfeasible": StopReason.INFEASIBLE,
    "AlmostPrimalInfeasible": StopReason.INFEASIBLE,
    "DualInfeasible": StopReason.UNBOUNDED,
    "AlmostDualInfeasible": StopReason.UNBOUNDED,
    "MaxIterations": StopReason.ITERATION_CAP,
}
_empty = functools.lru_cache(maxsize=16)(sparse.csc_matrix)


def _sparse(matrix: Any) -> Any:
    """Clarabel reads lists quickest. With SciPy's conversion, a small `qcqp` takes 10 to 15% longer."""
    if sparse.issparse(matrix):
        return sparse.csc_matrix(matrix)
    columns, rows = (matrix.T != 0).nonzero()
    listed = copy.copy(_empty(matrix.shape))
    listed.data, listed.indices = matrix[rows, columns].tolist(), rows.tolist()
    listed.indptr = columns.searchsorted(np.arange(matrix.shape[1] + 1)).tolist()
    listed.has_canonical_format = True
    return listed


def _until_interrupted(solver: Any, show: Progress) -> Any:
    """Clarabel would swallow the KeyboardInterrupt that Python raises in its callback."""
    signals: list[Any] = []
    handler: Any = signal.signal(signal.SIGINT, lambda *received: signals.append(received))

    def must_stop(info: Any) -> bool:
        if show:
            show(f"iteration {info.iterations}: μ {info.mu:.1e}")
        return bool(signals)

    try:
        solver.set_termination_callback(must_stop)
        return solver.solve()
    finally:
        signal.signal(signal.SIGINT, handler)
        if signals:
            signal.raise_signal(signal.SIGINT)


def solutions(
    program: Program, tolerance: float, show: Progress = None, P: Real | None = None
) -> Iterator[Solution]:
    """Its one solution. A may be dense, and P's upper triangle adds xᵀ·P·x/2 to the objective."""
    reduced = in_real_numbers(program)
    c, A, b, cones = reduced.program
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.presolve_enable = False
    settings.equilibrate_enable = tolerance < _ROUGH
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
    settings.iterative_refinement_abstol = settings.iterative_refinement_reltol = _REFINEMENT * tolerance
    settings.tol_infeas_rel = _CERTIFICATE
    quadratic = _empty((len(c), len(c))) if P is None else _sparse(P)
    own = [_CONES[cone.kind](cone) for cone in cones]
    solver = clarabel.DefaultSolver(quadratic, c.tolist(), _sparse(A), b.tolist(), own, settings)
    is_long = len(c) * len(b) > _BRIEF and threading.current_thread() is threading.main_thread()
    found = _until_interrupted(solver, show) if is_long else solver.solve()
    reason = _REASONS.get(str(found.status), StopReason.STALLED)
    yield reduced.invert(Solution(NAME, found.iterations, reason, np.array(found.x), b, np.array(found.z)))

"""The adapter for SCS, a first-order method, for what is too large for a Newton system."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sparse
import scs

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

NAME = "scs"
_MOST_STEPS = 10_000  # past these it seldom gains another digit
_INTERRUPTED = -5
_REASONS = {
    1: StopReason.CONVERGED,
    -1: StopReason.UNBOUNDED,
    -6: StopReason.UNBOUNDED,
    -2: StopReason.INFEASIBLE,
    -7: StopReason.INFEASIBLE,
}


def solutions(program: Program, tolerance: float, show: Progress = None) -> Iterator[Solution]:
    """Its one solution. It takes the cones by kind, and the upper triangle of a matrix by rows."""
    reduced = in_real_numbers(program)
    c, A, b, _ = reduced.program
    by_kind: dict[int, list] = {
        kind: [] for kind in (ZERO, NONNEGATIVE, SECOND_ORDER, SEMIDEFINITE, EXPONENTIAL)
    }
    for cone, rows in reduced.program.spans():
        i, j = np.triu_indices(cone.order)
        by_kind[cone.kind].append(
            (cone, rows.start + (j * (j + 1) // 2 + i if cone.order else np.arange(cone.size)))
        )
    order = np.concatenate([rows for spans in by_kind.values() for _, rows in spans])
    cones = {
        "z": sum(cone.size for cone, _ in by_kind[ZERO]),
        "l": sum(cone.size for cone, _ in by_kind[NONNEGATIVE]),
        "q": [cone.size for cone, _ in by_kind[SECOND_ORDER]],
        "s": [cone.order for cone, _ in by_kind[SEMIDEFINITE]],
        "ep": len(by_kind[EXPONENTIAL]),
    }
    data = {"A": sparse.csc_matrix(A[order]), "b": b[order], "c": c}
    found = scs.solve(
        data, cones, verbose=bool(show), max_iters=_MOST_STEPS, eps_abs=tolerance, eps_rel=tolerance
    )
    status, steps = found["info"]["status_val"], found["info"]["iter"]
    if status == _INTERRUPTED:
        raise KeyboardInterrupt
    x, z = np.nan_to_num(found["x"]), np.nan_to_num(found["y"][np.argsort(order)])
    yield reduced.invert(Solution(NAME, steps, _REASONS.get(status, StopReason.ITERATION_CAP), x, b, z))

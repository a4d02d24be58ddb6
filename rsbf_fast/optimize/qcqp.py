"""`qcqp`: a problem of quadratic forms and cones in a vector, in one call."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..primitives.streams import Seed
from ..validation.summaries import summary
from .arguments import read_problem
from .result import Bracket, QcqpStatus
from .solve import SolveOptions, solve


class _NotGiven:
    """Tells a goal that was left out from one that is None."""

    def __repr__(self) -> str:
        return "..."


_NOT_GIVEN: Any = _NotGiven()


@dataclasses.dataclass(frozen=True, eq=False)
class QcqpResult(Bracket):
    """The answer of `qcqp`. Unless a feasible x was found, x is NaN and the value ∓inf, as in CVX."""

    x: NDArray[Any]  # (n,), of floats if all its entries are real
    value: float  # the objective at x
    bound: float  # the optimum lies between value and bound
    status: QcqpStatus
    bound_proven: bool  # else x has no limit nearby, and the bound is Clarabel's dual value

    def __repr__(self) -> str:
        return summary(self, f"n = {len(self.x)}", "value", "bound", "bound_proven", "status", "solver")


def qcqp(
    *,
    maximize: ArrayLike | None = _NOT_GIVEN,
    minimize: ArrayLike | None = _NOT_GIVEN,
    linear: ArrayLike | None = None,
    plus: ArrayLike | None = None,
    over: ArrayLike | None = None,
    over_linear: ArrayLike | None = None,
    over_plus: ArrayLike | None = None,
    logs: ArrayLike | None = None,
    logs_linear: ArrayLike | None = None,
    logs_plus: ArrayLike | None = None,
    log_weights: ArrayLike | None = None,
    subject_to: ArrayLike | None = None,
    subject_to_linear: ArrayLike | None = None,
    at_most: ArrayLike | None = None,
    at_least: ArrayLike | None = None,
    cones: ArrayLike | None = None,
    cones_plus: ArrayLike | None = None,
    cones_linear: ArrayLike | None = None,
    cones_at_most: ArrayLike | None = None,
    modulus: ArrayLike | None = None,
    modulus_at_most: ArrayLike | None = None,
    norm_at_most: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    real: ArrayLike = False,
    solver: str = "native",
    draws: int = 1000,
    seed: Seed = 0,
    refine: bool = True,
    verbose: bool = False,
) -> QcqpResult:
    """Solve a problem in a vector x (n,): `sdr`'s problem, with xᴴ·A·x + Re(bᴴ·x) for each trace.

        maximize   min_k [form_k + c_k + Σ_j w_kj·ln(form_j + l_j)]
        subject to lo_i ≤ form_i ≤ hi_i,   ‖C_i·x + e_i‖ ≤ Re(d_iᴴ·x) + f_i,   and limits on x.

    Matrices are (n, n) or (K, n, n), and vectors (n,) or (K, n). One of either serves for all K forms. A part
    that a form lacks is left out, or given as 0 or None, in a list too. Units do not matter.

    maximize, linear, plus
        A, b and c. With `minimize` in its place, the largest is minimised. For a linear objective, give 0.
    over, over_linear, over_plus
        Forms whose largest divides the objective. x must then be bounded.
    logs, logs_linear, logs_plus, log_weights
        The forms in natural logarithms, l, and w ≥ 0, which is (K, J) or (J,) and 1 by default.
    subject_to, subject_to_linear, at_most, at_least
        The constrained forms, hi and lo. Either side may be left out, or be infinite for some forms.
    cones, cones_plus, cones_linear, cones_at_most
        C (m, n), e (m,), d and f, or lists of them, whose m may differ. e, d and f are 0 by default.
    modulus, modulus_at_most
        Each entry's modulus, or a limit on it, which may be infinite: one number or n.
    norm_at_most, groups
        r in ‖x‖ ≤ r. With n labels in `groups`, the entries that share one are in a ball; r is then one
        number, or one for each label in sorted order.
    real
        True, or n truth values: those entries are real.
    solver, draws, seed, refine, verbose
        As for `sdr`. A problem that is not convex is relaxed and rounded as there, and needs a bounded x.

    The status is "optimal" if x is feasible and its value within 1e-5 of the bound; "feasible" if a gap is
    left; "infeasible" if that is proven; or else "not_found". Feasibility is checked on your own data, to
    1e-7 of each limit. Where x is unbounded, the bound may be Clarabel's dual value; `bound_proven` says so.
    An unbounded objective, and logarithms that cannot be positive, raise an InputError.
    """
    arguments = {
        "maximize": maximize,
        "minimize": minimize,
        "linear": linear,
        "plus": plus,
        "over": over,
        "over_linear": over_linear,
        "over_plus": over_plus,
        "logs": logs,
        "logs_linear": logs_linear,
        "logs_plus": logs_plus,
        "log_weights": log_weights,
        "subject_to": subject_to,
        "subject_to_linear": subject_to_linear,
        "at_most": at_most,
        "at_least": at_least,
        "cones": cones,
        "cones_plus": cones_plus,
        "cones_linear": cones_linear,
        "cones_at_most": cones_at_most,
        "modulus": modulus,
        "modulus_at_most": modulus_at_most,
        "norm_at_most": norm_at_most,
        "groups": groups,
        "real": real,
    }
    given = {name: value for name, value in arguments.items() if value is not _NOT_GIVEN}
    options = SolveOptions.checked(solver, draws, seed, refine, verbose)
    problem = read_problem(given, relaxed=False)
    result = solve(problem, options)[0]
    if result.point.feasible:
        x = result.point.factor[0]
        merit = result.point.merit
        status = QcqpStatus.OPTIMAL if result.is_optimal else QcqpStatus.FEASIBLE
    else:
        x = np.full(problem.n, np.nan, complex)
        merit = -math.inf
        status = QcqpStatus.INFEASIBLE if result.is_infeasible else QcqpStatus.NOT_FOUND
    value, bound = result.in_users_sense(merit)
    x = x.real.copy() if problem.is_real else x
    return QcqpResult(x, value, bound, status, bool(result.bound_is_proven), **result.log.report())

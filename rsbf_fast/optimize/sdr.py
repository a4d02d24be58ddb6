"""`sdr`: any of the usual semidefinite relaxations in one call."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..primitives.arrays import Complex
from ..primitives.lazy import cached_property
from ..primitives.streams import Seed
from ..validation.summaries import summary
from .arguments import read_problem
from .randomization import Randomization, best_vector
from .result import Bracket, Result, SdpStatus
from .solve import SolveOptions, solve
from .verdict import judge


class _Default(str):
    """Tells a word that was left out from the same word given."""


_UNIT_UNLESS_LIMITED = _Default("unit")


@dataclasses.dataclass(frozen=True, eq=False)
class SdrResult(Bracket):
    """The answer of `sdr`. If the status is "infeasible", V and v are NaN and the values ∓inf, as in CVX.

    The vector is sought when v, v_value or v_feasible is first used.
    """

    V: Complex  # (n, n), the relaxed solution
    value: float  # the objective at V
    bound: float  # the SDP's optimum lies between value and bound
    status: SdpStatus
    fallbacks: int  # 1 if the native solver handed over to a library
    _randomize: Callable[[], tuple[Complex, float, bool]] | None = dataclasses.field(repr=False)
    bound_proven: bool = True  # else V has no limit nearby, and the bound is a dual value

    @cached_property
    def _vector(self) -> tuple[Complex, float, bool]:
        return self._randomize() if self._randomize else (self.V[0], self.value, False)

    @property
    def v(self) -> Complex:
        """The best vector (n,) that randomization and the local search found. v[-1] is real and positive."""
        return self._vector[0]

    @property
    def v_value(self) -> float:
        """The objective at v·vᴴ."""
        return self._vector[1]

    @property
    def v_feasible(self) -> bool:
        """Whether v meets the constraints. If none was found that does, v is the nearest random candidate."""
        return self._vector[2]

    def __repr__(self) -> str:
        """Printing must not start the search."""
        found = ("v_value", "v_feasible") if "_vector" in vars(self) else ()
        return summary(self, f"n = {len(self.V)}", "value", "bound", "status", "solver", *found)


def _vector_of(
    result: Result, presolved: Result, randomization: Randomization
) -> tuple[Complex, float, bool]:
    point = best_vector(presolved, randomization)
    if presolved is not result:
        point = judge(result.problem, point.factor)
    v = point.factor[0]
    return v.real.copy() if result.problem.is_real else v, result.problem.sense * point.merit, point.feasible


def sdr(
    *,
    maximize: ArrayLike | None = None,
    minimize: ArrayLike | None = None,
    plus: ArrayLike | None = None,
    over: ArrayLike | None = None,
    over_plus: ArrayLike | None = None,
    logs: ArrayLike | None = None,
    logs_plus: ArrayLike | None = None,
    log_weights: ArrayLike | None = None,
    subject_to: ArrayLike | None = None,
    at_most: ArrayLike | None = None,
    at_least: ArrayLike | None = None,
    diagonal: str | ArrayLike | None = _UNIT_UNLESS_LIMITED,
    diagonal_at_most: ArrayLike | None = None,
    trace: float | None = None,
    real: bool = False,
    solver: str = "native",
    draws: int = 1000,
    seed: Seed = 0,
    refine: bool = True,
    verbose: bool = False,
) -> SdrResult:
    """Solve an SDP for phases or beams with a proven bound, and randomize its solution.

    V ⪰ 0 (n, n) relaxes v·vᴴ for a column v. The problem is

        maximize   min_k [tr(R_k·V) + c_k + Σ_j w_kj·ln(tr(L_j·V) + l_j)]  /  max_k [tr(F_k·V) + f_k]
        subject to lo_i ≤ tr(B_i·V) ≤ hi_i,  and diag V = 1.

    Each matrix argument is one matrix (n, n), perhaps indefinite, or a stack (K, n, n). Of one that is not
    Hermitian, the Hermitian part counts, as in real(trace(R·V)), and you get a note. Each
    constant is one number, or one for each matrix. Units do not matter.

    maximize, plus
        R and c. With `minimize` in its place, the largest of them is minimised.
    over, over_plus
        F and f. Without them there is no ratio.
    logs, logs_plus, log_weights
        L, l and w ≥ 0, which is (K, J) or (J,) and 1 by default. The logarithm is the natural one.
    subject_to, at_most, at_least
        B, hi and lo. Either side may be left out, or be infinite for some matrices.
    diagonal
        d in diag V = d, one number or n; or "unit", or "at_most" for diag V ≤ 1.
    diagonal_at_most, trace
        d in diag V ≤ d, and P in tr V ≤ P. With either, the diagonal is otherwise free unless `diagonal` is
        given too. They may be infinite if the objective or the constraints bound V.
    real
        Whether V and v are real. With a unit diagonal, v is then ±1.
    solver, draws, seed
        "native", or "picos" to leave the native solver out; the number of Gaussian candidates for v, and
        their random numbers.
    refine
        Whether a local search improves v, under the same constraints. Without it, v is the best candidate.
    verbose
        Whether to print each solver's progress.

    The status is "optimal" if value and bound are within 1e-5 of the value, and V misses no
    limit by more than 1e-7 of it; a value or a limit of 0 is judged to 1e-12 of its own matrix's scale. Where
    doubles cannot show that, it is "inaccurate". A problem that is not convex or has no optimum raises an
    InputError.
    """
    arguments = {
        "maximize": maximize,
        "minimize": minimize,
        "plus": plus,
        "over": over,
        "over_plus": over_plus,
        "logs": logs,
        "logs_plus": logs_plus,
        "log_weights": log_weights,
        "subject_to": subject_to,
        "at_most": at_most,
        "at_least": at_least,
        "diagonal": diagonal,
        "diagonal_at_most": diagonal_at_most,
        "trace": trace,
        "real": real,
    }
    given = {
        name: value
        for name, value in arguments.items()
        if value is not None and value is not _UNIT_UNLESS_LIMITED
    }
    options = SolveOptions.checked(solver, draws, seed, refine, verbose)
    result = sdr_result(*solve(read_problem(given, relaxed=True), options), options.randomization)
    if options.randomization.stream is seed:  # the caller's own stream must move on now, and not later
        result.v  # noqa: B018
    return result


def sdr_result(result: Result, presolved: Result, randomization: Randomization) -> SdrResult:
    V = result.point.V
    report: dict[str, Any] = result.log.report() | {"bound_proven": result.bound_is_proven}
    fallbacks = int(result.log.fell_back)
    if result.is_infeasible or V is None:
        status = SdpStatus.INFEASIBLE if result.is_infeasible else SdpStatus.INACCURATE
        unknown = np.full((result.problem.n,) * 2, np.nan, complex)
        return SdrResult(unknown, *result.in_users_sense(-math.inf), status, fallbacks, None, **report)
    return SdrResult(
        V.real.copy() if result.problem.is_real else V,  # type: ignore[arg-type]
        *result.in_users_sense(result.point.merit),
        SdpStatus.OPTIMAL if result.is_optimal else SdpStatus.INACCURATE,
        fallbacks,
        functools.partial(_vector_of, result, presolved, randomization),
        **report,
    )

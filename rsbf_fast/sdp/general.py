"""`sdr`: any of the usual phase relaxations in one call."""

import dataclasses
import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import Complex
from ..kernels.sdp.program import DENOMINATORS, Dual
from ..model.streams import DESIGN, Seed, as_stream
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.summaries import summary
from .posing import pose
from .program import Sdp, SdpStatus, Solution
from .solver import SOLVERS, Solver
from .terms import checked_terms
from .vector import best_vector

_DIAGONALS = ("unit", "at_most")


@dataclasses.dataclass(frozen=True, eq=False)
class SdrResult:
    """The answer of `sdr`. If the status is "infeasible", V and v are NaN and the values ∓inf, as in CVX.

    The vector is sought when v, v_value or v_feasible is first used.
    """

    V: Complex  # (n, n), the relaxed solution
    value: float  # the objective at V
    bound: float  # proven: the SDP's optimum lies between value and bound
    status: SdpStatus
    fallbacks: int  # 1 if the native solver handed over to PICOS
    _randomize: Callable[[], tuple[Complex, float, bool]] | None = dataclasses.field(repr=False)

    @functools.cached_property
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

    @property
    def gap(self) -> float:
        return abs(self.bound - self.value) if self.bound != self.value else 0.0

    def __repr__(self) -> str:
        found = (
            ("v_value", "v_feasible") if "_vector" in vars(self) else ()
        )  # printing must not start the search
        return summary(self, f"n = {len(self.V)}", "value", "bound", "status", *found)


def _inside_domain(sdp: Sdp, solver: Solver) -> Solution:
    """A start where the logarithms' arguments and a denominator are positive, or a refusal by name."""
    pieces = sdp.program.pieces
    used = np.flatnonzero(pieces.logs.any(axis=0))
    arguments = np.eye(len(pieces.offsets))[used] / (sdp.size + abs(pieces.offsets[used, None]))
    found = solver.solve(sdp.least_of(arguments)) if len(used) else None
    if found and not found.ratio > 0 and found.bound > -math.inf:
        raise InputError("the arguments of the logarithms, tr(logs·V) + logs_plus, cannot all be positive")
    for denominator in sdp.pieces(DENOMINATORS):
        found = solver.solve(sdp.least_of(np.vstack([arguments, denominator])))
        if found.ratio > 0 or found.bound == -math.inf:
            weights = np.zeros(len(pieces.table))
            weights[pieces.groups[:3][np.diff(pieces.groups) > 0]] = 1.0
            return found._replace(dual=Dual(weights, 0 * found.dual.y))
    raise InputError("the denominator, tr(over·V) + over_plus, cannot be positive")


def _solve(sdp: Sdp, solver: Solver) -> Solution:
    solution = solver.solve(sdp)
    if solution.ratio == -math.inf < solution.bound:
        start = _inside_domain(sdp, solver)
        solution = start if start.bound == -math.inf else solver.solve(sdp, start)
    if solution.ratio == math.inf:
        _inside_domain(sdp, solver)
        raise InputError(
            "the denominator, tr(over·V) + over_plus, can reach 0, so the ratio has no optimum;"
            " add the noise power in over_plus"
        )
    if len(sdp.pieces(DENOMINATORS)) > 1 and -math.inf < solution.ratio < -sdp.accuracy.absolute_gap:
        raise InputError("a negative numerator over the largest of several denominators is not convex")
    return solution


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
    diagonal: str = "unit",
    solver: str = "native",
    draws: int = 1000,
    seed: Seed = 0,
    refine: bool = True,
) -> SdrResult:
    """Solve a phase SDP with a proven bound, and randomize its solution.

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
        "unit", or "at_most" for diag V ≤ 1.
    solver, draws, seed
        "native" or "picos"; the number of Gaussian candidates for v, and their random numbers.
    refine
        Whether a local search improves v, under the same constraints. Without it, v is the best candidate.

    The status is "optimal" if value and bound are proven to be within 1e-5 of the value, and V misses no
    limit by more than 1e-7 of it; a value or a limit of 0 is judged to 1e-12 of its own matrix's scale. Where
    doubles cannot show that, it is "inaccurate". A problem that is not convex or has no optimum raises an
    InputError.
    """
    terms = {"maximize": maximize, "minimize": minimize, "plus": plus, "over": over, "over_plus": over_plus}
    terms |= {"logs": logs, "logs_plus": logs_plus, "log_weights": log_weights, "subject_to": subject_to}
    given = {
        name: v for name, v in (terms | {"at_most": at_most, "at_least": at_least}).items() if v is not None
    }
    slack = checks.one_of("diagonal", diagonal, _DIAGONALS) == "at_most"
    count, stream = checks.whole_number("draws", draws, 0, limits.DRAWS), as_stream(seed, DESIGN)
    engine, refine = Solver(checks.one_of("solver", solver, SOLVERS)), checks.truth("refine", refine)
    posed = pose(checked_terms(given, engine.name), slack)
    solution, n, unit = _solve(posed.sdp, engine), posed.sdp.size, posed.unit
    fallbacks = int(engine.fallbacks > 0)
    if solution.bound == -math.inf:
        worst = -math.inf * unit
        return SdrResult(
            np.full((n, n), np.nan, complex), worst, worst, SdpStatus.INFEASIBLE, fallbacks, None
        )
    factor = posed.onto_null_space(solution.factor)
    verdict, visible = posed.judge(factor), factor[: len(factor) - slack]
    status = SdpStatus.OPTIMAL if posed.is_optimal(verdict, solution.bound) else SdpStatus.INACCURATE
    vector = functools.partial(best_vector, posed, solution._replace(factor=factor), count, stream, refine)
    bound = max(solution.bound, verdict.value)  # a constraint that is missed by a hair can be worth a hair
    result = SdrResult(
        visible.T @ visible.conj(), unit * verdict.value, unit * bound, status, fallbacks, vector
    )
    if stream is seed:  # the caller's own stream moves on now, and not at some later time
        result.v  # noqa: B018
    return result

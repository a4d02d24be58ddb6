"""`sdr`: any of the usual phase relaxations in one call."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import Complex, Real
from ..kernels.sdp.program import DENOMINATORS, Accuracy, Dual, Pieces, Program
from ..model.streams import DESIGN, Seed, Stream, as_stream
from ..validation import checks, limits
from ..validation.errors import InputError
from .matrices import factored, stack_of
from .program import Sdp, SdpStatus, Solution
from .recovery import FEASIBLE, NO_INCUMBENT, recover
from .solver import SOLVERS, Solver, check_size

_ACCURACY = Accuracy(
    relative_gap=1e-5, absolute_gap=1e-9, precision=1e-3, first_bound=1 / 16
)  # the data have size 1
_FIRST_PENALTY = 4.0  # on data of unit scale, most multipliers are smaller
_DIAGONALS = ("unit", "at_most")


@dataclasses.dataclass(frozen=True, eq=False)
class SdrResult:
    """The answer of `sdr`. If the status is "infeasible", V and v are NaN and the values ∓inf, as in CVX.

    The randomization runs when v, v_value or v_feasible is first used.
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
        """The best vector (n,) that randomization found. v[-1] is real and positive."""
        return self._vector[0]

    @property
    def v_value(self) -> float:
        """The objective at v·vᴴ."""
        return self._vector[1]

    @property
    def v_feasible(self) -> bool:
        """Whether v meets the constraints. If no candidate does, v is the one that comes nearest."""
        return self._vector[2]

    @property
    def gap(self) -> float:
        return abs(self.bound - self.value) if self.bound != self.value else 0.0


class _Posed(NamedTuple):
    """The user's objective is unit·(the SDP's ratio)."""

    sdp: Sdp
    unit: float


def _reals(name: str, value: Any, count: int, default: float, finite: bool = True) -> list[float]:
    """One number for each of `count` matrices, from that many or from one."""
    if value is None:
        return [default] * count
    array = checks.numeric(name, value)
    if array.dtype.kind == "c":  # such as d'*d, which rounding leaves a little complex
        array = checks.real_part(name, np.where(abs(array.imag) <= 1e-6 * abs(array.real), array.real, array))
    if array.size not in (1, count) or array.size != max(array.shape, default=1):
        raise InputError(f"{name} is {checks.shape_text(array.shape)}, but it must hold 1 or {count} numbers")
    numbers = [float(number) for number in array.flat] * (count // array.size)
    if not all(math.isfinite(number) or not (finite or math.isnan(number)) for number in numbers):
        checks.require_finite(name, array if finite else np.where(np.isinf(array), 0, array))
    return numbers


def _log_weights(value: Any, K: int, J: int) -> Real:
    weights = (
        np.ones((K, J))
        if value is None
        else checks.real_part("log_weights", checks.complex_array("log_weights", value))
    )
    if weights.size == K * J and min(K, J) == 1:
        weights = weights.reshape(K, J)
    if weights.shape not in ((K, J), (J,), (1, J), (), (1,), (1, 1)):
        raise InputError(
            f"log_weights is {checks.shape_text(weights.shape)}, but it must be {K}×{J}, or {J} for all"
        )
    if weights.min() < 0:
        raise InputError(
            f"log_weights holds {weights.min():g}; a negative weight makes the problem not convex"
        )
    return np.broadcast_to(weights, (K, J))


def _check_terms(given: dict[str, Any]) -> None:
    if ("maximize" in given) == ("minimize" in given):
        raise InputError("give exactly one of maximize and minimize")
    needs = {"over_plus": "over", "logs_plus": "logs", "log_weights": "logs"}
    for name, needed in (needs | {"at_most": "subject_to", "at_least": "subject_to"}).items():
        if name in given and needed not in given:
            raise InputError(f"{name} belongs to {needed}, which is missing")
    if "subject_to" in given and not given.keys() & {"at_most", "at_least"}:
        raise InputError("subject_to needs at_most, at_least or both")
    if "minimize" in given and "logs" in given:
        raise InputError("minimizing a sum of logs is not convex; use maximize, or linearise the logs")


def _pose(given: dict[str, Any], slack: bool, solver: str) -> _Posed:
    """The SDP, with each group of pieces scaled to size 1. Its last form is the constant 1."""
    goal, sense = ("maximize", 1.0) if "maximize" in given else ("minimize", -1.0)
    stacks = {goal: stack_of(goal, given[goal])}
    n = stacks[goal].shape[1]
    check_size(solver, n - 1, "n − 1")  # a direct link adds a row
    for name in ("over", "logs", "subject_to"):
        if name in given:
            stacks[name] = stack_of(name, given[name], n, goal)
    K, D, L, B = (len(stacks.get(name, ())) for name in (goal, "over", "logs", "subject_to"))
    limits.refuse_above("the number of matrices", K + D + L + B, limits.MATRICES, "drop the inactive ones")
    if sense < 0 and D > 1:
        raise InputError("minimizing over the largest of several denominators is not convex; solve for each")
    forms, measures = factored(list(stacks.items()))

    # Each trace is counted in units of its matrix's largest entry, and has its constant as an offset.
    sizes = [size or 1.0 for size in measures.size.tolist()]
    spans = (measures.size * measures.norm * math.sqrt(n)).tolist()
    constants = _reals("plus", given.get("plus"), K, 0.0) + _reals(
        "over_plus", given.get("over_plus"), D, 0.0
    )
    constants += _reals("logs_plus", given.get("logs_plus"), L, 0.0) + [0.0] * B
    one = K + D + L + B
    limited = [
        (K + D + L + i, side, limit)
        for name, side in (("at_most", -1.0), ("at_least", 1.0))
        for i, limit in enumerate(_reals(name, given.get(name), B, -side * math.inf, finite=False))
        if limit != -side * math.inf
    ]
    ends = K, K + max(D, 1), K + max(D, 1) + len(limited) + bool(limited)
    table, logs = np.zeros((2, ends[2], one + 1))
    scale = max(spans[:K])
    if L:
        weights = _log_weights(given.get("log_weights"), K, L)
        logs[:K, K + D : K + D + L], table[:K, one] = weights, weights @ np.log(sizes[K + D : K + D + L])
        scale += float(weights.sum(axis=1).max())
    scale = scale or max(map(abs, constants[:K])) or 1.0
    if L:
        table[:K, one] /= scale
        logs /= scale
    for k in range(K):
        table[k, k] = sense * sizes[k] / scale
    divisor = max((spans[j] + abs(constants[j]) for j in range(K, K + D)), default=0.0) or 1.0
    for j in range(K, K + D):
        table[j, j] = sizes[j] / divisor
    table[K, one] = not D
    for k, (j, side, limit) in enumerate(limited, ends[1] + 1):
        if math.isinf(limit):  # nothing is at most −inf
            table[k, one] = -1.0
        else:
            span = max(spans[j], abs(limit)) or 1.0
            table[k, j], table[k, one] = side * sizes[j] / span, -side * limit / span
    offsets = np.array([constant / size for constant, size in zip(constants, sizes, strict=True)] + [1.0])
    edges = np.array([*forms.edges.tolist(), len(forms.rows)], np.int64)
    forms = forms._replace(
        edges=edges, errors=np.array([n * error for error in forms.errors.tolist()] + [0.0])
    )
    pieces = Pieces(offsets, table, logs, np.array([0, *ends], np.int64))
    program = Program(forms, pieces, 1, int(slack), _FIRST_PENALTY)
    return _Posed(Sdp(program, _ACCURACY), sense * scale / divisor)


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
    if len(sdp.pieces(DENOMINATORS)) > 1 and -math.inf < solution.ratio < -_ACCURACY.absolute_gap:
        raise InputError("a negative numerator over the largest of several denominators is not convex")
    return solution


def _randomized(posed: _Posed, factor: Complex, count: int, stream: Stream) -> tuple[Complex, float, bool]:
    v, (ratio, violation) = recover(
        posed.sdp, factor, NO_INCUMBENT, lambda rank: stream.complex_normal(rank, count)
    )
    if last := abs(v[-1]):
        v *= v[-1].conjugate() / last
        v[-1] = last if posed.sdp.program.slack else 1.0
    return v, posed.unit * ratio, violation <= FEASIBLE and ratio > -math.inf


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
) -> SdrResult:
    """Solve a phase SDP with a proven bound, and randomize its solution.

    V ⪰ 0 (n, n) relaxes v·vᴴ for a column v. The problem is

        maximize   min_k [tr(R_k·V) + c_k + Σ_j w_kj·ln(tr(L_j·V) + l_j)]  /  max_k [tr(F_k·V) + f_k]
        subject to lo_i ≤ tr(B_i·V) ≤ hi_i,  and diag V = 1.

    Each matrix argument is one Hermitian matrix (n, n), perhaps indefinite, or a stack (K, n, n). Each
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

    The status is "optimal" if value and bound are proven to be within 1e-5 of the value, or within 1e-9
    of the data's scale. A problem that is not convex or has no optimum raises an InputError.
    """
    terms = {"maximize": maximize, "minimize": minimize, "plus": plus, "over": over, "over_plus": over_plus}
    terms |= {"logs": logs, "logs_plus": logs_plus, "log_weights": log_weights, "subject_to": subject_to}
    given = {
        name: v for name, v in (terms | {"at_most": at_most, "at_least": at_least}).items() if v is not None
    }
    _check_terms(given)
    slack = checks.one_of("diagonal", diagonal, _DIAGONALS) == "at_most"
    count, stream = checks.whole_number("draws", draws, 0, limits.DRAWS), as_stream(seed, DESIGN)
    engine = Solver(checks.one_of("solver", solver, SOLVERS))
    sdp, unit = posed = _pose(given, slack, engine.name)
    solution, n = _solve(sdp, engine), sdp.size
    fallbacks = int(engine.fallbacks > 0)
    if solution.bound == -math.inf:
        worst = -math.inf * unit
        return SdrResult(
            np.full((n, n), np.nan, complex), worst, worst, SdpStatus.INFEASIBLE, fallbacks, None
        )
    visible = solution.factor[: len(solution.factor) - slack]
    status = SdpStatus.OPTIMAL if solution.certified else SdpStatus.INACCURATE
    randomize = functools.partial(_randomized, posed, solution.factor, count, stream)
    V = visible.T @ visible.conj()
    result = SdrResult(V, unit * solution.ratio, unit * solution.bound, status, fallbacks, randomize)
    if stream is seed:  # the caller's own stream moves on now, and not at some later time
        result.v  # noqa: B018
    return result

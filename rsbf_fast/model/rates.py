"""Secrecy rates of a given design: guaranteed, and on the true channel."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.jit import Complex, Real
from ..validation import checks, shapes
from ..validation.errors import InputError, InputWarning
from .problem import Problem, require_problem
from .uncertainty import Exact

EVES = ("colluding", "noncolluding")
_FEASIBILITY = 1e-3  # room for single precision, other solvers' tolerances and typed digits
_ROUNDING = 1e-6  # relative: true channels on the set's edge, in single precision


@dataclasses.dataclass(frozen=True, eq=False)
class Evaluation:
    """Rates in bit/s/Hz, clipped at 0. For a stack of trials each field has a trailing T."""

    asr_worst: Any  # no channel in the uncertainty set gives less
    asr_actual: Any  # on the true channels; NaN if they are unknown
    h_RE_worst: Complex  # (K, N), channels in the set that attain asr_worst
    asr_witness: Any  # the rate on h_RE_worst
    rate_bob: Any  # Bob's own rate
    error: Any = ""  # why a trial of a stack has NaN for its rates
    coverage: str = ""  # the sizes, the trials, the uncertainty set and the direct links, in one line

    @property
    def outside_set(self) -> Any:
        """Whether `asr_actual` is below `asr_worst`, which proves that the true channels are not covered."""
        return outside_set(self.asr_worst, self.asr_actual)


def outside_set(asr_worst: Any, asr_actual: Any) -> Any:
    return asr_actual < asr_worst * (1 - _ROUNDING) - 1e-12


def warn_outside_set(outside: Any, what: str = "trials") -> None:
    """Warn if any rate is. People study such a mismatch on purpose, so it is no error."""
    if count := int(np.sum(outside)):
        where = f"in {count} of {np.size(outside)} {what}, " if np.ndim(outside) else ""
        warnings.warn(
            f"{where}asr_actual is below asr_worst, so the true channels h_RE lie outside the uncertainty set"
            " and the guarantee does not cover them. If they were conjugated by hand, pass them unchanged"
            " with convention='hermitian'. If the angles are measured from broadside (sin), give"
            " pi/2 minus each, with min and max swapped: ours are from the array's axis (cos)."
            " Otherwise widen the set",
            InputWarning,
            stacklevel=3,
        )


def secrecy_rate(bob: float, eve: float) -> float:
    """The unclipped rate in bits, from two SNRs."""
    return (math.log1p(bob) - math.log1p(eve)) / math.log(2)


def joint_power(amplitudes: Real, pooled: bool) -> float:
    """Colluding Eves' powers add up; otherwise the largest counts."""
    return float(amplitudes @ amplitudes if pooled else amplitudes.max() ** 2)


def tolerance_scale(bob: float) -> float:
    """What a tolerance in bits is multiplied by at Bob's SNR: his rate, where that is below 1 bit."""
    return min(1.0, secrecy_rate(bob, 0.0))


def is_pooled(eves: str) -> bool:
    return checks.one_of("kind of Eves", eves, EVES) == "colluding"


def measure(problem: Problem, w: Complex, q: Complex, pooled: bool) -> Evaluation:
    """`evaluate` for a single problem and a design that is known to be sound."""
    given, problem = problem, problem.plain
    scaled = w / math.sqrt(problem.sigma2)
    u, bypass = q * (problem.H_AR @ scaled), problem.direct @ scaled
    bob = abs(problem.h_RB @ u + bypass[0]) ** 2

    def rate(amplitudes: Real) -> float:
        return max(0.0, secrecy_rate(bob, joint_power(amplitudes, pooled)))

    def rate_on(channels: Complex | None) -> float:
        return math.nan if channels is None else rate(Exact.at(channels).worst(u, bypass[1:])[0])

    amplitudes, witness = problem.uncertainty.worst(u, bypass[1:])
    actual = rate_on(problem.true_channels)
    return Evaluation(
        rate(amplitudes),
        actual,
        given.as_given(witness),
        rate_on(witness),
        secrecy_rate(bob, 0.0),
        "",
        given.coverage,
    )


def _checked(problem: Problem, w: ArrayLike, q: ArrayLike, pooled: bool) -> Evaluation:
    w, q = checks.complex_array("w", w), checks.complex_array("q", q)
    if (power := np.vdot(w, w).real) > problem.Pmax * (1 + _FEASIBILITY):
        raise InputError(f"w has a power of {power:g} W, above Pmax = {problem.Pmax:g} W; scale it down")
    if (excess := np.abs(np.abs(q) - 1)).max() > _FEASIBILITY:
        raise InputError(
            f"q must have unit modulus, but entry {excess.argmax() + 1} has {abs(q[excess.argmax()]):g};"
            " if q holds angles, pass exp(1j*q)"
        )
    return measure(problem, w, q, pooled)


def design_arrays(problem: Problem, w: ArrayLike, q: ArrayLike) -> tuple[Complex, Complex]:
    """w (M,) and q (N,) from rows or columns, each with a trailing T if it has one."""
    arranged = shapes.arrange({"w": w, "q": q}, {"w": "M", "q": "N"}, problem.sizes).arrays
    return arranged["w"].astype(complex), arranged["q"].astype(complex)


def evaluate(problem: Problem, w: ArrayLike, q: ArrayLike, eves: str = "colluding") -> Evaluation:
    """The guaranteed and the actual secrecy rate of anyone's design.

    The rate is log2(1 + Bob's SNR) − log2(1 + the Eves' SNR), where colluding Eves add their SNRs
    and otherwise the best one counts. `asr_worst` is a proven lower bound over the uncertainty set,
    within 1e-4 bit of the rate on `h_RE_worst`.

    w (M,) is the beam in √W, with ‖w‖² ≤ Pmax; q (N,) holds the IRS's unit-modulus coefficients.
    For a stack of trials each may have a trailing T, and a bad trial gets NaN and an `error`.
    """
    require_problem(problem)
    pooled = is_pooled(eves)
    beams, phases = design_arrays(problem, w, q)
    result = (_checked if problem.trials is None else _of_stack)(problem, beams, phases, pooled)
    warn_outside_set(result.outside_set)
    return result


def _of_stack(problem: Problem, beams: Complex, phases: Complex, pooled: bool) -> Evaluation:
    results = []
    for t in range(problem.sizes["T"]):
        own = [a[:, t] if a.ndim == 2 else a for a in (beams, phases)]
        try:
            results.append(_checked(problem.trial(t), own[0], own[1], pooled))
        except InputError as error:
            unknown = np.full((problem.K, problem.N), np.nan, complex)
            results.append(Evaluation(math.nan, math.nan, unknown, math.nan, math.nan, str(error)))
    names = [field.name for field in dataclasses.fields(Evaluation) if field.name != "coverage"]
    return Evaluation(
        **{n: np.stack([getattr(r, n) for r in results], -1) for n in names}, coverage=problem.coverage
    )

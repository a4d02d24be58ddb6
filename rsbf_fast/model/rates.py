"""Secrecy rates of a given design: guaranteed, and on the true channel."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.channels.rates import secrecy_rate
from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property
from ..validation import checks, shapes
from ..validation.errors import InputError
from ..validation.notes import warn
from ..validation.summaries import summary
from .outage import OutageLaw
from .problem import Problem, require_problem
from .uncertainty import Exact
from .variables import AXES

EVES = ("colluding", "noncolluding")
_FEASIBILITY = 1e-3  # room for single precision, other solvers' tolerances and typed digits
_WITNESSED = ("h_RE", "h_RB", "h_AB", "h_AE", "G_B", "G_E")
_ON_THE_EDGE = 1e-6  # relative: true channels on the set's edge, in single precision


@dataclasses.dataclass(frozen=True, eq=False)
class Evaluation:
    """Rates in bit/s/Hz, clipped at 0. For a stack of trials each field has a trailing T."""

    asr_worst: Any  # no channel in the uncertainty set gives less
    asr_actual: Any  # on the true channels; NaN if they are unknown
    h_RE_worst: Any  # (K, N), channels in the set that attain asr_worst; None for cascades
    asr_witness: Any  # the rate on all the worst channels, without Gaussian errors
    rate_bob: Any  # Bob's own rate
    error: Any = ""  # why a trial of a stack has NaN for its rates
    coverage: str = ""  # the sizes, the trials, the uncertainty set and the direct links, in one line
    # The other worst channels. Each is None unless that link has a bounded error or, for G, is given.
    h_RB_worst: Any = None
    h_AB_worst: Any = None
    h_AE_worst: Any = None
    G_B_worst: Any = None  # it includes the error on h_RB
    G_E_worst: Any = None

    @property
    def outside_set(self) -> Any:
        """Whether `asr_actual` is below `asr_worst`, which proves that the true channels are not covered."""
        return outside_set(self.asr_worst, self.asr_actual)

    def __repr__(self) -> str:
        return summary(self, self.coverage, "asr_worst", "asr_actual", "rate_bob")

    def variables(self) -> dict[str, Any]:
        """The fields that apply to the problem, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}


def outside_set(asr_worst: Any, asr_actual: Any) -> Any:
    return asr_actual < asr_worst * (1 - _ON_THE_EDGE) - 1e-12


def warn_outside_set(outside: Any, what: str = "trials") -> None:
    """Warn if any rate is. People study such a mismatch on purpose, so it is no error."""
    if count := np.count_nonzero(outside):
        where = f"in {count} of {np.size(outside)} {what}, " if np.ndim(outside) else ""
        warn(
            f"{where}asr_actual is below asr_worst, so the true channels h_RE lie outside the uncertainty set"
            " and the guarantee does not cover them. If they were conjugated by hand, pass them unchanged"
            " with convention='hermitian'. If the angles are measured from broadside (sin), give"
            " pi/2 minus each, with min and max swapped: ours are from the array's axis (cos)."
            " Otherwise widen the set"
        )


def joint_power(amplitudes: Real, colluding: bool) -> float:
    """Colluding Eves' powers add up; otherwise the largest counts."""
    powers = [amplitude * amplitude for amplitude in amplitudes.tolist()]
    return sum(powers) if colluding else max(powers)


def colludes(eves: str) -> bool:
    return checks.one_of("kind of Eves", eves, EVES) == "colluding"


def rate_of(amplitudes: Real, colluding: bool) -> float:
    """The unclipped rate for Bob's and each Eve's amplitude, over their noise."""
    return secrecy_rate(amplitudes[0] ** 2, joint_power(amplitudes[1:], colluding))


class Reception:
    """What a sound design sends to the receivers of a single problem, in units of Bob's noise."""

    def __init__(self, problem: Problem, w: Complex, q: Complex, colluding: bool) -> None:
        self.given, self.problem, self.colluding = problem, problem.plain, colluding
        p = self.problem
        self.w, self.q = w / math.sqrt(p.sigma2), q
        self.loudness = 1.0 if p.sigma2_E is None else np.append(1.0, p.loudness)
        self.u = np.outer(q, self.w).ravel() if p.H_AR is None else q * p.H_AR.dot(self.w)
        self.direct_part = p.direct.dot(self.w)
        self.bob = (p.G_B.ravel() if p.H_AR is None else p.h_RB).dot(self.u) + self.direct_part[0]
        amplitudes = np.concatenate([[abs(self.bob)], p.uncertainty.amplitudes(self.u, self.direct_part[1:])])
        self.amplitudes = self.loudness * (
            p.errors.worst(amplitudes, self.lengths) if p.errors.names else amplitudes
        )

    @cached_property
    def lengths(self) -> Real:
        """Those that errors multiply."""
        length = np.linalg.norm(self.w)
        return np.array([np.linalg.norm(self.u), length, math.sqrt(self.problem.N) * length])

    @cached_property
    def _law(self) -> OutageLaw:
        errors = self.problem.errors
        return OutageLaw(
            self.amplitudes, self.loudness * errors.spreads(self.lengths), errors.outage, self.colluding
        )

    def guaranteed(self) -> float:
        """`asr_worst`."""
        return (
            self._law.rate()
            if self.problem.errors.gaussian
            else max(0.0, rate_of(self.amplitudes, self.colluding))
        )

    def guarantees(self, rate: float, power: float) -> bool:
        """Whether that many times the power would guarantee a positive rate."""
        if self.problem.errors.gaussian:
            return self._law.holds(rate * math.log(2), power)
        return rate_of(math.sqrt(power) * self.amplitudes, self.colluding) >= rate

    def _rate_on(self, received: Complex) -> float:
        return max(0.0, rate_of(self.loudness * np.abs(received), self.colluding))

    def _received(self, rows: Complex) -> Complex:
        return np.concatenate([[self.bob], rows.reshape(len(rows), -1).dot(self.u) + self.direct_part[1:]])

    def actual(self) -> float:
        channels = self.problem.true_channels
        if channels is None:
            return math.nan
        if isinstance(self.problem.uncertainty, Exact):  # the same sums in another order could round apart
            return self.guaranteed()
        return self._rate_on(self._received(channels))

    def evaluation(self) -> Evaluation:
        """With the worst channels, whose rate is worked out afresh from them."""
        p, given, cascaded = self.problem, self.given, self.problem.H_AR is None
        worst = p.uncertainty.worst_channels(self.u, self.direct_part[1:])
        errors = (
            p.errors.witness(self._received(worst), self.lengths)
            / np.where(self.lengths, self.lengths, 1.0)[:, None]
        )
        direct = p.direct + np.outer(errors[1], self.w.conj())
        rows = np.vstack([p.G_B.ravel() if cascaded else p.h_RB, worst]) + np.outer(errors[0], self.u.conj())
        links = {"h_RB": rows[0], "h_RE": rows[1:], "h_AB": direct[0], "h_AE": direct[1:]}
        links = {name: given.as_given(link) for name, link in links.items()}
        if cascaded or p.eps_GB is not None or p.eps_GE is not None:
            G = rows.reshape(-1, p.N, p.M) if cascaded else rows[..., None] * p.H_AR
            G = G + errors[2, :, None, None] * np.outer(self.q, self.w).conj()
            links, reflected = links | {"G_B": G[0], "G_E": G[1:]}, G @ self.w @ self.q
        else:
            reflected = rows @ self.u
        shown = {name: links[name] if _has_witness(p, name) else None for name in _WITNESSED}
        return Evaluation(
            asr_worst=self.guaranteed(),
            asr_actual=self.actual(),
            asr_witness=self._rate_on(reflected + direct @ self.w),
            rate_bob=secrecy_rate(abs(self.bob) ** 2, 0.0),
            coverage=given.coverage,
            **{f"{name}_worst": link for name, link in shown.items()},
        )


def _has_witness(problem: Problem, name: str) -> bool:
    if name == "h_RE":
        return problem.H_AR is not None
    radius = "eps_" + name.removeprefix("h_").replace("_", "")
    return getattr(problem, radius) is not None or (name[0] == "G" and problem.H_AR is None)


def require_feasible(problem: Problem, w: ArrayLike, q: ArrayLike) -> tuple[Complex, Complex]:
    """Anyone's w (M,) and q (N,) for a single problem, if they meet its constraints."""
    w, q = checks.complex_array("w", w, problem.M), checks.complex_array("q", q, problem.N)
    if (power := np.vdot(w, w).real) > problem.Pmax * (1 + _FEASIBILITY):
        raise InputError(f"w has a power of {power:g} W, above Pmax = {problem.Pmax:g} W; scale it down")
    if (excess := np.abs(np.abs(q) - 1)).max() > _FEASIBILITY:
        raise InputError(
            f"q must have unit modulus, but entry {excess.argmax() + 1} has {abs(q[excess.argmax()]):g};"
            " if q holds angles, pass exp(1j*q)"
        )
    return w, q


def _checked(problem: Problem, w: ArrayLike, q: ArrayLike, colluding: bool) -> Evaluation:
    return Reception(problem, *require_feasible(problem, w, q), colluding).evaluation()


def design_arrays(problem: Problem, w: ArrayLike, q: ArrayLike) -> tuple[Complex, Complex]:
    """w (M,) and q (N,) from rows or columns, each with a trailing T if it has one."""
    arranged = shapes.arrange({"w": w, "q": q}, {"w": "M", "q": "N"}, problem.sizes).arrays
    return arranged["w"].astype(complex), arranged["q"].astype(complex)


def evaluate(problem: Problem, w: ArrayLike, q: ArrayLike, eves: str = "colluding") -> Evaluation:
    """The guaranteed and the actual secrecy rate of anyone's design.

    The rate is log2(1 + Bob's SNR) − log2(1 + the Eves' SNR), where colluding Eves add their SNRs
    and otherwise the best one counts. `asr_worst` is a proven lower bound over the uncertainty set,
    within 1e-4 bit of the rate on `h_RE_worst` and the other worst channels. With Gaussian errors it
    is the rate that holds with a probability of at least 1 − outage.

    w (M,) is the beam in √W, with ‖w‖² ≤ Pmax; q (N,) holds the IRS's unit-modulus coefficients.
    For a stack of trials each may have a trailing T, and a bad trial gets NaN and an `error`.
    """
    require_problem(problem)
    colluding = colludes(eves)
    beams, phases = design_arrays(problem, w, q)
    result = (_checked if problem.trials is None else _of_stack)(problem, beams, phases, colluding)
    warn_outside_set(result.outside_set)
    return result


def _of_stack(problem: Problem, beams: Complex, phases: Complex, colluding: bool) -> Evaluation:
    results = []
    for t in range(problem.sizes["T"]):
        own = [a[:, t] if a.ndim == 2 else a for a in (beams, phases)]
        try:
            results.append(_checked(problem.trial(t), own[0], own[1], colluding))
        except InputError as error:
            unknown = {
                f"{name}_worst": np.full([problem.sizes[axis] for axis in AXES[name]], np.nan, complex)
                for name in _WITNESSED
            }
            rates = dict.fromkeys(("asr_worst", "asr_actual", "asr_witness", "rate_bob"), math.nan)
            results.append(Evaluation(**rates, **unknown, error=str(error)))  # type: ignore[arg-type]
    absent = {f"{name}_worst": None for name in _WITNESSED if not _has_witness(problem, name)}
    fields: dict[str, Any] = absent | {"coverage": problem.coverage}
    for name in (field.name for field in dataclasses.fields(Evaluation) if field.name not in fields):
        fields[name] = np.stack([getattr(result, name) for result in results], -1)
    return Evaluation(**fields)

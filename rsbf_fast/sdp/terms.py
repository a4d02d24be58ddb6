"""What `sdr` and `qcqp` make of their forms: the objective and the limits, checked."""

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Real
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.notes import warn

MISS = 1e-7  # of a limit: the most by which it may be missed
_ROUNDED_IMAGINARY = 1e-6  # of a constant's real part: what rounding can leave of a product such as d'*d
ROLES = ("over", "logs", "subject_to")  # of the forms, after the objective's own
_OWNERS = {"over_plus": "over", "logs_plus": "logs", "log_weights": "logs"}
_OWNERS |= {"at_most": "subject_to", "at_least": "subject_to"}


class Limit(NamedTuple):
    """side·(form − value) ≥ 0."""

    form: int  # its place among all the forms
    side: float
    value: float


class Terms(NamedTuple):
    sense: float  # 1 to maximise, −1 to minimise
    counts: tuple[int, int, int, int]  # of numerators, denominators, logarithms and constrained forms
    constants: list[float]  # one for each form
    log_weights: Real  # (numerators, logarithms)
    limits: list[Limit]

    def equalities(self) -> set[int]:
        """The forms that are held from both sides at one value, but for rounding."""
        highs = {form: value for form, side, value in self.limits if side < 0}
        lows = [(form, value) for form, side, value in self.limits if side > 0 and form in highs]
        return {form for form, low in lows if abs(highs[form] - low) <= MISS * abs(low) < math.inf}

    def constrained(self, ranges: Collection[tuple[float, float]]) -> "Terms":
        """With more forms at the end, each held to its range."""
        K, D, L, B = self.counts
        return Terms(
            self.sense,
            (K, D, L, B + len(ranges)),
            self.constants + [0.0] * len(ranges),
            self.log_weights,
            self.limits + _limits(K + D + L + B, [low for low, _ in ranges], [high for _, high in ranges]),
        )


def _limits(first: int, lows: Iterable[float], highs: Iterable[float]) -> list[Limit]:
    return [
        Limit(form, side, value)
        for side, values in ((-1.0, highs), (1.0, lows))
        for form, value in enumerate(values, first)
        if value != -side * math.inf
    ]


def reals(name: str, value: Any, count: int, default: float, finite: bool = True) -> list[float]:
    """One number for each of `count` things, from that many or from one."""
    if value is None:
        return [default] * count
    if isinstance(value, float | int) and abs(value) < 1e308:
        return [float(value)] * count
    array = checks.numeric(name, value)
    if array.dtype.kind == "c":
        rounded = abs(array.imag) <= _ROUNDED_IMAGINARY * abs(array.real)
        array = checks.real_part(name, np.where(rounded, array.real, array))
    if array.size not in (1, count) or array.size != max(array.shape, default=1):
        raise InputError(f"{name} is {checks.shape_text(array.shape)}, but it must hold 1 or {count} numbers")
    numbers = [float(number) for number in array.flat] * (count // array.size)
    if not all(math.isfinite(number) or not (finite or math.isnan(number)) for number in numbers):
        checks.require_finite(name, array if finite else np.where(np.isinf(array), 0, array))
    return numbers


def sizes(name: str, value: Any, count: int, finite: bool = False) -> list[float]:
    """As `reals`, for what cannot be negative, and has no limit by default."""
    numbers = reals(name, value, count, math.inf, finite)
    if min(numbers) < 0:
        raise InputError(f"{name} holds {min(numbers):g}, but it cannot be negative; is it in dB?")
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


def goal_of(names: Collection[str]) -> str:
    """The name of the objective's argument, once the names given are seen to fit together."""
    if ("maximize" in names) == ("minimize" in names):
        raise InputError("give exactly one of maximize and minimize")
    require_owners(names, _OWNERS)
    if "subject_to" in names and "at_most" not in names and "at_least" not in names:
        raise InputError("subject_to needs at_most, at_least or both")
    if "minimize" in names and "logs" in names:
        raise InputError("minimizing a sum of logs is not convex; use maximize, or linearise the logs")
    return "maximize" if "maximize" in names else "minimize"


def require_owners(names: Collection[str], owners: Mapping[str, str]) -> None:
    for name, owner in owners.items():
        if name in names and owner not in names:
            raise InputError(f"{name} belongs to {owner}, which is missing")


def checked_terms(given: Mapping[str, Any], goal: str, counts: Iterable[int]) -> Terms:
    """From the arguments that are not None, and the number of forms for the goal and for each role."""
    (K, D, L, B), sense = counts, 1.0 if goal == "maximize" else -1.0
    limits.refuse_above("the number of forms", K + D + L + B, limits.FORMS, "drop the inactive ones")
    if sense < 0 and D > 1:
        raise InputError("minimizing over the largest of several denominators is not convex; solve for each")
    if K == D > 1:
        warn(
            f"with {K} numerators over {D} denominators, the objective is the least numerator over the"
            " largest denominator. That is not the least of the ratios, as max-min SINR needs;"
            " for that, see the bisection in docs/recipes.md"
        )
    constants = [
        constant
        for name, count in (("plus", K), ("over_plus", D), ("logs_plus", L))
        for constant in reals(name, given.get(name), count, 0.0)
    ]
    highs = reals("at_most", given.get("at_most"), B, math.inf, finite=False)
    lows = reals("at_least", given.get("at_least"), B, -math.inf, finite=False)
    weights = _log_weights(given.get("log_weights"), K, L) if L else np.empty((K, 0))
    return Terms(sense, (K, D, L, B), constants + [0.0] * B, weights, _limits(K + D + L, lows, highs))

"""The arguments of `sdr`, checked."""

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..kernels.jit import Real
from ..validation import checks, limits
from ..validation.errors import InputError, InputWarning
from .matrices import stack_of
from .solver import check_size

_ROUNDED_IMAGINARY = 1e-6  # of a constant's real part: what rounding can leave of a product such as d'*d


class Limit(NamedTuple):
    """side·(tr(B·V) − value) ≥ 0."""

    matrix: int  # B's place among all the matrices
    side: float
    value: float


class Terms(NamedTuple):
    sense: float  # 1 to maximise, −1 to minimise
    stacks: dict[str, np.ndarray]  # by argument, in the order of `counts`
    counts: tuple[int, int, int, int]  # of numerators, denominators, logarithms and constrained matrices
    constants: list[float]  # one for each matrix
    log_weights: Real  # (numerators, logarithms)
    limits: list[Limit]


def _reals(name: str, value: Any, count: int, default: float, finite: bool = True) -> list[float]:
    """One number for each of `count` matrices, from that many or from one."""
    if value is None:
        return [default] * count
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


def _check_names(given: dict[str, Any]) -> None:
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


def checked_terms(given: dict[str, Any], solver: str) -> Terms:
    """From the arguments that are not None."""
    _check_names(given)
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
    if K == D > 1:
        warnings.warn(
            f"with {K} numerators over {D} denominators,"
            " sdr takes the least numerator over the largest denominator."
            " That is not the least of the ratios, as max-min SINR needs; for that,"
            " see the bisection in docs/recipes.md",
            InputWarning,
            stacklevel=3,
        )
    constants = [
        constant
        for name, count in (("plus", K), ("over_plus", D), ("logs_plus", L))
        for constant in _reals(name, given.get(name), count, 0.0)
    ]
    bounded = [
        Limit(K + D + L + i, side, value)
        for name, side in (("at_most", -1.0), ("at_least", 1.0))
        for i, value in enumerate(_reals(name, given.get(name), B, -side * math.inf, finite=False))
        if value != -side * math.inf
    ]
    weights = _log_weights(given.get("log_weights"), K, L) if L else np.empty((K, 0))
    return Terms(sense, stacks, (K, D, L, B), constants + [0.0] * B, weights, bounded)

"""Makes a `QuadraticProblem` of the arguments of `sdr` or `qcqp`, or says what is wrong with them."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..primitives.arrays import Real
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.notes import warn
from . import arrays
from .arrays import Array, is_left_out, is_ragged, nonnegative, reals
from .problem import NO_MATRIX, SUM_ERROR, Ball, Counts, Mask, NormLimit, QuadraticProblem, limits_of

Given = Mapping[str, Any]  # the arguments that are not None
GOALS = ("maximize", "minimize")
_ROLES = ("over", "logs", "subject_to")
LINEAR = dict.fromkeys(GOALS, "linear") | {role: f"{role}_linear" for role in _ROLES}
_OWNERS = {"over_plus": "over", "logs_plus": "logs", "log_weights": "logs", "groups": "norm_at_most"}
_OWNERS |= dict.fromkeys(("at_most", "at_least"), "subject_to")
_OWNERS |= dict.fromkeys(("cones_plus", "cones_linear", "cones_at_most"), "cones")


@functools.lru_cache(maxsize=64)
def _goal(given: tuple[str, ...], named: tuple[str, ...]) -> str:
    """The objective's argument. One that is None counts if it is the only one, and logs alone need none."""
    mentioned = [goal for goal in GOALS if goal in named]
    names = {*given, *(role for role in _ROLES if LINEAR[role] in given)}
    goals = [goal for goal in GOALS if goal in given]
    if not goals and len(mentioned) != 1 and not names.isdisjoint({"linear", "plus"}):
        raise InputError("give maximize or minimize; for an objective without a matrix, give it as 0")
    if len(goals) > 1 or not (
        goals or mentioned or names & {*_ROLES, *_OWNERS, "cones", "modulus", "modulus_at_most"}
    ):
        raise InputError("give exactly one of maximize and minimize")
    for name in _OWNERS.keys() & names:
        if _OWNERS[name] not in names:
            raise InputError(f"{name} belongs to {_OWNERS[name]}, which is missing")
    if "subject_to" in names and "at_most" not in names and "at_least" not in names:
        raise InputError("subject_to needs at_most, at_least or both")
    goal = (goals or mentioned or GOALS)[0]
    if goal == "minimize" and "logs" in names:
        raise InputError("minimizing a sum of logs is not convex; use maximize, or linearise the logs")
    return goal


def _length(parts: Mapping[str, Array], cones: list[Array], given: Given) -> tuple[int, str]:
    """That of x, and the argument that shows it; or 0."""
    for name in LINEAR:
        if name in parts:
            return arrays.stack_of(name, parts[name]).shape[1], name
    if cones:
        return cones[0].shape[-1], "cones"
    for name, array in parts.items():
        return next((size for size in array.shape[::-1][:2] if size > 1), 1), name
    for name in ("modulus", "modulus_at_most", "diagonal", "diagonal_at_most", "groups", "real"):
        if np.size(given.get(name, 0)) > 1:
            return np.size(given[name]), name
    return 0, ""


def _count(matrices: str, vectors: str, parts: Mapping[str, Any]) -> int:
    """Of the forms that those two arguments make: one matrix or one vector serves for all."""
    Q = len(parts.get(matrices, ()))
    K = len(parts.get(vectors, ()))
    if min(Q, K) > 1 and Q != K:
        raise InputError(f"{matrices} has {Q} matrices, but {vectors} has {K} vectors")
    return max(Q, K)


def _counts(roles: tuple[str, ...], parts: Mapping[str, Array], given: Given) -> Counts:
    K, D, L, B = [
        (_count(role, LINEAR[role], parts) or 1) if role in given or LINEAR[role] in given else 0
        for role in roles
    ]
    if roles[0] not in parts and "linear" not in parts:  # then the constants show how many there are
        weights = checks.numeric("log_weights", given.get("log_weights", 1))
        K = max(checks.numeric("plus", given.get("plus", 0)).size, weights.size // (L or 1))
    limits.refuse_above("the number of forms", K + D + L + B, limits.FORMS, "drop the inactive ones")
    if roles[0] == "minimize" and D > 1:
        raise InputError("minimizing over the largest of several denominators is not convex; solve for each")
    if K == D > 1:
        warn(
            f"with {K} numerators over {D} denominators, the objective is the least numerator over the"
            " largest denominator. That is not the least of the ratios, as max-min SINR needs;"
            " for that, see the bisection in docs/recipes.md"
        )
    return Counts(K, D, L, B)


def _log_weights(value: Any, K: int, J: int) -> Real:
    if value is None:
        return np.ones((K, J)) if J else np.empty((K, 0))
    weights = checks.real_part("log_weights", checks.complex_array("log_weights", value))
    if weights.size == K * J and min(K, J) == 1:
        weights = weights.reshape(K, J)
    if weights.shape not in ((K, J), (J,), (1, J), (), (1,), (1, 1)):
        shape = checks.shape_text(weights.shape)
        raise InputError(f"log_weights is {shape}, but it must be {K}×{J}, or {J} for all")
    if weights.min() < 0:
        raise InputError(
            f"log_weights holds {weights.min():g}; a negative weight makes the problem not convex"
        )
    return weights * np.ones((K, J))


def _cone_matrices(value: Any) -> list[Array]:
    items = [checks.numeric("cones", item) for item in (value if is_ragged(value) else [value])]
    return [matrix for item in items for matrix in (item if item.ndim == 3 else [np.atleast_2d(item)])]


def _cone_offsets(value: Any, heights: list[int]) -> list[Array]:
    """`cones_plus` for cones of those heights."""
    items = [value] * len(heights)
    if is_ragged(value):
        items = value
    elif not is_left_out(value):
        array = checks.numeric("cones_plus", value)
        if len(heights) > 1 and array.ndim and array.size == sum(heights) and len(set(heights)) == 1:
            items = list(array if len(array) > 1 else array.ravel())
    if len(items) != len(heights):
        raise InputError(f"cones_plus has {len(items)} vectors, but cones has {len(heights)} matrices")
    return [
        np.zeros(height, complex) if is_left_out(item) else checks.complex_array("cones_plus", item, height)
        for item, height in zip(items, heights, strict=True)
    ]


def normalised(cone: NormLimit) -> NormLimit:
    """Divided by a power of 2, which rounds nothing, so that its squares stay in range."""
    C, e, d, f = cone
    if f == -math.inf:
        return NormLimit(0 * C, 0 * e, 0 * d, -1.0)
    unit = 2.0 ** math.frexp(max(np.abs(C).max(), np.abs(e).max(), np.abs(d).max()))[1]
    return NormLimit(C / unit, e / unit, d / unit, f / unit)


def _cones(parts: Mapping[str, Any], given: Given, n: int, other: str, residue: float) -> list[NormLimit]:
    for C in parts["cones"]:
        if C.shape[1:] != (n,):
            raise InputError(
                f"cones is {checks.shape_text(C.shape)}, but to match {other} it needs {n} columns"
            )
    count = _count("cones", "cones_linear", parts)
    limits.refuse_above("the number of cones", count, limits.FORMS, "drop the inactive ones")
    matrices = [arrays.finite("cones", C) for C in parts["cones"]] * (count // len(parts["cones"]))
    e = _cone_offsets(given.get("cones_plus"), [len(C) for C in matrices])
    d = np.broadcast_to(parts.get("cones_linear", 0j), (count, n))
    f = reals("cones_at_most", given.get("cones_at_most"), count, 0.0, infinite=True, residue=residue)
    return [normalised(cone) for cone in map(NormLimit, matrices, e, d, f) if cone.f < math.inf]


def _vector_domain(given: Given, n: int) -> tuple[Real, bool, list[Ball]]:
    """The moduli, whether they are fixed, and the balls."""
    fixed = "modulus" in given
    if fixed and "modulus_at_most" in given:
        raise InputError("give modulus or modulus_at_most, not both")
    name = "modulus" if fixed else "modulus_at_most"
    moduli = np.array(nonnegative(name, given.get(name), n, infinite=not fixed))
    groups = [np.ones(n, bool)]
    if "groups" in given:
        labels = np.array(given["groups"], object if is_ragged(given["groups"]) else None)
        if labels.size != n or labels.dtype.kind not in "biufUS":
            raise InputError(f"groups must hold {n} numbers or words, one label for each entry of x")
        if labels.dtype.kind == "f":
            checks.require_finite("groups", labels)
        groups = [labels.ravel() == label for label in np.unique(labels)]
    norms = nonnegative("norm_at_most", given.get("norm_at_most"), len(groups))
    return moduli, fixed, [Ball(own, r * r) for own, r in zip(groups, norms, strict=True) if r * r < math.inf]


def _matrix_domain(given: Given, n: int) -> tuple[Real, bool, list[Ball]]:
    """The same from V's diagonal and trace. Without a word on either, the diagonal is 1."""
    if "diagonal" in given and "diagonal_at_most" in given:
        raise InputError("give diagonal or diagonal_at_most, not both")
    trace = nonnegative("trace", given["trace"], 1)[0] if "trace" in given else math.inf
    balls = [Ball(np.ones(n, bool), trace)] if trace < math.inf else []
    diagonal = given.get("diagonal", None if "trace" in given or "diagonal_at_most" in given else "unit")
    if isinstance(diagonal, str):
        fixed = checks.one_of("diagonal", diagonal, ("unit", "at_most")) == "unit"
        return np.ones(n), fixed, balls
    fixed = diagonal is not None
    name = "diagonal" if fixed else "diagonal_at_most"
    return np.sqrt(nonnegative(name, given.get(name), n, infinite=not fixed)), fixed, balls


def _real_entries(value: Any, n: int, relaxed: bool) -> Mask:
    if relaxed or isinstance(value, bool | str):
        return np.full(n, checks.truth("real", value))
    flags = reals("real", value, n, 0.0)
    if not set(flags) <= {0, 1}:
        raise InputError(f"real must be true or false, or {n} such values, and not the entries' places")
    return np.array(flags, bool)


def _parts(given: Given, roles: tuple[str, ...], relaxed: bool) -> tuple[dict[str, Any], int, str]:
    """The stacks (K, n, n), vectors (K, n) and cones' matrices by name; n; and the argument that shows it."""
    names = (*roles, "linear", "over_linear", "logs_linear", "subject_to_linear", "cones_linear")
    parts = {
        name: arrays.filled(name, given[name])
        for name in names
        if name in given and not is_left_out(given[name])
    }
    cones = _cone_matrices(given["cones"]) if "cones" in given else []
    n, other = _length(parts, cones, given)
    if relaxed:
        n = n or 1
    elif not n:
        raise InputError("nothing shows the length of x; give a matrix, or a vector in linear")
    else:
        limits.refuse_above(f"the length of x in {other}", n, limits.UNKNOWNS, "split x")
    shaped = {
        name: (arrays.stack_of if name in roles else arrays.vectors_of)(name, array, n, other)
        for name, array in parts.items()
    }
    return shaped | {"cones": cones}, n, other


def read_problem(arguments: Mapping[str, Any], relaxed: bool) -> QuadraticProblem:
    """From the arguments that were given. With `relaxed` they are `sdr`'s."""
    given = {name: value for name, value in arguments.items() if value is not None}
    roles = (_goal(tuple(given), tuple(arguments)), *_ROLES)
    parts, n, other = _parts(given, roles, relaxed)
    K, D, L, B = counts = _counts(roles, parts, given)
    if not relaxed:
        entries = n * n * sum(count for role, count in zip(roles, counts, strict=True) if role in parts)
        repeats = _count("cones", "cones_linear", parts) // max(len(parts["cones"]), 1)
        entries += repeats * sum(C.size for C in parts["cones"])
        limits.refuse_above("the matrices' size", entries, limits.BLOCK_ENTRIES, "use fewer or smaller ones")

    stacks = [(role, parts[role]) for role in roles if role in parts]
    A, sizes = arrays.hermitian_parts(stacks, n)
    places = [q if size else NO_MATRIX for q, size in enumerate(sizes)]
    b = np.zeros((K + D + L + B, n), complex)
    matrix_of: list[int] = []
    for role, count in zip(roles, counts, strict=True):
        if LINEAR[role] in parts:
            b[len(matrix_of) : len(matrix_of) + count] = parts[LINEAR[role]]
        Q = len(parts.get(role, ()))
        matrix_of += places[:Q] * (count // Q) if Q else [NO_MATRIX] * count
        del places[:Q]
    moduli, fixed, balls = (_matrix_domain if relaxed else _vector_domain)(given, n)
    real = _real_entries(given.get("real", False), n, relaxed)
    if relaxed and real[0]:
        A.imag = 0.0

    # A constant such as x0ᴴ·A·x0 can be all rounding error, so it is judged by the forms' size.
    powers = [modulus * modulus for modulus in set(moduli.tolist()) if modulus < math.inf]
    power = max(powers + [ball.power for ball in balls] or [1.0])
    largest = max(sizes or [0.0]) * power
    if not relaxed:
        largest = max(largest, np.abs(b).max() * math.sqrt(power))
    residue = SUM_ERROR * n * largest
    constants = []
    for name, count in (("plus", K), ("over_plus", D), ("logs_plus", L)):
        constants += reals(name, given.get(name), count, 0.0, residue=residue)
    lows = reals("at_least", given.get("at_least"), B, -math.inf, infinite=True, residue=residue)
    highs = reals("at_most", given.get("at_most"), B, math.inf, infinite=True, residue=residue)
    return QuadraticProblem(
        sense=1.0 if roles[0] == "maximize" else -1.0,
        counts=counts,
        A=A,
        matrix_of=matrix_of,
        b=b,
        constants=constants + [0.0] * B,
        log_weights=_log_weights(given.get("log_weights"), K, L),
        limits=limits_of(K + D + L, lows, highs),
        cones=_cones(parts, given, n, other, residue) if parts["cones"] else [],
        moduli=moduli,
        fixed=np.full(n, fixed),
        balls=balls,
        real=real,
        relaxed=relaxed,
        single=any(arrays.is_single(stack) for _, stack in stacks),
    )

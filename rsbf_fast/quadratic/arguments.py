"""Checks `qcqp`'s arguments, and makes a block of them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..sdp.domain import Ball
from ..sdp.matrices import LARGEST_ENTRY, Joined, hermitian_parts, is_single, refuse_entries, stack_of
from ..sdp.terms import ROLES, checked_terms, goal_of, reals, require_owners, sizes
from ..validation import checks, limits
from ..validation.errors import InputError
from .block import NO_MATRIX, Array, Block, Cone

GOALS = ("maximize", "minimize")
LINEAR = dict.fromkeys(GOALS, "linear") | {role: f"{role}_linear" for role in ROLES}
_OWNERS = dict.fromkeys(("cones_plus", "cones_linear", "cones_at_most"), "cones") | {"groups": "norm_at_most"}


def is_left_out(part: Any) -> bool:
    """None, 0 and [] stand for a part that a form does not have."""
    if isinstance(part, list | tuple):
        return all(item is None or (isinstance(item, list | tuple) and not item) for item in part)
    return part is None or (np.size(part) < 2 and np.ndim(part) < 3 and not np.any(part))


def _is_ragged(value: Any) -> bool:
    """Whether it is a list whose items are to be read one by one."""
    if not isinstance(value, list | tuple):
        return False
    try:
        return any(item is None for item in value) or len({np.shape(item) for item in value}) > 1
    except ValueError:
        return False


def _filled(name: str, value: Any) -> Array:
    """As an array, with zeros for the items of a list that are left out."""
    if _is_ragged(value):
        items = [None if is_left_out(item) else np.squeeze(item) for item in value]
        zeros = next((np.zeros_like(item) for item in items if item is not None), 0)
        value = [zeros if item is None else item for item in items]
    return checks.numeric(name, value)


def _finite(name: str, array: Array) -> Array:
    if not np.abs(array).max() < LARGEST_ENTRY:
        refuse_entries(name, array)
    return np.asarray(array, complex)


def _vectors(name: str, array: Array, n: int, other: str) -> Array:
    """One row, one column or several as (K, n)."""
    one = array.size == n == max(array.shape, default=1)
    if not (one or array.shape[1:] in ((n,), (n, 1), (1, n))):
        wanted = f"to match {other} it must be K×{n} or hold {n} numbers"
        raise InputError(f"{name} is {checks.shape_text(array.shape)}, but {wanted}")
    return _finite(name, array).reshape(-1, n)


def _cone_matrices(value: Any) -> list[Array]:
    items = [checks.numeric("cones", item) for item in (value if _is_ragged(value) else [value])]
    return [matrix for item in items for matrix in (item if item.ndim == 3 else [np.atleast_2d(item)])]


def _length(parts: Mapping[str, Array], cones: list[Array], given: Mapping[str, Any]) -> tuple[int, str]:
    """That of x, and the argument that shows it."""
    lengths = [(stack_of(name, parts[name]).shape[1], name) for name in LINEAR if name in parts]
    lengths += [(matrix.shape[-1], "cones") for matrix in cones[:1]]
    for name, array in parts.items():
        lengths.append((next((size for size in array.shape[::-1][:2] if size > 1), 1), name))
    for name in ("modulus", "modulus_at_most", "groups", "real"):
        lengths += [(np.size(given[name]), name)] if not lengths and np.size(given.get(name, 0)) > 1 else []
    if not lengths:
        raise InputError("nothing shows the length of x; give a matrix, or a vector in linear")
    limits.refuse_above(f"the length of x in {lengths[0][1]}", lengths[0][0], limits.UNKNOWNS, "split x")
    return lengths[0]


def _offsets(value: Any, rows: list[int]) -> list[Array]:
    """`cones_plus` for cones of those heights."""
    items = [value] * len(rows)
    if _is_ragged(value):
        items = value
    elif not is_left_out(value):
        array = checks.numeric("cones_plus", value)
        if len(rows) > 1 and array.ndim and array.size == sum(rows) and len(set(rows)) == 1:
            items = list(array if len(array) > 1 else array.ravel())
    if len(items) != len(rows):
        raise InputError(f"cones_plus has {len(items)} vectors, but cones has {len(rows)} matrices")
    return [
        np.zeros(m, complex) if is_left_out(item) else checks.complex_array("cones_plus", item, m)
        for item, m in zip(items, rows, strict=True)
    ]


def _cones(
    matrices: list[Array], d: Array | None, given: Mapping[str, Any], n: int, other: str
) -> list[Cone]:
    for C in matrices:
        if C.shape[1:] != (n,):
            raise InputError(
                f"cones is {checks.shape_text(C.shape)}, but to match {other} it needs {n} columns"
            )
    count = _count(("cones", len(matrices)), ("cones_linear", 0 if d is None else len(d)))
    limits.refuse_above("the number of cones", count, limits.FORMS, "drop the inactive ones")
    matrices = [_finite("cones", C) for C in matrices] * (count // len(matrices))
    e = _offsets(given.get("cones_plus"), [len(C) for C in matrices])
    f = reals("cones_at_most", given.get("cones_at_most"), count, 0.0, finite=False)
    cones = map(Cone, matrices, e, np.broadcast_to(0j if d is None else d, (count, n)), f)
    return [_normalised(cone) for cone in cones if cone.f < math.inf]


def _normalised(cone: Cone) -> Cone:
    """Divided by a power of 2, which rounds nothing, so that its squares stay in range."""
    C, e, d, f = cone
    if f == -math.inf:
        return Cone(0 * C, 0 * e, 0 * d, -1.0)
    unit = 2.0 ** math.frexp(max(np.abs(C).max(), np.abs(e).max(), np.abs(d).max()))[1]
    return Cone(C / unit, e / unit, d / unit, f / unit)


def _count(matrices: tuple[str, int], vectors: tuple[str, int]) -> int:
    """Of the forms that those make: one of either serves for all."""
    if min(matrices[1], vectors[1]) > 1 and matrices[1] != vectors[1]:
        raise InputError(
            f"{matrices[0]} has {matrices[1]} matrices, but {vectors[0]} has {vectors[1]} vectors"
        )
    return max(matrices[1], vectors[1])


def _balls(given: Mapping[str, Any], n: int) -> list[Ball]:
    if "norm_at_most" not in given:
        return []
    members = [np.ones(n, bool)]
    if "groups" in given:
        labels = np.array(given["groups"], object if _is_ragged(given["groups"]) else None)
        if labels.size != n or labels.dtype.kind not in "biufUS":
            raise InputError(f"groups must hold {n} numbers or words, one label for each entry of x")
        if labels.dtype.kind == "f":
            checks.require_finite("groups", labels)
        members = [labels.ravel() == label for label in np.unique(labels)]
    radii = sizes("norm_at_most", given["norm_at_most"], len(members))
    return [Ball(own, r * r) for own, r in zip(members, radii, strict=True) if r * r < math.inf]


def real_entries(value: Any, n: int) -> NDArray[np.bool_]:
    """Which entries of x `real` makes real."""
    if isinstance(value, bool | str):
        return np.full(n, checks.truth("real", value))
    flags = reals("real", value, n, 0.0)
    if not set(flags) <= {0, 1}:
        raise InputError(f"real must be true or false, or {n} such values, and not the entries' places")
    return np.array(flags, bool)


def _goal(given: Mapping[str, Any], mentioned: list[str]) -> str:
    """A goal that is None counts if it is the only one. Logs and constraints alone need none."""
    names = {*given, *(role for role in ROLES if LINEAR[role] in given)}
    if names.isdisjoint(GOALS):
        if len(mentioned) != 1 and not names.isdisjoint({"linear", "plus"}):
            raise InputError("give maximize or minimize; for an objective without a matrix, give it as 0")
        names.add(mentioned[0] if len(mentioned) == 1 else "maximize")
    require_owners(names, _OWNERS)
    if "modulus" in names and "modulus_at_most" in names:
        raise InputError("give modulus or modulus_at_most, not both")
    return goal_of(names)


def checked_block(arguments: Mapping[str, Any]) -> Block:
    """From the arguments that were given. It is complex, whatever `real` says."""
    given = {name: value for name, value in arguments.items() if value is not None}
    roles = (goal := _goal(given, [name for name in GOALS if name in arguments]), *ROLES)
    names = [*roles, *(LINEAR[role] for role in roles), "cones_linear"]
    parts = {name: _filled(name, given[name]) for name in names if not is_left_out(given.get(name))}
    cones = _cone_matrices(given["cones"]) if "cones" in given else []
    n, other = _length(parts, cones, given)
    stacks = {role: stack_of(role, parts.pop(role), n, other) for role in roles if role in parts}
    vectors = {name: _vectors(name, array, n, other) for name, array in parts.items()}

    counts = [
        _count((role, len(stacks.get(role, ()))), (LINEAR[role], len(vectors.get(LINEAR[role], ()))))
        or int(role in given or LINEAR[role] in given)
        for role in roles
    ]
    if goal not in stacks and "linear" not in vectors:  # then the constants show how many pieces there are
        weights = checks.numeric("log_weights", given.get("log_weights", 1))
        counts[0] = max(checks.numeric("plus", given.get("plus", 0)).size, weights.size // (counts[2] or 1))
    terms = checked_terms(given, goal, counts)
    entries = sum(count * n * n for role, count in zip(roles, counts, strict=True) if role in stacks)
    entries += sum(C.size for C in cones) * (
        len(vectors.get("cones_linear", cones)) if len(cones) == 1 else 1
    )
    limits.refuse_above("the matrices' size", entries, limits.BLOCK_ENTRIES, "use fewer or smaller ones")

    A = hermitian_parts(Joined.of(list(stacks.items()))) if stacks else np.empty((0, n, n), complex)
    places = iter([q if matrix.any() else NO_MATRIX for q, matrix in enumerate(A)])
    b = np.zeros((sum(counts), n), complex)
    matrix_of: list[int] = []
    for role, count in zip(roles, counts, strict=True):
        b[len(matrix_of) : len(matrix_of) + count] = vectors.get(LINEAR[role], 0)
        own = [next(places) for _ in range(len(stacks.get(role, ())))] or [NO_MATRIX]
        matrix_of += own * (count // len(own))
    limit = "modulus" if (fixed := "modulus" in given) else "modulus_at_most"
    return Block(
        terms,
        A,
        matrix_of,
        b,
        _cones(cones, vectors.get("cones_linear"), given, n, other) if cones else [],
        np.array(sizes(limit, given.get(limit), n, finite=fixed)),
        fixed,
        _balls(given, n),
        any(map(is_single, stacks.values())),
    )

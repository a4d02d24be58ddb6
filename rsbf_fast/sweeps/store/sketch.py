"""A few numbers that tell problems apart, and that rounding on another processor leaves alone."""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...model.problem import Problem
from ...primitives.arrays import Complex

Sketch = dict[str, Any]

_IRRATIONAL = 0.7548776662  # the reciprocal of the plastic number, whose multiples spread evenly
_DEEPEST, _MOST_VARIABLES = 4, 64  # of an object of the user's; the check of its schemes sees the rest


def _variables(name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
    """The text and the numbers that an object holds in the open, each under its name."""
    if isinstance(value, Problem):
        value = value.variables()
    if isinstance(value, str | int | float | complex | np.number):
        yield name, value
    elif isinstance(value, np.ndarray):
        yield from ([(name, value)] if value.dtype.kind in "biufc" else [])
    elif depth:
        members = dict(enumerate(value)) if isinstance(value, list | tuple) else value
        members = members if isinstance(members, Mapping) else getattr(value, "__dict__", {})
        for key, item in members.items():
            if isinstance(key, str | int | tuple) and not str(key).startswith("_"):
                yield from _variables(f"{name}.{key}" if name else str(key), item, depth - 1)


@functools.lru_cache(maxsize=16)
def _phases(count: int) -> Complex:
    return np.exp(2j * np.pi * (_IRRATIONAL * np.arange(count) ** 2 % 1))


def sketch(problem: Any) -> Sketch:
    """For each variable, its shape, its norm, and its product with fixed phases that have no pattern."""
    result: Sketch = {}
    for name, value in itertools.islice(_variables("", problem, _DEEPEST), _MOST_VARIABLES):
        if isinstance(value, str):
            result[name] = [value]
            continue
        entries = np.array(value, complex).ravel()
        entries[~np.isfinite(entries)] = 0.0
        norm, mixed = float(np.linalg.norm(entries)), entries @ _phases(entries.size)
        result[name or "value"] = [str(np.shape(value)), norm, mixed.real, mixed.imag]
    return result


def differences(a: Sketch, b: Sketch, tolerance: float) -> list[str]:
    """The names of the variables that differ by more than that share of their norm."""

    def same(kind: str, *numbers: float, other: list[Any]) -> bool:
        gaps = (abs(x - y) for x, y in zip(numbers, other[1:], strict=True))
        return kind == other[0] and all(gap <= tolerance * numbers[0] for gap in gaps)

    return [name for name in a | b if not (name in a and name in b and same(*a[name], other=b[name]))]

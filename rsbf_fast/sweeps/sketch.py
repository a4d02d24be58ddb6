"""A few numbers that tell problems apart, and that rounding on another processor leaves alone."""

from typing import Any

import numpy as np

from ..model.problem import Problem

Sketch = dict[str, Any]

_TOLERANCE = 2e-6  # of a variable's norm: above rounding in single precision
_IRRATIONAL = 0.7548776662  # the reciprocal of the plastic number, whose multiples spread evenly


def sketch(problem: Problem) -> Sketch:
    """For each variable, its shape, its norm, and its product with fixed phases that have no pattern."""
    result: Sketch = {}
    for name, value in problem.variables().items():
        if isinstance(value, str):
            result[name] = [value]
            continue
        entries = np.ravel(value)
        mixed = entries @ np.exp(2j * np.pi * (_IRRATIONAL * np.arange(entries.size) ** 2 % 1))
        result[name] = [str(np.shape(value)), float(np.linalg.norm(entries)), mixed.real, mixed.imag]
    return result


def differences(a: Sketch, b: Sketch) -> list[str]:
    """The names of the variables that differ."""

    def same(kind: str, *numbers: float, other: list[Any]) -> bool:
        return kind == other[0] and all(
            abs(x - y) <= _TOLERANCE * numbers[0] for x, y in zip(numbers, other[1:], strict=True)
        )

    return [name for name in a | b if not (name in a and name in b and same(*a[name], other=b[name]))]

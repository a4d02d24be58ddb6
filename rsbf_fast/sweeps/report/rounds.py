"""Curves with a value for each round, and arrays, whose sizes differ from design to design."""

import math
from typing import Any

import numpy as np

from ...designs.single import design_one
from ...search.task import Trial
from ...validation import limits
from ..study.points import GridPoint
from ..study.study import Study


def rerun_rates(study: Study, point: GridPoint, label: str, eves: str, trial: int) -> list[float]:
    """The rates before the last round, by running a scheme of ours again."""
    if label in study.own:
        return []
    problem, stream = study.ticket(point, trial).draw()
    options = point.options.labelled(study.by_label[label].name, eves)
    return design_one(Trial(problem), options, stream).earlier_rates()


def stacked(shape: tuple[int, ...], values: dict[tuple[int, ...], Any]) -> np.ndarray:
    """Numbers at their indices, NaN elsewhere. Lists add an axis, where a short one keeps its last value."""
    lengths = [len(value) for value in values.values() if not isinstance(value, float)]
    array = np.full((*shape, max([1, *lengths])), np.nan)
    for index, value in values.items():
        if isinstance(value, float):
            array[index] = value
        elif len(value):
            array[index] = value[-1]
            array[index][: len(value)] = value
    return array if lengths else array[..., 0]


def extended(curves: np.ndarray, rounds: int) -> np.ndarray:
    return curves[..., np.minimum(np.arange(rounds), curves.shape[-1] - 1)]


def padded(shape: tuple[int, ...], arrays: dict[tuple[int, ...], np.ndarray]) -> np.ndarray:
    """Arrays at their indices, each in the corner of the largest, and NaN elsewhere."""
    count = max(array.ndim for array in arrays.values())
    arrays = {index: array[(..., *[None] * (count - array.ndim))] for index, array in arrays.items()}
    whole = (*shape, *np.max([array.shape for array in arrays.values()], axis=0))
    limits.refuse_above("their size together", math.prod(whole), limits.ARRAY_ENTRIES, "read fewer trials")
    result = np.full(whole, np.nan, np.result_type(float, *{array.dtype for array in arrays.values()}))
    for index, array in arrays.items():
        result[index][tuple(slice(length) for length in array.shape)] = array
    return result

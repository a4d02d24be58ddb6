"""Curves with a value for each round, whose lengths differ from design to design."""

from typing import Any

import numpy as np

from ..designs.single import design_one
from ..search.task import Trial
from .points import Point
from .study import Study


def rerun_rates(study: Study, point: Point, label: str, eves: str, trial: int) -> list[float]:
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

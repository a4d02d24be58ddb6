"""One atom for all that only rearranges entries: indices, transposes, broadcasts and concatenations."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom

from ..primitives.arrays import Integer
from .nodes import value_of


def _entries(values: Sequence[Any], places: Integer) -> Any:
    flat = [np.ravel(value, "F") for value in values]
    return (flat[0] if len(flat) == 1 else np.concatenate(flat))[places]


class Selection(AffAtom):
    """Its last argument is the places."""

    def __init__(self, *arguments: Any) -> None:
        *sources, self.places = arguments
        super().__init__(*sources)

    def get_data(self) -> list[Integer]:
        return [self.places]

    def shape_from_args(self) -> tuple[int, ...]:
        return self.places.shape

    @AffAtom.numpy_numeric
    def numeric(self, values: list[Any]) -> Any:
        return _entries(values, self.places)

    def is_incr(self, _index: int) -> bool:
        return True

    def is_decr(self, _index: int) -> bool:
        return False


def shaped(expression: cp.Expression, shape: tuple[int, ...]) -> cp.Expression:
    return expression if expression.shape == shape else cp.reshape(expression, shape, order="F")


def selected(sources: Sequence[cp.Expression], places: Integer) -> cp.Expression:
    """In the shape of the places, which count through each source in turn, in column order."""
    first = sources[0]
    if all(isinstance(source, cp.Constant) for source in sources):
        return cp.Constant(_entries([value_of(source) for source in sources], places))
    if len(sources) == 1 and isinstance(first, Selection):
        return selected(first.args, _entries([first.places], places))
    if len(sources) == 1 and np.array_equal(places.ravel("F"), np.arange(first.size)):
        return shaped(first, places.shape)
    return Selection(*sources, places)

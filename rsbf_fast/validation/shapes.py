"""Works out which axis of each given array is which.

An array has several possible readings: as documented, with the trailing axes of length 1 that MATLAB
drops, with a trailing axis of trials, transposed, or without the axis of a single Eve. The readings
that agree on every size and depart least from the documentation win. If two of them differ in
meaning, the input is refused.
"""

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .checks import shape_text
from .errors import InputError

Shape = tuple[int, ...]


class Reading(NamedTuple):
    axes: str  # what the array's axes are, in order; "1" for one that means nothing
    sizes: dict[str, int]
    cost: int  # 0 as documented
    transposed: bool = False

    @property
    def per_trial(self) -> bool:
        return "T" in self.axes

    def __str__(self) -> str:
        sizes = ", ".join(f"{axis} = {n}" for axis, n in self.sizes.items() if axis != "T")
        use = "one for each trial" if self.per_trial else "shared by all trials"
        return f"{shape_text(self.axes)} ({sizes}{', ' + use if 'T' in self.sizes else ''})"


def _layouts(axes: str) -> Iterator[tuple[str, int, bool]]:
    """Each accepted order of a variable's axes, with its cost and whether it is a transposition."""
    yield axes, 0, False
    if len(axes) < 2:
        for padded in ("1" + axes, axes + "1", "11"):
            yield padded, 0, False
    elif len(axes) == 2:
        yield axes[::-1], 1, True
    else:
        for order in itertools.permutations(axes):
            yield "".join(order), 2, True
    if axes in ("KN", "KM", "KDN"):
        yield axes[1:], 1, False


def _readings(axes: str, shape: Shape, trials: int | None) -> list[Reading]:
    found = []
    for layout, cost, transposed in _layouts(axes):
        for order in (layout, layout + "T") if trials else (layout,):
            padded = shape + (1,) * (len(order) - len(shape))
            sizes = dict.fromkeys(axes, 1) | dict(zip(order, padded, strict=False))
            idle = [n for axis, n in itertools.zip_longest(order, padded, fillvalue="1") if axis == "1"]
            sizes.pop("1", None)
            if all(n == 1 for n in idle) and not (trials and sizes.setdefault("T", trials) != trials):
                found.append(Reading(order, sizes, cost, transposed))
    return found


def _agree(a: Mapping[str, int], b: Mapping[str, int]) -> bool:
    return all(a.get(axis, n) == n for axis, n in b.items())


def _meaning(reading: Reading) -> tuple[Any, ...]:
    return tuple(axis for axis in reading.axes if reading.sizes.get(axis, 1) > 1)


@functools.lru_cache(maxsize=64)
def _choose(
    given: tuple[tuple[str, str, Shape], ...], known: tuple[tuple[str, int], ...], trials: int | None
) -> tuple[Reading, ...]:
    solutions: list[tuple[dict[str, int], tuple[Reading, ...]]] = [(dict(known), ())]
    for name, axes, shape in given:
        distinct: dict[tuple[Any, ...], Reading] = {}
        for reading in sorted(_readings(axes, shape, trials), key=lambda r: r.cost):
            distinct.setdefault(_meaning(reading), reading)
        extended = [
            (sizes | reading.sizes, (*chosen, reading))
            for sizes, chosen in solutions
            for reading in distinct.values()
            if _agree(sizes, reading.sizes)
        ]
        if not extended:
            sizes = min(solutions, key=lambda s: sum(r.cost for r in s[1]))[0]
            where = " and ".join(f"{axis} = {sizes[axis]}" for axis in axes if axis in sizes)
            raise InputError(
                f"{name} is {shape_text(shape)}, but its shape must be {shape_text(axes)}"
                + (f" with {where}" if where else "")
                + (f", or that with a trailing T = {trials}" if trials else "")
            )
        solutions = extended

    ranked = sorted((chosen for _, chosen in solutions), key=lambda chosen: sum(r.cost for r in chosen))
    for rival in ranked[1:]:
        tied = sum(r.cost for r in rival) == sum(r.cost for r in ranked[0])
        for (name, axes, shape), one, other in zip(given, ranked[0], rival, strict=True):
            if (tied and one is not other) or one.per_trial != other.per_trial:
                raise InputError(
                    f"{name} is {shape_text(shape)}, which has two readings: {one} or {other};"
                    f" give it in full as {shape_text(axes + 'T' if trials else axes)}"
                )
    return ranked[0]


def arrange(
    arrays: Mapping[str, NDArray[Any]], axes: Mapping[str, str], known: Mapping[str, int], trials: int | None
) -> tuple[dict[str, NDArray[Any]], list[str]]:
    """Each array with its documented axes, then T if it has one, and a note for each transposition.

    `axes` names each variable's axes, such as "KN". `known` holds the sizes that are settled already.
    """
    given = tuple((name, axes[name], array.shape) for name, array in arrays.items())
    arranged, notes = {}, []
    for (name, array), reading in zip(
        arrays.items(), _choose(given, tuple(known.items()), trials), strict=True
    ):
        wanted = axes[name] + "T" * reading.per_trial
        present = [axis for axis in reading.axes if axis in wanted]
        array = array.reshape([reading.sizes[axis] for axis in present])
        array = np.transpose(array, [present.index(axis) for axis in wanted if axis in present])
        arranged[name] = array.reshape([reading.sizes[axis] for axis in wanted])
        if reading.transposed and len(set(_meaning(reading)) - {"T"}) > 1:
            notes.append(
                f"{name} is {shape_text(arrays[name].shape)}, so it was read as {shape_text(reading.axes)}"
                f" and transposed to {shape_text(wanted)}, without conjugation"
            )
    return arranged, notes

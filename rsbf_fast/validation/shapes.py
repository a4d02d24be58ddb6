"""Works out which axis of each given array is which.

Each array has several readings (`layouts`). A plan takes one for each, such that they agree on every
size. The plan that departs least from the documentation wins. Where another is as likely, the input is
refused or gets a note, and both are named.
"""

import functools
import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import checks
from .checks import shape_text
from .errors import InputError
from .layouts import NO_STYLE, Given, Reading, Style, readings

_STYLE_COSTS = {Style.TRIALS_FIRST: 0.5, Style.PARTS: 0.5, Style.LOOSE: 1.25}
_MIXED = 1.5  # trials first in one array and last in another
_TWO_REAL_TRIALS = 1.0  # real channels with a last axis of 2 are more often complex ones
_FIXED_FIRST = 4.0  # the first array is shared while others have trials
_DOUBT = 1.3  # a plan with other sizes that costs less than this much more is named in a note
_PER_TRIAL_ANCHORS = ("h_", "H_", "G_")  # only a channel can make a stack


class _Plan(NamedTuple):
    cost: float
    chosen: tuple[Reading, ...]
    plain: bool  # trials last and set by the first array, and no other habit

    @property
    def tidy(self) -> bool:
        """Whether it needs nothing but its habits: no transposition, and no missing axis."""
        return not any(one.cost for one in self.chosen) and self.cost < _FIXED_FIRST

    @property
    def sizes(self) -> dict[str, int]:
        return {axis: n for one in self.chosen for axis, n in one.sizes.items()}


class _NoFit(Exception):
    """Holds how many arrays fitted, and the message."""


def _agree(a: Mapping[str, int], b: Mapping[str, int]) -> bool:
    return all(a.get(axis, n) == n for axis, n in b.items())


def _plan(given: tuple[Given, ...], chosen: tuple[Reading, ...], free: bool) -> _Plan | None:
    """The readings with their cost; None if they have trials that no channel shows in full."""
    style, trials = functools.reduce(lambda a, b: a | b.style, chosen, NO_STYLE), chosen[0].sizes["T"]
    cost = sum(one.cost for one in chosen) + sum(c for s, c in _STYLE_COSTS.items() if s in style)
    cost += _MIXED * ((Style.TRIALS_FIRST | Style.TRIALS_LAST) in style)
    fixed = free and trials > 1 and not chosen[0].per_trial
    if fixed and not any(
        one.per_trial and g.name.startswith(_PER_TRIAL_ANCHORS) and not one.cost
        for g, one in zip(given, chosen, strict=True)
    ):
        return None
    cost += _MIXED * (chosen[0].per_trial and Style.LOOSE in chosen[0].style)
    if Style.PARTS in style:
        unsplit = (
            g.split and g.shape[-1:] == (2,) and "C" not in r.axes for g, r in zip(given, chosen, strict=True)
        )
        cost += _FIXED_FIRST * any(unsplit)
    cost += _FIXED_FIRST * fixed + _TWO_REAL_TRIALS * (trials == 2 and given[0].split)
    return _Plan(cost, chosen, not fixed and style in Style.TRIALS_LAST)


def _plans(given: tuple[Given, ...], known: dict[str, int], trials: int) -> Iterator[_Plan]:
    """For each set of sizes and of habits: the cheapest readings, and those that differ in one array."""
    options = [sorted(readings(g, trials), key=lambda one: one.cost) for g in given]
    agreed = [known]
    for count, (g, possible) in enumerate(zip(given, options, strict=True)):
        merged = (sizes | one.sizes for sizes in agreed for one in possible if _agree(sizes, one.sizes))
        if not (extended := list({frozenset(sizes.items()): sizes for sizes in merged}.values())):
            where = " and ".join(f"{axis} = {agreed[0][axis]}" for axis in g.axes if axis in agreed[0])
            raise _NoFit(
                count,
                f"{g.name} is {shape_text(g.shape)}, but its shape must be {shape_text(g.stated or g.axes)}"
                + (f" with {where}" if where else "")
                + (f", or that with a trailing T = {trials}" if trials > 1 else ""),
            )
        agreed = extended
    habits = sorted({one.style for possible in options for one in possible}, key=lambda style: style.value)
    styles = {a | b | c for a, b, c in itertools.product(habits, repeat=3)}
    for sizes, style in itertools.product(agreed, sorted(styles, key=lambda style: style.value)):
        fitting = [
            [r for r in possible if r.style in style and _agree(sizes, r.sizes)] for possible in options
        ]
        if all(fitting):
            best = [possible[0] for possible in fitting]
            for i, possible in enumerate(fitting):
                for one in possible[bool(i) :]:
                    if plan := _plan(given, (*best[:i], one, *best[i + 1 :]), "T" not in known):
                        yield plan


def _contrast(given: tuple[Given, ...], one: _Plan, other: _Plan) -> tuple[str, str, str] | None:
    """The first array that two plans read differently, and each reading with the way to choose it."""
    pairs = zip(given, one.chosen, other.chosen, strict=True)
    if not (differing := [(g, a, b) for g, a, b in pairs if a.meaning != b.meaning]):
        return None
    g, a, b = differing[0]
    ways = (f"'{g.name}={r.axes.replace('1', '') or 1}'" for r in (a, b))
    return f"{g.name} is {shape_text(g.shape)}", f"{a} or {b}", "set layout to " + " or ".join(ways)


def _shares_otherwise(one: _Plan, other: _Plan) -> bool:
    return any(a.per_trial != b.per_trial for a, b in zip(one.chosen, other.chosen, strict=True))


def _conflict(given: tuple[Given, ...], ranked: list[_Plan]) -> str | None:
    """Why the first plan cannot be preferred: another costs the same, or is as plain and shares otherwise."""
    best = ranked[0]
    for rival in ranked[1:]:
        undecided = rival.cost == best.cost or (best.plain and rival.plain and _shares_otherwise(best, rival))
        if undecided and (contrast := _contrast(given, best, rival)):
            return "{}, which has two readings: {}; {}".format(*contrast)
    return None


def _doubt(given: tuple[Given, ...], best: _Plan, ranked: list[_Plan]) -> str | None:
    for rival in ranked:
        other_sizes = any(best.sizes.get(axis) != rival.sizes.get(axis) for axis in "NMT")
        moved = any(
            a.meaning != b.meaning and set("TC") & set(a.meaning + b.meaning)
            for a, b in zip(best.chosen, rival.chosen, strict=True)
        )
        near = rival.cost < best.cost + _DOUBT
        likely = near and rival.tidy and not rival.plain if best.plain else near or rival.plain
        if likely and (other_sizes or moved) and (contrast := _contrast(given, best, rival)):
            return "{}, which has two readings: {}. The first was taken; to choose, {}".format(*contrast)
    return None


@functools.lru_cache(maxsize=64)
def _choose(given: tuple[Given, ...], known: tuple[tuple[str, int], ...]) -> tuple[_Plan, str | None]:
    """The best plan, and a note if it is in doubt."""
    usual = (given[0].shape[len(given[0].axes) :] or (1,))[0]
    lengths = [n for g in given if g.name.startswith(_PER_TRIAL_ANCHORS) for n in g.shape]
    plans: list[_Plan] = []
    failures = []
    for trials in dict.fromkeys([dict(known)["T"]] if "T" in dict(known) else [usual, 1, *lengths]):
        try:
            plans += _plans(given, dict(known), trials)
        except _NoFit as failure:
            failures.append(failure.args)
    if not plans:
        raise InputError(max(failures, key=lambda failure: failure[0])[1])
    ranked = sorted(plans, key=lambda plan: (plan.cost, not plan.plain))
    best, plain = ranked[0], [plan for plan in ranked if plan.plain]
    conflict = _conflict(given, ranked)
    if plain and (conflict or not best.tidy):  # another habit displaces a plain reading only if it fits well
        best, conflict = plain[0], _conflict(given, plain)
    if conflict:
        raise InputError(conflict)
    return best, _doubt(given, best, ranked)


def _unpacked(name: str, value: Any) -> tuple[NDArray[Any], int]:
    """An array of numbers. A cell array's items are stacked along last axes, whose count comes with it."""
    if not (isinstance(value, np.ndarray) and value.dtype == object and value.size):
        return checks.numeric(name, value), 0
    items = [checks.numeric(name, item) for item in value.flat]
    if len({item.shape for item in items}) > 1:  # rows beside columns
        items = [item.reshape(-1) if item.size == max(item.shape, default=1) else item for item in items]
    for number, item in enumerate(items, 1):
        if item.shape != items[0].shape:
            raise InputError(
                f"{name} is a cell array whose item 1 is {shape_text(items[0].shape)} and whose item {number}"
                f" is {shape_text(item.shape)}; all must have one shape"
            )
    own = tuple(n for n in value.shape if n > 1)
    return checks.numeric(name, np.stack(items, -1).reshape(items[0].shape + own)), len(own)


def _rearranged(array: NDArray[Any], reading: Reading, axes: str, sizes: Mapping[str, int]) -> NDArray[Any]:
    if array.ndim == len(axes) and reading.axes == axes:
        return array
    wanted = axes + "".join(axis for axis in "TC" if axis in reading.axes)
    present = [axis for axis in reading.axes if axis in wanted]
    array = array.reshape([reading.sizes[axis] for axis in present])
    array = np.transpose(array, [present.index(axis) for axis in wanted if axis in present])
    array = array.reshape([reading.sizes.get(axis, 1) for axis in wanted])
    array = np.broadcast_to(array, [sizes.get(axis, 1) for axis in wanted])
    return array[..., 0] + 1j * array[..., 1] if "C" in wanted else array


class Arranged(NamedTuple):
    arrays: dict[str, NDArray[Any]]  # each with its documented axes, and then T if it has one
    sizes: dict[str, int]  # of each axis; T is 1 for a single problem
    transposed: dict[str, str]  # a note for each array that was
    doubt: str | None  # names a second reading that is nearly as likely
    orders: dict[str, str]  # the axes of each array as it was given


def arrange(
    values: Mapping[str, Any],
    axes: Mapping[str, str],
    known: Mapping[str, int],
    complex_names: Collection[str] = (),
    stated: Mapping[str, str] | None = None,
) -> Arranged:
    """`axes` names each variable's axes, such as "KN". `known` holds the sizes that are settled already.

    The first variable is the one that usually shows the trials. `stated` holds a user's own layouts.
    """
    unpacked = {name: _unpacked(name, value) for name, value in values.items()}
    given = tuple(
        Given(
            name,
            axes[name],
            a.shape,
            cells,
            name in complex_names and a.dtype.kind != "c",
            (stated or {}).get(name),
        )
        for name, (a, cells) in unpacked.items()
    )
    plan, doubt = _choose(given, tuple(known.items()))
    arrays, transposed, sizes = {}, {}, plan.sizes
    for g, reading in zip(given, plan.chosen, strict=True):
        arrays[g.name] = _rearranged(unpacked[g.name][0], reading, g.axes, sizes)
        if reading.transposed and len(set(reading.meaning[: len(reading.meaning) - g.cells]) - set("TC")) > 1:
            transposed[g.name] = (
                f"{g.name} is {shape_text(g.shape)}, so it was read as {shape_text(reading.axes)}"
                f" and transposed to {shape_text(g.axes + 'T' if reading.per_trial else g.axes)},"
                " without conjugation"
            )
    orders = {g.name: reading.axes.replace("1", "") for g, reading in zip(given, plan.chosen, strict=True)}
    return Arranged(arrays, sizes, transposed, doubt, orders)

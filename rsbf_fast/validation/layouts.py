"""The ways in which an array can hold a variable, each with a cost for its distance from the documented."""

import enum
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from .checks import one_of, shape_text
from .errors import InputError

Shape = tuple[int, ...]


class Style(enum.Flag):
    """Habits of a whole file. Each is paid for once, however many variables show it."""

    TRIALS_LAST = enum.auto()
    TRIALS_FIRST = enum.auto()
    PARTS = enum.auto()  # real and imaginary parts along a last axis
    LOOSE = enum.auto()  # spare axes of length 1, or one value for all Eves in each trial


NO_STYLE = Style(0)


class Given(NamedTuple):
    """What is known of an array without its values."""

    name: str
    axes: str  # as documented, such as "KN"
    shape: Shape  # for a cell array, that of its items and then its own
    cells: int = 0  # how many of those axes are the cell array's own
    split: bool = False  # whether it is real where a complex array is expected
    stated: str | None = None  # the axes that the user says it has


class Reading(NamedTuple):
    axes: str  # the array's axes in order: T counts trials, C the two parts of a number, and 1 nothing
    sizes: dict[str, int]
    cost: int  # 0 as documented, 1 for a transposed matrix or a single Eve without her axis
    transposed: bool = False
    style: Style = NO_STYLE

    @property
    def per_trial(self) -> bool:
        return "T" in self.axes

    @property
    def meaning(self) -> str:
        """The axes that are longer than 1."""
        return "".join(axis for axis in self.axes if self.sizes.get(axis, 1) > 1)

    def __str__(self) -> str:
        facts = [f"{axis} = {n}" for axis, n in self.sizes.items() if axis not in "TC"]
        if (trials := self.sizes["T"]) > 1:
            facts.append(f"one for each trial of {trials}" if self.per_trial else "shared by all trials")
        facts += ["real and imaginary parts"] if "C" in self.axes else []
        return f"{shape_text(self.axes)} ({', '.join(facts)})"


def _orders(axes: str) -> Iterator[tuple[str, int, bool]]:
    """Each accepted order of a variable's axes, with its cost and whether it is a transposition."""
    yield axes, 0, False
    if len(axes) < 2:
        for padded in ("1" + axes, axes + "1", "11"):
            yield padded, 0, False
    else:
        for order in itertools.permutations(axes):
            yield "".join(order), len(axes) - 1, True
    if len(axes) > 1 and axes[0] == "K" and axes != "KL":
        yield axes[1:], 1, False


def _sizes(order: str, shape: Shape) -> dict[str, int] | None:
    """The length of each axis, with the trailing 1s that MATLAB drops put back; None if they do not fit."""
    pairs = list(itertools.zip_longest(order, shape + (1,) * (len(order) - len(shape)), fillvalue="1"))
    if any(n != 1 for axis, n in pairs if axis == "1"):
        return None
    return {axis: int(n) for axis, n in pairs if axis != "1"}


def _loose_sizes(order: str, shape: Shape) -> Iterator[dict[str, int]]:
    """The same, wherever the axes of length 1 are."""
    lengths = [n for n in shape if n > 1]
    for chosen in itertools.combinations(order.replace("1", ""), len(lengths)):
        yield dict.fromkeys(order.replace("1", ""), 1) | dict(zip(chosen, lengths, strict=True))


def _array_readings(axes: str, shape: Shape, with_trials: bool) -> Iterator[Reading]:
    if axes == "K" and math.prod(shape) == 1:  # one value for all Eves
        yield Reading("", {}, 0)
        return
    spare = 1 in shape and len(shape) > max(len(axes), 1)
    for order, cost, transposed in _orders(axes):
        placed = [(order + "T", Style.TRIALS_LAST), ("T" + order, Style.TRIALS_FIRST)] if with_trials else []
        for full, style in [(order, NO_STYLE), *placed]:
            if (sizes := _sizes(full, shape)) is not None:
                # The shape lacks the last axis, which is then taken as 1.
                guessed = style == Style.TRIALS_FIRST and len(full.rstrip("1")) > len(shape)
                yield Reading(full, dict.fromkeys(axes, 1) | sizes, cost + 4 * guessed, transposed, style)
            for sizes in _loose_sizes(full, shape) if spare else ():
                yield Reading(full, dict.fromkeys(axes, 1) | sizes, cost, transposed, style | Style.LOOSE)
    if axes == "K" and with_trials and math.prod(shape) == max(shape):
        yield Reading("T", {"T": max(shape)}, 0, style=Style.LOOSE)


def _stated_readings(given: Given, order: str) -> Iterator[Reading]:
    exact = _sizes(order, given.shape)
    for sizes in [exact] if exact is not None else _loose_sizes(order, given.shape):
        yield Reading(order, dict.fromkeys(given.axes * (given.axes != "K"), 1) | sizes, 0)


def _free_readings(given: Given, with_trials: bool) -> Iterator[Reading]:
    """A cell array's own axes count Eves, samples or trials."""
    inner, outer = (
        given.shape[: len(given.shape) - given.cells],
        given.shape[len(given.shape) - given.cells :],
    )
    countable = [axis for axis in given.axes + ("T" if with_trials else "") if axis in "KDT"]
    for counted in itertools.permutations(countable, given.cells):
        axes = "".join(axis for axis in given.axes if axis not in counted)
        for parts in ("", "C") if given.split and inner[-1:] == (2,) else ("",):
            for one in _array_readings(
                axes, inner[: len(inner) - len(parts)], with_trials and "T" not in counted
            ):
                yield one._replace(
                    axes=one.axes + parts + "".join(counted),
                    sizes=one.sizes | dict.fromkeys(parts, 2) | dict(zip(counted, outer, strict=True)),
                    style=one.style | (Style.PARTS if parts else NO_STYLE),
                )


def readings(given: Given, trials: int) -> list[Reading]:
    """Every reading of an array in a stack of that many trials; 1 means a single problem."""
    found = (
        _free_readings(given, trials > 1) if given.stated is None else _stated_readings(given, given.stated)
    )
    return [
        one._replace(sizes=one.sizes | {"T": trials})
        for one in found
        if one.sizes.get("T", trials) == trials and one.sizes.get("C", 2) == 2
    ]


def parse_layout(layout: object, axes: Mapping[str, str], complex_names: Iterable[str]) -> dict[str, str]:
    """The stated axes of each variable, from a mapping or from text such as "H_AR=TNM, h_RE=TKN"."""
    if isinstance(layout, str):
        items = [item for item in re.split(r"[,;\s]+", re.sub(r"\s*[=:]\s*", "=", layout)) if item]
        layout = dict(item.partition("=")[::2] for item in items)
    if not isinstance(layout, Mapping):
        raise InputError('layout must be text such as "H_AR=TNM, h_RE=TKN"')
    stated = {}
    for key, text in layout.items():
        name, order = one_of("variable in layout", key, axes), re.sub("[X×*1]", "", str(text).upper())
        allowed = axes[name] + "T" + ("C" if name in complex_names else "")
        if not text or len(set(order)) < len(order) or not set(order) <= set(allowed):
            raise InputError(f"the layout of {name} is {text!r}, but it must list its axes, from {allowed}")
        stated[name] = order
    return stated

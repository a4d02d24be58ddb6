"""Finds wanted variables in a workspace, whatever their letter case and whichever struct holds them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..validation import checks
from ..validation.errors import InputError
from .formats import Scope
from .writing import FORMAT_NAME, NEWEST_FORMAT

_LISTED = 30
_DEEPEST, _MOST_STRUCTS = 8, 1000


class Place(NamedTuple):
    """The top level of a file, or a struct in it."""

    path: tuple[str, ...]
    scope: Scope

    def label(self, name: str) -> str:
        return ".".join((*self.path, name))

    def score(self, names: Iterable[str]) -> int:
        return len({name.lower() for name in self.scope} & {name.lower() for name in names})


class Found(NamedTuple):
    spelling: str
    label: str  # with the structs that hold it
    value: Any


def listing(scope: Scope) -> str:
    names = list(scope)
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return (
        ", ".join(name if name.isprintable() else repr(name) for name in names[:_LISTED]) or "nothing"
    ) + more


def places(top: Scope, required: Sequence[str]) -> list[Place]:
    """The top level and every struct, the one that holds most of `required` first, then by nearness to it."""
    every, arrays = [Place((), top)], []
    complete = every[0].score(required) >= 2
    for place in every:
        for name, variable in place.scope.items():
            if variable.is_struct and len(place.path) < _DEEPEST and len(every) < _MOST_STRUCTS:
                with contextlib.suppress(*([Exception] if complete else [])):  # then no struct is needed
                    if isinstance(content := variable.load(), dict):
                        every.append(Place((*place.path, name), content))
                    elif isinstance(content, np.ndarray):
                        fields = dict.fromkeys(content.dtype.names or ())
                        arrays.append(Place((*place.path, name), fields))  # type: ignore[arg-type]

    def rank(place: Place) -> tuple[int, int, int]:
        return place.score(required), place.score(required[:1]), -len(place.path)

    main = max(every + arrays, key=rank)
    if len(best := [".".join(p.path) for p in every + arrays if rank(p) == rank(main)]) > 1:
        holds = next(name for name in required if main.score([name]))
        raise InputError(f"the structs {' and '.join(best)} each hold {holds}; save only one of them")
    if any(main is array for array in arrays):
        raise InputError(f"{best[0]} is a struct array; save one struct, with trials along a trailing axis")

    def distance(place: Place) -> tuple[int, int]:
        shared = max(i for i in range(len(place.path) + 1) if place.path[:i] == main.path[:i])
        return len(main.path) + len(place.path) - 2 * shared, len(place.path)

    return sorted(every, key=distance)


def _matches(place: Place, name: str) -> Iterator[Found]:
    """The exact spelling wins over others, as `q` does over `Q`. An empty variable counts as absent."""
    spellings = [name] if name in place.scope else [s for s in place.scope if s.lower() == name.lower()]
    if len(spellings) > 1:
        raise InputError(f"both {' and '.join(spellings)} could be {name}; rename the right one to {name}")
    if spellings and np.size(value := place.scope[spellings[0]].load()):
        yield Found(spellings[0], place.label(spellings[0]), value)


def same(a: Any, b: Any) -> bool:
    """Whether two variables hold the same values, as rows or as columns."""
    if isinstance(a, np.ndarray) and a.dtype == object:
        return np.size(a) == np.size(b) and all(map(same, a.flat, np.ravel(b)))
    with contextlib.suppress(TypeError):
        return np.array_equal(np.squeeze(a), np.squeeze(b), equal_nan=True)
    return np.array_equal(a, b)


def gather(where: Sequence[Place], wanted: Iterable[str]) -> dict[str, list[Found]]:
    """Each wanted name's different values, in the order of the places. Only the first place must be sound."""
    found: dict[str, list[Found]] = {}
    for name in wanted:
        for place in where:
            with contextlib.suppress(*([InputError] if place is not where[0] else [])):
                for match in _matches(place, name):
                    if not any(same(match.value, other.value) for other in found.get(name, ())):
                        found.setdefault(name, []).append(match)
    return found


def stored_version(top: Scope) -> int | None:
    """The format of a file that this package wrote; None for anyone else's."""
    for match in _matches(Place((), top), FORMAT_NAME):
        if (version := checks.whole_number(FORMAT_NAME, match.value, 1)) > NEWEST_FORMAT:
            raise InputError(
                f"it has format {version}, and this release reads up to {NEWEST_FORMAT}; upgrade it"
            )
        return version
    return None

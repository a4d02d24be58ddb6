"""Finds wanted variables in a file, whatever their letter case and whether or not they are in a struct."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..validation import checks
from ..validation.errors import InputError, InputWarning
from .formats import Scope
from .writing import FORMAT_NAME, FORMAT_VERSION

_LISTED = 30


def listing(scope: Scope) -> str:
    names = list(scope)
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return (
        ", ".join(name if name.isprintable() else repr(name) for name in names[:_LISTED]) or "nothing"
    ) + more


def choose_scope(top: Scope, required: Sequence[str]) -> Scope:
    """The top level, or the one struct that holds more of the required variables than it does."""

    def score(scope: Iterable[str]) -> int:
        return len({name.lower() for name in scope} & {name.lower() for name in required})

    if score(top) == len(required):
        return top
    structs = {}
    for name, variable in top.items():
        if variable.is_struct:
            content = variable.load()
            fields = content if isinstance(content, dict) else content.dtype.names or ()
            if score(fields) > score(top):
                structs[name] = score(fields), content
    if not structs:
        return top
    best = [name for name, (points, _) in structs.items() if points == max(s[0] for s in structs.values())]
    if len(best) > 1:
        raise InputError(f"the structs {' and '.join(best)} each hold {required[0]}; save only one of them")
    if not isinstance(structs[best[0]][1], dict):
        raise InputError(f"{best[0]} is a struct array; save one struct, with trials along a trailing axis")
    if score(top):
        warnings.warn(
            f"the variables were read from the struct {best[0]}, and none outside it", InputWarning, 2
        )
    return structs[best[0]][1]


def gather(scope: Scope, wanted: Iterable[str]) -> dict[str, tuple[str, Any]]:
    """For each wanted name that is there and not empty: its spelling in the file, and its value.

    The exact spelling wins over others, as `q` does over `Q`.
    """
    found = {}
    for name in wanted:
        spellings = [name] if name in scope else [other for other in scope if other.lower() == name.lower()]
        if len(spellings) > 1:
            raise InputError(
                f"both {' and '.join(spellings)} could be {name}; rename the right one to {name}"
            )
        if spellings and np.size(value := scope[spellings[0]].load()):
            found[name] = spellings[0], value
    return found


def check_version(scope: Scope) -> None:
    for _, value in gather(scope, [FORMAT_NAME]).values():
        if (version := checks.whole_number(FORMAT_NAME, value, 1)) > FORMAT_VERSION:
            raise InputError(
                f"it has format {version}, and this release reads up to {FORMAT_VERSION}; upgrade it"
            )

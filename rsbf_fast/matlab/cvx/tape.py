"""Reads the tape that rsbf_expr.m records and rsbf_cvx_request.m flattens.

`words` has the block's modes, each record's function, and the script of each record that has one, each with
a semicolon. `code` has these lists, with a NaN between two:

- for each record, its number, counting from 1. A question leaves out the records that it does not need;
- for each record, the number of its last entry;
- for each record, the depth of its caller, which is 0 at the prompt;
- for each that has a script, its line;
- for each record, the number of its arguments;
- for each argument, the number of the earlier record that it is, or else its kind;
- for each record and then each argument, the number of its dimensions;
- those dimensions;
- the entries whose values the script wants.

`numbers` has the entries of the arguments that are no records. It, the records and the wanted entries each
start with a filler.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ...primitives.arrays import Integer

_NUMBERS, _ENTRIES, _TEXT, _FOREIGN, _CLASS = 0, -1, -2, -3, -4


class Whole(NamedTuple):
    """The result of an earlier record, by its number."""

    record: int


class Picked(NamedTuple):
    """Entries of earlier results. They are numbered through all records from 1, and 0 is a zero."""

    entries: Integer


class Unusable(NamedTuple):
    cause: str


class Operation(NamedTuple):
    number: int
    first: int  # of its result's entries
    name: str
    script: str
    line: int
    dims: tuple[int, ...]
    arguments: list[Any]  # each is Whole, Picked, Unusable, an array or text


class Tape(NamedTuple):
    modes: set[str]
    records: list[Operation]
    wanted: Integer


def _argument(kind: int, array: np.ndarray) -> Any:
    if kind == _NUMBERS:
        return array if np.count_nonzero(array.imag) else array.real.copy()
    if kind == _ENTRIES:
        return Picked(array.real.astype(int))
    if kind == _FOREIGN:
        return Unusable("it is given an expression of another block; blocks cannot be nested")
    text = "".join(map(chr, array.real.astype(int).ravel()))
    return text if kind == _TEXT else Unusable(f"it cannot take a {text}")


def read_tape(request: dict[str, Any]) -> Tape:
    code, numbers = request["code"].ravel(), request["numbers"].ravel()
    edges = itertools.pairwise([-1, *np.isnan(code).nonzero()[0].tolist(), len(code)])
    *lists, wanted = [code[start + 1 : end].astype(int) for start, end in edges]
    kept, lasts, depths, lines, counts, sources, ranks, sizes = [own.tolist() for own in lists]
    shapes = [sizes[start:end] for start, end in itertools.pairwise([0, *itertools.accumulate(ranks)])]
    arguments, used = [], 1
    for source, shape in zip(sources, shapes[len(depths) :], strict=True):
        end = used + math.prod(shape)
        is_record = source > 0
        arguments.append(
            Whole(source) if is_record else _argument(source, numbers[used:end].reshape(shape, order="F"))
        )
        used = end
    modes, *words = request["words"].split(";")
    places = zip(words[len(depths) :], lines, strict=False)
    records, unused = [], iter(arguments)
    for number, last, name, depth, count, dims in zip(
        kept, lasts, words, depths, counts, shapes, strict=False
    ):
        while len(dims) > 2 and dims[-1] == 1:
            dims.pop()
        script, line = next(places) if depth else ("", 0)
        first, own = last + 1 - math.prod(dims), list(itertools.islice(unused, count))
        records.append(Operation(number, first, name, script, line, tuple(dims), own))
    return Tape(set(modes.split()), records[1:], wanted)

"""Reads the tape that rsbf_expr.m records.

`names` has "function script;" for each record. `code` is made of lists that each end in −1. A record's first
list has its line and its dimensions, and its last is empty. Each between has an argument's kind, and then an
earlier record, or the dimensions of an array whose entries come next in `numbers`. All start with a filler.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...kernels.jit import Integer

_RECORD, _ENTRIES, _NUMBERS, _TEXT = 1, 2, 3, 4
_END = -1


class Whole(NamedTuple):
    """The result of an earlier record, counting from 0."""

    record: int


class Picked(NamedTuple):
    """Entries of earlier results. They are numbered through all records from 1, and 0 is a zero."""

    entries: Integer


class Record(NamedTuple):
    name: str
    script: str
    line: int
    dims: tuple[int, ...]
    arguments: list[Any]  # each is Whole, Picked, an array or text


def _records(names: str, code: Iterator[int], numbers: np.ndarray) -> Iterator[Record]:
    def next_list() -> list[int]:
        return list(iter(code.__next__, _END))

    used = 1
    for words in names.split(";")[1:-1]:
        line, *dims = next_list()
        while len(dims) > 2 and dims[-1] == 1:
            dims = dims[:-1]
        arguments: list[Any] = []
        for kind, *shape in iter(next_list, []):
            if kind == _RECORD:
                arguments.append(Whole(shape[0] - 1))
                continue
            array = numbers[used : used + math.prod(shape)].reshape(shape, order="F")
            used += array.size
            if kind == _NUMBERS:
                arguments.append(array if array.imag.any() else array.real.copy())
            elif kind == _ENTRIES:
                arguments.append(Picked(array.real.astype(int)))
            else:
                arguments.append("".join(map(chr, array.real.astype(int).ravel())))
        name, _, script = words.partition(" ")
        yield Record(name, script, line, tuple(dims), arguments)


def read_tape(request: dict[str, Any]) -> list[Record]:
    code = np.ravel(request["code"]).astype(int).tolist()[1:]
    return list(_records(request["names"], iter(code), np.ravel(request["numbers"])))

"""Reads the tape that rsbf_expr.m records.

`names` has "function script;" for each record. `code` has its line, its number of dimensions, those
dimensions, and its number of arguments. Then each argument has its kind, a count, and that many numbers: an
earlier record, or the dimensions of an array whose entries come next in `numbers`. Each of the three starts
with a filler.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...kernels.jit import Integer

_RECORD, _ENTRIES, _NUMBERS, _TEXT = 1, 2, 3, 4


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
    def counted() -> tuple[int, ...]:
        return tuple(itertools.islice(code, next(code)))

    used = 1
    for words in names.split(";")[1:-1]:
        line = next(code)
        dims = counted()
        while len(dims) > 2 and dims[-1] == 1:
            dims = dims[:-1]
        arguments: list[Any] = []
        for _ in range(next(code)):
            kind = next(code)
            shape = counted()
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
        yield Record(name, script, line, dims, arguments)


def read_tape(request: dict[str, Any]) -> list[Record]:
    code = np.ravel(request["code"]).astype(int).tolist()[1:]
    return list(_records(request["names"], iter(code), np.ravel(request["numbers"])))

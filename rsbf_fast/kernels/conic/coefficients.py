"""Takes rows of coefficients through a constant factor, by Gustavson's product of sparse matrices (1978)."""

import numpy as np

from ...compiler.jit import kernel
from ...primitives.arrays import Complex, Integer
from ..linalg import CANCELLED


@kernel
def times_matrix(
    entries: tuple[Integer, Integer, Complex],
    matrix: tuple[Integer, Integer, Complex],
    before: int,
    width: int,
    size: int,
    most: int,
) -> tuple[Integer, Integer, Complex]:
    """Each row's run of entries is an array, whose middle axis is multiplied by a matrix, given by rows.

    `before` is the length of the first axis. `width` is the new one of the second, and `size` of the whole.
    Coefficients in one place become one, and none if they cancel. There are no more than `most`.
    """
    (rows, places, values), (starts, columns, factors) = entries, matrix
    new_rows, new_places, sums = (
        np.empty(most, np.int64),
        np.empty(most, np.int64),
        np.empty(most, np.complex128),
    )
    slots, moduli = np.zeros(size, np.int64), np.empty(size)  # each place's last slot, from 1
    height, first, count = np.uint64(len(starts) - 1), 0, 0
    for e in range(len(rows)):
        outer = np.uint64(places[e]) // np.uint64(before)
        after = outer // height
        key = np.int64(outer - after * height)
        base = places[e] + before * (width * np.int64(after) - np.int64(outer))
        for f in range(starts[key], starts[key + 1]):
            place, term = base + before * columns[f], values[e] * factors[f]
            if not slots[place]:
                new_places[count], sums[count], moduli[place] = place, 0j, 0.0
                count += 1
                slots[place] = count
            sums[slots[place] - 1] += term
            moduli[place] += abs(term.real) + abs(term.imag)
        if e + 1 == len(rows) or rows[e + 1] != rows[e]:
            for slot in range(first, count):
                place, total = new_places[slot], sums[slot]
                slots[place] = 0
                if total != 0j and not abs(total.real) + abs(total.imag) < CANCELLED * moduli[place]:
                    new_rows[first], new_places[first], sums[first] = rows[e], place, total
                    first += 1
            count = first
    return new_rows[:count], new_places[:count], sums[:count]

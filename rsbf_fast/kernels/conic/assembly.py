"""Sums complex coefficients of variables' entries into a sparse matrix on their real unknowns."""

import numpy as np

from ...compiler.jit import kernel
from ...primitives.arrays import Complex, Integer, Real
from ..linalg import CANCELLED
from .schur import Sparse


@kernel
def assembled(
    rows: Integer, places: Integer, values: Complex, unknowns: Integer, factors: Real, height: int, width: int
) -> Sparse:
    """By rows, in no order within one. Each entry adds Re(value·z) to its row, where the real part of that
    place's z is factors[0, place] times the unknown unknowns[0, place], and line 1 gives its imaginary part.
    """
    ends, order = np.zeros(height + 1, np.int64), np.empty(len(rows), np.int64)
    for row in rows:
        ends[row + 1] += 1
    for row in range(height):
        ends[row + 1] += ends[row]
    for e in range(len(rows)):
        order[ends[rows[e]]] = e
        ends[rows[e]] += 1
    starts, indices, data = (
        np.zeros(height + 1, np.int64),
        np.empty(2 * len(rows), np.int64),
        np.empty(2 * len(rows)),
    )
    sums, moduli, count = np.zeros(width), np.zeros(width), 0
    for row in range(height):
        listed = count
        for e in order[ends[row - 1] if row else 0 : ends[row]]:
            for side in range(2):
                part = factors[side, places[e]] * (-values[e].imag if side else values[e].real)
                if part != 0.0:
                    j = unknowns[side, places[e]]
                    if moduli[j] == 0.0:
                        indices[listed] = j
                        listed += 1
                    sums[j] += part
                    moduli[j] += abs(values[e].real) + abs(values[e].imag)
        for j in indices[count:listed]:
            if not abs(sums[j]) < CANCELLED * moduli[j]:
                indices[count], data[count] = j, sums[j]
                count += 1
            sums[j] = moduli[j] = 0.0
        starts[row + 1] = count
    return Sparse(starts, indices[:count], data[:count])

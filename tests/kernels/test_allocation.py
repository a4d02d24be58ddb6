"""A helper's arrays come from the stack while its room lasts, and from the heap after that."""

import numba
import numpy as np
import pytest

from rsbf_fast.compiler.allocation import _STACK_BYTES
from rsbf_fast.compiler.jit import helper
from rsbf_fast.primitives.arrays import Real

FITTING = _STACK_BYTES // 8


@helper
def filled(size: int, value: float) -> Real:
    made = np.empty(size)
    for i in range(size):
        made[i] = value
    return made


@helper
def summed(size: int, rounds: int) -> float:
    """Arrays that overlapped, kept old numbers or lay in a finished call would change the sum."""
    kept, first, second, total = np.empty(size), filled(size, 1.0), filled(size, 2.0), 0.0
    for i in range(size):
        kept[i] = i
    for _ in range(rounds):
        fresh = np.zeros((2, size), np.complex128)
        for i in range(size):
            fresh[1, i] += 1j
            total += fresh[0, i].imag + fresh[1, i].imag
            fresh[0, i] = 9j
    for i in range(size):
        total += kept[i] + first[i] + second[i]
    return total


compiled = numba.njit(lambda size, rounds: summed(size, rounds))


@pytest.mark.parametrize("rounds", [0, 1, 300])
@pytest.mark.parametrize("size", [0, 1, 7, FITTING // 5, FITTING - 1, FITTING, FITTING + 1, 20 * FITTING])
def test_arrays_are_apart_and_cleared_on_both_sides_of_the_room(size, rounds):
    assert compiled(size, rounds) == size * rounds + size * (size - 1) / 2 + 3 * size

"""Tabu search over discrete phases at a fixed beam. The noise power is 1.

`table` (N, J) holds what each element adds to each of J amplitudes. The first is Bob's; the others come in
groups, cut at `edges`, an equal number for each Eve. Her amplitude is offsets[k + 1] plus the sum of her
groups' largest moduli, and Bob's is his modulus less offsets[0].
"""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Integer, Real
from ..linalg import abs2

_RECORD = 1e-10  # relative: a gain that rounding could not explain
_MAX_TENURE, _TENURE_STRIDE = 11, 7  # steps; coprime, so that the tenure varies and cycles are broken


@helper
def _ratio_after(
    amplitudes: Complex,
    change: complex,
    row: Complex,
    edges: Integer,
    offsets: Real,
    colluding: bool,
    needed: float,
) -> float:
    """The Bob-over-Eve ratio at amplitudes + change·row, or 0 once it cannot exceed `needed`."""
    bob = 1.0 + max(np.sqrt(abs2(amplitudes[0] + change * row[0])) - offsets[0], 0.0) ** 2
    groups = (edges.size - 1) // (offsets.size - 1)
    leak = 0.0
    for k in range(offsets.size - 1):
        amplitude = offsets[k + 1]
        for group in range(k * groups, (k + 1) * groups):
            top = 0.0
            for j in range(edges[group], edges[group + 1]):
                top = max(top, abs2(amplitudes[j] + change * row[j]))
            amplitude += np.sqrt(top)
            if bob <= needed * (1.0 + (leak if colluding else 0.0) + amplitude * amplitude):
                return 0.0
        leak = leak + amplitude * amplitude if colluding else max(leak, amplitude * amplitude)
    return bob / (1.0 + leak)


@kernel
def tabu_search(
    table: Complex,
    amplitudes: Complex,
    edges: Integer,
    offsets: Real,
    colluding: bool,
    alphabet: Complex,
    shifts: Integer,
    start: Integer,
    patience: int,
) -> Integer:
    """The best indices into `alphabet` met on a path from `start`, whose amplitudes are given.

    Each step shifts the one index that does most good, or least harm, and then bars that element for
    a while unless it would set a record (Glover, ORSA J. Computing 1, 1989). The search ends `patience` steps
    after its last record.
    """
    N = start.size
    current, best = start.copy(), start.copy()
    barred_until = np.zeros(N, np.int64)
    record = _ratio_after(amplitudes, 0j, table[0], edges, offsets, colluding, 0.0)
    step = last_record = 0
    while step - last_record < patience:
        step += 1
        chosen, chosen_index, chosen_ratio = -1, 0, 0.0
        for n in range(N):
            for shift in shifts:
                needed = max(chosen_ratio, record) if barred_until[n] >= step else chosen_ratio
                index = (current[n] + shift) % alphabet.size
                change = alphabet[index] - alphabet[current[n]]
                ratio = _ratio_after(amplitudes, change, table[n], edges, offsets, colluding, needed)
                if ratio > needed:
                    chosen, chosen_index, chosen_ratio = n, index, ratio
        if chosen < 0:
            break
        change = alphabet[chosen_index] - alphabet[current[chosen]]
        for j in range(amplitudes.size):
            amplitudes[j] += change * table[chosen, j]
        current[chosen] = chosen_index
        barred_until[chosen] = step + 1 + (step * _TENURE_STRIDE) % max(min(N // 2, _MAX_TENURE), 1)
        if chosen_ratio > record * (1.0 + _RECORD):
            record, last_record = chosen_ratio, step
            for n in range(N):
                best[n] = current[n]
    return best

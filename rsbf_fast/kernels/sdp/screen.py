"""A quick and flattering look at many Gaussian candidates, so that few need to be evaluated in full.

A batch is held in single precision as X (n, 2·BATCH): real parts, then imaginary parts, so that every inner
loop runs along the batch in SIMD lanes. Rounding is allowed for in each candidate's favour, and of a positive
denominator only the first rows are seen.
"""

import numpy as np
from numpy.typing import NDArray

from ..jit import Complex, Integer, Real, helper, vector_helper
from ..linalg import TINY, add_multiple, dot, fill
from .program import CONSTRAINTS, DENOMINATORS, NUMERATORS, Program

Single = NDArray[np.float32]

BATCH = 128  # so that X stays in the processor's first cache for a small IRS
_CACHE_LINE = 64  # bytes; a SIMD load that straddles two takes twice as long
_ROUNDING = 1e-4  # of a row's norm: hundreds of times the usual error of its product with a candidate
_NOT_EMPTY = np.float32(1e-18)  # added to each block, so that none has the length 0


@helper
def new_batches(count: int) -> Single:
    """Room (count, 2·BATCH), at the start of a cache line."""
    room = np.empty(count * 2 * BATCH + _CACHE_LINE, np.float32)
    first = -np.int64(room.ctypes.data) % _CACHE_LINE // room.itemsize
    return room[first : first + count * 2 * BATCH].reshape(count, 2 * BATCH)


@vector_helper
def combine(scale: float, shares: Complex, X: Single, out: Single) -> None:
    """out = scale·Σ shares[i]·X[i], two terms at a time."""
    for j in range(2 * BATCH):
        out[j] = 0.0
    for i in range(0, shares.size, 2):
        k = min(i + 1, shares.size - 1)
        x, y, second = X[i], X[k], scale * (k > i)
        a, b = np.float32(scale * shares[i].real), np.float32(scale * shares[i].imag)
        c, d = np.float32(second * shares[k].real), np.float32(second * shares[k].imag)
        for j in range(BATCH):
            real = out[j] + a * x[j] - b * x[BATCH + j] + c * y[j] - d * y[BATCH + j]
            out[j], out[BATCH + j] = (
                real,
                out[BATCH + j] + a * x[BATCH + j] + b * x[j] + c * y[BATCH + j] + d * y[j],
            )


@vector_helper
def give_moduli(X: Single, block: int, moduli: Real, scales: Single) -> None:
    """Scale each block of each candidate to its modulus. An empty block gets that in its first entry."""
    for start in range(0, len(X), block):
        x, modulus = X[start], np.float32(moduli[start])
        for j in range(BATCH):
            scales[j] = 0.0
        for i in range(start + 1, start + block):
            other = X[i]
            for j in range(BATCH):
                scales[j] += other[j] * other[j] + other[BATCH + j] * other[BATCH + j]
        for j in range(BATCH):
            real, imaginary = x[j] + _NOT_EMPTY, x[BATCH + j]
            scale = modulus / np.sqrt(scales[j] + real * real + imaginary * imaginary)
            x[j], x[BATCH + j], scales[j] = scale * real, scale * imaginary, scale
        for i in range(start + 1, start + block):
            other = X[i]
            for j in range(BATCH):
                other[j], other[BATCH + j] = scales[j] * other[j], scales[j] * other[BATCH + j]


@helper
def screened_rows(program: Program, lead: int) -> Integer:
    """How many rows of each form to screen: at most `lead` of one that can only raise a denominator."""
    (_, table, logs, groups), edges = program.pieces, program.forms.edges
    counts = np.empty(edges.size - 1, np.int64)
    for f in range(counts.size):
        partial = True
        for k in range(len(table)):
            if table[k, f] != 0.0 or logs[k, f] != 0.0:
                partial = partial and groups[DENOMINATORS] <= k < groups[CONSTRAINTS]
        for i in range(edges[f], edges[f + 1]):
            partial = partial and program.forms.signs[i] > 0.0
        counts[f] = min(edges[f + 1] - edges[f], lead if partial else edges[-1])
    return counts


@vector_helper
def _add_power(row: Complex, sign: float, X: Single, scratch: Single, traces: Real, errors: Real) -> None:
    """Add sign·|row·x|² to each candidate's trace, and what rounding may have done to its error."""
    squares = dot(row.view(np.float64), row.view(np.float64))
    combine(1.0 / np.sqrt(squares + TINY), row, X, scratch)
    for j in range(BATCH):
        real, imaginary = np.float64(scratch[j]), np.float64(scratch[BATCH + j])
        traces[j] += sign * squares * (real * real + imaginary * imaginary)
        errors[j] += _ROUNDING * squares * (2.0 * (abs(real) + abs(imaginary)) + _ROUNDING)


@helper
def screen(program: Program, X: Single, counts: Integer, scratch: Single, extremes: Real) -> None:
    """Each candidate's extremes (3, BATCH) at their most favourable, from that many rows of each form.

    They are the numerator, the denominator, and the least constraint.
    """
    forms, (offsets, table, logs, groups) = program.forms, program.pieces
    traces, errors, piece = np.empty((counts.size, BATCH)), np.zeros((counts.size, BATCH)), np.empty(BATCH)
    for f in range(counts.size):
        fill(traces[f], offsets[f])
        for i in range(forms.edges[f], forms.edges[f] + counts[f]):
            _add_power(forms.rows[i], forms.signs[i], X, scratch, traces[f], errors[f])
    for group in range(3):
        sense, extreme = (-1.0 if group == DENOMINATORS else 1.0), extremes[group]
        fill(extreme, np.inf if group == NUMERATORS else 0.0)
        for k in range(groups[group], groups[group + 1]):
            fill(piece, 0.0)
            for f in range(counts.size):
                if table[k, f] != 0.0:
                    add_multiple(piece, table[k, f], traces[f])
                    add_multiple(piece, sense * abs(table[k, f]), errors[f])
                for j in range(BATCH if logs[k, f] != 0.0 else 0):
                    piece[j] += logs[k, f] * np.log(max(traces[f, j] + errors[f, j], 0.0))
            for j in range(BATCH):
                extreme[j] = piece[j] if sense * piece[j] < sense * extreme[j] else extreme[j]

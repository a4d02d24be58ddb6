"""A quick and flattering look at many Gaussian candidates, so that few need to be evaluated in full.

A batch is held in single precision as X (n, 2·BATCH): real parts, then imaginary parts, so that every inner
loop runs along the batch in SIMD lanes. Rounding is allowed for in each candidate's favour, and of a positive
denominator only a few rows are seen.
"""

import numpy as np
from numpy.typing import NDArray

from ...compiler.jit import helper, vector_helper
from ...compiler.simd import SINGLE_LANES, load, multiply_add, repeat, store
from ...primitives.arrays import Complex, Real
from ..linalg import TINY, add_multiple, assign, copy_rows, fill, inner, squared_norm, times
from ..products import add_vecmat, matvec
from .program import CONSTRAINTS, DENOMINATORS, NUMERATORS, Forms, Functions, SphereProgram

Single = NDArray[np.float32]

BATCH = 128  # so that X stays in the processor's first cache for a small IRS
_CACHE_LINE = 64  # bytes; a SIMD load that straddles two takes twice as long
_SINGLE_MARGIN = 1e-4  # of a row's norm: hundreds of times the usual error of its product with a candidate
_NOT_EMPTY = np.float32(1e-18)  # added to each block, so that none has the length 0


@helper
def new_batches(count: int) -> Single:
    """Room (count, 2·BATCH), at the start of a cache line."""
    room = np.empty(count * 2 * BATCH + _CACHE_LINE, np.float32)
    first = -np.int64(room.ctypes.data) % _CACHE_LINE // room.itemsize
    return room[first : first + count * 2 * BATCH].reshape(count, 2 * BATCH)


@helper
def combine(scale: float, shares: Complex, X: Single, out: Single) -> None:
    """out = scale·Σ shares[i]·X[i]."""
    for j in range(0, BATCH, SINGLE_LANES):
        real = imaginary = repeat(np.float32(0.0))
        for i in range(shares.size):
            a, b = np.float32(scale * shares[i].real), np.float32(scale * shares[i].imag)
            x, y = load(X, 2 * BATCH * i + j), load(X, 2 * BATCH * i + BATCH + j)
            real = multiply_add(repeat(-b), y, multiply_add(repeat(a), x, real))
            imaginary = multiply_add(repeat(b), x, multiply_add(repeat(a), y, imaginary))
        store(out, j, real)
        store(out, BATCH + j, imaginary)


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
def _only_raises_a_denominator(program: SphereProgram, f: int) -> bool:
    (_, table, logs, groups), forms = program.functions, program.forms
    for k in range(len(table)):
        if (table[k, f] != 0.0 or logs[k, f] != 0.0) and not groups[DENOMINATORS] <= k < groups[CONSTRAINTS]:
            return False
    positive = True
    for i in range(forms.edges[f], forms.edges[f + 1]):
        positive &= forms.signs[i] > 0.0
    return positive


@helper
def fewer_rows(program: SphereProgram, best: Complex, lead: int) -> Forms:
    """Forms whose denominators are never larger, and are the same at `best`.

    A positive denominator keeps its first rows, and of the others the one mixture that `best` excites.
    """
    forms, amplitudes = program.forms, np.empty(len(program.forms.rows), np.complex128)
    rows, signs, edges = np.zeros(forms.rows.shape, np.complex128), forms.signs.copy(), forms.edges.copy()
    matvec(forms.rows, best, amplitudes)
    for f in range(edges.size - 1):
        first, last, place = forms.edges[f], forms.edges[f + 1], edges[f]
        kept = lead if last - first > lead + 1 and _only_raises_a_denominator(program, f) else last - first
        copy_rows(forms.rows[first : first + kept], rows[place:])
        assign(signs[place : place + kept], 1.0, forms.signs[first:])
        rest = amplitudes[first + kept : last]
        if rest.size:
            scale, signs[place + kept] = 1.0 / np.sqrt(inner(rest, rest).real + TINY), 1.0
            for i in range(rest.size):
                rest[i] = times(scale, rest[i].conjugate())
            add_vecmat(rest, forms.rows[first + kept : last], rows[place + kept])
        edges[f + 1] = place + kept + (rest.size > 0)
    return Forms(rows, signs, edges, forms.errors)


@vector_helper
def _add_power(row: Complex, sign: float, X: Single, scratch: Single, traces: Real, errors: Real) -> None:
    """Add sign·|row·x|² to each candidate's trace, and what rounding may have done to its error."""
    squares = squared_norm(row)
    combine(1.0 / np.sqrt(squares + TINY), row, X, scratch)
    for j in range(BATCH):
        real, imaginary = np.float64(scratch[j]), np.float64(scratch[BATCH + j])
        traces[j] += sign * squares * (real * real + imaginary * imaginary)
        errors[j] += _SINGLE_MARGIN * squares * (2.0 * (abs(real) + abs(imaginary)) + _SINGLE_MARGIN)


@helper
def screen(forms: Forms, functions: Functions, X: Single, scratch: Single, extremes: Real) -> None:
    """Each candidate's extremes (3, BATCH) at their most favourable.

    They are the numerator, the denominator, and the least constraint.
    """
    (offsets, table, logs, groups), J = functions, forms.errors.size
    traces, errors, function = np.empty((J, BATCH)), np.zeros((J, BATCH)), np.empty(BATCH)
    for f in range(J):
        fill(traces[f], offsets[f])
        for i in range(forms.edges[f], forms.edges[f + 1]):
            _add_power(forms.rows[i], forms.signs[i], X, scratch, traces[f], errors[f])
    for group in range(3):
        sense, extreme = (-1.0 if group == DENOMINATORS else 1.0), extremes[group]
        fill(extreme, np.inf if group == NUMERATORS else 0.0)
        for k in range(groups[group], groups[group + 1]):
            fill(function, 0.0)
            for f in range(J):
                if table[k, f] != 0.0:
                    add_multiple(function, table[k, f], traces[f])
                    add_multiple(function, sense * abs(table[k, f]), errors[f])
                for j in range(BATCH if logs[k, f] != 0.0 else 0):
                    function[j] += logs[k, f] * np.log(max(traces[f, j] + errors[f, j], 0.0))
            for j in range(BATCH):
                extreme[j] = function[j] if sense * function[j] < sense * extreme[j] else extreme[j]

"""Gaussian randomization: from a relaxed solution back to a vector.

Candidates are screened in batches, held as X (2, n, batch): real parts, then imaginary parts, so that
every inner loop runs along the batch in SIMD lanes. The screen sees only the first rows of a positive
denominator. That can only flatter a candidate, so few need to be evaluated in full.
"""

import numpy as np

from ..jit import Complex, Real, helper, kernel, vector_helper
from ..linalg import abs2, inner, matmul
from .program import CONSTRAINTS, DENOMINATORS, NUMERATORS, Program, evaluate, new_state, ratio

_BATCH = 64
_FIRST_ROWS = 2  # of a denominator; doubled whenever more than an eighth of a batch passes


@vector_helper
def _project(X: Real, block: int, moduli: Real, lengths: Real) -> None:
    """Scale each block of each candidate to its modulus. An empty block gets that in its first entry."""
    for start in range(0, X.shape[1], block):
        for j in range(lengths.size):
            lengths[j] = 0.0
            X[0, start, j] += 1e-150
        for i in range(start, start + block):
            re, im = X[0, i], X[1, i]
            for j in range(lengths.size):
                lengths[j] += re[j] * re[j] + im[j] * im[j]
        modulus = moduli[start]
        for j in range(lengths.size):
            lengths[j] = modulus / np.sqrt(lengths[j])
        for i in range(start, start + block):
            re, im = X[0, i], X[1, i]
            for j in range(lengths.size):
                re[j] *= lengths[j]
                im[j] *= lengths[j]


@vector_helper
def _add_power(row: Complex, sign: float, X: Real, real: Real, imaginary: Real, out: Real) -> None:
    """out += sign·|row·x|² for each candidate x."""
    for j in range(out.size):
        real[j] = imaginary[j] = 0.0
    for i in range(row.size):
        a, b, re, im = row[i].real, row[i].imag, X[0, i], X[1, i]
        for j in range(out.size):
            real[j] += a * re[j] - b * im[j]
            imaginary[j] += a * im[j] + b * re[j]
    for j in range(out.size):
        out[j] += sign * (real[j] * real[j] + imaginary[j] * imaginary[j])


@helper
def _screen(program: Program, X: Real, lead: int, traces: Real, extremes: Real) -> None:
    """`evaluate`'s extremes (3, batch), but with at most `lead` rows of each positive denominator."""
    width, groups = X.shape[2], program.groups
    piece, other = np.empty(width), np.empty(width)
    for f in range(len(traces)):
        first, last = program.edges[f], program.edges[f + 1]
        partial = True
        for k in range(len(program.table)):
            if program.table[k, f] != 0.0 or program.logs[k, f] != 0.0:
                partial = partial and groups[1] <= k < groups[2]
        for i in range(first, last):
            partial = partial and program.signs[i] > 0.0
        for j in range(width):
            traces[f, j] = program.offsets[f]
        for i in range(first, min(last, first + lead) if partial else last):
            _add_power(program.rows[i], program.signs[i], X, piece, other, traces[f])
    for group in range(3):
        sense, extreme = (1.0 if group == NUMERATORS else -1.0), extremes[group]
        for j in range(width):
            extreme[j] = np.inf if group == NUMERATORS else 0.0
        for k in range(groups[group], groups[group + 1]):
            for j in range(width):
                piece[j] = 0.0
            for f in range(len(traces)):
                factor, weight = (
                    program.table[k, f] * (-1.0 if group == CONSTRAINTS else 1.0),
                    program.logs[k, f],
                )
                for j in range(width if factor != 0.0 else 0):
                    piece[j] += factor * traces[f, j]
                for j in range(width if weight != 0.0 else 0):
                    piece[j] += weight * np.log(max(traces[f, j], 0.0))
            for j in range(width):
                extreme[j] = sense * min(sense * extreme[j], sense * piece[j])


@kernel
def best_candidate(
    program: Program, axes: Complex, draws: Complex, incumbent: Complex, tolerance: float
) -> tuple[Complex, float, float]:
    """The x with the best ratio, that ratio, and its violation; the earliest wins a tie.

    The candidates are the incumbent (n, or empty), the leading eigenvector, and X^½ξ for each column ξ of
    `draws`, all given X's diagonal. `axes` is X's factor with orthogonal rows; ξ has n entries, or one
    for each of them. Until a candidate violates less than `tolerance`, the one that violates least wins.
    """
    p, n = len(axes) - program.slack, axes.shape[1]
    count, mixtures = draws.shape[1], draws  # X^½ξ = Σ_c mixtures[c]·axes[c]
    if count and len(draws) == n:
        analysis, mixtures = np.empty((p, n), np.complex128), np.empty((p, count), np.complex128)
        for c in range(p):
            scale = 1.0 / np.sqrt(inner(axes[c], axes[c]).real)
            for i in range(n):
                analysis[c, i] = axes[c, i].conjugate() * scale
        matmul(analysis, draws, mixtures)
    moduli = np.empty(n)
    for i in range(n):
        moduli[i] = np.sqrt(max(1.0 - abs2(axes[p, i]), 0.0)) if program.slack else 1.0

    width = _BATCH if count else 2
    X, parts, lengths = np.empty((2, n, width)), np.zeros((p, 2, width)), np.empty(width)
    traces, extremes = np.empty((program.offsets.size, width)), np.empty((3, width))
    state = new_state(program, np.zeros((1 + program.slack, n), np.complex128))
    best, best_ratio, least, lead = np.zeros(n, np.complex128), -np.inf, np.inf, _FIRST_ROWS
    for first in range(-width, count, width):
        size = 2 if first < 0 else min(width, count - first)
        for c in range(p):
            for j in range(size):
                mixture = mixtures[c, first + j] if first >= 0 else (0j if c else 1.0 + 0j)
                parts[c, 0, j], parts[c, 1, j] = mixture.real, mixture.imag
        for i in range(n):
            re, im = X[0, i], X[1, i]
            for j in range(width):
                re[j] = im[j] = 0.0
            for c in range(p):
                a, b, real, imaginary = axes[c, i].real, axes[c, i].imag, parts[c, 0], parts[c, 1]
                for j in range(width):
                    re[j] += a * real[j] - b * imaginary[j]
                    im[j] += a * imaginary[j] + b * real[j]
            if first < 0 and incumbent.size:
                re[0], im[0] = incumbent[i].real, incumbent[i].imag
        _project(X, program.block, moduli, lengths)
        if first >= 0:
            _screen(program, X, lead if best_ratio >= 0.0 else len(program.rows), traces, extremes)
        passed = 0
        for j in range(size):
            if first >= 0:
                violation = max(extremes[CONSTRAINTS, j], tolerance)
                # Below 0 a smaller denominator does not flatter, but then all rows are screened.
                promising = not extremes[NUMERATORS, j] <= best_ratio * extremes[DENOMINATORS, j]
                if violation > least or (violation == least and not promising):
                    continue
            passed += 1
            for i in range(n):
                state.V[0, i] = complex(X[0, i, j], X[1, i, j])
            evaluate(program, state)
            violation = max(state.extremes[CONSTRAINTS], tolerance)
            found = state.extremes[DENOMINATORS] > 0.0 and state.extremes[NUMERATORS] > -np.inf
            value = ratio(state.extremes[NUMERATORS], state.extremes[DENOMINATORS]) if found else -np.inf
            if violation < least or (violation == least and value > best_ratio):
                best_ratio, least = value, violation
                for i in range(n):
                    best[i] = state.V[0, i]
        if 8 * passed > width:
            lead = min(2 * lead, len(program.rows))
    return best, best_ratio, least

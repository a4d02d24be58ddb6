"""Gaussian randomization: from a relaxed solution back to a vector.

Candidates are held in batches as X (2, n, batch): real parts, then imaginary parts. Every inner loop
then runs along the batch, in SIMD lanes.
"""

import numpy as np

from ..jit import Complex, Real, helper, kernel, vector_helper
from ..linalg import inner, matmul

_BATCH = 128


@helper
def _project(X: Real, block: int, size: int, lengths: Real) -> None:
    """Scale each block of each candidate to length 1. An empty block gets a 1 in its first entry."""
    for start in range(0, X.shape[1], block):
        for j in range(size):
            lengths[j] = 0.0
            X[0, start, j] += 1e-150
        for i in range(start, start + block):
            re, im = X[0, i], X[1, i]
            for j in range(size):
                lengths[j] += re[j] * re[j] + im[j] * im[j]
        for j in range(size):
            lengths[j] = 1.0 / np.sqrt(lengths[j])
        for i in range(start, start + block):
            re, im = X[0, i], X[1, i]
            for j in range(size):
                re[j] *= lengths[j]
                im[j] *= lengths[j]


@vector_helper
def _quadratic_forms(F: Complex, X: Real, size: int, out: Real) -> None:
    """xᴴFx for each candidate, from F's upper triangle."""
    n = len(F)
    for j in range(size):
        out[j] = 0.0
    for a in range(n):
        for b in range(a, n):
            f = F[a, b] if a == b else 2.0 * F[a, b]
            for j in range(size):
                re = f.real * X[0, b, j] - f.imag * X[1, b, j]
                im = f.real * X[1, b, j] + f.imag * X[0, b, j]
                out[j] += X[0, a, j] * re + X[1, a, j] * im


@kernel
def best_candidate(forms: Complex, block: int, axes: Complex, draws: Complex, incumbent: Complex) -> Complex:
    """The x with the best (1 + xᴴAx) / max_k (1 + xᴴF_k x); the earliest wins a tie.

    The candidates are the incumbent (n, or empty), the leading eigenvector, and X^½ξ for each column
    ξ of `draws` (n, count), all made feasible. `axes` (p, n) is X's factor with orthogonal rows.
    """
    p, n = axes.shape
    count = draws.shape[1]
    mixtures = np.empty((p, count), np.complex128)  # X^½ξ = Σ_c mixtures[c]·axes[c]
    if count:
        analysis = np.empty((p, n), np.complex128)
        for c in range(p):
            scale = 1.0 / np.sqrt(inner(axes[c], axes[c]).real)
            for i in range(n):
                analysis[c, i] = axes[c, i].conjugate() * scale
        matmul(analysis, draws, mixtures)

    width = _BATCH if count else 2
    X, bob, eve, leak = np.empty((2, n, width)), np.empty(width), np.empty(width), np.empty(width)
    best, best_ratio = np.zeros(n, np.complex128), -1.0
    for first in range(-_BATCH, count, _BATCH):
        size = 2 if first < 0 else min(_BATCH, count - first)
        for i in range(n):
            re, im = X[0, i], X[1, i]
            if first < 0:
                held = incumbent[i] if incumbent.size else axes[0, i]
                re[0], im[0], re[1], im[1] = held.real, held.imag, axes[0, i].real, axes[0, i].imag
                continue
            for j in range(size):
                re[j] = im[j] = 0.0
            for c in range(p):
                entry, part = axes[c, i], mixtures[c, first:]
                for j in range(size):
                    term = entry * part[j]
                    re[j] += term.real
                    im[j] += term.imag
        _project(X, block, size, eve)
        _quadratic_forms(forms[0], X, size, bob)
        for j in range(size):
            leak[j] = 0.0
        for k in range(1, len(forms)):
            _quadratic_forms(forms[k], X, size, eve)
            for j in range(size):
                leak[j] = max(leak[j], eve[j])
        for j in range(size):
            if (1.0 + bob[j]) / (1.0 + leak[j]) > best_ratio:
                best_ratio = (1.0 + bob[j]) / (1.0 + leak[j])
                for i in range(n):
                    best[i] = complex(X[0, i, j], X[1, i, j])
    return best

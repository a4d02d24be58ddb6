"""The two loops of the scaling: finding the entries that count, and fitting their logarithms."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Integer, Real
from ..linalg import dot, fill
from .schur import Sparse

_USUAL_SPREAD = np.log(30.0)  # an entry further from 1 counts by its distance, and not by the square of that
_PASSES = 8  # of reweighting; the majority of entries wins within a few
_MOST_STEPS, _CONVERGED = 200, 1e-7  # of conjugate gradients: a factor of 2 is nothing to a solver


@kernel
def largest_entries(A: Sparse, arrays: Integer, classes: Integer) -> tuple[Integer, Integer]:
    """For each array of A's columns and each class of rows: the largest entry's place in A, and the array.

    An array's columns are neighbours. Each row is in the two classes of its line of `classes`.
    """
    best, seen = np.zeros(2 * len(classes), np.int64), np.zeros(2 * len(classes), np.int64)
    places, owners = np.empty(2 * len(A.values), np.int64), np.empty(2 * len(A.values), np.int64)
    count = 0
    for j in range(len(arrays)):
        for e in range(A.starts[j], A.starts[j + 1]):
            for side in range(2):
                own = classes[A.indices[e], side]
                if seen[own] != arrays[j] + 1:
                    seen[own], best[own] = arrays[j] + 1, count
                    places[count], owners[count] = e, arrays[j]
                    count += 1
                elif abs(A.values[e]) > abs(A.values[places[best[own]]]):
                    places[best[own]] = e
    return places[:count], owners[:count]


@helper
def _add_normal_product(terms: Integer, weights: Real, offsets: Real, p: Real, out: Real) -> None:
    """out += Jᵀ·W·(J·p + offsets)."""
    for k in range(len(terms)):
        a, b, c = terms[k, 0], terms[k, 1], terms[k, 2]
        residual = weights[k] * ((p[a] + p[b]) / 2.0 + p[c] + (offsets[k] if len(offsets) else 0.0))
        out[a] += residual / 2.0
        out[b] += residual / 2.0
        out[c] += residual


@helper
def _least_squares(terms: Integer, sizes: Real, weights: Real, p: Real) -> None:
    """Improves p, all but its last entry, by conjugate gradients with Jacobi's preconditioner."""
    n = len(p) - 1
    diagonal, slope, step, image = np.zeros(n + 1), np.zeros(n + 1), np.zeros(n + 1), np.empty(n + 1)
    for k in range(len(terms)):
        diagonal[terms[k, 0]] += weights[k] / 2.0
        diagonal[terms[k, 1]] += weights[k] / 2.0
        diagonal[terms[k, 2]] += weights[k]
    _add_normal_product(terms, weights, sizes, p, slope)
    before = np.inf
    for _ in range(_MOST_STEPS):
        for i in range(n):
            image[i] = slope[i] / diagonal[i] if diagonal[i] else 0.0
        now = dot(image[:n], slope[:n])
        if not now > _CONVERGED:
            break
        for i in range(n):
            step[i] = now / before * step[i] - image[i]
        fill(image, 0.0)
        _add_normal_product(terms, weights, sizes[:0], step, image)
        length, before = now / dot(step, image), now
        for i in range(n):
            p[i] += length * step[i]
            slope[i] += length * image[i]


@kernel
def fitted(terms: Integer, sizes: Real, weights: Real, count: int) -> Real:
    """p, for which (p[a] + p[b])/2 + p[c] + size is least by Huber's loss, over the lines (a, b, c) of terms.

    p[count] stays 0.
    """
    p, shares = np.zeros(count + 1), np.empty(len(terms))
    for number in range(_PASSES):
        for k in range(len(terms)):
            residual = (p[terms[k, 0]] + p[terms[k, 1]]) / 2.0 + p[terms[k, 2]] + sizes[k]
            shares[k] = weights[k] / (max(abs(residual) / _USUAL_SPREAD, 1.0) if number else 1.0)
        _least_squares(terms, sizes, shares, p)
    return p

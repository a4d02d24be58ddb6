"""The small quadratic programme that shares a Newton step between the functions."""

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Integer, Real
from ..factorisations import cholesky, solve_lower, solve_upper
from ..linalg import TINY_FACTOR, add_multiple, fill

_RIDGES = (1e-13, 1e-10, 1e-7, 1e-4, 1e-1)  # of the diagonal, tried in turn: functions may coincide
_PIVOTS = 4  # for each weight; more would mean that rounding makes the method cycle


@helper
def _face_step(S: Real, slope: Real, free: Integer, pivots: Integer, step: Real) -> bool:
    """Newton's step in the free weights, each against its group's pivot. False if there is none."""
    factor = np.empty((free.size, free.size))
    for ridge in _RIDGES:
        for a in range(free.size):
            i, p = free[a], pivots[free[a]]
            step[a] = 0.5 * (slope[p] - slope[i])
            for b in range(free.size):
                j, q = free[b], pivots[free[b]]
                factor[a, b] = S[i, j] - S[i, q] - S[p, j] + S[p, q]
            factor[a, a] = max(factor[a, a], 0.0) + ridge * (abs(S[i, i]) + abs(S[p, p])) + TINY_FACTOR
        if cholesky(factor):
            solve_lower(factor, step)
            solve_upper(factor, step)
            return True
    return False


@helper
def simplex_qp(S: Real, slope: Real, groups: Integer, weights: Real) -> None:
    """Minimise δᵀSδ + slopeᵀδ over changes δ of `weights` that keep each group on its simplex.

    An active-set method (Nocedal and Wright, section 16.5). `weights` and `slope` are moved to the solution.
    """
    K = slope.size
    indices, vectors = np.empty((2, K), np.int64), np.empty((2, K))
    free, pivots, change, step, on_face_minimum = indices[0], indices[1], vectors[0], vectors[1], False
    for _ in range(_PIVOTS * (K + 1)):
        count, entering, steepest = 0, -1, 0.0
        for group in range(groups.size - 1):
            pivot = groups[group]  # the largest weight makes up for the others' changes
            for k in range(groups[group], groups[group + 1]):
                if weights[k] > weights[pivot]:
                    pivot = k
            for k in range(groups[group], groups[group + 1]):
                pivots[k] = pivot
                if weights[k] > 0.0 and k != pivot:
                    free[count] = k
                    count += 1
                elif slope[k] - slope[pivot] < steepest:
                    entering, steepest = k, slope[k] - slope[pivot]
        if on_face_minimum or count == 0:
            if entering < 0:
                return
            free[count] = entering
            count += 1
        if not _face_step(S, slope, free[:count], pivots, step):
            return

        fill(change, 0.0)
        for a in range(count):
            change[free[a]] += step[a]
            change[pivots[free[a]]] -= step[a]
        length, leaving = 1.0, -1
        for k in range(K):
            if weights[k] + length * change[k] < 0.0:
                length, leaving = -weights[k] / change[k], k
        for k in range(K):
            if change[k] != 0.0:
                weights[k] = 0.0 if k == leaving else max(weights[k] + length * change[k], 0.0)
                add_multiple(slope, 2.0 * length * change[k], S[k])
        on_face_minimum = leaving < 0


@helper
def project_on_simplex(x: Real, metric: Real) -> None:
    """x ← the λ on the simplex that minimises Σ (λ − x)²/metric, by Michelot's method."""
    shift = -np.inf
    for _ in range(x.size):
        total = mass = 0.0
        for k in range(x.size):
            if x[k] > shift * metric[k]:
                total, mass = total + x[k], mass + metric[k]
        before, shift = shift, (total - 1.0) / mass
        if not shift > before:
            break
    for k in range(x.size):
        x[k] = max(x[k] - shift * metric[k], 0.0) if x.size > 1 else 1.0

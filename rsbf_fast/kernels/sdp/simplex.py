"""The small quadratic programme that shares a Newton step between the pieces."""

import numpy as np

from ..jit import Integer, Real, helper
from ..linalg import cholesky, solve_lower, solve_upper


@helper
def simplex_qp(S: Real, slope: Real, groups: Integer, weights: Real) -> None:
    """Minimise δᵀSδ + slopeᵀδ over changes δ of `weights` that keep each group on its simplex.

    An active-set method. `weights` and `slope` are moved to the solution.
    """
    K = slope.size
    free, pivots, change = np.empty(K, np.int64), np.empty(K, np.int64), np.empty(K)
    on_face_minimum = False
    for _ in range(4 * K + 4):
        count, entering, steepest = 0, -1, 0.0
        for group in range(groups.size - 1):
            pivot = groups[group]  # the largest weight makes up for the others' changes
            for k in range(groups[group], groups[group + 1]):
                if weights[k] > weights[pivot]:
                    pivot = k
            for k in range(groups[group], groups[group + 1]):
                pivots[k], change[k] = pivot, 0.0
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

        curvature, step = np.empty((count, count)), np.empty(count)
        for a in range(count):
            i, p = free[a], pivots[free[a]]
            step[a] = 0.5 * (slope[p] - slope[i])
            for b in range(count):
                j, q = free[b], pivots[free[b]]
                curvature[a, b] = S[i, j] - S[i, q] - S[p, j] + S[p, q]
            curvature[a, a] = max(curvature[a, a], 0.0)
        ridge = 1e-13  # pieces may coincide
        while True:
            factor = curvature.copy()
            for a in range(count):
                i, p = free[a], pivots[free[a]]
                factor[a, a] += ridge * (abs(S[i, i]) + abs(S[p, p])) + 1e-100
            if cholesky(factor):
                break
            if ridge > 1e-3:
                return
            ridge *= 1e3
        solve_lower(factor, step)
        solve_upper(factor, step)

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
                for i in range(K):
                    slope[i] += 2.0 * length * change[k] * S[k, i]
        on_face_minimum = leaving < 0

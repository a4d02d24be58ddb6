"""The small quadratic programme that shares a Newton step between the Eves."""

import numpy as np

from ..jit import Real, helper
from ..linalg import cholesky, dot, solve_lower, solve_upper


@helper
def simplex_qp(S: Real, c: Real, weights: Real) -> None:
    """Minimise λᵀSλ − cᵀλ over the simplex by an active-set method, from and into `weights`."""
    K = c.size
    if K == 1:
        return
    slope = np.empty(K)
    free = np.empty(K, np.int64)
    on_face_minimum = False
    for _ in range(4 * K + 4):
        pivot = 0  # the largest weight makes up for the others' changes
        for k in range(K):
            slope[k] = 2.0 * dot(S[k], weights) - c[k]
            if weights[k] > weights[pivot]:
                pivot = k
        count = 0
        entering = pivot
        for k in range(K):
            if weights[k] > 0.0 and k != pivot:
                free[count] = k
                count += 1
            elif slope[k] < slope[entering]:
                entering = k
        if on_face_minimum or count == 0:
            if entering == pivot:
                return
            free[count] = entering
            count += 1

        curvature = np.empty((count, count))
        step = np.empty(count)
        for a in range(count):
            i = free[a]
            step[a] = 0.5 * (slope[pivot] - slope[i])
            for b in range(count):
                curvature[a, b] = S[i, free[b]] - S[i, pivot] - S[pivot, free[b]] + S[pivot, pivot]
            curvature[a, a] += 1e-13 * (S[i, i] + S[pivot, pivot]) + 1e-100  # Eves may coincide
        if not cholesky(curvature):
            return
        solve_lower(curvature, step)
        solve_upper(curvature, step)

        length = 1.0
        leaving = -1
        total = 0.0
        for a in range(count):
            total += step[a]
            if weights[free[a]] + length * step[a] < 0.0:
                length, leaving = -weights[free[a]] / step[a], free[a]
        if weights[pivot] - length * total < 0.0:
            length, leaving = weights[pivot] / total, pivot
        for a in range(count):
            weights[free[a]] = max(weights[free[a]] + length * step[a], 0.0)
        weights[pivot] = max(weights[pivot] - length * total, 0.0)
        if leaving >= 0:
            weights[leaving] = 0.0
        on_face_minimum = leaving < 0

"""L-BFGS on the smoothed rate. It is compiled because SciPy's costs more for each step than the rate does."""

import numpy as np

from ..jit import Real, helper, kernel, vector_helper
from ..linalg import dot
from .surrogate import Landscape, Smoothing, smooth_loss

_MEMORY = 30
_PATIENCE = 8  # steps over which progress is judged


@vector_helper
def _add(out: Real, factor: float, x: Real) -> None:
    for i in range(out.size):
        out[i] += factor * x[i]


@helper
def _direction(moves: Real, changes: Real, curvatures: Real, stored: int, d: Real) -> None:
    """The two-loop recursion: d ← (inverse Hessian)·d, from the latest pairs in a ring."""
    alphas = np.empty(_MEMORY)
    oldest = max(stored - _MEMORY, 0)
    for age in range(stored - 1, oldest - 1, -1):
        i = age % _MEMORY
        alphas[i] = dot(moves[i], d) / curvatures[i]
        _add(d, -alphas[i], changes[i])
    last = (stored - 1) % _MEMORY
    gamma = curvatures[last] / dot(changes[last], changes[last])
    for i in range(d.size):
        d[i] *= gamma
    for age in range(oldest, stored):
        i = age % _MEMORY
        _add(d, alphas[i] - dot(changes[i], d) / curvatures[i], moves[i])


@kernel
def descend(
    land: Landscape, smooth: Smoothing, scale: Real, x: Real, first: int, last: int, steps: int, tol: float
) -> float:
    """Minimise `smooth_loss` over x[first:last], in place, until it falls by less than `tol`."""
    size = last - first
    moves, changes = np.empty((_MEMORY, size)), np.empty((_MEMORY, size))
    curvatures, recent = np.empty(_MEMORY), np.empty(_PATIENCE)
    full_gradient, trial = np.empty(x.size), x.copy()
    d, gradient, new_gradient = np.empty(size), np.empty(size), full_gradient[first:last]
    loss = smooth_loss(land, smooth, scale, x, full_gradient)
    stored = 0
    for step in range(steps):
        if step >= _PATIENCE and recent[step % _PATIENCE] - loss < tol:
            break
        recent[step % _PATIENCE] = loss
        for i in range(size):
            gradient[i] = new_gradient[i]
            d[i] = -gradient[i]
        if stored:
            _direction(moves, changes, curvatures, stored, d)
        slope = dot(gradient, d)
        if not slope < 0.0:
            break

        # Bisect for the weak Wolfe conditions, which suit a nearly kinked function.
        longest = 0.0
        for i in range(size):
            longest = max(longest, abs(d[i]))
        t = min(1.0, 1.0 / longest) if stored else 0.1 / longest
        low, high = 0.0, np.inf
        new_loss = loss
        for _ in range(30):
            for i in range(size):
                trial[first + i] = x[first + i] + t * d[i]
            new_loss = smooth_loss(land, smooth, scale, trial, full_gradient)
            if not new_loss <= loss + 1e-4 * t * slope:
                high = t
            elif dot(new_gradient, d) < 0.9 * slope and t * longest < 1.0:
                low = t
            else:
                break
            t = 3.0 * t if high == np.inf else low + (0.5 if low > 0.0 else 0.25) * (high - low)
        if not new_loss < loss:
            break

        loss = new_loss
        for i in range(size):
            d[i] = trial[first + i] - x[first + i]
            gradient[i] = new_gradient[i] - gradient[i]
            x[first + i] = trial[first + i]
        curvature = dot(d, gradient)
        if curvature > 0.0:
            slot = stored % _MEMORY
            curvatures[slot] = curvature
            for i in range(size):
                moves[slot, i], changes[slot, i] = d[i], gradient[i]
            stored += 1
    return loss

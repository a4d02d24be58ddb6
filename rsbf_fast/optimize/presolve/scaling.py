"""A guess at the size of each entry of x, from the data alone, that follows any change of units."""

import math

import numpy as np

from ...primitives.arrays import Real
from ..problem import Mask, QuadraticProblem

_CAP_WEIGHT = 1e-3  # a cap may be far away, so it counts only where nothing else does
_NO_LIMIT = 1e15  # times its coefficients: such a cap is most likely typed for none, as 1e20 or 1e30
_UNIT_WEIGHT = 1e-9  # toward 1, where not even a cap does
_EXCEEDED = math.log(30)  # a cap that the terms exceed by this factor is not far away
_IDLE = 1e6  # times the scale of x, or of V: a cap beyond is left out until a point comes near it
_PASSES = 3  # each gives full weight to the caps that the last one exceeded


def _magnitudes(problem: QuadraticProblem) -> tuple[Real, Real, Real, Mask]:
    """For each sum that a solver forms: its linear terms, squares and constant, and whether that is a cap.

    A cap is a limit that x = 0 meets with room to spare.
    """
    squares = np.abs(problem.A.diagonal(0, 1, 2))
    for q in np.nonzero(~squares.any(axis=1))[0]:
        squares[q] = np.abs(problem.A[q]).max(axis=1)
    squares = np.concatenate([squares, np.zeros((1, problem.n))])[problem.matrix_of]
    K = problem.counts.objectives
    offset = problem.denominators + problem.logs
    forms = [*range(K), *offset, *(limit.form for limit in problem.limits)]
    levels = [*problem.log_weights.sum(axis=1), *(problem.constants[j] for j in offset)]
    caps = [False] * len(levels) + [side * value < 0 for _, side, value in problem.limits]
    levels += [limit.value for limit in problem.limits]
    cones = np.zeros((len(problem.cones), problem.n))
    for row, (C, e, d, f) in zip(cones, problem.cones, strict=True):
        row[:] = np.linalg.norm(C, axis=0) + np.abs(d)
        levels.append(np.linalg.norm(e) + abs(f))
        caps.append(2 * f > levels[-1])
    linear = np.concatenate([np.abs(problem.b[forms]), cones])
    return linear, np.concatenate([squares[forms], 0 * cones]), np.abs(levels), np.array(caps)


def natural_scale(problem: QuadraticProblem, radii: Real) -> Real:
    """The sizes at which the terms of each sum are most alike, by least squares on their logarithms.

    See Curtis and Reid, IMA J. Applied Mathematics 10 (1972).
    """
    *parts, caps = _magnitudes(problem)
    parts.append(radii)
    parts[2][caps & (parts[2] > _NO_LIMIT * (parts[0] + parts[1]).max(axis=1))] = 0.0
    has_linear, has_square, has_level, has_radius = used = [(part > 0) & (part < np.inf) for part in parts]
    linear, squares, levels, ends = (
        np.log(np.where(own, part, 1.0)) for own, part in zip(used, parts, strict=True)
    )
    count = has_linear.sum(axis=1) + has_square.sum(axis=1)
    degrees = has_linear + 2.0 * has_square
    sums = linear.sum(axis=1) + squares.sum(axis=1)
    radius_weights = has_radius * np.where(
        problem.fixed, 1 / _CAP_WEIGHT, _CAP_WEIGHT * (radii**2 < _NO_LIMIT)
    )
    diagonal = np.diag((has_linear + 4.0 * has_square).sum(axis=0) + radius_weights + _UNIT_WEIGHT)
    right = radius_weights * ends - (linear + 2 * squares).sum(axis=0)
    for _ in range(_PASSES):
        weights = count * has_level * np.where(caps, _CAP_WEIGHT, 1.0)  # a constant weighs as all its terms
        total = np.maximum(count + weights, 1)
        means = (sums + weights * levels) / total
        logarithms = np.linalg.solve(
            diagonal - degrees.T @ (degrees / total[:, None]), right + means @ degrees
        )
        exceeded = caps & has_level & (sums + degrees @ logarithms > count * (levels + _EXCEEDED))
        if not exceeded.any():
            break
        caps = caps & ~exceeded
    scale = np.minimum(np.exp(logarithms), np.where(has_radius, radii, np.inf))
    return np.where(problem.fixed & has_radius, radii, scale)


def form_sizes(problem: QuadraticProblem, scale: Real) -> Real:
    """About the largest that each form can be, less its constant, if each |x_i| is at most its scale."""
    matrices = np.abs(problem.effective_A)
    matrices *= scale * scale[:, None]
    quadratic = np.minimum(matrices.sum(axis=(1, 2)), matrices.max(axis=(1, 2)) * problem.n**1.5)
    return np.append(quadratic, 0.0)[problem.matrix_of] + np.abs(problem.b) @ scale


def objective_size(problem: QuadraticProblem, scale: Real) -> float:
    """The same for the smallest objective, over the denominator."""
    if scale.max() == math.inf:
        return math.inf
    sizes = form_sizes(problem, scale)
    own = sizes[: problem.counts.objectives] + problem.log_weights.sum(axis=1)
    divisor = max((sizes[j] + abs(problem.constants[j]) for j in problem.denominators), default=1.0)
    return float(min(own[own > 0], default=1.0) / divisor)


def without_idle_limits(problem: QuadraticProblem, scale: Real) -> QuadraticProblem:
    """Drops the caps far beyond the scale, which only cost a solver digits. Its bounds still hold."""
    far = scale * problem.in_moduli(_IDLE)
    sizes = form_sizes(problem, far) if problem.limits else np.empty(0)
    powers = far * far
    return problem.replace(
        limits=[
            own
            for own in problem.limits
            if -own.side * own.value <= sizes[own.form] or own.form in problem.equalities
        ],
        moduli=np.where(problem.fixed | (problem.moduli <= far), problem.moduli, math.inf),
        balls=[ball for ball in problem.balls if ball.exact or ball.power <= powers.dot(ball.members)],
    )

"""A guess at the size of each entry of x, from the data alone, that follows any change of units."""

import numpy as np

from ..kernels.jit import Real
from .block import Block

_LIMIT_WEIGHT = 1e-3  # a limit may be far away, so it counts only where nothing else does
_UNIT_WEIGHT = 1e-9  # toward 1, where not even a limit does


def _magnitudes(block: Block) -> tuple[Real, Real, Real]:
    """For each sum that a solver forms: the moduli of its linear terms, its squares and its constant."""
    (_, (K, _, _, _), constants, weights, limits), logs = block.terms, block.used_logs
    linear = np.abs(block.b)
    squares = np.vstack([np.abs(block.A.diagonal(0, 1, 2)), np.zeros(block.n)])[block.matrix_of]
    forms = [*range(K), *logs, *(limit.form for limit in limits)]
    levels = [*weights.sum(axis=1), *(constants[j] for j in logs), *(limit.value for limit in limits)]
    levels += [np.linalg.norm(cone.e) + abs(cone.f) for cone in block.cones]
    cones = np.reshape([np.linalg.norm(C, axis=0) + np.abs(d) for C, _, d, _ in block.cones], (-1, block.n))
    return np.vstack([linear[forms], cones]), np.vstack([squares[forms], 0 * cones]), np.abs(levels)


def natural_scale(block: Block, reach: Real) -> Real:
    """The sizes at which the terms of each sum are most alike, by least squares on their logarithms.

    See Curtis and Reid, IMA J. Applied Mathematics 10 (1972).
    """
    parts = *_magnitudes(block), reach
    used = [(part > 0) & (part < np.inf) for part in parts]
    linear, squares, levels, limits = (
        np.log(np.where(own, part, 1.0)) for own, part in zip(used, parts, strict=True)
    )
    count = (1.0 * used[0] + used[1]).sum(axis=1)  # a constant weighs as much as all of its sum's terms
    total, degrees = np.maximum(count * (1 + used[2]), 1), used[0] + 2.0 * used[1]
    means = (linear.sum(axis=1) + squares.sum(axis=1) + count * levels) / total
    diagonal = (used[0] + 4.0 * used[1]).sum(axis=0) + _LIMIT_WEIGHT * used[3] + _UNIT_WEIGHT
    normal = np.diag(diagonal) - degrees.T @ (degrees / total[:, None])
    right = means @ degrees - (linear + 2 * squares).sum(axis=0) + _LIMIT_WEIGHT * limits
    return np.minimum(np.exp(np.linalg.solve(normal, right)), np.where(used[3], reach, np.inf))

"""Whether a real, convex block's objective grows without limit along a ray."""

import math

import numpy as np

from ..kernels.jit import Real
from ..sdp.terms import Limit, Terms
from .block import NO_MATRIX, Block, Cone
from .cone_program import cone_program
from .interior_point import Outcome, run_clarabel

_TOLERANCE = 1e-12  # so that a weak curvature does not pass for none
_LEAST_SLOPE = 1e-4  # of the steepest: that tolerance cannot explain this much


def has_improving_ray(block: Block, roots: list[Real], scale: Real, reach: Real) -> bool:
    """Along it no form bends or falls, each cone holds, and each piece or one of its logarithms rises."""
    sides, n, weights = block.sides(), block.n, block.terms.log_weights
    slopes = np.array([side * block.b[j] for j, side in sides])
    slopes /= np.maximum(np.abs(slopes * scale).max(axis=1, keepdims=True), np.finfo(float).tiny)
    K, used = len(weights), weights[:, weights.any(axis=0)] > 0
    rises = slopes[:K] + used @ slopes[K : K + used.shape[1]]
    limits = [Limit(K + i, 1.0, 0.0) for i in range(len(sides))]
    bent = {block.matrix_of[j] for j, _ in sides} - {NO_MATRIX}
    cones = [Cone(roots[q], np.zeros(len(roots[q])), np.zeros(n), 0.0) for q in bent]
    rays = block._replace(
        terms=Terms(1.0, (K, 0, 0, len(sides)), [0.0] * (K + len(sides)), np.empty((K, 0)), limits),
        matrix_of=[NO_MATRIX] * (K + len(sides)),
        b=np.vstack([rises, slopes]),
        cones=cones + [Cone(C, 0 * e, d, 0.0) for C, e, d, _ in block.cones],
        moduli=np.where(reach < math.inf, 0.0, scale),
        balls=[],
    )
    run = run_clarabel(cone_program(rays, [], scale), _TOLERANCE, 0.0)
    return run.outcome is Outcome.POINT and bool((rises @ (scale * run.point()[:n])).min() > _LEAST_SLOPE)

"""Limits on the moduli of x's entries that follow from a block's constraints."""

import math
from collections.abc import Iterator

import numpy as np

from ..kernels.jit import Real
from ..sdp.domain import ROOM
from ..sdp.matrices import is_semidefinite
from .block import NO_MATRIX, Array, Block

_LEAST_CURVATURE = 1e-10  # of each diagonal entry: with less, rounding could close an open ellipsoid


def stated_reach(block: Block) -> Real:
    """From the moduli and the balls. It is infinite where they set none."""
    reach = block.moduli
    for members, power in () if block.fixed else block.balls:
        reach = np.where(members, np.minimum(reach, math.sqrt(ROOM * power)), reach)
    return reach


def _convex_quadratics(block: Block) -> Iterator[tuple[Array, Array, float]]:
    """Each S, β and γ with S ⪰ 0 for which a constraint says xᴴ·S·x + Re(βᴴ·x) ≤ γ."""
    for j, side, value in block.terms.limits:
        if block.matrix_of[j] != NO_MATRIX and math.isfinite(value) and block.is_concave(j, side):
            yield -side * block.A[block.matrix_of[j]], -side * block.b[j], -side * value
    for C, e, d, f in block.cones:
        if C.any() and not d.any():
            yield C.conj().T @ C, 2 * C.conj().T @ e, f * f - np.vdot(e, e).real


def implied_reach(block: Block, stated: Real) -> Real:
    """Tighter, if the sum of the convex constraints is an ellipsoid. Each is divided by its own level."""
    quadratics = [
        (S / level, beta / level, gamma / level)
        for S, beta, gamma in _convex_quadratics(block)
        if (level := abs(gamma) + np.vdot(beta, beta).real / np.trace(S).real)
    ]
    if not quadratics or block.fixed or not stated.all():
        return stated
    S, beta, gamma = (np.sum(parts, axis=0) for parts in zip(*quadratics, strict=True))
    S, gamma = S + np.diag(stated**-2.0) / block.n, gamma + np.isfinite(stated).mean()
    if not is_semidefinite(S, -_LEAST_CURVATURE, 0.0):
        return stated
    roots = np.sqrt(S.diagonal().real)
    inverse = np.linalg.inv(S / roots / roots[:, None]) / roots / roots[:, None]
    centre = -inverse @ beta / 2
    radius = abs(gamma) + np.vdot(centre, S @ centre).real  # the modulus leaves room for cancellation
    return np.minimum(stated, np.abs(centre) + np.sqrt(ROOM * radius * inverse.diagonal().real))

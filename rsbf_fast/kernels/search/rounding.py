"""From the convex relaxation's several beams and slacks back to one design."""

import numpy as np

from ...compiler.jit import kernel
from ...primitives.arrays import Complex
from ..linalg import inner, times
from ..tangent import normalise_blocks


@kernel
def mixed_design(V: Complex, W: Complex, draws: Complex, perturbation: float) -> tuple[Complex, Complex]:
    """Phases (1, n) and a beam (1, r). The first draws mix the beams, and the others fill each slack."""
    (p, r), n = W.shape, V.shape[1]
    phases, beam = np.empty((1, n), np.complex128), np.zeros((1, r), np.complex128)
    size = np.sqrt(inner(draws[:p], draws).real)
    for m in range(n):
        phases[0, m] = times(size * np.sqrt(V[p, m].real ** 2 + perturbation**2), draws[p + m])
        for c in range(p):
            phases[0, m] += draws[c] * V[c, m]
    for c in range(p):
        for i in range(r):
            beam[0, i] += draws[c].conjugate() * W[c, i]
    normalise_blocks(phases, 1)
    normalise_blocks(beam, r)
    return phases, beam

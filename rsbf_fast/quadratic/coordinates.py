"""A block in real coordinates: two for each complex entry of x, and one for each real entry."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import Complex, Real
from ..sdp.domain import ROOM, Ball
from ..validation import limits
from .block import Array, Block, Cone


class Coordinates(NamedTuple):
    """Coordinate k adds phase[k] times itself to x[entry[k]]."""

    entry: NDArray[np.intp]
    phase: Complex

    @classmethod
    def of(cls, real: NDArray[np.bool_]) -> "Coordinates":
        entry = np.repeat(np.arange(len(real)), 2 - real)
        return cls(entry, np.where(np.diff(entry, prepend=-1), 1, 1j))

    def vector(self, coordinates: Real) -> Complex:
        parts = self.phase * coordinates
        return np.bincount(self.entry, parts.real) + 1j * np.bincount(self.entry, parts.imag)

    def parts(self, b: Array) -> Real:
        """The coordinates of a vector, or of each row."""
        return np.ascontiguousarray((b[..., self.entry] * self.phase.conj()).real)

    def _quadratic(self, A: Array) -> Real:
        entry, phase = self
        if len(entry) == A.shape[1]:
            return A.real.copy()
        turns = phase.conj()[:, None] * phase
        return np.reshape([(matrix[entry][:, entry] * turns).real for matrix in A], (-1, *turns.shape))

    def _cone(self, cone: Cone) -> Cone:
        C = cone.C[:, self.entry] * self.phase
        C, e = np.vstack([C.real, C.imag]), np.concatenate([cone.e.real, cone.e.imag])
        used = C.any(axis=1) | (e != 0)
        return Cone(C[used], e[used], self.parts(cone.d), cone.f)

    def block(self, block: Block) -> Block:
        """No number is rounded. A complex entry's modulus becomes a ball, or an equality."""
        entry = self.entry
        real = block._replace(
            A=self._quadratic(block.A),
            b=self.parts(block.b),
            cones=[self._cone(cone) for cone in block.cones],
            moduli=block.moduli[entry],
            balls=[Ball(members[entry], power) for members, power in block.balls],
        )
        if len(entry) == block.n:
            return real
        if block.fixed:
            return self._with_equalities(real, block.moduli**2)
        paired = np.bincount(entry) > 1
        limited = np.flatnonzero(paired & np.isfinite(block.moduli))
        return real._replace(
            moduli=np.where(paired[entry], math.inf, real.moduli),
            balls=real.balls + [Ball(entry == i, block.moduli[i] ** 2) for i in limited],
        )

    def _with_equalities(self, real: Block, powers: Real) -> Block:
        count, Q = len(powers), len(real.A)
        limits.refuse_above(
            "the size of modulus's equalities in real coordinates",
            count * real.n**2,
            limits.BLOCK_ENTRIES,
            "leave out real and cones_linear, or use modulus_at_most",
        )
        return real._replace(
            terms=real.terms.constrained([(power, power) for power in powers.tolist()]),
            A=np.concatenate([real.A, [np.diag(1.0 * (self.entry == i)) for i in range(count)]]),
            matrix_of=[*real.matrix_of, *range(Q, Q + count)],
            b=np.vstack([real.b, np.zeros((count, real.n))]),
            moduli=math.sqrt(ROOM) * real.moduli,
            fixed=False,
        )

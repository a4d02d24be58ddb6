"""What a solver's dual point proves of a scaled program, and the nearest points that meet simple cones."""

import math
from collections.abc import Iterator

import numpy as np

from ..primitives.arrays import Real
from ..primitives.lazy import cached_property
from .presolve.sides import own_rows
from .program import NONNEGATIVE, SEMIDEFINITE, Program, packing

_IDLE = 1e-6  # of the largest multiplier: a cone with none above this takes no part in a proof
_ACTIVE = 1e-4  # likewise, for a row whose constant is a term of the optimum
_NEGLIGIBLE = (1e-13, 1e-9, 1e-6)  # of the largest entry, in turn: what a solver may have left of a 0


class Duality:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._transposed = program.A.T
        sizes = [[1] * cone.size if cone.kind <= NONNEGATIVE else [cone.size] for cone in program.cones]
        self._sizes = np.array([size for own in sizes for size in own], int)

    @cached_property
    def _moduli(self) -> Real:
        return abs(self._transposed)

    def residual(self, z: Real, tau: float) -> Real:
        """|Aᵀz + τ·c|."""
        return np.abs(self._transposed @ z + tau * self.program.c)

    def backward_error(self, z: Real, tau: float) -> float:
        """The share by which the data must change for z to have no residual. No unknown's scale moves it."""
        gains = tau * np.abs(self.program.c)
        largest = (
            np.maximum.reduceat(np.abs(z), self._sizes.cumsum() - self._sizes).repeat(self._sizes)
            if len(z)
            else z
        )
        is_live = gains + self._moduli @ (largest > _IDLE * max(largest.max(initial=0.0), gains.max())) > 0
        terms = gains + self._moduli @ largest
        return float((self.residual(z, tau)[is_live] / terms[is_live]).max(initial=0.0))

    def radius(self, z: Real, units: Real | float = 1.0) -> float:
        """Within which z proves that no x is feasible, in those units of each, allowing for rounding."""
        b = self.program.b
        margin = -b @ z - 1e-15 * np.abs(b) @ np.abs(z)
        return float(margin / (self.residual(z, 0.0) * units).sum()) if margin > 0 else 0.0

    def active_constants(self, z: Real) -> float:
        """The sum of the moduli of the terms of bᵀz that do not vanish with the gap."""
        return float(np.abs(self.program.b * z)[np.abs(z) > _ACTIVE].sum()) or math.inf

    def _within_own_cones(self, x: Real) -> Real:
        """With each bound and each V ⪰ 0 met. V is projected at a unit diagonal, which spares weak rows."""
        _, A, b, _ = self.program
        rows, unknowns = own_rows(self.program)
        pivots = (A @ np.ones(len(x)))[rows]
        s, is_own = b - A @ x, np.isin(np.arange(len(b)), rows)
        inside = s.copy()
        for cone, span in self.program.spans():
            if cone.kind == NONNEGATIVE:
                inside[span] = np.maximum(s[span], 0.0)
            elif cone.kind == SEMIDEFINITE and is_own[span.start]:
                layout = packing(cone.order, cone.is_complex)
                matrix = layout.matrix(s[span])
                roots = np.sqrt(np.maximum(matrix.diagonal().real, 0.0))
                divisors = np.where(roots > 0, roots, np.inf)
                values, vectors = np.linalg.eigh(matrix / divisors / divisors[:, None])
                factor = roots[:, None] * vectors * np.sqrt(np.maximum(values, 0.0))
                inside[span] = layout.packed(factor @ factor.conj().T)
        x = x.copy()
        x[unknowns] = np.where(inside[rows] == s[rows], x[unknowns], (b - inside)[rows] / pivots)
        return x

    def candidates(self, x: Real, tau: float = 1.0) -> Iterator[Real]:
        """x, and then nearby points that may meet a constraint such as x₁ ≤ 0 exactly. τ is 0 for a ray."""
        yield x
        mending = self if tau else Duality(self.program._replace(b=0 * self.program.b))
        yield mending._within_own_cones(x)
        count = 0
        for share in _NEGLIGIBLE:
            is_tiny = np.abs(x) <= share * max(np.abs(x).max(), tau)
            if is_tiny.sum() > count:
                count = is_tiny.sum()
                yield mending._within_own_cones(np.where(is_tiny, 0.0, x))

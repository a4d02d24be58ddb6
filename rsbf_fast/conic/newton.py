"""The Newton system of the interior-point method, solved through its Schur complement."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import lapack

from ..kernels.conic import cones
from ..kernels.conic.schur import product, schur_complement
from ..kernels.linalg import EPS, TINY
from ..primitives.arrays import Real
from .program import for_kernels

_REFINEMENTS = 6  # at most; each gains the digits that the factor has
_REFINED = 1e-3  # of the dual residual: an error of a step that is lost in the next one
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-9, 1e-6)  # of its diagonal, in turn, for a matrix that rounding has spoilt
_MOST_QR_WORK = 3e10  # rows·columns² of B·A: a QR factorisation then takes two seconds


class Direction(NamedTuple):
    """A step of x, s and z; and B·ds and B⁻ᵀdz."""

    x: Real
    s: Real
    z: Real
    scaled_s: Real
    scaled_z: Real

    def plus(self, factor: float, other: "Direction") -> "Direction":
        return Direction(*[own + factor * added for own, added in zip(self, other, strict=True)])


class NewtonSystem:
    """Aᵀdz = p, A·dx + ds = q and B·ds + B⁻ᵀdz = r, for an A with independent columns.

    Cholesky's factor of (B·A)ᵀ(B·A) loses twice as many digits as the QR factors of B·A, which cost more. So
    those take over once refinement no longer makes up for that.
    """

    def __init__(self, A: sparse.csc_array, B: cones.Scaling) -> None:
        self.A, self.B = A, B
        self.rows, self.columns = for_kernels(A.tocsr()), for_kernels(A)
        self._H = np.empty((A.shape[1],) * 2)
        self._lower = self._H  # the factor, by columns
        self._may_use_qr = A.shape[0] * A.shape[1] ** 2 <= _MOST_QR_WORK
        self._uses_qr = False

    def _by_qr(self) -> bool:
        scaled = np.array([cones.apply(self.B, column, False) for column in self.A.T.toarray()]).T
        n = len(self._H)
        self._lower = np.asfortranarray(lapack.dgeqrf(scaled, lwork=64 * n, overwrite_a=True)[0][:n].T)
        self._uses_qr = True
        return bool(np.abs(self._lower.diagonal()).min() > 0)

    def factor(self) -> bool:
        """At the present B. False if that failed."""
        if not len(self._H):
            return True
        for shift in () if self._uses_qr else _SHIFTS[: 1 if self._may_use_qr else None]:
            schur_complement(self.B, self.rows, self.columns, self._H)
            self._H.ravel()[:: len(self._H) + 1] *= 1 + shift
            self._lower, failed = lapack.dpotrf(self._H.T, lower=True, overwrite_a=True, clean=False)
            if not failed:
                return True
        return self._may_use_qr and self._by_qr()

    def _refined(self, step: Direction, error: Real) -> Direction:
        """With that error taken off the first equation. The other two hold as they did."""
        dx = lapack.dpotrs(self._lower, error, lower=True)[0]
        ds = -product(self.rows, dx)
        scaled = cones.apply(self.B, ds, False)
        dz = cones.apply(self.B, scaled, True)
        return Direction(
            step.x + dx, step.s + ds, step.z - dz, step.scaled_s + scaled, step.scaled_z - scaled
        )

    def solve(self, p: Real, q: Real | None, r: Real, residual: float) -> Direction:
        """q is None for 0. `residual` is the size of the dual one, beside which the error must be small."""
        scaled = 0.0 * r if q is None else cones.apply(self.B, q, False)
        dz = cones.apply(self.B, r - scaled, True)
        step = Direction(0.0 * p, scaled if q is None else q, dz, scaled, r - scaled)
        if not len(p):
            return step
        error, least = p - product(self.columns, dz), np.inf
        allowed = _REFINED * residual + EPS * np.abs(error).max() * self._uses_qr + TINY
        for _ in range(_REFINEMENTS):
            trial = self._refined(step, error)
            error = p - product(self.columns, trial.z)
            size = np.abs(error).max()
            if not size < least:
                break
            step, least = trial, size
            if size <= allowed:
                return step
        if self._may_use_qr and not self._uses_qr and not least <= residual and self._by_qr():
            return self.solve(p, q, r, residual)
        return step

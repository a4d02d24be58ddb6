"""The Newton system of the interior-point method, solved through its Schur complement."""

import numpy as np
import scipy.sparse as sparse
from scipy.linalg import lapack

from ..kernels.conic import cones, direction
from ..kernels.conic.schur import schur_complement
from ..kernels.linalg import EPS
from ..primitives.arrays import Real
from .program import for_kernels

_REFINED = 1e-3  # of the dual residual: an error of a step that is lost in the next one
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-9, 1e-6)  # of its diagonal, in turn, for a matrix that rounding has spoilt
_MOST_QR_WORK = 3e10  # rows·columns² of B·A: a QR factorisation then takes two seconds


class NewtonSystem:
    """That of kernels/conic/direction.py, for an A with independent columns.

    Cholesky's factor of (B·A)ᵀ(B·A) loses twice as many digits as the QR factors of B·A, which cost more. So
    those take over once refinement no longer makes up for that.
    """

    def __init__(self, A: sparse.csc_array, B: cones.Scaling) -> None:
        self.A, self.B = A, B
        self.rows, self.columns = for_kernels(A.tocsr()), for_kernels(A)
        self._H = np.empty((A.shape[1],) * 2)
        self._R = self._H  # the upper triangular factor
        self._may_use_qr = A.shape[0] * A.shape[1] ** 2 <= _MOST_QR_WORK
        self._uses_qr = False

    def _by_qr(self) -> bool:
        scaled = np.array([cones.apply(self.B, column, False) for column in self.A.T.toarray()]).T
        n = len(self._H)
        self._R = np.ascontiguousarray(lapack.dgeqrf(scaled, lwork=64 * n, overwrite_a=True)[0][:n])
        self._uses_qr = True
        return bool(np.abs(self._R.diagonal()).min() > 0)

    def factor(self) -> bool:
        """At the present B. False if that failed."""
        if not len(self._H):
            return True
        for shift in () if self._uses_qr else _SHIFTS[: 1 if self._may_use_qr else None]:
            schur_complement(self.B, self.rows, self.columns, self._H)
            self._H.ravel()[:: len(self._H) + 1] *= 1 + shift
            lower, failed = lapack.dpotrf(self._H.T, lower=True, overwrite_a=True, clean=False)
            self._R = lower.T
            if not failed:
                return True
        return self._may_use_qr and self._by_qr()

    def solve(self, p: Real, q: Real, r: Real, residual: float, out: Real) -> None:
        """`residual` is the size of the dual one, beside which the error must be small."""
        A, limits = (self.rows, self.columns), (_REFINED * residual, EPS * self._uses_qr)
        error = direction.solve(self.B, A, self._R, (p, q, r), *limits, out)
        if self._may_use_qr and not self._uses_qr and not error <= residual and self._by_qr():
            self.solve(p, q, r, residual, out)

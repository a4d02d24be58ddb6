"""The atoms of CVX that CVXPY lacks, or takes only of real matrices."""

from typing import Any

import cvxpy as cp
import numpy as np

from ..primitives.arrays import Real

OF_EIGENVALUES = {  # ascending, and none negative
    "tr_inv": lambda values: (1 / values).sum(),
    "log_det": lambda values: np.log(values).sum(),
    "det_rootn": lambda values: np.exp(np.log(values).mean()),
    "trace_sqrtm": lambda values: np.sqrt(values).sum(),
}


def eigenvalues(matrix: Any) -> Real:
    """Of its Hermitian part. With the diagonal falling, LAPACK finds even those of a graded matrix."""
    if not np.isfinite(matrix).all():
        return np.full(len(matrix), np.nan)
    order = np.argsort(-np.abs(matrix.diagonal()))
    return np.linalg.eigvalsh((matrix + matrix.conj().T)[np.ix_(order, order)] / 2)


class _Atom(cp.atoms.atom.Atom):
    """Never negative. Unless it says otherwise, it is a concave function of a matrix's eigenvalues."""

    _allow_complex = True
    is_convex_atom = False

    def numeric(self, values: list[Any]) -> Any:
        return OF_EIGENVALUES[type(self).__name__](eigenvalues(values[0]))

    def shape_from_args(self) -> tuple[int, ...]:
        return ()

    def sign_from_args(self) -> tuple[bool, bool]:
        return True, False

    def is_atom_convex(self) -> bool:
        return self.is_convex_atom

    def is_atom_concave(self) -> bool:
        return not self.is_convex_atom

    def is_incr(self, _index: int) -> bool:
        return False

    is_decr = is_incr

    def _grad(self, _values: list[Any]) -> list[None]:
        return [None]


class tr_inv(_Atom):
    is_convex_atom = True


class det_rootn(_Atom):
    pass


class trace_sqrtm(_Atom):
    pass


class scaled_huber(_Atom):
    """Of vectors x ≥ 0, t and M, it is the least v²/t + 2·M·|x − v|."""

    is_convex_atom = True

    def numeric(self, values: list[Any]) -> Any:
        x, t, width = values
        v = np.minimum(x, width * t)
        return v * v / t + 2 * width * (x - v)

    def shape_from_args(self) -> tuple[int, ...]:
        return self.args[0].shape

    def is_incr(self, index: int) -> bool:
        return index == 0

    def is_decr(self, index: int) -> bool:
        return index == 1


class quad_over_lin(cp.quad_over_lin):
    """Of each column, with a divisor of its own."""

    def __init__(self, x: cp.Expression, y: cp.Expression, *_axes: Any) -> None:
        super().__init__(x, y, axis=0)

    def validate_arguments(self) -> None:
        pass

    @cp.quad_over_lin.numpy_numeric
    def numeric(self, values: list[Any]) -> Any:
        return (np.abs(values[0]) ** 2).sum(axis=0) / values[1]

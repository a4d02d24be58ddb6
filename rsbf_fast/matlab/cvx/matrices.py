"""Hermitian matrices in a block: the constraints that make them so, and their functions."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from ...blocks import atoms
from ...blocks.evaluation import DOMINANT, Valuation, at_random
from ...blocks.nodes import is_mirrored
from .terms import SINGLE_NOISE, Refusal, Term, matrix

_NOT_HERMITIAN = "its matrix is not Hermitian, so we constrain it to be. Check each block, and ' against .'"


def _asymmetric_entries(X: cp.Expression) -> np.ndarray:
    """In the constant, or at a random value of one variable. In a product such as D·V·Dᴴ an entry can be all
    rounding error, so each is judged beside its diagonal too.
    """
    found = np.zeros(X.shape, bool)
    for values in [{}, *({variable.id: DOMINANT * at_random(variable)} for variable in X.variables())]:
        value = Valuation(values).value(X)
        sizes, roots = np.abs(value), np.sqrt(np.abs(value.diagonal()))
        found |= np.abs(value - value.conj().T) > SINGLE_NOISE * np.maximum(sizes, roots[:, None] * roots)
    return found


def _repeats_one_entry(X: cp.Expression, i: np.ndarray, j: np.ndarray) -> bool:
    """Whether only one number along the diagonal is complex, as in toeplitz(u). CVX does not warn of that."""
    value = Valuation({variable.id: at_random(variable) for variable in X.variables()}).value(X)
    return len(i) > 1 and bool((i == j).all()) and not np.ptp(value[i, j].imag)


class Implied:
    """What a block's functions and sets add to it."""

    def __init__(self) -> None:
        self.constraints: list[cp.Constraint] = []
        self.slips: list[str] = []  # to warn of
        self.found_hermitian: list[cp.Variable] = []  # variables that had better be declared so

    def hermitian(self, x: Term, real: bool = False, is_meant: bool = False) -> cp.Expression:
        """The matrix. As in CVX it is constrained to be Hermitian, with a warning unless that is meant."""
        if len(x.dims) > 2 or x.dims[0] != x.dims[1]:
            raise Refusal("it needs a square matrix")
        X = matrix(x.expression, x.dims)
        if real and X.is_complex():
            self.constraints.append(cp.imag(X) == 0)
            X = cp.real(X)
        if is_mirrored(X):
            return X
        if isinstance(X, cp.Variable):
            self.found_hermitian.append(X)
        i, j = np.triu(_asymmetric_entries(X)).nonzero()
        if len(i):
            self.constraints.append((X - (X.H if X.is_complex() else X.T))[i, j] == 0)
            if not (is_meant or _repeats_one_entry(X, i, j)):
                self.slips.append(_NOT_HERMITIAN)
        return X


def spectral(atom: Callable[[cp.Expression], cp.Expression]) -> Callable[..., cp.Expression]:
    """A function of the eigenvalues."""
    return lambda implied, x: atom(implied.hermitian(x))


def sum_of_largest(sign: float, implied: Implied, x: Term, count: Term) -> cp.Expression:
    """Or with the sign −1, of the smallest. A fraction takes that share of the next."""
    X, k = sign * implied.hermitian(x), min(max(count.number(), 0.0), x.dims[0])
    shares = {int(k): 1 - k % 1, int(k) + 1: k % 1}
    sums = (share * cp.lambda_sum_largest(X, whole) for whole, share in shares.items() if whole and share)
    return sign * sum(sums, cp.Constant(0.0))


def det_inv(implied: Implied, x: Term, p: Term | None = None) -> cp.Expression:
    """det(X)^(−1/p)."""
    return cp.power(
        atoms.det_rootn(implied.hermitian(x)), -x.dims[0] / (p.number() if p else 1.0), approx=False
    )


def matrix_frac(implied: Implied, x: Term, Y: Term) -> cp.Expression:
    return cp.MatrixFrac(matrix(x.expression, x.dims), implied.hermitian(Y))

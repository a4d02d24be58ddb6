"""Evaluates a block at a solver's answer, and checks its constraints as they were written.

A miss is measured against the size of the constraint's own terms, so units do not matter.
"""

import functools
import math
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.constraints import PSD, SOC, Equality, Inequality, NonNeg, Zero
from numpy.typing import NDArray

from ..kernels.linalg import TINY
from ..optimize.problem import SUM_ERROR, is_semidefinite
from .answer import Answer
from .linear import as_inequality, value_of

MISS = 1e-6  # of the size of a constraint's terms
_SURELY_MET = 1e-12  # of a matrix's own diagonal: within this it is semidefinite, whatever its terms' sizes
_KEEPING_SIZES = {"NegExpression", "real", "imag"}
_ON_NONNEGATIVES = (cp.atoms.elementwise.power.Power, cp.atoms.GeoMean, cp.entr, cp.rel_entr, cp.kl_div)
_MEASURED_BY_ARGUMENTS = (
    AffAtom,
    cp.abs,
    cp.Pnorm,
    cp.norm1,
    cp.norm_inf,
    cp.max,
    cp.min,
    cp.maximum,
    cp.minimum,
)


@functools.cache
def _is_on_nonnegatives(kind: Any) -> bool:
    return issubclass(kind, _ON_NONNEGATIVES)


def _is_surely_semidefinite(matrix: NDArray[Any]) -> bool:
    return bool(np.isfinite(matrix.sum())) and is_semidefinite(matrix + matrix.conj().T, _SURELY_MET, 0.0)


class Point:
    """The values of expressions at an answer. Each is worked out once."""

    def __init__(self, answer: Answer) -> None:
        self._answer = answer
        self._values: dict[int, tuple[cp.Expression, NDArray[Any]]] = {}
        self._sizes: dict[int, NDArray[Any]] = {}

    def value(self, node: cp.Expression) -> NDArray[Any]:
        if id(node) not in self._values:
            self._values[id(node)] = node, self._evaluated(node)
        return self._values[id(node)][1]

    def _evaluated(self, node: cp.Expression) -> NDArray[Any]:
        if not node.args:
            if not isinstance(node, cp.Variable):
                return value_of(node)
            value = self._answer.values.get(node.id, np.zeros(node.shape))
            return value.toarray() if hasattr(value, "toarray") else np.asarray(value)
        arguments = [self.value(argument) for argument in node.args]
        value = np.asarray(node.numeric(arguments))
        if _is_on_nonnegatives(node.__class__) and not np.isfinite(value).all():  # a 0 may be a hair below it
            hairs = [
                (one <= 0) & (one >= -MISS * self.size(a))
                for one, a in zip(arguments, node.args, strict=True)
            ]
            value = np.asarray(
                node.numeric([np.where(h, TINY, one) for h, one in zip(hairs, arguments, strict=True)])
            )
        return value.reshape(node.shape)

    def size(self, node: cp.Expression) -> NDArray[Any]:
        """The sum of the moduli of its terms, if each entry of a variable were as large as its largest."""
        if id(node) not in self._sizes:
            self._sizes[id(node)] = self._measured(node)
        return self._sizes[id(node)]

    def _measured(self, node: cp.Expression) -> NDArray[Any]:
        own = np.abs(self._values[id(node)][1] if id(node) in self._values else self.value(node))
        if isinstance(node, cp.Variable):
            return np.full(node.shape, max(own.max(), self._answer.sizes.get(node.id, 0.0)))
        if type(node).__name__ in _KEEPING_SIZES:
            return self.size(node.args[0])
        if isinstance(node, _MEASURED_BY_ARGUMENTS):
            return np.abs(node.numeric([self.size(argument) for argument in node.args])).reshape(node.shape)
        if isinstance(node, cp.log | cp.log1p | cp.log_sum_exp | cp.log_det):
            return own + 1.0  # its error is its argument's relative one
        if isinstance(node, cp.lambda_max):
            return self.size(node.args[0]).max()
        return own

    def _miss(self, constraint: cp.Constraint) -> float:
        if isinstance(constraint, PSD):
            matrix = self.value(constraint.args[0])
            if matrix.ndim == 2 and _is_surely_semidefinite(matrix):
                return 0.0
            roots = np.sqrt(self.size(constraint.args[0]).diagonal(0, -2, -1))
            roots = np.where(roots > 0, roots, roots.max() or 1.0)
            scaled = matrix / roots[..., None] / roots[..., None, :]
            if not np.isfinite(scaled).all():
                return math.inf
            return float(-np.linalg.eigvalsh(scaled + scaled.conj().swapaxes(-1, -2)).min() / 2)
        if isinstance(constraint, SOC):
            return self._miss(as_inequality(constraint))
        if not isinstance(constraint, Equality | Zero | Inequality | NonNeg):  # a cone, named outright
            with_numbers = constraint.copy([cp.Constant(self.value(one)) for one in constraint.args])
            return float(
                np.max(with_numbers.violation())
                / (max(self.size(one).max() for one in constraint.args) + TINY)
            )
        value = self.value(constraint.expr)
        if isinstance(constraint, Equality | Zero):
            excess = np.abs(value)
        else:
            excess = value.real * (-1 if isinstance(constraint, NonNeg) else 1)
        if (excess <= SUM_ERROR * np.abs(self.value(constraint.args[0]))).all():  # so most need no sizes
            return 0.0
        share = float(np.where(excess <= 0, 0.0, excess / (self.size(constraint.expr) + TINY)).max())
        return math.inf if math.isnan(share) else share

    @np.errstate(all="ignore")
    def miss(self, block: cp.Problem) -> float:
        """The largest, as a share of its constraint's size; infinite if the objective has no value."""
        if not np.isfinite(self.value(block.objective.expr)).all():
            return math.inf
        domains = [constraint for variable in block.variables() for constraint in variable.domain]
        return max((self._miss(constraint) for constraint in (*block.constraints, *domains)), default=0.0)

"""The values of a block's expressions at a point, and the sizes of the terms that they are sums of."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from numpy.typing import NDArray

from ..kernels.linalg import TINY
from .atoms import OF_EIGENVALUES, eigenvalues
from .nodes import applied, is_mirrored, kind_of, value_of

DOMINANT = 1e100  # a variable of this size makes an affine function's constant negligible, in any units
_HAIR = 1e-10  # of its terms: an argument this far outside a domain is on its edge
_KEEPING_TERMS = {"NegExpression", "real", "imag", "conj"}
_HOMOGENEOUS = {"abs", "Pnorm", "norm1", "norm_inf", "max", "maximum", "sum_largest", "sigma_max", "normNuc"}
_LOGARITHMS = {"log", "log1p", "log_sum_exp", "log_det"}
# The arguments that must not be negative, of atoms whose own formula may not show it.
_NONNEGATIVE = {
    "GeoMean": [0],
    "entr": [0],
    "rel_entr": [0, 1],
    "kl_div": [0, 1],
    "quad_over_lin": [1],
    "scaled_huber": [1],
    "xexp": [0],
}


def needs_nonnegative_base(power: cp.Expression) -> bool:
    """By CVXPY's convention, all but the powers 0, 1, 2, 4, 8, …"""
    p = float(power.p.value)
    return p != 0 and not (p >= 1 and math.log2(p).is_integer())


@functools.lru_cache(maxsize=32)
def _draws(shape: tuple[int, ...]) -> NDArray[Any]:
    return np.random.default_rng(0).uniform(1, 2, (*shape, 2)) @ [1, 1j]


def at_random(variable: cp.Variable, mirror: float = 0.0) -> NDArray[Any]:
    """A value that it may take, and always the same. `mirror` makes it Hermitian, or with −1 skew."""
    value = _draws(variable.shape) if variable.is_complex() else _draws(variable.shape).real
    mirror = mirror or is_mirrored(variable)
    return value + mirror * value.conj().swapaxes(-1, -2) if mirror else value


class Valuation:
    """Each is worked out once. A variable without a value, by its id, is 0. Outside a domain it is NaN."""

    def __init__(self, values: Mapping[int, Any]) -> None:
        self._variables = values
        self._values: dict[int, tuple[cp.Expression, NDArray[Any]]] = {}
        self._terms: dict[int, NDArray[Any]] = {}

    def value(self, node: cp.Expression) -> NDArray[Any]:
        if id(node) not in self._values:
            self._values[id(node)] = node, self._evaluated(node)
        return self._values[id(node)][1]

    def _in_domain(self, value: NDArray[Any], terms: Any) -> NDArray[Any]:
        return np.where(value > 0, value, np.where(value >= -_HAIR * terms, TINY, np.nan))

    def _evaluated(self, node: cp.Expression) -> NDArray[Any]:
        if not node.args:
            if not isinstance(node, cp.Variable):
                return value_of(node)
            return (
                np.asarray(self._variables[node.id]) if node.id in self._variables else np.zeros(node.shape)
            )
        kind, arguments = kind_of(node), [self.value(argument) for argument in node.args]
        for k in [0] if kind == "Power" and needs_nonnegative_base(node) else _NONNEGATIVE.get(kind, ()):
            if not (arguments[k].real > 0).all():
                arguments[k] = self._in_domain(arguments[k].real, self.terms(node.args[k]))
        if kind in OF_EIGENVALUES:
            values = eigenvalues(arguments[0])
            return np.asarray(OF_EIGENVALUES[kind](self._in_domain(values, values[-1])))
        if kind in ("lambda_max", "lambda_sum_largest"):
            shares = np.clip(getattr(node, "k", 1) - np.arange(len(arguments[0])), 0, 1)
            return np.asarray(eigenvalues(arguments[0])[::-1] @ shares)
        try:
            return applied(node, arguments)
        except np.linalg.LinAlgError:
            return np.full(node.shape, np.nan)

    def terms(self, node: cp.Expression) -> NDArray[Any]:
        """The sum of their moduli, to which its rounding error is proportional."""
        if id(node) not in self._terms:
            self._terms[id(node)] = self._measured(node)
        return self._terms[id(node)]

    def _measured(self, node: cp.Expression) -> NDArray[Any]:
        kind, own = kind_of(node), np.abs(self.value(node))
        if kind in _KEEPING_TERMS:
            return self.terms(node.args[0])
        if isinstance(node, AffAtom) or kind in _HOMOGENEOUS:
            return np.abs(applied(node, [self.terms(argument) for argument in node.args]))
        if kind in _LOGARITHMS:
            return own + 1.0  # its error is its argument's relative one
        return self.terms(node.args[0]).max() if kind == "lambda_max" else own


class ConstantParts(Valuation):
    """Every variable is 0, and so is every atom of one that is not affine."""

    def __init__(self) -> None:
        super().__init__({})

    def _evaluated(self, node: cp.Expression) -> NDArray[Any]:
        is_leaf = node.args and not (isinstance(node, AffAtom) or node.is_constant())
        return np.zeros(node.shape) if is_leaf else super()._evaluated(node)

"""CVXPY's rules of convexity, freed from its absolute tolerances."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.constraints import PSD, SOC, Equality, ExpCone, Inequality, NonNeg, Zero

from ..optimize.problem import DOUBLE_PRECISION, is_semidefinite
from .nodes import kind_of, value_of


def _settle_definiteness(matrix: cp.Expression) -> None:
    """CVXPY would call any tiny matrix both positive and negative semidefinite, and a huge one neither."""
    for constant in matrix.constants():
        if constant.ndim == 2 and constant.shape[0] == constant.shape[1]:
            hermitian = value_of(constant) + value_of(constant).conj().T
            tests = (is_semidefinite(sign * hermitian.astype(complex), *DOUBLE_PRECISION) for sign in (1, -1))
            constant._psd_test, constant._nsd_test = tests


def mend(leaf: cp.Expression) -> None:
    """CVXPY takes a constant's real part for none if it is below 1e-5."""
    if isinstance(leaf, cp.Constant) and leaf.is_complex() and leaf.is_imag():
        leaf._imag = not np.any(value_of(leaf).real)


def has_only_affine_atoms(node: Any) -> bool:
    """Also mends, on its way, what CVXPY has misjudged of the constants."""
    if not node.args:
        mend(node)
        return True
    if kind_of(node) == "QuadForm":
        _settle_definiteness(node.args[1])
    below = [isinstance(one, cp.Expression) and has_only_affine_atoms(one) for one in node.args]
    return all(below) and isinstance(node, AffAtom) and node.is_atom_affine()


def is_dcp(part: Any) -> bool:
    """Of an objective or a constraint. CVXPY's walk over an affine one would take as long as its solve."""
    is_affine = all([has_only_affine_atoms(one) for one in part.args])  # noqa: C419 - each is to be mended
    return (
        is_affine and type(part) in (cp.Maximize, cp.Minimize, Equality, Inequality, PSD)
    ) or part.is_dcp()


def as_comparison(constraint: cp.Constraint) -> tuple[cp.Expression, float, bool] | None:
    """An expression, the sign with which it is to be at least 0, and whether it must be exactly 0."""
    if isinstance(constraint, Equality | Zero | Inequality | NonNeg):
        is_exact = isinstance(constraint, Equality | Zero)
        return constraint.expr, 1.0 if isinstance(constraint, NonNeg) else -1.0, is_exact
    if isinstance(constraint, SOC):
        limit, vectors = constraint.args
        return limit - cp.pnorm(vectors, 2, axis=constraint.axis if vectors.ndim == 2 else None), 1.0, False
    if isinstance(constraint, ExpCone):
        return constraint.x + cp.rel_entr(constraint.y, constraint.z), -1.0, False
    return None

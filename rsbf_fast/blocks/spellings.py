"""Rewrites a block's roundabout spellings, before a route is chosen. Its variables keep their ids."""

from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD, Inequality

from .evaluation import Valuation, at_random
from .nodes import is_mirrored, kind_of

_SAME_MATRIX = 1e-13  # of a matrix's largest entry


def _is_blind_to_skew(node: Any, variable: cp.Variable, at_skew: Valuation, at_zero: Valuation) -> bool:
    if node is variable or not node.args:
        return node is not variable
    if all(_is_blind_to_skew(one, variable, at_skew, at_zero) for one in node.args):
        return True
    is_own = isinstance(node, cp.Expression) and len(node.variables()) == 1 and node.is_affine()
    return (
        is_own
        and not at_zero.value(node).any()
        and np.abs(at_skew.value(node)).max() <= _SAME_MATRIX * at_skew.terms(node).max()
    )


def as_variable(matrix: cp.Expression) -> cp.Variable | None:
    """The square variable of whose Hermitian part that matrix's is a positive multiple, if there is one."""
    variables = matrix.variables()
    if (
        len(variables) != 1
        or variables[0].shape != matrix.shape
        or matrix.ndim != 2
        or Valuation({}).value(matrix).any()
    ):
        return None
    given = at_random(variables[0], 1.0)
    value = Valuation({variables[0].id: given}).value(matrix)
    factor = value[0, 0].real / given[0, 0].real
    return (
        variables[0] if factor > 0 and np.abs(value - factor * given).max() <= _SAME_MATRIX * factor else None
    )


def _hermitian_in_place_of(variable: cp.Variable, block: cp.Problem) -> cp.Variable | None:
    """If the block sees only that part of it, as in (Z + Zᴴ)/2."""
    if is_mirrored(variable) or any(
        value for name, value in variable.attributes.items() if name != "complex"
    ):
        return None
    points = Valuation({variable.id: at_random(variable, -1.0)}), Valuation({})
    if not all(_is_blind_to_skew(part, variable, *points) for part in (block.objective, *block.constraints)):
        return None
    is_complex = variable.is_complex()
    return cp.Variable(variable.shape, var_id=variable.id, hermitian=is_complex, symmetric=not is_complex)


def with_hermitian_variables(block: cp.Problem) -> cp.Problem:
    matrices = [one.args[0] for one in block.constraints if isinstance(one, PSD)]
    shapes = {one.shape for one in block.variables() if not is_mirrored(one)} if matrices else set()
    found = {
        id(variable): _hermitian_in_place_of(variable, block)
        for one in matrices
        if one.shape in shapes and (variable := as_variable(one)) is not None
    }
    if not (new := {key: variable for key, variable in found.items() if variable is not None}):
        return block
    return cp.Problem(block.objective.tree_copy(new), [one.tree_copy(new) for one in block.constraints])


def in_logarithms(constraint: cp.Constraint) -> cp.Constraint:
    """exp(t) ≤ a as t ≤ ln a, which the core knows. The dual value is another."""
    if (
        isinstance(constraint, Inequality)
        and kind_of(constraint.args[0]) == "exp"
        and constraint.args[1].is_affine()
    ):
        return constraint.args[0].args[0] <= cp.log(constraint.args[1])
    return constraint

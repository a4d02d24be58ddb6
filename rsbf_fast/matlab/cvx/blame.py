"""The words for a fault in a block: where the script has it, and why a part is not convex."""

import itertools
from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp

from ...validation.errors import InputError
from .relations import RELATIONS
from .tape import Operation
from .terms import Term, curvature

_SPELLINGS = RELATIONS | {
    "plus": "+",
    "minus": "-",
    "times": ".*",
    "mtimes": "*",
    "rdivide": "./",
    "mrdivide": "/",
}
_SPELLINGS |= {"power": ".^", "mpower": "^"}
_ANY_CURE = "bound the argument by a new variable, or take a tangent"
_CURES = {
    "sqrt": "for the root of a sum of squares, use norm",
    "log": "for a ratio inside it, subtract two logarithms and take the tangent of one",
    **dict.fromkeys(
        ("square", "power", "mpower"), "for the power of a convex one, use square_pos or pow_pos"
    ),
}


def place(record: Operation) -> str:
    name = f"{record.name} ({_SPELLINGS[record.name]})" if record.name in _SPELLINGS else record.name
    return name + (f" in {record.script}, line {record.line}" if record.script else "")


def _of_sides(part: Any, record: Operation) -> str:
    sides = [f"{{{curvature(side)}}}" for side in part.args]
    if isinstance(part, cp.Minimize | cp.Maximize):
        sense = "minimised" if isinstance(part, cp.Minimize) else "maximised"
        return f"{sides[0]} cannot be {sense}; replace the part that bends the wrong way by its tangent"
    if isinstance(part, cp.PSD):
        return f"a matrix inequality must be affine, and this is {sides[0]}; see Schur's complement"
    if isinstance(part, cp.constraints.Equality):
        return f"{' == '.join(sides)} needs affine sides; relax it to an inequality"
    written = " >= ".join(sides[::-1]) if record.name in ("ge", "gt") else " <= ".join(sides)
    return f"in {written}, the smaller side must be convex and the larger concave; take a tangent"


def not_convex(part: Any, origins: Mapping[int, Operation], resolved: Callable[[Any], Any]) -> InputError:
    """For an objective or a constraint. It names the innermost function that CVXPY's rules refuse."""
    record, node = origins[id(part)], part
    cause = _of_sides(part, record)
    while node := next(itertools.filterfalse(lambda one: one.is_dcp(), node.args), None):
        if id(node) in origins:
            record = origins[id(node)]
            given = [one for one in map(resolved, record.arguments) if isinstance(one, Term) and one.size]
            kinds = ", ".join(f"{{{curvature(one)}}}" for one in given)
            cause = f"of {kinds} it is neither convex nor concave; {_CURES.get(record.name, _ANY_CURE)}"
    return InputError(f"{place(record)}: the block is not convex by the rules of DCP: {cause}")

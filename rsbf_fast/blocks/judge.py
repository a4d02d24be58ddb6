"""The one judge of a point, on the block as it was written. docs/solvers.md gives the reasons for its rules.

A constraint may be missed by MISS of its own size, plus what rounding makes of its terms. Its own size is its
constant; without one, the second largest of its variables' and atoms' parts; and without that, a share of its
terms. A matrix inequality must hold once each diagonal entry is raised by as much.

A point that has run far off could buy any miss with the size of its terms. There, rounding counts against it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray

from ..kernels.linalg import EPS, TINY
from ..optimize.problem import is_semidefinite
from ..primitives.arrays import Integer, Real
from .convexity import as_comparison
from .entries import Entries
from .evaluation import ConstantParts, Valuation
from .linear import Rows
from .nodes import kind_of, numbered

MISS = 1e-6  # of a constraint's own size
ROUGH = 1e-3  # a miss or a gap up to which an answer is still given, as inaccurate
_OF_TERMS = 1e-12  # what rounding, and the last digits of a solve, may leave of them
_SURELY_MET = 1e-14  # of any one term
_LONE_SHARE = 1e-4  # of its terms: the own size of a constraint such as hᴴ·V·h ≤ 0, which has no other
_RAY_STEPS = 10.0 ** np.arange(10, 101, 30)  # a power of the last still is a number


def _own_sizes(expression: cp.Expression, places: Integer, point: Valuation) -> Real:
    """Of the entries in those places."""
    constants = np.abs(ConstantParts().value(expression)).ravel("F")[places]
    if constants.all():
        return constants
    rows, count = Rows(), len(places)
    parts = np.repeat([1.0 + 0j, -1j], count)
    rows.add_sums(expression, Entries(np.arange(2 * count), np.tile(places, 2), parts), 2 * count)
    by_leaf = {id(leaf): np.zeros(2 * count) for leaf in rows.leaves}
    for leaf, entries in rows.on_leaves:
        products = entries.values * point.value(leaf).ravel("F")[entries.places]
        by_leaf[id(leaf)] += np.bincount(entries.rows, products.real, 2 * count)
    moduli = [np.hypot(*part.reshape(2, count)) for part in by_leaf.values()]
    second = np.sort([*moduli, constants, constants], axis=0)[-2]
    lone = _LONE_SHARE * point.terms(expression).ravel("F")[places]
    return np.where(constants > 0, constants, np.maximum(second, lone))


def _comparison_miss(
    expression: cp.Expression, sign: float, is_exact: bool, point: Valuation, is_far: bool
) -> float:
    value = point.value(expression)
    excess = np.abs(value) if is_exact else -sign * value.real
    first_term = point.value(expression.args[0]) if kind_of(expression) == "AddExpression" else 0.0
    if is_far:
        excess, first_term = excess + EPS * np.nan_to_num(point.terms(expression)), 0.0
    if (excess <= _SURELY_MET * np.minimum(np.abs(first_term), 1 / TINY)).all():  # so most need no sizes
        return 0.0
    if not (excess < math.inf).all():
        return math.inf
    places = np.flatnonzero(np.ravel(excess, "F") > 0)
    excess, rounding = (np.ravel(one, "F")[places] for one in (excess, _OF_TERMS * point.terms(expression)))
    own = _own_sizes(expression, places, point) + TINY
    if is_far:
        return float((excess / own).max())
    return float(np.maximum(excess / (own + rounding / MISS), (excess - rounding) / own).max())


def _matrix_miss(matrix: NDArray[Any], sizes: Callable[[], tuple[Real, Real]], is_far: bool) -> float:
    """The least of a few shares of the own sizes with which it holds. `sizes` gives those, and the terms."""
    hermitian = (matrix + matrix.conj().T) / 2
    if not np.isfinite(hermitian.sum()):
        return math.inf
    if not is_far and is_semidefinite(hermitian, _SURELY_MET, 0.0):
        return 0.0
    own, terms = sizes()
    for share in (MISS / 100, MISS, ROUGH):
        of_terms = -EPS if is_far else min(share / MISS, 1) * _OF_TERMS
        if is_semidefinite(hermitian + np.diag(share * own + of_terms * terms + TINY), 0.0, 0.0):
            return share
    return math.inf


def _miss(constraint: cp.Constraint, point: Valuation, is_far: bool) -> float:
    if comparison := as_comparison(constraint):
        return _comparison_miss(*comparison, point, is_far)
    expression = constraint.args[0]

    def sizes(page: tuple[int, ...]) -> tuple[Real, Real]:
        diagonal = numbered(expression.shape)[page].diagonal()
        return _own_sizes(expression, diagonal, point), point.terms(expression).ravel("F")[diagonal]

    value, pages = point.value(expression), np.ndindex(expression.shape[:-2])
    return max(_matrix_miss(value[page], functools.partial(sizes, page), is_far) for page in pages)


class Judge:
    def __init__(self, block: cp.Problem) -> None:
        self.objective = block.objective
        self.sign = 1.0 if block.objective.NAME == "minimize" else -1.0
        self.constraints = [
            *block.constraints,
            *(one for variable in block.variables() for one in variable.domain),
        ]
        self._hardest: list[cp.Constraint] = []  # of the last point, which the next is likely to miss too

    def cost(self, point: Valuation) -> float:
        """The objective, negated if it is maximised."""
        return self.sign * float(point.value(self.objective.expr).real.item())

    @np.errstate(all="ignore")
    def miss(self, point: Valuation, beyond: float = MISS, is_far: bool = False) -> float:
        """The largest, as a share of its constraint's own size. It is infinite if that is past `beyond`,
        or if the objective has no value.
        """
        worst = 0.0 if math.isfinite(self.cost(point)) else math.inf
        for constraint in [*self._hardest, *self.constraints]:
            if worst > beyond:
                break
            if (miss := _miss(constraint, point, is_far)) > worst:
                worst, self._hardest = miss, [constraint]
        return worst if worst <= beyond else math.inf

    @np.errstate(all="ignore")
    def is_ray(self, start: dict[int, Any], direction: dict[int, Any]) -> bool:
        """Whether the constraints hold far along it, and the objective's gains do not dwindle."""
        costs = []
        for step in _RAY_STEPS:
            point = Valuation({key: value + step * direction[key] for key, value in start.items()})
            if self.miss(point) > MISS:
                return False
            costs.append(self.cost(point))
        gains = -np.diff(costs)
        noise = _OF_TERMS * point.terms(self.objective.expr).item()
        return bool(gains[0] > 0 and gains[-1] > noise and (gains[1:] >= gains[:-1] / 2).all())

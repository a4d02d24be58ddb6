"""What the solvers have found out about a block, and the status that it earns."""

import enum
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..sdp.posing import RELATIVE_GAP, ZERO
from .block import SUM_ERROR, Array, Point

_INFLATED = 1e4  # times the objective's scale: terms beyond come from an x that has drifted away


class QcqpStatus(enum.StrEnum):
    """How a call of `qcqp` ended."""

    OPTIMAL = "optimal"  # x is feasible, and its value is within 1e-5 of the bound
    FEASIBLE = "feasible"  # x is feasible, and a gap is left
    INFEASIBLE = "infeasible"  # it is proven that no x is
    NOT_FOUND = "not_found"  # neither


class Answer(NamedTuple):
    """The bounds are on the merit."""

    point: Point = Point(np.empty(0), -math.inf, math.inf)
    proven: float = math.inf
    dual_value: float = math.inf  # holds near the x that came with it, so a better point refutes it
    scale: float = 0.0  # of the objective, by which a value of 0 is judged where its terms vanish too

    def with_point(self, point: Point) -> "Answer":
        return self._replace(point=point) if point.least_merit > self.point.least_merit else self

    def mapped(self, change: Callable[[Array], Array]) -> "Answer":
        """With its x in other coordinates."""
        return self._replace(point=self.point._replace(x=change(self.point.x))) if self.is_feasible else self

    def with_bound(self, bound: float) -> "Answer":
        return self._replace(proven=bound) if bound < self.proven else self

    def with_dual_value(self, bound: float) -> "Answer":
        better = bound < (math.inf if self._is_refuted else self.dual_value)
        return self._replace(dual_value=bound) if better else self

    @property
    def _is_refuted(self) -> bool:
        return self.dual_value < self.point.merit and not self._is_near(self.dual_value, self.scale)

    @property
    def is_feasible(self) -> bool:
        return self.point.merit > -math.inf

    def _is_near(self, bound: float, scale: float) -> bool:
        """Whether the gap is small beside the value, or the optimum may be 0 and both ends nearly are."""
        _, merit, size = self.point
        error, near = SUM_ERROR * size, 2 * ZERO * min(max(size, scale), _INFLATED * self.scale or math.inf)
        return self.is_feasible and (
            abs(bound - merit) + error <= RELATIVE_GAP * abs(merit)
            or (-near <= merit <= error and -error <= bound <= near)
        )

    @property
    def is_settled(self) -> bool:
        """Whether no further attempt is needed."""
        if not self.is_feasible:
            return self.proven == -math.inf
        return self._is_near(self.proven, 0.0) or self._is_near(self.dual_value, 0.0)

    @property
    def bound_is_proven(self) -> bool:
        return self._is_near(self.proven, self.scale) or self._is_refuted or self.proven <= self.dual_value

    @property
    def bound(self) -> float:
        return self.proven if self.bound_is_proven else self.dual_value

    @property
    def status(self) -> QcqpStatus:
        if not self.is_feasible:
            return QcqpStatus.INFEASIBLE if self.proven == -math.inf else QcqpStatus.NOT_FOUND
        return QcqpStatus.OPTIMAL if self._is_near(self.bound, self.scale) else QcqpStatus.FEASIBLE

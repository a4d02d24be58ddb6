"""What a solver says of a block."""

import dataclasses
from typing import Any

import cvxpy as cp


@dataclasses.dataclass
class Answer:
    """Its status is one of CVXPY's. The values of an unbounded block are a direction."""

    status: str
    solver: str
    iterations: int
    values: dict[int, Any] = dataclasses.field(default_factory=dict)  # by each variable's id
    sizes: dict[int, float] = dataclasses.field(default_factory=dict)  # at least, even where its value is 0
    # By each constraint's id. The core gives none.
    duals: dict[int, Any] = dataclasses.field(default_factory=dict)
    gap: float = 0.0  # relative

    @property
    def has_point(self) -> bool:
        return self.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)

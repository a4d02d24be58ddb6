"""What a design returns."""

import dataclasses
import enum
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..model.problem import Problem
from ..model.rates import Reception, colludes, outside_set
from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property
from ..validation.summaries import summary
from .options import Options


class Status(enum.StrEnum):
    """How a scheme ended. Unless it failed, the design is feasible and its `asr_worst` is guaranteed."""

    CONVERGED = "converged"
    ITERATION_CAP = "iteration_cap"  # a loop was stopped by its cap
    INACCURATE = "inaccurate"  # at least one SDP was not certified
    FAILED = "failed"  # only in a stack or a sweep: see `error`; the numbers are NaN
    INFEASIBLE = "infeasible"  # no design was found that reaches target_rate; this is the best at Pmax


@dataclasses.dataclass(frozen=True, eq=False)
class Design:
    """A beam, the IRS's phases and their rates in bit/s/Hz.

    Bob's amplitude is real and positive, and q[0] = 1 unless there is a direct link.
    For a stack of trials each field but `options` and `coverage` is an array with a trailing T;
    histories are then padded with NaN, and `inner_history` is a tuple with one item for each trial.
    """

    w: Complex  # (M,), in √W
    q: Complex  # (N,), of unit modulus; zeros for no_irs
    asr_worst: Any  # guaranteed over the uncertainty set
    asr_actual: Any  # on the true channels; NaN if they are unknown
    status: Any  # a Status
    history: Real  # the scheme's own objective after each round: not a guarantee
    inner_history: tuple[Any, ...]  # for each round of Algorithm 1, its objective after each step
    options: Options
    sdp_solves: Any = 0
    fallbacks: Any = 0  # native solves that were handed over to PICOS
    error: Any = ""
    coverage: str = ""  # the sizes, the trials, the uncertainty set and the direct links, in one line
    asr_upper: Any = math.nan  # with bound=True: no design with one beam within Pmax guarantees more
    traceback: Any = ""  # of the error, in a sweep
    earlier_rates: Callable[[], Any] = list  # works out `rates`, but for the last; in a stack, each trial's

    @cached_property
    def rates(self) -> Real:
        """The guaranteed rate if the scheme stopped after each round. It ends at `asr_worst`.

        With phase_bits, quantising is one more round. With target_rate, only the last has the lowered power.
        In a stack a short curve keeps its last value. A stack or a stored design runs its scheme again.
        """
        if not np.ndim(self.asr_worst):
            return np.array([*self.earlier_rates(), self.asr_worst])
        curves = [[*rates, last] for rates, last in zip(self.earlier_rates(), self.asr_worst, strict=True)]
        longest = max(map(len, curves))
        return np.transpose([curve + curve[-1:] * (longest - len(curve)) for curve in curves])

    @property
    def power(self) -> Any:
        """‖w‖², in watts."""
        return (np.abs(self.w) ** 2).sum(axis=0)

    @property
    def outside_set(self) -> Any:
        """Whether `asr_actual` is below `asr_worst`, which proves that the true channels are not covered."""
        return outside_set(self.asr_worst, self.asr_actual)

    def __repr__(self) -> str:
        title = (
            f"{self.options.scheme}, {self.options.eves} Eves;"
            f" {self.coverage or f'N = {len(self.q)}, M = {len(self.w)}'}"
        )
        bound, error = (
            (["asr_upper"] if np.isfinite(self.asr_upper).any() else []),
            (["error"] if self.status is Status.FAILED else []),
        )
        return summary(self, title, "asr_worst", "asr_actual", *bound, "power", "status", *error)

    @classmethod
    def failed(cls, M: int, N: int, options: Options, error: str) -> "Design":
        w, q = np.full(M, np.nan, complex), np.full(N, np.nan, complex)
        return cls(w, q, math.nan, math.nan, Status.FAILED, np.empty(0), (), options, error=error)

    @classmethod
    def stack(cls, designs: Sequence["Design"], coverage: str, earlier_rates: Callable[[], Any]) -> "Design":
        history = np.full((max(len(d.history) for d in designs), len(designs)), np.nan)
        for t, one in enumerate(designs):
            history[: len(one.history), t] = one.history
        fields: dict[str, Any] = {
            "history": history,
            "inner_history": tuple(d.inner_history for d in designs),
            "coverage": coverage,
            "earlier_rates": earlier_rates,
            "options": designs[0].options,
            "status": np.array([d.status for d in designs], object),
        }
        for field in dataclasses.fields(cls):
            if field.name not in fields:
                fields[field.name] = np.stack([getattr(d, field.name) for d in designs], axis=-1)
        return cls(**fields)


def scored(
    problem: Problem, w: Complex, q: Complex, options: Options, **fields: Any
) -> tuple[Design, Reception]:
    """A sound w and q for a single problem as a Design, with its rates from the rigorous evaluation."""
    rates = Reception(problem, w, q, colludes(options.eves))
    fields = {"status": Status.CONVERGED, "history": np.empty(0), "inner_history": (), **fields}
    return Design(
        w, q, rates.guaranteed(), rates.actual(), options=options, coverage=problem.coverage, **fields
    ), rates

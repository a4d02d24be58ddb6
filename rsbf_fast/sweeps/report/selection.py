"""Which of a sweep's means a figure shows: its rows, its x axis, and its curves."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...designs.design import Status
from ...schemes import SCHEMES
from ...validation import checks
from ...validation.errors import InputError
from ..study.keys import respell
from .means import compared, mean_and_interval

ROUND, MET = "round", "target_met"  # the axis of a curve; the percentage of trials that met target_rate
_MOST_ROWS = 4  # by default; more would not fit on a page


class Curve(NamedTuple):
    scheme: str
    variant: int  # its index into `Selection.variants`
    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    shares: np.ndarray  # of the trials that each mean is of


def _default_rows(result: Any) -> list[str]:
    arrays = result.arrays
    scored = np.isfinite(arrays["asr_worst"])
    numbers = [name for name, values in result.metrics.items() if values.ndim == scored.ndim]
    if result.metrics and not scored.any():
        return numbers[:_MOST_ROWS] or list(result.metrics)[:_MOST_ROWS]
    actual = bool(np.isfinite(arrays["asr_actual"]).all(where=scored))
    targeted = result.study.points[0].options.target_rate is not None
    shown = {"asr_actual": actual, "asr_worst": True, "power": targeted} | dict.fromkeys(numbers, True)
    return [name for name, is_shown in shown.items() if is_shown][:_MOST_ROWS]


def _indices(study: Any, name: str, chosen: Any) -> list[int]:
    """Of a value of a varied name, or of each in a list."""
    first = {other: values[0] for other, values in study.vary.items()}
    for candidates in (
        [chosen],
        chosen if isinstance(chosen, list | tuple | range | np.ndarray) else [chosen],
    ):
        try:
            return [
                study.vary[name].index(study.point(first | {name: one}).value(name)) for one in candidates
            ]
        except ValueError:  # an InputError is one
            continue
    raise InputError(f"the sweep has no point { {name: chosen} }; it varies {study.vary}")


@dataclasses.dataclass(frozen=True)
class Selection:
    result: Any
    kinds: list[str]  # of Eves, a column each
    rows: list[str]
    x: str | None
    held: dict[str, list[int]]  # for each other varied name, the indices of the values that are shown

    @classmethod
    def of(cls, result: Any, kinds: Sequence[str], y: Any, x: Any, chosen: Mapping[str, Any]) -> "Selection":
        """As `SweepResult.plot` takes them."""
        study, vary = result.study, result.study.vary
        held = {
            name: _indices(study, name, value) for name, value in respell(chosen, vary, "varied name").items()
        }
        names = [name for name in (*result.names, MET) if name != "status"]
        rows = [checks.one_of("metric", name, names) for name in ([y] if isinstance(y, str) else y or ())]
        x = x and checks.one_of("x axis", x, [*vary, ROUND])
        if x == ROUND and not rows:
            rows = [name for name, values in result.metrics.items() if values.ndim > 4][:_MOST_ROWS] or [
                "rates"
            ]
        rows = rows or _default_rows(result)
        curves = [name for name in rows if name != MET and result.gridded(name).ndim > len(result.dims)]
        if x == ROUND and ROUND not in vary and (flat := [name for name in rows if name not in curves]):
            raise InputError(f"{flat[0]} has one value for each design, and so no rounds; choose another x")
        if x in held:
            raise InputError(f"{x} is the x axis, so it cannot be held at a value too")
        free = [name for name in vary if name not in held]
        every = bool(x)
        x = x or (ROUND if curves == rows else max(free, key=lambda name: len(vary[name]), default=None))
        held |= {name: list(range(len(vary[name]) if every else 1)) for name in free if name != x}
        kinds = [checks.one_of("kind of Eves", kind, study.eves) for kind in kinds]
        return cls(result, kinds, rows, x, held)

    @property
    def variants(self) -> list[dict[str, int]]:
        """Each combination of the held values."""
        return [dict(zip(self.held, row, strict=True)) for row in itertools.product(*self.held.values())]

    def _values(self, name: str) -> np.ndarray:
        result = self.result
        if name == MET:
            met = np.where(result["status"].values == Status.INFEASIBLE, 0.0, 100.0)
            return np.where(np.isnan(compared(result, "asr_worst")), np.nan, met)
        return compared(result, name)

    def curves(self, name: str, eves: str) -> Iterator[Curve]:
        """Those that have a value. Against a varied name, a curve of rounds counts by its end."""
        study, values = self.result.study, self._values(name)
        by_round = self.x == ROUND and ROUND not in study.vary
        if values.ndim > len(self.result.dims) and not by_round:
            values = values[..., -1]
        schemes = list(enumerate(study.schemes))
        if not study.aliases:  # ours come first, in one order from plot to plot
            order = {name: number for number, name in enumerate(SCHEMES) if name not in study.own}
            schemes.sort(key=lambda pair: order.get(pair[1], len(SCHEMES)))
        for (s, scheme), (v, variant) in itertools.product(schemes, enumerate(self.variants)):
            own = values[
                *(variant.get(other, slice(None)) for other in study.vary), s, study.eves.index(eves)
            ]
            own = np.atleast_2d(own.T if by_round else own)
            mean, low, high = np.transpose([mean_and_interval(one) for one in own])
            if not np.isnan(mean).all():
                yield Curve(
                    scheme, v, mean, low, high, np.isfinite(own[-1:] if by_round else own).mean(axis=1)
                )

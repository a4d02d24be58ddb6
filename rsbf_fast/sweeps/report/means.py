"""Means over the trials that all schemes finished, and the rows of summary.csv."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...designs.design import Status
from ..store.records import POWER, STATUS_NAMES
from ..study.points import label


def on_common_trials(values: np.ndarray, scheme_axis: int) -> np.ndarray:
    """NaN in each trial for which some scheme lacks a value. One without any at that point does not count.

    The axes of the Eves and of the trials follow that of the schemes. A curve of rounds counts by its end.
    """
    has_value = np.isfinite(values if values.ndim == scheme_axis + 3 else values[..., -1:])
    is_absent = ~has_value.any(axis=scheme_axis + 2, keepdims=True)
    is_common = (has_value | is_absent).all(axis=scheme_axis, keepdims=True) & has_value
    return np.where(is_common & np.isfinite(values), values, np.nan)


def compared(result: Any, name: str) -> np.ndarray:
    """A metric on the grid, as its means take it. Bounds and powers go with the rates of their trials."""
    axis, values = len(result.study.vary), result.gridded(name)
    if name == POWER:
        missed = result.gridded("status") == STATUS_NAMES.index(Status.INFEASIBLE)
        values = np.where(missed[(..., *[None] * (values.ndim - missed.ndim))], np.nan, values)
    if name == "asr_upper" and np.isfinite(result.arrays["asr_worst"]).any():
        values = np.where(np.isnan(compared(result, "asr_worst")), np.nan, values)
    return on_common_trials(values, axis)


def mean_and_interval(values: np.ndarray) -> tuple[float, float, float]:
    """The mean of the values that are known, and its 95% Student interval."""
    from scipy.special import stdtrit

    known = values[~np.isnan(values)]
    if len(known) < 2:
        return float(known[0]) if len(known) else np.nan, np.nan, np.nan
    mean = float(known.mean())
    half = float(stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / np.sqrt(len(known)))
    return mean, mean - half, mean + half


def without_a_value(result: Any) -> np.ndarray:
    """The designs that ended, but gave nothing, or no finite number for a metric that their scheme gives."""
    shape = result.study.shape
    ends = [
        values.reshape(*shape, -1)[..., -1]
        for values in (result.arrays["asr_worst"], *result.metrics.values())
    ]
    is_given = ~np.isnan(ends).all(axis=(1, 3, 4), keepdims=True)
    lacking = (~np.isfinite(ends) & is_given).any(axis=0) | ~np.isfinite(ends).any(axis=0)
    return lacking & ~np.isin(
        result.arrays["status"], [STATUS_NAMES.index(one) for one in ("pending", Status.FAILED)]
    )


def summary_rows(result: Any) -> Iterator[dict[str, Any]]:
    """`SweepResult.summary`."""
    study, arrays, outside, valueless = (
        result.study,
        result.arrays,
        result.outside_set,
        without_a_value(result),
    )
    names = dict.fromkeys(["asr_worst", "asr_actual", "asr_upper", POWER, *result.metrics, "cpu_seconds"])
    ends = {name: compared(result, name).reshape(*study.shape, -1)[..., -1] for name in names}

    def means(cell: tuple[int, ...], *names: str) -> dict[str, float]:
        parts = ("mean", "ci_low", "ci_high")
        return {
            f"{name}_{part}": value
            for name in names
            for part, value in zip(parts, mean_and_interval(ends[name][cell]), strict=True)
        }

    for cell in np.ndindex(study.shape[:3]):
        row = {name: label(study.points[cell[0]].value(name)) for name in study.vary}
        row |= {"scheme": study.schemes[cell[1]], "eves": study.eves[cell[2]]}
        row |= means(cell, "asr_worst", "asr_actual")
        row["trials"] = study.trials - result.count("pending", cell)
        row["failures"] = result.count(Status.FAILED, cell)
        row["iteration_cap"] = result.count(Status.ITERATION_CAP, cell)
        row["inaccurate"] = result.count(Status.INACCURATE, cell)
        row |= {name: int(arrays[name][cell].sum()) for name in ("sdp_solves", "fallbacks")}
        row["outside_set"] = int(outside[cell].sum())
        row["infeasible"] = result.count(Status.INFEASIBLE, cell)
        row |= means(cell, "asr_upper", POWER)
        row["revisions"] = " and ".join(map(str, result.revisions(cell)))
        row |= means(cell, *result.metrics, "cpu_seconds")
        row["no_value"] = int(valueless[cell].sum())
        yield row | {
            f"{name}_share": float(np.isfinite(values[cell]).mean()) for name, values in ends.items()
        }

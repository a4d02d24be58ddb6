"""Means over the trials, and the rows of summary.csv."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..designs.design import Status
from .points import label


def mean_and_interval(values: np.ndarray) -> tuple[float, float, float]:
    """The mean of the values that are known, and its 95% Student interval."""
    from scipy.special import stdtrit

    known = values[~np.isnan(values)]
    if len(known) < 2:
        return float(known[0]) if len(known) else np.nan, np.nan, np.nan
    with np.errstate(all="ignore"):  # a user's metric may be infinite
        mean = float(known.mean())
        half = float(stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / np.sqrt(len(known)))
    return mean, mean - half, mean + half


def _mean_columns(name: str, values: np.ndarray) -> dict[str, float]:
    columns = (f"{name}_{part}" for part in ("mean", "ci_low", "ci_high"))
    return dict(zip(columns, mean_and_interval(values), strict=True))


def summary_rows(result: Any) -> Iterator[dict[str, Any]]:
    """`SweepResult.summary`."""
    study, arrays, outside = result.study, result.arrays, result.outside_set
    power = result.power_where_met
    for cell in np.ndindex(study.shape[:3]):
        row = {name: label(study.points[cell[0]].value(name)) for name in study.vary}
        row |= {"scheme": study.schemes[cell[1]], "eves": study.eves[cell[2]]}
        for name in ("asr_worst", "asr_actual"):
            row |= _mean_columns(name, arrays[name][cell])
        row["trials"] = study.trials - result.count("pending", cell)
        row["failures"] = result.count(Status.FAILED, cell)
        row["iteration_cap"] = result.count(Status.ITERATION_CAP, cell)
        row["inaccurate"] = result.count(Status.INACCURATE, cell)
        row |= {name: int(arrays[name][cell].sum()) for name in ("sdp_solves", "fallbacks")}
        row["outside_set"] = int(outside[cell].sum())
        row["infeasible"] = result.count(Status.INFEASIBLE, cell)
        row |= _mean_columns("asr_upper", arrays["asr_upper"][cell])
        row |= _mean_columns("power", power[cell])
        row["revisions"] = " and ".join(map(str, result.revisions(cell)))
        for name, values in (result.metrics | {"cpu_seconds": result.cpu_seconds}).items():
            row |= _mean_columns(name, values[cell].reshape(study.trials, -1)[:, -1])
        yield row

"""Reads a store's rows into the arrays of a `SweepResult`."""

import json
from typing import Any

import numpy as np

from ..store.records import COLUMNS, POWER, STATUS_NAMES
from ..store.store import Store
from ..study.points import GridPoint
from ..study.study import Study
from . import caveats
from .rounds import stacked

_WHOLE = {"status": np.int8, "sdp_solves": np.int32, "fallbacks": np.int32, "revision": np.int8}


def _foreseen_facts(study: Study, point: GridPoint) -> list[list[str]]:
    """For a store of format 1, which noted none and knew one kind of problem."""
    sizes = study.source.sizes(point.values) if point.values.get("fading") == "paths" else None
    return (
        [[*map(str, sizes), f"Eves in angle boxes, L = {point.values['L']}; no direct links"]]
        if sizes
        else []
    )


def read_tables(source: Store, study: Study) -> dict[str, Any]:
    """By the names of its fields. A scheme's own `power` stands in for that of its beam."""
    names = (*COLUMNS, "cpu_seconds", "metrics", "traceback")
    arrays = {
        name: np.zeros(study.shape, _WHOLE[name]) if name in _WHOLE else np.full(study.shape, np.nan)
        for name in names[:-2]
        if name != "error"
    }
    first_errors: dict[int, str] = {}
    metrics: dict[str, dict[tuple[int, ...], Any]] = {}
    for cell, rows in source.cells(study, *names):
        trials, *values = zip(*rows, strict=True)
        columns: dict[str, Any] = dict(zip(names, values, strict=True))
        columns["status"] = list(map(STATUS_NAMES.index, columns["status"]))
        for name, array in arrays.items():
            array[cell][np.array(trials)] = np.array(columns[name], float)  # None becomes NaN
        for error, text in zip(columns["error"], columns["traceback"], strict=True):
            if error:
                first_errors.setdefault(cell[1], error + caveats.users_line(text or ""))
        for trial, text in zip(trials, columns["metrics"], strict=True):
            for name, value in json.loads(text).items() if text else ():
                metrics.setdefault(name, {})[*cell, trial] = value
    if POWER in metrics:
        metrics[POWER] = {index: float(value) for index, value in np.ndenumerate(arrays[POWER])} | metrics[
            POWER
        ]
    noted = source.note("facts", {})
    return {
        "cpu_seconds": arrays.pop("cpu_seconds"),
        "arrays": arrays,
        "audit": source.note("audit", {"sdps": 0, "largest_difference": np.nan}),
        "versions": source.note("versions"),
        "facts": tuple(
            noted.get(study.key(point)) or _foreseen_facts(study, point) for point in study.points
        ),
        "first_errors": first_errors,
        "metrics": {name: stacked(study.shape, values) for name, values in metrics.items()},
        "array_names": source.array_names(study),
    }

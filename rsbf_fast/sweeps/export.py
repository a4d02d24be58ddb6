"""The tables and the MAT file that a sweep writes from its store."""

import csv
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..files.writing import replacing, write_variables
from .results import STATUS_NAMES, SweepResult
from .store import COLUMNS, Store
from .study import label

_JSON_FORMAT = 1


def _cell(value: Any) -> Any:
    """Unknown numbers are empty, and text that a spreadsheet would run as a formula gets an apostrophe."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def _write_csv(path: Path, header: Iterable[str], rows: Iterable[Iterable[Any]]) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)


def matlab_variables(result: SweepResult) -> dict[str, Any]:
    coords = result.coords
    if "phase_bits" in coords:
        coords["phase_bits"] = [math.inf if isinstance(bits, str) else bits for bits in coords["phase_bits"]]
    coords = {
        name: [str(v) for v in vs] if any(isinstance(v, str) for v in vs) else vs
        for name, vs in coords.items()
    }
    return {name: result.gridded(name) for name in result.arrays} | {
        "status": result.gridded("status") + 1,  # so that status_names(status) works in MATLAB
        "status_names": np.array(STATUS_NAMES),
        "dims": np.array(result.dims),
        "coords": coords,
        "audit": result.audit,
        "study_json": json.dumps(result.study.as_mapping()),
    }


def export(result: SweepResult, store: Store) -> None:
    """Write trials.csv, summary.csv, results.mat and sweep.json."""
    study, folder = result.study, result.folder
    labels = [[label(point.value(name)) for name in study.vary] for point in study.points]
    rows = ((*labels[p], t, study.schemes[s], study.eves[e], *row) for (p, s, e, t), row in store.rows(study))
    _write_csv(folder / "trials.csv", (*study.vary, "trial", "scheme", "eves", *COLUMNS), rows)
    _write_csv(folder / "summary.csv", next(result.summary()), (row.values() for row in result.summary()))
    write_variables(folder / "results.mat", matlab_variables(result))
    record = {"format_version": _JSON_FORMAT, "study": study.as_mapping(), "settings": study.identity()}
    record |= {"versions": result.versions, "audit": result.audit if result.audit["sdps"] else None}
    with replacing(folder / "sweep.json") as draft:
        draft.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")

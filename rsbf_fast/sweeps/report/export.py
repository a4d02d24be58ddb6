"""The tables and the MAT file that a sweep writes from its store."""

import csv
import itertools
import json
import math
import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...files.writing import replacing, write_variables
from ..store.records import COLUMNS, POWER, STATUS_NAMES
from ..store.store import Store
from ..study.points import label
from .results import SweepResult

_JSON_FORMAT = 1
_ERROR = COLUMNS.index("error")
_POWER = COLUMNS.index(POWER)
_FAILURES_TITLE = "The tracebacks of failed trials\n\n"
_MOST_TRACEBACKS = 100  # the store has them all
_LONGEST_MATLAB_NAME = 63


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
    """The rows' cells must have been through `_cell`."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, header))
        writer.writerows(rows)


def _trial_rows(result: SweepResult, store: Store) -> Iterator[Iterable[Any]]:
    """Without the CPU times, so that the file is the same on every run. A curve is a JSON list."""
    study = result.study
    for (p, s, e), rows in store.cells(study, *COLUMNS, "metrics"):
        point = [_cell(label(study.points[p].value(name))) for name in study.vary]
        scheme = _cell(study.schemes[s])
        for trial, *row, text in rows:
            if row[_ERROR]:
                row[_ERROR] = _cell(row[_ERROR])
            if result.metrics:
                given = {
                    n: json.dumps(v) if isinstance(v, list) else _cell(v)
                    for n, v in json.loads(text or "{}").items()
                }
                row[_POWER] = given.get(POWER, row[_POWER])
                row += [given.get(name, "") for name in result.metrics if name != POWER]
            yield (*point, trial, scheme, study.eves[e], *row)


def _write_failures(result: SweepResult, store: Store) -> None:
    path = result.folder / "failures.log"
    kinds = store.tracebacks(_MOST_TRACEBACKS) if result.first_errors else []
    if kinds:
        with replacing(path) as draft:
            parts = (
                f"{s} at {point}, trial {t} ({count} like it):\n{text}" for s, point, t, count, text in kinds
            )
            draft.write_text(_FAILURES_TITLE + "\n".join(parts), encoding="utf-8", errors="replace")
    elif path.is_file() and path.read_bytes().startswith(_FAILURES_TITLE.strip().encode()):
        path.unlink()


def _matlab_name(name: str, taken: Collection[str]) -> str:
    """A valid name that is not taken: each other character becomes _, and x goes before any but a letter."""
    valid = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", name))[:_LONGEST_MATLAB_NAME]
    numbered = (
        f"{valid[:-6]}_{n}" if len(valid) > _LONGEST_MATLAB_NAME - 6 else f"{valid}_{n}"
        for n in itertools.count(2)
    )
    return next(one for one in itertools.chain([valid], numbered) if one not in taken)


def matlab_variables(result: SweepResult) -> dict[str, Any]:
    coords = result.coords
    if "phase_bits" in coords:
        coords["phase_bits"] = [math.inf if isinstance(bits, str) else bits for bits in coords["phase_bits"]]
    coords = {
        name: [str(v) for v in vs] if any(isinstance(v, str) for v in vs) else vs
        for name, vs in coords.items()
    }
    stored = result.stored
    variables = {name: stored[name] for name in result.arrays} | {
        "status": result.gridded("status") + 1,  # so that status_names(status) works in MATLAB
        "cpu_seconds": result.gridded("cpu_seconds"),
        "status_names": np.array(STATUS_NAMES),
        "dims": np.array(result.dims),
        "coords": coords,
        "audit": result.audit,
        "study_json": json.dumps(result.study.as_mapping()),
    }
    others = [name for name in result.metrics if name != POWER]
    for name in sorted(others, key=lambda name: _matlab_name(name, ()) != name):  # valid names stay
        variables[_matlab_name(name, variables)] = stored[name]
    return variables


def export(result: SweepResult, store: Store) -> None:
    """Write trials.csv, summary.csv, results.mat, sweep.json and, if need be, failures.log."""
    study, folder = result.study, result.folder
    header = (*study.vary, "trial", "scheme", "eves", *dict.fromkeys([*COLUMNS, *result.metrics]))
    _write_csv(folder / "trials.csv", header, _trial_rows(result, store))
    summary = list(result.summary())
    _write_csv(folder / "summary.csv", summary[0], (map(_cell, row.values()) for row in summary))
    _write_failures(result, store)
    write_variables(folder / "results.mat", matlab_variables(result))
    record = {"format_version": _JSON_FORMAT, "study": study.as_mapping(), "settings": study.identity()}
    record |= {"versions": result.versions, "audit": result.audit if result.audit["sdps"] else None}
    with replacing(folder / "sweep.json") as draft:
        draft.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")

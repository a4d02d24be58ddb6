"""What a sweep keeps in its database: its settings, its designs and their bounds."""

import functools
import importlib.metadata
import json
import platform
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numpy as np

from ... import __version__
from ...bounds.call import QUICK
from ...designs.design import Status
from ...validation.errors import InputError
from ..run.trials import Done
from ..study.study import Study
from .records import NAMES_HEADER, Record, beam_power, unpacked
from .sketch import Sketch

_LIBRARIES = ("numpy", "scipy", "numba", "picos", "cvxopt")
_STORED = {"power": "coalesce(power, beam_power(w))"}  # formats 1 to 3 have no column for it
_KEEP_THE_TIGHTER = """
INSERT INTO bounds VALUES (?, ?, ?, ?, ?) ON CONFLICT (point, eves, trial) DO UPDATE
SET asr_upper = min(coalesce(asr_upper, excluded.asr_upper), excluded.asr_upper),
    quick = min(quick, excluded.quick)
"""
_A_FUNCTION = "a function"
_JOINED = "designs LEFT JOIN bounds USING (point, eves, trial)"


def _labels(study: Study) -> dict[str, str]:
    """What stands behind each."""
    return {
        label: _A_FUNCTION if label in study.own else study.by_label[label].name for label in study.schemes
    }


@functools.cache
def versions() -> dict[str, str]:
    own = {
        "rsbf_fast": __version__,
        "python": platform.python_version(),
        "processor": llvmlite.binding.get_host_cpu_name(),
    }
    return own | {name: importlib.metadata.version(name) for name in _LIBRARIES}


class Store:
    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database
        database.create_function("beam_power", 1, beam_power, deterministic=True)

    def note(self, name: str, default: Any = None) -> Any:
        row = self._database.execute("SELECT json FROM notes WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else default

    def set_notes(self, **notes: Any) -> None:
        with self._database:
            rows = [(name, json.dumps(value)) for name, value in notes.items()]
            self._database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)

    def study(self) -> Study:
        outside = {"schemes": self.note("fingerprints", {})} | self.note("outside", {})
        return Study.restore(self.note("study"), outside)

    def has_results(self, scheme: str = "") -> bool:
        query = "SELECT 1 FROM designs WHERE status != ? AND ? IN ('', scheme) LIMIT 1"
        return self._database.execute(query, (Status.FAILED, scheme)).fetchone() is not None

    def refuse_other_settings(self, study: Study) -> None:
        if not self.has_results():
            return
        ours, stored = (json.loads(json.dumps(own.identity())) for own in (study, self.study()))
        stored |= self.note("identity")  # on top of the defaults of newer settings
        grid = [name for name in ("the source", "the varied names") if stored[name] != ours[name]]
        changes = [
            f"{name} is {stored.get(name, 'not set')} there and {ours.get(name, 'not set')} here"
            for name in grid or ours | stored
            if stored.get(name) != ours.get(name)
        ]
        functions = dict.fromkeys(self.note("fingerprints", {}), _A_FUNCTION)
        before = functions | self.note("labels", {})
        for label, now in _labels(study).items():
            if before.get(label, label) != now and self.has_results(label):
                changes.append(f"the scheme {label} is {before.get(label, label)} there and {now} here")
        if changes:
            raise InputError(
                f"{self.folder} was made with other settings: {'; '.join(changes)}; use another folder"
            )

    def adopt(self, study: Study) -> None:
        """Make `study` the folder's current one."""
        if not self.has_results():
            self._database.executescript("DELETE FROM bounds; DELETE FROM sketches;")
        seen = self.note("versions", [])
        self.set_notes(
            identity=study.identity(),
            study=study.as_mapping(),
            outside=study.outside(),
            labels=self.note("labels", {}) | _labels(study),
            versions=seen if versions() in seen else [*seen, versions()],
        )

    def size(self) -> int:
        """A number that grows whenever a design is added."""
        return self._database.execute("SELECT coalesce(max(rowid), 0) FROM designs").fetchone()[0]

    def add(self, batch: list[Done]) -> None:
        """In one transaction."""
        places = ", ".join("?" * (4 + len(Record._fields)))
        with self._database as database:
            rows = [row for done in batch for row in done.designs]
            database.executemany(f"INSERT OR REPLACE INTO designs VALUES ({places})", rows)
            database.executemany(_KEEP_THE_TIGHTER, [row for done in batch for row in done.bounds])
            rows = [row for done in batch for row in done.sketches]
            database.executemany("INSERT OR REPLACE INTO sketches VALUES (?, ?, ?)", rows)

    def sketch(self, key: str, trial: int) -> Sketch | None:
        row = self._database.execute(
            "SELECT json FROM sketches WHERE point = ? AND trial = ?", (key, trial)
        ).fetchone()
        return json.loads(row[0]) if row else None

    def trials_are_alike(self) -> bool:
        """Whether at each point all trials had the same problem, and some point had several."""
        query = "SELECT count(*), count(DISTINCT json) FROM sketches GROUP BY point"
        counts = self._database.execute(query).fetchall()
        return all(kinds == 1 for _, kinds in counts) and any(trials > 1 for trials, _ in counts)

    def finished(self, scheme: str) -> list[tuple[str, int, str, str]]:
        """The point, trial, scheme and Eves of its results; with the empty name, of one for each problem."""
        query = (
            "SELECT point, trial, scheme, eves FROM designs WHERE ?1 IN ('', scheme) AND status != ?2"
            " GROUP BY trial, point, CASE ?1 WHEN '' THEN '' ELSE eves END"
        )
        return self._database.execute(query, (scheme, Status.FAILED)).fetchall()

    def unbounded(self, study: Study) -> np.ndarray:
        """For each point, kind of Eves and trial: whether it lacks a bound as tight as the study asks for."""
        lacking = np.full((len(study.points), len(study.eves), study.trials), bool(study.bound))
        query = (
            "SELECT trial FROM bounds"
            " WHERE point = ? AND eves = ? AND trial < ? AND quick <= ? AND asr_upper NOT NULL"
        )
        for p, e in np.ndindex(lacking.shape[:2]) if study.bound else ():
            cell = study.key(study.points[p]), study.eves[e], study.trials, study.bound == QUICK
            lacking[p, e, [trial for (trial,) in self._database.execute(query, cell)]] = False
        return lacking

    def cells(self, study: Study, *columns: str) -> Iterator[tuple[tuple[int, ...], list[tuple[Any, ...]]]]:
        """Each point, scheme and kind of Eves with designs: its index, their trials and columns."""
        query = (
            f"SELECT trial, {', '.join(_STORED.get(name, name) for name in columns)} FROM {_JOINED}"
            " WHERE point = ? AND scheme = ? AND eves = ? AND trial < ? ORDER BY trial"
        )
        keys = [study.key(point) for point in study.points]
        for p, s, e in np.ndindex(study.shape[:3]):
            cell = keys[p], study.schemes[s], study.eves[e], study.trials
            if rows := self._database.execute(query, cell).fetchall():
                yield (p, s, e), rows

    def record(self, key: str, label: str, eves: str, trial: int) -> tuple[Record, float] | None:
        """With its trial's bound."""
        query = (
            f"SELECT {', '.join(Record._fields)}, asr_upper FROM {_JOINED}"
            " WHERE point = ? AND scheme = ? AND eves = ? AND trial = ?"
        )
        row = self._database.execute(query, (key, label, eves, trial)).fetchone()
        return row and (Record(*row[:-1]), np.nan if row[-1] is None else row[-1])

    def array_names(self, study: Study) -> tuple[str, ...]:
        """Of those that the study's own schemes returned. One design with each list of names is read."""
        kinds = f"scheme, substr(arrays, 1, {NAMES_HEADER})"
        query = f"SELECT scheme, arrays FROM designs WHERE arrays NOT NULL GROUP BY {kinds}"
        rows = self._database.execute(query) if study.own else ()
        return tuple({name: None for scheme, blob in rows if scheme in study.own for name in unpacked(blob)})

    def tracebacks(self, most: int) -> list[tuple[str, str, int, int, str]]:
        """The first of each kind of failure: its scheme, point, trial, count and text."""
        query = (
            "SELECT scheme, point, min(trial), count(*), traceback FROM designs WHERE traceback NOT NULL"
            " GROUP BY scheme, traceback ORDER BY 4 DESC, 3, 1, 5 LIMIT ?"
        )
        return self._database.execute(query, (most,)).fetchall()

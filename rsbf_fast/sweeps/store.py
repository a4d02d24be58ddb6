"""What a sweep keeps in its database: its settings, its designs and their bounds."""

import importlib.metadata
import json
import platform
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..bounds.call import QUICK, Bound
from ..designs.design import Design, Status
from ..designs.options import Options
from ..schemes import SCHEMES
from ..validation.errors import InputError
from .sketch import Sketch
from .sources import Function
from .study import Point, Study

_LIBRARIES = ("numpy", "scipy", "numba", "picos", "cvxopt")
_OWN_COLUMNS = ("asr_worst", "asr_actual", "status", "sdp_solves", "fallbacks", "error")
COLUMNS = (*_OWN_COLUMNS, "asr_upper", "power", "revision")
_KEEP_THE_TIGHTER = """
INSERT INTO bounds VALUES (?, ?, ?, ?, ?) ON CONFLICT (point, eves, trial) DO UPDATE
SET asr_upper = min(coalesce(asr_upper, excluded.asr_upper), excluded.asr_upper),
    quick = min(quick, excluded.quick)
"""
Fingerprints = dict[str, dict[str, str]]
_JOINED = "designs LEFT JOIN bounds USING (point, eves, trial)"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def point_key(study: Study, point: Point) -> str:
    """A user's function gets 5 or 5.0 as it was given, but they are one point."""
    form = _plain if isinstance(study.source, Function) else lambda value: value
    return json.dumps({name: form(point.value(name)) for name in sorted(study.vary)})


def revision(scheme: str) -> int:
    return SCHEMES[scheme].revision if scheme in SCHEMES else 1


def _power(w: bytes) -> float | None:
    beam = np.frombuffer(w, "<c16")
    return float(np.vdot(beam, beam).real) if len(beam) else None


class Store:
    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database
        database.create_function("beam_power", 1, _power, deterministic=True)

    def note(self, name: str, default: Any = None) -> Any:
        row = self._database.execute("SELECT json FROM notes WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else default

    def set_notes(self, **notes: Any) -> None:
        with self._database:
            rows = [(name, json.dumps(value)) for name, value in notes.items()]
            self._database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)

    def study(self) -> Study:
        return Study.restore(self.note("study"), self.note("outside", {}))

    def _has_results(self, scheme: str = "") -> bool:
        query = "SELECT 1 FROM designs WHERE status != ? AND ? IN ('', scheme) LIMIT 1"
        return self._database.execute(query, (Status.FAILED, scheme)).fetchone() is not None

    def refuse_other_settings(self, study: Study) -> None:
        if not self._has_results():
            return
        ours, stored = (json.loads(json.dumps(own.identity())) for own in (study, self.study()))
        stored |= self.note("identity")  # on top of the defaults of newer settings
        grid = [name for name in ("the source", "the varied names") if stored[name] != ours[name]]
        if changes := [
            f"{name} is {stored.get(name, 'not set')} there and {ours.get(name, 'not set')} here"
            for name in grid or ours | stored
            if stored.get(name) != ours.get(name)
        ]:
            raise InputError(
                f"{self.folder} was made with other settings: {'; '.join(changes)}; use another folder"
            )

    def changed_parts(self, prints: Fingerprints) -> dict[str, list[str]]:
        """The labels of those that differ from the stored ones, for each function with results."""
        before, unsteady, changed = self.note("fingerprints", {}), self.note("unsteady", {}), {}
        for name in (name for name in prints if name in before and self._has_results(name)):
            labels = (before[name].keys() | prints[name].keys()) - set(unsteady.get(name, ()))
            if parts := [
                label or "its code" for label in labels if before[name].get(label) != prints[name].get(label)
            ]:
                changed[name] = sorted(parts)
        return changed

    def note_unsteady(self, study: Study) -> None:
        """After a run: what a function changes itself, such as a counter or a cache, is no part of it."""
        before, unsteady = self.note("fingerprints"), self.note("unsteady", {})
        for name, now in study.fingerprints().items():
            moved = {
                label
                for label in now.keys() | before[name].keys()
                if now.get(label) != before[name].get(label)
            }
            unsteady[name] = sorted(moved.union(unsteady.get(name, ())))
        self.set_notes(unsteady=unsteady)

    def adopt(self, study: Study, prints: Fingerprints) -> None:
        """Make `study` the folder's current one."""
        if not self._has_results():
            self._database.executescript("DELETE FROM bounds; DELETE FROM sketches;")
        versions = {"rsbf_fast": __version__, "python": platform.python_version()}
        versions |= {name: importlib.metadata.version(name) for name in _LIBRARIES}
        seen = self.note("versions", [])
        self.set_notes(
            identity=study.identity(),
            study=study.as_mapping(),
            outside=study.outside(),
            fingerprints=self.note("fingerprints", {}) | prints,
            versions=seen + [versions] * (versions not in seen),
        )

    def size(self) -> int:
        """A number that grows whenever a design is added."""
        return self._database.execute("SELECT coalesce(max(rowid), 0) FROM designs").fetchone()[0]

    def add(
        self, key: str, trial: int, designs: Iterable[Design], bounds: Mapping[str, float], kind: Bound
    ) -> None:
        rows = [
            (
                *(key, d.options.scheme, d.options.eves, trial),
                *(getattr(d, name) for name in _OWN_COLUMNS),
                *(
                    d.w.astype("<c16").tobytes(),
                    d.q.astype("<c16").tobytes(),
                    d.history.astype("<f8").tobytes(),
                ),
                revision(d.options.scheme),
            )
            for d in designs
        ]
        with self._database:
            self._database.executemany(f"INSERT OR REPLACE INTO designs VALUES ({', '.join('?' * 14)})", rows)
            proven = [(key, eves, trial, bound, kind == QUICK) for eves, bound in bounds.items()]
            self._database.executemany(_KEEP_THE_TIGHTER, proven)

    def add_sketch(self, key: str, trial: int, sketch: Sketch) -> None:
        """It is committed with the designs that follow."""
        self._database.execute(
            "INSERT OR REPLACE INTO sketches VALUES (?, ?, ?)", (key, trial, json.dumps(sketch))
        )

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

    def finished_trials(self, key: str, scheme: str, below: int) -> list[int]:
        """Those in which a scheme, or with the empty name any, has a result."""
        query = (
            "SELECT DISTINCT trial FROM designs WHERE point = ? AND ? IN ('',"
            " scheme) AND trial < ? AND status != ?"
        )
        return sorted(
            trial for (trial,) in self._database.execute(query, (key, scheme, below, Status.FAILED))
        )

    def schemes(self, key: str) -> tuple[str, ...]:
        query = "SELECT DISTINCT scheme FROM designs WHERE point = ?"
        return tuple(scheme for (scheme,) in self._database.execute(query, (key,)))

    def unbounded(self, study: Study) -> np.ndarray:
        """For each point, kind of Eves and trial: whether it lacks a bound as tight as the study asks for."""
        lacking = np.full((len(study.points), len(study.eves), study.trials), bool(study.bound))
        query = (
            "SELECT trial FROM bounds"
            " WHERE point = ? AND eves = ? AND trial < ? AND quick <= ? AND asr_upper NOT NULL"
        )
        for p, e in np.ndindex(lacking.shape[:2]) if study.bound else ():
            cell = point_key(study, study.points[p]), study.eves[e], study.trials, study.bound == QUICK
            lacking[p, e, [trial for (trial,) in self._database.execute(query, cell)]] = False
        return lacking

    def rows(self, study: Study) -> Iterator[tuple[tuple[int, int, int, int], tuple[Any, ...]]]:
        """The COLUMNS of each stored design of the study, after its index into `study.shape`, in order."""
        query = (
            f"SELECT trial, {', '.join(_OWN_COLUMNS)}, asr_upper, beam_power(w), revision FROM {_JOINED}"
            " WHERE point = ? AND scheme = ? AND eves = ? AND trial < ? ORDER BY trial"
        )
        for p, s, e in np.ndindex(study.shape[:3]):
            cell = point_key(study, study.points[p]), study.schemes[s], study.eves[e], study.trials
            for row in self._database.execute(query, cell):
                yield (p, s, e, row[0]), row[1:]

    def design(self, key: str, trial: int, options: Options) -> Design | None:
        query = (
            f"SELECT {', '.join(_OWN_COLUMNS)}, asr_upper, w, q, history FROM {_JOINED}"
            " WHERE point = ? AND scheme = ? AND eves = ? AND trial = ?"
        )
        row = self._database.execute(query, (key, options.scheme, options.eves, trial)).fetchone()
        if row is None:
            return None
        worst, actual, status, solves, fallbacks, error, upper = (
            np.nan if value is None else value for value in row[:7]
        )
        w, q, history = (
            np.frombuffer(b, t).copy() for b, t in zip(row[7:], ("<c16", "<c16", "<f8"), strict=True)
        )
        return Design(
            w,
            q,
            worst,
            actual,
            Status(str(status)),
            history,
            (),
            options,
            solves,
            fallbacks,
            error,
            asr_upper=upper,
        )

"""A sweep's folder: one SQLite database that takes each result as it finishes, and a lock.

A transaction is stored whole or not at all, whatever happens to the process or the disk.
"""

import contextlib
import importlib.metadata
import json
import platform
import re
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from .. import __version__
from ..bounds.call import QUICK, Bound
from ..designs.design import Design, Status
from ..designs.options import Options
from ..files.writing import check_writable
from ..schemes import SCHEMES
from ..validation.errors import InputError, RunError
from .sketch import Sketch
from .sources import Function
from .study import Point, Study

FORMAT_VERSION = 3
DATABASE = "store.sqlite"
_EXPORTS = ("trials.csv", "summary.csv", "results.mat")
_LIBRARIES = ("numpy", "scipy", "numba", "picos", "cvxopt")
# What turns format i into format i + 1. A new store goes through them all.
_MIGRATIONS = (
    """
CREATE TABLE notes (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE designs (
    point TEXT, scheme TEXT, eves TEXT, trial INTEGER,
    asr_worst REAL, asr_actual REAL, status TEXT, sdp_solves INTEGER, fallbacks INTEGER, error TEXT,
    w BLOB, q BLOB, history BLOB,
    PRIMARY KEY (point, scheme, eves, trial)
);
""",
    """
ALTER TABLE designs ADD COLUMN revision INTEGER NOT NULL DEFAULT 1;
CREATE TABLE bounds (point TEXT, eves TEXT, trial INTEGER, asr_upper REAL, PRIMARY KEY (point, eves, trial));
""",
    """
ALTER TABLE bounds ADD COLUMN quick INTEGER NOT NULL DEFAULT 0;
CREATE TABLE sketches (point TEXT, trial INTEGER, json TEXT NOT NULL, PRIMARY KEY (point, trial));
""",
)
# Shows format 1 as format 2 to one connection, and leaves the file as it is.
_AS_FORMAT_2 = """
CREATE TEMP VIEW designs AS SELECT rowid, *, 1 AS revision FROM main.designs;
CREATE TEMP TABLE bounds (point, eves, trial, asr_upper);
"""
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


def uri(path: PurePath) -> str:
    """SQLite refuses a host after file://, so that of a UNC path becomes part of the path."""
    return re.sub("^file://(?!/)", "file:////", path.as_uri())


def _on_network(path: Path) -> bool:
    return uri(path.absolute()).startswith("file:////")


@contextlib.contextmanager
def _connected(folder: Path, mode: str) -> Iterator[sqlite3.Connection]:
    path = folder / DATABASE
    try:
        with contextlib.closing(
            sqlite3.connect(f"{uri(path.absolute())}?mode={mode}", 30, uri=True)
        ) as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format {version}, and this release reads up to {FORMAT_VERSION}; upgrade it"
                )
            yield database
    except sqlite3.OperationalError as error:
        no_room = getattr(error, "sqlite_errorname", "").startswith(("SQLITE_FULL", "SQLITE_IOERR"))
        cure = (
            "If the disk is full, free some space and run the same command again"
            if no_room and not _on_network(path)
            else "Check its permissions, and prefer a local disk to a network folder"
        )
        raise RunError(f"cannot use {path}: {error}. {cure}; what was stored is kept") from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path} is damaged ({error}); restore it from a copy, or use another folder"
        ) from None


@contextlib.contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """The store as it is now, even while a run adds to it."""
    if not (folder / DATABASE).is_file():
        raise InputError(f"{folder} is not a sweep's folder: it has no {DATABASE}")
    with _connected(folder, "rw") as database:  # to finish a killed run's journal; read-only files open too
        store = Store(folder, database)
        version = database.execute("PRAGMA user_version").fetchone()[0]
        if not version or store.note("study") is None:
            raise InputError(f"{folder} holds no results yet; run the sweep again")
        if version == 1:
            database.executescript(_AS_FORMAT_2)
        yield store


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[Store]:
    """The store, made if need be, for this run alone. The lock goes with the process, however that ends."""
    import filelock

    check_writable(folder / DATABASE)
    if not (folder / DATABASE).exists() and (theirs := [n for n in _EXPORTS if (folder / n).exists()]):
        raise InputError(
            f"{folder} holds {theirs[0]} but no {DATABASE}; use another folder, or it would be replaced"
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"another run is using {folder}; wait for it, or use another folder") from None
    except OSError as error:
        raise RunError(f"cannot write in {folder}: {error.strerror}") from None
    with lock, _connected(folder, "rwc") as database:
        if steps := "".join(_MIGRATIONS[database.execute("PRAGMA user_version").fetchone()[0] :]):
            database.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
        for draft in folder.glob(".*.draft"):  # left by a killed run
            draft.unlink(missing_ok=True)
        # A write-ahead log makes each commit cheap. Leaving that mode makes the store one plain file again.
        if not _on_network(folder):  # the log needs shared memory
            database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
        try:
            yield Store(folder, database)
        finally:
            with contextlib.suppress(sqlite3.Error):
                database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE;")

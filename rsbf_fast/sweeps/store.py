"""A sweep's folder: one SQLite database that takes each result as it finishes, and a lock.

A transaction is stored whole or not at all, whatever happens to the process or the disk.
"""

import contextlib
import importlib.metadata
import json
import platform
import re
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from .. import __version__
from ..designs.design import Design, Status
from ..designs.options import Options
from ..files.writing import check_writable
from ..validation.errors import InputError, RunError
from .study import Point, Study

FORMAT_VERSION = 1
DATABASE = "store.sqlite"
_EXPORTS = ("trials.csv", "summary.csv", "results.mat")
_LIBRARIES = ("numpy", "scipy", "numba", "picos", "cvxopt")
_SCHEMA = """
CREATE TABLE notes (name TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE designs (
    point TEXT, scheme TEXT, eves TEXT, trial INTEGER,
    asr_worst REAL, asr_actual REAL, status TEXT, sdp_solves INTEGER, fallbacks INTEGER, error TEXT,
    w BLOB, q BLOB, history BLOB,
    PRIMARY KEY (point, scheme, eves, trial)
);
"""
COLUMNS = ("asr_worst", "asr_actual", "status", "sdp_solves", "fallbacks", "error")


def point_key(study: Study, point: Point) -> str:
    return json.dumps({name: point.value(name) for name in sorted(study.vary)})


class Store:
    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder, self._database = folder, database

    def note(self, name: str, default: Any = None) -> Any:
        row = self._database.execute("SELECT json FROM notes WHERE name = ?", (name,)).fetchone()
        return json.loads(row[0]) if row else default

    def set_notes(self, **notes: Any) -> None:
        with self._database:
            rows = [(name, json.dumps(value)) for name, value in notes.items()]
            self._database.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", rows)

    def adopt(self, study: Study) -> None:
        """Make `study` the folder's current one, unless the stored results come from other settings."""
        ours = json.loads(json.dumps(study.identity()))
        stored = self.note("identity", ours) if self.size() else ours
        changes = [
            f"{n} is {stored[n]} there and {ours[n]} here" for n in ours if stored.get(n, ours[n]) != ours[n]
        ]
        if changes:
            raise InputError(
                f"{self.folder} was made with other settings: {'; '.join(changes)}; use another folder"
            )
        versions = {"rsbf_fast": __version__, "python": platform.python_version()}
        versions |= {name: importlib.metadata.version(name) for name in _LIBRARIES}
        seen = self.note("versions", [])
        self.set_notes(
            identity=ours, study=study.as_mapping(), versions=seen + [versions] * (versions not in seen)
        )

    def size(self) -> int:
        """A number that grows whenever a design is added."""
        return self._database.execute("SELECT coalesce(max(rowid), 0) FROM designs").fetchone()[0]

    def add(self, key: str, trial: int, designs: Iterable[Design]) -> None:
        rows = [
            (
                *(key, d.options.scheme, d.options.eves, trial),
                *(getattr(d, name) for name in COLUMNS),
                *(
                    d.w.astype("<c16").tobytes(),
                    d.q.astype("<c16").tobytes(),
                    d.history.astype("<f8").tobytes(),
                ),
            )
            for d in designs
        ]
        with self._database:
            self._database.executemany(f"INSERT OR REPLACE INTO designs VALUES ({', '.join('?' * 13)})", rows)

    def rows(self, study: Study) -> Iterator[tuple[tuple[int, int, int, int], tuple[Any, ...]]]:
        """The COLUMNS of each stored design of the study, after its index into `study.shape`, in order."""
        query = (
            f"SELECT trial, {', '.join(COLUMNS)} FROM designs"
            " WHERE point = ? AND scheme = ? AND eves = ? AND trial < ? ORDER BY trial"
        )
        for p, s, e in np.ndindex(study.shape[:3]):
            cell = point_key(study, study.points[p]), study.schemes[s], study.eves[e], study.trials
            for row in self._database.execute(query, cell):
                yield (p, s, e, row[0]), row[1:]

    def design(self, key: str, trial: int, options: Options) -> Design | None:
        query = (
            f"SELECT {', '.join(COLUMNS)}, w, q, history FROM designs"
            " WHERE point = ? AND scheme = ? AND eves = ? AND trial = ?"
        )
        row = self._database.execute(query, (key, options.scheme, options.eves, trial)).fetchone()
        if row is None:
            return None
        worst, actual, status, solves, fallbacks, error = (
            np.nan if value is None else value for value in row[:6]
        )
        w, q, history = (
            np.frombuffer(b, t).copy() for b, t in zip(row[6:], ("<c16", "<c16", "<f8"), strict=True)
        )
        return Design(
            w, q, worst, actual, Status(str(status)), history, (), options, solves, fallbacks, error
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
        if not database.execute("PRAGMA user_version").fetchone()[0] or store.note("study") is None:
            raise InputError(f"{folder} holds no results yet; run the sweep again")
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
        if not database.execute("PRAGMA user_version").fetchone()[0]:
            database.executescript(f"BEGIN; {_SCHEMA} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;")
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

"""A sweep's folder: one SQLite database that takes each batch of results as it finishes, and a lock.

A transaction is stored whole or not at all, whatever happens to the process or the disk.
"""

import contextlib
import re
import sqlite3
from collections.abc import Iterator
from pathlib import Path, PurePath

from ...files.writing import check_writable
from ...validation.errors import InputError, RunError
from .store import Store

FORMAT_VERSION = 5
DATABASE = "store.sqlite"
_EXPORTS = ("trials.csv", "summary.csv", "results.mat")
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
    """
ALTER TABLE designs ADD COLUMN power REAL;
ALTER TABLE designs ADD COLUMN cpu_seconds REAL;
ALTER TABLE designs ADD COLUMN metrics TEXT;
ALTER TABLE designs ADD COLUMN traceback TEXT;
""",
    "ALTER TABLE designs ADD COLUMN arrays BLOB;",
)


def _as_present_format(version: int) -> str:
    """What shows an older store in the present format to one connection, and leaves the file as it is."""
    added = [
        f"{default or 'NULL'} AS {name}"
        for name, default in re.findall(
            r"designs ADD COLUMN (\w+) [A-Z ]*(\d*)", "".join(_MIGRATIONS[version:])
        )
    ]
    view = f"CREATE TEMP VIEW designs AS SELECT rowid, *, {', '.join(added)} FROM main.designs;"
    return view if version > 1 else f"{view} CREATE TEMP TABLE bounds (point, eves, trial, asr_upper);"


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
        if version < FORMAT_VERSION:
            database.executescript(_as_present_format(version))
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

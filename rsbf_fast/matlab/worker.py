"""A Python that stays alive between the calls of one MATLAB or Octave.

The two talk through files in a folder that only their user can open, which works alike on every system.
Call n is `n.mat`, announced by `n.go`; it is answered by `n.reply`, with progress in `n.log`. A file
`stop`, or the parent's end, ends the worker, and it takes the folder with it.
"""

import _thread
import contextlib
import io
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import filelock
import psutil

from ..parallel.lifetime import is_alive
from ..validation.errors import RunError

RESTARTED = 3  # the exit status of a check that had to start a new worker; rsbf_worker.m reads it
_LOCK, _STOP = "lock", "stop"
_WATCH_SECONDS = 0.03
_GRACE_SECONDS = 0.5  # for an interrupted call to close its files
_START_SECONDS = 30.0
_POLLS = ((1.0, 1e-4), (60.0, 1e-3), (float("inf"), 0.02))  # idle for less than this long: sleep that long
_FIRST_SIGN_SECONDS, _SIGN_SECONDS = 5.0, 15.0  # a silent call says that it is still at work


def _lock(folder: Path) -> filelock.BaseFileLock:
    """The worker holds it for life, so a free lock means a dead worker, however that came about."""
    return filelock.FileLock(folder / _LOCK, thread_local=False)


def _is_served(folder: Path) -> bool:
    try:
        with _lock(folder).acquire(timeout=0):
            return False
    except filelock.Timeout:
        return True


def ensure(folder: Path, parent: int, new: bool) -> bool:
    """See that a worker serves the folder. Returns whether one had to be started."""
    if new or not folder.exists():
        folder.mkdir(mode=0o700)
    elif _is_served(folder):
        return False
    if os.name == "posix" and (folder.lstat().st_uid != os.getuid() or folder.lstat().st_mode & 0o077):
        raise RunError(f"{folder} is not a private folder")
    psutil.Process(parent)
    program = f"from {__name__} import serve; serve()"
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", program, "matlab-worker", folder.absolute(), str(parent)],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={"VECLIB_MAXIMUM_THREADS": "1", **os.environ},  # Apple's BLAS cannot be told later
        start_new_session=True,  # Ctrl-C is the parent's to handle
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0)
        | getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )
    limit = threading.Timer(_START_SECONDS, worker.kill)
    limit.start()
    greeting = worker.stdout and worker.stdout.read(1)
    limit.cancel()
    if not greeting:
        raise RunError("the worker did not start")
    return True


class _Worker:
    def __init__(self, folder: Path, parent: int) -> None:
        self.folder, self.parent, self.lock = folder, psutil.Process(parent), _lock(folder)
        self.log: Path | None = None
        self.next_sign = self.began = 0.0

    def _wanted(self) -> bool:
        return is_alive(self.parent) and self.folder.exists() and not (self.folder / _STOP).exists()

    def say(self, text: str) -> None:
        if (log := self.log) and text.strip():
            self.next_sign = time.monotonic() + _SIGN_SECONDS
            with contextlib.suppress(OSError), log.open("a", encoding="utf-8", errors="replace") as file:
                file.write(text.strip() + "\n")

    def watch(self) -> None:
        """Runs beside the calls; the kernels release Python's lock, so none of them holds this up."""
        while self._wanted():
            time.sleep(_WATCH_SECONDS)
            if self.log and time.monotonic() > self.next_sign:
                self.say(f"rsbf: still working, after {time.monotonic() - self.began:.0f} s")
        children = psutil.Process().children(recursive=True)
        _thread.interrupt_main()
        deadline = time.monotonic() + _GRACE_SECONDS
        while self.log and time.monotonic() < deadline:
            time.sleep(0.01)
        for child in children:
            with contextlib.suppress(psutil.Error):
                child.kill()
        with contextlib.suppress(OSError):
            os.chdir(self.folder.anchor)
            self.lock.release()
        shutil.rmtree(self.folder, ignore_errors=True)
        os._exit(0)

    def calls(self) -> Iterator[Path]:
        """Each request in turn, less its suffix. After a restart, the first is the one left unanswered."""
        number, idle_since = 0, time.monotonic()
        while True:
            if not number:
                number = max((int(path.stem) for path in self.folder.glob("*.go")), default=0)
            if number and os.path.exists(f"{self.folder}{os.sep}{number}.go"):
                yield self.folder / str(number)
                for name in (f"{number}.go", f"{number}.mat", f"{number - 1}.reply", f"{number - 1}.log"):
                    with contextlib.suppress(OSError):
                        os.unlink(f"{self.folder}{os.sep}{name}")
                number, idle_since = number + 1, time.monotonic()
            else:
                time.sleep(next(pause for span, pause in _POLLS if time.monotonic() - idle_since < span))

    def run(self) -> None:
        from .bridge import answer  # only now: this loads Numba and SciPy

        for call in self.calls():
            self.began = time.monotonic()
            self.log, self.next_sign = call.with_suffix(".log"), self.began + _FIRST_SIGN_SECONDS
            try:
                answer(call.with_suffix(".mat"), call.with_suffix(".reply"), progress=True)
            finally:
                self.log = None
            os.chdir(self.folder.anchor)  # Windows cannot remove a folder that a process is in


class _ProgressLog(io.TextIOBase):
    """Stands in for stdout and stderr."""

    progress_seconds = 3.0  # between two lines of a progress bar

    def __init__(self, worker: _Worker) -> None:
        self._worker = worker

    def write(self, text: str) -> int:
        self._worker.say(text)
        return len(text)


def serve() -> None:
    """The worker's whole life. Its arguments end with its folder and its parent's process number."""
    worker = _Worker(Path(sys.argv[-2]), int(sys.argv[-1]))
    worker.lock.acquire(timeout=2)
    os.write(1, b".")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.stdout = sys.stderr = _ProgressLog(worker)
    tempfile.tempdir = str(worker.folder)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    watcher = threading.Thread(target=worker.watch, daemon=True)
    watcher.start()
    with contextlib.suppress(KeyboardInterrupt):
        worker.run()
    watcher.join(4 * _GRACE_SECONDS)

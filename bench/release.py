"""The last release, taken from git and run in a process of its own.

In one process the two would slow each other: Numba's dispatch confuses tuples that have the same name.
"""

import concurrent.futures
import contextlib
import functools
import importlib
import io
import multiprocessing
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from .timing import Timed, timed

COMMIT = "1864810"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".benchmarks" / COMMIT
NAME = "rsbf_released"


def unpack():
    if not (FOLDER / NAME).exists():
        command = ["git", "archive", f"--prefix={NAME}/", f"{COMMIT}:rsbf_fast"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(FOLDER, filter="data")


@functools.cache
def _process():
    unpack()
    sys.path.append(str(FOLDER))
    return concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@contextlib.contextmanager
def on_one_core():
    """Both processes take turns on it. A core that idles between turns wakes up slow, by varying amounts."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores, processes = os.sched_getaffinity(0), (0, _process().submit(os.getpid).result())
    try:
        for process in processes:
            os.sched_setaffinity(process, {max(cores)})
        yield
    finally:
        for process in processes:
            os.sched_setaffinity(process, cores)


def run_in(package, job, instance, warm=False):
    """Time job(package, instance)(), but not the making of that call. With `warm`, after an untimed one."""
    rf = importlib.import_module(package)
    if warm:
        job(rf, instance)()
    return Timed(*timed(lambda call: call(), job(rf, instance)))


def in_release(job, instance, warm=False):
    return _process().submit(run_in, NAME, job, instance, warm).result()

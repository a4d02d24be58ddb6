"""The last release, taken from git. It and the package each run in a process of their own.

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

import psutil

from .timing import Timed, timed

COMMIT = "9d5b211"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".benchmarks" / COMMIT
NAME = "rsbf_released"
OURS = "rsbf_fast"


def unpack():
    if not (FOLDER / NAME).exists():
        command = ["git", "archive", f"--prefix={NAME}/", f"{COMMIT}:rsbf_fast"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(FOLDER, filter="data")


@functools.cache
def _process(_package):
    unpack()
    sys.path.append(str(FOLDER))
    return concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


@contextlib.contextmanager
def on_one_core(processes=None):
    """Those processes, or the two packages', share it. Two cores' speeds differ from moment to moment."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    processes = processes or [_process(package).submit(os.getpid).result() for package in (OURS, NAME)]
    try:
        for process in processes:
            os.sched_setaffinity(process, {max(cores)})
        yield
    finally:
        for process in filter(psutil.pid_exists, processes):
            os.sched_setaffinity(process, cores)


def _run(package, job, instance, warm):
    """Time job(package, instance)(), but not the making of that call. With `warm`, after an untimed one."""
    rf = importlib.import_module(package)
    if warm:
        job(rf, instance)()
    return Timed(*timed(lambda call: call(), job(rf, instance)))


def start_in(package, job, instance, warm=False):
    return _process(package).submit(_run, package, job, instance, warm)

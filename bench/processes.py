"""Whole processes, start-up included."""

import contextlib
import subprocess
import sys
import time
from pathlib import Path

import psutil

from rsbf_fast.matlab import MFILES

RSBF = Path(sys.executable).with_name("rsbf")
OCTAVE = (
    "octave-cli",
    "--quiet",
    "--norc",
    "--path",
    MFILES,
    "--path",
    Path(__file__).parents[1] / "reference",
)


def run(*command, **options):
    return subprocess.run(
        [str(word) for word in command], check=True, capture_output=True, text=True, **options
    ).stdout


def seconds_and_megabytes(*command):
    """The wall time, and the peak resident memory of the process and its children together."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
        time.sleep(0.02)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 2**20

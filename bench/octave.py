"""Times a CVX block in an Octave of its own: the CPU time of that process, and of our worker with it."""

import contextlib
import os
import re
import subprocess
import threading
from pathlib import Path
from typing import NamedTuple

import psutil

from .processes import OCTAVE

HERE = Path(__file__).parent
CVX = os.environ.get("CVX_PATH")
PATIENCE = 100  # seconds, after which CVX is stopped and charged that
ENOUGH = 1.5  # seconds of rounds, since a process's CPU time is known to 10 ms


class Run(NamedTuple):
    seconds: float | None  # None if CVX raised an error
    value: float | None  # None if it was stopped
    stages: str = ""
    megabytes: float = 0.0


def _processes(octave):
    """It, and the worker whose last argument is its number."""
    every = psutil.process_iter(["cmdline"])
    return [
        octave,
        *(
            p
            for p in every
            if (words := p.info["cmdline"] or [""])[-1] == str(octave.pid) and "matlab-worker" in words
        ),
    ]


def _peak_megabytes(process):
    with contextlib.suppress(OSError):
        return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())[1]) / 1024
    return process.memory_info().rss / 2**20


def timed_in_octave(ours, call, first):
    """The mean over rounds of `value = call`, after `first` has loaded the code."""
    start = "rsbf_cvx on" if ours else f"warning('off', 'all'); run('{CVX}/cvx_startup.m'); cvx_expert true"
    rounds = f"began_ = tic(); while ~n_ || toc(began_) < {ENOUGH}, value = {call}; n_ = n_ + 1; end"
    mark = "fprintf('\\nmark %d %.10g\\n', n_, value); fflush(stdout); fread(stdin, 1);"
    script = f"{start}; cvx_quiet(true); n_ = 0; value = {first}; {mark} {rounds}; {mark}"
    script += f"cvx_quiet(false); {call};" if ours else ""
    command = [*OCTAVE, "--path", HERE / "cvx", "--path", HERE.parent / "docs/examples", "--eval", script]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with psutil.Popen(list(map(str, command)), **pipes) as octave:
        marks, spent, limit = (line.split() for line in octave.stdout if line.startswith("mark")), [], None
        for _, count, value in marks:
            spent.append(sum(sum(p.cpu_times()[:2]) for p in _processes(octave)))
            megabytes = sum(map(_peak_megabytes, _processes(octave)))
            if limit:
                limit.cancel()
                stages = re.findall(r"rsbf_cvx: (.*)", octave.communicate("\n")[0])
                return Run((spent[1] - spent[0]) / int(count), float(value), "".join(stages[-1:]), megabytes)
            limit = threading.Timer(PATIENCE, octave.kill)
            limit.start()
            print(file=octave.stdin, flush=True)
    if limit:
        limit.cancel()
    assert not ours, f"{call} raised an error, or did not end"
    return Run(PATIENCE if octave.returncode < 0 else None, None)

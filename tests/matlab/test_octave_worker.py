"""The worker behind the .m functions, with real Octaves that are really killed and interrupted."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import rsbf_fast as rf
from rsbf_fast.compiler import cache
from rsbf_fast.matlab import MFILES

from ..helpers import run

LONG = "rsbf_sweep(struct('trials', 1e5, 'schemes', 'minimax'), 'jobs', 1);"


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def workers(tmp):
    every = psutil.process_iter(["cmdline"])
    return [p for p in every if "-c" in (p.info["cmdline"] or ()) and str(tmp) in " ".join(p.info["cmdline"])]


class Octave:
    """An interactive Octave, fed line by line."""

    def __init__(self, octave, tmp):
        self.process = subprocess.Popen(
            [*octave, "--interactive", "--no-line-editing", "--no-history", "--path", MFILES],
            env=os.environ | {"TMPDIR": str(tmp)},
            cwd=tmp.parent,
            text=True,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            **dict.fromkeys(("stdin", "stdout"), subprocess.PIPE),
            stderr=subprocess.STDOUT,
        )

    def type(self, line):
        self.process.stdin.write(line + "\n")
        self.process.stdin.flush()

    def read_to(self, mark):
        lines = []
        for line in self.process.stdout:
            lines.append(line)
            if mark in line:
                return line
        raise AssertionError("".join(lines))

    def value(self, scale):
        """max scale·tr(X) over 2×2 matrices with a unit diagonal."""
        self.type(f"[v, r] = rsbf_sdr('maximize', {scale} * eye(2));")
        self.type("fprintf('value=%g\\n', r.value); r = []; fflush(stdout);")
        return float(self.read_to("value=").partition("value=")[2])

    def leave(self):
        self.process.communicate("exit\n", timeout=60)


@pytest.fixture
def tmp(tmp_path):
    (tmp_path / "tmp").mkdir()
    return tmp_path / "tmp"


@pytest.fixture
def start(octave, tmp):
    """Starts Octaves. Once they have gone, no process and no file may be left."""
    started = []
    yield lambda: (started.append(Octave(octave, tmp)), started[-1])[1]
    for one in started:
        if one.process.poll() is None:
            one.leave()
    wait_until(lambda: not workers(tmp) and not list(tmp.iterdir()))


def test_one_private_worker_serves_every_call_and_is_replaced_if_killed(start, tmp):
    one = start()
    assert one.value(1) == 2
    (worker,), (folder,) = workers(tmp), tmp.iterdir()
    one.type("clear all")
    assert (one.value(2), workers(tmp)) == (4, [worker])
    assert folder.stat().st_mode & 0o777 == 0o700
    assert not worker.net_connections("all")
    worker.kill()
    assert one.value(3) == 6
    (second,) = workers(tmp)
    second.kill()  # and Octave leaves without another call


def test_after_ctrl_c_the_work_stops_and_the_next_call_gets_its_own_reply(start, tmp):
    one = start()
    assert one.value(1) == 2
    (busy,) = workers(tmp)
    one.type(LONG)
    assert "/100000" in one.read_to("design")  # its progress
    os.killpg(one.process.pid, signal.SIGINT)
    wait_until(lambda: busy not in workers(tmp))
    assert one.value(5) == 10


def test_two_octaves_have_a_worker_each_which_ends_with_its_parent(start, tmp):
    first, second = start(), start()
    for scale in range(1, 4):
        assert (first.value(scale), second.value(-scale)) == (2 * scale, -2 * scale)
    assert len(workers(tmp)) == 2
    first.type(LONG)
    wait_until(lambda: list(tmp.glob("*/rsbf-*")))
    first.process.kill()
    wait_until(lambda: len(workers(tmp)) == 1)
    first.process.communicate()
    assert second.value(7) == 14


def test_calls_follow_cd_expand_the_home_folder_and_keep_any_text(start, tmp, problem, monkeypatch):
    for folder in ("信道 é", "home"):
        (tmp.parent / folder).mkdir()
        rf.save_problem(tmp.parent / folder / "ü😀.mat", problem)
    monkeypatch.setenv("HOME", str(tmp.parent / "home"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache.FOLDER.parent))
    one = start()
    assert one.value(1) == 2
    one.type(
        "cd('信道 é'); a = rsbf_design('ü😀.mat', 'scheme', 'mrt');"
        "b = rsbf_design('~/ü😀.mat', 'scheme', 'mrt');"
    )
    one.type(
        "try, rsbf_design('ß.mat'); catch e, fprintf('same=%d %s\\n', isequal(a, b), e.message); end;"
        "fflush(stdout);"
    )
    assert "same=1 ß.mat: cannot be read" in one.read_to("same=")


def test_without_a_worker_each_call_starts_its_own_python(octave, tmp):
    program = tmp.parent / "rsbf"
    program.write_text(f'#!/bin/sh\n[ "$1" = matlab-call ] && exec "{sys.executable}" -m rsbf_fast "$@"\n')
    program.chmod(0o755)
    script = "[v, r] = rsbf_sdr('maximize', eye(3)); disp(r.value);"
    script += "try, rsbf_sdr(); catch e, disp(e.identifier); end"
    environment = os.environ | {"TMPDIR": str(tmp), "RSBF_EXECUTABLE": str(program)}
    value, identifier = run([*octave, "--path", MFILES, "--eval", script], env=environment).split()
    assert (float(value), identifier) == (3, "rsbf:input")
    assert not list(tmp.iterdir())

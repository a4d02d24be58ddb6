"""Real MATLAB files, Windows, macOS and notebooks. What cannot be run here has a stand-in."""

import io
import os
import struct
import subprocess
import sys
import time
import types
from pathlib import Path

import numpy as np
import psutil
import pytest
import scipy.io
from matplotlib.figure import Figure

import rsbf_fast as rf
from rsbf_fast.matlab import MFILES
from rsbf_fast.parallel import lifetime, pool

from .helpers import random_problem, run

CLEAN = random_problem(0, "exact")
OWN_SWEEP = """
import os, numpy as np, rsbf_fast as rf
def channels(rng, Pmax):
    assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1" or os.getpid() == parent
    H, h, g = (rng.normal(size=(n, 4, 2)) @ [1, 1j] for n in (2, 1, 1))
    return rf.Problem(H_AR=H.T, h_RB=h, h_RE=g / 4, Pmax=Pmax, sigma2=0.1)
def mine(problem, eves, rng):
    assert os.getpid() != parent
    return rf.design(problem, "mrt")
parent = os.getpid(); os.environ["VECLIB_MAXIMUM_THREADS"] = "4"
result = rf.sweep(trials=3, scenario=channels, schemes=[mine], vary={"Pmax": [1, 2]}, jobs=2, progress=True)
print(result)
"""


def element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def plain(value, name=""):
    """A variable as a level 5 element."""
    scipy.io.savemat(file := io.BytesIO(), {"x": value})
    body = file.getvalue()[136:]
    end = 24 + -(-struct.unpack_from("<I", body, 20)[0] // 8) * 8  # of its flags and its dimensions
    return element(14, body[:end] + element(1, name.encode()) + body[end + 8 :])


def an_object(kind, name=""):
    texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, element(6, struct.pack("<II", 17, 0)) + texts + plain(np.ones((6, 1), np.uint32)))


def save(path, objects, in_struct):
    given = {name: value for name, value in CLEAN.variables().items() if name not in objects}
    parts = [plain(value, "" if in_struct else name) for name, value in given.items()]
    body = b"".join(parts + [an_object(kind, "" if in_struct else name) for name, kind in objects.items()])
    if in_struct:
        names = element(5, struct.pack("<i", 32)) + element(
            1, b"".join(n.encode().ljust(32, b"\0") for n in given | objects)
        )
        head = element(6, struct.pack("<II", 2, 0)) + element(5, struct.pack("<ii", 1, 1)) + element(1, b"p")
        body = element(14, head + names + body)
    path.write_bytes(b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + body)
    return path


@pytest.mark.parametrize("in_struct", [False, True])
def test_objects_are_skipped_unless_they_are_ours(tmp_path, in_struct):
    path = save(tmp_path / "p.mat", {"label": "string", "when": "datetime"}, in_struct)
    assert np.array_equal(rf.load_problem(path).h_RE, CLEAN.h_RE)
    for name, kind, cure in (
        ("H_AR", "gpuArray", "gather"),
        ("eps_RE", "table", "table2array"),
        ("convention", "string", "char"),
    ):
        with pytest.raises(rf.InputError, match=rf"{name} holds a MATLAB {kind}.*save {cure}\("):
            rf.load_problem(save(path, {name: kind}, in_struct))
    assert rf.load_problem(path, convention="hermitian").convention == "hermitian"


def test_a_noisy_shell_pause_off_and_typed_input(octave, tmp_path):
    """The stand-in speaks as cmd.exe does in a network folder, and takes any input that it is given."""
    program = tmp_path / "rsbf"
    noise = f'echo "CMD.EXE was started"; cat >> {tmp_path}/taken'
    program.write_text(f'#!/bin/sh\n{noise}; exec {sys.executable} -m rsbf_fast "$@"\n')
    program.chmod(0o755)
    script = """rsbf_scenario(); pause off; trials = 150;
        while true
            began = tic(); busy = cputime();
            rsbf_sweep(struct('trials', trials, 'schemes', 'minimax'), 'jobs', 1);
            if toc(began) > 6, break; end
            trials = ceil(trials * 7 / toc(began));
        end
        assert(strcmp(pause('query'), 'off') && cputime() - busy < toc(began) / 2); disp('all ran');"""
    environment = os.environ | {"RSBF_EXECUTABLE": str(program)}
    assert "all ran" in run([*octave, "--path", MFILES, "--eval", script], env=environment, input="typed\n")
    assert (tmp_path / "taken").read_text() == ""


def test_on_windows_a_parent_is_watched_without_its_status(monkeypatch):
    monkeypatch.setattr(psutil, "WINDOWS", True)
    assert lifetime.is_alive(types.SimpleNamespace(is_running=lambda: True))
    assert not lifetime.is_alive(types.SimpleNamespace(is_running=lambda: False))


def test_a_worker_ends_with_a_parent_that_is_not_its_own():
    """As on Windows, where a launcher stands between them and a process keeps its first parent's number."""
    parent = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])
    script = (
        f"import time, {pool.__name__} as w; w._start_worker({parent.pid}); print(flush=True); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as worker:
        worker.stdout.readline()
        time.sleep(0.7)
        assert worker.poll() is None
        parent.kill()
        parent.wait()
        assert worker.wait(20) == 1


def test_a_drive_that_does_not_exist(monkeypatch):
    monkeypatch.setattr(os.path, "exists", lambda _: False)
    with pytest.raises(rf.InputError, match="there is no drive"):
        rf.save_problem(Path("/nowhere/p.mat"), CLEAN)


def test_a_script_without_a_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(OWN_SWEEP)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.count("6 converged") == 1
    assert "6/6" in done.stderr


def test_a_jupyter_kernel():
    from jupyter_client.manager import start_new_kernel

    (manager, client), messages = start_new_kernel(kernel_name="python3"), []
    try:
        client.execute_interactive(OWN_SWEEP + "result.plot()", output_hook=messages.append, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    text = "".join(message["content"].get("text", "") for message in messages)
    assert "6 converged" in text
    assert "6/6" in text
    assert any("image/png" in message["content"].get("data", {}) for message in messages)


def test_results_print_as_a_few_lines():
    d, stack = rf.design(CLEAN, "mrt"), rf.design(rf.Scenario().draw(0, trials=3), "mrt", jobs=1)
    relaxed = rf.relax_phases(np.eye(9), np.eye(9), 1, "native")
    for result, shown in (
        (d, f"{d.asr_worst:.6g}"),
        (stack, "3 converged"),
        (rf.evaluate(CLEAN, d.w, d.q), "N = 6"),
        (rf.upper_bound(CLEAN), "asr_upper"),
        (rf.sdr(maximize=np.eye(9)), "optimal"),
        (relaxed, "n = 9"),
    ):
        assert shown in repr(result)
        assert repr(result).count("\n") < 7


def test_a_sweep_is_drawn_without_a_folder():
    result = rf.sweep(
        trials=2, schemes=["mrt", "average"], vary={"Pmax_dBm": [0, 10, 20], "M": [2, 4]}, jobs=1
    )
    means = result.asr_worst.mean(["trial", "eves"]).sel(scheme="average")
    np.testing.assert_allclose(result.plot().axes[1].lines[0].get_ydata(), means.sel(M=2))
    axes = Figure().subplots()
    assert result.plot(axes, M=4) is axes.figure
    np.testing.assert_allclose(axes.lines[0].get_ydata(), means.sel(M=4))
    with pytest.raises(rf.InputError, match="no point"):
        result.plot(M=3)

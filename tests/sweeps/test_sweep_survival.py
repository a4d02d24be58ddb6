"""Real processes, really interrupted. However a sweep is run, its table must be the same."""

import contextlib
import os
import random
import resource
import signal
import socket
import sqlite3
import subprocess
import sys
import time

import psutil
import pytest

import rsbf_fast as rf

from ..helpers import RSBF, run
from .test_own_sweeps import sweep as own_sweep

STUDY = 'seed = 5\ntrials = 120\naudit = 0\nschemes = ["rsbf", "mrt"]\n[vary]\naoa_error_deg = [2, 8]\n'
DESIGNS = 480


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    rf.sweep(path, path.parent, jobs=1, plots=False)
    return path


@pytest.fixture
def start(study, tmp_path):
    """Starts the sweep in a process group of its own, and kills whatever is left of it at the end."""
    started = []

    def launch(*flags, **options):
        command = [*RSBF, "sweep", study, "--out", tmp_path, "--quiet", *flags]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, start_new_session=True, **pipes, **options))
        return started[-1]

    yield launch
    for process in started:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def stored(folder):
    try:
        return DESIGNS - rf.load_sweep(folder).count("pending")
    except (rf.InputError, rf.RunError):
        return 0


def wait_for_more_than(count, folder):
    """Watches the store itself, since loading the sweep again and again would take a core."""
    deadline = time.monotonic() + 180
    while time.monotonic() < deadline:
        with contextlib.suppress(sqlite3.Error):
            address = f"{(folder / 'store.sqlite').as_uri()}?mode=ro"
            with contextlib.closing(sqlite3.connect(address, uri=True)) as store:
                if store.execute("SELECT count(*) FROM designs").fetchone()[0] > count:
                    return
        time.sleep(0.03)
    pytest.fail(f"no more than {count} designs were stored")


def assert_finishes_the_same(process, study, folder):
    _, err = process.communicate(timeout=300)
    assert process.returncode == 0, err
    assert (folder / "trials.csv").read_bytes() == (study.parent / "trials.csv").read_bytes()


def test_kill_9_at_random_moments(start, study, tmp_path):
    rng, count = random.Random(0), 0
    for attempt in range(5):
        process = start("--jobs", str(1 + attempt % 2))
        if attempt:
            wait_for_more_than(min(count, DESIGNS - 1), tmp_path)
        time.sleep(rng.uniform(0, 0.15 if attempt else 2))
        process.kill()
        process.communicate(timeout=60)  # returns only once the orphaned workers have gone too
        assert stored(tmp_path) >= count
        count = stored(tmp_path)
    assert_finishes_the_same(start("--jobs", "2"), study, tmp_path)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_ctrl_c(start, study, tmp_path, jobs):
    process = start("--jobs", jobs, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    wait_for_more_than(20, tmp_path)
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert (process.returncode, "resumes" in err, "Traceback" in err) == (130, True, False), err
    assert 20 < stored(tmp_path) < DESIGNS
    assert_finishes_the_same(start(), study, tmp_path)


def test_a_killed_worker_is_replaced(start, study, tmp_path):
    process = start("--jobs", "2")
    wait_for_more_than(10, tmp_path)
    next(c for c in psutil.Process(process.pid).children() if "LokyProcess" in " ".join(c.cmdline())).kill()
    assert_finishes_the_same(process, study, tmp_path)


def test_a_failed_write_is_a_clear_error_and_loses_nothing(start, study, tmp_path):
    rf.sweep(study, tmp_path, trials=5, jobs=1, plots=False)
    table = (tmp_path / "trials.csv").read_bytes()
    process = start(
        "--jobs", "1", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000,) * 2)
    )
    _, err = process.communicate(timeout=120)
    assert (process.returncode, err.count("\n"), "disk is full" in err) == (1, 1, True), err
    assert 20 < stored(tmp_path) < DESIGNS
    assert (tmp_path / "trials.csv").read_bytes() == table
    assert_finishes_the_same(start(), study, tmp_path)


def test_a_second_run_on_the_folder_is_refused(start, study, tmp_path):
    process = start("--jobs", "1")
    wait_for_more_than(0, tmp_path)
    process.send_signal(signal.SIGSTOP)
    with pytest.raises(rf.InputError, match="another run is using"):
        rf.sweep(study, tmp_path)
    process.send_signal(signal.SIGCONT)
    assert_finishes_the_same(process, study, tmp_path)


def test_dask_with_a_worker_killed_on_the_way(start, study, tmp_path):
    distributed = pytest.importorskip("distributed", reason="the extra 'dask' is not installed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [
        *dask,
        "worker",
        address,
        "--no-nanny",
        "--nthreads",
        "2",
        "--local-directory",
        tmp_path / "dask",
        *local,
    ]
    cluster = [
        subprocess.Popen(command, stderr=subprocess.DEVNULL)
        for command in ([*dask, "scheduler", "--port", str(port), *local], worker, worker)
    ]
    try:
        with distributed.Client(address, timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        process = start("--scheduler", address)
        wait_for_more_than(100, tmp_path)
        cluster[-1].kill()
        assert_finishes_the_same(process, study, tmp_path)
        assert own_sweep(scheduler=address).data.equals(own_sweep().data)
    finally:
        for member in cluster:
            member.kill()
            member.wait()


def test_a_malformed_scheduler_address_is_named(study, tmp_path):
    pytest.importorskip("distributed", reason="the extra 'dask' is not installed")
    with pytest.raises(rf.InputError, match="cannot reach a Dask scheduler"):
        rf.sweep(study, tmp_path, scheduler="nonsense://127.0.0.1")


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import rsbf_fast as rf\nprint(rf.sweep(trials=4, schemes='mrt', jobs=2).computed)")
    assert run([sys.executable, script]) == "4\n"

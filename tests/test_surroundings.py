"""Faults of the machine, of a cluster and of other libraries."""

import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import PureWindowsPath

import cvxopt.solvers
import pytest

import rsbf_fast as rf
from rsbf_fast.compiler import cache, folder
from rsbf_fast.designs import single
from rsbf_fast.parallel import cluster
from rsbf_fast.sweeps.store.folder import uri

from .files.test_files import CLEAN, save_v73
from .helpers import ROOT, RSBF, run

SMALL = {"trials": 3, "schemes": "mrt", "jobs": 1, "plots": False}


def test_a_truncated_cache_is_compiled_again_and_mended(tmp_path):
    script = "import rsbf_fast as rf; from rsbf_fast.compiler.jit import DISPATCHERS as d;"
    script += "print(rf.ula_steering(2, 0.0).real, sum(len(k.stats.cache_hits) for k in d.values()))"

    def steer():
        return run([sys.executable, "-c", script], env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)})

    steer()
    for pattern in ("*.nbc", "*.nbi"):
        for path in tmp_path.rglob(pattern):
            path.write_bytes(path.read_bytes()[:40])
        assert steer() == "[ 1. -1.] 0\n"
    assert steer() == "[ 1. -1.] 1\n"


def test_no_cached_file_has_a_longer_name_than_the_probe():
    rf.design(rf.Scenario().draw(0), "minimax", phase_bits=1)
    longest = max(
        len(f"{path.relative_to(cache.FOLDER)}.tmp.{'0' * 16}") for path in cache.FOLDER.rglob("*.nbc")
    )
    assert longest <= folder.LONGEST_NAME
    assert ROOT not in cache.FOLDER.parents


def test_unused_caches_are_removed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "_every_cache", lambda: list(folder._caches(tmp_path)))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    owners = {"rsbf-00000001": tmp_path / "uninstalled", "rsbf-00000002": folder._HERE}
    for name in (*owners, "theirs"):
        (tmp_path / name).mkdir()
        if name in owners:
            (tmp_path / name / "owner.txt").write_text(str(owners[name]))
        os.utime(tmp_path / name, (0, 0))
    ours = folder.choose()
    assert {path.name for path in tmp_path.iterdir()} == {ours.name, "rsbf-00000002", "theirs"}
    assert cli("clear-cache")[1].count("removed /") == 2
    assert [path.name for path in tmp_path.iterdir()] == ["theirs"]


@pytest.mark.parametrize("fault", [EOFError, ImportError, OSError, MemoryError])
def test_a_fault_of_the_machine_is_never_stored(tmp_path, monkeypatch, fault):
    def broken(*_):
        raise fault

    monkeypatch.setattr(single, "design_one", broken)
    with pytest.raises((rf.RunError, OSError, MemoryError)):
        rf.sweep(out=tmp_path, **SMALL)
    assert rf.load_sweep(tmp_path).count("pending") == 3


def test_a_sweep_in_which_all_fails_exits_with_1_and_is_retried(cli, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(single, "design_one", lambda *_: 1 / 0)
        status, _, err = cli("sweep", "bits", "--trials", 1, "--jobs", 1, "--out", "out")
    assert (status, "all 15 designs failed; the first because ZeroDivisionError" in err) == (1, True)
    again = rf.sweep("bits", "out", trials=1, jobs=1, plots=False, audit=0)
    assert (again.computed, again.count("failed")) == (15, 0)


@pytest.fixture
def scheduler():
    distributed = pytest.importorskip("distributed", reason="the extra 'dask' is not installed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, processes=False, **local) as empty:
        yield empty


def test_a_worker_with_another_release_is_refused(scheduler, tmp_path):
    shutil.copytree(ROOT / "rsbf_fast", tmp_path / "rsbf_fast", ignore=shutil.ignore_patterns("__pycache__"))
    with (tmp_path / "rsbf_fast/schemes/mrt.py").open("a") as source:
        source.write("# another commit\n")
    command = [sys.executable, "-m", "dask", "worker", scheduler.scheduler_address, "--no-nanny"]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    places = {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}
    worker = subprocess.Popen(command, cwd=tmp_path, env=os.environ | places, stderr=subprocess.DEVNULL)
    try:
        with pytest.raises(rf.RunError, match=r"a Dask worker has rsbf_fast .*install the same"):
            rf.sweep(out=tmp_path / "out", scheduler=scheduler.scheduler_address, **SMALL)
    finally:
        worker.kill()
        worker.wait()
    assert rf.load_sweep(tmp_path / "out").count("pending") == 3


def test_a_scheduler_without_workers_is_named_and_an_old_worker_refused(scheduler, monkeypatch):
    said = []
    monkeypatch.setattr(cluster, "say", lambda message: (said.append(message), scheduler.scale(1)))
    assert rf.sweep(scheduler=scheduler.scheduler_address, **SMALL).computed == 3
    assert "has no workers" in said[0]
    monkeypatch.setattr(rf, "__version__", "0.1.0")  # the worker runs in this process
    with pytest.raises(rf.RunError, match=r"has rsbf_fast 0\.1\.0"):
        rf.sweep(scheduler=scheduler.scheduler_address, **SMALL)


def test_the_callers_cvxopt_options_are_kept(problem, monkeypatch):
    monkeypatch.setitem(cvxopt.solvers.options, "maxiters", 3)
    before = dict(cvxopt.solvers.options)
    assert rf.design(problem, "perfect").status == "converged"
    assert cvxopt.solvers.options == before


def test_a_file_name_outside_the_consoles_encoding(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert "\\u4fe1" in run([*RSBF, "scenario", "--out", "信道.mat"], cwd=tmp_path, env=environment)
    assert (tmp_path / "信道.mat").exists()


def test_a_unc_folder(tmp_path, monkeypatch):
    assert uri(PureWindowsPath(r"\\host\share\a b\s.sqlite")) == "file:////host/share/a%20b/s.sqlite"
    assert uri(PureWindowsPath(r"C:\a\s.sqlite")) == "file:///C:/a/s.sqlite"
    assert rf.sweep(out=f"/{tmp_path}", **SMALL).computed == 3  # two leading slashes, as on a network

    def refuse(*_, **__):
        raise sqlite3.OperationalError("unable to open database file")

    monkeypatch.setattr(sqlite3, "connect", refuse)
    with pytest.raises(rf.RunError, match="network folder") as caught:
        rf.load_sweep(tmp_path)
    assert "full" not in str(caught.value).replace(str(tmp_path), "")


def test_a_broken_h5py_does_not_make_a_file_damaged(tmp_path, monkeypatch):
    save_v73(tmp_path / "link.mat", CLEAN.variables())
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(rf.RunError, match="need h5py"):
        rf.load_problem(tmp_path / "link.mat")


def test_every_install_command_prefers_wheels():
    for path in (ROOT / "README.md", ROOT / "Makefile", *ROOT.glob("docs/*.md")):
        text = path.read_text(encoding="utf-8")
        assert text.count("pip install") == text.count("--prefer-binary"), path

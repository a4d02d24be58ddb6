"""The sweeps of docs/examples."""

import runpy
import subprocess
import sys

import pytest

from ..helpers import ROOT, run
from .test_sweep_survival import wait_for_more_than

BETTER_AND_WORSE = {
    "artificial_noise": ("secrecy_rate", "With noise", "One beam"),
    "active_surface": ("rate", "Active", "Passive"),
    "two_sided_surface": ("rate", "Energy splitting", "Fixed halves"),
}


def run_here(name, out, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name, str(out), "1"])
    return runpy.run_path(str(ROOT / f"docs/examples/{name}.py"), run_name="__main__")["result"]


@pytest.mark.filterwarnings("error::rsbf_fast.InputWarning")
@pytest.mark.parametrize("name", BETTER_AND_WORSE)
def test_it_ends_in_a_figure(name, tmp_path, monkeypatch):
    assert len((ROOT / f"docs/examples/{name}.py").read_text(encoding="utf-8").splitlines()) < 80
    metric, better, worse = BETTER_AND_WORSE[name]
    rates = run_here(name, tmp_path, monkeypatch)[metric]
    assert rates.sel(scheme=better).mean() > rates.sel(scheme=worse).mean() > 0
    assert (tmp_path / "figure.pdf").stat().st_size > 1000


@pytest.mark.slow
@pytest.mark.parametrize("name", BETTER_AND_WORSE)
def test_it_resumes_after_kill_9_to_the_numbers_of_one_process(name, tmp_path, monkeypatch):
    command = [sys.executable, ROOT / f"docs/examples/{name}.py", tmp_path / "killed", "2"]
    with subprocess.Popen(command) as process:
        wait_for_more_than(4, tmp_path / "killed")
        process.kill()
    run(command)
    run_here(name, tmp_path / "whole", monkeypatch)
    assert (tmp_path / "killed/trials.csv").read_bytes() == (tmp_path / "whole/trials.csv").read_bytes()

import functools
import statistics

import pytest
import scipy.io

import rsbf_fast as rf

from . import instances
from .conftest import timed
from .instances import problems
from .processes import RSBF, seconds_and_megabytes

EVES = ["colluding", "noncolluding"]


def rate(problem, **options):
    return rf.design(problem, **options).asr_worst


@pytest.mark.parametrize("eves", EVES)
@pytest.mark.parametrize("scheme", ["rsbf", "rsbf-literal", "perfect", "average"])
def test_scheme_against_picos(race, scheme, eves):
    native, picos = (functools.partial(rate, scheme=scheme, eves=eves, solver=s) for s in ("native", "picos"))
    count, target = (15, 100) if scheme == "rsbf" else (5, None)
    rivals = [("the same with PICOS", [picos], target)]
    race(f"{scheme} native, {eves}", problems(16, count), native, rivals, lambda a, b: abs(a - b), 1e-3, N=16)


@pytest.mark.parametrize("eves", EVES)
def test_minimax_against_rsbf(race, eves):
    """The difference is how far rsbf's guarantee is above minimax's."""
    minimax, rsbf = (functools.partial(rate, scheme=scheme, eves=eves) for scheme in ("minimax", "rsbf"))
    rivals = [("rsbf with PICOS", [rsbf], 10)]
    race(f"minimax, {eves}", problems(16, 15), minimax, rivals, lambda a, b: max(b - a, 0), 1e-3, N=16)


@pytest.mark.parametrize(
    ("what", "options", "N"),
    [
        ("mrt", {"scheme": "mrt"}, 16),
        ("minimax with 2-bit phases", {"scheme": "minimax", "phase_bits": 2}, 16),
        ("rsbf native, colluding", {"solver": "native"}, 64),
        ("rsbf native, colluding", {"solver": "native"}, 256),
    ],
    ids=["mrt", "bits", "rsbf64", "rsbf256"],
)
def test_scheme_alone(race, what, options, N):
    race(what, problems(N, 5), functools.partial(rate, **options), [], None, None, N=N)


def test_minimax_scaling(race, record):
    minimax = functools.partial(rate, scheme="minimax")
    before = [timed(minimax, p)[0] for p in problems(100, 5)]
    large = race("minimax, colluding", problems(1024, 5), minimax, [], None, None, N=1024)
    small = statistics.median(before + [timed(minimax, p)[0] for p in problems(100, 5)])
    record("minimax, colluding", "", small, None, N=100)
    record("minimax at N = 1024", "itself at N = 100", large, small, 1 / 25)


@pytest.mark.parametrize(("scheme", "allowed"), [("minimax", 1024), ("rsbf", 2048)])
def test_memory_at_1024_elements(benchmark, record, tmp_path, scheme, allowed):
    rf.save_problem(tmp_path / "link.mat", instances.problem(1024, 0))
    options = "--scheme", scheme, "--solver", "native", "--out", tmp_path / "d.mat"
    command = RSBF, "design", tmp_path / "link.mat", *options
    seconds, megabytes = benchmark.pedantic(seconds_and_megabytes, command)
    record(f"peak memory of {scheme}", "the limit", megabytes, allowed, 1, N=1024, unit="MB")
    if scheme == "rsbf":
        record("rsbf native, colluding", "", seconds, None, N=1024)
    assert scipy.io.loadmat(tmp_path / "d.mat")["status"].item() in ("converged", "iteration_cap")

import functools

import numpy as np
import pytest
import scipy.io

import rsbf_fast as rf

from . import instances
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
    race(
        f"{scheme} against PICOS, {eves}",
        problems(16, count),
        native,
        rivals,
        lambda a, b: abs(a - b),
        1e-3,
        N=16,
    )


@pytest.mark.parametrize(
    "options", [{"scheme": "mrt"}, {"scheme": "minimax", "phase_bits": 2}], ids=["mrt", "bits"]
)
def test_scheme_alone(race, options):
    race(
        " ".join(map(str, options.values())),
        problems(16, 9),
        functools.partial(rate, **options),
        [],
        None,
        None,
        N=16,
    )


@pytest.mark.parametrize(
    ("what", "N", "words"),
    [
        ("minimax", 1024, ("design", "--scheme", "minimax")),
        ("upper_bound", 1024, ("bound",)),
        ("rsbf", 4096, ("design", "--solver", "native")),
    ],
    ids=["minimax", "bound", "rsbf"],
)
def test_memory(benchmark, record, tmp_path, what, N, words):
    rf.save_problem(tmp_path / "link.mat", instances.problem(N, 0))
    command = RSBF, *words, tmp_path / "link.mat", "--out", tmp_path / "d.mat"
    seconds, megabytes = benchmark.pedantic(seconds_and_megabytes, command)
    record(f"peak memory of {what}", "the limit", megabytes, 2048, 1, N=N, unit="MB")
    record(f"the command for {what}", "", seconds, None, N=N)
    assert (
        0
        < scipy.io.loadmat(tmp_path / "d.mat")["asr_upper" if what == "upper_bound" else "asr_worst"]
        < np.inf
    )

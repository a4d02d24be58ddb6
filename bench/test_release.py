"""Against release 0.1.0 in the same run, and against the specialists."""

import os
import sys

import numpy as np
import pytest

import rsbf_fast as rf

from . import instances
from .conftest import timed
from .processes import run
from .release import FOLDER, NAME, as_released, released
from .specialists import lbfgs_variants, mixing_variants

COUNTS = {16: 31, 64: 9, 256: 5, 1024: 3}


def both(problems):
    return [(p, as_released(p)) for p in problems]


def designs(scheme):
    """Our rate and the release's, for a pair from `both`."""
    released().design(as_released(instances.problem(16, 0)), scheme, solver="native")  # loads its kernels
    return (
        lambda pair: rf.design(pair[0], scheme, solver="native").asr_worst,
        lambda pair: released().design(pair[1], scheme, solver="native").asr_worst,
    )


def shortfall(ours, theirs):
    return max(theirs - ours, 0)


@pytest.mark.parametrize(("N", "target"), [(16, 2), (64, None), (256, 4), (1024, 10)])
def test_rsbf(race, N, target):
    (ours, theirs), problems = designs("rsbf"), both(instances.problems(N, COUNTS[N]))
    race(
        "rsbf native", problems, ours, [("the release", [theirs], target)], lambda a, b: abs(a - b), 1e-2, N=N
    )


@pytest.mark.parametrize(("N", "target"), [(16, 3), (64, None), (256, 1), (1024, 1)])
def test_minimax(race, N, target):
    (ours, theirs), problems = designs("minimax"), both(instances.problems(N, COUNTS[N]))
    race("minimax", problems, ours, [("the release", [theirs], target)], shortfall, 1e-3, N=N)


def test_minimax_with_one_known_eve(race):
    drawn = [rf.Scenario(Naz=8, Nel=8, K=1).draw(seed) for seed in range(31)]
    problems = [
        rf.Problem(H_AR=p.H_AR, h_RB=p.h_RB, h_RE=p.h_RE, Pmax=p.Pmax, sigma2=p.sigma2) for p in drawn
    ]
    ours, theirs = designs("minimax")
    lbfgs = [lambda pair, variant=variant: variant(pair[0]) for variant in lbfgs_variants]
    rivals = [("the release", [theirs], 5), ("L-BFGS without the beam", lbfgs, 1)]
    race(
        "minimax, one known Eve", both(problems), ours, rivals, lambda a, b: abs(a - b), 1e-3, N=64, warm=True
    )


@pytest.mark.parametrize("N", [16, 256])
def test_upper_bound(race, N):
    """The difference is how far the release's design is above the bound."""
    rivals, problems = (
        [("the release's minimax", [designs("minimax")[1]], 1 / 3)],
        both(instances.problems(N, COUNTS[N])),
    )
    race("upper_bound", problems, lambda pair: rf.upper_bound(pair[0]).asr_upper, rivals, shortfall, 0, N=N)


def test_sdr_of_rank_4(race):
    """The release has no sdr, but with no Eve and a noise of 1 its relax_phases finds 1 + max tr(R·V)."""
    factors = [np.random.default_rng(seed).normal(size=(257, 8)).view(complex) for seed in range(9)]
    problems, nobody = [(G @ G.conj().T, G) for G in factors], np.zeros((257, 257))
    old = [lambda pair: released().relax_phases(pair[0], nobody, 1.0, "native").ratio - 1]
    for variants in (old, mixing_variants):
        variants[0](problems[0])
    rivals = [("the release", old, 50), ("the mixing method", mixing_variants, None)]
    race(
        "sdr, R of rank 4",
        problems,
        lambda pair: rf.sdr(maximize=pair[0]).value,
        rivals,
        lambda a, b: abs(a / b - 1),
        1e-5,
        N=257,
        warm=True,
    )


def test_first_design(benchmark, record, tmp_path):
    released()
    rf.save_problem(tmp_path / "link.mat", instances.problem(16, 0))

    def first(package):
        empty = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / package), "PYTHONPATH": str(FOLDER)}
        run(sys.executable, "-m", package, "design", tmp_path / "link.mat", "--solver", "native", env=empty)

    theirs = timed(first, NAME)[0]
    benchmark.pedantic(first, ("rsbf_fast",))
    record("first `rsbf design`", "the release", benchmark.stats["median"], theirs, 1)

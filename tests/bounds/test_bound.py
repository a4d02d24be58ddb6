"""The upper bound is never below a design, and seldom far above the best."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.bounds import lifted
from rsbf_fast.bounds.analysis import Analysis
from rsbf_fast.bounds.dual import accurate_dual_bound, dual_bound
from rsbf_fast.kernels.search.newton import Stage
from rsbf_fast.model.link import Link
from rsbf_fast.search.continuation import LocalSearch
from rsbf_fast.search.objective import SmoothedRate

from ..helpers import (
    EVES,
    PUBLIC,
    SCHEMES,
    SETS,
    changed,
    cn,
    imperfect_problem,
    needs_public,
    random_design,
    random_problem,
    read_mat,
    seeds,
)
from ..search.test_discrete import exhaustive, small_problem

OPTIMUM = sorted((PUBLIC.parent / "optimum").glob("*.mat"))


def at_snr(p, eves, decibels):
    """With the power at which Bob can reach that SNR."""
    start = rf.design(p, "mrt")
    peak = 2 ** rf.evaluate(p, start.w, start.q, eves).rate_bob - 1
    return changed(p, Pmax=p.Pmax * 10 ** (decibels / 10) / peak)


@settings(max_examples=80)
@given(seeds, st.sampled_from([*SETS, "errors"]), st.sampled_from(EVES), st.floats(-30, 70))
def test_no_scheme_is_above_the_bound(seed, kind, eves, decibels):
    sizes = np.random.default_rng(seed).integers(1, 4, 4)
    p = imperfect_problem(seed) if kind == "errors" else random_problem(seed, kind, seed % 2, *sizes)
    p = at_snr(p, eves, decibels)
    upper = rf.upper_bound(p, eves).asr_upper
    for scheme in {"exact": SCHEMES, "errors": ["minimax", "mrt"]}.get(kind, ["minimax", "rsbf", "mrt"]):
        assert rf.design(p, scheme, eves, "native", max_outer=3, starts=4).asr_worst <= upper
    assert upper <= np.log2(1 + p.M * 10 ** (decibels / 10)) + 1e-9


@pytest.mark.parametrize("seed", range(15))
def test_exhaustive_search_is_not_above_the_bound(seed):
    p = at_snr(small_problem(seed), "colluding", np.linspace(-30, 70, 15)[seed])
    assert exhaustive(p, 2 if p.N > 4 else 4) <= rf.upper_bound(p).asr_upper * (1 + 1e-7) + 1e-14


@given(seeds, st.sampled_from(EVES), st.integers(0, 6))
def test_stopping_early_only_loosens_either_bound(seed, eves, steps):
    p = imperfect_problem(seed, kinds=SETS)
    p = changed(p, sigma2_E=None)
    best, link = rf.design(p, "minimax", eves, starts=4).asr_worst, Link.of(p, eves == "colluding")
    w, q = random_design(p, np.random.default_rng(seed))
    w = link.basis.conj().T @ w
    point = LocalSearch.at(SmoothedRate(link), w / np.linalg.norm(w), q).run(Stage(32, 0.0, steps))
    assert best <= dual_bound(point).bound
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lifted, "SETTINGS", lifted.LiftedSettings(max_steps=4 * steps))
        assert best <= lifted.lifted_bound(point, best + 1, best)


@pytest.mark.parametrize("N", [16, *(pytest.param(N, marks=pytest.mark.slow) for N in (64, 256))])
def test_the_mean_gap_in_the_default_scenario(N):
    scenario = rf.Scenario(Naz=int(N**0.5), Nel=int(N**0.5))
    designs = [rf.design(scenario.draw(s), "minimax", EVES[s % 2], bound=True) for s in range(40)]
    gaps = np.array([d.asr_upper - d.asr_worst for d in designs])
    assert gaps.min() >= 0
    assert gaps.mean() <= 0.08


@pytest.mark.slow
@pytest.mark.parametrize("N", [16, 64, 256])
def test_minimax_against_a_far_longer_run(N):
    short = []
    for seed in range(1000, 1040):
        p, eves = rf.Scenario(Naz=int(N**0.5), Nel=int(N**0.5)).draw(seed), EVES[seed % 2]
        usual, long = (rf.design(p, "minimax", eves, seed=n, starts=n).asr_worst for n in (16, 400))
        short.append(max(long - usual, 0))
    assert np.mean(short) < 0.02
    assert max(short) < 0.15


@pytest.mark.skipif(not OPTIMUM, reason="the best known designs (../shared/optimum) are absent")
def test_minimax_reaches_the_best_known_designs():
    short = []
    for path in OPTIMUM:
        stored = read_mat(path)
        short.append(
            stored["asr_best"] - rf.design(rf.load_problem(path), "minimax", stored["eves"]).asr_worst
        )
    assert np.mean(short) < 0.02
    assert max(short) < 0.15


@needs_public
@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("eves", EVES)
def test_with_known_eves_the_bound_meets_the_design(direct, eves):
    H, IU, BU = (read_mat(PUBLIC / f"H_{n}_ALL.mat")[f"H_{n}_ALL"][..., :10] for n in ("BI", "IU", "BU"))
    links = {"h_AB": BU[:, 0], "h_AE": BU[:, 1:].swapaxes(0, 1)} if direct else {}
    p = rf.Problem(
        H_AR=H,
        h_RB=IU[:, 0],
        h_RE=IU[:, 1:].swapaxes(0, 1),
        Pmax=1,
        sigma2=1e-11,
        convention="hermitian",
        **links,
    )
    d = rf.design(p, "minimax", eves, bound=True, jobs=1)
    assert 0 <= np.median(d.asr_upper - d.asr_worst) <= 0.002


def test_perfect_is_no_upper_bound():
    rng, margins = np.random.default_rng(0), []
    for _ in range(3):
        links = {"H_AR": cn(rng, 16, 4), "h_RB": cn(rng, 16), "h_RE": cn(rng, 6, 16), "h_AE": cn(rng, 6, 4)}
        p = rf.Problem(**links, h_AB=cn(rng, 4), Pmax=1, sigma2=1e-3)
        margins.append(
            rf.design(p, "minimax").asr_actual - rf.design(p, "perfect", solver="native").asr_actual
        )
    assert np.mean(margins) > 0.5


def test_a_cap_is_told_from_convergence(problem, monkeypatch):
    assert rf.design(problem, "minimax").status == "converged"
    monkeypatch.setattr(Stage.__new__, "__defaults__", (1, *Stage.__new__.__defaults__[1:]))
    assert rf.design(rf.Scenario(Naz=9, Nel=9).draw(0), "minimax").status == "iteration_cap"


def test_a_stack_few_bits_and_the_command_line(cli):
    stack = rf.Scenario(Naz=2, Nel=3).draw(0, trials=3)
    stack = changed(stack, h_RB=stack.h_RB * [1, np.nan, 1])
    bound = rf.upper_bound(stack, "noncolluding")
    assert (
        np.isnan(bound.asr_upper).tolist()
        == ["NaN" in error for error in bound.error]
        == [False, True, False]
    )
    rf.save_problem("link.mat", stack.trial(2))
    assert (
        json.loads(cli("bound", "link.mat", "--eves", "noncolluding", "--json")[1])["asr_upper"]
        == bound.asr_upper[2]
    )
    out = cli("design", "link.mat", "--scheme", "mrt", "--bound", "--phase-bits", 1, "--out", "d.mat")[1]
    assert "even with continuous phases" in out
    assert read_mat("d.mat")["asr_upper"] == rf.upper_bound(stack.trial(2)).asr_upper
    assert np.isnan(rf.design(stack.trial(0), "mrt").asr_upper)


@pytest.mark.parametrize("name", ["H_AR", "h_RB", "h_RE"])
def test_a_channel_of_zeros(name):
    p = random_problem(0, "exact")
    d = rf.design(changed(p, **{name: 0 * getattr(p, name)}), "minimax", bound=True)
    assert d.asr_worst <= d.asr_upper < d.asr_worst + 0.01


@pytest.mark.parametrize("name", ["eps_RB", "eps_AB", "eps_GB"])
def test_an_error_that_swamps_bob_leaves_nothing(name):
    assert rf.upper_bound(changed(random_problem(1, "boxes", direct=True), **{name: 100})).asr_upper == 0


@pytest.mark.parametrize("seed", range(4))
def test_no_false_bound_where_each_is_tight(seed, monkeypatch):
    """With one known Eve each bound meets the optimum, so one that is 0.01% too low is false."""
    p = random_problem(seed, "exact", seed % 2, K=1)
    best, search = rf.design(p, "minimax").asr_worst, Analysis(Link.of(p, True)).local_optimum[0]
    monkeypatch.setattr(lifted, "SETTINGS", lifted.LiftedSettings(precision=1e-6))
    for bound in (
        accurate_dual_bound(search).bound,
        lifted.lifted_bound(search, best + 0.1, best),
        rf.upper_bound(p).asr_upper,
    ):
        assert best <= bound < best * (1 + 1e-5)
    alone = changed(p := random_problem(seed, "exact", M=1), h_RE=0 * p.h_RE)
    best = rf.design(alone, "mrt").asr_worst
    assert best <= rf.upper_bound(alone).asr_upper < best * (1 + 1e-9)


@pytest.mark.parametrize(
    ("seed", "eves", "earlier"),
    [
        (103, "colluding", 13.4506),
        (103, "noncolluding", 13.4774),
        (126, "colluding", 14.5859),
        (126, "noncolluding", 14.9526),
    ],
)
def test_no_single_bound_of_a_large_surface_is_loose(seed, eves, earlier):
    """Each is what 1864810 proved, by a slower method. The smoothed stages stall on these."""
    assert rf.upper_bound(rf.Scenario(Naz=16, Nel=16).draw(seed), eves).asr_upper <= earlier + 0.1

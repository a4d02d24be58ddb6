"""Sweeps on one's own channels and schemes, with bounds, and across revisions of a scheme."""

import shutil
import sqlite3
import threading

import numpy as np
import pytest
from matplotlib.figure import Figure

import rsbf_fast as rf

from ..helpers import ROOT, changed, cn
from .test_sweep import table


def channels(rng, Pmax_dBm, N=5):
    links = {"H_AR": cn(rng, N, 2), "h_RB": cn(rng, N), "h_RE": 0.3 * cn(rng, 2, N)}
    return rf.Problem(**links, eps_GE=0.02, Pmax=10 ** (Pmax_dBm / 10 - 3), sigma2=1e-3)


def scheme_at(power):
    def mine(problem, eves, rng):
        problem.H_AR[:] = 0  # it has a copy, so this harms nobody
        return np.sqrt(power * problem.Pmax) * np.eye(problem.M)[0], np.exp(
            2j * np.pi * rng.random(problem.N)
        )

    return mine


def sweep(out=None, **settings):
    usual = {
        "trials": 3,
        "scenario": channels,
        "schemes": [scheme_at(1), "minimax"],
        "vary": {"Pmax_dBm": [10, 20]},
    }
    return rf.sweep(None, out, **usual | {"jobs": 1, "plots": False} | settings)


def test_functions_get_common_random_numbers_and_the_rigorous_score(tmp_path):
    result = sweep(tmp_path, bound=True)
    low, high = (result.problem(1, Pmax_dBm=power) for power in (10, 20.0))
    assert np.array_equal(low.H_AR, high.H_AR)
    d = result.design(1, "mine", Pmax_dBm=20)
    assert np.array_equal(d.q, result.design(1, "mine", Pmax_dBm=10).q)
    assert rf.evaluate(high, d.w, d.q).asr_worst == result.asr_worst.sel(scheme="mine", Pmax_dBm=20, trial=1)
    assert d.asr_upper == rf.upper_bound(high).asr_upper
    assert (result.asr_worst <= result.asr_upper).all()
    assert result.coverage == "N = 5, M = 2, K = 2; 3 trials; Eves estimated; errors eps_GE; no direct links"
    assert sweep(bound=True, jobs=2).data.equals(result.data)
    stored = rf.load_sweep(tmp_path)
    assert stored.data.equals(result.data)
    with pytest.raises(rf.InputError, match="keeps no code"):
        stored.problem(0, Pmax_dBm=10)


def test_resuming_adds_trials_and_bounds_and_notices_a_change(tmp_path):
    assert [sweep(tmp_path, trials=n).computed for n in (2, 2, 3)] == [8, 0, 4]
    assert sweep(tmp_path, bound=True, vary={"Pmax_dBm": [10.0, 20.0]}).asr_upper.notnull().all()
    for settings, cause in (
        ({"schemes": [scheme_at(0.5)]}, "the scheme mine has changed: trial 0"),
        (
            {"scenario": lambda rng, Pmax_dBm: channels(rng, Pmax_dBm + 1)},
            "source of the problems has changed",
        ),
        ({"scenario": {}}, "the source is a function there and our scenario here"),
        ({"N": 6}, "N is not set there and 6 here"),
    ):
        with pytest.raises(rf.InputError, match=cause):
            sweep(tmp_path, **settings)


def test_a_function_may_keep_count(tmp_path):
    calls = []

    def counting(problem, eves, rng):
        calls.append(1)
        return rf.design(problem, "mrt")

    assert [sweep(tmp_path, trials=n, schemes=[counting]).computed for n in (1, 2)] == [2, 2]
    assert len(calls) == 4 + 2  # the resume makes the two stored designs again


def test_an_infeasible_design_is_a_failed_trial_until_it_is_mended(tmp_path):
    result = sweep(tmp_path, schemes=[scheme_at(2), "mrt"])
    assert result.count("failed") == 6
    assert "above Pmax" in result.design(0, "mine", Pmax_dBm=10).error
    assert sweep(tmp_path, schemes=[scheme_at(1), "mrt"]).count("failed") == 0
    assert "multiples of 2π/4" in sweep(phase_bits=2).design(0, "mine", Pmax_dBm=10).error


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"schemes": [scheme_at(1), scheme_at(2)]}, "two schemes are named mine"),
        ({"schemes": [lambda: 0]}, r"called as <lambda>\(problem\)"),
        ({"vary": {"Pmax_dB": [1]}}, "did you mean 'Pmax_dBm'"),
        ({"vary": {}}, "missing a required argument: 'Pmax_dBm'"),
        ({"problems": "stack.mat"}, "but not both"),
    ],
)
def test_bad_functions_are_named_at_once(settings, cause):
    with pytest.raises(rf.InputError, match=cause):
        sweep(**settings)


def test_a_function_that_cannot_travel_runs_here():
    lock = threading.Lock()

    def locked(problem, eves, rng):
        with lock:
            return rf.design(problem, "mrt")

    assert sweep(schemes=[locked], jobs=None).count("converged") == 6
    with pytest.raises(rf.InputError, match="use jobs=1"):
        sweep(schemes=[locked], jobs=2)


@pytest.mark.parametrize("name", ["=1+1", "_hidden", r"$\frac$"])
def test_names_stay_text(tmp_path, monkeypatch, name):
    mine, legends = scheme_at(1), []
    mine.__name__ = name
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: (legends.extend(figure.legends), path.touch())
    )
    sweep(tmp_path, schemes=[mine], plots=True, bound=True, trials=1)
    assert table(tmp_path / "summary.csv")[0]["scheme"] == "'" * name.startswith("=") + name
    assert [(t.get_text(), t.get_parse_math()) for t in legends[0].get_texts()] == [
        (name, False),
        ("Upper bound", False),
    ]


@pytest.mark.parametrize(
    "typed", [r'"True – new\trials.mat"', "‘True – new/trials.mat’ # mine", r'"True – new\\trials.mat"']
)
def test_a_file_of_trials(cli, tmp_path, typed):
    stack = rf.Scenario(Naz=2, Nel=2, M=3, fading="rayleigh").draw(0, trials=4)
    stack, path = changed(stack, h_RB=stack.h_RB * [1, 1, np.nan, 1]), tmp_path / "own/True – new/trials.mat"
    rf.save_problem(path, stack)
    study = f'problems = {typed}\nschemes = ["rsbf"]\nvary.Pmax_dBm = [10, 30]\n'
    (tmp_path / "own/study.toml").write_text(study, encoding="utf-8")
    assert cli("sweep", "own/study.toml", "--out", "out")[0] == 0
    result = rf.load_sweep("out")
    np.testing.assert_array_equal(result.asr_worst[1, 0, 0], rf.design(stack, solver="native").asr_worst)
    assert result.problem(3, Pmax_dBm=10).Pmax == pytest.approx(0.01)
    assert result.audit["sdps"] == 5
    assert "the problems hold no more" in cli("sweep", "own/study.toml", "--out", "out", "--trials", 5)[2]
    rf.save_problem(path, changed(stack, h_RE=2 * stack.h_RE))
    assert "now gives another h_RE" in cli("sweep", "own/study.toml", "--out", "out")[2]
    path.unlink()
    assert rf.load_sweep("out").data.equals(result.data)


def test_a_store_of_format_1_keeps_its_minimax_and_says_that_it_has_changed(tmp_path):
    shutil.copytree(ROOT / "tests/released/0.1.0/sweep", tmp_path, dirs_exist_ok=True)
    before, old = (tmp_path / "store.sqlite").read_bytes(), rf.load_sweep(tmp_path)
    design = old.design(1, "minimax")
    assert (tmp_path / "store.sqlite").read_bytes() == before
    with pytest.raises(rf.InputError, match="fading is paths there and rician here"):
        rf.sweep(old.study.as_mapping(), tmp_path, fading="rician")
    with pytest.warns(rf.InputWarning, match="minimax has changed.*mix revisions 1 and 5"):
        new = rf.sweep(old.study.as_mapping(), tmp_path, trials=3, bound=True, plots=False)
    assert new.asr_worst[..., :2].equals(old.asr_worst)
    assert np.array_equal(new.design(1, "minimax").q, design.q)
    assert new.data.revision.squeeze().values.tolist() == [[1, 1, 5], [1, 1, 1]]
    assert [row["revisions"] for row in table(tmp_path / "summary.csv")] == ["1 and 5", "1"]
    assert (new.asr_upper >= new.asr_worst).all()
    with pytest.warns(rf.InputWarning, match="mix revisions"):
        rf.load_sweep(tmp_path)
    assert sqlite3.connect(tmp_path / "store.sqlite").execute("PRAGMA user_version").fetchone() == (5,)


def test_the_shipped_study_shows_what_robustness_is_worth():
    rates = rf.sweep("cascade", trials=4, bound=False, audit=0, jobs=1).asr_worst.mean(["trial", "eves"])
    gains = rates.sel(scheme="minimax") - rates.sel(scheme="average")
    assert (rates.sel(scheme="minimax").diff("cascade_error") < 0).all()
    assert gains.min() > -1e-3
    assert gains.max() > 0.1


def test_a_target_rate_gives_the_least_power():
    result = rf.sweep(trials=2, schemes="minimax", N=4, vary={"target_rate": [0.01, 0.1, 40]}, jobs=1)
    assert (result.data.power[0] < result.data.power[1]).all()
    assert [row["infeasible"] for row in result.summary()] == [0, 0, 2]

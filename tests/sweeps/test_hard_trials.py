"""Trials that fail, give no value, crash or never end: what means, tables and plots make of them."""

import os
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.sweeps.report.means import on_common_trials

from ..helpers import seeds
from .test_sweep import table

pytestmark = pytest.mark.filterwarnings("ignore::rsbf_fast.InputWarning")


def draw(rng, scale=1.0):
    return scale * rng.exponential()


def better(x):
    return {"rate": x}


def sweep(out=None, **settings):
    return rf.sweep(None, out, **{"trials": 30, "scenario": draw, "jobs": 1, "plots": False} | settings)


def curves(figure):
    return [line.get_ydata() for line in figure.axes[0].lines]


@pytest.mark.parametrize("hard", ["raise", None, np.nan, np.inf, -np.inf, "nothing"])
def test_a_scheme_that_gives_up_on_hard_trials_gains_nothing_by_it(tmp_path, hard):
    def worse(x):
        if x < 0.7 and hard == "raise":
            raise ValueError("too hard")
        return {"rate": 0.9 * x} if x >= 0.7 else None if hard == "nothing" else {"rate": hard}

    result = sweep(tmp_path, schemes=[better, worse], vary={"scale": [1, 2]})
    x = result["rate"].sel(scheme="better").values[:, 0]
    means, shares = [row[row >= 0.7].mean() for row in x], (x >= 0.7).mean(axis=1)
    rows = table(tmp_path / "summary.csv")
    assert [float(row["rate_mean"]) for row in rows] == pytest.approx(np.outer(means, [1, 0.9]).ravel())
    assert [float(row["rate_share"]) for row in rows] == pytest.approx(np.repeat(shares, 2))
    assert int(rows[1]["failures" if hard == "raise" else "no_value"]) == (x[0] < 0.7).sum()
    figure = result.plot(y="rate")
    np.testing.assert_allclose(curves(figure), np.outer([1, 0.9], means))
    assert "%" in figure.get_supxlabel()
    assert sum(bool(row["rate"]) for row in table(tmp_path / "trials.csv") if row["scheme"] == "better") == 60


def test_a_scheme_without_any_value_at_a_point_leaves_it_to_the_others():
    result = sweep(
        schemes=[better, lambda x, scale: {"rate": x if scale > 1 else None}], vary={"scale": [1, 2]}
    )
    means = [row["rate_mean"] for row in result.summary()]
    whole = result["rate"].sel(scheme="better").mean("trial").values.ravel()
    assert means == pytest.approx([whole[0], np.nan, whole[1], whole[1]], nan_ok=True)


@given(seeds, st.floats(0, 1))
def test_the_schemes_that_have_a_mean_share_its_trials(seed, lacking):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((2, 3, 1, 4)) < lacking, np.nan, 1.0)
    for given_, kept in zip(np.isfinite(values), np.isfinite(on_common_trials(values, 1)), strict=True):
        present = given_.any(axis=(1, 2))
        assert (kept[present] == given_[present].all(axis=0)).all()
        assert not kept[~present].any()


def test_arrays_and_a_power_are_stored_and_read_back(tmp_path):
    def beams(x):
        return {"power": 2 * x, "W": x * np.array([[1, 1j, 0], [2, 0, -1j]]), "w": np.array([1j * x, 1])}

    sweep(tmp_path, schemes=[beams, better], trials=3, jobs=2, plots=True)
    stored = rf.load_sweep(tmp_path)
    x = stored["rate"].sel(scheme="better").values.ravel()
    np.testing.assert_array_equal(stored["W"].sel(scheme="beams")[0], [beams(one)["W"] for one in x])
    np.testing.assert_array_equal(stored["w"].sel(scheme="beams")[0, :, 0], 1j * x)
    assert stored["W"].sel(scheme="better").isnull().all()
    assert next(stored.summary())["power_mean"] == pytest.approx(2 * x.mean())


def test_an_array_that_only_some_trials_return_is_read_back(tmp_path):
    def either(x):
        return {"rate": x, "W" if x > 2 else "V": x * np.eye(2)}

    result = sweep(tmp_path, schemes=[either], trials=12)
    x = result["rate"].values.ravel()
    for name, is_given in (("W", x > 2), ("V", x <= 2)):
        np.testing.assert_array_equal(result[name].values[..., 0, 0].ravel(), np.where(is_given, x, np.nan))


def test_a_trial_that_crashes_its_process_fails_by_name_and_the_rest_are_done(tmp_path):
    def crashing(x):
        return os._exit(1) if x > 2 else {"rate": x}

    result = sweep(tmp_path, schemes=[better, crashing], jobs=None, trials=12)
    x = result["rate"].sel(scheme="better").values.ravel()
    assert 0 < (x > 2).sum() == result.count("failed")
    assert np.array_equal(result["rate"].sel(scheme="crashing").isnull().values.ravel(), x > 2)
    assert "process" in result.design(int(x.argmax()), "crashing").error
    assert len(table(tmp_path / "trials.csv")) == 24


def test_a_design_past_the_time_limit_has_failed():
    def stuck(x):
        time.sleep(600 * (x > 2))
        return {"rate": x}

    result = sweep(schemes=[better, stuck], trials=12, time_limit=0.5)
    x = result["rate"].sel(scheme="better").values.ravel()
    assert 0 < (x > 2).sum() == result.count("failed")
    assert "time limit of 0.5 s" in result.design(int(x.argmax()), "stuck").error


def test_a_logarithmic_axis_leaves_out_a_mean_of_zero(cli):
    result = sweep("out", schemes=[lambda x: {"outage": x < 0.5}], vary={"scale": [1, 3, 1e9]})
    figure = result.plot(y="outage", xscale="log", yscale="log")
    assert (figure.axes[0].get_xscale(), figure.axes[0].get_yscale()) == ("log", "log")
    assert figure.axes[0].get_ylim()[0] > 1e-4
    for axis in (figure.axes[0].xaxis, figure.axes[0].yaxis):
        ticks = [tick for tick in axis.get_ticklabels(which="both") if tick.get_text()]
        places = [tick.get_position()[axis is figure.axes[0].yaxis] for tick in ticks]
        assert len(ticks) > 1
        assert [float(tick.get_text()) for tick in ticks] == pytest.approx(places)
    assert cli("plot", "out", "--yscale", "log", "--out", "outage.png")[0] == 0
    assert "did you mean 'log'" in cli("plot", "out", "--yscale", "lg")[2]

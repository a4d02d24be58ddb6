"""Sweeps of anything: any object as the problem, labelled schemes with parameters, and their own metrics."""

import functools
import json
import shutil
import time
import types

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.parallel import batches

from ..helpers import ROOT, read_mat
from .test_sweep import table

pytestmark = pytest.mark.filterwarnings("error::rsbf_fast.InputWarning", "ignore:minimax has changed")
VARY = {"Pmax_dBm": [10, 20], "share": [0.2, 0.5]}


def channels(rng, Pmax_dBm):
    return {"H": rng.normal(size=3), "P": 10 ** (Pmax_dBm / 10 - 3)}


def mine(problem, rng, share=0.5):
    gain = share * problem["P"] * (problem["H"] ** 2).sum()
    problem["H"][:] = 0  # it has a copy, so this harms nobody
    return {"sum_rate": gain, "rounds": (n := rng.integers(1, 4)), "history": gain * np.arange(1, n + 1) / n}


def other(problem, steps=2):
    return {"sum_rate": steps * problem["H"][0]}


def sweep(out=None, **settings):
    schemes = {"Proposed": mine, "=Slow, $x$": functools.partial(other, steps=9)}
    usual = {"trials": 4, "scenario": channels, "vary": VARY, "schemes": schemes, "jobs": 1, "plots": False}
    return rf.sweep(None, out, **usual | settings)


def test_metrics_reach_every_output(tmp_path):
    result = sweep(tmp_path, plots=True)
    rates, curves = result["sum_rate"], result["history"].sel(scheme="Proposed")
    assert rates.dims == ("Pmax_dBm", "share", "scheme", "eves", "trial")
    problem = result.problem(3, Pmax_dBm=20, share=0.2)
    at = rates.sel(Pmax_dBm=20, share=0.2, trial=3).values.ravel()
    assert at == pytest.approx([0.02 * (problem["H"] ** 2).sum(), 9 * problem["H"][0]])
    assert curves.dims[-1] == "round"
    np.testing.assert_allclose(curves[..., -1], rates.sel(scheme="Proposed"))
    assert result["rounds"].sel(scheme="=Slow, $x$").isnull().all()
    assert result.asr_worst.isnull().all()
    assert (result["cpu_seconds"] >= 0).all()

    rows, saved = table(tmp_path / "trials.csv"), read_mat(tmp_path / "results.mat")
    assert [float(row["sum_rate"]) for row in rows] == rates.values.ravel().tolist()
    assert len(json.loads(rows[0]["history"])) == float(rows[0]["rounds"])
    assert (rows[4]["scheme"], rows[4]["rounds"]) == ("'=Slow, $x$", "")
    assert float(table(tmp_path / "summary.csv")[0]["sum_rate_mean"]) == pytest.approx(rates[0, 0, 0].mean())
    for name in ("sum_rate", "history", "cpu_seconds"):
        np.testing.assert_array_equal(saved[name], result[name].squeeze())
    assert rf.load_sweep(tmp_path).data.equals(result.data)
    assert (tmp_path / "rounds_colluding.pdf").exists()


@settings(max_examples=12)
@given(st.sampled_from([1e-9, 1e-4, 1.0]), st.sampled_from([0.0, 1.0]), st.integers(1, 9))
def test_results_do_not_depend_on_the_batches(seconds, deadline, growth):
    expected = sweep(trials=7).data
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batches, "SETTINGS", batches.BatchSettings(seconds, deadline, growth))
        assert sweep(trials=7).data.equals(expected)


def test_processes_and_resuming_give_the_same(tmp_path):
    assert [sweep(tmp_path, trials=n).computed for n in (2, 2)] == [16, 0]
    more = VARY | {"share": [0.5, 0.2, 1]}
    assert sweep(tmp_path, vary=more, jobs=2).data.equals(sweep(vary=more).data)
    with pytest.raises(rf.InputError, match=r"Proposed has changed.*had sum_rate = "):
        sweep(tmp_path, schemes={"Proposed": lambda p, rng, share: mine(p, rng, share) | {"sum_rate": 0}})
    with pytest.raises(rf.InputError, match=r"source of the problems has changed.*another P"):
        sweep(tmp_path, scenario=lambda rng, Pmax_dBm: channels(rng, Pmax_dBm + 1))


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda p: (), ()),
        (lambda p, g: (g,), ("rng",)),
        (lambda p, eves: (eves,), ("eves",)),
        (lambda p, e, g: (e, g), ("eves", "rng")),
        (lambda p, kind, gen=None: (kind, gen), ("eves", "rng")),
        (lambda *given: given[1:], ("eves", "rng")),
        (lambda p, rng, eves: (rng, eves), ("rng", "eves")),
        (lambda p, g, steps=3: (g, steps), ("rng", 3)),
        (lambda p, g, M: (g, M), ("rng", 2)),
        (lambda p, steps=3, *, rng, L=7: (steps, rng, L), (3, "rng", 7)),
        (lambda p, eves, rng, **more: (eves, rng, *more), ("eves", "rng")),
        (lambda p, M, eves, phase_bits: (M, eves, phase_bits), (2, "eves", None)),
    ],
)
def test_a_scheme_gets_what_it_names(function, expected):
    @functools.wraps(function)
    def scheme(*arguments, **named):
        seen.append(function(*arguments, **named))
        return {}

    seen = []
    rf.sweep(trials=1, schemes=[scheme], M=2, phase_bits="continuous", jobs=1)
    kinds = [
        "rng" if isinstance(x, np.random.Generator) else "eves" if x == "colluding" else x for x in seen[0]
    ]
    assert tuple(kinds) == expected


@pytest.mark.parametrize(
    ("metrics", "cause"),
    [
        ({"gain": 1j}, "'gain' must be a real number.*complex"),
        ({"gain": "high"}, "'gain' must be a real number"),
        ({"gain": [[1, 2], [3]]}, "'gain' must be a real number"),
        ({"gain": np.zeros(10**7 + 1, np.int8)}, "10,000,001 values, above the limit"),
        ({3: 1.0}, "name must be text"),
        *(({name: 1}, f"'{name}' has the name of a column") for name in ("trial", "share", "round")),
    ],
)
def test_a_bad_metric_is_refused_by_name_and_nothing_is_lost(tmp_path, metrics, cause):
    before = sweep(tmp_path, schemes={"Proposed": mine}, trials=1)
    with pytest.raises(rf.InputError, match=f"^Bad: .*{cause}"):
        sweep(tmp_path, schemes={"Proposed": mine, "Bad": lambda p: metrics}, trials=1)
    assert sweep(tmp_path, schemes={"Proposed": mine}, trials=1).data.equals(before.data)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"vary": VARY | {"shore": [1]}}, "did you mean 'share'"),
        ({"vary": VARY | {"steps": [1, 2]}}, "unknown parameter 'steps'"),
        ({"schemes": {"": mine}}, "label must be text"),
        ({"schemes": {"A": lambda p, rng, share, *, more: {}}}, "missing a required.*'more'"),
        ({"schemes": ["mrt"], "vary": {"Pmax_dBm": [1]}}, "mrt needs a single Problem"),
    ],
)
def test_a_bad_study_is_named(settings, cause):
    with pytest.raises(rf.InputError, match=cause):
        sweep(**settings)


def test_any_text_names_a_metric(tmp_path):
    sweep(tmp_path, schemes=[lambda p, share: {"=rate (bit)": share, "x_rate__bit_": 2 * p["P"]}])
    assert "'=rate (bit)" in table(tmp_path / "trials.csv")[0]
    saved = read_mat(tmp_path / "results.mat")
    assert (saved["x_rate__bit_"].max(), saved["x_rate__bit__2"].max()) == pytest.approx((0.2, 0.5))


def test_a_failure_keeps_its_traceback_and_all_failing_raises_the_first(tmp_path):
    def fragile(problem, share):
        return {"inverse": problem["P"] / int(share > 0.3)}

    with pytest.warns(rf.InputWarning, match=r"ZeroDivisionError.*\(in test_metrics.py, line \d+\)"):
        result = sweep(tmp_path, schemes=[fragile])
    assert "in fragile" in result.design(0, Pmax_dBm=10, share=0.2).traceback
    assert "/ int(share > 0.3)" in (tmp_path / "failures.log").read_text()
    with pytest.raises(ZeroDivisionError) as caught:
        sweep(schemes=[fragile], vary=VARY | {"share": [0.1]})
    assert caught.traceback[-1].name == "fragile"


def test_labels_for_our_schemes_and_a_dict_with_a_design(tmp_path):
    def scored(problem):
        d = rf.design(problem, "mrt")
        return {"w": d.w, "q": d.q, "gain": d.power}

    study = {"trials": 2, "N": 4, "schemes": {"Baseline": "mrt", "no_irs": scored}}
    result = rf.sweep(study, tmp_path, jobs=1, plots=False)
    np.testing.assert_allclose(*result.asr_worst.values)
    assert result["gain"].values.ravel() == pytest.approx([np.nan, np.nan, 1, 1], nan_ok=True)
    assert rf.load_sweep(tmp_path).design(1, "Baseline").options.scheme == "mrt"
    for label, cause in (("Baseline", "is mrt there and average here"), ("no_irs", "is a function there")):
        with pytest.raises(rf.InputError, match=cause):
            rf.sweep(study, tmp_path, schemes={label: "average"})


def test_a_study_file_has_labels_and_curves(cli, tmp_path):
    text = 'trials = 2\nN = 4\n[schemes]\n"Ours, robust" = "RSBF"\nNone = "no-irs"\n'
    (tmp_path / "s.toml").write_text(text)
    assert cli("sweep", "s.toml", "--out", "out")[0] == 0
    lazily = rf.load_sweep("out")["rates"]
    assert cli("sweep", "s.toml", "--out", "out", "--convergence")[0] == 0
    stored = rf.load_sweep("out")
    assert stored.data["rates"].equals(lazily)
    np.testing.assert_array_equal(lazily[..., -1], stored.asr_worst)
    assert np.array_equal(stored.design(0).rates, lazily[0, 0, 0, : len(stored.design(0).history)])


def test_a_designs_time_includes_the_work_that_it_shares(monkeypatch):
    from rsbf_fast.schemes import rsbf

    def dear(task):
        clock.now += 5.0
        return design(task)

    clock, design = types.SimpleNamespace(now=0.0), rsbf._design
    monkeypatch.setattr(rsbf, "_design", dear)
    rf.sweep(trials=1, schemes=["minimax", "rsbf", "mrt"], jobs=1, audit=0)  # loads the kernels
    monkeypatch.setattr(time, "thread_time", lambda: clock.now)
    seconds = rf.sweep(trials=1, schemes=["minimax", "rsbf", "mrt"], jobs=1, audit=0)["cpu_seconds"]
    assert seconds.values.ravel() == pytest.approx([5, 5, 0])


@pytest.mark.parametrize("folder", ["format1/sweep", "format2/sweep", "format3/sweep"])
def test_a_released_store_has_no_times_until_it_resumes(tmp_path, folder):
    shutil.copytree(ROOT / "tests" / folder, tmp_path, dirs_exist_ok=True)
    before, old = (tmp_path / "store.sqlite").read_bytes(), rf.load_sweep(tmp_path)
    assert old["cpu_seconds"].isnull().all()
    assert old["history"].notnull().all()
    assert (tmp_path / "store.sqlite").read_bytes() == before
    new = rf.sweep(old.study.as_mapping(), tmp_path, trials=old.study.trials + 1, jobs=1, plots=False)
    assert new["cpu_seconds"][..., -1].notnull().all()
    assert new.data.isel(trial=slice(-1)).equals(old.data)


@pytest.mark.parametrize("scheme", ["perfect", "rsbf", "rsbf-literal"])
def test_a_scheme_that_cannot_take_the_errors_is_refused_before_the_run(scheme):
    with pytest.raises(rf.InputError, match=f'{scheme} cannot run at {{"cascade_error": 0.1}}.*minimax'):
        rf.sweep(schemes=["mrt", scheme], vary={"cascade_error": [0, 0.1]})


def test_the_smaller_traps_get_their_notes():
    with pytest.warns(rf.InputWarning, match="10 as 5×2, 20 as 5×4") as caught:
        result = rf.sweep(trials=1, schemes="mrt", vary={"N": [10, 16, 20]})
    assert (len(caught), result.problem(0, N=20).N) == (1, 20)
    assert rf.Scenario(N=64) == rf.Scenario(Naz=8, Nel=8) == rf.Scenario(N=64, Nel=8)
    with pytest.raises(rf.InputError, match="no surface of N = 64 elements has Naz = 5"):
        rf.Scenario(N=64, Naz=5)
    links = {
        "H_AR": np.ones((5, 3)),
        "h_RB": np.ones((2, 5), complex),
        "h_RE": np.ones(5),
        "Pmax": 1,
        "sigma2": 1,
    }
    with pytest.warns(rf.InputWarning, match="2 trials for one Bob.*not as 2 Bobs"):
        rf.Problem(**links)
    assert rf.Problem(**links, layout="h_RB=TN").trials == 2

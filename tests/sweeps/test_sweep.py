import csv
import gc
import json
import shutil
import sqlite3

import numpy as np
import pytest
from matplotlib.image import imread

import rsbf_fast as rf
from rsbf_fast.designs import single

from ..helpers import ROOT, read_mat

STUDY = {
    "seed": 3,
    "trials": 4,
    "schemes": ["rsbf", "mrt"],
    "audit": 0,
    "vary": {"aoa_error_deg": [1, 5], "N": [4, 9]},
}


def sweep(out=None, **settings):
    return rf.sweep(STUDY, out, **{"jobs": 1, "plots": False} | settings)


def table(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_output_holds_the_same_numbers(tmp_path):
    result = sweep(tmp_path)
    assert result.asr_worst.dims == ("aoa_error_deg", "N", "scheme", "eves", "trial")
    rows, saved = table(tmp_path / "trials.csv"), read_mat(tmp_path / "results.mat")
    assert list(rows[0])[:8] == [
        "aoa_error_deg",
        "N",
        "trial",
        "scheme",
        "eves",
        "asr_worst",
        "asr_actual",
        "status",
    ]
    assert [float(row["asr_worst"]) for row in rows] == result.asr_worst.values.ravel().tolist()
    assert np.array_equal(saved["asr_actual"], result.asr_actual.squeeze())
    assert saved["status_names"][saved["status"].astype(int).flat[0] - 1] == rows[0]["status"]

    cell, summary = (
        result.asr_worst.sel(aoa_error_deg=1, N=9, scheme="rsbf"),
        table(tmp_path / "summary.csv")[2],
    )
    assert float(summary["asr_worst_mean"]) == pytest.approx(cell.mean())
    assert float(summary["asr_worst_ci_high"]) == pytest.approx(cell.mean() + 3.182446 * cell.std(ddof=1) / 2)
    record = json.loads((tmp_path / "sweep.json").read_text())
    assert (record["format_version"], record["settings"]["M"]) == (1, 16)
    assert record["versions"][0]["numpy"] == np.__version__


def test_any_trial_is_recovered():
    result = sweep()
    p, d = result.problem(2, aoa_error_deg=5, N=9), result.design(2, "rsbf", aoa_error_deg=5, N=9)
    stored = result.asr_worst.sel(aoa_error_deg=5, N=9, scheme="rsbf", trial=2).item()
    assert rf.evaluate(p, d.w, d.q).asr_worst == d.asr_worst == stored
    stack = rf.Scenario(Naz=3, Nel=3).draw(3, trials=3)
    assert np.array_equal(rf.design(stack, solver="native", seed=3).q[:, 2], d.q)
    with pytest.raises(rf.InputError, match="say which N"):
        result.problem(0, aoa_error_deg=5)
    folder = result.folder
    del result
    gc.collect()
    assert not folder.exists()


def test_only_what_is_new_is_computed(tmp_path):
    assert [sweep(tmp_path).computed for _ in range(2)] == [32, 0]
    assert sweep(tmp_path, trials=5).computed == 8
    assert sweep(tmp_path, trials=2, schemes=["mrt"]).computed == 0
    larger = {
        "trials": 5,
        "schemes": ["average", "rsbf", "mrt"],
        "vary": {"N": [9, 4], "aoa_error_deg": [5.0, 3, 1]},
    }
    extended = sweep(tmp_path, **larger)
    assert extended.computed == 90 - 40
    assert extended.data.equals(sweep(**larger).data)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"seed": 4}, "seed is 3 there and 4 here"),
        ({"scenario": {"M": 8}}, "M is 16 there and 8 here"),
        ({"solver": "picos"}, "solver is native there and picos here"),
        ({"vary": {"N": [4]}}, "the varied names"),
    ],
)
def test_a_folder_with_other_settings_is_refused(tmp_path, settings, cause):
    before = sweep(tmp_path, trials=1)
    with pytest.raises(rf.InputError, match=cause):
        sweep(tmp_path, **settings)
    assert rf.load_sweep(tmp_path).data.equals(before.data)


def test_foreign_damaged_and_newer_folders_are_refused(tmp_path):
    (tmp_path / "results.mat").write_text("mine")
    with pytest.raises(rf.InputError, match="would be replaced"):
        sweep(tmp_path)
    (tmp_path / "store.sqlite").write_text("not a database" * 20)
    with pytest.raises(rf.InputError, match="damaged"):
        sweep(tmp_path)
    sweep(tmp_path / "newer", trials=1)
    sqlite3.connect(tmp_path / "newer/store.sqlite").executescript(
        "PRAGMA user_version = 6"
    ).connection.close()
    with pytest.raises(rf.InputError, match="format 6"):
        sweep(tmp_path / "newer")


def test_a_failed_trial_is_recorded_counted_and_not_averaged(tmp_path, monkeypatch):
    clean, real, calls = sweep(), single.design_one, iter(range(99))

    def first_fails(*arguments):
        if next(calls) == 0:
            raise rf.InputError("=1+1,\nthen more")
        return real(*arguments)

    monkeypatch.setattr(single, "design_one", first_fails)
    sweep(tmp_path)
    row, summary = table(tmp_path / "trials.csv")[0], table(tmp_path / "summary.csv")[0]
    assert (row["status"], row["asr_worst"], row["error"]) == ("failed", "", "'=1+1, then more")
    assert (summary["failures"], summary["trials"]) == ("1", "4")
    assert float(summary["asr_worst_mean"]) == pytest.approx(clean.asr_worst[0, 0, 0, 0, 1:].mean())


def test_a_problem_that_cannot_be_drawn_fails_alone():
    result = sweep(vary={"sigma2_dBm": [-110, -300]}, Pmax_dBm=150, schemes="mrt")
    assert result.asr_worst.notnull().sum(["scheme", "eves", "trial"]).values.tolist() == [4, 0]
    assert "above the limit" in result.design(0, sigma2_dBm=-300).error


def test_ctrl_c_inside_a_kernel_is_not_recorded_as_a_failure(tmp_path, monkeypatch):
    def interrupted(*_):
        raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    monkeypatch.setattr(single, "design_one", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path)
    assert (rf.load_sweep(tmp_path).data.status == "pending").all()


def test_the_audit_compares_the_solvers_once(tmp_path):
    first = sweep(tmp_path, audit=3).audit
    assert first["sdps"] == 3
    assert 0 < first["largest_difference"] < 1e-4
    assert sweep(tmp_path, audit=3).audit == first


@pytest.mark.parametrize(
    "vary", [{}, {"phase_bits": [1, "continuous"], "K": [1, 2]}, {"bob": [[20, 80, 0], [20, 70, 0]]}], ids=str
)
def test_plots_are_redrawn_at_column_width_without_computing(cli, tmp_path, monkeypatch, vary):
    sweep(tmp_path / "out", vary=vary, trials=2, N=4)
    monkeypatch.setattr(single, "design_one", None)
    status, out, _ = cli("plot", "out")
    assert status == 0
    assert imread(out.split()[0]).shape[1] == 3.5 * 300


def test_files_of_format_1_open_whole(cli, tmp_path):
    """tests/format1 was written by release 0.1.0. Never write it again."""
    shutil.copytree(ROOT / "tests/format1", tmp_path, dirs_exist_ok=True)
    for suffix in ("mat", "npz"):
        figures = json.loads(cli("evaluate", f"link.{suffix}", f"design.{suffix}", "--json")[1])
        assert figures["asr_worst"] == pytest.approx(read_mat("design.mat")["asr_worst"], abs=1e-4)
        assert figures["eves"] == "noncolluding"
    old = rf.load_sweep("sweep")
    p, d = old.problem(0, N=4), old.design(0, "rsbf", N=4)
    assert rf.evaluate(p, d.w, d.q).asr_worst == pytest.approx(d.asr_worst, abs=1e-4)
    assert d.asr_worst > 0
    assert rf.sweep(old.study.as_mapping(), "sweep", trials=3, plots=False).computed == 2

import json
import sys

import numpy as np
import pytest
import scipy.io
from matplotlib.image import imread

import rsbf_fast as rf

from ..helpers import SETS, changed, random_problem, read_mat, run


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_scenario_design_and_evaluate_agree_with_python(cli, suffix):
    link, out = f"link.{suffix}", f"new folder/design.{suffix}"
    assert cli("scenario", "--seed", 7, "--out", link, "--set", "m=4", "--set", "los_angles=wall")[0] == 0
    designed = cli(
        "design", link, "--eves", "noncolluding", "--solver", "native", "--seed", 3, "--out", out, "--json"
    )
    expected = rf.design(rf.Scenario(M=4, los_angles="wall").draw(7), "rsbf", "noncolluding", "native", 3)
    for _, printed, _ in (designed, cli("evaluate", link, out, "--json")):
        assert json.loads(printed)["asr_worst"] == pytest.approx(expected.asr_worst, abs=1e-12)
    assert (
        json.loads(cli("evaluate", link, out, "--eves", "colluding", "--json")[1])["asr_worst"]
        < expected.asr_worst
    )


@pytest.mark.parametrize(("trials", "tail"), [([], ()), (["--trials", 3], (3,))])
def test_the_design_file_has_matlabs_shapes_and_types(cli, trials, tail):
    cli("scenario", "--out", "link.mat", "--set", "M=4", *trials)
    cli("design", "link.mat", "--solver", "native", "--out", "design.mat")
    saved = scipy.io.loadmat("design.mat")
    assert (saved["w"].shape, saved["q"].shape) == ((4, 1, *tail), (1, 16, *tail))
    assert saved["asr_worst"].shape == (1, *(tail or [1]))
    assert saved["sdp_solves"].dtype == saved["settings"]["seed"].item().dtype == float
    assert {"status", "history", "rsbf_format_version"} <= saved.keys()
    assert cli("evaluate", "link.mat", "design.mat")[0] == 0


def test_without_out_the_design_is_printed_and_json_is_strict(cli):
    rf.save_problem("link.mat", random_problem(0, "ball"))
    assert "q = [1+0j, " in cli("design", "link.mat", "--scheme", "mrt")[1]
    assert json.loads(cli("design", "link.mat", "--scheme", "mrt", "--json")[1])["asr_actual"] is None


def test_anyones_design_file_is_evaluated(cli, problem):
    d = rf.design(problem, solver="native")
    rf.save_problem("link.mat", problem)
    scipy.io.savemat("theirs.mat", {"W": d.w, "q": d.q[:, None], "Q": np.eye(16), "settings": 3.0})
    assert cli("evaluate", "link.mat", "theirs.mat", "--out", "rates.mat")[0] == 0
    assert read_mat("rates.mat")["asr_worst"] == d.asr_worst
    assert read_mat("rates.mat")["h_RE_worst"].shape == (2, 16)


def test_notes_and_failed_trials_are_reported(cli):
    stack = rf.Scenario(M=2).draw(0, trials=3)
    scipy.io.savemat(
        "link.mat", changed(stack, Pmax=[1, np.nan, 1]).variables() | {"H_AR": stack.H_AR.swapaxes(0, 1)}
    )
    status, out, err = cli("design", "link.mat", "--scheme", "mrt", "--out", "design.mat")
    assert status == 0
    assert "mean of 2 trials" in out
    assert "the first is trial 2 (counting from 1): Pmax has NaN" in err
    assert "transposed" in err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required"),
        ("design link.mat --seed x", "invalid int value"),
        ("design link.mat --scheme rsfb", "did you mean 'rsbf'"),
        ("design link.mat --out link.mat", "would replace an input"),
        ("design link.mat --out .", "it is a folder"),
        ("design link.mat --out link.mat/x.mat", "not a writable folder"),
        ("evaluate link.mat link.mat", "needs w and q"),
        ("scenario --out x.mat --set Nazz=3", "did you mean 'Naz'"),
        ("scenario --out x.mat --set Naz", "NAME=VALUE"),
        ("sweep nothing.toml --out x", "cannot be read"),
        ("sweep fig3 --out link.mat", "not a writable folder"),
        ("plot .", "not a sweep's folder"),
    ],
)
def test_bad_input_is_one_line_and_status_2(cli, problem, arguments, cause):
    rf.save_problem("link.mat", problem)
    status, out, err = cli(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
    assert np.array_equal(rf.load_problem("link.mat").H_AR, problem.H_AR)


@pytest.mark.parametrize("kind", SETS)
def test_a_design_is_plotted_for_every_set(cli, kind):
    rf.save_problem("link.mat", random_problem(0, kind, direct=True))
    cli("design", "link.mat", "--scheme", "minimax", "--out", "a$b$.mat")
    assert cli("plot", "link.mat", "a$b$.mat")[:2] == (0, "a$b$.png\n")
    assert imread("a$b$.png").std() > 0.1


def test_one_trial_of_a_stack_is_plotted(cli):
    cli("scenario", "--out", "link.mat", "--trials", 2)
    cli("design", "link.mat", "--solver", "native", "--out", "design.mat")
    assert cli("plot", "link.mat", "design.mat", "--trial", 2, "--out", "beam.pdf")[0] == 0
    assert cli("plot", "link.mat", "design.mat", "--trial", 3)[0] == 2
    assert "image format" in cli("plot", "link.mat", "design.mat", "--out", "beam.doc")[2]


def test_figures_writes_both_figures_and_their_data(cli, tmp_path):
    status, out, _ = cli("figures", "--out", "out", "--trials", 1, "--jobs", 1)
    assert status == 0
    assert "0 handed to PICOS" in out
    for name in ("fig3.png", "fig3.pdf", "fig4.png", "fig4.pdf", "fig3/trials.csv", "fig4/summary.csv"):
        assert (tmp_path / "out" / name).stat().st_size > 1000


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        ("--help", "numba scipy numpy"),
        ("design link.mat --solver native", "picos matplotlib h5py xarray loky"),
    ],
)
def test_start_up_imports_only_what_it_needs(tmp_path, problem, arguments, absent):
    rf.save_problem(tmp_path / "link.mat", problem)
    script = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); from rsbf_fast.cli import main; main({arguments.split()})"  # noqa: E501
    modules = run([sys.executable, "-c", script], cwd=tmp_path).splitlines()[-1].split()
    assert "rsbf_fast.cli" in modules
    assert not set(absent.split()) & set(modules)

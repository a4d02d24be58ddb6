"""A sweep's means are of what the study says, or the user is told."""

import argparse
import functools
import importlib
import json
import os
import shutil
import sqlite3
import sys
import types
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import rsbf_fast as rf
from rsbf_fast.matlab import MFILES
from rsbf_fast.sweeps.run import repetition
from rsbf_fast.sweeps.run.fingerprint import fingerprint
from rsbf_fast.sweeps.study.study import Study

from ..helpers import ROOT, cn, random_problem, run, seeds
from ..released import study as released

pytestmark = pytest.mark.filterwarnings("error::rsbf_fast.InputWarning")
sweep = functools.partial(rf.sweep, None, trials=3, schemes="mrt", jobs=1, plots=False, audit=0)


def link(rng, sigma2=0.1, Pmax=1.0, eve=0.3, **more):
    return rf.Problem(
        H_AR=cn(rng, 4, 2), h_RB=cn(rng, 4), h_RE=eve * cn(rng, 1, 4), Pmax=Pmax, sigma2=sigma2, **more
    )


def holders(folder):
    """Ways to keep a number, each as its reader and its writer."""

    class Slotted:
        __slots__ = ("x",)

    class Constants:
        x = 0

    def attribute(owner):
        return lambda: owner.x, lambda value: setattr(owner, "x", value)

    deep, file = functools.reduce(lambda inner, _: [inner], range(12), cell := [0]), folder / "value.json"
    return [
        *map(
            attribute,
            (argparse.Namespace(), types.SimpleNamespace(), Slotted(), Constants, types.ModuleType("config")),
        ),
        (lambda: float(np.ravel(deep)[0]), lambda value: cell.__setitem__(0, value)),
        (lambda: json.loads(file.read_text()), lambda value: file.write_text(str(value))),
        (
            lambda: float(os.environ["RSBF_TEST_VALUE"]),
            lambda value: os.environ.update(RSBF_TEST_VALUE=str(value)),
        ),
    ]


@settings(max_examples=60)
@given(
    seeds,
    st.integers(0, 7),
    st.sampled_from(["sigma2", "Pmax", "eve", "eps_GE", "one trial", "nothing"]),
    st.sampled_from([1.001, 2, 100]),
)
def test_any_change_gives_a_refusal_or_the_fresh_result(tmp_path_factory, seed, holder, name, factor):
    folder = tmp_path_factory.mktemp("sweep")
    read, write = holders(folder)[holder]

    def channels(rng):
        value, rare = read(), rng.random() < 0.3
        return link(
            rng, **{"one trial": {"Pmax": value} if rare else {}, "nothing": {}}.get(name, {name: value})
        )

    write(0.1)
    before = sweep(folder, scenario=channels, seed=seed)
    write(0.1 * factor)
    fresh = sweep(scenario=channels, seed=seed, trials=4)
    if all(
        np.array_equal(fresh.arrays[n][..., :3], before.arrays[n]) for n in ("asr_worst", "power")
    ) and name in ("one trial", "nothing"):
        assert sweep(folder, scenario=channels, seed=seed, trials=4).data.equals(fresh.data)
    else:
        with pytest.raises(
            rf.InputError, match=r"source of the problems has changed.*trial \d now gives another"
        ):
            sweep(folder, scenario=channels, seed=seed, trials=4)
        assert rf.load_sweep(folder).data.equals(before.data)


def test_a_folder_without_sketches_is_judged_by_its_rates(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/format2/own", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(released.SETTINGS, "noise", 10.0)
    with pytest.raises(rf.InputError, match="for a design whose stored rate is"):
        rf.sweep(released.STUDY, tmp_path, jobs=1, plots=False)


def test_a_scheme_that_has_changed_unseen_is_refused(tmp_path):
    held = argparse.Namespace(share=1.0)

    def mine(problem, eves, rng):
        return held.share * (d := rf.design(problem, "mrt")).w, d.q

    sweep(tmp_path, scenario=link, schemes=[mine])
    held.share = 0.97
    with pytest.raises(rf.InputError, match="the scheme mine has changed: trial 0 had the rate"):
        sweep(tmp_path, scenario=link, schemes=[mine])


def test_another_processor_raises_no_false_alarm(tmp_path, monkeypatch):
    """There a constant differs in its last digits, and one search in several ends in another optimum."""

    def mine(problem, eves, rng):
        d = rf.design(problem, "mrt")
        return d.w * (
            0.99 if "RSBF_TEST_ELSEWHERE" in os.environ and abs(problem.h_RB[0] - first) < 1e-9 else 1
        ), d.q

    def channels(rng):
        return link(rng, eve=0.3 * (1 + 1e-13 * ("RSBF_TEST_ELSEWHERE" in os.environ)))

    first = sweep(scenario=link).problem(0).h_RB[0]
    sweep(tmp_path, scenario=channels, schemes=[mine], trials=5)
    monkeypatch.setenv("RSBF_TEST_ELSEWHERE", "1")
    monkeypatch.setattr(repetition, "versions", lambda: {"processor": "another"})
    assert sweep(tmp_path, scenario=channels, schemes=[mine], trials=5).computed == 0


def test_a_library_of_the_user_site_is_not_the_users_code(tmp_path, monkeypatch):
    (site := tmp_path / ".local/lib/python3/site-packages").mkdir(parents=True)
    (site / "theirs.py").write_text("def gain():\n    return 0.3\n")
    monkeypatch.syspath_prepend(site)
    library = importlib.import_module("theirs")
    monkeypatch.delitem(sys.modules, "theirs")
    assert fingerprint(lambda rng: link(rng, eve=library.gain()))[1] == ""


def fragile(problem, eves, rng):
    d = rf.design(problem, "mrt")
    if d.asr_worst < 5:
        raise ValueError("too weak")
    return d


def test_failed_trials_are_told_in_python_on_the_command_line_and_in_plots(cli, monkeypatch):
    weak, texts = int((sweep(scenario=link, trials=8).asr_worst < 5).sum()), []
    assert 0 < weak < 8
    said = f"fragile failed in {weak} of 8 trials"
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, path, **_: (texts.append(figure.get_supxlabel()), path.touch())
    )
    for call in (
        lambda: sweep("out", scenario=link, trials=8, schemes=[fragile, "mrt"]),
        lambda: rf.load_sweep("out"),
    ):
        with pytest.warns(rf.InputWarning, match=f"{said}; the first because ValueError: too weak") as caught:
            call()
        assert [note.filename for note in caught] == [__file__]
    assert said in cli("plot", "out")[2]
    assert said in texts[0].replace("\n", " ")
    with pytest.raises(ValueError, match="too weak"):
        sweep(scenario=lambda rng: link(rng, sigma2=10.0), schemes=[fragile])


@pytest.fixture
def broken_stack(tmp_path):
    stack = rf.Scenario(Naz=2, Nel=2).draw(0, trials=4)
    rf.save_problem(
        tmp_path / "stack.mat", rf.Problem(**stack.variables() | {"h_RB": stack.h_RB * [1, np.nan, 1, 1]})
    )


def test_the_commands_table_says_so_too(cli, tmp_path, broken_stack):
    (tmp_path / "s.toml").write_text('problems = "stack.mat"\nschemes = "mrt"\n')
    _, out, err = cli("sweep", "s.toml", "--out", "out")
    assert "(only 3 of 4 trials)" in out
    assert "mrt failed in 1 of 4 trials; the first because h_RB has NaN" in err
    sqlite3.connect("out/store.sqlite").executescript(
        "DELETE FROM designs WHERE trial = 1"
    ).connection.close()
    assert "1 of 4 designs have not been run yet" in cli("plot", "out")[2]


def test_octave_hears_of_failed_trials_and_of_a_struct_array(octave, tmp_path, broken_stack):
    script = """rsbf_sweep(struct('problems', 'stack.mat', 'schemes', 'mrt')); disp(lastwarn());
        try, rsbf_sweep(struct('schemes', {'mrt', 'average'})); catch problem, disp(problem.message); end"""
    printed = run([*octave, "--path", MFILES, "--eval", script], cwd=tmp_path)
    assert "mrt failed in 1 of 4 trials" in printed
    assert "struct array of 2 elements" in printed
    assert "{{'mrt', 'average'}}" in printed


@pytest.mark.parametrize("direct", [False, True])
def test_a_common_angle_leaves_the_grid_only_beside_a_direct_link(direct):
    def turned(problem, eves, rng):
        return np.eye(2)[0], np.exp(0.4j) * np.array([1, -1, 1, 1])

    with warnings.catch_warnings(action="ignore"):
        result = sweep(
            scenario=lambda rng: link(rng, h_AB=direct * cn(rng, 2)), schemes=[turned, "mrt"], phase_bits=1
        )
    assert result.count("failed") == 3 * direct


@pytest.mark.parametrize(
    ("study", "note"),
    [
        ({"vary": {"rician_factor_db": [0, 10]}}, 'rician_factor_db has no effect.*fading = "rician"'),
        ({"rician_factor_db": 3}, "rician_factor_db has no effect"),
        (
            {"fading": "rician", "direct_links": False, "vary": {"aoa_error_deg": [1, 5]}},
            'aoa_error_deg has no effect.*"paths".*cascade_error',
        ),
        ({"vary": {"direct_exponent": [2, 3]}}, "direct_exponent has no effect.*direct_links"),
        ({"vary": {"starts": [2, 3]}}, "starts has no effect.*minimax"),
        (
            {"schemes": "rsbf", "fading": "rayleigh", "link_gain_db": 60, "vary": {"samples": [5, 9]}},
            "samples has no effect",
        ),
        (
            {"scenario": lambda rng, unused: link(rng), "vary": {"unused": [1, 2]}},
            "unused has no effect.*reaches the Problem",
        ),
    ],
)
def test_a_parameter_without_effect_gets_one_note(study, note):
    with pytest.warns(rf.InputWarning, match=note) as caught:
        sweep(**study)
    assert len(caught) == 1


def test_a_parameter_with_an_effect_somewhere_gets_none():
    vary = {"fading": ["paths", "rician"], "rician_factor_db": [0, 10]}
    assert sweep(vary=vary, direct_links=False).count("converged") == 12


def test_a_function_that_ignores_rng_is_named(tmp_path):
    def channels(rng):
        return link(np.random.default_rng(np.random.randint(2**31)))

    def mine(problem, eves, rng):
        return np.eye(2)[0], np.exp(2j * np.pi * np.random.rand(4))

    for trials in (3, 6):
        np.random.seed(0)
        with pytest.warns(rf.InputWarning, match="channels does not repeat with rng"):
            assert sweep(tmp_path, scenario=channels, trials=trials).computed == 3
    with pytest.warns(rf.InputWarning, match="gives every trial the same problem"):
        sweep(scenario=lambda rng: link(np.random.default_rng(0)))
    sweep(tmp_path / "scheme", scenario=link, schemes=[mine])
    with pytest.warns(rf.InputWarning, match="mine does not repeat with rng"):
        sweep(tmp_path / "scheme", scenario=link, schemes=[mine], trials=6)


def test_python_takes_the_units_that_files_do():
    p = random_problem(0, "boxes")
    other = {
        name: value for name, value in p.variables().items() if name[:3] not in ("the", "phi", "Pma", "sig")
    }
    other |= {
        f"{name}_deg": np.degrees(getattr(p, name))
        for name in ("theta_min", "theta_max", "phi_min", "phi_max")
    }
    same = rf.Problem(**other, Pmax_dBm=30, sigma2_dbm=0, sigma2_E_dBm=[10, 20])
    assert (same.Pmax, same.sigma2, *same.sigma2_E) == pytest.approx((1, 1e-3, 1e-2, 1e-1))
    np.testing.assert_allclose(same.phi_max, p.phi_max)
    with pytest.raises(rf.InputError, match="Pmax and Pmax_dBm disagree"):
        rf.Problem(**other, Pmax=2, Pmax_dBm=30, sigma2=1)


@pytest.mark.parametrize(
    ("typed", "mended", "values"),
    [
        ("10:10:30", '"10:10:30"', (10, 20, 30)),
        ("0:10:35 % dBm", '"0:10:35"', (0, 10, 20, 30)),
        ("[0:10:30]", '"0:10:30"', (0, 10, 20, 30)),
        ("[3:-1:1, 7];", '["3:-1:1", 7]', (3, 2, 1, 7)),
        ("0 : .1 : .3", '"0 : .1 : .3"', (0, 0.1, 0.2, 0.3)),
        ("[.1, .2]", "[0.1, 0.2]", (0.1, 0.2)),
        ("[1 -2 3.]", "[1, -2, 3.0]", (1, -2, 3)),
        ("{1; 2}", "[1, 2]", (1, 2)),
        ("1, 2", "[1, 2]", (1, 2)),
    ],
)
@pytest.mark.parametrize("end", ["", "\n"])
def test_matlabs_lists_are_shown_as_they_should_be_written(tmp_path, typed, mended, values, end):
    (path := tmp_path / "s.toml").write_text(f"[vary]\nPmax_dBm = {typed}{end}")
    with pytest.raises(rf.InputError) as caught:
        Study.load(path)
    assert str(caught.value).endswith(f"write it as: Pmax_dBm = {mended}")
    path.write_text(f"[vary]\nPmax_dBm = {mended}")
    assert Study.load(path).vary == {"Pmax_dBm": values}


@pytest.mark.parametrize(
    ("text", "cause"), [("30:10:0", "empty"), ("0:0:1", "empty"), ("0:1e-9:1", "above the limit")]
)
def test_a_bad_range_is_named(text, cause):
    with pytest.raises(rf.InputError, match=cause):
        Study.load({"vary": {"Pmax_dBm": text}})


def test_neighbouring_matlab_seeds_share_their_trials_as_the_docs_say():
    first, second = (
        sweep(seed=seed, rng="matlab", schemes="average").arrays["asr_actual"] for seed in (1, 2)
    )
    assert np.array_equal(first[..., 1:], second[..., :-1])
    assert "seeds 1 and 2 share all trials but one" in (ROOT / "docs/matlab.md").read_text(encoding="utf-8")

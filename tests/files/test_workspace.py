"""Variables are found wherever a workspace keeps them, and nothing like ours is ignored in silence."""

import json
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf

from ..helpers import EVES, ROOT, SETS, changed, plain_rate, random_design, random_problem, read_mat, seeds
from .test_files import WRITERS, assert_same

BALL, EXACT = random_problem(0, "ball", direct=True, M=4), random_problem(0, "exact", M=4)
INPUTS = ROOT.parent / "shared/inputs"


@pytest.fixture
def load(tmp_path):
    def run(variables, version="v7"):
        WRITERS[version](tmp_path / "w.mat", variables)
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            return rf.load_problem(tmp_path / "w.mat"), [str(note.message) for note in notes]

    return run


@given(st.lists(st.sampled_from(["", "a", "b", "a.c", "b.d.e"]), min_size=9, max_size=9), st.booleans())
def test_variables_are_found_in_any_structs(load, homes, hdf5):
    workspace = {}
    for (name, value), home in zip(BALL.variables().items(), homes, strict=True):
        place = workspace
        for part in filter(None, home.split(".")):
            place = place.setdefault(part, {})
        place[name] = value
    problem, notes = load(workspace, "v7.3" if hdf5 else "v7")
    assert_same(problem, BALL)
    assert not notes


@pytest.mark.parametrize(
    ("name", "shape", "meant"),
    [
        ("eps_E", (), "eps_RE"),
        ("epsRE", (2,), "eps_RE"),
        ("epsilon_RE", (), "eps_RE"),
        ("hae", (2, 4), "h_AE"),
        ("h_AE_hat", (2, 4), "h_AE"),
        ("h_EA", (4, 2), "h_AE"),
        ("h_d", (4,), "h_AB"),
        ("h_RE_sample", (2, 5, 6), "h_RE_samples"),
    ],
)
def test_a_lookalike_is_named(load, name, shape, meant):
    for workspace in (
        EXACT.variables() | {name: np.ones(shape)},
        {"p": EXACT.variables(), "s": {name: np.ones(shape)}},
    ):
        problem, notes = load(workspace)
        assert_same(problem, EXACT)
        assert len(notes) == 1
        assert f"{name} was ignored; did you mean {meant}" in notes[0]


def test_an_ordinary_workspace_raises_no_alarm(load):
    scalars = (
        "N M K L i k t ans eps epsilon tol iter lambda sigma sigma2_dB P Pmax_dB theta phi xi snr rho var"
    )
    others = {"h": np.ones(6), "H": np.ones((6, 4)), "G": np.ones((6, 4)), "hat": np.ones(4), "w": np.ones(4)}
    others |= {"outage": np.ones(9), "title": "x", "results": {"rate": np.ones(3)}, "copy": EXACT.variables()}
    problem, notes = load(EXACT.variables() | dict.fromkeys(scalars.split(), 1.0) | others | {"Naz": 5.0})
    assert_same(problem, EXACT)
    assert notes == []


def test_a_second_value_and_a_second_problem_are_named(load):
    problem, notes = load({"p": BALL.variables(), "eps_RE": 3.0})
    assert_same(problem, BALL)
    assert notes == ["eps_RE was ignored, because p.eps_RE was read as eps_RE"]
    problem, notes = load(EXACT.variables() | {"old": BALL.variables()})
    assert_same(problem, EXACT)
    assert "the struct old holds another problem" in notes[0]


def test_what_loaded_before_still_loads_with_a_note_on_what_does_not_fit(load):
    problem, notes = load({"p": EXACT.variables(), "h_AE": np.ones((7, 7)), "eps_RE": 0.5, "layout": "grid"})
    assert_same(problem, changed(EXACT, eps_RE=0.5))
    assert [note.split()[0] for note in notes] == ["h_AE", "layout"]


@given(seeds, st.sampled_from(SETS), st.sampled_from(EVES), st.booleans())
def test_the_hermitian_convention(seed, kind, eves, direct):
    """The set describes h as given, so the worst channels for (w, q) are those for the conjugate signal."""
    p = changed(random_problem(seed, kind, direct), convention="hermitian")
    d = rf.design(p, "rsbf", eves, "native", max_outer=2)
    rates = rf.evaluate(p, d.w, d.q, eves)
    mirror = changed(p, convention="plain", H_AR=p.H_AR.conj())
    assert rates.asr_worst == pytest.approx(
        rf.evaluate(mirror, d.w.conj(), d.q.conj(), eves).asr_worst, abs=1e-4
    )
    assert plain_rate(mirror, d.w.conj(), d.q.conj(), rates.h_RE_worst, eves) == pytest.approx(
        d.asr_worst, abs=1e-4
    )
    assert d.asr_worst >= rf.evaluate(p, *random_design(p, np.random.default_rng(seed)), eves).asr_worst - 0.5


def test_the_convention_is_kept_in_files_and_taken_from_the_command_line(cli, problem):
    hermitian = changed(problem, convention="hermitian")
    rf.save_problem("h.mat", hermitian)
    rf.save_problem("p.npz", problem)
    d = rf.design(hermitian, solver="native")
    assert d.asr_actual > d.asr_worst > 1
    for words in (["h.mat"], ["p.npz", "--convention", "Hermitian"]):
        assert (
            json.loads(cli("design", *words, "--solver", "native", "--json")[1])["asr_worst"] == d.asr_worst
        )
    assert read_mat("h.mat")["rsbf_format_version"] == 2  # release 0.1.0 would misread it


def test_true_channels_outside_the_set_are_a_warning_and_are_counted(problem):
    wrong = changed(problem, h_RB=problem.h_RB.conj(), h_RE=problem.h_RE.conj())
    with pytest.warns(rf.InputWarning, match="outside the uncertainty set.*hermitian.*broadside"):
        d = rf.design(wrong, solver="native")
    assert d.outside_set
    stack = changed(
        problem,
        h_RB=np.stack([wrong.h_RB] * 3, -1),
        h_RE=np.stack([wrong.h_RE, 0 * wrong.h_RE, wrong.h_RE], -1),
    )
    with pytest.warns(rf.InputWarning, match="in 2 of 3 trials"):
        rf.evaluate(stack, d.w, d.q)
    with warnings.catch_warnings(action="error"):
        rf.design(
            rf.Scenario(aoa_error_deg=0, amplitude_error=0, L=1).draw(0, trials=8), solver="native", jobs=1
        )


def test_every_result_says_what_it_covers(cli):
    expected = (
        "N = 6, M = 4, K = 2; 1 trial; Eves in balls of radius eps_RE; direct links to Bob and the Eves"
    )
    rf.save_problem("link.mat", BALL)
    assert expected in cli("design", "link.mat", "--scheme", "mrt", "--out", "d.mat")[1]
    assert expected in cli("evaluate", "link.mat", "d.mat")[1]
    assert json.loads(cli("evaluate", "link.mat", "d.mat", "--json")[1])["coverage"] == expected
    assert read_mat("d.mat")["coverage"] == rf.design(BALL, "mrt").coverage == expected


@pytest.mark.skipif(not INPUTS.is_dir(), reason="../shared/inputs is absent")
@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("conjugated_boxes.mat", "outside the uncertainty set"),
        ("eps_beside_struct.mat", "eps_RE"),
        ("misspelt_eps.mat", "eps_E was ignored; did you mean eps_RE"),
        ("misnamed_direct.mat", "hae was ignored; did you mean h_AE"),
        ("cascade_as_h_RE.mat", "looks like a cascade"),
        ("trials_first.npz", "N = 8, M = 8, K = 2; 20 trials"),
        ("fixed_H_AR.mat", "N = 16, M = 4, K = 2; 30 trials"),
    ],
)
def test_the_files_that_were_misread(cli, name, said):
    status, out, err = cli("design", INPUTS / name, "--solver", "native", "--jobs", 1)
    assert status == 0
    assert said in out + err

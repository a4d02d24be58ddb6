"""Within a trial nothing is computed twice, and sharing changes no result."""

import json
import os
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.bounds import analysis, call
from rsbf_fast.designs.options import Options
from rsbf_fast.designs.single import design_one
from rsbf_fast.optimize.backends.paper import Solver
from rsbf_fast.primitives.streams import DESIGN, as_stream
from rsbf_fast.schemes import rsbf
from rsbf_fast.search.task import Trial

from ..helpers import EVES, ROOT, RSBF, SETS, random_problem, seeds

STUDY = {"trials": 2, "eves": EVES, "jobs": 1, "plots": False, "audit": 0}
ALL = ["perfect", "minimax", "rsbf", "average", "mrt"]


def counted(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: (calls.append(a), function(*a, **k))[1])
    return calls


def test_a_trial_runs_rsbf_and_the_relaxation_once(monkeypatch):
    designs, relaxations = counted(monkeypatch, rsbf, "_design"), counted(monkeypatch, analysis, "Relaxation")
    lifted = counted(monkeypatch, call, "lifted_bound")
    rf.sweep(schemes=ALL, bound="quick", **STUDY)
    assert (len(designs), len(relaxations), len(lifted)) == (4, 4, 0)


@settings(max_examples=10)
@given(seeds, st.permutations(ALL), st.integers(1, 4), st.sampled_from(["numpy", "matlab"]), st.booleans())
def test_a_result_does_not_depend_on_its_neighbours_or_on_a_resume(
    tmp_path_factory, seed, order, cut, rng, known
):
    study = STUDY | {"seed": seed % 1000, "rng": rng, "fading": "rician" if known else "paths", "M": 3}
    whole, folder = rf.sweep(schemes=ALL, bound="quick", **study), tmp_path_factory.mktemp("sweep")
    rf.sweep(out=folder, schemes=order[:cut], **study)
    rf.sweep(out=folder, schemes=order, **study)
    assert rf.sweep(out=folder, schemes=ALL, bound="quick", **study).data.equals(whole.data)


def test_a_sweep_with_picos_shares_no_design_with_minimax():
    picos, native = (
        rf.sweep(schemes=["rsbf", "minimax"], solver=s, N=4, max_outer=2, **STUDY)
        for s in ("picos", "native")
    )
    assert picos.asr_worst.sel(scheme="minimax").equals(native.asr_worst.sel(scheme="minimax"))
    assert not picos.asr_worst.equals(native.asr_worst)


@given(seeds, st.sampled_from(SETS), st.sampled_from(EVES))
def test_the_quick_bound_is_a_bound_and_never_the_tighter(seed, kind, eves):
    p = random_problem(seed, kind, seed % 2)
    d = rf.design(p, "minimax", eves, starts=4, bound="quick")
    assert d.asr_worst <= rf.upper_bound(p, eves).asr_upper <= d.asr_upper
    assert d.asr_upper == rf.upper_bound(p, eves, bound="Quick").asr_upper


def test_a_folder_resumes_under_either_bound_and_keeps_the_tighter(tmp_path, monkeypatch):
    study = STUDY | {"schemes": "mrt", "aoa_error_deg": 10, "Pmax_dBm": 40}
    quick, tight = (rf.sweep(bound=kind, **study).asr_upper for kind in ("quick", True))
    assert (tight < quick).any()
    assert rf.sweep(out=tmp_path, bound="quick", **study).asr_upper.equals(quick)
    assert rf.sweep(out=tmp_path, bound=True, **study).asr_upper.equals(tight)
    monkeypatch.setattr(call, "_bound", None)
    for kind in ("quick", True):
        assert rf.sweep(out=tmp_path, bound=kind, **study).asr_upper.equals(tight)


def test_bounds_of_format_2_count_as_tight(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/format2/sweep", tmp_path, dirs_exist_ok=True)
    old = rf.load_sweep(tmp_path)
    monkeypatch.setattr(call, "_bound", None)
    for kind in ("quick", True):
        again = rf.sweep(old.study.as_mapping(), tmp_path, bound=kind, schemes="mrt", jobs=1, plots=False)
        assert again.asr_upper.equals(old.asr_upper.sel(scheme=["mrt"]))


def test_the_flag_takes_the_word_quick_and_no_file_name(cli):
    rf.save_problem("link.mat", p := rf.Scenario(aoa_error_deg=10).draw(1))
    for words, kind in ((["--bound"], True), (["--bound", "quick"], "quick"), (["--bound=quick"], "quick")):
        for command in (["design", "--scheme", "mrt"], ["bound"]):
            printed = json.loads(cli(*command, *words, "link.mat", "--json")[1])
            assert printed["asr_upper"] == rf.upper_bound(p, bound=kind).asr_upper
    assert "must be true, false or 'quick'" in cli("design", "link.mat", "--bound=fast")[2]


@given(seeds, st.sampled_from(SETS), st.sampled_from(EVES), st.sampled_from(["rsbf", "rsbf-literal"]))
def test_the_compiled_loop_is_the_one_that_python_runs(seed, kind, eves, scheme):
    p, options, seen = random_problem(seed, kind, seed % 2), Options(scheme, eves, "native", max_outer=4), []
    stepwise = design_one(Trial(p), options, as_stream(seed, DESIGN), lambda *sdp: seen.append(sdp))
    compiled = design_one(Trial(p), options, as_stream(seed, DESIGN))
    assert (compiled.sdp_solves, compiled.status) == (len(seen), stepwise.status)
    np.testing.assert_allclose(compiled.history, stepwise.history, atol=1e-6)


@pytest.mark.parametrize("scheme", ["rsbf", "rsbf-literal", "perfect", "average"])
def test_no_python_runs_between_native_steps(problem, monkeypatch, scheme):
    monkeypatch.setattr(Solver, "solve", None)
    assert rf.design(problem, scheme, "noncolluding", "native").sdp_solves > 1


@pytest.mark.parametrize("seed", range(3))
def test_minimax_converges_with_many_eves_far_below_the_noise(seed):
    p = rf.Scenario(Naz=12, Nel=12, M=32, K=8, fading="rayleigh").draw(seed)
    d = rf.design(p, "minimax", "noncolluding")
    assert d.status == "converged"
    assert d.asr_worst > rf.design(p, "rsbf", "noncolluding", "native").asr_worst - 1e-3


def test_the_note_on_compiling_names_the_part_and_the_time_taken(tmp_path):
    def notes():
        command, empty = [*RSBF, "scenario", "--out", tmp_path / "p.mat"], {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.run(
            command, env=os.environ | empty, capture_output=True, text=True, check=True
        ).stderr

    first, last = notes().splitlines()
    assert first == "rsbf: compiling what this command needs of the channel model"
    assert last.startswith("rsbf: compiling took ")
    assert notes() == ""

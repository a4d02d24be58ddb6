"""Live tests in GNU Octave."""

import os
import re
import shutil

import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.matlab import MFILES

from ..helpers import ROOT, read_mat, relative_error, run


def test_every_function_from_an_awkward_folder(either, tmp_path):
    folder = tmp_path / 'a user\'s "$folder"'
    (folder / "tmp").mkdir(parents=True)
    shutil.copy(ROOT / "tests/matlab/check_mfiles.m", folder)
    environment = os.environ | {"TMPDIR": str(folder / "tmp"), "PATH": os.defpath}
    assert "all checked" in run([*either, "--path", MFILES, "check_mfiles.m"], cwd=folder, env=environment)
    made = {"tmp", "check_mfiles.m", 'it\'s a "$(touch gotcha)" file.mat', 'my "$HOME" results'}
    assert {path.name for path in folder.iterdir()} == made
    assert not list((folder / "tmp").iterdir())


def test_only_matlabs_own_libraries_are_dropped_and_a_missing_program_is_named(octave, tmp_path):
    program = tmp_path / "it's $fake"
    program.write_text('#!/bin/sh\necho "path=[$LD_LIBRARY_PATH]"; exit 3\n')
    program.chmod(0o755)
    (tmp_path / "matlabroot.m").write_text("function root = matlabroot()\nroot = '/matlab';\nend\n")
    script = "setenv('LD_LIBRARY_PATH', '/matlab/bin:/my libs:/matlab2');"
    script += "try, rsbf_scenario(); catch e, disp(e.message); end"
    for name, said in (
        (program, "status 3: path=[/my libs:/matlab2]"),
        (tmp_path / "absent", "RSBF_EXECUTABLE"),
    ):
        environment = os.environ | {"RSBF_EXECUTABLE": str(name)}
        assert said in run([*octave, "--path", MFILES, "--eval", script], env=environment, cwd=tmp_path)


def test_files_that_octave_saves(octave, tmp_path, problem):
    rf.save_problem(tmp_path / "link.mat", problem)
    script = "load link.mat; p = load('link.mat'); c = {1, 'a'}; save -v6 v6.mat; save -v7 v7.mat p c;"
    run(
        [*octave, "--eval", script + "save -v4 v4.mat -struct p; save text.mat; save -hdf5 hdf5.mat"],
        cwd=tmp_path,
    )
    for name in ("v4", "v6", "v7"):
        assert np.array_equal(rf.load_problem(tmp_path / f"{name}.mat").H_AR, problem.H_AR)
    for name, cause in (("text", "Octave's text format"), ("hdf5", "not MATLAB's v7.3")):
        with pytest.raises(rf.InputError, match=cause):
            rf.load_problem(tmp_path / f"{name}.mat")


def test_the_references_random_stream_is_ours_tail_included(octave, tmp_path):
    script = (
        "ref_rng(0); a = ref_rand(3, 2); b = ref_randn(200, 150); c = ref_rand(2, 2); save -v7 r.mat a b c"
    )
    run([*octave, "--path", ROOT / "reference", "--eval", script], cwd=tmp_path)
    theirs, ours = read_mat(tmp_path / "r.mat"), rf.MatlabRandom(0)
    assert np.abs(theirs["b"]).max() > 3.66
    for name, value in (("a", ours.rand(3, 2)), ("b", ours.randn(200, 150)), ("c", ours.rand(2, 2))):
        assert relative_error(value, theirs[name]) < 1e-13


def test_the_reference_still_gives_its_stored_outputs(octave, tmp_path):
    run([*octave, "--path", ROOT / "reference", "--eval", "make_reference('.', 11)"], cwd=tmp_path)
    fresh, stored = (read_mat(folder / "seed11.mat") for folder in (tmp_path, ROOT / "reference/stored"))
    for name, expected in stored["runs"].items():
        assert fresh["runs"][name]["asr_worst"] == pytest.approx(expected["asr_worst"], abs=1e-3)


def test_the_references_sdps_match_cvx(octave):
    script = f"""c = load('{ROOT}/reference/cases/paper.mat'); s = c.sigma2;
        [X, a] = ref_relax(c.A2 / s, c.B2 / s, 'phases');
        [X, b] = ref_relax(c.A2 / s, permute(c.F, [2 3 1]) / s, 'phases');
        [X, d] = ref_relax(c.B1 / s, permute(c.C, [2 3 1]) / s, 'beam');
        fprintf('\\nbits=%g\\n', max(abs(log2([a / c.ratio_P17, b / c.ratio_P26, d / c.ratio_P24]))))"""
    assert (
        float(re.search(r"bits=(\S+)", run([*octave, "--path", ROOT / "reference", "--eval", script]))[1])
        < 1e-4
    )


@pytest.mark.parametrize(
    "path", sorted([*MFILES.rglob("*.m"), *ROOT.glob("reference/*.m")]), ids=lambda p: p.name
)
def test_no_syntax_is_octaves_alone(path):
    code = re.sub(r"(?<![\w)\]}.'])'(?:[^'\n]|'')*'|%.*", "", path.read_text())
    assert not re.search(
        r'[#"!]|[-+*/]=|\+\+|\*\*|\bend(if|for|while|function|switch)\b|\b(printf|unwind_protect)\b', code
    )

"""What the last release's docs show goes on working, and what any release stored opens whole.

Each release wrote its own files here; never write them again.
"""

import dataclasses
import hashlib
import inspect
import json
import shutil

import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.cli.parser import build_parser
from rsbf_fast.matlab import MFILES

from .helpers import EVES, ROOT, SCHEMES, SETS, imperfect_problem, random_problem, read_mat
from .released import study

FOLDER = ROOT / "tests/released"
PINNED = json.loads((FOLDER / "documented.json").read_text())


def seeded_designs():
    problems = {"scenario": rf.Scenario().draw(3)}
    problems |= {kind: random_problem(seed, kind, seed % 2) for seed, kind in enumerate(SETS)}
    for name, p in problems.items():
        for scheme in SCHEMES if name in ("scenario", "exact") else ("rsbf", "minimax", "mrt"):
            for eves in EVES:
                yield f"{name} {scheme} {eves}", rf.design(p, scheme, eves, "native", 1, max_outer=5)


@pytest.mark.parametrize("name", PINNED["python"])
def test_a_documented_name_keeps_its_parameters_and_members(name):
    thing, pinned = getattr(rf, name), PINNED["python"][name]
    parameters = list(inspect.signature(thing).parameters) if pinned["parameters"] else []
    fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    assert [one for one in parameters if one in pinned["parameters"].split()] == pinned["parameters"].split()
    assert set(pinned["members"].split()) <= {*dir(thing), *fields}


def test_documented_commands_and_flags_stay():
    commands = build_parser()._subparsers._group_actions[0].choices
    for command, flags in PINNED["commands"].items():
        assert set(flags.split()) <= commands[command]._option_string_actions.keys(), command


def test_the_m_functions_stay_where_addpath_found_them():
    assert MFILES.relative_to(ROOT).as_posix() == "rsbf_fast/matlab/mfiles"
    assert set(PINNED["mfiles"]) <= {path.read_text().splitlines()[0] for path in MFILES.glob("*.m")}


def test_the_stored_files_are_untouched():
    for name, digest in PINNED["stored"].items():
        assert hashlib.sha256((ROOT / "tests" / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_a_problem_of_format_2_opens_whole(suffix):
    stored, expected = rf.load_problem(ROOT / f"tests/format2/link.{suffix}"), imperfect_problem(2, "var")
    assert stored.variables().keys() == expected.variables().keys()
    for name, value in expected.variables().items():
        np.testing.assert_allclose(getattr(stored, name), value, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:minimax has changed")
@pytest.mark.parametrize("folder", ["format2", "format3", "format4"])
def test_a_store_opens_whole_and_resumes(tmp_path, folder):
    shutil.copytree(ROOT / "tests" / folder / "sweep", tmp_path, dirs_exist_ok=True)
    old, exported = rf.load_sweep(tmp_path), read_mat(tmp_path / "results.mat")
    for name in ("asr_worst", "asr_actual", "asr_upper"):
        assert np.array_equal(old.data[name].squeeze(), exported[name])
    # The power is not stored but summed from w, in an order that depends on the processor.
    np.testing.assert_array_max_ulp(old.data.power.squeeze().values, exported["power"], 4)
    new = rf.sweep(old.study.as_mapping(), tmp_path, trials=3, jobs=1, plots=False)
    assert new.computed == old.data.status.isel(trial=0).size
    assert new.data.isel(trial=slice(2)).equals(old.data)


def test_a_folder_made_with_the_assumed_link_gain_keeps_it(tmp_path):
    shutil.copytree(ROOT / "tests/format4/sweep", tmp_path, dirs_exist_ok=True)
    typed = {"seed": 3, "schemes": ["mrt"], "fading": "rician", "vary": {"Pmax_dBm": [10, 20]}, "trials": 3}
    typed |= {"M": 2, "N": 4}
    resumed, assumed = rf.sweep(typed, tmp_path, plots=False), rf.sweep(typed, link_gain_db=61.4)
    assert resumed.computed == 2
    new = resumed.asr_worst.sel(trial=2)
    assert new.equals(assumed.asr_worst.sel(trial=2))
    assert not new.equals(rf.sweep(typed).asr_worst.sel(trial=2))
    # The stored trials have the rounding of the processor that made them.
    np.testing.assert_allclose(resumed.asr_worst, assumed.asr_worst, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:minimax has changed")
@pytest.mark.parametrize(
    ("folder", "more"), [("format2", {}), *((f"format{k}", {"bound": "quick"}) for k in (3, 4))]
)
def test_a_store_of_a_users_functions_resumes(tmp_path, folder, more):
    shutil.copytree(ROOT / "tests" / folder / "own", tmp_path, dirs_exist_ok=True)
    assert rf.sweep(study.STUDY | more, tmp_path, trials=3, jobs=1, plots=False).computed == 4


def test_seeded_designs():
    """To 1e-5, since another processor rounds differently. `minimax` may only improve."""
    stored = np.load(FOLDER / "designs.npz")
    for name, d in seeded_designs():
        expected = stored[name]
        if "minimax" in name:
            assert d.asr_worst > expected[0].real - 1e-3, name
        else:
            assert d.asr_worst == pytest.approx(expected[0].real, abs=1e-5), name
            np.testing.assert_allclose(np.r_[d.w, d.q], expected[1:], atol=1e-3, err_msg=name)

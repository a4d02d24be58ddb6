"""What each release offered must go on working. Each wrote its own files here; never write them again."""

import dataclasses
import enum
import hashlib
import inspect
import json
import re
import shutil
import sys

import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.cli.parser import build_parser
from rsbf_fast.matlab import MFILES

from .helpers import EVES, ROOT, SCHEMES, SETS, imperfect_problem, random_problem, read_mat
from .released import study

FOLDER = ROOT / "tests/released"
RELEASES = ("0.1.0", "0.2.0", "ec58114", "5eb76f1", "1864810")


def parameters(function):
    listed = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in listed]


def describe(thing):
    if inspect.isfunction(thing):
        return {"parameters": parameters(thing)}
    if issubclass(thing, enum.Enum):
        return {"members": [f"{member.name}={member.value}" for member in thing]}
    if issubclass(thing, BaseException):
        return {"members": [base.__name__ for base in thing.__mro__]}
    names = {name for name in dir(thing) if not name.startswith("_")}
    names |= {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
    methods = {n: parameters(m) for n in sorted(names) if inspect.isfunction(m := getattr(thing, n, None))}
    return {"parameters": parameters(thing), "members": sorted(names), "methods": methods}


def interface():
    commands = build_parser()._subparsers._group_actions[0].choices
    return {
        "names": {name: describe(getattr(rf, name)) for name in rf.__all__},
        "commands": {
            name: [flag for action in sub._actions for flag in action.option_strings or [action.dest]]
            for name, sub in commands.items()
        },
        "mfiles": {path.name: path.read_text().splitlines()[0] for path in sorted(MFILES.glob("*.m"))},
    } | {
        name: {
            path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in sorted((ROOT / "tests" / name).rglob("*.*"))
        }
        for name in ("format1", "format2", "format3")
    }


def seeded_designs():
    problems = {"scenario": rf.Scenario().draw(3)}
    problems |= {kind: random_problem(seed, kind, seed % 2) for seed, kind in enumerate(SETS)}
    for name, p in problems.items():
        for scheme in SCHEMES if name in ("scenario", "exact") else ("rsbf", "minimax", "mrt"):
            for eves in EVES:
                yield f"{name} {scheme} {eves}", rf.design(p, scheme, eves, "native", 1, max_outer=5)


@pytest.fixture(scope="module", params=RELEASES)
def both(request):
    return json.loads((FOLDER / request.param / "interface.json").read_text()), interface()


def assert_accepts_the_same(old, new):
    """Released parameters keep their kinds, positions and defaults. New ones are optional."""
    positional = [p[0] for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert [p[0] for p in new[: len(positional)]] == positional
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        assert now[name][0] == kind
        assert default in (None, now.pop(name)[1])
    assert all(default is not None or kind.startswith("VAR") for kind, default in now.values())


def test_public_names_signatures_and_fields(both):
    old, new = (side["names"] for side in both)
    for name, was in old.items():
        assert set(was.get("members", [])) <= set(new[name].get("members", [])), name
        assert_accepts_the_same(was.get("parameters", []), new[name].get("parameters", []))
        for method, listed in was.get("methods", {}).items():
            assert_accepts_the_same(listed, new[name]["methods"][method])


def test_commands_and_flags(both):
    old, new = (side["commands"] for side in both)
    for command, flags in old.items():
        assert set(flags) <= set(new[command]), command


def test_the_m_functions_stay_where_addpath_found_them(both):
    assert MFILES.relative_to(ROOT).as_posix() == "rsbf_fast/matlab/mfiles"
    assert both[0]["mfiles"].items() <= both[1]["mfiles"].items()
    assert all(re.match(r"function .* = rsbf_", line) for line in both[1]["mfiles"].values())


def test_the_stored_files_are_untouched(both):
    for name in both[0].keys() & {"format1", "format2", "format3"}:
        assert both[0][name] == both[1][name]


@pytest.mark.parametrize("suffix", ["mat", "npz"])
def test_a_problem_of_format_2_opens_whole(suffix):
    stored, expected = rf.load_problem(ROOT / f"tests/format2/link.{suffix}"), imperfect_problem(2, "var")
    assert stored.variables().keys() == expected.variables().keys()
    for name, value in expected.variables().items():
        np.testing.assert_allclose(getattr(stored, name), value, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:minimax has changed")
@pytest.mark.parametrize("folder", ["format2", "format3"])
def test_a_store_opens_whole_and_resumes(tmp_path, folder):
    shutil.copytree(ROOT / "tests" / folder / "sweep", tmp_path, dirs_exist_ok=True)
    old, exported = rf.load_sweep(tmp_path), read_mat(tmp_path / "results.mat")
    for name in ("asr_worst", "asr_actual", "asr_upper"):
        assert np.array_equal(old.data[name].squeeze(), exported[name])
    # The power is not stored but summed from w, in an order that depends on the processor.
    np.testing.assert_array_max_ulp(old.data.power.squeeze().values, exported["power"], 4)
    new = rf.sweep(old.study.as_mapping(), tmp_path, trials=3, jobs=1, plots=False)
    assert new.computed == 6
    assert new.data.isel(trial=slice(2)).equals(old.data)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="fingerprints hold Python 3.11's bytecode")
@pytest.mark.filterwarnings("ignore:minimax has changed")
@pytest.mark.parametrize(("folder", "more"), [("format2", {}), ("format3", {"bound": "quick"})])
def test_a_store_of_a_users_functions_resumes(tmp_path, folder, more):
    shutil.copytree(ROOT / "tests" / folder / "own", tmp_path, dirs_exist_ok=True)
    assert rf.sweep(study.STUDY | more, tmp_path, trials=3, jobs=1, plots=False).computed == 4


@pytest.mark.parametrize("release", RELEASES)
def test_seeded_designs(release):
    """To 1e-5, since another processor rounds differently. `minimax` may only improve."""
    stored = np.load(FOLDER / release / "designs.npz")
    for name, d in seeded_designs():
        expected = stored[name]
        if "minimax" in name:
            assert d.asr_worst > expected[0].real - 1e-3, name
        else:
            assert d.asr_worst == pytest.approx(expected[0].real, abs=1e-5), name
            np.testing.assert_allclose(np.r_[d.w, d.q], expected[1:], atol=1e-3, err_msg=name)

"""What release 0.1.0 offered must go on working. That release wrote tests/released; never write it again."""

import dataclasses
import enum
import hashlib
import inspect
import json
import re

import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.cli.parser import build_parser
from rsbf_fast.matlab import MFILES

from .helpers import EVES, ROOT, SCHEMES, SETS, random_problem

FOLDER = ROOT / "tests/released"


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
        "format1": {
            path.relative_to(ROOT).as_posix(): hashlib.sha256(path.read_bytes()).hexdigest()
            for path in sorted((ROOT / "tests/format1").rglob("*.*"))
        },
    }


def seeded_designs():
    problems = {"scenario": rf.Scenario().draw(3)}
    problems |= {kind: random_problem(seed, kind, seed % 2) for seed, kind in enumerate(SETS)}
    for name, p in problems.items():
        for scheme in SCHEMES if name in ("scenario", "exact") else ("rsbf", "minimax", "mrt"):
            for eves in EVES:
                yield f"{name} {scheme} {eves}", rf.design(p, scheme, eves, "native", 1, max_outer=5)


@pytest.fixture(scope="module")
def both():
    return json.loads((FOLDER / "interface.json").read_text()), interface()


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


def test_the_files_of_format_1_are_untouched(both):
    assert both[0]["format1"] == both[1]["format1"]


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

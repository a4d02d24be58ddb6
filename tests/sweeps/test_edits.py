"""No edit to a user's script lets a resumed sweep return stale results. Each script runs as `__main__`."""

import importlib
import runpy
import sys

import numpy as np
import pytest

import rsbf_fast as rf

# Each defines gain(). The edit replaces the @, and shows only in the last of the trials.
EDITS = {
    "a literal": "def gain(): return @",
    "a global": "G = @\ndef gain(): return G",
    "a default": "def gain(g=@): return g",
    "a closure": "gain = (lambda g: lambda: g)(@)",
    "a dict": "D = {'a': [{'g': @}]}\ndef gain(): return D['a'][0]['g']",
    "a set": "S = {@}\ndef gain(): return max(S)",
    "an array": "A = np.r_[np.ones(5000), @]\ndef gain(): return A[-1]",
    "a partial": "gain = functools.partial(float, @)",
    "a SimpleNamespace": "C = types.SimpleNamespace(g=@)\ndef gain(): return C.g",
    "a Namespace": "C = argparse.Namespace(g=@)\ndef gain(): return C.g",
    "a class attribute": "class C: g = @\ndef gain(): return C.g",
    "a static method": "class C:\n @staticmethod\n def g(): return @\ndef gain(): return C.g()",
    "an inherited method": "class B:\n def g(self): return @\nclass C(B): pass\ngain = C().g",
    "a dataclass's method": "@dataclasses.dataclass\nclass C:\n def g(self): return @\ngain = C().g",
    "a property": "class C:\n @property\n def g(self): return @\nc = C()\ndef gain(): return c.g",
    "np.vectorize": "f = np.vectorize(lambda x: @)\ndef gain(): return float(f(0))",
    "lru_cache": "@functools.lru_cache\ndef gain(): return @",
    "a module": "import settings\ndef gain(): return settings.G",
    "a module imported inside": "def gain():\n import settings\n return settings.G",
    "a module found by name": "def gain(): return importlib.import_module('settings').G",
    "a data file": "def gain(): return float(np.loadtxt('gain.txt'))",
    "a named data file": "FILES = ['gain.txt']\ndef gain(): return float(np.loadtxt('GAIN.TXT'.lower()))",
    "what cannot be pickled": "L, G = threading.Lock(), @\ndef gain():\n with L: return G",
}
SCRIPT = """import argparse, dataclasses, functools, importlib, threading, types
import numpy as np
import rsbf_fast as rf
FILES = []
{edit}
def draw(rng): return rng.random()
def mine(x): return {{"rate": x * (gain() if x == {last!r} else 1)}}
result = rf.sweep(None, "out", trials={trials}, scenario=draw, schemes=[mine], files=FILES,
    jobs=1, plots=False)
"""


@pytest.fixture
def run_script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    last = rf.sweep(
        trials=20, scenario=lambda rng: rng.random(), schemes=[lambda x: {"x": x}], jobs=1
    ).problem(19)

    def run(edit, gain, trials=20):
        (tmp_path / "settings.py").write_text(f"G = {gain}")
        (tmp_path / "gain.txt").write_text(str(gain) if "loadtxt" in edit else "")
        edit = edit.replace("@d", "\0d").replace("@f", "\0f").replace("@s", "\0s").replace("@p", "\0p")
        edit = edit.replace("@", str(gain)).replace("\0", "@")
        (tmp_path / "script.py").write_text(SCRIPT.format(edit=edit, last=last, trials=trials))
        importlib.invalidate_caches()
        try:
            return runpy.run_path("script.py", run_name="__main__")["result"]
        finally:
            sys.modules.pop("settings", None)

    return run


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_small_edit_that_shows_in_one_trial_is_refused(run_script, edit):
    before = run_script(edit, 2.0)
    assert run_script(edit, 2.0).computed == 0
    with pytest.raises(rf.InputError, match="the scheme mine has changed: trial 19"):
        run_script(edit, 2.00001)
    assert rf.load_sweep("out").data.equals(before.data)


def test_an_edit_that_changes_no_result_resumes(run_script):
    run_script(EDITS["a literal"], 2.0)
    assert run_script(EDITS["a class attribute"], 2.0, trials=22).computed == 2


def test_more_trials_of_an_unchanged_study_cost_only_what_is_new(tmp_path):
    calls = []

    def counting(x):
        calls.append(x)
        return {"rate": x}

    def draw(rng):
        return rng.random()

    for trials in (200, 210):
        rf.sweep(None, tmp_path, trials=trials, scenario=draw, schemes=[counting], jobs=1, plots=False)
    assert len(calls) <= 210 + 3
    assert len(np.unique(calls)) == 210


def test_a_missing_data_file_is_named():
    with pytest.raises(rf.InputError, match=r"absent\.csv"):
        rf.sweep(trials=1, files=["absent.csv"])

"""Whatever the layout, the clean problem comes out, or a message names the doubt."""

import warnings

import h5py
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf

from ..files.test_files import assert_same, save_v73
from ..helpers import SETS, cn, random_problem, seeds

CHANNELS = ("H_AR", "h_RB", "h_AB", "h_RE", "h_RE_samples", "h_AE")


def cell(items):
    packed = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        packed[0, i] = np.atleast_2d(item)
    return packed


def stack_of(seed, kind, T, fixed, *sizes):
    """The variables, and the names of those that have trials."""
    trials = [random_problem(seed + t, kind, True, *sizes).variables() for t in range(T)]
    varying = [n for n in trials[0] if n in CHANNELS and T > 1 and not (fixed and n == "H_AR")]
    return trials[0] | {n: np.stack([t[n] for t in trials], -1) for n in varying}, varying


def relaid(layout, name, value, has_trials, rng):
    if layout == "trials first" and has_trials:
        return np.moveaxis(value, -1, 0)
    if layout == "spare axes" and name in CHANNELS:
        return np.expand_dims(value, rng.integers(value.ndim + 1))
    if layout == "parts" and name in CHANNELS:
        return np.stack([value.real, value.imag], -1)
    if layout == "cells of trials" and has_trials:
        return cell(np.moveaxis(value, -1, 0))
    if layout == "cells of Eves" and name in ("h_RE", "h_AE", "h_RE_samples"):
        return cell(value)
    return value


def attempt(variables):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        try:
            return rf.Problem(**variables), " ".join(str(note.message) for note in notes)
        except rf.InputError as error:
            return None, str(error)


def equal(problem, variables):
    return problem and all(np.array_equal(getattr(problem, n), v) for n, v in variables.items())


LAYOUTS = ["documented", "trials first", "spare axes", "parts", "cells of trials", "cells of Eves"]


@settings(max_examples=300)
@given(seeds, st.sampled_from(SETS), st.sampled_from(LAYOUTS), st.booleans(), *[st.integers(1, 4)] * 4)
def test_any_layout_gives_the_clean_problem_or_names_the_doubt(seed, kind, layout, fixed, Naz, M, K, T):
    """Sizes are small, so they often coincide."""
    clean, varying = stack_of(seed, kind, T, fixed, Naz, 2, M, K)
    rng = np.random.default_rng(seed)
    problem, said = attempt({n: relaid(layout, n, v, n in varying, rng) for n, v in clean.items()})
    assert equal(problem, clean) or "two readings" in said or "so it was read as" in said, said


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize("T", [1, 9])
def test_distinct_sizes_leave_no_doubt(layout, fixed, T):
    clean, varying = stack_of(0, "ball", T, fixed, 3, 2, 4, 5)
    rng = np.random.default_rng(2)  # not N×1×M, which is also a stack with one antenna
    problem, said = attempt({n: relaid(layout, n, v, n in varying, rng) for n, v in clean.items()})
    assert equal(problem, clean), said
    assert not said or (layout, T) == ("parts", 1)  # which could be two real trials


def test_trials_first_with_a_square_channel_is_read_and_both_readings_are_named():
    rng = np.random.default_rng(0)
    given = {
        "H_AR": cn(rng, 20, 8, 8),
        "h_RB": cn(rng, 20, 8),
        "h_RE": cn(rng, 20, 2, 8),
        "Pmax": 1,
        "sigma2": 1,
    }
    problem, said = attempt(given)
    assert (problem.trials, problem.N) == (20, 8)
    assert np.array_equal(problem.trial(3).h_RE, given["h_RE"][3])
    assert "'H_AR=TNM' or 'H_AR=NMT'" in said
    assert attempt(given | {"layout": "H_AR=TNM"})[1] == ""
    assert attempt(given | {"layout": {"h_ar": "N×M×T"}})[0].trials == 8


def test_a_layout_settles_a_refused_shape_on_the_command_line(cli):
    rng = np.random.default_rng(0)
    given = {"H_AR": cn(rng, 4, 2, 4), "h_RB": cn(rng, 4), "h_RE": cn(rng, 4, 4), "Pmax": 1.0, "sigma2": 1.0}
    scipy.io.savemat("link.mat", given)
    assert "'h_RE=KN' or 'h_RE=NT'" in cli("design", "link.mat", "--scheme", "mrt")[2]
    assert "K = 1; 4 trials" in cli("design", "link.mat", "--scheme", "mrt", "--layout", "h_RE=NT")[1]
    assert "from KNTC" in cli("design", "link.mat", "--layout", "h_RE=NQ")[2]


def test_a_fixed_channel_to_the_irs_gives_each_trial_its_own_design(tmp_path):
    clean, _ = stack_of(0, "exact", 5, True, 3, 2, 4, 2)
    stack = rf.Problem(**clean)
    rates = rf.design(stack, "mrt", jobs=1).asr_worst
    assert rates.tolist() == [rf.design(stack.trial(t), "mrt").asr_worst for t in range(5)]
    rf.save_problem(tmp_path / "p.mat", stack)
    assert_same(rf.load_problem(tmp_path / "p.mat"), stack)


def test_one_radius_for_each_trial():
    clean, _ = stack_of(0, "ball", 5, False, 3, 2, 4, 2)
    assert rf.Problem(**clean | {"eps_RE": [[1, 2, 3, 4, 5]]}).trial(3).eps_RE.tolist() == [4, 4]


def test_cell_arrays_in_files(tmp_path):
    clean, varying = stack_of(0, "exact", 5, False, 3, 2, 4, 2)
    cells = {n: relaid("cells of trials", n, v, n in varying, None) for n, v in clean.items()}
    scipy.io.savemat(tmp_path / "v7.mat", cells)
    save_v73(tmp_path / "v73.mat", {"#refs#": {f"{n}{t}": cells[n][0, t] for n in varying for t in range(5)}})
    with h5py.File(tmp_path / "v73.mat", "r+") as file:
        for name in clean:
            if name in varying:
                items = [[file[f"#refs#/{name}{t}"].ref] for t in range(5)]
                file.create_dataset(name, data=items, dtype=h5py.ref_dtype).attrs["MATLAB_class"] = b"cell"
            else:
                file[name] = clean[name]
    for name in ("v7.mat", "v73.mat"):
        assert_same(rf.load_problem(tmp_path / name), rf.Problem(**clean))
    assert "all must have one shape" in attempt(clean | {"h_RE": cell([np.ones(6), np.ones(5)])})[1]


def test_the_note_on_a_transposed_channel_warns_of_the_conjugate():
    p = random_problem(0, "exact")
    assert "T' also conjugates" in attempt(p.variables() | {"H_AR": p.H_AR.T})[1]


@pytest.mark.parametrize("M", [4, 6])
def test_a_cascade_is_not_taken_for_eves_or_trials_in_silence(M):
    p = random_problem(0, "exact", M=M)
    cascades = rf.cascaded_channels(p.h_RE, p.H_AR)
    for change in ({"h_RE": cascades[0]}, {"h_RE": cascades[0].T}, {"h_RE": cascades}, {"h_RB": cascades[0]}):
        assert "looks like a cascade" in attempt(p.variables() | change)[1]
    assert "could be a cascade" in attempt(p.variables() | {"h_RE": cascades + 1})[1]

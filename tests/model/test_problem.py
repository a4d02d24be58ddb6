import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf

from ..helpers import SETS, changed, cn, random_problem, seeds

NO_BOXES = dict.fromkeys(["theta_min", "theta_max", "phi_min", "phi_max", "xi_min", "xi_max"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Pmax": -10}, "Pmax is -10.*did you mean dBm"),
        ({"sigma2": -110}, "sigma2 is -110.*did you mean dBm"),
        ({"sigma2": 0}, "must be positive"),
        ({"sigma2": 1e-60}, "above the limit of 300 dB"),
        ({"Pmax": np.inf}, "Pmax has Inf"),
        ({"Pmax": 1j}, "Pmax must be real"),
        ({"Pmax": "1"}, "Pmax must hold numbers"),
        ({"Pmax": [1, 2]}, "Pmax is 2, but its shape must be a scalar"),
        ({"Pmax": None}, "Pmax is missing"),
        ({"h_RB": [np.nan] * 16}, r"h_RB has NaN at entry \(1\)"),
        ({"h_RB": np.ones(15)}, "h_RB is 15, but its shape must be N with N = 16"),
        ({"h_RB": np.ones((4, 4))}, "h_RB is 4×4"),
        ({"h_RB": [[1], [1, 2]]}, "rectangular"),
        ({"h_RE": np.ones((3, 16))}, "h_RE is 3×16.*K = 2"),
        ({"h_AE": np.ones((2, 5))}, "h_AE is 2×5.*M = 16"),
        ({"H_AR": np.ones((0, 4))}, "H_AR is empty"),
        ({"theta_min": np.full((2, 4), 4.0)}, "theta_min is above theta_max for Eve 1, path 1"),
        ({"xi_min": np.ones((2, 4))}, "xi_min is above xi_max"),
        ({"xi_min": -np.ones((2, 4))}, "amplitude"),
        ({"phi_max": np.full((2, 4), 50.0)}, "looks like degrees.*phi_max_deg"),
        ({"Naz": 3}, "Naz·Nel is 3·4"),
        ({"Naz": None, "xi_max": None}, "incomplete: xi_max, Naz missing"),
        ({"eps_RE": 0.1}, "two different uncertainty sets"),
        (NO_BOXES | {"eps_RE": -1}, "cannot be negative"),
        (NO_BOXES | {"eps_RE": 1, "h_RE": None}, "h_RE, which is missing"),
        (NO_BOXES | {"h_RE": None}, "the Eves are missing"),
        (NO_BOXES | {"h_RE": np.ones((65, 16))}, "K is 65, above the limit"),
    ],
)
def test_bad_input_is_named(problem, change, cause):
    with pytest.raises(rf.InputError, match=cause):
        changed(problem, **change)


def test_input_errors_are_value_errors():
    assert issubclass(rf.InputError, ValueError)


def test_a_problem_does_not_share_memory_with_its_arguments(problem):
    H = problem.H_AR.copy()
    held = changed(problem, H_AR=H)
    H[:] = 0
    assert np.array_equal(held.H_AR, problem.H_AR)


def as_matlab_saves(array):
    array = np.atleast_2d(array)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


@given(seeds, st.sampled_from(SETS), *[st.integers(1, 3)] * 4, st.integers(2, 4))
def test_documented_shapes_are_never_misread(seed, kind, Naz, Nel, M, K, T):
    """Sizes are small, so they often coincide. Each variable is shared or stacked at random."""
    rng = np.random.default_rng(seed)
    first = random_problem(seed, kind, True, Naz, Nel, M, K).variables()
    fixed = {"Naz", "Nel", "d0_over_lambda", "theta_min", "theta_max", "phi_min", "phi_max", "xi_min"}
    stacked = {name for name in first if name == "H_AR" or (name not in fixed and rng.random() < 0.5)}
    given = {
        n: np.stack([v * (1 + t) for t in range(T)], -1) if n in stacked else v for n, v in first.items()
    }
    try:
        last = rf.Problem(**{name: as_matlab_saves(value) for name, value in given.items()}).trial(T - 1)
    except rf.InputError as error:
        refusal = str(error)
    else:
        for name, value in first.items():
            assert np.array_equal(getattr(last, name), value * (T if name in stacked else 1)), name
        return
    assert "two readings" in refusal


def test_a_shape_with_two_readings_is_refused_with_both_named():
    rng = np.random.default_rng(0)
    with pytest.raises(rf.InputError, match=r"two readings: K×N \(K = 4.*shared.* or N×T.*each trial"):
        rf.Problem(H_AR=cn(rng, 4, 2, 4), h_RB=cn(rng, 4), h_RE=cn(rng, 4, 4), Pmax=1, sigma2=1)


def test_a_transposition_is_announced_and_does_not_conjugate():
    p = random_problem(0, "boxes")
    with pytest.warns(rf.InputWarning, match="transposed.*without conjugation"):
        assert np.array_equal(changed(p, H_AR=p.H_AR.T).H_AR, p.H_AR)


def test_one_eve_may_be_a_vector_and_one_radius_a_scalar():
    p = random_problem(0, "ball", K=1)
    assert np.array_equal(changed(p, h_RE=p.h_RE[0]).h_RE, p.h_RE)
    assert changed(random_problem(0, "ball"), eps_RE=0.5).eps_RE.tolist() == [0.5, 0.5]

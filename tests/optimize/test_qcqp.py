"""`qcqp` against CVXPY and against values that are known, in any units."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.matlab import MFILES
from rsbf_fast.optimize import solve

from ..helpers import ROOT, cn, run, seeds
from .qcqp_instances import BOUNDED, FORMS, gram, in_units, instance, objective, with_cvxpy

SIZES = (2, 3, 5, 8, 16, 24)
I2, inf, nan = np.eye(2), np.inf, np.nan
each_form = pytest.mark.parametrize("form", FORMS)


def sense(problem):
    return 1 if "maximize" in problem else -1


def assert_sound(problem, r):
    value, missed = objective(problem, r.x)
    assert missed <= 1e-7
    assert r.value == pytest.approx(value, rel=1e-9, abs=0)
    assert sense(problem) * (r.bound - r.value) >= 0
    assert not r.x[np.broadcast_to(problem.get("real", False), len(r.x))].imag.any()


@each_form
@pytest.mark.parametrize("count", [12, pytest.param(1000, marks=pytest.mark.slow)])
def test_each_form_agrees_with_cvxpy_also_in_watts(form, count):
    optimal, compared = np.zeros(2), 0
    for seed in range(count):
        problem = instance(form, SIZES[seed % len(SIZES)], seed)
        expected, x = with_cvxpy(problem)
        for k, (scaled, unit) in enumerate([(problem, 1.0), in_units(problem, 1e-3, 1e-12)]):
            assert_sound(scaled, r := rf.qcqp(**scaled))
            optimal[k] += r.status == "optimal"
            assert r.bound_proven or form not in BOUNDED
            if r.status == "optimal" and x is not None:
                assert r.value / unit == pytest.approx(expected, rel=1e-5, abs=1e-8), seed
                compared += 1
    print(form, optimal, compared)
    assert optimal.min() >= 0.99 * count
    assert compared >= 1.8 * count


@given(seeds, st.sampled_from(BOUNDED))
def test_the_two_solvers_bound_each_other(seed, form):
    problem = instance(form, SIZES[seed % 4], seed)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solve, "_MOST_LIFTED", 0)
        conic = rf.qcqp(**problem)
    lifted = rf.qcqp(**problem)
    for one, other in itertools.permutations([lifted, conic]):
        assert (one.status, one.bound_proven) == ("optimal", True)
        assert sense(problem) * (one.bound - other.value) >= -1e-7 * abs(other.value)


@settings(max_examples=100)
@given(seeds, st.sampled_from(FORMS), st.floats(-9, 9), st.floats(-15, 15))
def test_units_do_not_matter(seed, form, length, power):
    problem = instance(form, SIZES[seed % 4], seed)
    scaled, unit = in_units(problem, 10**length, 10**power)
    assert_sound(scaled, r := rf.qcqp(**scaled))
    assert (r.status, r.value / unit) == ("optimal", pytest.approx(rf.qcqp(**problem).value, rel=2e-5, abs=0))


@each_form
@pytest.mark.parametrize(("length", "power"), [(1, 1e250), (1, 1e-280), (1e100, 1e100), (1e-60, 1e150)])
def test_at_the_ends_of_the_range_of_doubles(form, length, power):
    scaled, unit = in_units(problem := instance(form, 5, 1), length, power)
    assert rf.qcqp(**scaled).value / unit == pytest.approx(rf.qcqp(**problem).value, rel=2e-5)


@pytest.mark.parametrize("seed", range(12))
def test_a_logarithm_that_grows_in_a_null_space_is_unbounded(seed):
    rng = np.random.default_rng(seed)
    with pytest.raises(rf.InputError, match="unbounded"):
        rf.qcqp(
            maximize=-gram(rng, 5, 3),
            logs_linear=cn(rng, 2, 5),
            logs_plus=1,
            log_weights=10 ** rng.uniform(-3, 3),
        )


@given(seeds, st.sampled_from(["free", "equalities", "sinr"]))
def test_each_entry_and_each_constraint_may_have_its_own_units(seed, form):
    problem, rng = instance(form, 6, seed), np.random.default_rng(seed)
    units, scaled = 10 ** rng.uniform(-6, 6, len(problem["minimize"])), dict(problem)
    for name in problem.keys() & {"minimize", "subject_to"}:
        scaled[name] = problem[name] * units * units[:, None]
    for name in problem.keys() & {"linear", "subject_to_linear", "cones", "cones_linear"}:
        scaled[name] = problem[name] * units
    own = 10 ** rng.uniform(-12, 12, len(problem.get("cones", problem.get("at_most"))))
    for name in problem.keys() - {"minimize", "linear"}:
        scaled[name] = (scaled[name].T * own).T
    assert_sound(scaled, r := rf.qcqp(**scaled))
    assert (r.status, r.value) == ("optimal", pytest.approx(rf.qcqp(**problem).value, rel=2e-5))


KNOWN = {
    "linear in a ball": ({"maximize": 0, "linear": [3, 4j], "norm_at_most": 2}, 10),
    "None for a matrix": ({"minimize": None, "linear": [3, 4j], "modulus_at_most": [1, 2]}, -11),
    "a column": ({"maximize": [], "linear": [[3], [4j]], "modulus": 1}, 7),
    "one unknown": ({"minimize": 2, "linear": -4}, -2),
    "no constraint": ({"minimize": [[2, 1j], [-1j, 2]], "linear": [-6, 0], "plus": 1}, -5),
    "singular": ({"minimize": np.ones((2, 2)), "linear": [-2, -2]}, -1),
    "least at 0": ({"minimize": I2}, 0),
    "least at 0 in a ball": ({"minimize": I2, "norm_at_most": 1}, 0),
    "a perfect fit": ({"minimize": I2, "linear": [-2, -4], "plus": 5}, 0),
    "a perfect fit in a ball": ({"minimize": I2, "linear": [-2, -4], "plus": 5, "norm_at_most": 9}, 0),
    "a limit far away": ({"minimize": I2, "linear": [-2, -4], "modulus_at_most": 1e9}, -5),
    "a constraint far away": (
        {
            "maximize": 0,
            "linear": [1],
            "subject_to_linear": [[1], [-1]],
            "at_most": [1e11, 1e-9],
            "real": True,
        },
        1e11,
    ),
    "constraints alone": ({"subject_to_linear": [1, 1], "at_least": 3}, 0),
    "constraints alone in a ball": (
        {"maximize": 0, "subject_to_linear": [1, 1], "at_least": 1, "norm_at_most": 1},
        0,
    ),
    "a linear programme": (
        {
            "maximize": 0,
            "linear": [1, 2],
            "subject_to_linear": [[1, 1], [1, 0], [0, 1]],
            "at_most": [1, inf, inf],
            "at_least": [-inf, 0, 0],
            "real": True,
        },
        2,
    ),
    "water-filling": (
        {
            "logs_linear": np.diag([2, 1, 0.1]),
            "logs_plus": 1,
            "subject_to_linear": [*np.eye(3), np.ones(3)],
            "at_least": 0,
            "at_most": [inf, inf, inf, 1.5],
            "real": True,
        },
        np.log(3 * 1.5),
    ),
    "a logarithm that needs a large x": (
        {"maximize": -np.eye(1), "logs_linear": [1], "logs_plus": -99},
        np.log(np.sqrt(49.5**2 + 0.5) - 49.5) - (49.5 + np.sqrt(49.5**2 + 0.5)) ** 2,
    ),
    "the same in a ball": (
        {"maximize": 0, "logs_linear": [1, 0], "logs_plus": -1, "norm_at_most": 3},
        np.log(2),
    ),
    "a logarithm without weight": (
        {"maximize": -I2, "plus": 1, "logs_linear": [1, 0], "logs_plus": -9, "log_weights": 0},
        1,
    ),
    "weights show the pieces": (
        {"logs_linear": I2, "log_weights": [[1, 0], [0, 1]], "norm_at_most": 4},
        np.log(8**0.5),
    ),
    "an exact null": (
        {"maximize": 0, "linear": [1, 1j], "subject_to": np.ones((2, 2)), "at_most": 0, "norm_at_most": 1},
        1,
    ),
    "a null as a cone": ({"maximize": 0, "linear": [1, 1j], "cones": [1, 1], "norm_at_most": 1}, 1),
    "a null without a ball": (
        {"minimize": I2, "linear": [-2, -2j], "subject_to": np.ones((2, 2)), "at_most": 0},
        -1,
    ),
    "zero forcing": ({"minimize": I2, "cones": [[1, 1], [1, -1]], "cones_plus": [-2, 0]}, 2),
    "an entry held to 0": ({"maximize": 0, "linear": [1, 1], "modulus_at_most": [0, 2]}, 2),
    "the same beside a free one": ({"minimize": I2, "linear": [2, 2], "modulus_at_most": [0, inf]}, -1),
    "no power": ({"maximize": 0, "linear": [1, 1], "plus": 1, "norm_at_most": 0}, 1),
    "an equality with 0": (
        {"minimize": I2, "linear": [-2, 0], "subject_to_linear": [1, 1], "at_most": 0, "at_least": 0},
        -0.5,
    ),
    "the same in a ball, twice": (
        {
            "minimize": I2,
            "linear": [-2, 0],
            "subject_to_linear": [[1, 1], [2, 2]],
            "at_most": 0,
            "at_least": 0,
            "norm_at_most": 5,
        },
        -0.5,
    ),
    "an equality in two halves": (
        {"minimize": I2, "subject_to_linear": [[1, 1], [-1, -1]], "at_most": [2, -2]},
        2,
    ),
    "lists with gaps": (
        {
            "maximize": 0,
            "linear": [1, 1],
            "subject_to": [I2, None],
            "subject_to_linear": [0, [1, 0]],
            "at_most": [25, 3],
        },
        7,
    ),
    "one matrix for all": ({"maximize": -I2, "linear": [[2, 0], [0, 2]]}, 0.5),
    "cones of two heights": (
        {
            "maximize": 0,
            "linear": [1, 1],
            "cones": [I2, [[1, 0]]],
            "cones_plus": [None, [1]],
            "cones_at_most": [5, 4],
        },
        7,
    ),
    "a cone without a limit": ({"minimize": I2, "linear": [2, 0], "cones": I2, "cones_at_most": inf}, -1),
    "a real slack": (
        {
            "minimize": 0,
            "linear": [0, 1],
            "cones": [[1, 0], [1, 0]],
            "cones_plus": [-1j, 1j],
            "cones_linear": [0, 1],
            "real": [False, True],
        },
        2**0.5,
    ),
    "words as labels": (
        {"maximize": 0, "linear": [3, 1, 4], "norm_at_most": [1, 2], "groups": ["b", "a", "b"]},
        11,
    ),
    "an eigenvector": ({"maximize": [[2, 1j], [-1j, 2]], "norm_at_most": 2}, 12),
    "phases": ({"maximize": np.ones((3, 3)), "linear": [1j, 1j, 1j], "modulus": [1, 2, 3]}, 42),
    "a trust region": (
        {"minimize": np.diag([-1, 1]), "linear": [0, 2], "subject_to": I2, "at_most": 4},
        -4.5,
    ),
    "a sphere": ({"minimize": np.diag([1, 2]), "subject_to": I2, "at_most": 4, "at_least": 4}, 4),
    "signs": ({"maximize": [[0, -1], [-1, 0]], "linear": [1, 0], "modulus": 1, "real": True}, 3),
    "a box": ({"maximize": I2, "subject_to_linear": I2, "at_least": -2, "at_most": 2, "real": True}, None),
    "multicast": ({"minimize": I2, "subject_to": np.ones((2, 2)), "at_least": 4, "norm_at_most": 10}, 2),
    "multicast far inside its limit": (
        {"minimize": I2, "subject_to": np.ones((2, 2)), "at_least": 4, "norm_at_most": 1e6},
        2,
    ),
    "a ratio": ({"maximize": np.diag([4, 1]), "over": I2, "over_plus": 1, "norm_at_most": 1}, 2),
    "a sign beside a phase": (
        {"maximize": 0, "linear": [1 + 1j, 3 + 4j], "modulus": 1, "real": [True, False]},
        6,
    ),
    "not convex, with a cone": (
        {"maximize": np.diag([1, 0]), "cones": [1, 0], "cones_linear": [0, 1], "modulus_at_most": [5, 2]},
        4,
    ),
    "single precision": (
        {
            "minimize": np.float32(np.outer([1, 1 / 3], [1, 1 / 3])) + np.float32([[0, 0], [0, -1e-8]]),
            "linear": [-2, 0],
            "modulus_at_most": [inf, 0],
        },
        -1,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_known_values(name):
    problem, value = KNOWN[name]
    r = rf.qcqp(**problem)
    if value is None:  # the relaxation is loose
        assert (r.status, r.value) == ("feasible", pytest.approx(8))
    else:
        assert (r.status, r.value) == ("optimal", pytest.approx(value, rel=1e-5, abs=1e-10))
    assert r.x.dtype == (float if problem.get("real") is True else complex)


@pytest.mark.parametrize(
    "constraints",
    [
        {"subject_to_linear": [1, 1], "at_least": 3, "norm_at_most": 1},
        {"subject_to_linear": [1, 1], "at_least": 3, "modulus": 1},
        {"subject_to_linear": [1, 1], "at_least": 3, "at_most": 2},
        {"subject_to_linear": [[1, 1], [1, 1]], "at_least": [3e-12, -inf], "at_most": [inf, 2e-12]},
        {"subject_to": I2, "at_most": -1},
        {"subject_to": I2, "at_most": -inf},
        {"subject_to": I2, "at_most": -inf, "norm_at_most": 1},
        {"subject_to": 0, "at_least": 1},
        {"subject_to": I2, "at_least": 2, "norm_at_most": 1},
        {"cones": I2, "cones_at_most": -1},
        {"cones": [[1, 0], [0, 0]], "cones_plus": [0, 1], "cones_linear": [0.9, 0]},
        {"modulus": 1, "norm_at_most": 1},
    ],
)
@pytest.mark.parametrize(
    "goal", [{"minimize": I2}, {"maximize": 0, "linear": [1j, 0]}, {"logs_linear": [1, 0]}]
)
def test_infeasible(constraints, goal):
    r = rf.qcqp(**goal, **constraints)
    assert (r.status, r.value, r.bound) == ("infeasible", *[inf if "minimize" in goal else -inf] * 2)
    assert np.isnan(r.x).all()


@pytest.mark.parametrize("seed", range(5))
def test_sinr_targets_that_no_power_reaches(seed):
    problem = instance("sinr", 16, seed)
    problem["cones"][1], problem["cones_linear"][1] = (
        np.roll(problem["cones"][0], 0),
        -problem["cones_linear"][0],
    )
    assert rf.qcqp(**in_units(problem, 1, 1e-12)[0]).status == "infeasible"


@pytest.mark.parametrize("seed", range(6))
def test_a_block_that_is_not_convex_is_rounded_as_in_sdr(seed):
    rng = np.random.default_rng(seed)
    A, b, B = gram(rng, 12, 3, 4), cn(rng, 4, 12) / 4, gram(rng, 12, 2)
    lifted = np.block([[A, b[:, :, None] / 2], [b[:, None].conj() / 2, np.zeros((4, 1, 1))]])
    theirs = rf.sdr(maximize=lifted, subject_to=np.pad(B, (0, 1)), at_most=0.3)
    r = rf.qcqp(maximize=A, linear=b, subject_to=B, at_most=0.3, modulus=1)
    assert (r.value, r.bound) == pytest.approx((theirs.v_value, theirs.bound), rel=1e-6)
    assert r.status == ("optimal" if r.gap <= 1e-5 * r.value else "feasible")
    assert np.abs(r.x) == pytest.approx(1, rel=1e-14)


def test_not_found():
    """No three signs sum to 0, but their relaxation does."""
    r = rf.qcqp(maximize=0, subject_to_linear=np.ones(3), at_most=0.5, at_least=-0.5, modulus=1, real=True)
    assert (r.status, r.value, r.bound) == ("not_found", -inf, 0)


def test_the_result():
    problem = instance("free", 9, 1)
    copies = {name: np.copy(value) for name, value in problem.items()}
    r = pickle.loads(pickle.dumps(rf.qcqp(**problem)))
    assert repr(r).split()[:4] == ["QcqpResult(n", "=", "9)", "value"]
    assert (r.status, r.bound_proven) == (rf.QcqpStatus.OPTIMAL, False)
    assert all(np.array_equal(problem[name], copies[name]) for name in problem)


def test_picos_solves_the_lifted_block_too():
    problem = instance("constraints", 5, 0)
    assert rf.qcqp(**problem, solver="picos").value == pytest.approx(rf.qcqp(**problem).value, rel=1e-5)


def test_the_hermitian_part_counts():
    with pytest.warns(rf.InputWarning, match="minimize is not Hermitian") as caught:
        assert rf.qcqp(minimize=[[1, 1], [-1, 1]], linear=[2, 0]).value == pytest.approx(-1)
    assert (len(caught), caught[0].filename) == (1, __file__)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"linear": [1, 2]}, "give maximize or minimize"),
        ({"maximize": I2, "minimize": I2}, "exactly one"),
        ({"maximize": 0}, "nothing shows the length"),
        ({"minimize": [1, 2]}, "minimize is 2, but"),
        ({"minimize": I2, "linear": [1, 2, 3]}, "linear is 3, but to match minimize"),
        ({"minimize": 1, "linear": [1, 2]}, "linear is 2, but to match minimize"),
        ({"minimize": np.eye(100), "linear": np.ones((3000, 100))}, "matrices' size is 30,000,000"),
        ({"minimize": I2, "linear": 1}, "linear is a scalar"),
        ({"minimize": I2, "linear": np.ones((2, 3))}, "linear is 2×3"),
        ({"minimize": [I2] * 2, "linear": np.ones((3, 2))}, "minimize has 2 matrices, but linear has 3"),
        ({"minimize": I2, "plus": [1, 2]}, "plus has 2 entries, but it must have 1$"),
        ({"minimize": I2, "linear": [1, nan]}, "linear has NaN at entry .2."),
        ({"minimize": I2, "linear": "b"}, "linear must hold numbers"),
        ({"minimize": I2 * nan}, "minimize has NaN"),
        ({"minimize": I2, "subject_to": np.eye(3), "at_most": 1}, "subject_to is 3×3"),
        ({"minimize": I2, "subject_to": [I2, np.eye(3)], "at_most": 1}, "subject_to must be"),
        ({"minimize": I2, "subject_to_linear": [1, 1]}, "needs at_most"),
        ({"minimize": I2, "at_most": 1}, "at_most belongs to"),
        ({"minimize": I2, "logs_linear": [1, 1]}, "not convex"),
        ({"minimize": I2, "cones": np.ones((2, 3))}, "cones is 2×3"),
        ({"minimize": I2, "cones": I2 * nan}, "cones has NaN"),
        ({"minimize": I2, "cones": I2, "cones_plus": [1, 2, 3]}, "cones_plus is 3"),
        ({"minimize": I2, "cones": I2, "cones_plus": [1, inf]}, "cones_plus has Inf"),
        ({"minimize": I2, "cones": I2, "cones_linear": [1, 2, 3]}, "cones_linear is 3"),
        ({"minimize": I2, "cones": I2, "cones_at_most": nan}, "cones_at_most has NaN"),
        ({"minimize": I2, "cones_linear": [1, 2]}, "cones_linear belongs to cones"),
        ({"minimize": I2, "modulus": inf}, "modulus has Inf"),
        ({"minimize": I2, "modulus_at_most": -1}, "modulus_at_most holds -1"),
        ({"minimize": I2, "modulus": 1, "modulus_at_most": 1}, "not both"),
        ({"minimize": I2, "norm_at_most": [1, 2]}, "norm_at_most has 2 entries"),
        ({"minimize": I2, "groups": [1, 2]}, "groups belongs to norm_at_most"),
        ({"minimize": I2, "norm_at_most": 1, "groups": [1, 2, 3]}, "groups must hold 2"),
        ({"minimize": I2, "norm_at_most": 1, "groups": [1, nan]}, "groups has NaN"),
        ({"minimize": I2, "real": [1, 2]}, "real must be true or false"),
        ({"minimize": I2, "real": [1, 0, 1]}, "real has 3 entries, but it must have 1 or 2"),
        ({"maximize": 0, "linear": [1, 0]}, "unbounded"),
        ({"minimize": np.ones((2, 2)), "linear": [1e-12, 0]}, "unbounded"),
        ({"maximize": 0, "linear": [1, 1], "modulus_at_most": [1, inf]}, "unbounded"),
        ({"logs_linear": [1, 0], "logs_plus": 1}, "unbounded"),
        (
            {
                "maximize": 0,
                "linear": [1, 0],
                "subject_to": np.diag([1, 0]),
                "subject_to_linear": [0, -1],
                "at_most": 0,
            },
            "unbounded",
        ),
        (
            {"maximize": I2},
            r"not convex, since maximize \(matrix 1\) is not negative semidefinite, and x is unbounded",
        ),
        (
            {"minimize": I2, "subject_to": [I2, I2], "at_least": [-inf, 1]},
            r"subject_to \(matrix 2\).*for at_least",
        ),
        ({"logs": -I2, "logs_plus": -1}, "logarithms.*cannot all be positive"),
        ({"logs_linear": [1, 0], "logs_plus": -2, "norm_at_most": 1}, "logarithms.*cannot all be positive"),
        ({"logs_linear": [[1, 0], [-1, 0]], "norm_at_most": 1}, "logarithms.*cannot all be positive"),
        ({"logs": I2, "logs_plus": -9, "modulus": 1}, "logarithms.*cannot all be positive"),
        ({"minimize": 0, "linear": np.ones(1025)}, "length of x in linear is 1,025, above the limit"),
        (
            {"minimize": np.broadcast_to(1.0, (30, 1000, 1000))},
            "matrices' size is 30,000,000, above the limit",
        ),
        ({"minimize": I2, "subject_to_linear": np.ones((4096, 2)), "at_most": 1}, "number of forms is 4,097"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(rf.InputError, match=words):
        rf.qcqp(**arguments)


def test_from_octave(octave):
    assert "all ran" in run([*octave, "--path", MFILES, ROOT / "tests/matlab/check_qcqp.m"])


def test_slacks_in_watts_at_a_high_snr():
    """A sum rate by successive approximation. Each interference limit is 1e-7 of its form's terms."""
    K, M, noise = 4, 6, 1e-12
    H, n = 1e-3 * cn(np.random.default_rng(4), K, M), K * M + 2 * K
    W, unit, slack, rates = H.conj().T / np.linalg.norm(H), np.eye(n), np.arange(n) >= K * M, []
    for _ in range(8):
        Y, B, b = H @ W, [], []
        for k, signal in enumerate(Y.diagonal()):
            rows, heard = (
                np.pad(np.kron(np.eye(K), H[k]), [(0, 0), (0, 2 * K)]),
                np.sum(abs(np.delete(Y[k], k)) ** 2) + noise,
            )
            others, sinr, level = np.delete(rows, k, 0), unit[K * M + k], unit[K * M + K + k]
            B += [others.conj().T @ others, None]
            b += [-level, sinr - 2 * signal * rows[k].conj() / heard + abs(signal / heard) ** 2 * level]
        constraints = {"subject_to": B, "subject_to_linear": b, "at_most": [-noise, 0] * K}
        r = rf.qcqp(
            logs_linear=unit[K * M : -K],
            logs_plus=1,
            norm_at_most=[1, inf],
            groups=slack,
            real=slack,
            **constraints,
        )
        assert r.status == "optimal"
        W, rates = r.x[: K * M].reshape(K, M).T, [*rates, r.value]
    assert (np.diff(rates) > -1e-3).all()

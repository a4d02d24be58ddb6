"""`sdr` with a limit on the trace, with numeric diagonals, and with a real V."""

import itertools

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.optimize.backends.spheres import Spheres
from rsbf_fast.optimize.problem import Ball

from ..helpers import SOLVERS, cn, seeds
from .sdr_instances import FORMS, instance, objective, power_limits, with_clarabel

pytestmark = pytest.mark.filterwarnings("ignore:with . numerators over")
LIMITS = ("trace", "diagonal", "diagonal_at_most", "both", "some", "real", "real beam")


def gram(G):
    return G @ G.conj().swapaxes(-1, -2)


def limited(form, kind, n, seed):
    """Its constants are those of a lifted direct link, so a free corner gets them back."""
    problem, d = instance(form, n, seed), np.random.default_rng(seed).uniform(0.5, 2, n)
    problem.pop("diagonal", None)
    for name, plus in (("maximize", "plus"), ("over", "over_plus"), ("logs", "logs_plus")):
        if name in problem and plus in problem:
            problem[name][..., -1, -1] = problem[plus]
    return (
        problem
        | {
            "trace": {"trace": 1.5 * n},
            "diagonal": {"diagonal": d},
            "diagonal_at_most": {"diagonal_at_most": d},
            "both": {"diagonal_at_most": d, "trace": 0.7 * d.sum()},
            "some": {"diagonal_at_most": np.where(np.arange(n) % 2, d, np.inf), "trace": 1.5 * n},
            "real": {"real": True},
            "real beam": {"real": True, "trace": 1.5 * n},
        }[kind]
    )


def assert_within_limits(problem, V):
    (fixed, most, trace), diagonal = power_limits(problem), V.diagonal().real
    assert fixed is None or np.allclose(diagonal, fixed, rtol=1e-12, atol=0)
    assert (diagonal <= most * (1 + 1e-12)).all()
    assert diagonal.sum() <= trace * (1 + 1e-7)
    assert np.isrealobj(V) == problem.get("real", False)


@pytest.mark.parametrize("kind", LIMITS)
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("count", [1, pytest.param(12, marks=pytest.mark.slow)])
def test_each_form_under_each_limit_agrees_with_clarabel(form, kind, count):
    for seed in range(count):
        problem = limited(form, kind, 5 + seed % 3, seed)
        expected = with_clarabel(problem)[0]
        for solver in ["native"] if seed else SOLVERS:
            r = rf.sdr(**problem, solver=solver)
            status = "optimal" if np.isfinite(expected) else "infeasible"
            assert (r.status, r.value) == (status, pytest.approx(expected, rel=1e-5, abs=1e-7)), (
                seed,
                solver,
            )
            for V, value in [(r.V, r.value), (np.outer(r.v, r.v.conj()), r.v_value)][
                : np.isfinite(r.value) + r.v_feasible * 1
            ]:
                assert_within_limits(problem, V)
                assert objective(problem, V + 0j) == pytest.approx((value, 0), rel=1e-7, abs=1e-7)


@given(seeds, st.floats(-12, 12), st.floats(-12, 12))
def test_a_beam_is_the_leading_eigenvector_in_any_units(seed, gain, power):
    R, P = gram(cn(np.random.default_rng(seed), 6, 3)) * 10**gain, 10**power
    r = rf.sdr(maximize=R, trace=P)
    assert (r.status, r.v_feasible) == ("optimal", True)
    assert [r.value, r.v_value] == pytest.approx([P * np.linalg.eigvalsh(R)[-1]] * 2, rel=1e-5, abs=0)
    assert np.linalg.norm(r.v) ** 2 <= P * (1 + 1e-12)


def sinr_targets(seed, K=3, M=4, target=2.0):
    """Users' covariances as the blocks of one V: tr(B_k·V) ≥ the noise."""
    H = gram(cn(np.random.default_rng(seed), K, M, 1))
    return np.array([np.kron(np.diag(np.where(np.arange(K) == k, 1 / target, -1)), H[k]) for k in range(K)])


@pytest.mark.parametrize("trace", [np.inf, 1e9])
@pytest.mark.parametrize("kind", ["multicast", "sinr"])
@pytest.mark.parametrize("seed", range(3))
def test_the_least_power_in_any_units(seed, kind, trace):
    B = sinr_targets(seed) if kind == "sinr" else gram(cn(np.random.default_rng(seed), 5, 6, 1))
    problem = {"minimize": np.eye(B.shape[1]), "subject_to": B, "at_least": 1.0, "trace": trace}
    expected = with_clarabel(problem | {"trace": np.inf})[0]
    for gain, noise in [(1, 1), (1e-9, 1e-12), (1e-12, 1e-8)]:
        r = rf.sdr(**problem | {"subject_to": gain * B, "at_least": noise})
        assert (r.status, r.v_feasible) == ("optimal", True)
        assert r.value == pytest.approx(expected * noise / gain, rel=1e-5, abs=0)
        assert r.v_value <= r.value * (1.5 if kind == "multicast" else 1.0001)


def test_targets_that_no_power_reaches():
    B = sinr_targets(0, K=3, M=2, target=10)
    assert rf.sdr(minimize=np.eye(6), subject_to=B, at_least=1, trace=np.inf).status == "infeasible"


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        ({"maximize": np.ones((2, 2)), "subject_to": np.diag([1, 4]), "at_most": 4}, 5),
        ({"maximize": -np.eye(2), "logs": np.diag([2, 1]), "logs_plus": 1}, np.log(2) - 0.5),
        ({"maximize": -np.eye(2), "logs": np.diag([2, 1]), "logs_plus": -100}, np.log(2) - 51),
        ({"minimize": np.eye(2), "plus": 3}, 3),
        ({"minimize": np.eye(2)}, 0),
        ({"maximize": np.diag([1, -1]), "diagonal_at_most": [3, np.inf]}, 3),
        ({"maximize": np.zeros((2, 2)), "subject_to": np.eye(2), "at_least": 5}, 0),
        ({"minimize": np.eye(2), "subject_to": np.eye(2), "at_least": 2, "at_most": 1}, np.inf),
        ({"maximize": np.eye(2), "diagonal": [1, 2], "trace": 2}, -np.inf),
        ({"maximize": np.eye(2), "diagonal": [1, 2], "trace": 3}, 3),
        ({"maximize": np.ones((2, 2)), "diagonal": [0, 2]}, 2),
        ({"maximize": np.eye(2), "plus": 1, "trace": 0}, 1),
    ],
)
def test_known_values(problem, value):
    r = rf.sdr(**{"trace": np.inf} | problem)
    assert r.status == ("optimal" if np.isfinite(value) else "infeasible")
    assert r.value == pytest.approx(value, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_real_signs_are_near_the_best_of_all(seed):
    R = gram(cn(np.random.default_rng(seed), 10, 3))
    r, signs = rf.sdr(maximize=R, real=True), np.array(list(itertools.product([1, -1], repeat=10)))
    assert r.v.dtype == r.V.dtype == float
    assert set(r.v) <= {1, -1}
    assert r.bound >= np.einsum("ki,ij,kj->k", signs, R.real, signs).max() == pytest.approx(r.v_value)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"trace": np.inf}, "unbounded"),
        ({"diagonal_at_most": [1, np.inf]}, "unbounded"),
        ({"trace": -3}, "trace holds -3"),
        ({"trace": np.nan}, "trace has NaN"),
        ({"trace": [1, 2]}, "trace has 2 entries"),
        ({"diagonal": [1, 2, 3]}, "diagonal has 3 entries"),
        ({"diagonal": np.inf}, "diagonal has Inf"),
        ({"diagonal": 1, "diagonal_at_most": 1}, "not both"),
        ({"real": "maybe"}, "real must be true or false"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(rf.InputError, match=words):
        rf.sdr(maximize=np.eye(2), **arguments)


@pytest.mark.parametrize("seed", range(8))
def test_a_higher_rank_stays_in_a_narrow_domain_of_logarithms(seed):
    rng = np.random.default_rng(seed)
    R, L = gram(cn(rng, 6, 3)), -gram(cn(rng, 3, 6, 3))
    problem = {"maximize": R, "logs": L, "logs_plus": 1e-3, "log_weights": 1e-3, "diagonal": "at_most"}
    r = rf.sdr(**problem)
    assert (r.status, r.fallbacks) == ("optimal", 0)
    assert objective(problem, r.V.astype(np.clongdouble))[0] == pytest.approx(r.value, rel=1e-9)
    assert r.value > 3e-3 * np.log(1e-3)  # that of V = 0


@pytest.mark.parametrize("seed", range(3))
def test_a_limit_on_the_trace_of_a_large_beam(seed):
    """Here Newton's method takes the limit as a diagonal, beside the low rank."""
    S, F = gram(cn(np.random.default_rng(seed), 2, 90, 2))
    r = rf.sdr(maximize=S, plus=1, over=F, over_plus=1, trace=2)
    best = scipy.linalg.eigvalsh(np.eye(90) + 2 * S, np.eye(90) + 2 * F)[-1]
    assert (r.status, r.fallbacks, r.value) == ("optimal", 0, pytest.approx(best, rel=1e-5))


def test_balls_that_overlap_never_understate_the_trace():
    """As a norm and each entry's modulus do in real coordinates. Here X = I/8 meets all three."""
    balls = [Ball(np.ones(4, bool), 0.5), Ball(np.arange(4) < 2, 0.25), Ball(np.arange(4) >= 2, 0.25)]
    assert Spheres(slice(None), np.ones(4), 1, 4, balls).largest_trace() == 0.5
    assert Spheres(slice(None), np.ones(4), 1, 4, balls[1:]).largest_trace() == 0.5

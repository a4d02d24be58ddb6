import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.kernels.sdp.certificate import proven_bound
from rsbf_fast.kernels.sdp.factoring import factor_matrices
from rsbf_fast.kernels.sdp.program import Dual, project
from rsbf_fast.optimize.arguments import read_problem
from rsbf_fast.optimize.backends import native
from rsbf_fast.optimize.backends.spheres import standard_form

from ..helpers import SOLVERS, cn, seeds
from .sdr_instances import FORMS, instance, lifted, objective, with_clarabel

pytestmark = pytest.mark.filterwarnings("ignore:with . numerators over")
each_form = pytest.mark.parametrize("form", FORMS)
forms = st.sampled_from(FORMS)


def sense(given):
    return 1 if "maximize" in given else -1


def assert_sound(given, r):
    """V is feasible, and in extended precision its value is as stated and within the bound."""
    value, violation = objective(given, r.V.astype(np.clongdouble))
    diagonal = r.V.diagonal().real
    assert np.linalg.eigvalsh(r.V)[0] > -1e-12
    assert diagonal.max() < 1 + 1e-12
    assert "diagonal" in given or diagonal.min() > 1 - 1e-12
    assert violation < 1e-7
    assert value == pytest.approx(r.value, rel=1e-8, abs=1e-10)
    assert sense(given) * (r.bound - value) >= 0


def certified_share(form, count, sizes):
    certified = 0
    for seed in range(count):
        given = instance(form, sizes[seed % len(sizes)], seed)
        assert_sound(given, r := rf.sdr(**given))
        certified += r.status == "optimal" and not r.fallbacks
    return certified / count


@each_form
def test_each_form_is_certified(form):
    assert certified_share(form, 100, [1, 2, 3, 5, 9, 17, 33]) >= 0.99


@pytest.mark.slow
@each_form
def test_each_form_is_certified_on_a_thousand_instances(form):
    share = certified_share(form, 1000, [2, 3, 5, 9, 17, 17, 17, 33, 33, 65])
    print(form, share)
    assert share >= 0.99


@each_form
@pytest.mark.parametrize("count", [4, pytest.param(40, marks=pytest.mark.slow)])
def test_each_form_agrees_with_clarabel(form, count):
    for seed in range(count):
        given = instance(form, (4, 9, 6, 12)[seed % 4], seed)
        expected = with_clarabel(given)[0]
        for solver in SOLVERS if seed < 2 else ["native"]:
            r = rf.sdr(**given, solver=solver)
            assert (r.status, r.value) == ("optimal", pytest.approx(expected, rel=1e-5, abs=1e-8)), (
                seed,
                solver,
            )


@given(seeds, forms, st.sampled_from([3, 9, 40]))
def test_no_dual_point_proves_a_false_bound(seed, form, n):
    """Every dual point must fail just below a value that is attained, in extended precision."""
    given, rng = instance(form, n, seed), np.random.default_rng(seed)
    sdp, unit, *_ = standard_form(read_problem(given, relaxed=True), np.ones(n))
    best = native.solve(sdp)
    V = best.factor[: len(best.factor) - sdp.program.slack].astype(np.clongdouble)
    attained = float(objective(given, V.T @ V.conj())[0]) / unit * sense(given)
    false, traces = (
        attained - 1e-8 * max(abs(attained), 1e-2),
        project(sdp.program, best.factor)[0],
    )
    for size in (0, 1e-9, 1e-5, 1e-1):
        weights, y = (x + size * rng.normal(size=len(x)) for x in best.dual)
        assert proven_bound(sdp.program, Dual(weights, y), traces, false, 1e-15, 1e-14) == np.inf


@given(seeds, forms, st.floats(-25, 15), st.floats(-25, 15))
def test_units_do_not_matter(seed, form, first, second):
    given, a, b = instance(form, 6, seed), 10**first, 10**second
    scaled = given | {n: a * given[n] for n in given.keys() & {"maximize", "minimize", "plus", "log_weights"}}
    scaled |= {
        n: b * given[n] for n in given.keys() & {"over", "over_plus", "subject_to", "at_most", "at_least"}
    }
    r, other = rf.sdr(**given), rf.sdr(**scaled)
    assert other.status == "optimal"
    assert other.value / a * (b if "over" in given else 1) == pytest.approx(r.value, rel=1e-6, abs=1e-9)


def test_logs_of_watts_only_shift_the_value():
    given = instance("logs", 6, 0) | {"log_weights": 1.0}
    watts = given | {name: 1e-14 * given[name] for name in ("logs", "logs_plus")}
    shift = len(given["logs"]) * np.log(1e-14)
    assert rf.sdr(**watts).value == pytest.approx(rf.sdr(**given).value + shift, abs=1e-5)


@given(seeds, forms)
def test_the_vector_is_feasible_scored_rightly_and_within_the_bound(seed, form):
    given = instance(form, 7, seed)
    r = rf.sdr(**given, seed=seed)
    value, violation = objective(given, np.outer(r.v, r.v.conj()))
    assert r.v[-1].imag == 0 <= r.v[-1].real
    plain = rf.sdr(**given, seed=seed, refine=False)
    assert np.abs(plain.v) == pytest.approx(np.sqrt(r.V.diagonal().real), abs=1e-6)
    assert np.abs(r.v).max() < 1 + 1e-12 if "diagonal" in given else np.abs(r.v) == pytest.approx(1)
    assert not plain.v_feasible or (r.v_feasible and sense(given) * (r.v_value - plain.v_value) >= 0)
    assert r.v_value == pytest.approx(value, rel=1e-8, abs=1e-10)
    assert violation < 1e-6 if r.v_feasible else violation > 0
    assert not r.v_feasible or sense(given) * (r.bound - value) > -1e-6
    assert np.array_equal(pickle.loads(pickle.dumps(rf.sdr(**given, seed=seed))).v, r.v)


def test_one_antenna_with_a_direct_link_has_a_closed_form():
    g = cn(np.random.default_rng(0), 17)
    R = np.outer(g, g.conj())
    R[-1, -1] = 0
    r = rf.sdr(maximize=R, plus=abs(g[-1]) ** 2)
    assert r.value == pytest.approx(np.abs(g).sum() ** 2) == r.v_value
    np.testing.assert_allclose(r.v, np.exp(1j * np.angle(g / g[-1])), atol=1e-6)


@pytest.mark.parametrize("solver", SOLVERS)
def test_infeasibility_is_proven_even_when_it_is_slight(solver):
    R, B = lifted(np.random.default_rng(0), 6, 2, 2)[0]
    most = rf.sdr(maximize=B)
    r = rf.sdr(maximize=R, subject_to=B, at_least=most.bound * 1.001, solver=solver)
    assert (r.status, r.value, r.bound, r.v_feasible) == ("infeasible", -np.inf, -np.inf, False)
    assert rf.sdr(maximize=R, subject_to=B, at_least=most.value * 0.999, solver=solver).status == "optimal"
    assert rf.sdr(minimize=R, subject_to=B, at_least=1, at_most=0, solver=solver).value == np.inf


def test_equalities_zero_forcing_and_a_zero_objective():
    rng = np.random.default_rng(1)
    (R, B), g = lifted(rng, 9, 2, 2)[0], cn(rng, 9)
    equal = {"maximize": R, "subject_to": B, "at_least": 0.3, "at_most": 0.3}
    assert rf.sdr(**equal).value == pytest.approx(with_clarabel(equal)[0], rel=1e-5)
    nulled = rf.sdr(maximize=R, subject_to=np.outer(g, g.conj()), at_most=0)
    assert nulled.status == "optimal"
    assert abs(g.conj() @ nulled.V @ g) < 1e-9
    assert rf.sdr(minimize=np.outer(g, g.conj())).status == "optimal"
    for diagonal in ("unit", "at_most"):
        feasible = rf.sdr(maximize=np.zeros((9, 9)), subject_to=B, at_least=0.5, diagonal=diagonal)
        assert (feasible.status, feasible.value) == ("optimal", 0)


def test_a_start_outside_the_logarithms_domain_is_mended():
    R, L = lifted(np.random.default_rng(2), 6, 1, 2)[0]
    given = {"maximize": 50 * R, "logs": L, "logs_plus": -0.9 * rf.sdr(maximize=L).value}
    r = rf.sdr(**given)
    assert (r.status, r.value) == ("optimal", pytest.approx(with_clarabel(given)[0], rel=1e-5))


SWAP = np.array([[0, 1.0], [1, 0]])


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({}, "exactly one of maximize and minimize"),
        ({"minimize": SWAP, "logs": np.eye(2)}, "not convex"),
        ({"maximize": SWAP, "logs": np.eye(2), "log_weights": -1}, "not convex"),
        ({"minimize": SWAP, "over": [np.eye(2), SWAP]}, "not convex"),
        ({"maximize": SWAP, "plus": -9, "over": [np.eye(2), SWAP]}, "not convex"),
        ({"maximize": SWAP, "logs": SWAP, "logs_plus": -3}, "logarithms.*cannot all be positive"),
        ({"maximize": SWAP, "over": -np.eye(2)}, "denominator.*cannot be positive"),
        ({"maximize": SWAP, "over": np.zeros((2, 2))}, "denominator.*cannot be positive"),
        ({"maximize": np.eye(2), "over": SWAP, "over_plus": 1}, "denominator.*can reach 0"),
        ({"maximize": [SWAP, SWAP * np.nan]}, r"maximize \(matrix 2\) has NaN"),
        ({"maximize": SWAP, "over": np.eye(3)}, "K×2×2"),
        ({"maximize": SWAP, "plus": [1, 2]}, "plus has 2 entries"),
        ({"maximize": SWAP, "plus": np.inf}, "plus has Inf"),
        ({"maximize": SWAP, "subject_to": SWAP}, "needs at_most"),
        ({"maximize": SWAP, "at_most": 1}, "subject_to, which is missing"),
        ({"maximize": SWAP, "diagonal": "atleast"}, "unknown diagonal"),
        ({"maximize": np.ones((5000, 2, 2))}, "above the limit of 4,096"),
    ],
)
def test_bad_problems_are_refused_by_name(given, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.sdr(**given)


@pytest.mark.parametrize("direct", [1, 1e-3, 1e-5])
@pytest.mark.parametrize("solver", SOLVERS)
def test_relax_phases_points_to_sdr_however_weak_the_direct_link(direct, solver):
    g = cn(np.random.default_rng(0), 2, 17) * np.r_[np.ones(16), direct]
    whole = g[:, :, None] * g[:, None].conj()
    for k in range(2):
        matrices = whole.copy()
        matrices[k, -1, -1] = 0
        with pytest.raises(rf.InputError, match=r"not positive semidefinite.*use sdr"):
            rf.relax_phases(*matrices, 1e-6, solver)
    assert rf.relax_phases(*whole.astype(np.complex64), 1e-2, solver).status == "optimal"


@given(seeds, st.integers(1, 30), st.integers(0, 6), st.integers(0, 6), st.booleans())
def test_a_matrix_is_factored_to_its_rank_with_a_true_residual(seed, n, gains, losses, hollow):
    G = cn(np.random.default_rng(seed), n, gains + losses)
    R = (G * np.repeat([1, -1], [gains, losses])) @ G.conj().T
    R = (R + R.conj().T) / 2 * (1 - hollow * np.eye(n))
    (rows, signs, _, errors), measures = factor_matrices(R[None])
    wide = rows.astype(np.clongdouble)
    missed = R / np.longdouble(measures.size[0] or 1) - (wide.conj().T * signs) @ wide
    assert np.sqrt((np.abs(missed) ** 2).sum()) <= errors[0] < 1e-11
    assert hollow or len(rows) <= gains + losses + 1


@given(seeds, st.integers(1, 6), st.sampled_from([np.nan, np.inf, -np.inf]), st.sampled_from([0, 1, 1e299]))
def test_one_bad_part_of_any_entry_is_refused_by_name(seed, n, bad, scale):
    rng = np.random.default_rng(seed)
    R = scale * np.eye(n, dtype=complex)
    R.view(float).flat[rng.integers(2 * n * n)] = bad
    with pytest.raises(rf.InputError, match=r"maximize has (NaN|Inf)"):
        rf.sdr(maximize=R)


@each_form
def test_the_first_order_phase_is_certified_and_agrees_with_newtons_method(form, monkeypatch):
    for seed in range(3):
        given = instance(form, 45, seed, M=45)
        with monkeypatch.context() as patch:
            patch.setattr(native, "staircase", None)
            assert_sound(given, quick := rf.sdr(**given))
        with monkeypatch.context() as patch:
            patch.setattr(native, "_has_high_rank", lambda _: False)
            exact = rf.sdr(**given)
        assert (quick.status, quick.fallbacks) == ("optimal", 0)
        assert quick.value == pytest.approx(exact.value, rel=1e-5, abs=1e-7)
        assert sense(given) * (quick.bound - exact.value) >= 0


def test_newtons_method_takes_over_where_the_first_order_phase_stalls():
    rng = np.random.default_rng(0)
    R, F = (G @ G.conj().T for G in (cn(rng, 48, 20), cn(rng, 48, 30) * np.logspace(0, -4, 30)))
    given = {"maximize": R, "over": F, "over_plus": 1e-4}
    assert_sound(given, r := rf.sdr(**given))
    assert (r.status, r.fallbacks) == ("optimal", 0)

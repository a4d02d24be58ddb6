"""Right verdicts on awkward problems, and what a result says of its solver."""

import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

import rsbf_fast as rf
from rsbf_fast.optimize.backends import matrix_cones, native, vector_cones

from ..helpers import cn
from . import hard_cases, mixtures
from .qcqp_instances import gram, with_cvxpy
from .sdr_instances import instance, with_clarabel

I2 = np.eye(2)


@pytest.mark.parametrize(
    "seeds", [[*range(300), 1561, 1771], pytest.param(range(300, 2300), marks=pytest.mark.slow)], ids=len
)
def test_mixtures_get_their_verdict_and_no_false_promise(seeds):
    outcomes = {seed: mixtures.outcome(rf, seed) for seed in seeds}
    assert not [seed for seed, (_, _, is_false) in outcomes.items() if is_false]
    assert np.mean([right == ours for right, ours, _ in outcomes.values()]) >= 0.995


@pytest.mark.parametrize("case", [hard_cases.huge_limits, hard_cases.forced_zeros])
def test_quadratic_programmes(case):
    for seed in range(40):
        given = case(seed)[1]
        rows, low, high = (np.array(given[name]) for name in ("subject_to_linear", "at_least", "at_most"))
        x = cp.Variable(rows.shape[1])
        constraints = [rows[low == high] @ x == low[low == high]] + [x >= 0] * (
            case is hard_cases.forced_zeros
        )
        expected = cp.Problem(
            cp.Minimize(cp.quad_form(x, given["minimize"]) + given["linear"] @ x), constraints
        )
        r = rf.qcqp(**given)
        assert (r.status, r.value) == ("optimal", pytest.approx(expected.solve(cp.HIGHS), 1e-5, 1e-7)), seed


@pytest.mark.parametrize("none", [1e9, 1e20, 1e30, np.inf])
def test_a_far_limit_changes_nothing_unless_it_is_reached(none):
    line = {
        "subject_to_linear": [[1, -1], [1, 0]],
        "at_least": [0, -none],
        "at_most": [0, none],
        "real": True,
    }
    assert rf.qcqp(minimize=I2, linear=[-2, 0], plus=1, **line).value == pytest.approx(0.5)
    assert rf.sdr(
        minimize=np.diag([1, 2]), subject_to=np.ones((2, 2)), at_least=3, trace=none
    ).value == pytest.approx(2)
    if none < np.inf:
        r = rf.qcqp(maximize=0, linear=[1, 1], **line)
        assert (r.status, r.value) == ("optimal", pytest.approx(2 * none))


def test_the_wideband_filter_goes_straight_to_clarabel():
    met, missed = (rf.qcqp(**hard_cases.wideband_filter(seed)[1]) for seed in (0, 1))
    assert (met.status, met.solver, met.stop_reason) == ("optimal", "clarabel", "converged")
    assert (missed.status, missed.solver, missed.stop_reason) == ("infeasible", "clarabel", "infeasible")


@pytest.mark.parametrize(
    ("case", "size"), [("many_equalities", 12), ("exact_null", 12), ("two_sided_surface", 5)]
)
@pytest.mark.parametrize("solver", ["native", "picos"])
def test_small_structured_sdps_agree_with_clarabel(case, size, solver):
    given = getattr(hard_cases, case)(1, size)[1]
    r = rf.sdr(**given, solver=solver)
    assert (r.status, r.value) == ("optimal", pytest.approx(with_clarabel(given)[0], rel=1e-4))


@pytest.mark.parametrize(
    ("case", "solver"),
    [("many_equalities", "interior"), ("exact_null", "interior"), ("two_sided_surface", "native")],
)
def test_the_structure_chooses_the_solver(case, solver):
    r = rf.sdr(**getattr(hard_cases, case)(0)[1])
    assert (r.status, r.solver, r.fallbacks, r.bound_proven) == ("optimal", solver, 0, True)
    assert 0 < r.iterations < 50


@pytest.mark.parametrize("at_least", [1, -np.inf])
def test_a_two_sided_surface_gets_a_vector(at_least):
    given = hard_cases.two_sided_surface(2, 8)[1] | {"at_least": at_least}
    r = rf.sdr(**given)
    assert (r.status, r.v_feasible) == ("optimal", True)
    assert (np.abs(r.v.reshape(2, 8)) ** 2).sum(axis=0) == pytest.approx(1)
    assert r.v_value > 0.95 * r.bound


@pytest.mark.parametrize(
    "given",
    [
        hard_cases.unbounded(0)[1],
        {"logs": np.diag([1, 0]), "logs_plus": 1, "subject_to": np.diag([0, 1]), "at_most": 1},
        {"maximize": [[0, 1], [1, 0]], "subject_to": np.diag([1, 0]), "at_most": 1},  # along no ray
        {"maximize": I2, "over": np.diag([1, 0]), "over_plus": 1},
    ],
)
def test_an_unbounded_objective_is_refused(given):
    with pytest.raises(rf.InputError, match="is unbounded"):
        rf.sdr(**given | {"trace": np.inf})


def test_an_unbounded_set_of_optima_is_no_unbounded_objective():
    r = rf.sdr(minimize=np.diag([1, 0]), plus=1, subject_to=I2, at_least=1, trace=np.inf)
    assert (r.status, r.value) == ("optimal", pytest.approx(1))


@pytest.mark.parametrize("spacing", [0.5, 0.3, 0.2, 0.15, 0.12])
def test_the_least_peak_sidelobe_of_an_ill_conditioned_array(spacing):
    sines = np.r_[0, np.linspace(-1, -0.3, 30), np.linspace(0.3, 1, 30)]
    steering = np.exp(2j * np.pi * spacing * np.outer(sines, np.arange(13)))

    def problem(rows):
        rows, peak = np.pad(rows, [(0, 0), (0, 1)]), np.eye(14)[-1]
        cones = {"cones": rows[1:, None], "cones_plus": np.zeros((60, 1)), "cones_linear": [peak] * 60}
        gain = {"subject_to_linear": rows[0].conj(), "at_least": 1, "at_most": 1}
        return {"minimize": 0, "linear": peak, "real": peak > 0, **cones, **gain}

    r = rf.qcqp(**problem(steering))
    assert (r.status, r.value) == (
        "optimal",
        pytest.approx(with_cvxpy(problem(np.linalg.qr(steering)[0]))[0], 1e-4),
    )


@pytest.mark.parametrize("decibels", [80, 95])
@pytest.mark.parametrize("n", [4, 16, 70])
def test_a_ratio_under_a_trace_at_a_high_snr(n, decibels):
    for seed in range(4):
        S, F = gram(np.random.default_rng(seed), n, 2, 2) * 10 ** (decibels / 10)
        r = rf.sdr(maximize=S, plus=1, over=F, over_plus=1, trace=1)
        best = scipy.linalg.eigvalsh(np.eye(n) + S, np.eye(n) + F)[-1]
        assert (r.status, r.value) == ("optimal", pytest.approx(best, rel=1e-5)), seed


def test_a_nearly_convex_problem_is_solved_as_a_convex_one():
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(202, 202)))[0]
    q, values = rng.normal(size=202), np.r_[-1e-5, np.linspace(0, 10.8, 201)]
    box = {"subject_to_linear": np.eye(202), "at_least": 0, "at_most": 10, "real": True, "linear": q}
    r, convex = (rf.qcqp(minimize=basis * own @ basis.T, **box) for own in (values, np.abs(values)))
    assert (r.solver, r.value) == ("clarabel", pytest.approx(convex.value, rel=1e-4))
    assert r.bound <= r.value


def test_a_nonconvex_problem_that_only_a_polyhedron_bounds():
    """The largest norm over a triangle is at a corner."""
    triangle = {"subject_to_linear": [[-1, 1], [-1, -1], [1, 0]], "at_most": [0, 0, 2], "real": True}
    result = rf.qcqp(maximize=np.eye(2), **triangle)
    assert result.value == pytest.approx(8, rel=1e-5)
    assert result.bound >= 8 * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_limits_on_the_diagonal_as_matrices(seed):
    """Equalities, caps, floors and idle limits, in any units and of either sign."""
    rng, n = np.random.default_rng(seed), 6
    R, units = gram(rng, n, 2), rng.choice([-1, 1], n) * 10 ** rng.uniform(-6, 6, n)
    low, high = rng.permutation([[1, 1], [2, 2], [0, 1], [-np.inf, 3], [-1, 2], [0.5, 1]]).T
    ends = np.sort([units * low, units * high], axis=0)
    matrices = [np.diag(row) for row in np.diag(units)]
    result = rf.sdr(maximize=R, subject_to=matrices, at_least=ends[0], at_most=ends[1], trace=np.inf)
    assert result.status == "optimal"
    assert result.value == pytest.approx(rf.sdr(maximize=R, diagonal=high).value, rel=2e-5)


def test_a_singular_matrix_from_single_precision():
    root = cn(np.random.default_rng(0), 8, 3).astype(np.complex64)
    A, b = (root @ root.conj().T).astype(complex), root[:, 0]
    r = rf.qcqp(minimize=A, linear=-2 * b, norm_at_most=2)
    assert (r.status, r.value) == ("optimal", pytest.approx(-1, rel=1e-5))
    with pytest.raises(rf.InputError, match=r"is only \de-0[789] of the largest, so it may be rounding"):
        rf.qcqp(minimize=A, linear=-2 * b)


def test_sparse_matrices_logs_alone_and_a_constant_that_is_all_rounding():
    sparse = scipy.sparse.csr_array(np.diag([1.0, 3]))
    assert rf.sdr(maximize=[sparse, scipy.sparse.eye(2) * 5], trace=1).value == pytest.approx(3, rel=1e-5)
    assert rf.qcqp(minimize=sparse, subject_to_linear=sparse, at_least=[1, 3]).value == pytest.approx(4)
    assert rf.sdr(logs=np.ones((2, 2))).value == pytest.approx(np.log(4), rel=1e-5)
    assert rf.sdr(maximize=I2, plus=-2e-16 + 3e-18j).value == pytest.approx(2)
    assert rf.qcqp(minimize=I2, linear=[2, 0], plus=-2e-16 + 3e-18j).value == pytest.approx(-1)
    with pytest.raises(rf.InputError, match="plus must be real"):
        rf.sdr(maximize=1e-12 * I2, plus=1e-18j)


@pytest.mark.parametrize(
    "given", [{"linear": [1, None]}, {"linear": [[1, None], [0, 1]]}, {"plus": [None, 1]}]
)
def test_none_is_no_number(given):
    with pytest.raises(rf.InputError, match="must hold numbers, but it holds None"):
        rf.qcqp(minimize=[I2, I2], **given)


@pytest.mark.parametrize("function", [rf.sdr, rf.qcqp])
@pytest.mark.parametrize("matrix", [np.eye(1000), scipy.sparse.eye(1000)])
def test_a_long_list_of_large_matrices_is_refused_before_it_is_stacked(function, matrix):
    tracemalloc.start()
    with pytest.raises(rf.InputError, match="above the limit"):
        function(maximize=[matrix] * 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def test_past_its_budget_the_native_solver_hands_over(monkeypatch, capsys):
    given = instance("logs", 6, 0)
    expected = rf.sdr(**given)
    assert (expected.solver, expected.stop_reason, capsys.readouterr().out) == ("native", "converged", "")
    monkeypatch.setattr(native, "MAX_STEPS", 1)
    r = rf.sdr(**given, verbose=True)
    assert (r.status, r.solver, r.fallbacks) == ("optimal", "interior", 1)
    assert r.value == pytest.approx(expected.value, rel=1e-5)
    assert r.v_value == pytest.approx(expected.v_value, rel=0.01)
    printed = capsys.readouterr().out
    assert "native: iteration_cap after 1 iterations" in printed
    assert f"interior: converged after {r.iterations} iterations" in printed


@pytest.mark.parametrize("solver", ["native", "picos"])
def test_the_papers_relaxation_reports_its_solver(solver):
    r = rf.relax_phases(*gram(np.random.default_rng(0), 6, 2, 2), 0.1, solver)
    assert (r.solver, r.stop_reason, r.iterations > 0) == (solver, "converged", True)


def test_a_library_that_dies_has_only_failed(monkeypatch):
    def panic(*_):
        raise BaseException

    monkeypatch.setattr(vector_cones, "_solved", panic)
    monkeypatch.setattr(matrix_cones, "_solved", panic)
    r = rf.qcqp(minimize=I2, subject_to_linear=[1, 1], at_least=1)
    assert (r.status, r.stop_reason) == ("not_found", "failed")
    assert rf.sdr(**hard_cases.many_equalities(0, 10)[1]).solver == "native"

"""Blocks on which a solver's own verdict, or a check in a solver's own scaling, is wrong."""

import contextlib

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.blocks.congruence import sparser
from rsbf_fast.blocks.evaluation import Valuation

from ..helpers import cn, seeds

units = st.integers(-14, 9).map(lambda power: 10.0**power)


def solved(objective, *constraints):
    problem = cp.Problem(objective, constraints)
    problem.solve(method="rsbf")
    return problem


def optimum(objective, *constraints):
    problem = solved(objective, *constraints)
    assert problem.status == "optimal"
    return problem.value


def heard(h, V):
    return cp.real(h.conj() @ V @ h)


def close(value):
    return pytest.approx(value, rel=1e-5, abs=0)


@given(units, st.sampled_from([0.5, 0.3, -1, -2.5]))
def test_a_power_of_watts_is_as_good_as_one_of_numbers(watts, p):
    x = cp.Variable(nonneg=True)
    term = cp.power(watts * (x + 1), p, approx=False)
    assert optimum((cp.Maximize if p > 0 else cp.Minimize)(term), x <= 3) == close((4 * watts) ** p)


@given(units)
def test_energy_against_delay_in_any_unit_of_frequency(unit):
    f = cp.Variable()
    cost = 1e-28 * unit**3 * f**3 + 1e8 / unit * cp.inv_pos(f)
    assert optimum(cp.Minimize(cost), f >= 1e8 / unit, f <= 3e9 / unit) == close(4 / 3 * 1e8 * 3e-36**0.25)


@given(units, units)
def test_one_entry_does_not_hide_anothers_contradiction(small, large):
    x = cp.Variable(2)
    assert solved(cp.Maximize(x[1]), x[0] >= 2 * small, x[0] <= small, x[1] <= large).status == "infeasible"


@pytest.mark.parametrize("decibels", [40, 60, 70])
@pytest.mark.parametrize("seed", range(3))
def test_a_null_hides_no_leak(seed, decibels):
    rng, amplitude = np.random.default_rng(seed), 10 ** (decibels / 20)
    H, eves, W = (
        amplitude * cn(rng, 2, 5),
        1e-6 * amplitude * cn(rng, 2, 5),
        cp.Variable((5, 5), hermitian=True),
    )
    rate = cp.log_det(np.eye(2) + H @ W @ H.conj().T)
    optimum(cp.Maximize(rate), W >> 0, cp.real(cp.trace(W)) <= 1, *(heard(e, W) <= 1e-13 for e in eves))
    assert max(heard(e, W).value for e in eves) <= 1e-13 * (1 + 1e-4)


@pytest.mark.parametrize("power", [1e-6, 1e-12, 1e-18])
def test_an_s_procedure_that_never_binds(power):
    rng = np.random.default_rng(0)
    g, f, rows = cn(rng, 5), cn(rng, 5), np.vstack([cn(rng, 2, 5), np.eye(5)])
    V, p, first = cp.Variable((5, 5), hermitian=True), cp.Variable(nonneg=True), np.arange(7) < 2
    leak = rows @ cp.multiply(power * np.outer(f, f.conj()), V) @ rows.conj().T
    robust = np.diag(first * 1.0) + p * np.diag(1.0 - 2 * first) >> leak
    assert optimum(cp.Maximize(heard(g, V)), V >> 0, cp.diag(V) == 1, robust) == close(abs(g).sum() ** 2)


@given(seeds, units, st.sampled_from([0.5, 0.999, 1.001, 2]))
def test_a_bisection_on_a_worst_case_gain_finds_its_edge(seed, watts, share):
    """Over a ball of radius r around h, the best beam of power 1 guarantees (‖h‖ − r)²."""
    h = np.sqrt(watts) * cn(np.random.default_rng(seed), 4)
    radius = 0.3 * np.linalg.norm(h)
    W, m, rows = (
        cp.Variable((4, 4), hermitian=True),
        cp.Variable(nonneg=True),
        np.vstack([np.eye(4), h.conj()]),
    )
    target = share * (np.linalg.norm(h) - radius) ** 2
    robust = rows @ W @ rows.conj().T + m * np.diag([1, 1, 1, 1, -(radius**2)]) >> np.diag(
        [0, 0, 0, 0, target]
    )
    status = solved(cp.Minimize(0), W >> 0, cp.real(cp.trace(W)) <= 1, robust).status
    assert status == ("optimal" if share < 1 else "infeasible")


@given(units)
def test_a_small_concave_form_is_concave(watts):
    w, b = cp.Variable(2, complex=True), np.array([1j, 2])
    goal = cp.quad_form(w, -watts * np.eye(2)) + 2 * watts * cp.real(b.conj() @ w)
    assert optimum(cp.Maximize(goal)) == close(5 * watts)


@pytest.mark.parametrize("constant", [0, 10, 1e6])
def test_a_constant_in_the_objective_hides_no_gap(constant):
    h, W = 1e4 * np.array([1j, 2, -1]), cp.Variable((3, 3), hermitian=True)
    for extra in ([], [cp.log_det(np.eye(3) + 1e7 * W) >= 1e-3]):
        optimum(cp.Minimize(cp.real(cp.trace(W)) + constant), W >> 0, heard(h, W) >= 60, *extra)
        assert np.trace(W.value).real == close(1e-7)


@pytest.mark.parametrize("weight", [1e3, 4e6])
def test_a_heavy_penalty_hides_no_gap(weight):
    """The penalty is 0 at the optimum, though its terms are not."""
    x, t = cp.Variable(2), cp.Variable()
    optimum(cp.Minimize(cp.exp(x[0]) - x[0] + weight * (t - 3)), t >= 3 + cp.abs(x[1]), x[0] >= 0.5)
    assert x.value[0] == pytest.approx(0.5, abs=1e-4)


def test_infinite_limits_count_and_nan_is_named():
    x = cp.Variable(2)
    goal = cp.Minimize(cp.sum(cp.exp(x)))
    assert optimum(goal, x >= 0, x <= np.inf) == close(2)
    assert solved(goal, x >= np.array([0, np.inf])).status == "infeasible"
    with pytest.raises(rf.InputError, match="NaN"):
        solved(goal, x >= np.array([0, np.nan]))


@given(seeds)
def test_the_multiplier_of_charnes_and_coopers_normalisation_is_the_optimum(seed):
    bob, eve = 1e-2 * cn(np.random.default_rng(seed), 2, 4)
    V, u = cp.Variable((4, 4), hermitian=True), cp.Variable(nonneg=True)
    normalised = heard(eve, V) + 1e-12 * u == 1
    value = optimum(cp.Maximize(heard(bob, V) + 1e-12 * u), V >> 0, cp.real(cp.trace(V)) <= u, normalised)
    assert abs(normalised.dual_value) == pytest.approx(value, rel=1e-3)


def test_a_dual_value_belongs_to_the_last_solve_of_its_constraint():
    V = cp.Variable((3, 3), hermitian=True)
    phases, other = [V >> 0, cp.real(cp.diag(V)) == 1], heard(np.array([1j, 2, 1]), V) >= 1
    solved(cp.Maximize(heard(np.array([1j, 2, 1]), V)), *phases, other)
    solved(cp.Maximize(heard(np.ones(3), V)), *phases)
    assert other.dual_value == pytest.approx(0, abs=1e-5)
    assert phases[1].dual_value == pytest.approx([3, 3, 3], rel=1e-4)


@pytest.mark.parametrize("order", [6, 24])
def test_an_optimum_that_is_not_unique_has_the_highest_rank(order):
    h, V = cn(np.random.default_rng(0), order), cp.Variable((order, order), hermitian=True)
    for goal, rank in ((0, order), (heard(h, V), order - 1)):
        optimum(cp.Minimize(goal), V >> 0, cp.diag(V) == 1)
        assert (np.linalg.eigvalsh(V.value) > 1e-3).sum() == rank


def test_a_vector_that_is_not_unique_is_from_the_middle():
    x = cp.Variable(2)
    optimum(cp.Maximize(x[0]), cp.abs(x) <= 1)
    assert x.value == pytest.approx([1, 0], abs=0.1)


def test_spellings_that_scripts_rely_on_reach_the_core():
    g, t = np.array([1j, 2, -1]), cp.Variable()
    V, Z = cp.Variable((3, 3), hermitian=True), cp.Variable((3, 3), complex=True)
    for X, goal, more, value in (
        (V, heard(g, V) - cp.normNuc(V), [], 13),
        (part := (Z + Z.H) / 2, heard(g, part), [], 16),
        (V, t, [cp.exp(t) <= heard(g, V)], np.log(16)),
    ):
        problem = solved(cp.Maximize(goal), X >> 0, cp.diag(X) == 1, *more)
        assert (problem.value, problem.solver_stats.solver_name[:4]) == (close(value), "core")


@given(seeds)
def test_the_trace_of_an_inverse_is_one_matrix_inequality(seed):
    """By water-filling, the least tr(X⁻¹) with tr(R·X) = 1 is tr(√R)²."""
    G, X = np.random.default_rng(seed).normal(size=(12, 20)), cp.Variable((12, 12), symmetric=True)
    value = optimum(cp.Minimize(cp.tr_inv(X)), cp.trace(G @ G.T @ X) <= 1)
    assert value == close(np.linalg.svd(G, compute_uv=False).sum() ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_large_congruence_has_the_optimum_of_its_small_form(seed):
    """With orthonormal columns in U, U·X·Uᴴ ⪯ t·I says no more than X ⪯ t·I."""
    rng = np.random.default_rng(seed)
    U, g = np.linalg.qr(cn(rng, 60, 20)).Q, cn(rng, 20)
    X, t = cp.Variable((20, 20), hermitian=True), cp.Variable()
    large, small = (
        optimum(cp.Maximize(heard(g, X) - 30 * t), X >> 0, cp.diag(X) == 1, Y << t * np.eye(Y.shape[0]))
        for Y in (U @ X @ U.conj().T, X)
    )
    assert large == pytest.approx(small, rel=2e-5)


def test_a_congruence_invents_no_coefficient():
    """One of 1e-100 would tie an idle multiplier to an active inequality, and spoil its dual values."""
    U, X, prices = cn(np.random.default_rng(0), 21, 20), cp.Variable((20, 20), hermitian=True), cp.Variable(2)
    turned = sparser(U @ X @ U.conj().T + (1 + prices[0]) * np.eye(21))[0]
    values = [Valuation({prices.id: np.array([0, far])}).value(turned) for far in (0, 1e100)]
    assert np.array_equal(*values)


def test_a_block_past_the_limits_is_refused_at_once():
    X = cp.Variable((4200, 4200), symmetric=True)
    with pytest.raises(rf.InputError, match="4,200, above the limit of 4,097"):
        solved(cp.Minimize(X[0, 0]), X >> 0)


NULLS_AGAIN = {
    "product": lambda G, w, W, start: [G @ w == G @ start],
    "entrywise": lambda G, w, W, start: [cp.sum(cp.multiply(g, w - start)) == 0 for g in G],
    "term by term": lambda G, w, W, start: [
        sum(g * w[k] for k, g in enumerate(G[0][:6])) + G[0, 6:] @ w[6:] == G[0] @ start
    ],
    "loop": lambda G, w, W, start: [(k * G[0] + G[1]) @ (w - start) == 0 for k in range(9)],
    "norm": lambda G, w, W, start: [cp.norm(G @ (w - start)) <= 0],
    "diagonal": lambda G, w, W, start: [cp.real(cp.diag(G @ W @ G.conj().T)) <= 0],
    "trace": lambda G, w, W, start: [cp.real(cp.trace(G.conj().T @ G @ W)) == 0],
}


@pytest.mark.parametrize("spelling", NULLS_AGAIN)
@pytest.mark.parametrize("in_the_core", [True, False])
@settings(max_examples=8)
@given(seeds)
def test_a_null_that_holds_by_construction_constrains_nothing(spelling, in_the_core, seed):
    """Its coefficients are only rounding error, which must not be scaled up."""
    rng = np.random.default_rng(seed)
    n = rng.integers(7, 24)
    G, h, start = cn(rng, 2, n) * 10 ** rng.uniform(-7, 0, (2, 1)), cn(rng, n), cn(rng, n)
    Z = scipy.linalg.null_space(G)
    x, X = cp.Variable(n - 2, complex=True), cp.Variable((n - 2, n - 2), hermitian=True)
    w, W = start + Z @ x, Z @ X @ Z.conj().T
    nulls, gain = NULLS_AGAIN[spelling](G, w, W, start), np.linalg.norm(h @ Z)
    if spelling in ("diagonal", "trace"):
        idle = [] if in_the_core else [X << 2 * np.eye(n - 2)]
        value = (
            optimum(cp.Maximize(heard(h.conj(), W)), X >> 0, cp.real(cp.trace(X)) <= 1, *nulls, *idle) ** 0.5
        )
    else:
        idle = [] if in_the_core else [cp.pnorm(cp.abs(x), 3) <= 2]
        value = optimum(cp.Maximize(cp.real(h @ (w - start))), cp.norm(x) <= 1, *nulls, *idle)
    assert value == close(gain)


@pytest.mark.filterwarnings("ignore:the status is optimal_inaccurate")
@pytest.mark.parametrize("room", [1e-6, 5e-7])
def test_a_block_with_little_room_is_not_called_infeasible(room):
    """Its points are 1/room away, in a basis that no scaling finds. Up to there, a certificate holds."""
    values = []
    for rng in map(np.random.default_rng, range(8)):
        Q, R = (np.linalg.qr(rng.normal(size=(n, n))).Q for n in (3, 2))
        y = R @ cp.Variable(2)
        F = cp.bmat([[y[0], 1, 0], [1, room, y[1]], [0, y[1], 1]])
        with contextlib.suppress(cp.SolverError):
            values.append(solved(cp.Minimize(cp.sum(y)), Q @ F @ Q.T >> 0).value * room)
    assert values
    assert values == pytest.approx([1.0] * len(values), rel=1e-2)

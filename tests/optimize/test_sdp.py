import tracemalloc

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

import rsbf_fast as rf
from rsbf_fast.kernels.sdp.certificate import proven_bound
from rsbf_fast.kernels.sdp.program import Dual
from rsbf_fast.kernels.sdp.simplex import simplex_qp
from rsbf_fast.optimize.backends import native, picos
from rsbf_fast.optimize.relax import _build

from ..helpers import SOLVERS, bits_apart, cn, seeds

SIZES = [1, 2, 4, 8, 12, 16, 16, 24, 32, 48, 64]


def instance(seed, sizes):
    """(A, F) at a noise of 1, with Bob's SNR between −30 and 70 dB and K from 1 to 8.

    Odd seeds come from the scenario; even ones have Gaussian factors of any rank.
    """
    rng = np.random.default_rng(seed)
    N, K, snr = rng.choice(sizes), rng.integers(1, 9), 10 ** rng.uniform(-3, 7)
    if seed % 2 and N % 4 == 0:
        p = rf.Scenario(Naz=N // 4, K=K, aoa_error_deg=rng.uniform(0, 10)).draw(seed)
        start, samples = rf.design(p, "mrt"), rf.draw_samples(p, seed=seed)
        step = rf.phase_matrices(p, samples, rf.sample_weights(p, samples, start.w, start.q), start.w)
        A, F = step.bob, step.eves
    else:
        rank = rng.choice([1, 2, 4, N, 50])
        bob, eves = (
            cn(rng, N, rng.choice([1, 1, 1, 3])),
            cn(rng, K, N, rank) * 10 ** rng.uniform(-0.5, 0.5, (K, 1, 1)),
        )
        A, F = bob @ bob.conj().T, eves @ eves.conj().swapaxes(1, 2) / rank
    scale = snr / np.sqrt(A.diagonal().real).sum() ** 2
    return A * scale, F * scale


def ratio_at(A, F, X):
    return (1 + np.trace(A @ X).real) / (1 + np.trace(F @ X, axis1=1, axis2=2).real.max())


def certified_share(count, sizes, first=0):
    certified = np.zeros((count, 2))
    for i in range(count):
        A, F = instance(first + i, sizes)
        beam = (first + i) % 5 == 4
        pair = [rf.relax_beam(A, F, 1, 1, s) if beam else rf.relax_phases(A, F, 1, s) for s in SOLVERS]
        for result in pair:
            X = result.W if beam else result.Q
            assert np.linalg.eigvalsh(X)[0] > -1e-12
            assert np.trace(X).real < 1 + 1e-12 if beam else np.allclose(X.diagonal(), 1, rtol=0, atol=1e-12)
            assert bits_apart(ratio_at(A, F, X), result.ratio) < 1e-6
            assert max(other.ratio for other in pair) <= result.bound * (1 + 1e-9)
            assert result.status == "inaccurate" or result.gap <= 1e-4
        certified[i] = [result.status == "optimal" and not result.fallbacks for result in pair]
    return certified.mean(axis=0)


def test_both_solvers_are_certified():
    assert certified_share(100, [1, 2, 3, 4, 8, 12, 16]).min() >= 0.99


def test_both_solvers_are_certified_at_64_elements():
    assert certified_share(2, [64], first=101).min() == 1


@pytest.mark.slow
@pytest.mark.parametrize("first", [1000, 2000])
def test_both_solvers_are_certified_on_a_thousand_instances(first):
    share = certified_share(500, SIZES, first)
    print("certified (native, picos):", share)
    assert share.min() >= 0.99


def test_a_solution_that_sheds_an_eigenvalue_stays_feasible():
    assert certified_share(1, SIZES, first=2272).min() == 1


def test_the_native_solver_is_certified_at_256_elements():
    for seed in (1, 3):
        result = rf.relax_phases(*instance(seed, [256]), 1, "native")
        assert (result.status, result.fallbacks) == ("optimal", 0)


@given(seeds, st.floats(-20, 12))
def test_units_do_not_matter(seed, exponent):
    A, F = instance(seed, [4, 8])
    c = 10.0**exponent
    assert (
        bits_apart(rf.relax_phases(c * A, c * F, c, "native").ratio, rf.relax_phases(A, F, 1, "native").ratio)
        < 1e-6
    )


@given(seeds)
def test_no_dual_point_proves_a_false_bound(seed):
    A, F = instance(seed, [3, 8])
    sdp, rng = _build(A, F, 1, None), np.random.default_rng(seed)
    best = native.solve(sdp)
    false = best.ratio * (1 - 1e-4)
    for size in (0, 1e-9, 1e-6, 1e-3, 1):  # from the optimal dual point, which comes nearest, to any
        weights = (1 - size) * best.dual.weights + size * np.r_[1, rng.dirichlet(np.ones(len(F)))]
        y = best.dual.y + size * rng.normal(size=len(A)) * best.ratio
        assert proven_bound(
            sdp.program, Dual(weights, y), np.ones(len(weights)), false, 1e-9 * false, 1e12
        ) >= best.ratio * (1 - 1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_tolerance_shrinks_with_bobs_rate(solver):
    A, F = instance(2, [8])
    faint = 1e-4 / np.sqrt(A.diagonal().real).sum() ** 2
    assert rf.relax_phases(A * faint, F * faint, 1, solver).gap < 1e-4 * np.log2(1 + 1e-4)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_beam_that_only_helps_eve_is_switched_off(solver):
    result = rf.relax_beam(np.eye(3), 2 * np.eye(3), 1, 5, solver)
    assert (result.ratio, result.status, np.abs(result.W).max()) == (1, "optimal", 0)


def test_a_failed_certificate_goes_to_picos_and_is_counted(monkeypatch, problem):
    A, F = instance(3, [16])
    expected = rf.relax_phases(A, F, 1, "native").ratio
    monkeypatch.setattr(native, "MAX_STEPS", 0)
    result = rf.relax_phases(A, F, 1, "native")
    assert (result.status, result.fallbacks) == ("optimal", 1)
    assert bits_apart(result.ratio, expected) < 1e-4
    assert rf.design(problem, "perfect", solver="native").fallbacks > 0


@pytest.mark.parametrize("failure", [ArithmeticError, ValueError])
def test_a_solver_that_breaks_still_gives_a_feasible_point_and_a_true_bound(monkeypatch, problem, failure):
    def broken(*_):
        raise failure

    A, F = instance(3, [16])
    monkeypatch.setattr(picos, "_solve_scaled", broken)
    result = rf.relax_phases(A, F, 1, "picos")
    assert result.status == "inaccurate"
    assert result.ratio <= rf.relax_phases(A, F, 1, "native").ratio <= result.bound < np.inf
    assert rf.design(problem, "perfect").status == "inaccurate"


@given(seeds, st.integers(0, 20))
def test_randomization_of_the_identity_keeps_the_incumbent(seed, draws):
    A, F = instance(seed, [3, 8])
    held = np.exp(2j * np.pi * np.random.default_rng(seed).random(len(A)))
    for incumbent in (None, held):
        q = rf.randomize_phases(np.eye(len(A)), A, F, 1, draws, seed, incumbent)
        np.testing.assert_allclose(np.abs(q), 1)
    assert ratio_at(A, F, np.outer(q.conj(), q)) >= ratio_at(A, F, np.outer(held.conj(), held)) * (1 - 1e-9)
    assert np.linalg.norm(rf.randomize_beam(np.eye(len(A)), A, F, 1, 4, draws, seed)) == pytest.approx(2)


def test_a_rank_one_solution_gives_its_phases_and_takes_no_draws():
    A, F = instance(2, [8])
    q, stream = np.exp(1j * np.arange(8.0) ** 2), rf.MatlabRandom(5)
    np.testing.assert_allclose(rf.randomize_phases(np.outer(q.conj(), q), A, F, 1, seed=stream), q)
    assert stream.rand() == rf.MatlabRandom(5).rand()


compiled_qp = njit(lambda S, c, weights: simplex_qp(S, c, np.array([0, len(c)]), weights))


@given(seeds, st.integers(2, 8), st.integers(1, 9))
def test_the_simplex_programme_is_solved(seed, K, rank):
    rng = np.random.default_rng(seed)
    root, c, weights = rng.normal(size=(K, rank)), rng.normal(size=K), np.full(K, 1 / K)
    S = root @ root.T
    total = {"type": "eq", "fun": lambda x: x.sum() - 1}
    peer = scipy.optimize.minimize(
        lambda x: x @ S @ x - c @ x, weights, bounds=[(0, 1)] * K, constraints=total
    )
    compiled_qp(S, 2 * S @ weights - c, weights)
    assert weights.min() >= 0
    assert weights.sum() == pytest.approx(1)
    assert weights @ S @ weights - c @ weights <= peer.fun + 1e-7


@pytest.mark.parametrize(
    ("A", "F", "sigma2", "cause"),
    [
        (np.ones((2, 3)), np.eye(2), 1, "square"),
        (np.eye(2), np.ones((2, 2, 3)), 1, "K×2×2"),
        (np.eye(2), [[1, np.nan], [0, 1]], 1, "NaN"),
        (np.eye(2), [[1, 1j], [1j, 1]], 1, "not Hermitian"),
        (np.diag([2, -1]), np.eye(2), 1, "not positive semidefinite"),
        (np.eye(2), np.eye(2), -80, "dBm"),
        (np.eye(200), np.eye(200), 1, "use the solver 'native'"),
    ],
)
def test_bad_input_is_named(A, F, sigma2, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.relax_phases(A, F, sigma2, "picos")


def test_rsbf_makes_no_n_by_n_matrix():
    """At N = 2304 one complex such matrix would take 85 MB."""
    p = rf.Scenario(Naz=48, Nel=48, aoa_error_deg=1, Pmax_dBm=-10).draw(0)
    rf.design(rf.Scenario().draw(0), solver="native", max_outer=1)
    tracemalloc.start()
    d = rf.design(p, solver="native", samples=5, draws=10, max_outer=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert d.status != "inaccurate"
    assert peak < 20e6


@given(seeds, st.integers(2, 4), st.sampled_from([1, 127, 129, 400]))
def test_the_screen_never_hides_the_best_draw(seed, rank, draws):
    A, F = instance(seed, [4, 8, 16, 24])
    G = cn(np.random.default_rng(seed), len(A), rank) * 0.3 ** np.arange(rank)
    values, vectors = np.linalg.eigh(Q := G @ G.conj().T)
    kept = values > 1e-4 * values[-1]
    root = vectors[:, kept] * np.sqrt(values[kept]) @ vectors[:, kept].conj().T
    X = np.exp(1j * np.angle(np.c_[vectors[:, -1], root @ rf.MatlabRandom(1).complex_normal(len(A), draws)]))
    q = rf.randomize_phases(Q, A, F, 1, draws, rf.MatlabRandom(1))
    best = max(ratio_at(A, F, np.outer(x, x.conj())) for x in X.T)
    assert ratio_at(A, F, np.outer(q.conj(), q)) == pytest.approx(best, rel=1e-9)

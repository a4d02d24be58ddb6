import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.kernels.channels.steering import cosine_ranges

from ..helpers import EVES, SETS, cn, plain_rate, random_design, random_problem, seeds


def members(p, rng, count=2000):
    """Channels (count, K, N) from the set, most of them on its boundary."""
    if p.xi_max is not None:

        def within(low, high):
            return low + np.clip(rng.uniform(-0.5, 1.5, (count, *low.shape)), 0, 1) * (high - low)

        theta, phi = within(p.theta_min, p.theta_max), within(p.phi_min, p.phi_max)
        gains = within(p.xi_min, p.xi_max) * np.exp(2j * np.pi * rng.random(theta.shape))
        return (gains[..., None] * rf.irs_steering(p.Naz, p.Nel, theta, phi, p.d0_over_lambda)).sum(axis=2)
    if p.h_RE_samples is not None:
        return p.h_RE_samples[np.arange(p.K), rng.integers(p.h_RE_samples.shape[1], size=(count, p.K))]
    errors = cn(rng, count, p.K, p.N)
    radius = np.zeros(p.K) if p.eps_RE is None else p.eps_RE
    return p.h_RE + radius[:, None] * errors / np.linalg.norm(errors, axis=2, keepdims=True)


@settings(max_examples=150)
@given(seeds, st.sampled_from(SETS), st.sampled_from(EVES), st.booleans(), st.sampled_from(["mrt", "rsbf"]))
def test_no_channel_in_the_set_beats_the_guarantee_and_the_witness_attains_it(
    seed, kind, eves, direct, scheme
):
    rng = np.random.default_rng(seed)
    p = random_problem(seed, kind, direct, *rng.integers(1, 5, 4))
    d = rf.design(p, scheme, eves, "native", max_outer=2)
    rates = rf.evaluate(p, d.w, d.q, eves)
    assert rates.asr_worst == d.asr_worst
    assert rates.asr_worst <= plain_rate(p, d.w, d.q, members(p, rng), eves).min() + 1e-12
    assert -1e-12 <= plain_rate(p, d.w, d.q, rates.h_RE_worst, eves) - rates.asr_worst <= 1e-4
    if kind == "ball":
        assert (np.linalg.norm(rates.h_RE_worst - p.h_RE, axis=1) <= p.eps_RE * (1 + 1e-12)).all()
    assert np.isnan(rates.asr_actual) == (kind != "exact")


@given(seeds, st.integers(1, 24), st.integers(1, 24), st.sampled_from(["random", "one element", "deep null"]))
def test_each_box_is_bracketed_around_a_dense_grid(seed, Naz, Nel, signal):
    p, rng = random_problem(seed, "boxes", Naz=Naz, Nel=Nel, K=1), np.random.default_rng(seed)
    axes = np.linspace([p.theta_min[0], p.phi_min[0]], [p.theta_max[0], p.phi_max[0]], 41, axis=-1)
    grid = rf.irs_steering(Naz, Nel, axes[0][:, :, None], axes[1][:, None], p.d0_over_lambda).reshape(
        3, -1, p.N
    )
    u = cn(rng, p.N) * (np.arange(p.N) == 0 if signal == "one element" else 1)
    if signal == "deep null" and p.N > 12:
        seen = np.linalg.svd(grid[0, ::30], full_matrices=False)[2][: min(p.N // 2, 20)]
        u -= seen.conj().T @ (seen @ u)
    bounds, points = p.uncertainty.peaks(u)
    attained = np.abs(rf.irs_steering(Naz, Nel, *np.arccos(points.T), p.d0_over_lambda) @ u)
    assert (np.abs(grid @ u).max(axis=1) <= bounds).all()
    assert (bounds <= attained * (1 + 1e-5) + 1e-11 * np.abs(u).sum()).all()


@given(st.floats(-9, 9), st.floats(0, 7))
def test_the_cosines_range_minds_its_turns(low, width):
    cosines = np.cos(np.linspace(low, low + width, 20001))
    assert cosine_ranges(np.array([[low, low + width]]))[0] == pytest.approx(
        (cosines.min(), cosines.max()), abs=1e-7
    )


@pytest.mark.parametrize("eves", EVES)
def test_the_actual_rate_is_that_of_the_true_channels(problem, eves):
    d = rf.design(problem, eves=eves, solver="native")
    assert d.asr_worst < d.asr_actual == pytest.approx(plain_rate(problem, d.w, d.q, problem.h_RE, eves))


def test_rows_columns_and_silence_are_accepted(problem):
    d = rf.design(problem, solver="native")
    assert rf.evaluate(problem, d.w[:, None], d.q[None]).asr_worst == d.asr_worst
    assert rf.evaluate(problem, 0 * d.w, d.q).asr_worst == 0


def test_an_infeasible_design_is_refused(problem):
    w, q = random_design(problem, np.random.default_rng(0))
    for beam, phases, cause in (
        (2 * w, q, "above Pmax"),
        (w, np.angle(q), r"exp\(1j\*q\)"),
        (w[:5], q, "w is 5"),
        (w * np.nan, q, "w has NaN"),
    ):
        with pytest.raises(rf.InputError, match=cause):
            rf.evaluate(problem, beam, phases)

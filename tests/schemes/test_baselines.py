"""`no_irs`, `random_phases`, and the rate after each round."""

import pickle

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf

from ..helpers import EVES, SCHEMES, SETS, changed, cn, imperfect_problem, random_problem, seeds


@given(seeds, st.integers(1, 6), st.sampled_from([1e-4, 1.0, 1e4]), st.sampled_from(EVES), st.booleans())
def test_no_irs_is_the_closed_form_for_one_known_eve(seed, M, snr, eves, hermitian):
    rng = np.random.default_rng(seed)
    bob, eve = cn(rng, 2, M)
    surface = {"H_AR": cn(rng, 7, M), "h_RB": cn(rng, 7), "h_RE": cn(rng, 1, 7), "eps_GE": 0.3}
    given = {"h_AB": 1e-6 * bob, "h_AE": 1e-6 * eve[None], "convention": ("plain", "hermitian")[hermitian]}
    d = rf.design(rf.Problem(**surface, **given, Pmax=snr, sigma2=1e-12, layout="documented"), "no_irs", eves)
    pencil = (np.eye(M) + snr * np.outer(h.conj(), h) for h in (bob, eve))
    assert d.asr_worst == pytest.approx(max(np.log2(scipy.linalg.eigvalsh(*pencil)[-1]), 0), abs=1e-9)
    assert (d.asr_actual, d.power, d.q.tolist()) == (d.asr_worst, pytest.approx(snr), [0] * 7)


def test_no_irs_without_a_direct_link_has_no_rate(problem):
    assert rf.design(problem, "no_irs").asr_worst == 0
    assert rf.design(problem, "no_irs", target_rate=1, phase_bits=1).status == "infeasible"


@pytest.mark.parametrize("eves", EVES)
@pytest.mark.parametrize("kind", [*SETS, "eps", "var"])
def test_no_nearby_beam_is_better_for_the_random_phases(kind, eves):
    p = random_problem(1, kind, direct=True) if kind in SETS else imperfect_problem(2, kind)
    rng, d = np.random.default_rng(0), rf.design(p, "random_phases", eves, seed=3, phase_bits=2)
    assert d.q**4 == pytest.approx(1)
    assert d.asr_worst == rf.evaluate(p, d.w, d.q, eves).asr_worst
    for size in np.repeat([0.01, 0.1, 10], 8):
        w = d.w + size * np.sqrt(p.Pmax) * cn(rng, p.M)
        rival = rf.evaluate(p, w * np.sqrt(p.Pmax) / np.linalg.norm(w), d.q, eves).asr_worst
        assert rival < d.asr_worst + (0.05 if kind == "var" else 2e-3)


def test_random_phases_are_uniform_and_follow_the_seed():
    stack = rf.Scenario().draw(0, trials=30)
    q = rf.design(stack, "random_phases", jobs=1).q
    assert abs(q[1:].mean()) < 0.15
    assert np.array_equal(rf.design(stack.trial(0), "random_phases").q, q[:, 0])


@pytest.mark.parametrize("options", [{}, {"phase_bits": 2}, {"target_rate": 0.5}], ids=str)
@pytest.mark.parametrize("scheme", [*SCHEMES, "no_irs", "random_phases"])
def test_the_rates_end_at_that_of_the_design(problem, scheme, options):
    d = rf.design(problem, scheme, solver="native", **options)
    quantised = "phase_bits" in options and scheme in SCHEMES
    assert (d.rates[-1], len(d.rates)) == (d.asr_worst, len(d.history) + quantised)
    assert np.array_equal(pickle.loads(pickle.dumps(d)).earlier_rates(), d.rates[:-1])


@pytest.mark.parametrize(("scheme", "cap"), [("rsbf", "max_outer"), ("average", "max_inner")])
def test_each_rate_is_that_of_a_run_that_stops_there(scheme, cap):
    p = changed(rf.Scenario().draw(3), Pmax=3.0)
    rates = rf.design(p, scheme, solver="native").rates[cap == "max_inner" :]
    stopped = [rf.design(p, scheme, solver="native", **{cap: n + 1}).asr_worst for n in range(len(rates))]
    assert len(rates) > 1
    assert rates == pytest.approx(stopped, abs=1e-4)


def test_a_stack_has_a_curve_for_each_trial():
    stack = rf.Scenario().draw(0, trials=3)
    d, first = rf.design(stack, solver="native", jobs=1), rf.design(stack.trial(0), solver="native")
    assert np.array_equal(d.rates[-1], d.asr_worst)
    assert np.array_equal(d.rates[: len(first.rates), 0], first.rates)

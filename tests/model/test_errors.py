"""Cascades, errors on every link, outages and target rates, against the signal model written out."""

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.model import rates

from ..helpers import (
    EVES,
    PUBLIC,
    SCHEMES,
    as_cascades,
    assert_feasible,
    changed,
    cn,
    imperfect_problem,
    needs_public,
    random_problem,
    read_mat,
    seeds,
)
from .test_worst_case import members


def rate(p, fields, eves):
    """From the amplitudes (..., 1 + K) of Bob and each Eve."""
    leaks = np.abs(fields[..., 1:]) ** 2 / (p.sigma2 if p.sigma2_E is None else p.sigma2_E)
    leak = leaks.sum(axis=-1) if eves == "colluding" else leaks.max(axis=-1)
    return np.maximum(np.log2((1 + np.abs(fields[..., 0]) ** 2 / p.sigma2) / (1 + leak)), 0)


def sizes(p, prefix, link):
    bob, eves = (getattr(p, f"{prefix}_{link}{who}") for who in "BE")
    return np.r_[bob or 0, np.zeros(p.K) if eves is None else eves]


def drawn_fields(p, d, rng, count):
    """Amplitudes under errors that are drawn entry by entry: Gaussian, or on each ball's surface."""
    if p.H_AR is None:
        fields, signals = np.tile(np.r_[p.G_B[None], p.G_E] @ d.w @ d.q, (count, 1)), {}
    else:
        u = d.q * (p.H_AR @ d.w)
        eves = members(changed(p, eps_RE=None), rng, count) @ u
        fields, signals = np.column_stack([np.full(count, p.h_RB @ u), eves]), {"R": u}
    for link, x in (signals | {"A": d.w, "G": np.outer(d.q, d.w).ravel()}).items():
        if sizes(p, "eps", link).any() or sizes(p, "var", link).any():
            errors = cn(rng, count, 1 + p.K, len(x))
            fields += np.sqrt(sizes(p, "var", link)) * (errors @ x)
            errors += 3 * cn(rng, count, 1 + p.K, 1) * x.conj() / np.linalg.norm(x)  # toward the worst
            fields += sizes(p, "eps", link) * (errors @ x) / np.linalg.norm(errors, axis=2)
    return fields + p.direct @ d.w


@settings(max_examples=120)
@given(seeds, st.sampled_from(EVES), st.sampled_from(["mrt", "minimax"]), st.sampled_from([None, 2]))
def test_the_witness_is_in_the_set_and_no_drawn_channel_does_worse(seed, eves, scheme, bits):
    p = imperfect_problem(seed)
    d = rf.design(p, scheme, eves, starts=2, phase_bits=bits)
    e = rf.evaluate(p, d.w, d.q, eves)
    assert_feasible(p, d)
    assert (
        e.asr_worst
        == d.asr_worst
        <= rate(p, drawn_fields(p, d, np.random.default_rng(seed), 500), eves).min() + 1e-12
    )
    assert np.isnan(d.asr_actual)

    def worst(name, nominal):
        return nominal if getattr(e, f"{name}_worst") is None else getattr(e, f"{name}_worst")

    def assert_within(link, moved):
        assert (np.linalg.norm(moved.reshape(1 + p.K, -1), axis=1) <= sizes(p, "eps", link) + 1e-12).all()

    if p.H_AR is None:
        before = np.r_[p.G_B[None], p.G_E]
    else:
        rows = np.vstack([worst("h_RB", p.h_RB), e.h_RE_worst])
        assert_within("R", rows - np.vstack([p.h_RB, rows[1:] if p.eps_RE is None else p.h_RE]))
        before = rows[..., None] * p.H_AR
    G = np.r_[worst("G_B", before[0])[None], worst("G_E", before[1:])]
    direct = np.vstack([worst("h_AB", p.direct[0]), worst("h_AE", p.direct[1:])])
    assert_within("G", G - before)
    assert_within("A", direct - p.direct)
    assert rate(p, G @ d.w @ d.q + direct @ d.w, eves) == pytest.approx(e.asr_witness, abs=1e-9)
    assert -1e-12 <= e.asr_witness - e.asr_worst <= 1e-4


@settings(max_examples=24)
@given(seeds, st.sampled_from(EVES), st.integers(1, 4), st.sampled_from([1e-2, 1, 1e4]))
def test_the_outage_is_kept_and_the_rate_is_near_the_true_quantile(seed, eves, K, gain):
    p, count = imperfect_problem(seed, "var", ("exact", "cascades"), 2, K), 40_000
    p = changed(p, Pmax=gain * p.Pmax)
    d = rf.design(p, "minimax", eves, starts=2)
    rates = rate(p, drawn_fields(p, d, np.random.default_rng(seed), count), eves)
    noise = 4 * np.sqrt(p.outage / count)
    assert np.mean(rates < d.asr_worst - 1e-12) <= p.outage + noise
    assert d.asr_worst >= np.quantile(rates, p.outage - noise) - 0.03


@pytest.mark.parametrize("outage", [1e-9, 1e-4, 0.1, 0.9])
def test_an_eve_who_hears_only_her_error_has_a_known_quantile(outage):
    p = rf.Problem(H_AR=[[1]], h_RB=[300], h_RE=[[0]], var_RE=2, outage=outage, Pmax=1, sigma2=1)
    exact = np.log2((1 + 300**2) / (1 - 2 * np.log(outage)))
    assert exact - 0.05 <= rf.evaluate(p, [1], [1]).asr_worst <= exact


@pytest.mark.parametrize("prefix", ["eps", "var"])
def test_minding_the_errors_pays(prefix):
    problems = [imperfect_problem(seed, prefix, ("exact", "cascades"), 4) for seed in range(20)]
    problems = [changed(p, Pmax=100 * p.Pmax) for p in problems]
    gains = [
        rf.design(p, "minimax").asr_worst - rf.design(p, "average", solver="native").asr_worst
        for p in problems
    ]
    assert min(gains) > -0.05
    assert np.mean(gains) > 0.05


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("eves", EVES)
def test_cascades_and_the_eves_own_noise_have_the_rates_of_their_equivalents(scheme, eves):
    p, louder = random_problem(4, "exact", direct=True), np.array([[0.5], [2]])
    noisy = changed(p, h_RE=louder * p.h_RE, h_AE=louder * p.h_AE, sigma2_E=p.sigma2 * louder.ravel() ** 2)
    expected = rf.design(p, scheme, eves, "native").asr_worst
    for other in (as_cascades(p), noisy, as_cascades(noisy)):
        d = rf.design(other, scheme, eves, "native")
        assert d.asr_worst == d.asr_actual == pytest.approx(expected, abs=1e-3)
        assert rf.evaluate(p, d.w, d.q, eves).asr_worst == pytest.approx(d.asr_worst, abs=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_takes_cascades_that_share_no_factor(scheme):
    p = as_cascades(random_problem(2, "exact", direct=True), np.random.default_rng(0))
    for bits, solver in ((None, "picos"), (2, "native")):
        d = rf.design(p, scheme, "noncolluding", solver, phase_bits=bits, max_outer=2, bound=True)
        assert d.asr_worst == pytest.approx(rate(p, drawn_fields(p, d, None, 1)[0], "noncolluding"))
        assert 0 < d.asr_worst <= d.asr_upper
        assert scheme != "minimax" or bits or d.asr_upper < d.asr_worst + 0.02


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"eps_GB": -1}, "eps_GB is a radius and cannot be negative"),
        ({"var_AE": 1}, "needs outage"),
        ({"outage": 0.1}, "outage belongs to a Gaussian error"),
        ({"var_AE": 1, "outage": 5}, "5% is 0.05"),
        ({"var_AE": 1, "eps_AE": 1, "outage": 0.1}, "in two ways"),
        ({"sigma2_E": [1, -90]}, "did you mean dBm"),
        ({"eps_AE": [1, 2, 3]}, "eps_AE is 3"),
        ({"G_B": np.ones((6, 3))}, "cannot go with H_AR"),
    ],
)
def test_bad_errors_are_named(variables, cause):
    with pytest.raises(rf.InputError, match=cause):
        changed(random_problem(0, "exact"), **variables)


def test_what_has_no_meaning_says_what_to_use():
    p = random_problem(0, "exact")
    for scheme in ("rsbf", "rsbf-literal", "perfect"):
        with pytest.raises(rf.InputError, match="'minimax'"):
            rf.design(changed(p, eps_GE=0.1), scheme, solver="native")
    with pytest.raises(rf.InputError, match="use eps_GE"):
        changed(as_cascades(p), eps_RE=0.1)
    gaussian = changed(p, var_RE=1e-3, outage=0.1)
    with pytest.raises(rf.InputError, match="no upper bound for Gaussian errors with an outage"):
        rf.upper_bound(gaussian)
    assert rf.design(gaussian, solver="native").asr_worst > 1


@given(seeds, st.sampled_from(["eps", "var"]), st.sampled_from(["mat", "npz"]))
def test_files_keep_the_new_variables(tmp_path_factory, seed, prefix, suffix):
    p, path = imperfect_problem(seed, prefix), tmp_path_factory.mktemp("file") / f"link.{suffix}"
    rf.save_problem(path, p)
    np.testing.assert_equal(rf.load_problem(path).variables(), p.variables())


def test_a_file_with_h_ar_keeps_its_meaning(tmp_path):
    p = random_problem(0, "exact")
    scipy.io.savemat(tmp_path / "link.mat", p.variables() | {"G_B": np.ones((6, 3)), "outage": 0.3})
    with pytest.warns(rf.InputWarning, match="G_B was ignored, because the file gives H_AR"):
        np.testing.assert_equal(rf.load_problem(tmp_path / "link.mat").variables(), p.variables())


@needs_public
def test_published_cascades_have_the_rates_of_their_factors():
    total = read_mat(PUBLIC / "H_total_first10.mat")["H_total"]
    H, IU, BU = (read_mat(PUBLIC / f"H_{n}_ALL.mat")[f"H_{n}_ALL"][..., :10] for n in ("BI", "IU", "BU"))
    shared = {"Pmax": 1, "sigma2": 1e-11, "h_AB": total[-1, :, 0], "h_AE": total[-1, :, 1:].swapaxes(0, 1)}
    cascades = rf.Problem(G_B=total[:-1, :, 0], G_E=np.moveaxis(total[:-1, :, 1:], 2, 0), **shared)
    factors = rf.Problem(H_AR=H, h_RB=IU[:, 0].conj(), h_RE=IU[:, 1:].swapaxes(0, 1).conj(), **shared)
    assert np.allclose(shared["h_AB"], BU[:, 0].conj(), atol=0)
    for scheme in ("minimax", "rsbf", "mrt"):
        one, other = (rf.design(p, scheme, solver="native", jobs=1).asr_worst for p in (cascades, factors))
        assert one == pytest.approx(other, abs=1e-5)


@needs_public
def test_an_error_on_the_effective_channel_against_a_published_optimiser():
    stored = read_mat(PUBLIC / "effective_error.mat")
    d = rf.design(rf.load_problem(PUBLIC / "effective_error.mat"), "minimax", phase_bits=2, jobs=1)
    assert d.asr_worst.mean() >= stored["nominal_design_rate"].mean() > stored["peer_rate"].mean() + 1


@settings(max_examples=15)
@given(seeds, st.sampled_from(["eps", "var"]), st.floats(0.1, 0.9))
def test_a_target_rate_is_met_with_the_least_power(seed, prefix, share):
    p = imperfect_problem(seed, prefix)
    full = rf.design(p, "minimax", starts=4)
    missed = rf.design(p, "minimax", starts=4, target_rate=full.asr_worst + 0.1)
    assert (missed.status, missed.asr_worst) == ("infeasible", full.asr_worst)
    if full.asr_worst > 0.01:
        d = rf.design(p, "minimax", starts=4, target_rate=(target := share * full.asr_worst))
        assert target <= d.asr_worst == rf.evaluate(p, d.w, d.q).asr_worst < target + 2e-3
        assert rf.design(changed(p, Pmax=0.9 * d.power), "minimax", starts=4).asr_worst < target


def test_the_least_power_without_an_eve_has_a_closed_form():
    p = rf.Problem(H_AR=[[1], [2j]], h_RB=[3, 1], h_RE=[[0, 0]], Pmax=10, sigma2=2)
    for scheme in ("minimax", "rsbf", "mrt"):
        assert rf.design(p, scheme, solver="native", target_rate=3).power == pytest.approx(2 * 7 / 25)


def test_the_least_power_builds_one_outage_law_for_each_design(monkeypatch):
    built, law = [], rates.OutageLaw
    monkeypatch.setattr(rates, "OutageLaw", lambda *given: (built.append(1), law(*given))[1])
    p = changed(random_problem(3, "exact"), var_GE=1e-3, var_GB=1e-3, outage=0.05)
    d = rf.design(p, "mrt", target_rate=0.5 * rf.design(p, "mrt").asr_worst)
    assert len(built) < 10
    assert d.options.target_rate <= d.asr_worst < d.options.target_rate + 0.01

import numpy as np
import pytest

import rsbf_fast as rf

from ..helpers import EVES, SCHEMES, SETS, assert_feasible, changed, random_problem


def every_choice(p, bits):
    """Each receiver's channel (C, 1 + K, M), for every q, at unit noise and power."""
    levels = 2**bits
    phases = np.exp(
        2j * np.pi * (np.arange(levels**p.N)[:, None] // levels ** np.arange(p.N) % levels) / levels
    )
    return ((phases[:, None] * np.vstack([p.h_RB, p.h_RE])) @ p.H_AR + p.direct) * np.sqrt(p.Pmax / p.sigma2)


def exhaustive(p, bits):
    """For one Eve, the best beam gives the larger root of det(I + bᴴb − λ·(I + eᴴe))."""
    b, e = every_choice(p, bits).swapaxes(0, 1)
    bob, eve = (np.square(abs(g)).sum(axis=1) for g in (b, e))
    minors = np.square(abs(b[:, :, None] * e[:, None] - e[:, :, None] * b[:, None])).sum(axis=(1, 2)) / 2
    root = np.sqrt((bob - eve) ** 2 + minors * (minors + 2 * (2 + bob + eve)))
    return max(0, np.log2(((2 + bob + eve + minors + root) / (2 + 2 * eve)).max()))


def small_problem(seed):
    Naz, M = (2, 3, 4, 4)[seed % 4], 1 + seed % 3
    if seed % 5 < 2:
        p = rf.Scenario(Naz=Naz, Nel=2, M=M, K=1, Pmax_dBm=40).draw(seed)
        return rf.Problem(H_AR=p.H_AR, h_RB=p.h_RB, h_RE=p.h_RE, Pmax=p.Pmax, sigma2=p.sigma2)
    p = random_problem(seed, "exact", seed % 5 == 2, Naz, 2, M, K=1)
    return changed(p, h_RE=5 * p.h_RE)


@pytest.mark.parametrize("bits", [1, 2])
def test_small_designs_match_exhaustive_search(bits):
    shortfalls = []
    for p in map(small_problem, range(40)):
        best = exhaustive(p, bits)
        shortfalls.append(
            [best - rf.design(p, s, solver="native", phase_bits=bits).asr_worst for s in ("minimax", "rsbf")]
        )
    assert np.min(shortfalls) > -1e-6
    assert np.mean(np.array(shortfalls) < 0.05, axis=0).min() >= 0.95


def test_discrete_mrt_has_the_largest_gain():
    p = random_problem(1, "exact", direct=True)
    d = rf.design(p, "mrt", phase_bits=2)
    best = np.linalg.norm(every_choice(p, 2)[:, 0], axis=1).max() ** 2
    assert rf.evaluate(p, d.w, d.q).rate_bob == pytest.approx(np.log2(1 + best))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("bits", [1, 3, 10])
def test_every_scheme_stays_on_the_grid(problem, scheme, bits):
    d = rf.design(problem, scheme, solver="native", phase_bits=bits)
    assert_feasible(problem, d)
    np.testing.assert_allclose(d.q ** (2**bits), 1, atol=1e-9)


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("eves", EVES)
def test_the_search_beats_rounding(kind, eves):
    gains = []
    for seed in range(4):
        p = random_problem(seed, kind, seed % 2, Naz=5, Nel=4)
        smooth = rf.design(p, "minimax", eves, starts=4)
        rounded = np.exp(0.5j * np.pi * np.rint(np.angle(smooth.q) * 2 / np.pi))
        searched = rf.design(p, "minimax", eves, starts=4, phase_bits=2)
        np.testing.assert_allclose(searched.q**4, 1, atol=1e-9)
        gains.append(searched.asr_worst - rf.evaluate(p, smooth.w, rounded, eves).asr_worst)
    assert min(gains) >= 0
    assert np.mean(gains) > 0.2

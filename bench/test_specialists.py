"""Against methods that each solve one narrow problem."""

import numpy as np

import rsbf_fast as rf

from .specialists import lbfgs_variants, mixing_variants


def test_minimax_with_one_known_eve(race):
    drawn = [rf.Scenario(Naz=8, Nel=8, K=1).draw(seed) for seed in range(31)]
    problems = [
        rf.Problem(H_AR=p.H_AR, h_RB=p.h_RB, h_RE=p.h_RE, Pmax=p.Pmax, sigma2=p.sigma2) for p in drawn
    ]
    race(
        "minimax, one known Eve",
        problems,
        lambda p: rf.design(p, "minimax").asr_worst,
        [("L-BFGS without the beam", lbfgs_variants, 1)],
        lambda a, b: abs(a - b),
        1e-3,
        N=64,
        warm=True,
    )


def test_sdr_of_rank_4(race):
    factors = [np.random.default_rng(seed).normal(size=(257, 8)).view(complex) for seed in range(9)]
    problems = [(G @ G.conj().T, G) for G in factors]
    mixing_variants[0](problems[0])
    race(
        "sdr, R of rank 4",
        problems,
        lambda pair: rf.sdr(maximize=pair[0]).value,
        [("the mixing method", mixing_variants, None)],
        lambda a, b: abs(a / b - 1),
        1e-5,
        N=257,
        warm=True,
    )

"""Problems from the default scenario, and the first SDP that `rsbf` meets on each."""

import math

import numpy as np

import rsbf_fast as rf
from tests.optimize.sdr_instances import cn


def problem(N, seed):
    return rf.Scenario(Naz=math.isqrt(N), Nel=math.isqrt(N)).draw(seed)


def problems(N, count):
    return [problem(N, seed) for seed in range(count)]


def first_step(N, seed):
    """The problem, its samples, μ, and the MRT design that gave μ."""
    p = problem(N, seed)
    start, samples = rf.design(p, "mrt"), rf.draw_samples(p, seed=seed)
    return p, samples, rf.sample_weights(p, samples, start.w, start.q), start


def phase_sdp(N, seed):
    """(A, F, σ²) of P2.6, in watts."""
    p, samples, mu, start = first_step(N, seed)
    step = rf.phase_matrices(p, samples, mu, start.w)
    return step.bob, step.eves, p.sigma2


def beam_sdp(N, seed):
    """(A, C, σ², Pmax) of P2.4."""
    p, samples, mu, start = first_step(N, seed)
    step = rf.beam_matrices(p, samples, mu, start.q)
    return step.bob, step.eves, p.sigma2, p.Pmax


def high_rank(n, seed):
    """In turn a sample covariance, a difference of two, and a Hadamard product of two of rank 8."""
    rng = np.random.default_rng(seed)
    a, b = (G @ G.conj().T / G.shape[1] for G in cn(rng, 2, n, 8 if seed % 3 == 2 else 2 * n))
    return (a, a - b, a * b)[seed % 3]

"""Problems that do not suit a low-rank solver, or that tempt one into a wrong verdict.

Each takes a seed, and gives the name of our function and its arguments.
"""

import numpy as np

from ..helpers import cn


def _quadratic_programme(P, q, equalities, levels, low, high):
    n = len(q)
    return "qcqp", {
        "minimize": P,
        "linear": q,
        "subject_to_linear": np.concatenate([equalities, np.eye(n)]),
        "at_least": [*levels, *[low] * n],
        "at_most": [*levels, *[high] * n],
        "real": True,
    }


def huge_limits(seed):
    """Equalities to 0, with 1e20 or 1e30 for no limit."""
    rng = np.random.default_rng(seed)
    n = 2 + seed % 5
    root, none = rng.normal(size=(n, n)), 1e20 if seed % 2 else 1e30
    E = rng.normal(size=(n // 2, n))
    return _quadratic_programme(root @ root.T + np.eye(n), rng.normal(size=n), E, [0] * len(E), -none, none)


def forced_zeros(seed):
    """x ≥ 0 beside sparse equalities, which often force some of its entries to 0."""
    rng = np.random.default_rng(seed)
    n = 3 + seed % 10
    E = np.where(rng.random((n // 2 + 1, n)) < 0.4, rng.integers(-2, 3, (n // 2 + 1, n)), 0)
    x = np.where(rng.random(n) < 0.5, rng.integers(4, size=n), 0)
    return _quadratic_programme(np.eye(n), rng.integers(-3, 4, n), E, E @ x, 0, np.inf)


def wideband_filter(seed):
    """Six sensors with eight real taps each. The cap on the sidelobes can be met for even seeds only."""
    look = np.random.default_rng(seed).uniform(-0.1, 0.1)
    sines = look + np.concatenate([[0], np.linspace(-1, -0.4, 7), np.linspace(0.4, 1, 7)])
    delays = (sines[:, None, None] * np.arange(6)[:, None] + np.arange(8)).reshape(-1, 48)
    responses = np.exp(-2j * np.pi * np.linspace(0.2, 0.4, 4)[:, None, None] * delays)
    levels = np.repeat([1.0, 0.0], 4)
    return "qcqp", {
        "minimize": np.eye(48),
        "subject_to_linear": np.concatenate([responses[:, 0].real, responses[:, 0].imag]),
        "at_least": levels,
        "at_most": levels,
        "cones": responses[:, 1:].reshape(-1, 1, 48),
        "cones_at_most": 0.2 if seed % 2 else 0.3,
        "real": True,
    }


def many_equalities(seed, n=50):
    """Lovász's number of a graph with twice as many edges as nodes."""
    edges = np.random.default_rng(seed).permutation(np.transpose(np.triu_indices(n, 1)))[: 2 * n]
    B = np.array([np.outer(*np.eye(n)[edge]) for edge in edges])
    B = B + B.swapaxes(1, 2)
    return "sdr", {
        "maximize": np.ones((n, n)),
        "subject_to": B,
        "at_least": 0,
        "at_most": 0,
        "trace": 1,
        "real": True,
    }


def exact_null(seed, n=100):
    """The bisection of a graph of mean degree 5."""
    links = np.tril(np.random.default_rng(seed).random((n, n)) < 5 / n, -1)
    links = 1.0 * (links | links.T)
    laplacian = np.diag(links.sum(axis=0)) - links
    return "sdr", {
        "minimize": laplacian,
        "subject_to": np.ones((n, n)),
        "at_least": 0,
        "at_most": 0,
        "real": True,
    }


def unbounded(seed, n=30):
    """Ten equalities that a definite direction of gain does not change."""
    rng = np.random.default_rng(seed)
    ray, inside = (root @ root.T for root in rng.normal(size=(2, n, n)))
    B = [M + M.T for M in rng.normal(size=(11, n, n))]
    B = np.array([M - ray * np.vdot(M, ray) / np.vdot(ray, ray) for M in B])
    levels = [np.vdot(M, inside) for M in B[1:]]
    limits = {"subject_to": B[1:], "at_least": levels, "at_most": levels}
    return "sdr", {"maximize": B[0] + ray / n, **limits, "trace": np.inf, "real": True}


def two_sided_surface(seed, N=128):
    """Two users on each side. An element's transmitted and reflected powers sum to 1."""
    g = cn(np.random.default_rng(seed), 4, 2 * N) * np.kron(np.eye(2), np.ones((2, N)))
    shares = np.zeros((N, 2 * N, 2 * N))
    for side in (np.arange(N), np.arange(N) + N):
        shares[range(N), side, side] = 1
    limits = {"subject_to": shares, "at_least": 1, "at_most": 1, "diagonal_at_most": 1}
    return "sdr", {"maximize": g[:, :, None] * g[:, None].conj(), **limits}

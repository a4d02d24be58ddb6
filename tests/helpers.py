import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import strategies as st

import rsbf_fast as rf

ROOT = Path(__file__).resolve().parents[1]
RSBF = [sys.executable, "-m", "rsbf_fast"]
CASES = sorted((ROOT / "reference/cases").glob("*.mat"))
PUBLIC = ROOT.parent / "shared/public"
EVES = ("colluding", "noncolluding")
SOLVERS = ("native", "picos")
SCHEMES = ("rsbf", "rsbf-literal", "minimax", "perfect", "average", "mrt")
SETS = ("boxes", "samples", "ball", "exact")

seeds = st.integers(0, 2**32 - 1)
needs_public = pytest.mark.skipif(
    not PUBLIC.is_dir(), reason="other people's files (../shared/public) are absent"
)


def read_mat(path):
    return scipy.io.loadmat(path, simplify_cells=True)


def cn(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def relative_error(actual, expected):
    assert np.shape(actual) == np.shape(expected)
    return np.abs(actual - expected).max() / np.abs(expected).max()


def bits_apart(a, b):
    return abs(np.log2(a / b))


def changed(problem, **variables):
    return rf.Problem(**problem.variables() | variables)


def random_design(problem, rng):
    w = cn(rng, problem.M)
    return w * np.sqrt(problem.Pmax) / np.linalg.norm(w), np.exp(2j * np.pi * rng.random(problem.N))


def plain_rate(problem, w, q, channels, eves):
    """The secrecy rate on channels (..., K, N), straight from the signal model."""
    u = q * (problem.H_AR @ w)
    bob = problem.h_RB @ u + (0 if problem.h_AB is None else problem.h_AB @ w)
    leaks = np.abs(channels @ u + (0 if problem.h_AE is None else problem.h_AE @ w)) ** 2
    leak = leaks.sum(axis=-1) if eves == "colluding" else leaks.max(axis=-1)
    return np.maximum(0, np.log2((problem.sigma2 + abs(bob) ** 2) / (problem.sigma2 + leak)))


def random_problem(seed, kind, direct=False, Naz=3, Nel=2, M=3, K=2):
    """Rayleigh links, with Eves a few times weaker than Bob so that rates are seldom 0."""
    rng, N = np.random.default_rng(seed), Naz * Nel
    given = {"H_AR": cn(rng, N, M), "h_RB": cn(rng, N), "Pmax": 2.0, "sigma2": 10 ** rng.uniform(-2, 1)}
    estimate = 0.2 * cn(rng, K, N)
    if kind == "boxes":
        for name in ("theta", "phi"):  # a third of them straddle 0 or π
            centre = np.where(
                rng.random((K, 3)) < 1 / 3, np.pi * rng.integers(-1, 2, (K, 3)), rng.uniform(-3, 6, (K, 3))
            )
            given[f"{name}_min"], given[f"{name}_max"] = centre + [[[-1]], [[1]]] * rng.uniform(
                0, 0.4, (2, K, 3)
            )
        xi = 0.1 * rng.random((K, 3))
        given |= {
            "xi_min": 0.5 * xi,
            "xi_max": xi,
            "Naz": Naz,
            "Nel": Nel,
            "d0_over_lambda": rng.choice([0.5, 0.25, 1]),
        }
    elif kind == "samples":
        given["h_RE_samples"] = estimate[:, None] + 0.05 * cn(rng, K, 7, N)
    else:
        given |= {"h_RE": estimate} | ({"eps_RE": rng.uniform(0, 0.2, K)} if kind == "ball" else {})
    if direct:
        given |= {"h_AB": cn(rng, M), "h_AE": 0.3 * cn(rng, K, M)}
    return rf.Problem(**given)


def assert_feasible(problem, design):
    assert np.vdot(design.w, design.w).real <= problem.Pmax * (1 + 1e-12)
    np.testing.assert_allclose(np.abs(design.q), 1, atol=1e-12)
    assert 0 <= design.asr_worst < np.inf


def run(command, timeout=600, **options):
    """A command's stdout; it must succeed."""
    done = subprocess.run(
        [str(word) for word in command], capture_output=True, text=True, timeout=timeout, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_cascades(problem, rng=None):
    """The same channels as cascades. With `rng` they are estimates that share no factor."""
    given = problem.variables()
    rows = np.vstack([given.pop("h_RB"), given.pop("h_RE")])
    G = rf.cascaded_channels(rows, given.pop("H_AR"))
    if rng is not None:
        G = G + 0.2 * np.abs(G).mean(axis=(1, 2), keepdims=True) * cn(rng, *G.shape)
    return rf.Problem(G_B=G[0], G_E=G[1:], **given)


def imperfect_problem(seed, prefix="eps", kinds=(*SETS, "cascades"), most=3, K=None):
    """Any set or cascades, with errors on a random choice of links and perhaps the Eves' own noise."""
    rng = np.random.default_rng(seed)
    kind, (Naz, Nel, M, eves) = rng.choice(kinds), rng.integers(1, most + 1, 4)
    K = K or eves
    p = random_problem(seed, "exact" if kind == "cascades" else kind, rng.random() < 0.5, Naz, Nel, M, K)
    p = as_cascades(p, rng) if kind == "cascades" else p
    links = ["AB", "AE", "GB", "GE", *["RB"] * (kind != "cascades"), *["RE"] * (kind == "exact")]
    chosen = [link for link in links if rng.random() < 0.4] or ["GE"]
    errors = {f"{prefix}_{link}": rng.uniform(0, 0.15, K if link[1] == "E" else None) for link in chosen}
    if prefix == "var":
        errors = {name: value**2 for name, value in errors.items()} | {
            "outage": rng.choice([0.01, 0.05, 0.3])
        }
    if rng.random() < 0.4:
        errors["sigma2_E"] = p.sigma2 * rng.uniform(0.3, 3, K)
    return changed(p, **errors)

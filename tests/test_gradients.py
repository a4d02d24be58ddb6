"""Taylor tests: with a right derivative of order n, the model's error falls as the step to the n + 1."""

import numpy as np
import pytest

from rsbf_fast.kernels import tangent
from rsbf_fast.kernels.search.surrogate import Smoothing, smooth_loss
from rsbf_fast.model.link import Link
from rsbf_fast.search.ascent import landscape

from .helpers import SETS, cn, random_problem

STEPS = np.logspace(-4.5, -3, 4)


def order(errors):
    return np.polyfit(np.log(STEPS), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize("kind", SETS)
@pytest.mark.parametrize("pooled", [True, False])
@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("squarings", [2, 5])
def test_the_smoothed_rate(kind, pooled, direct, squarings):
    p, rng = random_problem(3, kind, direct), np.random.default_rng(0)
    land = landscape(Link.of(p, pooled), p.uncertainty.outline())
    smooth, scale, x = (
        Smoothing(squarings, 1e-3, 0.7, 1.3),
        rng.uniform(0.5, 2, p.M),
        rng.normal(size=p.N + 2 * p.M),
    )
    gradient = np.empty_like(x)
    loss = smooth_loss(land, smooth, scale, x, gradient)
    for part in (np.arange(len(x)) < p.N, np.arange(len(x)) >= p.N):  # the phases, then the beam
        d = part * rng.normal(size=len(x))
        errors = [
            smooth_loss(land, smooth, scale, x + t * d, x.copy()) - loss - t * gradient @ d for t in STEPS
        ]
        assert order(errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("rank", "block"), [(1, 1), (3, 1), (1, 4), (2, 4)])
def test_newtons_model(rank, block):
    rng, blocks, per = np.random.default_rng(1), 4 // block, 2 * rank * block - 1
    C = cn(rng, 4, 4)
    C += C.conj().T

    def feasible(V):
        parts = V.reshape(rank, blocks, block)
        return (parts / np.linalg.norm(parts, axis=(0, 2), keepdims=True)).reshape(rank, 4)

    def value(V):
        return np.vdot(V, V @ C.T).real

    V, T = feasible(cn(rng, rank, 4)), np.empty((blocks, per, rank, block), complex)
    gradient, H, d = np.empty(blocks * per), np.zeros((blocks * per,) * 2), rng.normal(size=blocks * per)
    tangent.tangent_basis(V, T)
    tangent.to_tangent(T, V @ C.T, gradient)
    tangent.restrict(T, C, rank, H)
    y = -(V.conj() * (V @ C.T)).real.reshape(rank, blocks, block).sum(axis=(0, 2))
    H = np.triu(H) + np.triu(H, 1).T + np.diag(np.repeat(y, per))
    errors = []
    for t in STEPS:
        moved = np.empty_like(V)
        tangent.move_along(T, t * d, V, moved)
        errors.append(value(feasible(moved)) - value(V) - 2 * t * gradient @ d - t**2 * d @ H @ d)
    assert order(errors) == pytest.approx(3, abs=0.15)

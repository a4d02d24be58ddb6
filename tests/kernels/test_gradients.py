"""Taylor tests: with a right derivative of order n, the model's error falls as the step to the n + 1."""

import numpy as np
import pytest

from rsbf_fast.kernels import tangent
from rsbf_fast.kernels.search import chart, curvature, objective
from rsbf_fast.model.canonical import canonical
from rsbf_fast.model.link import Link
from rsbf_fast.search.objective import SmoothedRate

from ..helpers import cn, imperfect_problem

STEPS = np.logspace(-4.5, -3, 4)


def order(errors):
    return np.polyfit(np.log(STEPS), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("beams", "slack"), [(1, 0), (2, 1)])
def test_the_smoothed_rate(seed, beams, slack):
    """Newton's matrix is the Hessian but for the terms that Dinkelbach's method leaves out, added here."""
    rng = np.random.default_rng(seed)
    data = SmoothedRate(Link.of(canonical(imperfect_problem(seed)), seed % 2 == 0)).data
    data = data._replace(
        radii=data.radii * (np.arange(len(data.radii)) > 0),
        margins=data.margins * (np.arange(len(data.radii)) > 0),
    )
    smooth, n, E = (
        objective.Smoothing(8, 1e-3, 0.05 * slack, 1e-3, 1.3, 0.2 * (seed % 2)),
        len(data.starts) - 1,
        len(data.bob),
    )
    V, W = np.r_[cn(rng, beams, n), rng.uniform(0.5, 1, (slack, n))], cn(rng, beams, data.H.shape[1])
    point, trial = (
        objective.new_iterate(data, V / np.linalg.norm(V, axis=0), W / np.linalg.norm(W)) for _ in "12"
    )

    def cost(at):
        objective.update_signal(data, at)
        return objective.evaluate(data, smooth, at)

    def pulled(rows):
        out = np.empty((size, len(rows)))
        chart.pull_back(data, here, point.W, rows, out)
        return out

    base, slopes = cost(point), objective.new_slopes(data)
    objective.differentiate(data, smooth, point, base, slopes)
    g = slopes.cost[0]
    here, rows = chart.new_chart(data, point, True, True), np.empty((2 * len(point.amplitudes), E), complex)
    rows = rows[: curvature.curvature_rows(data, smooth, point, base, slopes.eves, 0.0, 0.0, rows)]
    phases, size = n * here.directions.shape[1], n * here.directions.shape[1] + 2 * W.size
    diagonal, border, d = np.empty(phases), np.empty((size, 2 * W.size)), rng.normal(size=size)
    chart.second_order_terms(data, here, point, g, smooth.barrier, diagonal, border)
    along = pulled(g[None])[:, 0] @ d
    slope = along - (
        slack and smooth.barrier * (here.lengths / point.V[-1].real) @ d[2 * beams - 1 : phases : 2 * beams]
    )
    x, y = d[:phases], d[phases:]
    second = (
        np.sum((d @ pulled(rows)) ** 2)
        + diagonal @ x**2
        + 2 * x @ border[:phases] @ y
        + y @ border[phases:] @ y
    )

    _, b, b_price, e, e_price, leak = base
    turned = data.bob * np.exp(-1j * np.angle(data.bob @ point.signal))
    db, across = d @ pulled(np.array([turned, 1j * turned]))
    de = (along + b_price * db) / e_price
    second += (b_price**2 - b_price / b) * db**2 - b_price / b * across**2
    second += (
        e_price * (1 / e - e_price - max(1 - (1e-3 + b * b) / (1.3 + leak) * e * e / b**2, 0) / e) * de**2
    )
    errors = []
    for t in 3 * STEPS:
        chart.move(here, point, t * d, trial)
        errors.append(cost(trial).cost - base.cost - t * slope - t**2 / 2 * second)
    assert order(errors) > 2.7 or np.abs(errors).max() < 1e-14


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

    V, T = feasible(cn(rng, rank, 4)), np.empty((per, rank, 4), complex)
    gradient, H, d = np.empty(blocks * per), np.zeros((blocks * per,) * 2), rng.normal(size=blocks * per)
    tangent.tangent_basis(V, block, T)
    tangent.to_tangent(T, V @ C.T, gradient)
    tangent.restrict(T, C, rank, H)
    y = -(V.conj() * (V @ C.T)).real.reshape(rank, blocks, block).sum(axis=(0, 2))
    H = np.triu(H) + np.triu(H, 1).T + np.diag(np.tile(y, per))
    errors = []
    for t in STEPS:
        moved = np.empty_like(V)
        tangent.move_along(T, t * d, V, moved)
        errors.append(value(feasible(moved)) - value(V) - 2 * t * gradient @ d - t**2 * d @ H @ d)
    assert order(errors) == pytest.approx(3, abs=0.15)


@pytest.mark.parametrize("rank", [1, 3])
def test_the_basis_with_a_slack_is_orthonormal_and_only_its_last_vector_moves_the_slack(rank):
    V, T = cn(np.random.default_rng(rank), rank + 1, 5), np.empty((2 * rank, rank + 1, 5), complex)
    V[-1], V[:-1, 0], V[-1, 1] = abs(V[-1]), 0, 0
    V /= np.linalg.norm(V, axis=0)
    tangent.tangent_basis_with_slack(V, 1, T)
    whole = np.concatenate([T, V[None]])
    assert np.allclose(np.einsum("aci,bci->iab", whole.conj(), whole).real, np.eye(len(whole)))
    assert not T[:-1, -1].any()
    assert not T[-1, -1].imag.any()

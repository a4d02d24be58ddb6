"""Damped Newton steps on `terrain`'s cost.

A deep null is a narrow, curved valley: the fields are linear in x, but x is not linear in the phases. So
each step is bent until the fields change as its model foresaw, by corrections that reuse its factorisation.
And the slope that weighs x's own curvature is the one that the last model foresaw on the valley's floor.
The slope at the point itself is mostly the valley's wall.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import add_vecmat, apply_real, inner, matvec
from ..woodbury import System, eliminate, factorise, solve
from .chart import Chart, bending, move, new_chart, pull_back
from .curvature import curvature_rows, most_rows
from .terrain import (
    BOB,
    BOB_PRICE,
    EVES,
    PRICE,
    Smoothing,
    Spot,
    Terrain,
    cost_at,
    new_spot,
    radiate,
    slopes_at,
)

_FLOOR = 0.25  # of the Eves' amplitude, over p: the floor then biases the rate about as much as the norms do
_NOISE_INSIDE = 0.1  # of the noise: inside the maximum over the Eves, it rounds the kinks far below it
_BARRIER = 1.0  # nats, over p: likewise
_NEGLIGIBLE = 0.1  # of a phase's natural curvature: rows below this do not slow Newton's method
_SAFE = 1e-3  # of the same: a smaller diagonal entry would make Woodbury's identity inaccurate
_FIRST_DAMPING, _FRESH_DAMPING, _LEAST_DAMPING = 0.05, 0.01, 1e-7  # of the same; fresh is after a failure
_FIRST_CAUTION, _MOST_CAUTION = 0.2, 0.5  # the share of `curvature`'s heavy tail
_EASE, _TIGHTEN = 0.25, 4.0  # of both, after a full step and after a shortened one
_CORRECTIONS, _BACKTRACKS = 4, 8
_STRAIGHT = 0.1  # of a step's promised gain: the most that its bend may cost
_ROUNDING, _BLIND = 1e-11, 4  # of the cost: a gain that cannot be seen; so many such steps still help a dual
_FAIR = 0.05  # of the promised gain: the least that it must deliver


class Stage(NamedTuple):
    """One run of Newton's method."""

    squarings: int  # the maxima are p-norms with p = 2^(squarings + 1)
    tolerance: float  # nats, scaled by Bob's rate: it ends when a step promises less
    steps: int = 150  # or after this many
    bob_noise: float = 1.0
    eve_noise: float = 1.0
    phases: bool = True  # whether they move
    beam: bool = True


class _Model(NamedTuple):
    chart: Chart
    rows: Complex  # the curvature in x
    columns: Real  # the same in the chart, and then the beam's border
    system: System
    damping: float  # what it took to make the matrix positive definite


@helper
def _bent_step(
    terrain: Terrain, model: _Model, spot: Spot, straight: Real, allowed: float, trial: Spot
) -> bool:
    """Move the trial along a step, and bend it. Returns whether what it misses costs at most `allowed`."""
    count, step = len(model.rows), straight.copy()
    moved, changes = np.empty(spot.signal.size, np.complex128), np.empty(count, np.complex128)
    missed, before = np.zeros(model.columns.shape[1]), np.zeros(count)
    error = np.inf
    for correction in range(_CORRECTIONS + 1):
        move(model.chart, spot, step, trial)
        radiate(terrain, trial)
        if correction == _CORRECTIONS:
            break
        for e in range(moved.size):
            moved[e] = trial.signal[e] - spot.signal[e]
        matvec(model.rows, moved, changes)
        for j in range(missed.size):
            missed[j] = 0.0
        apply_real(model.columns, True, 1.0, step, missed)
        last, error = error, 0.0
        for j in range(missed.size):
            missed[j] = changes[j].real - missed[j] if j < count else 0.0
        for j in range(count):
            error += 0.5 * (missed[j] - before[j]) ** 2
            before[j] = missed[j]
        if error <= allowed or not error < last:
            break
        for i in range(step.size):
            step[i] = 0.0
        apply_real(model.columns, False, -1.0, missed, step)
        solve(model.system, step)
        for i in range(step.size):
            step[i] += straight[i]
    return error <= allowed


@helper
def _smoothing(terrain: Terrain, stage: Stage, spot: Spot) -> tuple[Smoothing, float]:
    """The stage's smoothing at the spot's levels, and its tolerance in nats."""
    cost_at(terrain, Smoothing(stage.squarings, 1e-100, 0.0, stage.bob_noise, stage.eve_noise, 0.0), spot)
    bob, p = spot.levels[BOB] ** 2, float(2 << stage.squarings)
    level = spot.levels[EVES] ** 2 + min(stage.eve_noise, bob)
    scale, terms = min(1.0, np.log1p(bob / stage.bob_noise)) + 1e-100, len(terrain.basis)
    barrier = _BARRIER * scale / (p * spot.V.shape[1]) * (len(spot.V) > len(spot.W))
    floor = level * (_FLOOR / p) ** 2 / terms + 1e-100
    several = not terrain.pooled and terrain.radii.size > 2
    return Smoothing(
        stage.squarings,
        floor,
        barrier,
        stage.bob_noise,
        stage.eve_noise,
        several * _NOISE_INSIDE * min(stage.eve_noise, bob),
    ), scale * stage.tolerance


@helper
def _model(
    terrain: Terrain,
    stage: Stage,
    smooth: Smoothing,
    spot: Spot,
    eves: Complex,
    foreseen: Complex,
    damping: float,
    caution: float,
    R: Complex,
) -> _Model:
    """Newton's matrix at the spot, factored. R is room for its rows."""
    chart, levels = new_chart(terrain, spot, stage.phases, stage.beam), spot.levels
    (n, per, p), t = chart.turns.shape, 2 * chart.by_beam.shape[1]
    natural = (levels[BOB_PRICE] * levels[BOB] + 1e-3 * levels[PRICE] * levels[EVES]) / n + 1e-200
    brightness = 1e-300
    for c in range(p):
        brightness += inner(spot.incident[c], spot.incident[c]).real / n
    m = curvature_rows(
        terrain, smooth, spot, eves, caution, _NEGLIGIBLE * natural * (1.0 + damping) / brightness, R
    )
    columns, d = np.empty((n * per + t, m + t)), np.empty(n * per)
    pull_back(terrain, chart, spot.W, R[:m], columns)
    bending(terrain, chart, spot, foreseen, smooth.barrier, d, columns)
    for i in range(d.size):
        d[i] += damping * natural
    for b in range(t):
        columns[d.size + b, m + b] += damping * natural
    system, shift = eliminate(d, columns, _SAFE * natural if 1.4 * m < d.size else np.inf, 0.0), 0.0
    while not factorise(system, shift * natural) and shift < 1e30:
        shift = max(4.0 * shift + 3.0 * damping, _FRESH_DAMPING)
    return _Model(chart, R[:m], columns, system, damping + shift)


@helper
def _newton_step(
    terrain: Terrain, model: _Model, spot: Spot, barrier: float, g: Complex, step: Real
) -> float:
    """Fill in the step, and return its promised gain. The slope g (1, E + 1) moves to the step's end."""
    (n, per, p), m = model.chart.turns.shape, len(model.rows)
    gradient, changes, pulls = (
        np.empty((step.size, 1)),
        np.zeros(model.columns.shape[1]),
        np.empty(m, np.complex128),
    )
    pull_back(terrain, model.chart, spot.W, g, gradient)
    for i in range(n if per == 2 * p else 0):
        gradient[i * per + per - 1, 0] -= barrier * model.chart.lengths[i] / spot.V[p, i].real
    for i in range(step.size):
        step[i] = -gradient[i, 0]
    solve(model.system, step)
    apply_real(model.columns, True, 1.0, step, changes)
    for j in range(m):
        pulls[j] = changes[j]
    add_vecmat(pulls, model.rows, g[0])
    promised = 0.0
    for i in range(step.size):
        promised -= 0.5 * gradient[i, 0] * step[i]
    return promised


@kernel
def climb(
    terrain: Terrain, stage: Stage, V: Complex, W: Complex, foreseen: Complex
) -> tuple[Complex, Complex, Complex, Complex, Real, bool]:
    """Climb from V and W, which it may overwrite. Updates `foreseen`, which may start at 0.

    Returns V, W, the signal, the norms' slopes, the levels, and whether it settled within its steps.
    """
    spot, trial = new_spot(terrain, V, W), new_spot(terrain, V.copy(), W.copy())
    E = spot.signal.size
    weights, eves = (
        np.empty(spot.fields.size, np.complex128),
        np.empty((terrain.radii.size - 1, E), np.complex128),
    )
    g, R = np.empty((1, E), np.complex128), np.empty((most_rows(terrain), E), np.complex128)
    radiate(terrain, spot)
    smooth, tolerance = _smoothing(terrain, stage, spot)
    cost, damping, caution = cost_at(terrain, smooth, spot), _FIRST_DAMPING, _FIRST_CAUTION
    steps, blind, settled = 0, 0, False
    while True:
        slopes_at(terrain, smooth, spot, weights, eves, g[0])
        if settled or steps == stage.steps:
            return spot.V, spot.W, spot.signal, weights, spot.levels, settled
        steps += 1
        model = _model(terrain, stage, smooth, spot, eves, foreseen, damping, caution, R)
        damping, full, step = model.damping, np.empty(len(model.columns)), np.empty(len(model.columns))
        promised = _newton_step(terrain, model, spot, smooth.barrier, g, full)
        unseen = _ROUNDING * abs(cost) if promised < _ROUNDING * abs(cost) else 0.0
        blind += unseen > 0.0
        undamped = promised * max(damping, 1.0)
        settled = not undamped > tolerance or blind == _BLIND

        share, gained, straight = 1.0, 0.0, True
        for _ in range(_BACKTRACKS):
            expected = share * (2.0 - share) * promised
            for i in range(step.size):
                step[i] = share * full[i]
            straight &= _bent_step(terrain, model, spot, step, _STRAIGHT * expected, trial)
            gained = cost - cost_at(terrain, smooth, trial)
            if gained > _FAIR * expected - unseen or settled:
                break
            best = share * promised / (2.0 * share * promised - gained)  # on the parabola through both ends
            share *= min(best, 0.5) if best > 0.2 else 0.2
        if gained > -unseen:
            spot, trial, cost = trial, spot, cost - gained
        else:
            share = 0.0
        for e in range(E):
            foreseen[e] += share * (g[0, e] - foreseen[e])
        if share == 1.0 and straight:
            damping = max(damping * _EASE, _LEAST_DAMPING)
        elif not straight or share == 0.0 or caution == _MOST_CAUTION:
            damping = max(damping * _TIGHTEN, _FRESH_DAMPING)
        caution = (
            _EASE * caution
            if share == 1.0
            else min(max(_TIGHTEN * caution, 0.5 * _FIRST_CAUTION), _MOST_CAUTION)
        )

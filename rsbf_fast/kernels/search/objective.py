"""The smoothed worst-case secrecy rate, with its gradient. Noise and power are 1.

The signal x holds what leaves each entry of each element. The direct links are one more element, since a
common phase is free. A last entry holds ‖H·w‖, for the errors. Eve k's amplitude is

    Σ over her terms of max_j |cut_j·x|  +  radii[k + 1]·‖H·w‖  +  margins[k + 1],

and Bob's is |bob·x| less his own two. Each maximum becomes a p-norm, and each modulus gets a floor
that rounds its kink at 0. The cost is log(eve_noise + the Eves' power) − log(bob_noise + Bob's).

A design is a beam W (1, r) and phases V (1, n). The convex relaxation has several beams, with
x = Σ_c V[c] ⊙ (H·W[c]), and a last, real row of V, a slack, that lets each column of the others be shorter
than 1.

A slope g of the cost J in a complex variable z means dJ = Re(g·dz).
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper
from ...primitives.arrays import Complex, Integer, Real
from ..linalg import TINY_FACTOR, TINY_LENGTH, abs2, unit
from ..products import add_vecmat, matvec, vecmat
from .settings import SMOOTHING

_TINY_SQUARE = 1e-200  # keeps a divisor from 0 once its root is taken


class Objective(NamedTuple):
    H: Complex  # (E, r)
    starts: Integer  # (n + 1,): where each element's entries begin
    reflected: int  # how many of the entries are the IRS's
    gram: Complex  # (r, r): HᴴH over those
    strength: Real  # (r,): the power that each coordinate of the beam delivers
    bob: Complex  # (E + 1,)
    basis: Complex  # (T, B, E + 1): this and the next three are as in `Cuts`
    singular_values: Real  # (T, B)
    edges: Integer  # (T + 1,)
    cuts: Complex  # (P, B)
    radii: Real  # (1 + K,)
    margins: Real  # (1 + K,)
    colluding: bool


class Smoothing(NamedTuple):
    p: int  # a power of 2
    floor: float  # added to each squared modulus
    barrier: float  # the weight of −log(slack)
    bob_noise: float
    eve_noise: float
    eve_floor: float  # the part of that noise which is inside the maximum over the Eves


class Iterate(NamedTuple):
    """A point, and the arrays that follow from it."""

    V: Complex
    W: Complex
    incident: Complex  # (beams, E): H·W
    signal: Complex  # (E + 1,)
    amplitudes: Complex  # (P + K,): cut·x, and then the Eves'
    shares: Real  # (P + K,): of each in its p-norm; a norm's sum to 1
    terms: Real  # (T,)


class Values(NamedTuple):
    """The numbers that follow from an iterate."""

    cost: float
    bob: float  # his amplitude
    bob_slope: float  # −dJ/d|bob·x|
    eves: float  # the norm E of their amplitudes, with `eve_floor`
    eves_slope: float  # dJ/dE
    leak: float  # their power


@helper
def new_iterate(objective: Objective, V: Complex, W: Complex) -> Iterate:
    E, count = len(objective.H), len(objective.cuts) + objective.radii.size - 1
    incident, signal = np.empty((len(W), E), np.complex128), np.empty(E + 1, np.complex128)
    amplitudes = np.empty(count, np.complex128)
    return Iterate(V, W, incident, signal, amplitudes, np.empty(count), np.empty(len(objective.basis)))


@helper
def update_signal(objective: Objective, at: Iterate) -> None:
    """Fill in the signal from V and W."""
    signal, power = at.signal, 0.0
    for e in range(signal.size):
        signal[e] = 0j
    for c in range(len(at.W)):
        incident = at.incident[c]
        matvec(objective.H, at.W[c], incident)
        for n in range(objective.starts.size - 1):
            for e in range(objective.starts[n], objective.starts[n + 1]):
                signal[e] += at.V[c, n] * incident[e]
        for e in range(objective.reflected):
            power += abs2(incident[e])
    signal[-1] = np.sqrt(power) + TINY_LENGTH


@helper
def _p_norm(amplitudes: Complex, floor: float, p: int, shares: Real) -> float:
    """The p-norm of the floored moduli, by repeated squaring. Fills in their shares."""
    top = 0.0
    for j in range(amplitudes.size):
        shares[j] = abs2(amplitudes[j]) + floor
        top = max(top, shares[j])
    negligible = 1.0 - SMOOTHING.least_exponent / (p // 2)
    total, scale = 0.0, 1.0 / top
    for j in range(amplitudes.size):
        share, power = shares[j] * scale, 2
        if share < negligible:
            shares[j] = 0.0
            continue
        while power < p:
            share, power = share * share, 2 * power
        shares[j] = share
        total += share
    scale = 1.0 / total
    for j in range(amplitudes.size):
        shares[j] *= scale
    return np.sqrt(top if total == 1.0 else top * np.exp(np.log(total) / (p // 2)))


@helper
def _eves_amplitude(objective: Objective, smooth: Smoothing, at: Iterate) -> float:
    """E, after filling in the amplitudes, the shares and the terms."""
    T, B, _ = objective.basis.shape
    P, K, length = len(objective.cuts), objective.radii.size - 1, at.signal[-1].real
    amplitudes, coordinates = at.amplitudes, np.empty(B, np.complex128)
    for k in range(K):
        amplitudes[P + k] = objective.radii[k + 1] * length + objective.margins[k + 1]
    for t in range(T):
        a, b = objective.edges[t], objective.edges[t + 1]
        matvec(objective.basis[t], at.signal, coordinates)
        matvec(objective.cuts[a:b], coordinates, amplitudes[a:b])
        at.terms[t] = _p_norm(amplitudes[a:b], smooth.floor, smooth.p, at.shares[a:b])
        amplitudes[P + t % K] += at.terms[t]
    return _p_norm(amplitudes[P:], smooth.eve_floor, 2 if objective.colluding else smooth.p, at.shares[P:])


@helper
def _received(objective: Objective, at: Iterate) -> complex:
    """bob·x."""
    total = 0j
    for e in range(objective.bob.size):
        total += objective.bob[e] * at.signal[e]
    return total


@helper
def evaluate(objective: Objective, smooth: Smoothing, at: Iterate) -> Values:
    """Fill in the rest of the iterate from its signal."""
    eves = _eves_amplitude(objective, smooth, at)
    loss = objective.radii[0] * at.signal[-1].real + objective.margins[0]
    left = np.sqrt(abs2(_received(objective, at))) - loss
    rounding = (loss / (SMOOTHING.bob_rounding * smooth.p)) ** 2 + _TINY_SQUARE  # of max(left, 0)
    root = np.sqrt(left * left + rounding)
    bob = 0.5 * (left + root) if left > 0.0 else 0.5 * rounding / (root - left)
    leak = eves * eves - smooth.eve_floor
    cost = np.log1p(leak / smooth.eve_noise) - np.log1p(bob * bob / smooth.bob_noise)
    for n in range(at.V.shape[1] if len(at.V) > len(at.W) else 0):
        cost -= smooth.barrier * np.log(at.V[-1, n].real)
    bob_slope = 2.0 * bob * (bob / root) / (smooth.bob_noise + bob * bob)
    return Values(cost, bob, bob_slope, eves, 2.0 * eves / (smooth.eve_noise + leak), leak)


class Slopes(NamedTuple):
    norms: Complex  # (P + K,): of each p-norm in its amplitudes
    eves: Complex  # (K, E + 1): of each Eve's amplitude in x
    cost: Complex  # (1, E + 1): of J in x


@helper
def new_slopes(objective: Objective) -> Slopes:
    K, size = objective.radii.size - 1, objective.bob.size
    norms = np.empty(len(objective.cuts) + K, np.complex128)
    return Slopes(norms, np.empty((K, size), np.complex128), np.empty((1, size), np.complex128))


@helper
def differentiate(
    objective: Objective, smooth: Smoothing, at: Iterate, values: Values, slopes: Slopes
) -> None:
    """Fill in the slopes, after `evaluate`."""
    (T, B, E), norms, eves, g = objective.basis.shape, slopes.norms, slopes.eves, slopes.cost[0]
    P, K, in_basis = len(objective.cuts), len(eves), np.empty(B, np.complex128)
    for k in range(K):
        amplitude = at.amplitudes[P + k].real
        norms[P + k] = values.eves * at.shares[P + k] * amplitude / (amplitude**2 + smooth.eve_floor)
        for e in range(E):
            eves[k, e] = 0j
        eves[k, E - 1] = objective.radii[k + 1]
    for t in range(T):
        a, b = objective.edges[t], objective.edges[t + 1]
        for j in range(a, b):
            own = at.amplitudes[j]
            size = at.terms[t] * at.shares[j] / (abs2(own) + smooth.floor)
            norms[j] = complex(size * own.real, -size * own.imag)
        vecmat(norms[a:b], objective.cuts[a:b], in_basis)
        add_vecmat(in_basis, objective.basis[t], eves[t % K])
    vecmat(norms[P:], eves, g)
    toward_bob = values.bob_slope * unit(_received(objective, at)).conjugate()
    for e in range(E):
        g[e] = values.eves_slope * g[e] - toward_bob * objective.bob[e]
    g[E - 1] += values.bob_slope * objective.radii[0]


@helper
def smoothing_at(
    objective: Objective, p: int, bob_noise: float, eve_noise: float, at: Iterate
) -> tuple[Smoothing, float]:
    """The smoothing that suits the iterate's SNRs, and Bob's rate in nats or 1, whichever is less."""
    sharp = evaluate(objective, Smoothing(p, TINY_FACTOR, 0.0, bob_noise, eve_noise, 0.0), at)
    noise = min(eve_noise, sharp.bob**2)
    scale = min(1.0, np.log1p(sharp.bob**2 / bob_noise)) + TINY_FACTOR
    barrier = SMOOTHING.barrier * scale / (p * at.V.shape[1]) * (len(at.V) > len(at.W))
    floor = (sharp.eves**2 + noise) * (SMOOTHING.floor / p) ** 2 / len(objective.basis) + TINY_FACTOR
    several = not objective.colluding and objective.radii.size > 2
    return Smoothing(p, floor, barrier, bob_noise, eve_noise, several * SMOOTHING.noise_inside * noise), scale

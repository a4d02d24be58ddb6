"""A smooth stand-in for the worst-case secrecy rate, with its gradient. Noise and power are 1.

The signal x holds what leaves each entry of each element. The direct links are one more element, since a
common phase is free. A last entry holds ‖H·w‖, for the errors. Eve k's amplitude is

    Σ over her terms of max_j |atom_j·x|  +  radii[k + 1]·‖H·w‖  +  margins[k + 1],

and Bob's is |bob·x| less his own two. Each maximum becomes a p-norm, and each modulus gets a floor
that rounds its kink at 0. The cost is log(eve_noise + the Eves' power) − log(bob_noise + Bob's).

A design is a beam W (1, r) and phases V (1, n). The convex relaxation has p beams, x = Σ_c V[c] ⊙ (H·W[c]),
and a last, real row of V, a slack, that lets each column of the others be shorter than 1.

A slope g of the cost J in a complex variable z means dJ = Re(g·dz).
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Integer, Real, helper
from ..linalg import abs2, add_vecmat, matvec, unit, vecmat

BOB, BOB_PRICE, EVES, PRICE, LEAK = range(
    5
)  # `Spot.levels`: Bob's amplitude, −dJ/d|bob·x|, the Eves' E, and dJ/dE


class Terrain(NamedTuple):
    H: Complex  # (E, r)
    starts: Integer  # (n + 1,): where each element's entries begin
    reflected: int  # how many of the entries are the IRS's
    gram: Complex  # (r, r): HᴴH over those
    reach: Real  # (r,): the power that each coordinate of the beam delivers
    bob: Complex  # (E + 1,)
    basis: Complex  # (T, B, E + 1): the rest is as in an `Outline`
    strengths: Real  # (T, B)
    edges: Integer  # (T + 1,)
    atoms: Complex  # (P, B)
    radii: Real  # (1 + K,)
    margins: Real  # (1 + K,)
    pooled: bool


class Smoothing(NamedTuple):
    squarings: int  # p = 2^(squarings + 1)
    floor: float  # added to each squared modulus
    barrier: float  # the weight of −log(slack)
    bob_noise: float
    eve_noise: float
    eve_floor: float  # the part of that noise which is inside the maximum over the Eves


class Spot(NamedTuple):
    """A point, and what follows from it."""

    V: Complex
    W: Complex
    incident: Complex  # (p, E): H·W
    signal: Complex  # (E + 1,)
    fields: Complex  # (P + K,): atom·x, and then the Eves' amplitudes
    shares: Real  # (P + K,): of each in its p-norm; a norm's sum to 1
    terms: Real  # (T,)
    levels: Real


@helper
def new_spot(terrain: Terrain, V: Complex, W: Complex) -> Spot:
    E, count = len(terrain.H), len(terrain.atoms) + terrain.radii.size - 1
    incident, signal = np.empty((len(W), E), np.complex128), np.empty(E + 1, np.complex128)
    fields = np.empty(count, np.complex128)
    return Spot(V, W, incident, signal, fields, np.empty(count), np.empty(len(terrain.basis)), np.empty(5))


@helper
def radiate(terrain: Terrain, spot: Spot) -> None:
    """Fill the spot's signal from its V and W."""
    signal, power = spot.signal, 0.0
    for e in range(signal.size):
        signal[e] = 0j
    for c in range(len(spot.W)):
        incident = spot.incident[c]
        matvec(terrain.H, spot.W[c], incident)
        for n in range(terrain.starts.size - 1):
            for e in range(terrain.starts[n], terrain.starts[n + 1]):
                signal[e] += spot.V[c, n] * incident[e]
        for e in range(terrain.reflected):
            power += abs2(incident[e])
    signal[-1] = np.sqrt(power) + 1e-150


@helper
def _soft_maximum(fields: Complex, floor: float, squarings: int, shares: Real) -> float:
    """The p-norm of the floored moduli. Fills their shares."""
    top = 0.0
    for j in range(fields.size):
        shares[j] = abs2(fields[j]) + floor
        top = max(top, shares[j])
    negligible = 1.0 - 30.0 / (1 << squarings)  # below this, a share is under e⁻³⁰
    total, scale = 0.0, 1.0 / top
    for j in range(fields.size):
        share = shares[j] * scale
        if share < negligible:
            shares[j] = 0.0
            continue
        for _ in range(squarings):
            share *= share
        shares[j] = share
        total += share
    scale = 1.0 / total
    for j in range(fields.size):
        shares[j] *= scale
    return np.sqrt(top if total == 1.0 else top * np.exp(np.log(total) / (1 << squarings)))


@helper
def cost_at(terrain: Terrain, smooth: Smoothing, spot: Spot) -> float:
    """Fill the rest of the spot from its signal, and return the cost."""
    T, B, _ = terrain.basis.shape
    P, K, length = len(terrain.atoms), terrain.radii.size - 1, spot.signal[-1].real
    fields, shares, coordinates = spot.fields, spot.shares, np.empty(B, np.complex128)
    for k in range(K):
        fields[P + k] = terrain.radii[k + 1] * length + terrain.margins[k + 1]
    for t in range(T):
        a, b = terrain.edges[t], terrain.edges[t + 1]
        matvec(terrain.basis[t], spot.signal, coordinates)
        matvec(terrain.atoms[a:b], coordinates, fields[a:b])
        spot.terms[t] = _soft_maximum(fields[a:b], smooth.floor, smooth.squarings, shares[a:b])
        fields[P + t % K] += spot.terms[t]
    eves = _soft_maximum(fields[P:], smooth.eve_floor, 0 if terrain.pooled else smooth.squarings, shares[P:])

    field = 0j
    for e in range(terrain.bob.size):
        field += terrain.bob[e] * spot.signal[e]
    loss = terrain.radii[0] * length + terrain.margins[0]
    left = np.sqrt(abs2(field)) - loss
    rounding = (loss / (8 << smooth.squarings)) ** 2 + 1e-200  # of max(left, 0)
    root = np.sqrt(left * left + rounding)
    bob = 0.5 * (left + root) if left > 0.0 else 0.5 * rounding / (root - left)
    levels = spot.levels
    levels[BOB], levels[EVES] = bob, eves
    levels[BOB_PRICE] = 2.0 * bob * (bob / root) / (smooth.bob_noise + bob * bob)
    leak = eves * eves - smooth.eve_floor
    levels[PRICE], levels[LEAK] = 2.0 * eves / (smooth.eve_noise + leak), leak
    cost = np.log1p(leak / smooth.eve_noise) - np.log1p(bob * bob / smooth.bob_noise)
    for n in range(spot.V.shape[1] if len(spot.V) > len(spot.W) else 0):
        cost -= smooth.barrier * np.log(spot.V[-1, n].real)
    return cost


@helper
def slopes_at(
    terrain: Terrain, smooth: Smoothing, spot: Spot, weights: Complex, eves: Complex, g: Complex
) -> None:
    """After `cost_at`, the slopes of each norm in its fields, of each Eve's amplitude in x, and of J in x."""
    T, B, E = terrain.basis.shape
    P, K, pulled = len(terrain.atoms), len(eves), np.empty(B, np.complex128)
    for k in range(K):
        amplitude = spot.fields[P + k].real
        weights[P + k] = (
            spot.levels[EVES] * spot.shares[P + k] * amplitude / (amplitude**2 + smooth.eve_floor)
        )
        for e in range(E):
            eves[k, e] = 0j
        eves[k, E - 1] = terrain.radii[k + 1]
    for t in range(T):
        a, b = terrain.edges[t], terrain.edges[t + 1]
        for j in range(a, b):
            field = spot.fields[j]
            size = spot.terms[t] * spot.shares[j] / (abs2(field) + smooth.floor)
            weights[j] = complex(size * field.real, -size * field.imag)
        vecmat(weights[a:b], terrain.atoms[a:b], pulled)
        add_vecmat(pulled, terrain.basis[t], eves[t % K])
    vecmat(weights[P:], eves, g)
    field, price = 0j, spot.levels[BOB_PRICE]
    for e in range(E):
        field += terrain.bob[e] * spot.signal[e]
    pull = price * unit(field).conjugate()
    for e in range(E):
        g[e] = spot.levels[PRICE] * g[e] - pull * terrain.bob[e]
    g[E - 1] += price * terrain.radii[0]

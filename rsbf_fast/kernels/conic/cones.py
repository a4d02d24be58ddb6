"""A product of cones. Each step goes through them, and leaves each kind's algebra to that kind's file.

A scaling is a linear map B with B·s = B⁻ᵀz = λ. Steps are scaled likewise, unless they are called unscaled.
"""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Integer, Real
from ..linalg import fill
from . import exponential, lorentz, semidefinite

ZERO, NONNEGATIVE, SECOND_ORDER, EXPONENTIAL, ROTATED, SEMIDEFINITE = range(6)


class Scaling(NamedTuple):
    """The cones, none of which is ZERO or ROTATED, and B. Each array of edges starts with 0."""

    kinds: Integer
    edges: Integer  # of each cone's rows
    orders: Integer  # of a semidefinite cone's matrices
    real_edges: Integer
    reals: Real  # B's diagonal, or w and η, or R and C, or Λ
    complex_edges: Integer
    roots: Complex  # each P
    lam: Real
    work: Complex  # for four of the largest matrices


def empty_scaling(kinds: Integer, edges: Integer, orders: Integer) -> Scaling:
    sizes, orders = np.diff(edges), np.where(kinds == SEMIDEFINITE, orders, 0)
    counts = np.where(orders > 0, orders, np.where(kinds == EXPONENTIAL, 12, sizes + (kinds == SECOND_ORDER)))
    reals, roots = (np.append(0, own.cumsum()) for own in (counts, orders**2))
    work = np.empty(4 * orders.max(initial=0) ** 2, complex)
    return Scaling(
        kinds,
        edges,
        orders,
        reals,
        np.empty(reals[-1]),
        roots,
        np.empty(roots[-1], complex),
        np.zeros(edges[-1]),
        work,
    )


@helper
def rows_of(B: Scaling, cone: int, u: Real) -> Real:
    return u[B.edges[cone] : B.edges[cone + 1]]


@helper
def reals_of(B: Scaling, cone: int) -> Real:
    return B.reals[B.real_edges[cone] : B.real_edges[cone + 1]]


@helper
def root_of(B: Scaling, cone: int) -> Complex:
    return B.roots[B.complex_edges[cone] : B.complex_edges[cone + 1]]


@helper
def apply_one(B: Scaling, cone: int, u: Real, transposed: bool, out: Real) -> None:
    kind, own = B.kinds[cone], reals_of(B, cone)
    if kind == NONNEGATIVE:
        for i in range(len(u)):
            out[i] = own[i] * u[i]
    elif kind == SECOND_ORDER:
        lorentz.apply(own, u, out)
    elif kind == EXPONENTIAL:
        exponential.apply(own, u, transposed, out)
    else:
        semidefinite.apply(root_of(B, cone), u, B.orders[cone], transposed, out, B.work)


@kernel
def apply(B: Scaling, u: Real, transposed: bool) -> Real:
    """B·u, or Bᵀu."""
    out = np.empty(len(u))
    for cone in range(len(B.kinds)):
        apply_one(B, cone, rows_of(B, cone, u), transposed, rows_of(B, cone, out))
    return out


@kernel
def scale(B: Scaling, s: Real, z: Real) -> bool:
    """Make B the scaling at s and z. False if rounding has put either outside its cone."""
    for cone in range(len(B.kinds)):
        kind, k, own = B.kinds[cone], B.orders[cone], reals_of(B, cone)
        primal, dual, lam = rows_of(B, cone, s), rows_of(B, cone, z), rows_of(B, cone, B.lam)
        is_inside = True
        if kind == NONNEGATIVE:
            for i in range(len(own)):
                own[i], lam[i] = np.sqrt(dual[i] / primal[i]), np.sqrt(dual[i] * primal[i])
                is_inside &= primal[i] > 0.0 and dual[i] > 0.0
        elif kind == SECOND_ORDER:
            is_inside = lorentz.scale(primal, dual, own)
            lorentz.apply(own, primal, lam)
        elif kind == EXPONENTIAL:
            is_inside = exponential.scale(primal, dual, own)
            exponential.apply(own, primal, False, lam)
        else:
            is_inside = semidefinite.scale(primal, dual, k, root_of(B, cone), own, B.work)
            semidefinite.fill_diagonal(lam, k, own)
        if not is_inside:
            return False
    return True


@kernel
def centre(B: Scaling) -> Real:
    """The point e at which s = z = e is on the central path, with μ = 1. So eᵀe is the barrier's degree."""
    out = np.zeros(B.edges[-1])
    for cone in range(len(B.kinds)):
        kind, own = B.kinds[cone], rows_of(B, cone, out)
        if kind == EXPONENTIAL:
            own[0], own[1], own[2] = exponential.CENTRE
        elif kind == SEMIDEFINITE:
            fill(reals_of(B, cone), 1.0)
            semidefinite.fill_diagonal(own, B.orders[cone], reals_of(B, cone))
        else:
            fill(own[: 1 if kind == SECOND_ORDER else len(own)], 1.0)
    return out


@kernel
def correction(B: Scaling, s: Real, ds: Real, dz: Real, target: float) -> Real:
    """What ds + dz must add to −λ, to reach the path at μ = target in spite of those steps' second order."""
    out = np.empty(len(s))
    for cone in range(len(B.kinds)):
        kind, own, lam = B.kinds[cone], reals_of(B, cone), rows_of(B, cone, B.lam)
        primal, dual, part = rows_of(B, cone, ds), rows_of(B, cone, dz), rows_of(B, cone, out)
        if kind == NONNEGATIVE:
            for i in range(len(lam)):
                part[i] = (target - primal[i] * dual[i]) / lam[i]
        elif kind == SECOND_ORDER:
            lorentz.correction(lam, primal, dual, target, part)
        elif kind == EXPONENTIAL:
            exponential.correction(own, rows_of(B, cone, s), primal, dual, target, part)
        else:
            semidefinite.correction(own, primal, dual, B.orders[cone], target, part, B.work)
    return out


@kernel
def longest_step(B: Scaling, d: Real, most: float) -> float:
    """Up to `most`, that keeps λ + step·d in the symmetric cones."""
    step = most
    for cone in range(len(B.kinds)):
        kind, lam, own = B.kinds[cone], rows_of(B, cone, B.lam), rows_of(B, cone, d)
        if kind == NONNEGATIVE:
            for i in range(len(lam)):
                if lam[i] + step * own[i] < 0.0:
                    step = -lam[i] / own[i]
        elif kind == SECOND_ORDER:
            step = lorentz.longest_step(lam, own, step)
        elif kind == SEMIDEFINITE and step > 0.0:
            step = semidefinite.longest_step(reals_of(B, cone), own, B.orders[cone], step, B.work)
    return step


@kernel
def backtracked(
    B: Scaling, s: Real, z: Real, ds: Real, dz: Real, most: float, mu: float, slope: float
) -> float:
    """Up to `most`, the step that keeps each exponential cone near the path. ds and dz are unscaled."""
    step = most
    for cone in range(len(B.kinds)):
        if B.kinds[cone] == EXPONENTIAL:
            first = B.edges[cone]
            step = exponential.longest_step(s[first:], z[first:], ds[first:], dz[first:], step, mu, slope)
    return step

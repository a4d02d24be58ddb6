"""Factors and solves a symmetric matrix that is a diagonal plus a low rank, with a dense border.

    H = [[Diag(d), X], [Xᵀ, corner]] + U·Uᵀ

Rows whose d is safely positive are eliminated by Woodbury's identity. The others, the hard ones, join
the border in a dense Schur complement, which is positive definite exactly if H is. A negative term
−V·Vᵀ enters as the border X = V with the corner I. With no safe rows this is a plain dense Cholesky.
"""

from typing import NamedTuple

import numpy as np

from ..compiler.jit import helper
from ..primitives.arrays import Integer, Real
from .factorisations import cholesky, solve_lower, solve_upper, whiten_rows
from .linalg import assign
from .products import add_gram, add_outers, apply_real


class System(NamedTuple):
    order: Integer  # the safe rows, then the hard ones, then the border; empty for a matrix given whole
    roots: Real  # (safe,): d^(−1/2)
    Y: Real  # (safe, m + t): those rows of [U, X], times `roots`
    capacitance: Real  # (m, m): R, with RᵀR = I + Y_Uᵀ·Y_U
    coupling: Real  # (hard, m): what is left of U's other rows, times R⁻¹
    schur: Real  # (hard, hard), upper triangle
    factor: Real  # its Cholesky factor, after `factorise`


@helper
def dense_system(H: Real) -> System:
    """For a matrix that is given whole, by its upper triangle."""
    none = H[:0]
    return System(np.empty(0, np.int64), H[0, :0], none, none, none, H, np.empty(H.shape))


@helper
def eliminate(d: Real, W: Real, safe_above: float, margin: float) -> System:
    """W = [U, X] has a row for each entry of d and then t for the border, which hold the corner.

    A `margin` of a few rounding errors makes the result err on the side of not positive definite.
    """
    n = d.size
    t = len(W) - n
    m = W.shape[1] - t
    order, safe = np.empty(n + t, np.int64), 0
    for i in range(n):
        if d[i] > safe_above:
            order[safe] = i
            safe += 1
    hard = 0
    for i in range(n + t):
        if i >= n or not d[i] > safe_above:
            order[safe + hard] = i
            hard += 1

    roots, Y = np.empty(safe), np.empty((safe, m + t))
    for a in range(safe):
        roots[a] = 1.0 / np.sqrt(d[order[a]])
    for a in range(safe):  # apart, so that no row waits for its root
        assign(Y[a], roots[a], W[order[a]])
    kept = m + t if safe else 0
    G, R = np.zeros((kept, kept)), np.zeros((m if safe else 0, m if safe else 0))
    coupling, schur = np.empty((hard, m)), np.zeros((hard, hard))
    for a in range(hard):
        source, target = W[order[safe + a]], coupling[a]
        for j in range(m):
            target[j] = source[j]
        for b in range(max(a, hard - t), hard):
            schur[a, b] = source[m + b - (hard - t)]
        if a < hard - t:
            schur[a, a] = d[order[safe + a]]
    if safe:
        add_gram(Y, G)
        for i in range(m + t):
            G[i, i] *= 1.0 + margin
        for i in range(m):
            for j in range(i, m):
                R[i, j] = G[i, j]
            R[i, i] += 1.0 + margin
        for a in range(t):
            for j in range(m):
                coupling[hard - t + a, j] -= G[j, m + a]
            for b in range(a, t):
                schur[hard - t + a, hard - t + b] -= G[m + a, m + b]
        if not cholesky(R):
            R[0, 0] = np.nan
        whiten_rows(R, coupling)
    add_outers(coupling, schur)
    return System(order, roots, Y, R, coupling, schur, np.empty((hard, hard)))


@helper
def factorise(system: System, shift: float) -> bool:
    """Whether H is positive definite once `shift` is added to its hard rows and its border."""
    schur, factor = system.schur, system.factor
    for a in range(len(schur)):
        assign(factor[a], 1.0, schur[a])
        factor[a, a] += shift
    return cholesky(factor) and (system.capacitance.size == 0 or np.isfinite(system.capacitance[0, 0]))


@helper
def solve(system: System, x: Real) -> None:
    """x ← H⁻¹x, after `factorise`. If x stops short of the border, the rest is 0 and is not returned."""
    if system.order.size:
        _solve_by_parts(system, x)
    else:
        solve_lower(system.factor, x)
        solve_upper(system.factor, x)


@helper
def _solve_by_parts(system: System, x: Real) -> None:
    order, roots, Y, R, coupling, _, factor = system
    safe, hard, m = len(roots), len(factor), coupling.shape[1]
    rest = np.zeros(hard)
    for a in range(hard):
        if order[safe + a] < x.size:
            rest[a] = x[order[safe + a]]
    t = Y.shape[1] - m
    scaled, sums = np.empty(safe), np.zeros(Y.shape[1])
    if safe:
        for a in range(safe):
            scaled[a] = roots[a] * x[order[a]]
        apply_real(Y, True, 1.0, scaled, sums)
        solve_lower(R, sums)
        apply_real(coupling, False, -1.0, sums, rest)
        for a in range(t):
            rest[hard - t + a] -= sums[m + a]
    solve_lower(factor, rest)
    solve_upper(factor, rest)
    if safe:
        apply_real(coupling, True, 1.0, rest, sums)
        solve_upper(R, sums)
        for a in range(t):
            sums[m + a] = rest[hard - t + a]
        apply_real(Y, False, -1.0, sums, scaled)
        for a in range(safe):
            x[order[a]] = roots[a] * scaled[a]
    for a in range(hard):
        if order[safe + a] < x.size:
            x[order[safe + a]] = rest[a]

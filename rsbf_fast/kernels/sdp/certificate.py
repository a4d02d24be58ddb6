"""Both sides of the one SDP behind P1.7, P2.4 and P2.6.

With the noise power at 1, `forms` = (A, F_1, …, F_K) and the diagonal cut into blocks of `block`
entries (1 for phases, all of them for the beam), the problem is

    maximise  (1 + tr AX) / max_k (1 + tr F_k X)   over X ⪰ 0 whose blocks each have trace 1.

A point is held as a factor V (p, n) with X = Σ v vᴴ over its rows.

Take weights λ on the simplex and one y for each block, with Σy = t − 1. If
Z = t·Σλ_k F_k − A + Diag(y) ⪰ 0, then tr ZX ≥ 0 says that no X has a ratio above t.
"""

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import EPS, abs2, eigh, inner, is_positive_definite, matvec


@helper
def normalise_blocks(V: Complex, block: int) -> None:
    """Project V onto the feasible set, in place."""
    p, n = V.shape
    for start in range(0, n, block):
        total = 0.0
        for c in range(p):
            for i in range(start, start + block):
                total += abs2(V[c, i])
        if not total > 0.0:
            V[0, start] = 1.0
            total = 1.0
        scale = 1.0 / np.sqrt(total)
        for c in range(p):
            for i in range(start, start + block):
                V[c, i] *= scale


@helper
def apply_forms(forms: Complex, V: Complex, products: Complex, powers: Real) -> float:
    """Fill products[j] = forms[j]·V and powers[j] = 1 + tr(forms[j] X); return the largest Eve's."""
    loudest = 1.0
    for j in range(len(forms)):
        total = 0.0
        for c in range(len(V)):
            matvec(forms[j], V[c], products[j, c])
            total += inner(V[c], products[j, c]).real
        powers[j] = 1.0 + max(total, 0.0)
        if j > 0:
            loudest = max(loudest, powers[j])
    return loudest


@helper
def combine(forms: Complex, weights: Real, eve_scale: float, bob_scale: float, out: Complex) -> None:
    """out = eve_scale·Σλ_k F_k − bob_scale·A."""
    flat = forms.reshape(len(forms), -1).view(np.float64)
    target = out.reshape(-1).view(np.float64)
    for i in range(target.size):
        target[i] = -bob_scale * flat[0, i]
    for k in range(weights.size):
        weight = eve_scale * weights[k]
        if weight > 0.0:
            for i in range(target.size):
                target[i] += weight * flat[k + 1, i]


@helper
def proves(forms: Complex, block: int, weights: Real, y: Real, t: float) -> bool:
    """Whether (λ, y) proves the bound t, once y is shifted to sum to t − 1. Allows for rounding."""
    n = forms.shape[1]
    Z = np.empty((n, n), np.complex128)
    combine(forms, weights, t, 1.0, Z)
    shift = t - 1.0
    for value in y:
        shift -= value
    shift /= y.size
    for i in range(n):
        magnitude = Z[i, i].real + 2.0 * forms[0, i, i].real + abs(y[i // block])
        Z[i, i] += y[i // block] + shift - 4.0 * EPS * np.sqrt(n) * magnitude
    return is_positive_definite(Z)


@kernel
def proven_bound(
    forms: Complex, block: int, weights: Real, y: Real, ratio: float, slack: float, limit: float
) -> float:
    """The least t = ratio·(1 + slack·4^i) ≤ ratio·(1 + limit) that (λ, y) proves; inf if none."""
    while slack <= limit:
        if proves(forms, block, weights, y, ratio * (1.0 + slack)):
            return ratio * (1.0 + slack)
        slack *= 4.0
    return np.inf


@kernel
def feasible_ratio(forms: Complex, block: int, V: Complex) -> float:
    """Project V onto the feasible set, in place, and return its Bob-over-Eve ratio."""
    normalise_blocks(V, block)
    powers = np.empty(len(forms))
    loudest = apply_forms(forms, V, np.empty((len(forms), len(V), V.shape[1]), np.complex128), powers)
    return powers[0] / loudest


@kernel
def principal_axes(V: Complex, negligible: float) -> Complex:
    """A factor of the same X with orthogonal rows, the longest first.

    Eigenvalues of X up to `negligible` times the largest are dropped.
    """
    p, n = V.shape
    if p == 1:
        return V
    gram = np.empty((p, p), np.complex128)
    for a in range(p):
        for b in range(p):
            gram[a, b] = inner(V[a], V[b])
    values = eigh(gram)
    rank = 1
    while rank < p and values[p - 1 - rank] > negligible * values[p - 1]:
        rank += 1
    axes = np.zeros((rank, n), np.complex128)
    for a in range(rank):
        for b in range(p):
            for i in range(n):
                axes[a, i] += gram[p - 1 - a, b] * V[b, i]
    return axes


@kernel
def peak_gain(A: Complex, block: int) -> float:
    """An upper bound on tr AX over the feasible set, attained when A has rank one."""
    total = 0.0
    for start in range(0, len(A), block):
        trace = 0.0
        for i in range(start, start + block):
            trace += max(A[i, i].real, 0.0)
        total += np.sqrt(trace)
    return total * total

"""Solves the Newton system Aᵀdz = p, A·dx + ds = q and B·ds + B⁻ᵀdz = r, by iterative refinement.

A direction is one array: dx, and then ds, dz, B·ds and B⁻ᵀdz.
"""

import numpy as np

from ...compiler.blas import L, N, T, routine
from ...compiler.jit import helper, kernel
from ...primitives.arrays import Real
from ..linalg import TINY, add_multiple, assign, largest_part
from .cones import Scaling, apply
from .schur import Sparse, product

_dtrsv = routine("blas", "dtrsv")
_REFINEMENTS = 6  # at most; each gains the digits that the factor has


@helper
def parts(direction: Real, n: int) -> tuple[Real, Real, Real, Real, Real]:
    m, rest = (len(direction) - n) // 4, direction[n:]
    return direction[:n], rest[:m], rest[m : 2 * m], rest[2 * m : 3 * m], rest[3 * m :]


@kernel
def largest(u: Real) -> float:
    """Modulus, or NaN if an entry is that."""
    return largest_part(u)


@helper
def _excess(columns: Sparse, dz: Real, p: Real) -> Real:
    excess = product(columns, dz)
    add_multiple(excess, -1.0, p)
    return excess


@kernel
def solve(
    B: Scaling,
    A: tuple[Sparse, Sparse],
    R: Real,
    sides: tuple[Real, Real, Real],
    allowed: float,
    share: float,
    out: Real,
) -> float:
    """Returns the first equation's error, once that is within `allowed` plus a share of what it was at first,
    or no longer falls. The other two hold throughout. A is given by rows and by columns; (B·A)ᵀ(B·A) ≈ RᵀR.
    """
    (rows, columns), (p, q, r), n = A, sides, len(R)
    trial = np.zeros(len(out))
    dx, ds, dz, scaled_s, scaled_z = parts(trial, n)
    if largest(q) != 0.0:
        assign(ds, 1.0, q)
        assign(scaled_s, 1.0, apply(B, q, False))
    assign(scaled_z, 1.0, r)
    add_multiple(scaled_z, -1.0, scaled_s)
    assign(dz, 1.0, apply(B, scaled_z, True))
    assign(out, 1.0, trial)
    excess, least = _excess(columns, dz, p), np.inf if n else 0.0
    allowed += share * largest(excess) + TINY
    for _ in range(_REFINEMENTS):
        if least <= allowed:
            break
        _dtrsv((L, N, N, n, R, n, excess, 1))
        _dtrsv((L, T, N, n, R, n, excess, 1))
        added = product(rows, excess)
        scaled = apply(B, added, False)
        add_multiple(dx, -1.0, excess)
        add_multiple(ds, 1.0, added)
        add_multiple(dz, -1.0, apply(B, scaled, True))
        add_multiple(scaled_s, 1.0, scaled)
        add_multiple(scaled_z, -1.0, scaled)
        excess = _excess(columns, dz, p)
        if not largest(excess) < least:
            break
        least = largest(excess)
        assign(out, 1.0, trial)
    return least

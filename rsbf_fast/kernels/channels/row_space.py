"""The beams that reach anyone."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex
from ..factorisations import eigh
from ..linalg import abs2, inner, normalised, squared_norm, times
from ..products import add_vecmat, complex_gram, matmul, matvec

_RANK_TOLERANCE = 1e-13  # of the longest row: a shorter remainder is rounding error


@helper
def _orthonormalise(basis: Complex, count: int) -> None:
    """Row `count` against the rows before it. Twice is enough (Kahan and Parlett)."""
    row, shares = basis[count], np.empty(count, np.complex128)
    for _ in range(2 if count else 0):
        for k in range(count):
            shares[k] = -inner(basis[k], row)
        add_vecmat(shares, basis[:count], row)
    scale = 1.0 / np.sqrt(inner(row, row).real)
    for m in range(row.size):
        row[m] = times(scale, row[m])


@kernel
def row_space(rows: Complex) -> tuple[Complex, int]:
    """Orthonormal beams (r, M) that span the rows' conjugates, the strongest first, and how many those are.

    If there is a null space, one last beam lies in it. The method is Gram and Schmidt's, with pivoting.
    """
    N, M = rows.shape
    left, basis = normalised(rows)[0], np.zeros((min(N + 1, M), M), np.complex128)
    gains, rank, floor = np.empty((min(N, M), N), np.complex128), 0, 0.0
    while rank < len(gains):
        pivot, longest = 0, 0.0
        for n in range(N):
            squares = squared_norm(left[n])
            if squares > longest:
                pivot, longest = n, squares
        floor = max(floor, _RANK_TOLERANCE**2 * M * longest)
        if not longest > floor:
            break
        for m in range(M):
            basis[rank, m] = left[pivot, m].conjugate()
        _orthonormalise(basis, rank)
        matvec(left, basis[rank], gains[rank])
        for n in range(N):
            gain = gains[rank, n]
            for m in range(M):
                left[n, m] -= gain * basis[rank, m].conjugate()
        rank += 1
    beams = np.zeros((min(rank + 1, M), M), np.complex128)
    if rank:
        axes, turn = np.empty((rank, rank), np.complex128), np.empty((rank, rank), np.complex128)
        complex_gram(gains[:rank], True, axes)
        eigh(axes)
        for a in range(rank):
            for b in range(rank):
                turn[a, b] = axes[rank - 1 - a, b].conjugate()
        matmul(turn, basis[:rank], beams[:rank])
    if rank < M:
        quietest, least = 0, np.inf
        for m in range(M):
            share = 0.0
            for a in range(rank):
                share += abs2(beams[a, m])
            if share < least:
                quietest, least = m, share
        beams[rank, quietest] = 1.0
        _orthonormalise(beams, rank)
    return beams, rank

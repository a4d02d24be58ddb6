"""Hermitian cones as real ones of twice the order, for the libraries that have no others."""

import numpy as np
import scipy.sparse as sparse

from ..program import SEMIDEFINITE, Cone, Program, Reduced, packing


def _doubling(order: int) -> sparse.coo_array:
    """From the rows of X to those of [Re X, −Im X; Im X, Re X]."""
    i, j, _ = packing(2 * order, False)
    is_imaginary, i, j = (i < order) & (j >= order), i % order, j % order
    low, high = np.minimum(i, j), np.maximum(i, j)
    sources = np.where(is_imaginary, high + order * low, low + order * high)
    signs = np.where(is_imaginary, np.sign(i - j), 1.0)
    return sparse.coo_array((signs, (np.arange(len(i)), sources)), (len(i), order * order))


def in_real_numbers(program: Program) -> Reduced:
    c, A, b, cones = program
    is_doubled = [cone.kind == SEMIDEFINITE and cone.is_complex for cone in cones]
    if not any(is_doubled):
        return Reduced(program)
    pairs = list(zip(cones, is_doubled, strict=True))
    T = sparse.block_diag(
        [_doubling(k.order) if doubled else sparse.eye_array(k.size) for k, doubled in pairs], "csc"
    )
    cones = [Cone.of_matrices(2 * k.order, False) if doubled else k for k, doubled in pairs]
    return Reduced(Program(c, T @ A, T @ b, cones), lambda found: found._replace(z=T.T @ found.z))

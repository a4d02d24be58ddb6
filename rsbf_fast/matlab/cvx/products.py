"""Products of two affine expressions, which CVX accepts where they are convex or concave quadratics.

Each becomes the squares that it equals, plus an affine part. CVXPY's rules then judge it.
"""

import cvxpy as cp
import numpy as np

from ...blocks.identities import as_squares
from ...blocks.linear import Rows
from ...primitives.arrays import Complex, Real
from .terms import SINGLE_NOISE, Refusal, Term, curvature, flat

FOR_A_RATIO = "for a ratio, see inv_pos and quad_over_lin, or multiply its constraint through"
_PROPORTIONAL = 1e-12  # of a row: what rounding leaves of its difference from a multiple of another


def _not_convex(a: cp.Expression, b: cp.Expression) -> Refusal:
    cure = "fix one factor and alternate, or see geo_mean"
    if not (a.is_affine() or b.is_affine()) and curvature(a) == curvature(b):
        cure = "for the square of a convex one, use square_pos"
    return Refusal(
        f"{{{curvature(a)}}} * {{{curvature(b)}}} is neither convex nor concave; {cure}; {FOR_A_RATIO}"
    )


def _coefficients(a: cp.Expression, b: cp.Expression) -> tuple[Complex, Complex, cp.Expression]:
    """A and B with a = A·(z, 1) and b = B·(z, 1), and z: the real coordinates that they use."""
    if not (a.is_affine() and b.is_affine()):
        raise _not_convex(a, b)
    rows = Rows()
    for factor in (a, b):
        rows.add(factor, both_parts=True)
    entries = rows.entries()
    used, places = np.unique(entries.places, return_inverse=True)
    dense = entries._replace(places=places).dense(rows.count, len(used))
    parts = np.column_stack([dense.real, -dense.imag, rows.constants()])
    kept = np.append(parts[:, :-1].any(axis=0), True)
    A, B = (real + 1j * imaginary for real, imaginary in parts[:, kept].reshape(2, 2, a.size, -1))
    x = flat(rows.leaves[0]) if len(rows.leaves) == 1 else cp.hstack([flat(leaf) for leaf in rows.leaves])
    coordinates = cp.hstack([cp.real(x), cp.imag(x)]) if x.is_complex() else x
    return A, B, coordinates[np.concatenate([used, used + rows.width])[kept[:-1]]]


def _as_moduli(a: cp.Expression, A: Complex, B: Complex) -> tuple[Real, cp.Expression] | None:
    """If each b = α·conj(a) + β with a real α, so that a·b = α·|a|² + β·a: the α, and the β·a."""
    lengths = (np.abs(A[:, :-1]) ** 2).sum(axis=1)
    alpha = (A[:, :-1] * B[:, :-1]).sum(axis=1).real / np.where(lengths, lengths, 1.0)
    rest = B - alpha[:, None] * A.conj()
    sizes = np.abs(B[:, :-1]).max(axis=1, initial=0.0)
    if (np.abs(rest[:, :-1]) > _PROPORTIONAL * sizes[:, None]).any():
        return None
    beta = np.where(np.abs(rest[:, -1]) > _PROPORTIONAL * np.abs(B[:, -1]), rest[:, -1], 0.0)
    beta = beta if beta.imag.any() else beta.real
    return alpha, cp.multiply(beta, a) if beta.any() else cp.Constant(np.zeros(len(beta)))


def squared(a: cp.Expression) -> cp.Expression:
    return cp.square(cp.abs(a) if a.is_complex() else a)


def entrywise(first: Term, second: Term) -> cp.Expression:
    a, b = flat(first.expression), flat(second.expression)
    A, B, _ = _coefficients(a, b)
    found = _as_moduli(a, A, B) if A.size else None
    if found is None:
        raise _not_convex(a, b)
    return cp.multiply(found[0], squared(a)) + found[1]


def squares_of(hermitian: Complex | Real, x: cp.Expression) -> cp.Expression:
    if (squares := as_squares(hermitian, x)) is None:
        raise Refusal("its matrix is not semidefinite, so it is neither convex nor concave")
    return squares


def inner(first: Term, second: Term) -> cp.Expression:
    """Σ a·b, without conjugation."""
    a, b = flat(first.expression), flat(second.expression)
    A, B, z = _coefficients(a, b)
    found = _as_moduli(a, A, B)
    if found and not np.ptp(found[0]):
        return found[0][0] * cp.sum_squares(a) + cp.sum(found[1])
    product = A.T @ B
    product = (product + product.T) / 2
    Q, linear, constant = product[:-1, :-1], 2 * product[-1, :-1], product[-1, -1]
    if np.abs(Q.imag).max() > SINGLE_NOISE * np.abs(Q.real).max():
        raise Refusal("this quadratic form is complex; its matrix must be Hermitian")
    if np.abs(product[-1].imag).max() <= SINGLE_NOISE * np.abs(product[-1].real).max():
        return squares_of(Q.real, z) + linear.real @ z + constant.real
    return squares_of(Q.real, z) + linear @ z + constant

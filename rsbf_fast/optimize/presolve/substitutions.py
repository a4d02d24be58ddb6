"""Problems in a vector, in other variables: real ones, whitened ones, or the matrix [x; 1]·[x; 1]ᴴ."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ...kernels.sdp.dense import make_hermitian
from ...primitives.arrays import Complex, Real
from ...validation import limits
from ..problem import DOUBLE_PRECISION, NO_MATRIX, ROOM, Ball, NormLimit, QuadraticProblem, upper_triangle
from . import Reduction

_LEAST_SINGULAR_VALUE = 1e-14  # of the largest: a direction with less is seen by nothing


def square_root(matrix: Real) -> Real:
    """F with FᵀF = a matrix or its negative, whichever is semidefinite, and as few rows as its rank."""
    diagonal = np.abs(matrix.diagonal())
    roots = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))
    scaled = np.sign(matrix.trace()) * matrix / roots / roots[:, None]
    upper, order, rank, _ = lapack.dpstrf(scaled, tol=DOUBLE_PRECISION[1] * len(matrix))
    return upper_triangle(upper[:rank]).take(order.argsort(), 1) * roots


def in_real_coordinates(problem: QuadraticProblem, radii: Real) -> Reduction:
    """Coordinate k adds phase[k] times itself to x[entry[k]], so no number is rounded.

    A complex entry has two coordinates, and the limit on its modulus becomes a ball.
    """
    entry = np.repeat(np.arange(problem.n), 2 - problem.real)
    is_imaginary = np.append(False, entry[1:] == entry[:-1])
    phase = np.where(is_imaginary, 1j, 1.0)

    def parts(b: NDArray[Any]) -> Real:
        return np.ascontiguousarray(b, complex).view(float).take(2 * entry + is_imaginary, -1)

    def cone(C: NDArray[Any], e: NDArray[Any], d: NDArray[Any], f: float) -> NormLimit:
        C = C[:, entry] * phase
        C = np.concatenate([C.real, C.imag])
        e = np.concatenate([e.real, e.imag])
        used = C.any(axis=1) | (e != 0)
        return NormLimit(C[used], e[used], parts(d), f)

    def invert(factor: Complex) -> Complex:
        x = phase * factor[0].real
        return (np.bincount(entry, x.real) + 1j * np.bincount(entry, x.imag))[None]

    A = problem.A.real if problem.is_real else parts(problem.A.conj().take(entry, 1) * phase[:, None])
    paired = ~problem.real[entry]
    limited = np.flatnonzero(~problem.real & np.isfinite(problem.moduli))
    balls = [ball._replace(members=ball.members[entry]) for ball in problem.balls]
    balls += [Ball(entry == i, problem.moduli[i] ** 2, bool(problem.fixed[i])) for i in limited]
    reduced = problem.replace(
        A=A.astype(complex),
        b=parts(problem.b),
        cones=[cone(*own) for own in problem.cones],
        moduli=np.where(paired, math.inf, problem.moduli[entry]),
        fixed=problem.fixed[entry] & ~paired,
        balls=balls,
        real=np.ones(len(entry), bool),
    )
    return Reduction(reduced, np.where(paired, math.sqrt(ROOM), 1.0) * radii[entry], invert)


def whitened(problem: QuadraticProblem, scale: Real) -> Reduction:
    """A real, convex problem in z with x = T·z, where T makes the columns of all its rows orthonormal.

    Entries that have a modulus or are in a ball stay as they are.
    """
    roots = [square_root(matrix) for matrix in problem.A.real]
    groups = [*roots, *problem.b.real[:, None], *(cone.C for cone in problem.cones)]
    groups += [cone.d[None] for cone in problem.cones]
    free = np.flatnonzero(problem.stated_radii == math.inf)
    rows = [group[:, free] * scale[free] for group in groups]
    rows = [own / np.linalg.norm(own) for own in rows if own.any()] + [np.zeros((len(free),) * 2)]
    _, values, directions = np.linalg.svd(np.vstack(rows), full_matrices=False)
    values[values <= _LEAST_SINGULAR_VALUE * values[0]] = 1.0
    T = np.eye(problem.n)
    T[np.ix_(free, free)] = scale[free, None] * directions.T / values
    signs = np.sign(problem.A.trace(0, 1, 2).real)
    A = [sign * (root @ T).T @ (root @ T) for sign, root in zip(signs, roots, strict=True)]
    reduced = problem.replace(
        A=np.reshape(A, problem.A.shape).astype(complex),
        b=problem.b @ T,
        cones=[NormLimit(C @ T, e, d @ T, f) for C, e, d, f in problem.cones],
    )
    return Reduction(reduced, problem.stated_radii, lambda factor: factor @ T.T, is_rounded=True)


def whitened_denominators(problem: QuadraticProblem, scale: Real) -> Reduction:
    """A relaxed problem in W with V = T·W·Tᴴ, where T turns the deep nulls of a ratio into numbers near 1."""
    matrices = problem.matrices()
    total = sum(matrices[j] / (abs(problem.constants[j]) or math.inf) for j in problem.denominators)
    values, vectors = np.linalg.eigh(total * np.outer(scale, scale))
    T = scale[:, None] * vectors / np.sqrt(1 + np.abs(values))
    T = T.real if problem.is_real else T
    balls = problem.diagonal_limits()
    A = T.conj().T @ np.concatenate([matrices, [np.diag(ball.members) for ball in balls]]) @ T
    make_hermitian(A)
    lows = [ball.power if ball.exact else -math.inf for ball in balls]
    free = np.full(problem.n, math.inf)
    highs = [ball.power for ball in balls]
    reduced = problem.with_constraints(A, lows, highs, moduli=free, fixed=free < 0, balls=[])
    radii = np.sqrt(problem.n * (1 + np.abs(values))) if problem.stated_radii.max() < math.inf else free
    return Reduction(reduced, radii, lambda factor: factor @ T.T, is_rounded=True)


def lifted_entries(problem: QuadraticProblem) -> int:
    return (len(problem.b) + 2 * len(problem.cones)) * (problem.n + 1) ** 2


def _lift(matrices: Complex, b: NDArray[Any]) -> None:
    """Put the linear terms into the last row and column."""
    matrices[..., :-1, -1] = b / 2
    matrices[..., -1, :-1] = b.conj() / 2


def lifted(problem: QuadraticProblem, radii: Real) -> Reduction:
    """Shor's relaxation, which loses nothing if the problem is convex. The way back gives the mean of x.

    A cone is squared. If its limit depends on x, then x must be real, and that limit must not be negative.
    """
    size = lifted_entries(problem)
    limits.refuse_above(
        "the size of the lifted matrices", size, limits.ARRAY_ENTRIES, "use fewer constraints"
    )
    n = problem.n
    J = len(problem.b)
    added = sum([1 + bool(cone.d.any()) for cone in problem.cones])
    A = np.zeros((J + added, n + 1, n + 1), complex)
    _lift(A[:J], problem.b)
    for j, q in enumerate(problem.matrix_of):
        if q != NO_MATRIX:
            A[j, :n, :n] = problem.A[q]
    lows: list[float] = []
    highs: list[float] = []
    for C, e, d, f in problem.cones:
        rows = np.column_stack([C, e])
        square = A[J + len(lows)]
        square[:] = rows.conj().T @ rows
        lows.append(-math.inf)
        highs.append(f * f if d.any() else f * abs(f))
        if d.any():
            linear = A[J + len(lows)]
            _lift(linear, d)
            square -= 2 * f * linear + np.outer(np.append(d, 0), np.append(d, 0))
            lows.append(-f)
            highs.append(math.inf)
    relaxation = problem.with_constraints(
        A,
        lows,
        highs,
        cones=[],
        moduli=np.concatenate([radii, [1.0]]),
        fixed=np.concatenate([problem.fixed, [True]]),
        balls=[ball._replace(members=np.append(ball.members, False)) for ball in problem.balls],
        real=np.full(n + 1, problem.is_real),
    )
    return Reduction(
        relaxation, relaxation.moduli, lambda factor: factor[None, :, -1].conj() @ factor[:, :-1]
    )


def convexified(problem: QuadraticProblem, radii: Real, sides: list[tuple[int, float]]) -> Reduction:
    """Makes those forms concave by adding δ·Σ (1 − |x_i|²/r_i²), which is not negative within the radii."""
    matrices = problem.matrices().copy()
    constants = list(problem.constants)
    inverses = np.divide(1, radii, out=np.zeros(problem.n), where=radii > 0)
    shifts = {}
    for form, side in sides:
        delta = ROOM * np.linalg.eigvalsh(side * matrices[form] * radii * radii[:, None])[-1]
        matrices[form] -= side * delta * np.diag(inverses**2)
        shifts[form] = side * delta * problem.n
        constants[form] += shifts[form] * (form < len(constants) - problem.counts.constraints)
    reduced = problem.replace(
        A=matrices,
        matrix_of=[NO_MATRIX if q == NO_MATRIX else j for j, q in enumerate(problem.matrix_of)],
        constants=constants,
        limits=[limit._replace(value=limit.value - shifts.get(limit.form, 0.0)) for limit in problem.limits],
    )
    return Reduction(reduced, radii)

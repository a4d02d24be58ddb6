"""Scales a cone program, minimise cᵀx subject to b − A·x in a cone, so that its numbers are near 1.

A solver's own scaling multiplies all the rows of a cone alike. That cannot mend log(1e-12·x), ‖x‖² ≤ t, or a
matrix inequality with mixed units, which need each cone's other symmetries. In each cone's own coordinates those
multiply the rows by exp(M·p), for a fixed M and any p. We choose p and the columns' scales by least squares on
the logarithms of the entries (Curtis and Reid, IMA J. Applied Mathematics 10, 1972).
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
import scipy.sparse.linalg

from ..kernels.jit import Real

_CAP_WEIGHT = 1e-3  # an upper limit may be far away, so it counts only where nothing else does
_UNIT_WEIGHT = 1e-9  # toward a scale of 1, where not even that does
_OUTLIER = math.log(1e3)  # an entry this far below its row's largest is rounding error, or else idle
_PASSES = 3  # each takes the weight from the outliers of the last


class Program(NamedTuple):
    A: sparse.csc_array
    b: Real
    c: Real
    cones: Any  # CVXPY's dimensions, in Clarabel's order of rows


class Scaling(NamedTuple):
    """The scaled program has the rows T·(b − A·x), the variables x/columns and the objective cᵀx/unit."""

    T: sparse.csr_array
    columns: Real
    unit: float

    def apply(self, program: Program) -> Program:
        A = sparse.csc_array(self.T @ program.A @ sparse.diags_array(self.columns))
        return Program(A, self.T @ program.b, program.c * self.columns / self.unit, program.cones)

    def invert(self, x: Real, z: Real) -> tuple[Real, Real]:
        return x * self.columns, self.unit * (self.T.T @ z)


class _Symmetries:
    """M; the pairs of rows that are a rotated cone's u + v and u − v; and the exponential cones' first rows."""

    def __init__(self, rows: sparse.csr_array, cones: Any) -> None:
        first = count = cones.zero + cones.nonneg
        parts = [(np.arange(first), np.arange(first), np.ones(first))]
        self.rotated: list[int] = []
        self.exponential: list[int] = []

        def add(one: Any, other: Any, share: Any = 0.5) -> None:
            """A cone whose row k has the exponent share·p[one[k]] + (1 − share)·p[other[k]]."""
            nonlocal first, count
            own = first + np.arange(len(one))
            for places, weight in ((one, share), (other, 1 - share)):
                parts.append((own, count + np.asarray(places), weight * np.ones(len(own))))
            first += len(own)
            count += max(max(one), max(other)) + 1

        for size in cones.soc:
            if size > 2 and _is_rotated(rows, first):
                self.rotated.append(first)
                add([0, 1] + [0] * (size - 2), [0, 1] + [1] * (size - 2))
            else:
                add([0] * size, [0] * size)
        for size in cones.psd:
            add(*np.tril_indices(size))
        for _ in range(cones.exp):
            self.exponential.append(first)
            add([0, 0, 1], [0, 0, 1])
        for power in cones.p3d:
            add([0, 1, 0], [0, 1, 1], power)
        for powers in cones.pnd:
            add([0] * (len(powers) + 1), [0] * (len(powers) + 1))
        i, j, weights = map(np.concatenate, zip(*parts, strict=True))
        self.M = sparse.csr_array((weights, (i, j)), (first, count))

    def turn(self) -> sparse.csr_array:
        """Takes each such pair to u and v, up to a factor, and back again."""
        first, half = np.array(self.rotated, int), math.sqrt(0.5)
        diagonal = np.ones(self.M.shape[0])
        diagonal[first] = half
        diagonal[first + 1] = -half
        mixing = sparse.csr_array((np.full(len(first), half), (first, first + 1)), (len(diagonal),) * 2)
        return sparse.diags_array(diagonal).tocsr() + mixing + mixing.T

    def matrix(self, logarithms: Real) -> sparse.csr_array:
        """T. In an exponential cone, y·exp(x/y) ≤ z, a factor on z alone adds a multiple of y to x."""
        first, factors = np.array(self.exponential, int), np.exp(logarithms)
        shifts = factors[first] * (logarithms[first + 2] - logarithms[first])
        T = sparse.diags_array(factors) + sparse.csr_array((shifts, (first, first + 1)), (len(factors),) * 2)
        return self.turn() @ T @ self.turn()


def _is_rotated(rows: sparse.csr_array, first: int) -> bool:
    """Whether a second-order cone's first two rows are the same but for signs."""
    one, other = (slice(*rows.indptr[k : k + 2]) for k in (first, first + 1))
    same_places = np.array_equal(rows.indices[one], rows.indices[other])
    return same_places and np.array_equal(np.abs(rows.data[one]), np.abs(rows.data[other]))


def equilibrate(program: Program, columns: Real | None = None) -> Scaling:
    """With the given scales of the variables, or else with those that suit the data."""
    A, b, c, cones = program
    height, width = A.shape
    rows = sparse.csr_array(sparse.hstack([A, b[:, None]]))
    rows.eliminate_zeros()
    rows.sort_indices()
    symmetries = _Symmetries(rows, cones)
    entries = sparse.coo_array(sparse.vstack([symmetries.turn() @ rows, np.append(c, 0.0)[None]]))
    entries.eliminate_zeros()
    i, j, sizes = entries.row, entries.col, np.log(np.abs(entries.data))
    M = sparse.block_diag([symmetries.M, sparse.eye_array(1)], "csr")
    J = M[i]
    if columns is None:
        on_columns = sparse.csr_array((np.ones(len(j)), (np.arange(len(j)), j)), (len(j), width + 1))
        J = sparse.hstack([J, on_columns[:, :width]], "csr")
    else:
        sizes += np.append(np.log(columns), 0.0)[j]
    is_constant = j == width
    is_cap = is_constant & (entries.data > 0) & (cones.zero <= i) & (i < cones.zero + cones.nonneg)
    counts = np.bincount(i, ~is_constant, height + 1)
    usual = np.where(
        is_constant, 1.0, 1 / np.maximum(counts, 1)[i]
    )  # a constant weighs as all its row's terms
    weights = usual * np.where(is_cap, _CAP_WEIGHT, 1.0)
    for _ in range(_PASSES):
        weighted = J.T * weights
        normal = sparse.csc_array(weighted @ J + _UNIT_WEIGHT * sparse.eye_array(J.shape[1]))
        p = scipy.sparse.linalg.splu(normal, "MMD_AT_PLUS_A", 0.0).solve(-(weighted @ sizes))
        scaled = sizes + J @ p
        largest = np.full(height + 1, -math.inf)
        np.maximum.at(largest, i[~is_cap], scaled[~is_cap])
        outliers = (scaled < largest[i] - _OUTLIER) & (weights == usual) & ~is_cap
        exceeded = is_cap & (scaled < largest[i] - _OUTLIER / 2) & (weights < usual)
        if not (outliers.any() or exceeded.any()):
            break
        weights = np.where(exceeded, usual, np.where(outliers, _CAP_WEIGHT * usual, weights))
    logarithms = M @ p[: M.shape[1]]

    # A linear row, and the objective, are simply divided by their largest entry.
    largest[:] = -math.inf
    np.maximum.at(largest, i, scaled)
    linear = np.append(np.arange(cones.zero + cones.nonneg), height)
    logarithms[linear] -= np.nan_to_num(largest[linear], neginf=0.0)
    columns = np.exp(p[M.shape[1] :]) if columns is None else columns
    return Scaling(symmetries.matrix(logarithms[:-1]), columns, math.exp(-logarithms[-1]))

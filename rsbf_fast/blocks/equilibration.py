"""Scales a cone program, minimise cᵀx subject to b − A·x in a cone, so that its numbers are near 1.

A solver's own scaling multiplies all the rows of a cone alike. That cannot mend log(1e-12·x), ‖x‖² ≤ t, or a
matrix inequality with mixed units, which need each cone's other symmetries. In each cone's own coordinates
those multiply the rows by exp(M·p), for a fixed M and any p. We choose p and each variable's scale by a
robust fit to the logarithms of the entries (after Curtis and Reid, IMA J. Applied Mathematics 10, 1972). Only
a row's largest entry on each variable counts, since the others may be rounding error.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
import scipy.sparse.linalg

from ..kernels.jit import Integer, Real

_CAP_WEIGHT = 1e-3  # an upper limit may be far away, so it counts only where nothing else does
_UNIT_WEIGHT = 1e-9  # toward a scale of 1, where not even that does
_USUAL_SPREAD = math.log(30)  # an entry further from 1 counts by its distance, and not by the square of that
_PASSES = 8  # of reweighting, at most; the majority of entries wins within a few
_SETTLED = 0.5  # a change of the logarithms that is of no use to a solver


class Program(NamedTuple):
    A: sparse.csc_array
    b: Real
    c: Real
    cones: Any  # CVXPY's dimensions, in Clarabel's order of rows
    variables: Integer  # for each column, the number of the array that it is an entry of


class Scaling(NamedTuple):
    """The scaled program has the rows T·(b − A·x), the variables x/columns and the objective cᵀx/unit."""

    T: sparse.csr_array
    columns: Real
    unit: float

    def apply(self, program: Program) -> Program:
        A = sparse.csc_array(self.T @ program.A @ sparse.diags_array(self.columns))
        return program._replace(A=A, b=self.T @ program.b, c=program.c * self.columns / self.unit)

    def invert(self, x: Real, z: Real) -> tuple[Real, Real]:
        return x * self.columns, self.unit * (self.T.T @ z)


class _Symmetries:
    """M; each rotated cone's rows u + v and u − v; and the exponential cones' first rows."""

    def __init__(self, rows: sparse.csr_array, cones: Any) -> None:
        first = count = cones.zero + cones.nonneg
        parts = [(np.arange(first), np.arange(first), np.ones(first))]
        self.rotated: list[int] = []
        self.exponential: list[int] = []
        self.matrices: list[slice] = []  # the part of p for each matrix inequality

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
            self.matrices.append(slice(count, count + size))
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


def _largest_entries(rows: sparse.sparray, groups: Integer) -> tuple[Integer, Integer, Real]:
    """Of each row on each group of columns: the row, the group and the entry."""
    entries = sparse.coo_array(rows)
    entries.eliminate_zeros()
    keys = entries.row.astype(np.int64) * (groups.max() + 1) + groups[entries.col]
    order = np.lexsort((-np.abs(entries.data), keys))
    chosen = order[np.diff(keys[order], prepend=-1) != 0]
    return entries.row[chosen], groups[entries.col[chosen]], entries.data[chosen]


def _fitted(J: sparse.csr_array, sizes: Real, weights: Real) -> Real:
    """p for which J·p + sizes is least by Huber's loss, by reweighted least squares."""
    p, shares = np.zeros(J.shape[1]), weights
    for _ in range(_PASSES):
        weighted = J.T * shares
        normal = sparse.csc_array(weighted @ J + _UNIT_WEIGHT * sparse.eye_array(len(p)))
        before, p = p, scipy.sparse.linalg.splu(normal, "MMD_AT_PLUS_A", 0.0).solve(-(weighted @ sizes))
        excess = np.maximum(np.abs(sizes + J @ p) / _USUAL_SPREAD, 1.0)
        if excess.max(initial=1.0) == 1 or np.abs(p - before).max() < _SETTLED:
            break
        shares = weights / excess
    return p


def equilibrate(program: Program, columns: Real | None = None, by_caps: bool = False) -> Scaling:
    """With the given scales of the columns, or else with those that suit the data.

    A cap is a linear limit that x = 0 meets. `by_caps` trusts those, and not the other linear limits.
    """
    A, b, c, cones, variables = program
    height, count = len(b), variables.max() + 1
    rows = sparse.csr_array(sparse.hstack([A, b[:, None]]))
    rows.eliminate_zeros()
    rows.sort_indices()
    symmetries = _Symmetries(rows, cones)
    rows = sparse.vstack([symmetries.turn() @ rows, np.append(c, 0.0)[None]], "csr")
    if columns is not None:
        rows = rows @ sparse.diags_array(np.append(columns, 1.0))
    i, j, entries = _largest_entries(rows, np.append(variables, count))
    M = sparse.block_diag([symmetries.M, sparse.eye_array(1)], "csr")
    J, sizes = M[i], np.log(np.abs(entries))
    if columns is None:
        on_variables = sparse.csr_array((np.ones(len(j)), (np.arange(len(j)), j)), (len(j), count + 1))
        J = sparse.hstack([J, on_variables[:, :count]], "csr")
    linear = np.append(np.arange(cones.zero + cones.nonneg), height)
    is_limit = (j == count) & (i < len(linear) - 1)
    is_cap = (entries > 0) & (i >= cones.zero)
    p = _fitted(J, sizes, np.where(is_limit & (is_cap != by_caps), _CAP_WEIGHT, 1.0))

    for own in symmetries.matrices:  # SCS slows down if a matrix's rows are scaled apart without need
        p[own] = np.where(np.abs(p[own] - np.median(p[own])) < 2 * _USUAL_SPREAD, np.median(p[own]), p[own])

    # A linear row, and the objective, are simply divided by their largest entry.
    logarithms = M @ p[: M.shape[1]]
    largest = np.full(height + 1, -math.inf)
    np.maximum.at(largest, i, sizes + J @ p)
    logarithms[linear] -= np.nan_to_num(largest[linear], neginf=0.0)
    columns = np.exp(p[M.shape[1] :])[variables] if columns is None else columns
    return Scaling(symmetries.matrix(logarithms[:-1]), columns, math.exp(-logarithms[-1]))

"""Scales a program so that its numbers are near 1, whatever units it was written in.

A solver's own scaling multiplies all the rows of a cone alike. That cannot mend log(1e-12·x), √(1e-10·x), or
a matrix inequality with mixed units, which need each cone's other symmetries. Those multiply row r by
exp((p[a] + p[b])/2), for two exponents that the cone assigns to it. We choose the exponents, and one for each
array of unknowns, by a robust fit to the logarithms of the entries (after Curtis and Reid, IMA J. Applied
Mathematics 10, 1972). Only the largest entries count, since the others may be rounding error.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

from ...kernels.conic.fit import fitted, largest_entries
from ...primitives.arrays import Integer, Real
from ..program import (
    EXPONENTIAL,
    NONNEGATIVE,
    ROTATED,
    SECOND_ORDER,
    SEMIDEFINITE,
    Cone,
    Program,
    Solution,
    for_kernels,
    packing,
)

_CAP_WEIGHT = 1e-3  # a limit that x = 0 meets may be far away, so it counts only where nothing else does
_ALIKE = math.log(100)  # a matrix's rows within this factor are scaled alike, which keeps a multiple of I one


class Scaled(NamedTuple):
    """The program has the rows T·(b − A·x), the unknowns x/columns and the objective cᵀx/unit."""

    program: Program
    T: sparse.csc_array
    columns: Real
    unit: float

    def invert(self, solution: Solution) -> Solution:
        return solution._replace(x=solution.x * self.columns, z=self.unit * (self.T.T @ solution.z))


def _symmetries(program: Program) -> tuple[Integer, Integer]:
    """For each row, its two exponents and its two classes. A cone numbers its own from its first row."""
    own, kinds = np.arange(len(program.b), dtype=np.int64)[:, None], program.row_kinds()[:, None]
    firsts = program.first_rows().repeat([cone.size for cone in program.cones])[:, None]
    is_rotated = kinds == ROTATED
    is_tail = (is_rotated | (kinds == SECOND_ORDER)) & (own > firsts + is_rotated)
    is_divisor = (kinds == EXPONENTIAL) & (own == firsts + 1)
    exponents = np.where(is_tail | is_divisor, firsts + is_rotated * [0, 1], own)
    classes = np.where(is_tail, 2 * firsts + 1, 2 * own).repeat(2, axis=1)
    for cone, rows in program.spans():
        if cone.kind == SEMIDEFINITE:
            i, j, _ = packing(cone.order, cone.is_complex)
            exponents[rows] = rows.start + np.column_stack([i, j])
            classes[rows] = 2 * exponents[rows] + (i != j)[:, None]
    return exponents, classes


def _levelled(p: Real) -> Real:
    """Cut at the widest gaps into groups that are alike, each of which takes its median."""
    if p.max() - p.min() <= _ALIKE:
        return np.full(len(p), np.median(p))
    ranked = np.sort(p)
    is_low, levels = p <= ranked[np.diff(ranked).argmax()], np.empty(len(p))
    levels[is_low], levels[~is_low] = _levelled(p[is_low]), _levelled(p[~is_low])
    return levels


def _row_map(program: Program, logarithms: Real) -> sparse.csc_array:
    """T. In y·exp(x/y) ≤ z, a factor on z alone adds a multiple of y to x. u and v become (u ± v)/2."""
    factors, count = np.exp(logarithms), len(logarithms)
    x, u = program.first_rows(EXPONENTIAL), program.first_rows(ROTATED)
    shifts = factors[x] * (logarithms[x + 2] - logarithms[x])
    entries = np.concatenate([factors, shifts, factors[u + 1] / 2, factors[u] / 2])
    entries[u] /= 2
    entries[u + 1] /= -2
    diagonal = np.arange(count)
    places = np.concatenate([diagonal, x, u, u + 1]), np.concatenate([diagonal, x + 1, u + 1, u])
    return sparse.csc_array((entries, places), (count, count))


def _observed(
    program: Program, arrays: Integer, columns: Real, classes: Integer
) -> tuple[Integer, Integer, Real]:
    """Each entry that counts: its row, array and value. c is one more row, and b one more array."""
    c, A, b, _ = program
    entries, filled, count = for_kernels(A), b.nonzero()[0], arrays[-1] + 1
    entries = entries._replace(
        starts=np.append(entries.starts, A.nnz + len(filled)),
        indices=np.append(entries.indices, filled),
        values=np.append(entries.values * columns.repeat(np.diff(entries.starts)), b[filled]),
    )
    places, owners = largest_entries(entries, np.append(arrays, count), classes)
    gains = np.zeros(count)
    np.maximum.at(gains, arrays, np.abs(c * columns))
    used = gains.nonzero()[0]
    rows = np.append(entries.indices[places], np.full(len(used), len(b)))
    return rows, np.append(owners, used), np.append(entries.values[places], gains[used])


def _is_telling(exponents: Integer, owners: Integer, sizes: Real) -> NDArray[np.bool_]:
    """All but an entry far below the mean of its array's two on the diagonal, like the 1e-17 in UᴴU."""
    keys = exponents * (owners.max() + 1) + owners[:, None]
    is_diagonal = keys[:, 0] == keys[:, 1]
    known, first = np.unique(np.append(keys[is_diagonal, 0], keys.max() + 1), return_index=True)
    places = known.searchsorted(keys)
    diagonal = np.where(known[places] == keys, np.append(sizes[is_diagonal], 0.0)[first][places], -math.inf)
    return np.asarray(is_diagonal | (sizes > diagonal.mean(axis=1) - _ALIKE))


def balanced(program: Program, arrays: Integer, columns: Real | None = None) -> Scaled:
    """With the given scales of the unknowns, or else with one for each array that suits the data.

    `arrays` numbers the array of each unknown, and does not fall.
    """
    c, A, b, cones = program
    exponents, classes = _symmetries(program)
    exponents = np.vstack([exponents, [len(b)] * 2])
    given = np.ones(len(c)) if columns is None else columns
    rows, owners, entries = _observed(program, arrays, given, classes)
    kinds, constant = np.append(program.row_kinds(), NONNEGATIVE), arrays[-1] + 1
    is_cap = (owners == constant) & (kinds[rows] == NONNEGATIVE) & (entries > 0)
    is_used = np.bincount(exponents.ravel()) > 0
    exponents, first = (is_used.cumsum() - 1)[exponents], is_used.sum()  # the arrays' come after the rows'
    free = first + (owners if columns is None else np.full(len(owners), constant))
    sizes = np.log(np.abs(entries))
    terms = np.column_stack([exponents[rows], free]).astype(np.int64)
    weights = np.where(is_cap, _CAP_WEIGHT, 1.0) * _is_telling(exponents[rows], owners, sizes)
    p = fitted(terms, sizes, weights, int(first + constant))
    for cone, own in program.spans():
        if cone.kind == SEMIDEFINITE:
            indices = slice(exponents[own.start, 0], exponents[own.start, 0] + cone.order)
            p[indices] = _levelled(p[indices])

    # A linear row, and the objective, are simply divided by their largest entry.
    largest = np.full(len(b) + 1, -math.inf)
    np.maximum.at(largest, rows, sizes + p[free])
    logarithms = (p[exponents[:, 0]] + p[exponents[:, 1]]) / 2
    logarithms = np.where((kinds <= NONNEGATIVE) & (largest > -math.inf), -largest, logarithms)
    T, unit = _row_map(program, logarithms[:-1]), math.exp(-logarithms[-1])
    columns = np.exp(p[first + arrays]) if columns is None else columns
    scaled = T @ A
    scaled.data *= columns.repeat(np.diff(scaled.indptr))
    cones = [Cone(SECOND_ORDER, cone.size) if cone.kind == ROTATED else cone for cone in cones]
    return Scaled(Program(c * columns / unit, scaled, T @ b, cones), T, columns, unit)

"""The real unknowns of a block's variables, and its rows as a sparse matrix on those."""

import functools
import math
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from ..kernels.conic.assembly import assembled
from ..primitives.arrays import Integer, Real
from .entries import Entries, for_kernel
from .linear import Rows
from .nodes import is_mirrored, mirror


class Coordinates(NamedTuple):
    """Entry k's real part is factors[0, k]·x[unknowns[0, k]], and line 1 gives its imaginary part."""

    unknowns: Integer
    factors: Real
    size: int


@functools.lru_cache(maxsize=64)
def _of_variable(shape: tuple[int, ...], mirrored: bool, has_real: bool, has_imaginary: bool) -> Coordinates:
    """A Hermitian matrix's unknowns are its rows in a semidefinite cone, so that V ⪰ 0 reads x ⪰ 0."""
    own = np.arange(math.prod(shape))
    if mirrored:
        other = mirror(shape)
        off = np.where(own == other, 1.0, math.sqrt(0.5))
        unknowns, factors = (
            np.array([np.maximum(own, other), np.minimum(own, other)]),
            np.array([off, off * np.sign(own - other)]),
        )
    else:
        unknowns, factors = np.array([own, own + len(own)]), np.ones((2, len(own)))
    factors *= [[has_real], [has_imaginary]]
    is_used = np.bincount(unknowns[factors != 0], minlength=2 * len(own)) > 0
    return Coordinates(np.maximum(is_used.cumsum() - 1, 0)[unknowns], factors, int(is_used.sum()))


class Unknowns:
    """Of rows whose leaves are all variables: those that were declared, and then the atoms' own.

    `arrays` numbers the unknowns that are likely to have one unit. An atom's entries may each have another.
    """

    def __init__(self, rows: Rows, declared: list[cp.Variable]) -> None:
        self._first_column, self._declared = rows.first_column, declared
        each = [_of_variable(v.shape, is_mirrored(v), not v.is_imag(), v.is_complex()) for v in rows.leaves]
        counts = [own.size for own in each]
        firsts = np.cumsum([0, *counts])
        is_apart = [k >= len(declared) and not is_mirrored(v) for k, v in enumerate(rows.leaves)]
        self.arrays = (np.repeat(is_apart, counts) | np.isin(np.arange(firsts[-1]), firsts)).cumsum() - 1
        self._unknowns = np.ascontiguousarray(
            np.hstack([own.unknowns + first for own, first in zip(each, firsts, strict=False)]), np.int64
        )
        self._factors = np.hstack([own.factors for own in each])

    def matrix(self, rows: Rows) -> sparse.csr_array:
        parts = [
            own._replace(places=own.places + rows.first_column[id(leaf)]) for leaf, own in rows.on_leaves
        ]
        entries, shape = for_kernel(*Entries.joined(parts)), (rows.count, len(self.arrays))
        return sparse.csr_array(assembled(*entries, self._unknowns, self._factors, *shape)[::-1], shape)

    def values(self, x: Real) -> dict[int, Any]:
        """By each variable's id."""
        real, imaginary = self._factors * x[self._unknowns]
        entries, values = real + 1j * imaginary, {}
        for variable in self._declared:
            first = self._first_column[id(variable)]
            own = (entries if variable.is_complex() else real)[first : first + variable.size]
            values[variable.id] = own.reshape(variable.shape, order="F")
        return values

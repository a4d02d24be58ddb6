"""The one cone program: minimise cᵀx subject to s = b − A·x in a product of cones.

Its dual is to maximise −bᵀz subject to Aᵀz + c = 0, with z in the dual cones.

| Kind | Its rows s |
|---|---|
| ZERO, NONNEGATIVE | are 0; are at least 0 |
| SECOND_ORDER | s₀ ≥ ‖(s₁, …)‖ |
| EXPONENTIAL | s₁·exp(s₀/s₁) ≤ s₂ |
| ROTATED | s₀·s₁ ≥ ‖(s₂, …)‖², with s₀, s₁ ≥ 0; scaling makes it a SECOND_ORDER cone |
| SEMIDEFINITE | a real or Hermitian matrix, packed as kernels/conic/semidefinite.py says |
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

from ..kernels.conic.cones import EXPONENTIAL, NONNEGATIVE, ROTATED, SECOND_ORDER, SEMIDEFINITE, ZERO
from ..kernels.conic.schur import Sparse
from ..primitives.arrays import Integer, Real
from ..primitives.stop_reason import StopReason

__all__ = ["EXPONENTIAL", "NONNEGATIVE", "ROTATED", "SECOND_ORDER", "SEMIDEFINITE", "ZERO"]
Progress = Callable[[str], None] | None  # what a solver tells of each iteration


class Cone(NamedTuple):
    kind: int
    size: int
    order: int = 0  # of a semidefinite cone's matrices

    @classmethod
    def of_matrices(cls, order: int, is_complex: bool) -> "Cone":
        if order <= 1:
            return cls(NONNEGATIVE, order)
        return cls(SEMIDEFINITE, order * order if is_complex else order * (order + 1) // 2, order)

    @property
    def is_complex(self) -> bool:
        return self.size == self.order**2


class Program(NamedTuple):
    c: Real
    A: sparse.csc_array
    b: Real
    cones: Sequence[Cone]

    def spans(self) -> Iterator[tuple[Cone, slice]]:
        """Each cone with its rows."""
        first = 0
        for cone in self.cones:
            yield cone, slice(first, first := first + cone.size)

    def row_kinds(self) -> Integer:
        return np.repeat([cone.kind for cone in self.cones], [cone.size for cone in self.cones]).astype(int)

    def first_rows(self, kind: int | None = None) -> Integer:
        """Of each cone, or each of that kind."""
        firsts = np.cumsum([0, *(cone.size for cone in self.cones)])[:-1]
        return firsts if kind is None else firsts[[cone.kind == kind for cone in self.cones]]


class Solution(NamedTuple):
    """What a solver claims. If it is infeasible, z is the certificate; if it is unbounded, x is the ray."""

    solver: str
    iterations: int
    stop_reason: StopReason
    x: Real
    s: Real  # in the solver's own rows: only the steps next to it keep them
    z: Real

    @property
    def tau(self) -> float:
        """The factor on b and c in the equations that it meets: 0 for a certificate or a ray."""
        return 0.0 if self.stop_reason in (StopReason.INFEASIBLE, StopReason.UNBOUNDED) else 1.0


class Reduced(NamedTuple):
    """A step of presolve: an equivalent program, and the way back from its solutions."""

    program: Program
    invert: Callable[[Solution], Solution] = lambda solution: solution

    def then(self, step: Callable[[Program], "Reduced"]) -> "Reduced":
        inner = step(self.program)
        return Reduced(inner.program, lambda solution: self.invert(inner.invert(solution)))


class Packing(NamedTuple):
    """Row r of a semidefinite cone is Re(factors[r]·X[i[r], j[r]]), with i ≤ j."""

    i: Integer
    j: Integer
    factors: NDArray[Any]

    def packed(self, X: NDArray[Any]) -> Real:
        return np.asarray((self.factors * X[self.i, self.j]).real)

    def matrix(self, rows: Real) -> NDArray[Any]:
        order, halves = self.j[-1] + 1, self.factors.conj() * rows / 2
        upper = np.bincount(self.i * order + self.j, halves.real).reshape(order, order)
        if halves.dtype.kind == "c":
            upper = upper + 1j * np.bincount(self.i * order + self.j, halves.imag).reshape(order, order)
        return upper + upper.conj().T


@functools.lru_cache(maxsize=32)
def packing(order: int, is_complex: bool) -> Packing:
    j, i = np.divmod(np.arange(order * order), order) if is_complex else np.tril_indices(order)
    factors = np.where(i == j, 1.0, math.sqrt(2) * (np.where(i > j, -1j, 1) if is_complex else 1))
    return Packing(np.minimum(i, j), np.maximum(i, j), factors)


def merged(cones: Sequence[Cone]) -> list[Cone]:
    """Without the empty ones, and with each run of linear cones of one kind as one."""
    kept: list[Cone] = []
    for cone in cones:
        if kept and kept[-1].kind == cone.kind <= NONNEGATIVE:
            kept[-1] = Cone(cone.kind, kept[-1].size + cone.size)
        elif cone.size:
            kept.append(cone)
    return kept


def selection(chosen: Integer, count: int) -> sparse.csc_array:
    """The matrix that puts a short vector's entries in those places of a long one."""
    return sparse.csc_array((np.ones(len(chosen)), chosen, np.arange(len(chosen) + 1)), (count, len(chosen)))


def for_kernels(A: sparse.csr_array | sparse.csc_array) -> Sparse:
    A.sum_duplicates()
    return Sparse(A.indptr.astype(np.int64), A.indices.astype(np.int64), A.data)

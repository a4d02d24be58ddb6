"""Writes a block as a cone program, straight from its rows, with the way back for values and dual values."""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse
from cvxpy.constraints import PSD, SOC, ExpCone

from ..conic.program import EXPONENTIAL, NONNEGATIVE, SECOND_ORDER, ZERO, Cone, Program, merged, packing
from ..primitives.arrays import Integer, Real
from ..validation.errors import InputError
from .answer import NoRule
from .congruence import sparser
from .convexity import as_comparison, has_only_affine_atoms
from .coordinates import Unknowns
from .entries import Entries
from .identities import Identities, without_zeros
from .linear import NOISE, Rows, has_imaginary_part
from .nodes import kind_of, numbered
from .rules import Cones, bound_on


class Lowered:
    """The block's cost, which is its objective negated if that is maximised, is cᵀx + `constant`."""

    def __init__(self, block: cp.Problem, constraints: list[cp.Constraint]) -> None:
        self._variables = block.variables()
        self._identities = Identities(constraints)
        self._bounds: dict[int, tuple[cp.Expression, cp.Expression]] = {}
        self._rows = Rows(self._equivalent)
        self._pending: list[Any] = list(constraints)
        self._linear: dict[int, list[Integer]] = {ZERO: [], NONNEGATIVE: []}
        self._cones: list[Cone] = []
        self._cone_rows: list[Integer] = []
        self._duals: dict[int, Callable[[Real], Any]] = {}  # from the multipliers of all rows
        for variable in self._variables:
            self._rows.columns(variable)
        self._rows.add(block.objective.expr, 1.0 if block.objective.NAME == "minimize" else -1.0)
        self._one = self._rows.add(cp.Constant(1.0))
        while self._pending or self._rows.times_zero:
            batch, self._pending = self._pending, []
            for one in batch:
                self._add(one)
            while self._rows.times_zero:
                if not has_only_affine_atoms(unread := self._rows.times_zero.pop()):
                    self._pending += unread.domain
        self._wanted = [constraint.id for constraint in block.constraints]
        self._assemble()
        self._row_count = self._rows.count
        del self._rows  # several times the program's size, and in a cycle that would outlast the solve

    def _equivalent(self, atom: cp.Expression) -> cp.Expression:
        if (same := self._identities(atom)) is not None:
            return same
        if id(atom) not in self._bounds:
            if (bound := bound_on(atom)) is None:
                raise NoRule(f"the atom {kind_of(atom)}")
            self._bounds[id(atom)] = atom, bound[0]
            self._pending += bound[1]
        return self._bounds[id(atom)][1]

    def _add(self, constraint: Any) -> None:
        if isinstance(constraint, Cones):
            self._add_cones(constraint)
        elif isinstance(constraint, PSD):
            self._duals[constraint.id] = self._add_semidefinite(without_zeros(constraint.args[0]))
        elif isinstance(constraint, SOC | ExpCone):
            self._duals[constraint.id] = self._add_named_cones(constraint)
        elif comparison := as_comparison(constraint):
            self._duals[constraint.id] = self._add_comparison(*comparison)
        else:
            raise NoRule(f"the cone {kind_of(constraint)}")

    def _add_comparison(
        self, expression: cp.Expression, sign: float, is_exact: bool
    ) -> Callable[[Real], Any]:
        """An imaginary part that only rounding has left is no equality, though scaling would make it one."""
        shape, is_complex = expression.shape, is_exact and expression.is_complex()
        rows = self._rows.add(expression, sign, both_parts=is_complex)
        kept = (
            np.append(np.ones(expression.size, bool), has_imaginary_part(expression, NOISE))
            if is_complex
            else slice(None)
        )
        self._linear[ZERO if is_exact else NONNEGATIVE].append(rows[kept])
        return lambda z: ([1, 1j] @ z[rows].reshape(2, -1) if is_complex else z[rows]).reshape(
            shape, order="F"
        )

    def _add_semidefinite(self, X: cp.Expression) -> Callable[[Real], Any]:
        if found := sparser(X):
            dual, T = self._add_pages(found[0]), found[1]
            return lambda z: T.conj().T @ dual(z) @ T
        return self._add_pages(X)

    def _add_pages(self, X: cp.Expression) -> Callable[[Real], Any]:
        """The Hermitian part of each."""
        order, pages = X.shape[-1], {}
        cone, layout = Cone.of_matrices(order, X.is_complex()), packing(order, X.is_complex())
        own = np.arange(cone.size).repeat(2)
        halves = np.column_stack([layout.factors, layout.factors.conj()]).ravel() / (2 + 0j)
        for page in np.ndindex(X.shape[:-2]):
            places = numbered(X.shape)[page]
            both = np.column_stack([places[layout.i, layout.j], places[layout.j, layout.i]]).ravel()
            pages[page] = self._rows.add_sums(X, Entries(own, both, halves), cone.size)
            if cone.kind == NONNEGATIVE:
                self._linear[NONNEGATIVE].append(pages[page])
            else:
                self._cones.append(cone)
                self._cone_rows.append(pages[page])
        return lambda z: np.reshape([layout.matrix(z[rows]) for rows in pages.values()], X.shape)

    def _rows_of(self, part: Any, both_parts: bool = False) -> Integer:
        """A number here is 1."""
        return self._one if isinstance(part, float) else self._rows.add(part, both_parts=both_parts)

    def _add_cones(self, cones: Cones) -> Integer:
        """Returns a line of rows for each."""
        lines = [self._rows_of(head) for head in cones.heads]
        if cones.tail is not None:
            is_complex = not isinstance(cones.tail, float) and cones.tail.is_complex()
            for part in self._rows_of(cones.tail, is_complex).reshape(1 + is_complex, -1):
                lines.append(part if cones.groups is None else part[cones.groups])
        count = max(line.shape[-1] for line in lines)
        rows = np.vstack([line if line.shape[-1] == count else line.repeat(count, -1) for line in lines]).T
        self._cones += [Cone(cones.kind, rows.shape[1])] * count
        self._cone_rows.append(rows.ravel())
        return rows

    def _add_named_cones(self, constraint: cp.Constraint) -> Callable[[Real], Any]:
        if isinstance(constraint, ExpCone):
            rows = self._add_cones(Cones(EXPONENTIAL, constraint.args))
            return lambda z: z[rows]
        limit, vectors = constraint.args
        places = numbered(vectors.shape)
        groups = places.reshape(-1, 1) if places.ndim < 2 else places.T if constraint.axis else places
        rows = self._add_cones(Cones(SECOND_ORDER, [limit], vectors, groups))
        if not vectors.is_complex():
            return lambda z: z[rows]
        real, imaginary = np.split(rows[:, 1:], 2, axis=1)
        return lambda z: np.column_stack([z[rows[:, 0]], z[real] + 1j * z[imaginary]])

    def _assemble(self) -> None:
        """A limit of Inf is none. Any other infinite limit becomes −1 ≥ 0."""
        self._unknowns = Unknowns(self._rows, self._variables)
        matrix, constants = self._unknowns.matrix(self._rows), self._rows.constants()
        zero, nonnegative = (np.concatenate([self._one[:0], *rows]) for rows in self._linear.values())
        if np.isnan(constants).any() or np.isnan(matrix.data).any():
            raise InputError("the block's data hold a NaN, or a product of 0 and Inf")
        nonnegative = nonnegative[constants[nonnegative] < np.inf]
        self._order = np.concatenate([zero, nonnegative, *self._cone_rows])
        A, b, c = -matrix[self._order], constants[self._order], matrix[:1].toarray()[0]
        never = np.flatnonzero(np.isinf(b[: len(zero) + len(nonnegative)]))
        for row in never:
            A.data[A.indptr[row] : A.indptr[row + 1]], b[row] = 0.0, -1.0
        if not (np.isfinite(b).all() and np.isfinite(matrix.data).all()):
            raise InputError("the block's data hold an Inf that is not the limit of a constraint")
        A.eliminate_zeros()
        A = A.tocsc()
        self._used = np.flatnonzero((np.diff(A.indptr) > 0) | (c != 0))
        A = sparse.csc_array(
            (A.data, A.indices, np.append(A.indptr[self._used], A.nnz)), (len(b), len(self._used))
        )
        cones = merged([Cone(ZERO, len(zero)), Cone(NONNEGATIVE, len(nonnegative)), *self._cones])
        self.program, self.constant = Program(c[self._used], A, b, cones), float(constants[0])
        self.arrays = self._unknowns.arrays[self._used]

    def values(self, x: Real) -> dict[int, Any]:
        """By each variable's id."""
        whole = np.zeros(len(self._unknowns.arrays))
        whole[self._used] = x
        return self._unknowns.values(whole)

    def duals(self, z: Real) -> dict[int, Any]:
        """By each constraint's id, as CVXPY's constraints save them."""
        by_row: Any = np.bincount(self._order, z, self._row_count)
        return {key: self._duals[key](by_row)[()] for key in self._wanted}

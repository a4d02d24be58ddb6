"""Reads the coefficients of affine expressions straight from their trees, from the root to the leaves.

A row is a real function Re Σ c·z + constant. Its z are entries, in column order, of the leaves: variables,
and atoms that are not affine. Going down, tr(R·V) costs n² operations, where a matrix for R·V would have n³
entries.
"""

import functools
import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.atoms.affine.affine_atom import AffAtom
from numpy.typing import NDArray

from ..kernels.linalg import CANCELLED
from ..primitives.arrays import Complex, Integer, Real
from ..validation import limits

SELECTIONS = {"index", "special_index", "transpose", "Promote", "broadcast_to", "diag_vec", "diag_mat"}
SELECTIONS |= {"reshape", "upper_tri", "Hstack", "Vstack", "Concatenate", "Selection"}
NOISE = 1e-10  # of an entry's real part: an imaginary part that only rounding has left
_DENSER = 2  # a dense product is taken if it has at most this many times the sparse one's entries


def _is_noise(sums: NDArray[Any], terms: NDArray[Any]) -> NDArray[np.bool_]:
    """Scaling would make a real constraint of such sums, as of H·w = 0 for a w in H's null space."""
    return np.abs(sums) < CANCELLED * terms


class Entries(NamedTuple):
    """Of a sparse matrix. Those in one place add up."""

    rows: Integer
    places: Integer
    values: Complex

    def at(self, chosen: Any) -> "Entries":
        return Entries(self.rows[chosen], self.places[chosen], self.values[chosen])

    def times(self, factors: Any) -> "Entries":
        return Entries(self.rows, self.places, self.values * factors)

    def dense(self, height: int, width: int) -> Complex:
        matrix, places = np.zeros(height * width, complex), self.rows * width + self.places
        np.add.at(matrix, places, self.values)
        matrix[places[_is_noise(matrix[places], np.bincount(places, np.abs(self.values))[places])]] = 0.0
        return matrix.reshape(height, width)

    @classmethod
    def joined(cls, parts: list["Entries"]) -> "Entries":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(_NONE, *parts, strict=True)))


_NONE = Entries(np.empty(0, int), np.empty(0, int), np.empty(0, complex))


@functools.cache
def _formula(kind: Any) -> Callable[..., Any]:
    """An atom's `numeric`, without CVXPY's wrapper for sparse values. That took a third of a check."""
    return inspect.getclosurevars(kind.numeric).nonlocals.get("numeric_func", kind.numeric)


def applied(atom: cp.Expression, values: list[NDArray[Any]]) -> NDArray[Any]:
    """Its value, for those dense values of its arguments."""
    kind: type = type(atom)
    return np.asarray(_formula(kind)(atom, values)).reshape(atom.shape)


def value_of(constant: cp.Expression) -> NDArray[Any]:
    if constant.args:  # CVXPY's own way takes several times as long
        return applied(constant, [value_of(one) for one in constant.args])
    value = constant.value
    if value is None:
        raise cp.error.ParameterError(f"{constant} has no value")
    return value.toarray() if hasattr(value, "toarray") else np.asarray(value)


def numbered(shape: Sequence[int], first: int = 0) -> Integer:
    return np.arange(first, first + math.prod(shape)).reshape(shape, order="F")


def mirror(shape: Sequence[int]) -> Integer:
    """The place of each entry's transpose."""
    return numbered(shape).swapaxes(-1, -2).ravel("F")


def _within(argument: cp.Expression, shape: tuple[int, ...], places: Integer) -> Integer:
    """Its own places for those, once it is broadcast to that shape."""
    if argument.shape == shape:
        return places
    return np.broadcast_to(numbered(argument.shape), shape).ravel("F")[places]


def _factor_places(product: cp.Expression, places: Integer) -> list[Integer]:
    """In each factor of an entrywise or a Kronecker product."""
    if kind_of(product) != "kron":
        return [_within(factor, product.shape, places) for factor in product.args]
    left, right = (numbered(factor.shape) for factor in product.args)
    spread = np.kron(left, np.ones_like(right)), np.kron(np.ones_like(left), right)
    return [own.ravel("F")[places] for own in spread]


def _refuse_if_too_dense(count: int) -> None:
    advice = "give the inner product a variable of its own, or make the block smaller"
    limits.refuse_above("the number of one product's coefficients", count, limits.BLOCK_COEFFICIENTS, advice)


def _spread(entries: Entries, matrix: Any, keys: Integer) -> tuple[Entries, Integer]:
    """Each entry times the nonzero ones of its key's row of a matrix, and the columns that those are in."""
    if scipy.sparse.issparse(matrix):
        starts, columns, values = matrix.indptr, matrix.indices, matrix.data
    else:
        rows, columns = matrix.nonzero()
        starts, values = rows.searchsorted(np.arange(len(matrix) + 1)), matrix[rows, columns]
    counts = np.diff(starts)[keys]
    _refuse_if_too_dense(int(counts.sum()))
    chosen = np.arange(counts.sum()) + np.repeat(starts[keys] - counts.cumsum() + counts, counts)
    return entries.at(np.repeat(np.arange(len(keys)), counts)).times(values[chosen]), columns[chosen]


def _renumbered(entries: Entries) -> tuple[Integer, Entries]:
    """The rows that they have, and the same entries with each row's place among those."""
    first = entries.rows.min()
    is_used = np.bincount(entries.rows - first) > 0
    return is_used.nonzero()[0] + first, entries._replace(rows=(is_used.cumsum() - 1)[entries.rows - first])


def product_dims(product: cp.Expression) -> tuple[int, int, int]:
    """The left factor's rows and columns, and the right one's columns."""
    left, right = product.args
    m = left.shape[0] if left.ndim == 2 else 1
    return m, left.size // m, right.shape[1] if right.ndim == 2 else 1


def _through_product(entries: Entries, product: cp.Expression) -> tuple[cp.Expression, Entries]:
    """The factor of a matrix product that is not constant, and the coefficients of its own entries."""
    left, right = product.args
    m, inner, n = product_dims(product)
    on_left = left.is_constant()
    constant = left if on_left else right
    matrix = constant.value
    if scipy.sparse.issparse(matrix):
        matrix, filled = scipy.sparse.csr_array(matrix if on_left else matrix.T), matrix.nnz
    else:
        matrix = value_of(constant).reshape(m, inner) if on_left else value_of(constant).reshape(inner, n).T
        filled = np.count_nonzero(matrix)
    factor, (rows, entries) = right if on_left else left, _renumbered(entries)
    count = len(rows)
    dense_size = count * max(m * n, inner * (n if on_left else m))
    if isinstance(matrix, np.ndarray) and dense_size * len(matrix) <= _DENSER * len(entries.rows) * filled:
        _refuse_if_too_dense(int(dense_size))
        weights = entries.dense(count, m * n).reshape(count, n, m)
        pulled, terms = (
            (W @ M if on_left else M.T @ W).reshape(count, -1)
            for W, M in ((weights, matrix), (np.abs(weights), np.abs(matrix)))
        )
        pulled[_is_noise(pulled, terms)] = 0.0
    else:
        spread, k = _spread(entries, matrix, entries.places % m if on_left else entries.places // m)
        places = k + inner * (spread.places // m) if on_left else spread.places % m + m * k
        if count * factor.size > _DENSER * len(places):
            return factor, Entries(rows[spread.rows], places, spread.values)
        pulled = spread._replace(places=places).dense(count, factor.size)  # those in one place become one
    own, places = pulled.nonzero()
    return factor, Entries(rows[own], places, pulled[own, places])


def _jacobian(atom: cp.Expression, argument: cp.Expression) -> Any:
    """Of any linear atom, by its value at each unit vector."""
    constants, rows, values = [None if one is argument else value_of(one) for one in atom.args], [], []
    for place in range(argument.size):
        unit = np.eye(1, argument.size, place).reshape(argument.shape, order="F")
        column = applied(atom, [unit if one is None else one for one in constants]).ravel("F")
        rows.append(column.nonzero()[0])
        values.append(column[rows[-1]])
    columns = np.concatenate(values), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    return scipy.sparse.csc_array(columns, (atom.size, argument.size)).tocsr()


class Rows:
    """Collects rows. Each leaf gets a range of columns when it is first met.

    `equivalent` may give an expression to read in an atom's place.
    """

    def __init__(self, equivalent: Callable[[Any], cp.Expression | None] = lambda _: None) -> None:
        self.count = 0
        self.width = 0
        self.leaves: list[cp.Expression] = []
        self.first_column: dict[int, int] = {}  # by the leaf's `id`
        self.on_leaves: list[tuple[cp.Expression, Entries]] = []  # with places among the leaf's own entries
        self.times_zero: list[cp.Expression] = []  # what has no coefficient, but may have a domain
        self._constants: list[Entries] = []
        self._equivalent = equivalent

    def add(self, expression: cp.Expression, factor: Any = 1.0, both_parts: bool = False) -> Integer:
        """A row for the real part of each entry of factor·expression, and then perhaps its imaginary part."""
        size = expression.size
        rows = np.arange(size * (1 + both_parts))
        values = np.full(size, factor, complex)
        values = np.append(values, -1j * values) if both_parts else values
        return self.add_sums(expression, Entries(rows, rows % max(size, 1), values), len(rows))

    def add_sums(self, expression: cp.Expression, weights: Entries, count: int) -> Integer:
        """That many rows, each the real part of a weighted sum of the expression's entries."""
        first = self.count
        self.count += count
        self._descend(expression, Entries(weights.rows + first, weights.places, weights.values))
        return np.arange(first, first + count)

    def columns(self, leaf: cp.Expression) -> Integer:
        if id(leaf) not in self.first_column:
            self.first_column[id(leaf)] = self.width
            self.leaves.append(leaf)
            self.width += leaf.size
        return np.arange(self.first_column[id(leaf)], self.first_column[id(leaf)] + leaf.size)

    def entries(self) -> Entries:
        """The coefficients get each leaf's own symmetry, so that equal functions have equal rows."""
        parts = []
        for leaf, (rows, places, values) in self.on_leaves:
            first = self.first_column[id(leaf)]
            values = values if leaf.is_complex() else values.real.astype(complex)
            if is_mirrored(leaf):
                values = values / 2
                parts.append(Entries(rows, first + mirror(leaf.shape)[places], values.conj()))
            parts.append(Entries(rows, first + places, values))
        return Entries.joined(parts)

    def constants(self) -> Real:
        parts = Entries.joined(self._constants)
        sums, terms = (
            np.bincount(parts.rows, own, self.count) for own in (parts.values.real, abs(parts.values))
        )
        return np.where(_is_noise(sums, terms), 0.0, sums)

    def _at_leaf(self, leaf: cp.Expression, entries: Entries) -> None:
        if leaf.args and (same := self._equivalent(leaf)) is not None:
            return self._descend(same, entries)
        if id(leaf) not in self.first_column:
            self.columns(leaf)
        self.on_leaves.append((leaf, entries))

    def _select(self, atom: cp.Expression, entries: Entries) -> None:
        """For an atom that only rearranges: it is run on the numbers of its arguments' entries."""
        firsts = list(itertools.accumulate([argument.size for argument in atom.args], initial=1))
        numbers = [
            numbered(argument.shape, first) for argument, first in zip(atom.args, firsts, strict=False)
        ]
        sources = applied(atom, numbers).astype(int, copy=False).ravel("F")[entries.places]
        if len(atom.args) == 1 and sources.all():
            return self._descend(atom.args[0], entries._replace(places=sources - 1))
        order = np.argsort(sources, kind="stable")
        edges = sources[order].searchsorted(firsts)
        for number, argument in enumerate(atom.args):
            own = order[edges[number] : edges[number + 1]]
            self._descend(
                argument, Entries(entries.rows[own], sources[own] - firsts[number], entries.values[own])
            )

    def _scale(self, atom: cp.Expression, entries: Entries) -> None:
        """For an atom whose entries are each one of a constant's times, or under, one of an argument's."""
        own = int(atom.args[0].is_constant())
        argument, places = atom.args[own], _factor_places(atom, entries.places)
        factors = value_of(atom.args[1 - own]).ravel("F")[places[1 - own]]
        values = entries.values / factors if kind_of(atom) == "DivExpression" else entries.values * factors
        scaled = Entries(entries.rows, places[own], values)
        if not factors.all():
            scaled = scaled.at(factors != 0)
            self.times_zero.append(argument)
        self._descend(argument, scaled)

    def _broadcast(self, argument: cp.Expression, shape: tuple[int, ...], entries: Entries) -> None:
        self._descend(
            argument, Entries(entries.rows, _within(argument, shape, entries.places), entries.values)
        )

    def _sum(self, argument: cp.Expression, groups: Integer, entries: Entries) -> None:
        """Column k of `groups` holds the argument's places that make entry k."""
        rows, values = entries.rows.repeat(len(groups)), entries.values.repeat(len(groups))
        self._descend(argument, Entries(rows, groups.T[entries.places].ravel(), values))

    def _descend(self, node: cp.Expression, entries: Entries) -> None:
        kind, arguments = type(node).__name__, node.args
        if not len(entries.rows):
            return
        if node.is_constant():
            self._constants.append(entries.times(value_of(node).ravel("F")[entries.places]))
        elif not isinstance(node, AffAtom):
            self._at_leaf(node, entries)
        elif kind == "AddExpression" or kind.endswith("_wrap"):
            for argument in arguments:
                self._broadcast(argument, node.shape, entries)
        elif kind in SELECTIONS:
            self._select(node, entries)
        elif kind in _ON_COEFFICIENTS:
            self._descend(arguments[0], entries._replace(values=_ON_COEFFICIENTS[kind](entries.values)))
        elif kind == "Sum":
            self._sum(arguments[0], groups_along(node), entries)
        elif kind == "Trace" and arguments[0].ndim == 2:
            self._sum(arguments[0], numbered(arguments[0].shape).diagonal()[:, None], entries)
        elif kind in ("multiply", "DivExpression", "kron") or (
            kind == "MulExpression" and not all(a.ndim for a in arguments)
        ):
            self._scale(node, entries)
        elif kind == "MulExpression" and max(argument.ndim for argument in arguments) <= 2:
            self._descend(*_through_product(entries, node))
        else:
            (argument,) = (one for one in arguments if not one.is_constant())
            spread, places = _spread(entries, _jacobian(node, argument), entries.places)
            self._descend(argument, spread._replace(places=places))


_ON_COEFFICIENTS: dict[str, Callable[[Any], Any]] = {
    "NegExpression": np.negative,
    "conj": np.conj,
    "real": lambda c: c.real + 0j,
    "imag": lambda c: -1j * c.real,
}


def kind_of(node: Any) -> str:
    return type(node).__name__.removesuffix("Approx")


def is_mirrored(leaf: cp.Expression) -> bool:
    """Whether it is a variable that equals its conjugate transpose."""
    attributes = getattr(leaf, "attributes", {})
    return any(map(attributes.get, ("hermitian", "symmetric", "PSD", "NSD"))) and leaf.ndim > 1


def groups_along(atom: cp.Expression) -> Integer:
    """For each entry of an atom that reduces along axes, a column of its argument's places."""
    if getattr(atom, "axis", None) is None:
        return np.arange(atom.args[0].size)[:, None]
    places, axes = numbered(atom.args[0].shape), np.atleast_1d(atom.axis).tolist()
    return np.moveaxis(places, axes, range(len(axes))).reshape(-1, atom.size, order="F")


def has_imaginary_part(expression: cp.Expression, share: float) -> NDArray[np.bool_]:
    """For each entry: whether that part is over a share of the whole, in a leaf or in the constant."""
    if not expression.is_complex():
        return np.zeros(expression.size, bool)
    rows = Rows()
    rows.add(expression, both_parts=True)
    real, imaginary = np.split(sizes_by_leaf(rows), 2)
    real[:, -1] = real.max(axis=1)  # a constant may be the remainder of a difference
    return np.asarray((imaginary > share * real).any(axis=1))


def sizes_by_leaf(rows: Rows) -> Real:
    """Each row's largest coefficient on each leaf, and then its constant."""
    entries = rows.entries()
    matrix = scipy.sparse.coo_array((entries.values, entries[:2]), (rows.count, max(rows.width, 1)))
    matrix.sum_duplicates()
    sizes = np.zeros((rows.count, len(rows.leaves) + 1))
    leaves = np.searchsorted(list(rows.first_column.values()), matrix.col, "right") - 1
    np.maximum.at(sizes, (matrix.row, leaves), np.abs(matrix.data))
    sizes[:, -1] = np.abs(rows.constants())
    return sizes

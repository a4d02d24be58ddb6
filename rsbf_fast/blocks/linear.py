"""Reads the coefficients of affine expressions straight from their trees, from the root to the leaves.

A row is a real function Re Σ c·z + constant. Its z are entries, in column order, of the leaves: variables,
and atoms that are not affine. Going down, tr(R·V) costs n² operations, where a matrix for R·V would have n³
entries.
"""

import itertools
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse
from cvxpy.atoms.affine.affine_atom import AffAtom
from numpy.typing import NDArray

from ..primitives.arrays import Integer, Real
from .entries import Entries, is_noise, through_atom, through_product
from .nodes import (
    SELECTIONS,
    applied,
    broadcast_places,
    groups_along,
    is_mirrored,
    kind_of,
    kron_places,
    mirror,
    numbered,
    value_of,
)

NOISE = 1e-10  # of an entry's real part: an imaginary part that only rounding has left


def _within(argument: cp.Expression, shape: tuple[int, ...], places: Integer) -> Integer:
    """Its own places for those, once it is broadcast to that shape."""
    return places if argument.shape == shape else broadcast_places(argument.shape, shape)[places]


def _factor_places(product: cp.Expression, places: Integer) -> list[Integer]:
    """In each factor of an entrywise or a Kronecker product."""
    if kind_of(product) == "kron":
        return [own.ravel("F")[places] for own in kron_places(*(factor.shape for factor in product.args))]
    return [_within(factor, product.shape, places) for factor in product.args]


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
        self._constants: list[Real] = []  # for each call's rows: their sums, and those of their terms' moduli
        self._equivalent = equivalent

    def add(self, expression: cp.Expression, factor: Any = 1.0, both_parts: bool = False) -> Integer:
        """A row for the real part of each entry of factor·expression, and then perhaps its imaginary part."""
        size = expression.size
        rows = np.arange(size * (1 + both_parts))
        values = np.full(size, factor, complex)
        values = np.append(values, -1j * values) if both_parts else values
        return self.add_sums(expression, Entries(rows, rows % max(size, 1), values), len(rows))

    def add_sums(self, expression: cp.Expression, weights: Entries, count: int) -> Integer:
        """That many rows, each the real part of a weighted sum of the expression's entries.

        The weights' rows ascend, and stay so on the way down, so that a product can merge each row's entries.
        """
        first = self.count
        self.count += count
        self._constants.append(np.zeros((2, count)))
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
        sums, terms = np.hstack(self._constants)
        return np.where(is_noise(sums, terms), 0.0, sums)

    def _at_constant(self, constant: cp.Expression, entries: Entries) -> None:
        sums, terms = self._constants[-1]
        values = entries.values * value_of(constant).ravel("F")[entries.places]
        rows = entries.rows - self.count  # from the end
        np.add.at(sums, rows, values.real)
        np.add.at(terms, rows, np.abs(values))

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
        owners = np.searchsorted(firsts, sources, "right")
        order, edges = np.argsort(owners, kind="stable"), np.bincount(owners, minlength=len(firsts)).cumsum()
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
            self._at_constant(node, entries)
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
            self._descend(*through_product(entries, node))
        else:
            self._descend(*through_atom(entries, node))


_ON_COEFFICIENTS: dict[str, Callable[[Any], Any]] = {
    "NegExpression": np.negative,
    "conj": np.conj,
    "real": lambda c: c.real + 0j,
    "imag": lambda c: -1j * c.real,
}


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

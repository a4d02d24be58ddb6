"""Rolls up a block's loops: like constraints become one, and so do a sum's like terms and a stack's parts.

Each later step pays by the node, and hardly by the entry. Two nodes are alike if their trees differ only in
their numbers, their indices and which variables they hold. The rolled node is a vector of each in turn.
"""

import dataclasses
import itertools
import weakref
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.add_expr import AddExpression
from cvxpy.atoms.atom import Atom
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero

from ..primitives.arrays import Integer
from . import atoms
from .convexity import is_dcp, mend
from .nodes import SELECTIONS, applied, broadcast_places, groups_along, kind_of, numbered, product_dims
from .selection import selected, shaped

LEAST_TURNS = 8  # with fewer, making the new nodes costs more than reading the old ones
_MOST_WORK = 1024  # a node's entries times their terms. With more, its arithmetic outweighs Python's share
_ENTRYWISE = {"NegExpression", "multiply", "DivExpression", "real", "imag", "conj", "abs", "Power", "exp"}
_ENTRYWISE |= {"log", "log1p", "entr", "rel_entr", "maximum", "minimum"}
_REDUCTIONS = {"Sum", "Pnorm", "norm1", "norm_inf", "max", "min", "quad_over_lin", "log_sum_exp"}
_SELECTIONS = SELECTIONS - {"diag_vec"}  # whose zeros are no argument's entries
_KNOWN = {"AddExpression", "MulExpression", *_ENTRYWISE, *_REDUCTIONS, *_SELECTIONS}
_COMPARISONS = Inequality, Equality, NonNeg, Zero


@dataclasses.dataclass(eq=False)
class _Form:
    """What like nodes share. Each entry of one is read as that many terms, which rolling does not merge."""

    terms: int = 1


def _settings(node: Any) -> Hashable:
    """What tells it from others of its type and shape, besides its arguments."""
    if not node.args:
        if not node.is_complex():
            return "real"
        mend(node)
        return "imaginary" if node.is_imag() else "complex"
    p = getattr(node, "p", None)
    if isinstance(p, cp.Expression):
        p = float(p.value) if isinstance(p, cp.Constant) else ("parameter", p.id)
    return getattr(node, "axis", None), p


def _new_form(node: Any, arguments: Sequence[_Form]) -> _Form | None:
    """None if such nodes are better left alone."""
    kind, terms = kind_of(node), max((form.terms for form in arguments), default=1)
    if not all(one.size for one in (node, *node.args)) or (kind == "Pnorm" and node.p != 2):
        return None
    if kind == "MulExpression":
        if not all(one.ndim in (1, 2) for one in node.args):
            return None
        terms *= product_dims(node)[1]
    elif kind in _REDUCTIONS:
        terms *= node.args[0].size // node.size
    return _Form(terms) if node.size * terms <= _MOST_WORK or not node.args else None


def _grouped(items: Iterable[Any], key: Callable[[Any], Hashable], least: int) -> list[list[Any]]:
    """In the order of their first items. Those of a smaller group each stand alone."""
    groups: dict[Hashable, list[Any]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return [
        part
        for group in groups.values()
        for part in ([group] if len(group) >= least else ([one] for one in group))
    ]


class _Roller:
    def __init__(self) -> None:
        self._by_node: dict[int, _Form] = {}
        self._by_key: dict[tuple[Any, ...], _Form | None] = {}
        self._done: dict[tuple[int, ...], cp.Expression] = {}  # by `id`s, so that what was shared stays so

    def form(self, node: Any) -> _Form:
        """One that has no rule is like no other, but many turns may share it."""
        form = self._by_node.get(id(node))
        if not form and (not node.args or kind_of(node) in _KNOWN):
            arguments = tuple(map(self.form, node.args))
            key = type(node), node.shape, _settings(node), arguments
            form = self._by_key[key] = self._by_key.get(key) or _new_form(node, arguments)
        form = self._by_node[id(node)] = form or _Form()
        return form

    def _key(self, node: Any) -> Hashable:
        """Leaves are only picked from, so nothing is saved by rolling them."""
        return self.form(node) if node.args else id(node)

    def constraint_form(self, constraint: cp.Constraint) -> Hashable:
        if type(constraint) in _COMPARISONS and 0 < constraint.size <= _MOST_WORK:
            return type(constraint), *map(self.form, constraint.args)
        return id(constraint)

    def _loops_in(self, node: Any) -> list[list[int]]:
        """Its arguments' numbers, by their forms."""
        return _grouped(range(len(node.args)), lambda j: self._key(node.args[j]), LEAST_TURNS)

    def inside(self, node: Any) -> Any:
        """The same node, objective or constraint, with the loops within it rolled."""
        if (key := (id(node),)) not in self._done:
            is_wide = len(node.args) >= LEAST_TURNS and kind_of(node) in ("AddExpression", *_SELECTIONS)
            if is_wide and not node.is_constant() and len(self._loops_in(node)) < len(node.args):
                self._done[key] = shaped(self._new([node]), node.shape)
            else:
                arguments = [self.inside(one) if isinstance(one, Atom) else one for one in node.args]
                is_same = all(new is old for new, old in zip(arguments, node.args, strict=True))
                self._done[key] = node if is_same else node.copy(arguments)
        return self._done[key]

    def _rolled(self, nodes: list[Any]) -> cp.Expression:
        if len(nodes) == 1:
            return self.inside(nodes[0]) if isinstance(nodes[0], Atom) else nodes[0]
        if (key := tuple(map(id, nodes))) not in self._done:
            self._done[key] = self._new(nodes)
        return self._done[key]

    def _sources(self, nodes: Sequence[Any]) -> tuple[list[cp.Expression], Integer]:
        """Expressions that hold all their entries, and where in those each node begins."""
        groups = _grouped({id(node): node for node in nodes}.values(), self._key, 1)
        starts, count = dict[int, int](), 0
        for group in groups:
            size = group[0].size
            starts |= zip(map(id, group), itertools.count(count, size))
            count += size * len(group)
        return [self._rolled(group) for group in groups], np.array([starts[id(node)] for node in nodes])

    def _taken(self, nodes: Sequence[Any], places: Integer) -> cp.Expression:
        """The entries of each at those places, with the turns along the last axis."""
        sources, starts = self._sources(nodes)
        return selected(sources, (places[..., None, :] + starts[:, None]).reshape(*places.shape[:-1], -1))

    def arguments(self, nodes: Sequence[Any], places: Iterable[Integer] | None = None) -> list[cp.Expression]:
        """By default, each is broadcast to its node's shape."""
        places = places or [broadcast_places(one.shape, nodes[0].shape) for one in nodes[0].args]
        return [self._taken([node.args[j] for node in nodes], own) for j, own in enumerate(places)]

    def _new(self, nodes: list[Any]) -> cp.Expression:
        first, kind = nodes[0], kind_of(nodes[0])
        if kind in _SELECTIONS:
            return self._selection(nodes)
        if kind == "AddExpression":
            return AddExpression([self._sum(nodes, numbers) for numbers in self._loops_in(first)])
        if kind == "MulExpression":
            m, inner, n = product_dims(first)
            left, right = np.tile(numbered((m, inner)).T, n), numbered((inner, n)).repeat(m, axis=1)
            return cp.sum(cp.multiply(*self.arguments(nodes, [left, right])), axis=0)
        if kind == "quad_over_lin":
            divisors = np.arange(first.size) % first.args[1].size
            return atoms.quad_over_lin(*self.arguments(nodes, [groups_along(first), divisors]))
        if kind in _REDUCTIONS:
            return type(first)(*self.arguments(nodes, [groups_along(first)]), axis=0)
        return first.copy(self.arguments(nodes))

    def _selection(self, nodes: list[Any]) -> cp.Expression:
        """Each is run on the numbers of its arguments' entries."""
        sources, starts = self._sources([one for node in nodes for one in node.args])
        firsts = np.cumsum([0, *(one.size for one in nodes[0].args)])
        numbers = [numbered(one.shape, first) for one, first in zip(nodes[0].args, firsts, strict=False)]
        own = np.array([applied(node, numbers).ravel("F") for node in nodes], int)
        shifts = starts.reshape(len(nodes), -1) - firsts[:-1]
        arguments = firsts.searchsorted(own, "right") - 1
        return selected(sources, (own + np.take_along_axis(shifts, arguments, 1)).ravel())

    def _sum(self, nodes: list[Any], numbers: list[int]) -> cp.Expression:
        """Of those like terms of each."""
        places = broadcast_places(nodes[0].args[numbers[0]].shape, nodes[0].shape)
        terms = self._taken([node.args[j] for j in numbers for node in nodes], places)
        return cp.sum(shaped(terms, (len(nodes) * len(places), -1)), axis=1) if len(numbers) > 1 else terms


class Rolled(NamedTuple):
    """`turns` has, by a rolled constraint's id, the ids of those that it stands for, and their shape."""

    block: cp.Problem | None  # None if it has no loop
    turns: dict[int, tuple[list[int], tuple[int, ...]]]
    is_dcp: bool

    def unrolled(self, duals: dict[int, Any]) -> dict[int, Any]:
        """Dual values, by the id of each constraint as it was written."""
        written = {key: value for key, value in duals.items() if key not in self.turns}
        for key in self.turns.keys() & duals.keys():
            members, shape = self.turns[key]
            each = np.moveaxis(duals[key].reshape((*shape, -1), order="F"), -1, 0)
            written |= zip(members, each, strict=True)
        return written


_KEPT: weakref.WeakKeyDictionary[cp.Problem, Rolled] = weakref.WeakKeyDictionary()


def rolled(block: cp.Problem) -> Rolled:
    """It holds for all values of the parameters, so it is kept for as long as the block is."""
    if block not in _KEPT:
        roller, written = _Roller(), [block.objective, *block.constraints]
        parts, turns = [roller.inside(block.objective)], {}
        is_long = len(written) > LEAST_TURNS
        for group in _grouped(written[1:], roller.constraint_form if is_long else id, LEAST_TURNS):
            if len(group) == 1:
                parts.append(roller.inside(group[0]))
            else:
                parts.append(type(group[0])(*roller.arguments(group)))
                turns[parts[-1].id] = [one.id for one in group], group[0].shape
        is_same = list(map(id, parts)) == list(map(id, written))
        # Constants of both signs, once in one array, may hide what each turn shows.
        is_convex = all([is_dcp(part) for part in parts]) or all(map(is_dcp, written))  # noqa: C419 - it mends each
        _KEPT[block] = Rolled(None if is_same else cp.Problem(parts[0], parts[1:]), turns, is_convex)
    return _KEPT[block]

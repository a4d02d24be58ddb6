"""Rebuilds a tape as a CVXPY problem."""

import array
import bisect
import collections
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from ...blocks.convexity import is_dcp
from ...blocks.loops import rolled
from ...blocks.nodes import numbered
from ...primitives.arrays import Integer
from ...validation.errors import InputError
from ...validation.notes import warn
from . import arithmetic, functions, logarithms, relations, variables
from .blame import not_convex, place
from .matrices import Implied
from .relations import LORENTZ, RELATIONS, Relation
from .tape import Operation, Picked, Unusable, Whole
from .terms import Refusal, Term, joined

OBJECTIVES = ("maximize", "maximise", "minimize", "minimise")
CONES = ("semidefinite", "hermitian_semidefinite", "nonnegative", "simplex", *LORENTZ)
_NO_GOAL = cp.Minimize(0)


class _DualVariable(NamedTuple):
    entry: int


class _Side(NamedTuple):
    """What a comparison takes besides plain terms: one with a dual variable, or one that awaits its set."""

    content: Any
    dual: _DualVariable | None = None
    is_member: bool = False


class _Set(NamedTuple):
    name: str
    arguments: list[Term]
    dims: tuple[int, ...]


class _Chain(NamedTuple):
    """The ends of a comparison, as the tape has them."""

    left: Any
    right: Any


class Block:
    """`hermitian` holds the pages of variables, as a record and a page, that are better declared so."""

    def __init__(
        self, records: list[Operation], modes: set[str], hermitian: frozenset[tuple[int, int]] = frozenset()
    ) -> None:
        self.records, self.modes, self.hermitian = records, modes, hermitian
        self.implied = Implied()
        self.duals: dict[int, Relation | None] = {}  # by the dual variable's entry
        self.warnings: dict[str, None] = {}  # each once, however often a loop comes by
        self.objective: Term | None = None
        self.goal: Any = _NO_GOAL
        self.is_logarithmic = False  # whether the goal is the objective's logarithm
        self.pages: dict[int, tuple[int, int]] = {}  # by the variable's id
        self.sources: list[Term] = [Term((1, 1), 0.0)]  # the arrays whose entries the tape numbers
        self.firsts = array.array("q", [0])  # it grows, and NumPy reads it without a copy
        self._results: dict[int, Any] = {}  # by the record's number
        self._origins: dict[int, Operation] = {}  # of expressions and constraints, by their `id`
        self._in_loops: dict[Any, list[tuple[Operation, Integer, np.ndarray]]] = {}
        self._uses = collections.Counter(
            a.record for r in records for a in r.arguments if isinstance(a, Whole)
        )
        self._used_as_arrays = {
            a.record
            for r in records
            for a in r.arguments
            if isinstance(a, Whole) and r.name not in (*RELATIONS, "colon")
        }
        for record in records:
            self._results[record.number] = self._blaming(record, self._result)
        for parts in self._in_loops.values():
            entries, numbers = (np.concatenate([part[k] for part in parts])[:, None] for k in (1, 2))
            self._blaming(parts[0][0], self._compare, Picked(entries), numbers)
        self.problem = cp.Problem(self.goal, self.implied.constraints)

    def _compare(self, record: Operation, *sides: Any) -> None:
        a, b = map(self._resolved, sides)
        self.implied.constraints += relations.compare(record.name, a, b, self.modes, self.implied).constraints

    def _blaming(self, record: Operation, step: Callable[..., Any], *arguments: Any) -> Any:
        """Notes where each new constraint comes from, and names the record in any error."""
        count = len(self.implied.constraints)
        try:
            result = step(record, *arguments)
        except (Refusal, InputError) as refusal:
            raise InputError(f"{place(record)}: {refusal}") from None
        except (TypeError, ValueError, AttributeError) as error:
            raise InputError(
                f"{place(record)}: rsbf_cvx does not support these arguments ({error})"
            ) from None
        for constraint in self.implied.constraints[count:]:
            self._origins[id(constraint)] = record
        while self.implied.slips:
            self.warnings[f"{place(record)}: {self.implied.slips.pop()}"] = None
        return result

    def locate(self, entries: Integer) -> tuple[Integer, Integer]:
        """Each entry's source, and its place there."""
        firsts = np.frombuffer(self.firsts, np.int64)
        owners = firsts.searchsorted(entries, "right") - 1
        return owners, entries - firsts[owners]

    def picked(self, entries: Integer) -> Term:
        """Only the sources that it takes entries from count, so each keeps its own curvature."""
        if (
            entries.size
            and (owner := bisect.bisect(self.firsts, entries.min()))
            == bisect.bisect(self.firsts, entries.max())
            and isinstance(source := self.sources[owner - 1], Term)
        ):
            return source.at(entries - self.firsts[owner - 1])
        owners, places = self.locate(entries)
        used, which = np.unique(owners, return_inverse=True)
        terms = [self.sources[owner] for owner in used.tolist()]
        if not all(isinstance(term, Term) for term in terms):
            raise Refusal(
                "a dual variable, or a set that is a side of a constraint, cannot be indexed or joined"
            )
        offsets = np.cumsum([0, *(term.size for term in terms)])
        return (
            joined(terms).at(offsets[which].reshape(entries.shape) + places)
            if terms
            else Term(entries.shape, None)
        )

    def _resolved(self, argument: Any) -> Any:
        if isinstance(argument, Whole):
            return self._results[argument.record]
        if isinstance(argument, Picked):
            return self.picked(argument.entries)
        if isinstance(argument, Unusable):
            raise Refusal(argument.cause)
        return Term(argument.shape, argument) if isinstance(argument, np.ndarray) else argument

    def _kept(self, record: Operation, parts: list[Any]) -> Any:
        """Gives the parts of a result their entries' numbers, and returns the whole."""
        first, dims = record.first, record.dims
        for part in parts if all(dims) else ():
            self.sources.append(part)
            self.firsts.append(first)
            first += getattr(part, "size", 0)
        if not isinstance(parts[0], Term) or parts[0].dims == dims:
            return parts[0]
        return joined(parts).at(numbered(dims))

    def _variable(self, record: Operation, structure: str) -> Term:
        number, dims = record.number, record.dims
        found = {page for owner, page in self.hermitian if owner == number}
        pages = variables.declare(dims, structure, "gp" in self.modes, found, self.implied.constraints)
        self.pages |= {term.expression.id: (number, k) for k, term in enumerate(pages) if term.size}
        return self._kept(record, pages)

    def _result(self, record: Operation) -> Any:
        name, dims = record.name, record.dims
        if name in RELATIONS:
            return self._relation(record, *record.arguments)
        arguments = [self._resolved(argument) for argument in record.arguments]
        if name == "variable":
            return self._variable(record, *arguments)
        if name == "dual":
            self.duals[record.first] = None
            return self._kept(record, [_DualVariable(record.first)])
        if name == "colon":
            dual, other = arguments if isinstance(arguments[0], _DualVariable) else arguments[::-1]
            if not isinstance(dual, _DualVariable):
                raise Refusal("one side must be a dual variable")
            return _Side(other, dual)
        if name in ("tuple", "In"):
            return arguments if name == "tuple" else _Side(None, is_member=True)
        if name in CONES:
            return self._cone(record, _Set(name, arguments, dims))
        if not all(isinstance(argument, Term | str) for argument in arguments):
            raise Refusal("it cannot take a constraint, a dual variable or a cell array")
        if name in OBJECTIVES:
            return self._set_objective(record, *arguments)
        term = (
            arguments[0]
            if name == "constant"
            else functions.apply(name, arguments, dims, self.implied, "gp" in self.modes)
        )
        if "expression" in vars(term) and not term.is_constant:
            self._origins.setdefault(id(term.expression), record)
        return self._kept(record, [term])

    def _cone(self, record: Operation, cone: _Set) -> Any:
        """One that is used as an array, or twice, is a variable that lies in it."""
        number = record.number
        if cone.name == "simplex":
            x = self._variable(record, "nonnegative")
            self.implied.constraints.append(arithmetic.column_sums(x, *cone.arguments[1:]) == 1)
            return x
        if cone.name in LORENTZ or (self._uses[number] == 1 and number not in self._used_as_arrays):
            return self._kept(record, [cone])
        return self._variable(
            record,
            "nonnegative"
            if cone.name == "nonnegative"
            else "semidefinite" + (" complex" if _is_complex(cone) else ""),
        )

    def _set_objective(self, record: Operation, objective: Term) -> None:
        if self.objective is not None:
            raise Refusal("the block has an objective already")
        if not objective.size:
            return self.implied.slips.append("the objective is empty, so it is left out")
        if objective.size != 1:
            raise Refusal("the objective must be a scalar")
        sense = cp.Maximize if record.name.startswith("max") else cp.Minimize
        self.objective, self.goal = objective, sense(objective.real)
        if objective.find_logs and ("gp" in self.modes or not self.goal.is_dcp()):
            self.goal, self.is_logarithmic = sense(logarithms.stacked(objective.logs)[0]), True
        self._origins[id(self.goal)] = record

    def _pools(self, record: Operation, left: Any, right: Any) -> bool:
        """Puts aside a comparison of one entry with a number, so that a loop of them makes one constraint."""
        if not (
            isinstance(left, Picked)
            and isinstance(right, np.ndarray)
            and left.entries.size == right.size == 1
        ):
            return False
        owner = bisect.bisect(self.firsts, left.entries.item())
        self._in_loops.setdefault((record.name, owner), []).append(
            (record, left.entries.ravel(), right.ravel())
        )
        return True

    def _relation(self, record: Operation, left: Any, right: Any) -> Any:
        ends = [self._results[side.record] if isinstance(side, Whole) else None for side in (left, right)]
        chain = _Chain(
            ends[0].left if isinstance(ends[0], _Chain) else left,
            ends[1].right if isinstance(ends[1], _Chain) else right,
        )
        left = ends[0].right if isinstance(ends[0], _Chain) else left
        right = ends[1].left if isinstance(ends[1], _Chain) else right
        if self._pools(record, left, right):
            return chain
        a, b = (
            side if isinstance(side, _Side) else _Side(side) for side in map(self._resolved, (left, right))
        )
        if b.is_member and b.content is None:  # x <In> S is (x < In) > S
            return a._replace(is_member=True)
        name = "eq" if a.is_member else record.name
        if isinstance(a.content, _Set):
            a, b = b, a
        if isinstance(b.content, _Set):
            relation = self._membership(name, a.content, b.content)
        elif isinstance(a.content, Term) and isinstance(b.content, Term):
            relation = relations.compare(name, a.content, b.content, self.modes, self.implied)
        else:
            raise Refusal("each side must be an array or a set")
        self.implied.constraints += relation.constraints
        if a.dual and b.dual:
            raise Refusal("a constraint takes one dual variable, but this has two")
        is_chained = any(isinstance(end, _Chain) for end in ends)
        if (dual := a.dual or b.dual) and self.duals[dual.entry] and not is_chained:
            raise Refusal("its dual variable is already in use; in a loop, declare dual variables y{n}")
        if dual and not self.duals[dual.entry]:
            self.duals[dual.entry] = relation
        return chain

    def _membership(self, name: str, member: Any, cone: _Set) -> Relation:
        if name != "eq":
            raise Refusal(f"a member of {cone.name} is written with == or <In>")
        if cone.name in LORENTZ:
            return relations.lorentz(
                cone.name, cone.arguments, member if isinstance(member, list) else [member]
            )
        if not isinstance(member, Term) or member.dims not in ((1, 1), cone.dims):
            raise Refusal(f"the other side does not have the size of {cone.name}")
        member = member.spread_to(cone.dims)
        if cone.name == "nonnegative":
            return relations.compare("ge", member, Term((1, 1), 0.0), set(), self.implied)
        return relations.semidefinite(member, self.implied, real=not _is_complex(cone), is_meant=True)

    def require_convex(self) -> None:
        if not rolled(self.problem).is_dcp:
            part = next(itertools.filterfalse(is_dcp, (self.goal, *self.implied.constraints)))
            raise not_convex(part, self._origins, self._resolved)


def _is_complex(cone: _Set) -> bool:
    return cone.name.startswith("hermitian") or (len(cone.arguments) > 1 and cone.arguments[1].number() != 0)


def rebuild(records: list[Operation], modes: set[str]) -> Block:
    """The recogniser needs a variable that is later constrained to be Hermitian to be declared so."""
    block = Block(records, modes)
    found = frozenset(block.pages[one.id] for one in block.implied.found_hermitian if one.id in block.pages)
    for warning in block.warnings:
        warn(warning)
    block = Block(records, modes, found) if found else block
    block.require_convex()
    return block

"""Checks that a user's functions still give what a folder holds.

No fingerprint sees all that a function depends on, and one changes with the last digit of a constant. So the
outcome is the judge. A few stored trials are run again, or all of them if a fingerprint has changed.
"""

import contextlib
import copy
import functools
import itertools
import math
import random
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..designs.design import Design, Status
from ..designs.single import failure_reason, try_design
from ..kernels.channels.rates import tolerance_scale
from ..model.problem import Problem
from ..model.rates import Reception, colludes
from ..search.task import Trial
from ..validation.errors import InputError
from .own import own_design
from .sketch import differences, sketch
from .sources import Function, OurScenario
from .store import Store, point_key
from .study import Point, Study

_SECONDS = 0.5  # for checks beyond those that are always made
_DESIGNS = 3  # of each scheme of the user's, whose designs may be dear
_CONFIRMATIONS = 5  # designs, once one differs: on another processor a search may end in another optimum
_SAME_RATE = 1e-3  # bits: above what another processor or a solver's tolerance does
_OTHER_SCHEME = 0.3  # bits: more than lies between local optima
_OUTAGE_CELLS = 0.02  # bits: what rounding can do to a rate under Gaussian errors


class _Cell(NamedTuple):
    point: Point
    key: str
    trial: int

    def __str__(self) -> str:
        return f"trial {self.trial}" + (f" at {self.key}" if self.key != "{}" else "")


@contextlib.contextmanager
def _global_generators_kept() -> Iterator[None]:
    """A script that draws from them gets the same numbers with and without these checks."""
    numpys, pythons = np.random.get_state(), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)


def _stored_cells(store: Store, study: Study, scheme: str = "") -> tuple[list[_Cell], int]:
    """Those with a result, the points in turn, and how many points have one."""
    by_point = []
    for point in study.points:
        key = point_key(study, point)
        by_point.append([_Cell(point, key, t) for t in store.finished_trials(key, scheme, study.trials)])
    by_point = [
        cells[p % len(cells) :] + cells[: p % len(cells)] for p, cells in enumerate(by_point) if cells
    ]
    return [cell for row in itertools.zip_longest(*by_point) for cell in row if cell], len(by_point)


def _in_time(cells: list[_Cell], least: float) -> Iterator[_Cell]:
    end = time.monotonic() + _SECONDS
    return (cell for count, cell in enumerate(cells) if count < least or time.monotonic() < end)


def _designs(store: Store, study: Study, cell: _Cell, schemes: tuple[str, ...]) -> Iterator[Design]:
    for scheme, eves in itertools.product(schemes, study.eves):
        design = store.design(cell.key, cell.trial, cell.point.options.labelled(scheme, eves))
        if design and design.status != Status.FAILED:
            yield design


def _rate_change(problem: Problem, design: Design, at_full_power: bool) -> str:
    """For a folder that has no sketches: what shows that a stored design was made for another problem."""
    if (len(design.w), len(design.q)) != (problem.M, problem.N):
        return "other sizes"
    if at_full_power and not math.isclose(design.power or problem.Pmax, problem.Pmax, rel_tol=_SAME_RATE):
        return "another Pmax"
    now = Reception(problem, design.w, design.q, colludes(design.options.eves))
    tolerance = _OUTAGE_CELLS if problem.errors.gaussian else _SAME_RATE * tolerance_scale(abs(now.bob) ** 2)
    for stored, fresh in ((design.asr_worst, now.guaranteed()), (design.asr_actual, now.actual())):
        if abs(stored - fresh) > tolerance:
            return f"the rate {fresh:.4g} for a design whose stored rate is {stored:.4g}"
    return ""


def _problem_change(store: Store, study: Study, cell: _Cell) -> str:
    try:
        problem = study.ticket(cell.point, cell.trial).draw()[0]
    except Exception as error:
        return f"the error {failure_reason(error)}"
    if stored := store.sketch(cell.key, cell.trial):
        return f"another {', '.join(names)}" if (names := differences(stored, sketch(problem))) else ""
    changes = (
        _rate_change(problem, d, d.options.scheme not in study.own and d.options.target_rate is None)
        for d in _designs(store, study, cell, store.schemes(cell.key))
    )
    return next(filter(None, changes), "")


def _source_repeats(study: Study, cell: _Cell) -> bool:
    try:
        return not differences(*(sketch(study.ticket(cell.point, cell.trial).draw()[0]) for _ in range(2)))
    except Exception as error:
        failure_reason(error)
        return True


def _source_change(store: Store, study: Study, suspect: bool) -> str | None:
    """What differs, in words; None if nothing does."""
    cells, points = _stored_cells(store, study)
    for cell in _in_time(cells, math.inf if suspect else points):
        if change := _problem_change(store, study, cell):
            return f": {cell} now gives {change}" if suspect or _source_repeats(study, cell) else None
    return "" if suspect and not cells else None


def _bits_apart(problem: Problem, a: Design, b: Design) -> float:
    """In Bob's own rate and in each Eve's, which are not clipped; scaled like every tolerance."""
    if Status.FAILED in (a.status, b.status) or (a.w.shape, a.q.shape) != (b.w.shape, b.q.shape):
        return math.inf
    snrs = np.array([Reception(problem, d.w, d.q, True).amplitudes ** 2 for d in (a, b)])
    apart = float(np.abs(np.diff(np.log1p(snrs), axis=0)).max()) / math.log(2)
    return apart and apart / tolerance_scale(snrs.max())


class _SchemeCheck:
    def __init__(self, store: Store, study: Study, name: str) -> None:
        self.store, self.study, self.name = store, study, name
        self.cells = _stored_cells(store, study, name)[0]

    def run(self, cell: _Cell, stored: Design) -> tuple[Problem, Design]:
        problem, stream = self.study.ticket(cell.point, cell.trial).draw()
        scheme = functools.partial(own_design, self.study.own[self.name])
        return problem, try_design(Trial(problem), stored.options, copy.deepcopy(stream), scheme)

    def reruns(
        self, cells: Iterator[_Cell] | list[_Cell], every: bool
    ) -> Iterator[tuple[_Cell, Design, Design, float]]:
        """The stored and the fresh design, and their distance, for every kind of Eves or for each in turn."""
        for count, cell in enumerate(cells):
            found = list(_designs(self.store, self.study, cell, (self.name,)))
            for stored in found if every else found[count % max(len(found), 1) :][:1]:
                problem, fresh = self.run(cell, stored)
                yield cell, stored, fresh, _bits_apart(problem, stored, fresh)

    def mostly_differs(self, cell: _Cell) -> bool:
        others = [other for other in self.cells if other.key == cell.key][:_CONFIRMATIONS]
        differing = [apart > _SAME_RATE for *_, apart in self.reruns(others, False)]
        return 2 * sum(differing) > len(differing)

    def change(self, suspect: bool, notes: list[str]) -> str | None:
        spread = self.cells[:: max(len(self.cells) // _DESIGNS, 1) | 1][:_DESIGNS]
        for cell, stored, fresh, apart in self.reruns(
            self.cells if suspect else _in_time(spread, 1), suspect
        ):
            if apart <= _SAME_RATE:
                continue
            problem, again = self.run(cell, stored)
            if not suspect and not fresh.error and _bits_apart(problem, fresh, again) > _SAME_RATE:
                notes.append(_not_repeating(self.name, "designs"))
                return None
            if suspect or apart > _OTHER_SCHEME or self.mostly_differs(cell):
                now = (
                    f"fails because {fresh.error}"
                    if fresh.error
                    else f"gives another design, of rate {fresh.asr_worst:.4g}"
                )
                return f": {cell} had the rate {stored.asr_worst:.4g}, and now {now}"
        return "" if suspect and not self.cells else None


def _not_repeating(name: str, what: str) -> str:
    return (
        f"{name} does not repeat with rng: the same trial gave two different {what}."
        " Take every random number from"
        " its argument rng, and none from np.random or another generator. Until then, resumed trials may be"
        " copies of earlier ones, which makes the intervals too narrow, and a change cannot be noticed"
    )


def check_resumable(store: Store, study: Study, suspects: dict[str, list[str]]) -> list[str]:
    """Refuse a study that no longer gives the stored results. Returns notes on it.

    `suspects` has the parts whose fingerprints have changed, by the scheme's name or the empty one.
    """
    notes: list[str] = []

    def refuse(name: str, change: str | None) -> None:
        if change is not None:
            what, parts = f"the scheme {name}" if name else "the source of the problems", suspects.get(name)
            named = f" ({', '.join(parts[:4])})" if parts else ""
            raise InputError(
                f"{store.folder} was made with other settings: {what} has changed{named}{change};"
                " use another folder"
            )

    with _global_generators_kept():
        if not isinstance(study.source, OurScenario):
            refuse("", _source_change(store, study, "" in suspects))
        for name in study.own:
            check = _SchemeCheck(store, study, name)
            if name in suspects or all(_source_repeats(study, cell) for cell in check.cells[:1]):
                refuse(name, check.change(name in suspects, notes))
    return notes


def source_notes(store: Store, study: Study) -> Iterator[str]:
    """After a run: whether the user's channel function takes its random numbers from rng."""
    if not isinstance(study.source, Function):
        return
    (cells, points), name = _stored_cells(store, study), study.source.function.name
    with _global_generators_kept():
        repeats = all(_source_repeats(study, cell) for cell in _in_time(cells[:points], 1))
    if not repeats:
        yield _not_repeating(name, "problems")
    elif len(cells) > points and store.trials_are_alike():
        yield (
            f"{name} gives every trial the same problem, so the means and intervals are of one draw."
            " If that is not meant, take its random numbers from its argument rng, and seed nothing inside it"
        )

"""Checks that a user's functions still give what a folder holds.

No fingerprint sees all that a function depends on, and one changes with the last digit of a constant. So the
outcome is the judge. A few stored trials are run again, or all of them if a fingerprint has changed.
"""

import contextlib
import itertools
import json
import math
import random
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..designs.design import Design, Status
from ..designs.single import failure_reason
from ..kernels.channels.rates import tolerance_scale
from ..model.problem import Problem
from ..model.rates import Reception, colludes
from ..search.task import Trial
from ..validation.errors import InputError
from .points import Point
from .records import Record
from .schemes import is_single
from .sketch import differences, sketch
from .sources import Function, OurScenario
from .store import Store
from .study import Study
from .trials import Cell

_SECONDS = 0.5  # for checks beyond those that are always made
_DESIGNS = 3  # of each scheme of the user's, whose designs may be dear
_CONFIRMATIONS = 5  # designs, once one differs: on another processor a search may end in another optimum
_SAME_RATE = 1e-3  # bits, or a share of a metric: above what another processor or a solver's tolerance does
_OTHER_SCHEME = 0.3  # bits: more than lies between local optima
_NEGLIGIBLE = 1e-9  # of the largest metric of a design: a residual, or another difference of like numbers
_OUTAGE_CELLS = 0.02  # bits: what rounding can do to a rate under Gaussian errors


class _Place(NamedTuple):
    point: Point
    key: str
    trial: int

    def __str__(self) -> str:
        return f"trial {self.trial}" + (f" at {self.key}" if self.key != "{}" else "")


@contextlib.contextmanager
def global_generators_kept() -> Iterator[None]:
    """A script that draws from them gets the same numbers with and without these checks."""
    numpys, pythons = np.random.get_state(), random.getstate()
    try:
        yield
    finally:
        np.random.set_state(numpys)
        random.setstate(pythons)


def _stored_places(store: Store, study: Study, scheme: str = "") -> tuple[list[_Place], int]:
    """Those with a result, the points in turn, and how many points have one."""
    by_point = []
    for point in study.points:
        key = study.key(point)
        by_point.append([_Place(point, key, t) for t in store.finished_trials(key, scheme, study.trials)])
    by_point = [
        places[p % len(places) :] + places[: p % len(places)] for p, places in enumerate(by_point) if places
    ]
    return [place for row in itertools.zip_longest(*by_point) for place in row if place], len(by_point)


def _in_time(places: list[_Place], least: float) -> Iterator[_Place]:
    end = time.monotonic() + _SECONDS
    return (place for count, place in enumerate(places) if count < least or time.monotonic() < end)


def _records(store: Store, study: Study, place: _Place, label: str) -> Iterator[tuple[str, Record]]:
    """Those that have not failed, each after its kind of Eves."""
    for eves in study.eves:
        found = store.record(place.key, label, eves, place.trial)
        if found and found[0].status != Status.FAILED:
            yield eves, found[0]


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


def _problem_change(store: Store, study: Study, place: _Place) -> str:
    try:
        problem = study.ticket(place.point, place.trial).draw()[0]
    except Exception as error:
        return f"the error {failure_reason(error)}"
    if stored := store.sketch(place.key, place.trial):
        return f"another {', '.join(names)}" if (names := differences(stored, sketch(problem))) else ""
    options = place.point.options
    changes = (
        _rate_change(
            problem,
            record.design(options.labelled(label, eves)),
            label not in study.own and options.target_rate is None,
        )
        for label in (store.schemes(place.key) if is_single(problem) else ())
        for eves, record in _records(store, study, place, label)
        if record.w
    )
    return next(filter(None, changes), "")


def _source_repeats(study: Study, place: _Place) -> bool:
    try:
        return not differences(*(sketch(study.ticket(place.point, place.trial).draw()[0]) for _ in range(2)))
    except Exception as error:
        failure_reason(error)
        return True


def _source_change(store: Store, study: Study, suspect: bool) -> str | None:
    """What differs, in words; None if nothing does."""
    places, points = _stored_places(store, study)
    for place in _in_time(places, math.inf if suspect else points):
        if change := _problem_change(store, study, place):
            return f": {place} now gives {change}" if suspect or _source_repeats(study, place) else None
    return "" if suspect and not places else None


def _bits_apart(problem: Problem, a: Record, b: Record) -> float:
    """In Bob's own rate and in each Eve's, which are not clipped; scaled like every tolerance."""
    designs = [(np.frombuffer(record.w, "<c16"), np.frombuffer(record.q, "<c16")) for record in (a, b)]
    snrs = np.array([Reception(problem, w, q, True).amplitudes ** 2 for w, q in designs])
    apart = float(np.abs(np.diff(np.log1p(snrs), axis=0)).max()) / math.log(2)
    return apart and apart / tolerance_scale(snrs.max())


def _last_values(record: Record) -> dict[str, float]:
    """Of each metric. A curve counts by its end, since rounding can change its length."""
    metrics = json.loads(record.metrics or "{}")
    ends = {name: np.append(np.nan, value)[-1] for name, value in metrics.items()}
    return ends | ({} if record.asr_worst is None else {"rates": math.nan})


def _distance(problem: Any, a: Record, b: Record) -> tuple[float, str]:
    """How far a record is from another, and in words, what b gives in place of a."""
    if Status.FAILED in (a.status, b.status):
        return math.inf, f"now fails because {b.error}"
    rates = (
        f"had the rate {a.asr_worst or 0:.4g}, and now gives another design, of rate {b.asr_worst or 0:.4g}"
    )
    if (len(a.w), len(a.q)) != (len(b.w), len(b.q)):
        return math.inf, rates
    distances = [(_bits_apart(problem, a, b) if a.w else 0.0, rates)]
    before, now = _last_values(a), _last_values(b)
    floor = _NEGLIGIBLE * max((abs(value) for value in before.values() if math.isfinite(value)), default=0.0)
    for name in before | now:
        x, y = before.get(name, math.nan), now.get(name, math.nan)
        if not (x == y or (math.isnan(x) and math.isnan(y))):
            apart = abs(x - y) / max(abs(x), abs(y), floor) if math.isfinite(x + y) else math.inf
            distances.append((apart, f"had {name} = {x:.4g}, and now gives {y:.4g}"))
    return max(distances)


class _SchemeCheck:
    def __init__(self, store: Store, study: Study, name: str) -> None:
        self.store, self.study, self.name = store, study, name
        self.places = _stored_places(store, study, name)[0]

    def run(self, place: _Place, eves: str) -> tuple[Any, Record]:
        problem, stream = self.study.ticket(place.point, place.trial).draw()
        return problem, Cell.of(self.study, place.point, self.name, eves).attempt(Trial(problem), stream)

    def reruns(
        self, places: Iterator[_Place] | list[_Place], every: bool
    ) -> Iterator[tuple[_Place, str, Record, tuple[float, str]]]:
        """The fresh record and its distance from the stored one, for all kinds of Eves or each in turn."""
        for count, place in enumerate(places):
            found = list(_records(self.store, self.study, place, self.name))
            for eves, stored in found if every else found[count % max(len(found), 1) :][:1]:
                problem, fresh = self.run(place, eves)
                yield place, eves, fresh, _distance(problem, stored, fresh)

    def mostly_differs(self, place: _Place) -> bool:
        others = [other for other in self.places if other.key == place.key][:_CONFIRMATIONS]
        differing = [apart > _SAME_RATE for *_, (apart, _) in self.reruns(others, False)]
        return 2 * sum(differing) > len(differing)

    def change(self, suspect: bool, notes: list[str]) -> str | None:
        spread = self.places[:: max(len(self.places) // _DESIGNS, 1) | 1][:_DESIGNS]
        for place, eves, fresh, (apart, words) in self.reruns(
            self.places if suspect else _in_time(spread, 1), suspect
        ):
            if apart <= _SAME_RATE:
                continue
            problem, again = self.run(place, eves)
            if not suspect and not fresh.error and _distance(problem, fresh, again)[0] > _SAME_RATE:
                notes.append(_not_repeating(self.name, "designs"))
                return None
            if suspect or apart > _OTHER_SCHEME or self.mostly_differs(place):
                return f": {place} {words}"
        return "" if suspect and not self.places else None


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

    with global_generators_kept():
        if not isinstance(study.source, OurScenario):
            refuse("", _source_change(store, study, "" in suspects))
        for name in study.own:
            check = _SchemeCheck(store, study, name)
            if name in suspects or all(_source_repeats(study, place) for place in check.places[:1]):
                refuse(name, check.change(name in suspects, notes))
    return notes


def source_notes(store: Store, study: Study) -> Iterator[str]:
    """After a run: whether the user's channel function takes its random numbers from rng."""
    if not isinstance(study.source, Function):
        return
    (places, points), name = _stored_places(store, study), study.source.function.name
    with global_generators_kept():
        repeats = all(_source_repeats(study, place) for place in _in_time(places[:points], 1))
    if not repeats:
        yield _not_repeating(name, "problems")
    elif len(places) > points and store.trials_are_alike():
        yield (
            f"{name} gives every trial the same problem, so the means and intervals are of one draw."
            " If that is not meant, take its random numbers from its argument rng, and seed nothing inside it"
        )

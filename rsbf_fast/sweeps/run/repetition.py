"""Checks that a user's functions still give what a folder holds.

If a function's fingerprint is one that the folder knows, a few stored trials are run again, for what no
fingerprint sees. If it is not, or cannot be taken, every stored trial is, also outside the present study.
"""

import contextlib
import functools
import json
import math
import random
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...designs.design import Status
from ...designs.single import failure_reason
from ...kernels.channels.rates import tolerance_scale
from ...model.rates import Reception, colludes
from ...search.task import Trial
from ...validation.errors import InputError
from ...validation.notes import warn
from ..store.records import Record
from ..store.sketch import differences, sketch
from ..store.store import Store, versions
from ..study.points import GridPoint
from ..study.schemes import is_single
from ..study.sources import Function
from ..study.study import Study
from .fingerprint import file_digest, fingerprint
from .trials import Cell

_SECONDS, _DESIGNS = 0.5, 3  # a sample takes about this long, and at most so many designs of a scheme
_SAME_BITS = 1e-9  # relative: what one machine and one set of libraries repeat
_SAME_PROBLEM, _SAME_RATE = 2e-6, 1e-3  # elsewhere: above single precision, and above a solver's tolerance
_OUTAGE_CELLS = 0.02  # bits: what rounding can do to a rate under Gaussian errors
_NEGLIGIBLE = 1e-9  # of the largest metric of a design: a residual, or another difference of like numbers
Prints = dict[str, list[str] | None]  # by each scheme's label, and under the empty one the source's


class _StoredTrial(NamedTuple):
    point: GridPoint
    key: str
    trial: int
    label: str
    eves: str

    def record(self, store: Store) -> Record:
        found = store.record(self.key, self.label, self.eves, self.trial)
        assert found
        return found[0]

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


def fingerprints(study: Study) -> Prints:
    """Each is its state, and then its sources with the study's files. None if it cannot be taken."""
    files = "".join(file_digest(path) for path in study.files)
    parts = {label: own.function for label, own in study.own.items()} | study.source.made_of()
    prints: Prints = dict.fromkeys(parts)
    for label, part in parts.items():
        with contextlib.suppress(Exception):  # pickling runs the user's code
            state, sources = fingerprint(part)
            prints[label] = [state, sources + files]
    return prints


def remember(store: Store, before: Prints, after: Prints) -> None:
    """A function may change its own state, such as a counter. A file that was edited meanwhile is no such."""
    known = store.note("digests", {})
    for label, first in before.items():
        later = after[label]
        known[label] = {"prints": [first, first and later and [later[0], first[1]]], "versions": versions()}
    store.set_notes(digests=known)


def _places(store: Store, study: Study, label: str, every: bool) -> list[_StoredTrial]:
    """Of a scheme's results, or with the empty label one for each problem. The points come in turn."""
    points = {study.key(point): point for point in study.points}
    rows = [row for row in store.finished(label) if every or (row[0] in points and row[1] < study.trials)]
    for key in {row[0] for row in rows} - points.keys():
        points[key] = study.point(json.loads(key))
    return [_StoredTrial(points[row[0]], *row) for row in rows]


def _sample(places: list[_StoredTrial], least: int) -> Iterator[_StoredTrial]:
    end = time.monotonic() + _SECONDS
    return (place for count, place in enumerate(places) if count < least or time.monotonic() < end)


def _problem_change(store: Store, study: Study, place: _StoredTrial, tolerance: float) -> str:
    """A folder of format 2 has no sketches. There, a stored design shows what it was made for."""
    try:
        problem = study.ticket(place.point, place.trial).draw()[0]
    except Exception as error:
        return f"the error {failure_reason(error)}"
    if stored := store.sketch(place.key, place.trial):
        names = differences(stored, sketch(problem), tolerance)
        return f"another {', '.join(names)}" if names else ""
    design = place.record(store).design(place.point.options)
    if not (is_single(problem) and len(design.w)):
        return ""
    if (len(design.w), len(design.q)) != (problem.M, problem.N):
        return "other sizes"
    at_full_power = place.label not in study.own and design.options.target_rate is None
    if at_full_power and not math.isclose(design.power or problem.Pmax, problem.Pmax, rel_tol=_SAME_RATE):
        return "another Pmax"
    now = Reception(problem, design.w, design.q, colludes(place.eves))
    allowed = _OUTAGE_CELLS if problem.errors.gaussian else _SAME_RATE * tolerance_scale(abs(now.bob) ** 2)
    if max(abs(design.asr_worst - now.guaranteed()), abs(design.asr_actual - now.actual())) > allowed:
        return f"the rate {now.guaranteed():.4g} for a design whose stored rate is {design.asr_worst:.4g}"
    return ""


def _source_repeats(study: Study, place: _StoredTrial) -> bool:
    try:
        first, second = (sketch(study.ticket(place.point, place.trial).draw()[0]) for _ in range(2))
    except Exception as error:
        return bool(failure_reason(error))
    return not differences(first, second, _SAME_PROBLEM)


def _distance(problem: Any, a: Record, b: Record, is_exact: bool) -> tuple[float, str]:
    """How far a record is from another, and in words, what b gives in place of a.

    Designs differ by Bob's own rate and each Eve's, which are not clipped. Unless all is to be exact, a curve
    counts by its end, since rounding can change its length.
    """
    if b.status == Status.FAILED:
        return math.inf, f"now fails because {b.error}"
    apart = 0.0 if (len(a.w), len(a.q)) == (len(b.w), len(b.q)) else math.inf
    if a.w and not apart:
        designs = ([np.frombuffer(x, "<c16") for x in (one.w, one.q)] for one in (a, b))
        snrs = np.array([Reception(problem, w, q, True).amplitudes ** 2 for w, q in designs])
        apart = float(np.ptp(np.log1p(snrs), axis=0).max()) / math.log(2)
        apart = apart and apart / tolerance_scale(snrs.max())
    words = (
        f"had the rate {a.asr_worst or 0:.4g}, and now gives another design, of rate {b.asr_worst or 0:.4g}"
    )
    distances = [(apart, words)]
    before, now = (record.returned(with_arrays=is_exact) for record in (a, b))
    ends = [abs(np.append(np.nan, value)[-1]) for value in before.values()]
    floor = _NEGLIGIBLE * max(filter(math.isfinite, ends), default=0.0)
    for name in (before | now).keys() - ({"rates"} if a.w else set()):
        x, y = (np.append(np.nan, one.get(name, math.nan)) for one in (before, now))
        words = f"had {name} = {x[-1]:.10g}, and now gives {y[-1]:.10g}"
        x, y = (x, y) if is_exact else (x[-1:], y[-1:])
        if len(x) != len(y):
            return math.inf, words
        shares = np.nan_to_num(np.abs(x - y) / np.maximum(np.abs([x, y]).max(axis=0), floor), nan=math.inf)
        distances.append((float(shares[~np.isclose(x, y, 0, 0, equal_nan=True)].max(initial=0.0)), words))
    return max(distances)


def _rerun(study: Study, place: _StoredTrial) -> tuple[Any, Record]:
    problem, stream = study.ticket(place.point, place.trial).draw()
    return problem, Cell.of(study, place.point, place.label, place.eves).attempt(Trial(problem), stream)


def _not_repeating(name: str, what: str) -> str:
    return (
        f"{name} does not repeat with rng: the same trial gave two different {what}. Take every random number"
        " from its argument rng, and none from np.random or another generator. Until then, resumed trials"
        " may be copies of earlier ones, which makes the intervals too narrow, and a change cannot be noticed"
    )


def _source_change(store: Store, study: Study, every: bool, is_exact: bool) -> str:
    places, tolerance = _places(store, study, "", every), _SAME_BITS if is_exact and every else _SAME_PROBLEM
    for place in places if every else _sample(places, len(study.points)):
        if found := _problem_change(store, study, place, tolerance):
            return f"{place} now gives {found}" if every or _source_repeats(study, place) else ""
    return ""


def _scheme_change(store: Store, study: Study, label: str, every: bool, is_exact: bool) -> str:
    """On another machine a search may end in another optimum, so there most of a sample must differ."""
    places = _places(store, study, label, every)
    if not (every or all(_source_repeats(study, place) for place in places[:1])):
        return ""
    tolerance, changes = _SAME_BITS if is_exact and every else _SAME_RATE, []
    sample = places[:: max(len(places) // _DESIGNS, 1) | 1][:_DESIGNS]
    for place in places if every else _sample(sample, 1 if is_exact else _DESIGNS):
        problem, fresh = _rerun(study, place)
        apart, words = _distance(problem, place.record(store), fresh, is_exact and every)
        if apart > tolerance:
            again = fresh if every or fresh.error else _rerun(study, place)[1]
            if again is not fresh and _distance(problem, fresh, again, False)[0] > tolerance:
                warn(_not_repeating(label, "designs"))
                return ""
            changes.append(f"{place} {words}")
            if every or is_exact or 2 * len(changes) > len(sample):
                return changes[0]
    return ""


@np.errstate(all="ignore")
@global_generators_kept()
def check_resumable(store: Store, study: Study, prints: Prints) -> None:
    """Refuses a study that no longer gives the stored results."""
    known = store.note("digests", {})
    suspects = {
        label for label, own in prints.items() if not own or own not in known.get(label, {}).get("prints", ())
    }
    for label in sorted(prints):
        every, is_exact = bool(suspects & {label, ""}), known.get(label, {}).get("versions") == versions()
        find = functools.partial(_scheme_change, label=label) if label else _source_change
        if change := find(store, study, every=every, is_exact=is_exact):
            what = f"the scheme {label}" if label else "the source of the problems"
            cause = f"{what} has changed: {change}"
            raise InputError(f"{store.folder} was made with other settings: {cause}; use another folder")


def source_notes(store: Store, study: Study) -> Iterator[str]:
    """After a run: whether the user's channel function takes its random numbers from rng."""
    if not isinstance(study.source, Function):
        return
    places, name = _places(store, study, "", False), study.source.function.name
    with global_generators_kept():
        repeats = all(_source_repeats(study, place) for place in _sample(places[: len(study.points)], 1))
    if not repeats:
        yield _not_repeating(name, "problems")
    elif len(places) > len(study.points) and store.trials_are_alike():
        yield (
            f"{name} gives every trial the same problem, so the means and intervals are of one draw."
            " If that is not meant, take its random numbers from its argument rng, and seed nothing inside it"
        )

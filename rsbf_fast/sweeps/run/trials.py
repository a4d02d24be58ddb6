"""What a worker does with a batch of trials: it draws each problem once, and runs every scheme on it."""

import contextlib
import dataclasses
import json
import math
import traceback
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...bounds.call import QUICK, Bound, bound_one
from ...designs.design import Design, Status
from ...designs.options import Options
from ...designs.single import failure_reason
from ...model.rates import colludes
from ...parallel.batches import DIED, Rescue
from ...primitives.streams import Stream
from ...primitives.threads import ONE_THREAD
from ...search.task import Trial
from ...validation.errors import InputError
from ..store.records import BadMetric, Record, checked_metrics
from ..store.sketch import sketch
from ..study.points import GridPoint, Ticket
from ..study.schemes import Scheme, is_single, single_problem
from ..study.sources import OurScenario
from ..study.study import Study
from .time_limit import overrun, time_limit

_TRACEBACK_CHARACTERS = 10_000  # its end is kept; only endless recursion makes a longer one
_AHEAD = 32  # problems that are drawn in a row; the first few pay for loading the code
_SMALL = 2**14  # N·M·K: so many such problems take a few MB at most


class Cell(NamedTuple):
    """One scheme at one point, for one kind of Eves."""

    label: str
    scheme: Scheme
    options: Options
    values: dict[str, Any]  # of the parameters that the study gives
    varied: tuple[str, ...]
    with_rates: bool  # whether to keep the rate after each round
    time_limit: float | None

    @classmethod
    def of(cls, study: Study, point: GridPoint, label: str, eves: str) -> "Cell":
        scheme = study.by_label[label]
        options = point.options.labelled(scheme.name, eves)
        return cls(
            label, scheme, options, point.parameters, tuple(study.vary), study.convergence, study.time_limit
        )

    def run(self, trial: Trial, stream: Stream) -> Record:
        began = trial.clock()
        with ONE_THREAD, time_limit(self.time_limit) if self.time_limit else contextlib.nullcontext():
            design, given, is_infeasible = self.scheme(trial, self.options, stream.copy(), self.values)
        seconds = trial.clock() - began
        if self.with_rates and design:
            given = {"rates": design.rates, **given}
        metrics = checked_metrics(given, self.varied) if given else {}
        record = Record.of(design, metrics, self.scheme.revision, seconds)
        return record._replace(status=Status.INFEASIBLE.value) if is_infeasible else record

    def failure(self, error: Exception, N: int, M: int) -> Record:
        """Raises what is no fault of this trial."""
        if isinstance(error, BadMetric):
            raise BadMetric(f"{self.label}: {error}") from None
        design = Design.failed(M, N, self.options, failure_reason(error))
        text = "".join(traceback.format_exception(error))[-_TRACEBACK_CHARACTERS:]
        return Record.of(dataclasses.replace(design, traceback=text), {}, self.scheme.revision, None)

    def attempt(self, trial: Trial, stream: Stream) -> Record:
        """A failure is recorded, so that the other trials are kept."""
        try:
            return self.run(trial, stream)
        except Exception as error:
            return self.failure(
                error, *((trial.given.N, trial.given.M) if is_single(trial.given) else (0, 0))
            )


class Work(NamedTuple):
    """What is still to be done at one point. Most trials share one, so a batch carries it once."""

    key: str
    values: dict[str, Any]  # the source's
    cells: list[Cell]
    bounds: list[str]  # kinds of Eves
    bound: Bound
    sketched: bool  # whether the problem is the user's, and could change
    sizes: tuple[int, int, int] | None  # N, M and K, if they are known before the draw

    @classmethod
    def of(cls, study: Study, point: GridPoint, cells: list[Cell], bounds: list[str]) -> "Work":
        sketched = not isinstance(study.source, OurScenario)
        sizes = study.source.sizes(point.values)
        return cls(study.key(point), point.values, cells, bounds, study.bound, sketched, sizes)


class Done(NamedTuple):
    """Rows for the store's tables. They are plain tuples, which are the quickest to unpack."""

    designs: list[tuple[Any, ...]]
    bounds: list[tuple[Any, ...]]
    sketches: list[tuple[Any, ...]]
    facts: list[tuple[str, ...]]  # the point, N, M, K, and what the rates cover


def _rows(work: Work, number: int, records: list[Record]) -> list[tuple[Any, ...]]:
    pairs = zip(work.cells, records, strict=True)
    return [(work.key, cell.label, cell.options.eves, number, *record) for cell, record in pairs]


def _run(work: Work, number: int, trial: Trial, stream: Stream) -> Done:
    problem = trial.given
    done = Done(_rows(work, number, [cell.attempt(trial, stream) for cell in work.cells]), [], [], [])
    # After the designs, whose times would otherwise leave out the work that they share.
    for eves in work.bounds:
        single_problem(problem, "bound")
        done.bounds.append(
            (work.key, eves, number, bound_one(trial, colludes(eves), work.bound), work.bound == QUICK)
        )
    if work.sketched and (numbers := sketch(problem)):
        done.sketches.append((work.key, number, json.dumps(numbers)))
    if is_single(problem):
        done.facts.append((work.key, str(problem.N), str(problem.M), str(problem.K), problem.covered))
    return done


def _drawn(ticket: Ticket) -> tuple[Trial, Stream]:
    problem, stream = ticket.draw()
    return Trial(problem), stream


def _drawn_ahead(tasks: list[tuple[Work, Ticket]], first: int) -> dict[int, tuple[Trial, Stream]]:
    """Our small problems, by their tasks' places. Prepared in a row, they find the code in the caches."""
    drawn, drawn_for = {}, None
    try:
        for place, (work, ticket) in enumerate(tasks, first):
            is_small = not work.sketched and work.sizes and math.prod(work.sizes) <= _SMALL
            if is_small and drawn_for != (ticket.trial, work.values):
                drawn[place] = _drawn(ticket)
            drawn_for = ticket.trial, work.values
        for trial, _ in drawn.values():
            trial.link(colluding=True)
    except Exception as error:  # its own trial will draw it again, and record that
        failure_reason(error)
    return drawn


def _failed(work: Work, ticket: Ticket, error: Exception) -> Done:
    N, M, _ = work.sizes or (0, 0, 0)
    return Done(_rows(work, ticket.trial, [cell.failure(error, N, M) for cell in work.cells]), [], [], [])


def _died(task: tuple[Work, Ticket]) -> Done:
    limit = next((cell.time_limit for cell in task[0].cells), None)
    return _failed(*task, InputError(f"{DIED}; or {overrun(limit)}" if limit else DIED))


def _parts(task: tuple[Work, Ticket]) -> list[tuple[Work, Ticket]]:
    work, ticket = task
    designs = [work._replace(cells=[cell], bounds=[]) for cell in work.cells]
    return [(part, ticket) for part in (*designs, work._replace(cells=[])) if part.cells or part.bounds]


RESCUE = Rescue(_died, _parts)


def run_trials(batch: list[tuple[Work, Ticket]]) -> Iterator[Done]:
    """Neighbouring points that differ only in what their schemes are given share one problem."""
    trial, drawn_for = Trial(None), None  # type: ignore[arg-type]
    for place, (work, ticket) in enumerate(batch):
        try:
            if place % _AHEAD == 0:
                ahead = _drawn_ahead(batch[place : place + _AHEAD], place)
            if drawn_for != (ticket.trial, work.values):
                # The last trial lives on through this one, which may reuse its grids of cuts.
                _last, (trial, stream) = trial, ahead.pop(place) if place in ahead else _drawn(ticket)
                drawn_for = ticket.trial, work.values
            done = _run(work, ticket.trial, trial, stream)
        except BadMetric:
            raise
        except Exception as error:
            failure_reason(error)
            done = _failed(work, ticket, error)
        yield done

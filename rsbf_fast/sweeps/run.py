"""Runs what a study's folder still lacks."""

import contextlib
import copy
import functools
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..bounds.call import Bound, bound_one
from ..designs.design import Design, Status
from ..designs.options import Options
from ..designs.single import failure_reason, try_design
from ..designs.warmup import warm_up
from ..files.writing import FilePath
from ..model.rates import colludes, warn_outside_set
from ..parallel.progress import progress_bar
from ..parallel.workers import check_jobs, run_tasks
from ..search.task import Trial
from ..validation.errors import InputError
from ..validation.notes import warn
from . import store
from .audit import audit
from .effects import flat_curve_notes, foreseen_notes
from .export import export
from .folder import writing
from .own import Own, own_design
from .repetition import check_resumable, source_notes
from .results import STATUS_NAMES, SweepResult
from .sketch import Sketch, sketch
from .sources import OurScenario
from .study import Study, StudySource, Ticket


class _Job(NamedTuple):
    """One problem, and what is still to be done on it."""

    key: str
    ticket: Ticket
    designs: list[tuple[Options, Own | None]]
    bounds: list[str]  # kinds of Eves
    bound: Bound
    sketched: bool  # whether the problem is the user's, and could change
    sizes: tuple[int, int, int] | None  # N, M and K, if they are known before the draw


class _Done(NamedTuple):
    key: str
    trial: int
    designs: list[Design]
    bounds: dict[str, float]
    facts: list[str]  # its N, M and K, and then what its rates cover
    sketch: Sketch | None = None


def _run_trial(job: _Job) -> _Done:
    try:
        problem, stream = job.ticket.draw()
        trial = Trial(problem)
        bounds = {eves: bound_one(trial, colludes(eves), job.bound) for eves in job.bounds}
    except Exception as error:
        N, M, _ = job.sizes or (0, 0, 0)
        failed = [Design.failed(M, N, options, failure_reason(error)) for options, _ in job.designs]
        return _Done(job.key, job.ticket.trial, failed, {}, [])
    designs = [
        try_design(trial, options, copy.deepcopy(stream), own and functools.partial(own_design, own))
        for options, own in job.designs
    ]
    facts = [str(problem.N), str(problem.M), str(problem.K), problem.covered]
    return _Done(job.key, job.ticket.trial, designs, bounds, facts, sketch(problem) if job.sketched else None)


def _missing_trials(study: Study, missing: np.ndarray, unbounded: np.ndarray) -> Iterator[_Job]:
    """Trial by trial, so that an interrupted sweep covers every point about equally."""
    keys = [store.point_key(study, point) for point in study.points]
    sketched = not isinstance(study.source, OurScenario)
    for t in range(study.trials):
        for p in np.flatnonzero((missing[..., t] | unbounded[:, None, :, t]).any(axis=(1, 2))):
            point, pairs = (
                study.points[p],
                [(study.schemes[s], study.eves[e]) for s, e in np.argwhere(missing[p, ..., t])],
            )
            designs = [(point.options.labelled(*pair), study.own.get(pair[0])) for pair in pairs]
            bounds = [study.eves[e] for e in np.flatnonzero(unbounded[p, :, t])]
            yield _Job(
                keys[p],
                study.ticket(point, t),
                designs,
                bounds,
                study.bound,
                sketched,
                study.source.sizes(point.values),
            )


def _jobs(study: Study, jobs: int | None, scheduler: str | None) -> int | None:
    """Functions that cannot travel run here, unless other processes were asked for."""
    try:
        for own in study.functions if jobs != 1 or scheduler else ():
            own.packed  # noqa: B018
    except InputError:
        if jobs or scheduler:
            raise
        return 1
    return jobs


def _compute(
    target: store.Store, study: Study, jobs: int | None, scheduler: str | None, progress: bool
) -> int:
    stored = SweepResult.read(target, study=study)
    missing = np.isin(
        stored.arrays["status"], [STATUS_NAMES.index(name) for name in ("pending", Status.FAILED)]
    )
    unbounded = target.unbounded(study)
    count, trials = int(missing.sum()), int((missing | unbounded[:, None]).any(axis=(1, 2)).sum())
    tasks, facts = _missing_trials(study, missing, unbounded), target.note("facts", {})
    finished = run_tasks(_run_trial, tasks, trials, warm_up, _jobs(study, jobs, scheduler), scheduler)
    with contextlib.closing(finished), progress_bar(missing.size, progress, missing.size - count) as bar:
        for done in finished:
            if done.facts and done.facts not in facts.setdefault(done.key, []):
                facts[done.key].append(done.facts)
                target.set_notes(facts=facts)
            if done.sketch:
                target.add_sketch(done.key, done.trial, done.sketch)
            target.add(done.key, done.trial, done.designs, done.bounds, study.bound)
            bar.update(len(done.designs))
    return count


def _take_over(target: store.Store, study: Study) -> list[str]:
    """Make the folder this study's, unless its results are another's. Returns notes."""
    target.refuse_other_settings(study)
    prints = study.fingerprints()  # before the checks call the user's functions
    notes = check_resumable(target, study, target.changed_parts(prints))
    target.adopt(study, prints)
    return [*foreseen_notes(study), *notes]


def _warn(notes: list[str]) -> None:
    for note in notes:
        warn(note)


def sweep(
    study: StudySource | None = None,
    out: FilePath | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plots: bool = True,
    progress: bool = False,
    **settings: Any,
) -> SweepResult:
    """Run every scheme on random problems at every point of a grid, with common random numbers.

    study
        A TOML file, the name of a shipped example, or a mapping with the same keys: seed, trials,
        schemes, eves, bound, problems, scenario, design, vary. Keyword `settings` replace or add keys.
    scenario=function
        In place of our scenario: function(rng, **values) gets a NumPy Generator and the point's values,
        and returns a Problem.
    problems=file
        Or a file of trials, or a stack in memory. Its powers and errors can be set and varied.
    schemes=[..., function]
        Beside our schemes: function(problem, eves, rng) returns w and q, and appears under its name.
    out
        The folder for the store, the tables and the plots. The same call resumes there, and computes
        only what is missing or has failed. Without it the results last as long as the returned object.
    jobs, scheduler
        The number of local processes (default: all cores), or the address of a Dask scheduler.
        The rates do not depend on either.

    An InputWarning tells of failed trials, which means leave out; of a parameter without effect; and of a
    function that does not repeat with its rng. With rng="matlab", trial t uses rng(seed + t), so seeds 1 and
    2 share all trials but one.
    """
    checked, jobs = Study.load({} if study is None else study, **settings), check_jobs(jobs)
    with contextlib.ExitStack() as cleanup:
        folder = Path(tempfile.mkdtemp(prefix="rsbf-") if out is None else out)
        if out is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        with writing(folder) as target:
            _warn(_take_over(target, checked))
            try:
                computed = _compute(target, checked, jobs, scheduler, progress)
                notes = list(source_notes(target, checked))
                audit(target, checked)
            finally:
                with contextlib.suppress(sqlite3.Error):
                    target.note_unsteady(checked)
            result = SweepResult.read(target, computed, checked)
            if out is not None:
                export(result, target)
            if out is not None and plots:
                from .curves import plot_sweep  # Matplotlib is slow to load, and workers never need it

                plot_sweep(result)
        weakref.finalize(result, cleanup.pop_all().close)
    warn_outside_set(result.outside_set, "designs")
    _warn([*notes, *flat_curve_notes(result), *result.left_out_notes()])
    result.warn_of_revisions()
    return result

"""Runs what a study's folder still lacks."""

import contextlib
import dataclasses
import shutil
import sqlite3
import tempfile
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...designs.design import Status
from ...designs.single import check_problem
from ...designs.warmup import warm_up
from ...files.writing import FilePath
from ...model.rates import warn_outside_set
from ...parallel.batches import DIED
from ...parallel.progress import progress_bar
from ...parallel.workers import check_jobs, run_tasks
from ...search.task import Trial
from ...validation.errors import InputError
from ...validation.notes import warn
from ..report.export import export
from ..report.results import SweepResult
from ..store.folder import writing
from ..store.records import STATUS_NAMES
from ..store.store import Store
from ..study.keys import StudySource
from ..study.points import Ticket
from ..study.schemes import OurScheme, is_single
from ..study.study import Study
from .audit import audit
from .effects import flat_curve_notes, foreseen_notes
from .repetition import Prints, check_resumable, fingerprints, global_generators_kept, remember, source_notes
from .trials import RESCUE, Cell, Work, run_trials


def _missing(stored: SweepResult) -> np.ndarray:
    """The designs that have not run, have failed, or lack a curve that their scheme can still give."""
    study = stored.study
    missing = np.isin(
        stored.arrays["status"], [STATUS_NAMES.index(name) for name in ("pending", Status.FAILED)]
    )
    return missing | stored.lacking_rates if study.convergence else missing


def _tasks(study: Study, missing: np.ndarray, unbounded: np.ndarray) -> Iterator[tuple[Work, Ticket]]:
    """Trial by trial, so that an interrupted sweep covers every point about equally."""
    points, _, _, trials = study.shape
    wanted = np.concatenate([missing.reshape(points, -1, trials), unbounded], axis=1).transpose(2, 0, 1)
    works: dict[tuple[int, bytes], Work] = {}
    for t, p in np.argwhere(wanted.any(axis=2)):
        point, pattern = study.points[p], wanted[t, p].tobytes()
        if (p, pattern) not in works:
            pairs = np.argwhere(missing[p, ..., t])
            cells = [Cell.of(study, point, study.schemes[s], study.eves[e]) for s, e in pairs]
            bounds = [study.eves[e] for e in np.flatnonzero(unbounded[p, :, t])]
            works[p, pattern] = Work.of(study, point, cells, bounds)
        yield works[p, pattern], study.ticket(point, int(t))


def _can_travel(study: Study, jobs: int | None, scheduler: str | None) -> bool:
    """If they cannot, the user's functions run here, unless other processes were asked for."""
    try:
        for own in study.functions if jobs != 1 or scheduler or study.time_limit else ():
            own.packed  # noqa: B018
    except InputError:
        if (jobs or 1) > 1 or scheduler:
            raise
        return False
    return True


def _load_plots() -> Callable[[SweepResult], Any]:
    """Matplotlib takes a second to load. Workers never need it, and that second can pass while they start."""
    from ..report.curves import plot_sweep

    return plot_sweep


def _compute(
    target: Store, study: Study, jobs: int | None, scheduler: str | None, progress: bool, plots: bool
) -> int:
    missing = _missing(SweepResult.read(target, study=study))
    unbounded = target.unbounded(study)
    count = int(missing.sum())
    tasks = int((missing | unbounded[:, None]).any(axis=(1, 2)).sum())
    facts = {(key, *one): None for key, met in target.note("facts", {}).items() for one in met}
    prepare = warm_up if study.bound or len(study.own) < len(study.schemes) else lambda: None
    travels = _can_travel(study, jobs, scheduler)
    batches = run_tasks(
        run_trials,
        _tasks(study, missing, unbounded),
        tasks,
        prepare,
        RESCUE,
        jobs if travels else 1,
        scheduler,
        _load_plots if plots else None,
        apart=travels and bool(study.time_limit or (study.functions and jobs != 1)),
    )
    with contextlib.closing(batches), progress_bar(missing.size, progress, missing.size - count) as bar:
        for batch in batches:
            if new := {one: None for done in batch for one in done.facts if one not in facts}:
                facts |= new
                by_point: dict[str, list[list[str]]] = {}
                for key, *one in facts:
                    by_point.setdefault(key, []).append(one)
                target.set_notes(facts=by_point)
            target.add(batch)
            bar.update(sum(len(done.designs) for done in batch))
    return count


def _refuse_unfit_schemes(study: Study) -> None:
    """Those of ours that cannot take the first trial's problem, at some value of a varied name."""
    ours = [scheme.name for scheme in study.by_label.values() if isinstance(scheme, OurScheme)]
    first = {name: values[0] for name, values in study.vary.items()}
    changes = [{}, *({name: value} for name, values in study.vary.items() for value in values[1:])]
    for change in changes if ours else ():
        point = study.point(first | change)
        try:
            with global_generators_kept():
                problem = study.ticket(point, 0).draw()[0]
        except Exception:  # the trial itself will tell
            continue
        for name in ours if is_single(problem) else ():
            try:
                check_problem(point.options.labelled(name, study.eves[0]), problem)
            except InputError as error:
                place = f" at {study.key(point)}" if study.vary else ""
                raise InputError(f"{name} cannot run{place}: {error}") from None


def _take_over(target: Store, study: Study, prints: Prints) -> list[str]:
    """Make the folder this study's, unless its results are another's. Returns notes."""
    target.refuse_other_settings(study)
    if not target.has_results():  # a folder that has begun goes on, with failed trials
        _refuse_unfit_schemes(study)
    check_resumable(target, study, prints)
    target.adopt(study)
    remember(target, prints, prints)
    return list(foreseen_notes(study))


def _warn(notes: list[str]) -> None:
    for note in notes:
        warn(note)


def run_study(
    study: StudySource | None = None,
    out: FilePath | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plots: bool = True,
    progress: bool = False,
    **settings: Any,
) -> SweepResult:
    """`sweep`, but it also returns if every trial has failed."""
    checked, jobs = Study.load({} if study is None else study, **settings), check_jobs(jobs)
    with contextlib.ExitStack() as cleanup:
        folder = Path(tempfile.mkdtemp(prefix="rsbf-") if out is None else out)
        if out is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        with writing(folder) as target:
            checked = checked.resuming(target.study()) if target.has_results() else checked
            prints = fingerprints(checked)  # before the checks call the user's functions
            _warn(_take_over(target, checked, prints))
            try:
                computed = _compute(target, checked, jobs, scheduler, progress, plots and out is not None)
                notes = list(source_notes(target, checked))
                result = SweepResult.read(target, computed, checked)
                audit(target, result)
            finally:
                with contextlib.suppress(sqlite3.Error, OSError):
                    remember(target, prints, fingerprints(checked))
            result = dataclasses.replace(result, audit=target.note("audit", result.audit))
            if out is not None:
                export(result, target)
            if out is not None and plots and not result.all_failed:
                _load_plots()(result)
        weakref.finalize(result, cleanup.pop_all().close)
    if result.all_failed:  # the caller says so, as an error
        return result
    warn_outside_set(result.outside_set, "designs")
    _warn([*notes, *flat_curve_notes(result), *result.left_out_notes()])
    result.warn_of_revisions()
    return result


def _raise_the_first_error(result: SweepResult) -> None:
    """Runs its trial again here, so that it comes with its own type and traceback."""
    study, point = result.study, result.study.points[0]
    if result.first_errors[0].startswith(DIED) or study.time_limit:
        result.require_a_result()
    try:
        problem, stream = study.ticket(point, 0).draw()
        Cell.of(study, point, study.schemes[0], study.eves[0]).run(Trial(problem), stream)
    except Exception as error:
        error.add_note(
            f"All {result.arrays['status'].size:,} designs of the sweep failed; this is the first error."
        )
        raise
    result.require_a_result()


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
        A TOML file, the name of a shipped example, or a mapping with the same keys: seed, trials, schemes,
        eves, bound, convergence, problems, files, time_limit, scenario, design, vary.
        Keyword `settings` replace or add keys.
    scenario=function
        In place of our scenario: function(rng, **values) gets a NumPy Generator and the point's values,
        and returns a Problem, or any object that your schemes take.
    problems=file
        Or a file of trials, or a stack in memory. Its powers and errors can be set and varied.
    schemes={"label": name or function, ...}, or a list
        Beside our schemes: function(problem, rng) also gets `eves`, and any parameter of the study, if it
        names them. It returns w and q, or a dict of metrics: real numbers, lists with one for each round, or
        arrays. None, NaN and an infinite number are trials without a value.
    out
        The folder for the store, the tables and the plots. The same call resumes there, and computes
        only what is missing or has failed. Without it the results last as long as the returned object.
    jobs, scheduler
        The number of local processes (default: all cores), or the address of a Dask scheduler.
        The results do not depend on either.

    Means compare the schemes on the trials that all of them finished. An InputWarning tells of failed
    trials, of a parameter without effect, and of a function that does not repeat with its rng.
    If every trial fails, the first error is raised.
    With rng="matlab", trial t uses rng(seed + t), so seeds 1 and 2 share all trials but one.
    """
    result = run_study(study, out, jobs=jobs, scheduler=scheduler, plots=plots, progress=progress, **settings)
    if result.all_failed:
        _raise_the_first_error(result)
    return result

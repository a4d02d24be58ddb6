"""Runs what a study's folder still lacks."""

import contextlib
import copy
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..designs.design import Design, Status
from ..designs.single import failure_reason, try_design
from ..designs.warmup import warm_up
from ..files.writing import FilePath
from ..model.rates import warn_outside_set
from ..parallel.progress import progress_bar
from ..parallel.workers import check_jobs, run_tasks
from . import store
from .audit import audit
from .export import export
from .results import SweepResult
from .study import Point, Study, StudySource


class _Trial(NamedTuple):
    """One problem, and the (scheme, eves) pairs that are still to be run on it."""

    key: str
    point: Point
    seed: int
    rng: str
    number: int
    wanted: list[tuple[str, str]]


def _run_trial(trial: _Trial) -> tuple[str, int, list[Design]]:
    every = [trial.point.options_for(*pair) for pair in trial.wanted]
    try:
        problem, stream = trial.point.draw(trial.seed, trial.rng, trial.number)
    except Exception as error:
        scenario, reason = trial.point.scenario, failure_reason(error)
        return (
            trial.key,
            trial.number,
            [Design.failed(scenario.M, scenario.N, options, reason) for options in every],
        )
    return trial.key, trial.number, [try_design(problem, options, copy.deepcopy(stream)) for options in every]


def _missing_trials(study: Study, missing: np.ndarray) -> Iterator[_Trial]:
    """Trial by trial, so that an interrupted sweep covers every point about equally."""
    keys = [store.point_key(study, point) for point in study.points]
    for t in range(study.trials):
        for p in np.flatnonzero(missing[..., t].any(axis=(1, 2))):
            wanted = [(study.schemes[s], study.eves[e]) for s, e in np.argwhere(missing[p, :, :, t])]
            yield _Trial(keys[p], study.points[p], study.seed, study.rng, t, wanted)


def _compute(
    target: store.Store, study: Study, jobs: int | None, scheduler: str | None, progress: bool
) -> int:
    missing = np.ones(study.shape, bool)
    for index, row in target.rows(study):
        missing[index] = row[store.COLUMNS.index("status")] == Status.FAILED
    count, trials = int(missing.sum()), int(missing.any(axis=(1, 2)).sum())
    finished = run_tasks(_run_trial, _missing_trials(study, missing), trials, warm_up, jobs, scheduler)
    with contextlib.closing(finished), progress_bar(missing.size, progress, missing.size - count) as bar:
        for key, trial, designs in finished:
            target.add(key, trial, designs)
            bar.update(len(designs))
    return count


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
        schemes, eves, scenario, design, vary. Keyword `settings` replace or add keys.
    out
        The folder for the store, the tables and the plots. The same call resumes there, and computes
        only what is missing or has failed. Without it the results last as long as the returned object.
    jobs, scheduler
        The number of local processes (default: all cores), or the address of a Dask scheduler.
        The rates do not depend on either.
    """
    checked, jobs = Study.load({} if study is None else study, **settings), check_jobs(jobs)
    with contextlib.ExitStack() as cleanup:
        folder = Path(tempfile.mkdtemp(prefix="rsbf-") if out is None else out)
        if out is None:
            cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        with store.writing(folder) as target:
            target.adopt(checked)
            computed = _compute(target, checked, jobs, scheduler, progress)
            audit(target)
            result = SweepResult.read(target, computed)
            if out is not None:
                export(result, target)
            if out is not None and plots:
                from .curves import plot_sweep  # Matplotlib is slow to load, and workers never need it

                plot_sweep(result)
        weakref.finalize(result, cleanup.pop_all().close)
    warn_outside_set(result.outside_set, "designs")
    return result

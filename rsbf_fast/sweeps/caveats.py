"""What a reader of a `SweepResult`'s means must be told: the trials left out, and schemes that changed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..designs.design import Status
from ..validation.notes import warn
from .own import is_users_file
from .records import STATUS_NAMES


def users_line(traceback: str) -> str:
    """Where in the user's own code an error arose."""
    frames = re.findall(r'^  File "(.*)", line (\d+)', traceback, re.M)
    theirs = [(Path(file), line) for file, line in frames if is_users_file(Path(file))]
    return f" (in {theirs[-1][0].name}, line {theirs[-1][1]})" if theirs else ""


def left_out(result: Any, reasons: bool) -> Iterator[str]:
    for s, scheme in enumerate(result.study.schemes):
        own, total = np.s_[:, s], result.arrays["status"][:, s].size
        if failed := result.count(Status.FAILED, own):
            reason = f"; the first because {result.first_errors.get(s, 'of an unknown error')}" * reasons
            yield f"{scheme} failed in {failed} of {total} trials, which its means leave out{reason}"
        if missed := result.count(Status.INFEASIBLE, own):
            yield (
                f"{scheme} missed target_rate in {missed} of {total} trials,"
                " which the mean power of tables and plots leaves out"
            )
    if pending := result.count("pending"):
        yield (
            f"{pending} of {result.arrays['status'].size} designs have not been run yet,"
            " and the means leave them out"
        )
    for name, cause in (("asr_actual", "have no true channels"), ("asr_upper", "have no bound yet")):
        known = ~np.isnan(result.arrays[name])
        lacking = ~known & ~np.isnan(result.arrays["asr_worst"]) & known.any(axis=-1, keepdims=True)
        if lacking.any():
            yield f"{lacking.sum()} designs {cause}, and the means of {name} leave them out"
    ran = np.isin(result.arrays["status"], [0, STATUS_NAMES.index(Status.FAILED)], invert=True)
    for name, values in result.metrics.items():
        known = ~np.isnan(values.reshape(*result.study.shape, -1)[..., -1])
        if count := (ran & ~known & known.any(axis=(0, 2, 3), keepdims=True)).sum():
            yield f"{count} designs have no number for {name}, and its means leave them out"


def revised(result: Any, only_mixed: bool = False) -> Iterator[str]:
    for s, scheme in enumerate(result.study.schemes):
        found = result.revisions(np.s_[:, s])
        now = result.study.by_label[scheme].revision
        if len(found) > 1 or (found and found != [now] and not only_mixed):
            mixed = "mix revisions" if len(found) > 1 else "are from revision"
            listed = " and ".join(map(str, found))
            yield f"{scheme} has changed and is now revision {now}; its results here {mixed} {listed}"


def warn_of_revisions(result: Any, only_mixed: bool) -> None:
    for note in revised(result, only_mixed):
        warn(
            f"{note}. The stored ones are kept, and `revision` marks each trial. For means of"
            " the present scheme alone, use another folder"
        )

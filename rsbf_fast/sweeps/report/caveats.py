"""What a reader of a sweep's means must be told: trials without a result, and schemes that changed."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...designs.design import Status
from ...validation.notes import warn
from ..study.own import is_users_file
from .means import without_a_value


def users_line(traceback: str) -> str:
    """Where in the user's own code an error arose."""
    frames = re.findall(r'^  File "(.*)", line (\d+)', traceback, re.M)
    theirs = [(Path(file), line) for file, line in frames if is_users_file(Path(file))]
    return f" (in {theirs[-1][0].name}, line {theirs[-1][1]})" if theirs else ""


def left_out(result: Any, reasons: bool) -> Iterator[str]:
    valueless = without_a_value(result)
    for s, scheme in enumerate(result.study.schemes):
        total = result.arrays["status"][:, s].size
        if failed := result.count(Status.FAILED, np.s_[:, s]):
            reason = (
                f"; the first because {result.first_errors.get(s, 'of an unknown error')}" if reasons else ""
            )
            yield f"{scheme} failed in {failed} of {total} trials{reason}"
        never_answers = valueless[:, s].all() and result.count(Status.INFEASIBLE, np.s_[:, s]) == total
        if never_answers or (valueless[:, s].any() and not reasons):
            yield f"{scheme} gave no value in {valueless[:, s].sum()} of {total} trials"
    if pending := result.count("pending"):
        yield f"{pending} of {result.arrays['status'].size} designs have not been run yet"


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

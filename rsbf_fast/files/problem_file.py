"""Problem files."""

import functools
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..model.problem import Problem, require_problem
from ..model.uncertainty import BOX_NAMES, check_names
from ..model.uncertainty.errors import VARIANCES
from ..model.units import OTHER_UNITS, convert_units
from ..model.variables import AXES, CASCADES, FACTORS, OWN_LAYOUT, required
from ..validation.errors import InputError
from ..validation.notes import warn
from .formats import ObjectError, Scope, Variable, open_variables, refuse_objects
from .lookalikes import lookalike_notes
from .names import Found, Place, gather, listing, places, stored_version
from .writing import FilePath, write_variables

_NAMES = (*AXES, *OTHER_UNITS, "convention", "layout")
_BOXES = (*BOX_NAMES, *(f"{name}_deg" for name in BOX_NAMES[:4]))
# Names so common in workspaces that they are ours only beside certain others.
_COMPANIONS = dict.fromkeys(("Naz", "Nel", "d0_over_lambda"), _BOXES) | {"outage": VARIANCES}
_FORMAT_1 = (
    *("H_AR", "h_RB", "Pmax", "sigma2", "Pmax_dBm", "sigma2_dBm", "h_AB", "h_AE"),
    *("h_RE", "h_RE_samples", "eps_RE", "Naz", "Nel", "d0_over_lambda", *_BOXES),
)


def _drop_cascades(found: dict[str, list[Found]]) -> Iterator[str]:
    """The paper's H_AB and H_AE are cascades, N×M, and not the direct links h_AB and h_AE."""
    cascade = np.shape(found[first][0].value)[:2] if (first := required(found)[0]) in found else ()

    def is_cascade(match: Found, name: str) -> bool:
        shape = np.shape(match.value)
        return (
            match.spelling != name
            and len(cascade) == 2
            and min(cascade) > 1
            and cascade in (shape[:2], shape[-2:])
        )

    for name in found.keys() & {"h_AB", "h_AE"}:
        if not (links := [match for match in found[name] if not is_cascade(match, name)]):
            label = found.pop(name)[0].label
            yield f"{label} has the shape of a cascaded channel, so it was not read as {name}"
        else:
            found[name] = links


def _drop_other_form(found: dict[str, list[Found]]) -> Iterator[str]:
    """A workspace often holds both the factors and their cascades. With H_AR, the factors count."""
    factored = required(found)[:2] == FACTORS
    for name in (name for name in (CASCADES if factored else ("h_RB", "h_RE")) if name in found):
        match = found.pop(name)[0]
        if not factored or match.spelling == name or np.squeeze(match.value).ndim > 1:
            yield f"{match.label} was ignored, because the file gives {'H_AR' if factored else 'cascades'}"


def _read(where: Sequence[Place], names: Collection[str], layout: Any) -> tuple[Problem, set[str], list[str]]:
    """The problem that those names give, the variables that it uses, and the notes on it."""
    found = gather(where, [name for name in names if name not in _COMPANIONS])
    found |= gather(where, [name for name in names if found.keys() & _COMPANIONS.get(name, ())])
    notes = [*_drop_other_form(found), *_drop_cascades(found)]
    for name, (used, *others) in found.items():
        if others and name in required(found) and not where[0].score([name]) and "." in used.label:
            raise InputError(f"{used.label} and {others[0].label} differ; keep only one of them")
        notes += [f"{other.label} was ignored, because {used.label} was read as {name}" for other in others]
    for used, *_ in found.values():
        refuse_objects(used.label, used.value)
    values = {name: matches[0].value for name, matches in found.items()}
    convert_units(values)
    values["layout"] = values.get("layout", layout) if layout in (None, OWN_LAYOUT) else layout
    try:
        if missing := [name for name in required(values) if name not in values]:
            raise InputError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")
        check_names(values)
    except InputError as error:
        hints = lookalike_notes(where, _NAMES, [name for name in AXES if name not in values], {})
        cure = f"add or rename variables (found: {listing(where[0].scope)})"
        raise InputError("; ".join([str(error), cure, *hints])) from None
    return Problem(**values), {matches[0].label for matches in found.values()}, notes


def _rival_notes(main: Place, rivals: Sequence[Place]) -> Iterator[str]:
    for rival in rivals:
        found = gather([main, rival], AXES)
        if differing := [
            name for name, matches in found.items() if len(matches) > 1 or not main.score([name])
        ]:
            where = f"the struct {'.'.join(rival.path)}"
            yield f"{where} holds another problem, so its {', '.join(differing)} went unused"


def problem_from(top: Scope, layout: Any = None, convention: str | None = None) -> Problem:
    """The problem among a file's variables.

    If they do not fit together, a file of format 1 or of someone else's still loads where the variables
    of format 1 in its main struct do, with a note on what was left out.
    """
    version, anchors, every = stored_version(top), FACTORS, places(top, FACTORS)
    if not any(place.score(["H_AR"]) for place in every) and any(place.score(CASCADES) for place in every):
        anchors, every = CASCADES, places(top, CASCADES)
    rivals = [place for place in every[1:] if place.score(anchors) == 2]
    where = [
        p
        for p in every
        if p is every[0] or not any(r.path and p.path[: len(r.path)] == r.path for r in rivals)
    ]
    layout = OWN_LAYOUT if version and layout is None else layout
    try:
        problem, _, notes = _read(
            where, [n for n in _NAMES if n != "convention" or convention is None], layout
        )
    except InputError as error:
        if (version and version > 1) or isinstance(error, ObjectError):
            raise
        problem, notes = _read_sound_part(where, layout, error)
    absent = [n for n in _NAMES if n not in problem.variables() and n not in OTHER_UNITS and n != "layout"]
    absent = [n for n in absent if problem.variables().keys() & _COMPANIONS.get(n, AXES)]
    absent = [n for n in absent if n not in (*CASCADES, *FACTORS)]
    if problem.xi_max is not None and not any(place.score(["d0_over_lambda"]) for place in where):
        absent.append("d0_over_lambda")
    notes += [*_rival_notes(every[0], rivals), *lookalike_notes(where, _NAMES, absent, problem.sizes)]
    for note in notes:
        warn(note)
    if convention is None:
        return problem
    return Problem(**problem.variables() | {"convention": convention}, layout=OWN_LAYOUT)


def _read_sound_part(where: Sequence[Place], layout: Any, error: InputError) -> tuple[Problem, list[str]]:
    """Format 1's problem, with each further variable that fits it. Raises `error` if there is none."""
    main = where[0]
    try:
        with warnings.catch_warnings(action="ignore"):
            used = _read([main], _FORMAT_1, layout)[1]
    except InputError:
        raise error from None
    scope = {name: variable for name, variable in main.scope.items() if main.label(name) in used}
    left = {n: m[0] for n, m in gather([Place((), {}), *where], _NAMES).items() if m[0].label not in used}
    reasons = {}
    for name, match in left.items():
        together = [name, *(n for n in left if name in _COMPANIONS.get(n, ()))]
        more = scope | {
            left[n].spelling: Variable(False, functools.partial(_itself, left[n].value)) for n in together
        }
        try:
            with warnings.catch_warnings(action="ignore"):
                _read([Place(main.path, more)], _NAMES, layout)
            scope = more
        except InputError as cause:
            reasons[match.label] = str(cause).partition("; add or rename")[0]
    problem, _, notes = _read([Place(main.path, scope)], _NAMES, layout)
    return problem, notes + [
        f"{label} was ignored, so the rates do not cover it: {why}" for label, why in reasons.items()
    ]


def _itself(value: Any) -> Any:
    return value


def load_problem(
    path: FilePath, *, layout: str | Mapping[str, str] | None = None, convention: str | None = None
) -> Problem:
    """Read a `Problem`, or a stack of trials, from a .mat (v4 to v7.3) or .npz file.

    The variables are `Problem`'s arguments, in any letter case, at the top level or in any structs.
    Powers may also be named Pmax_dBm and sigma2_dBm, and angles theta_min_deg and so on. `layout` and
    `convention` replace the file's own. An InputWarning names each doubt: a transposed matrix, a second
    reading of a shape, or an ignored variable that looks like one of ours.
    """
    with open_variables(Path(path)) as top:
        return problem_from(top, layout, convention)


def problem_variables(problem: Problem) -> dict[str, Any]:
    return {name: v[None] if len(AXES.get(name, "")) == 1 else v for name, v in problem.variables().items()}


def save_problem(path: FilePath, problem: Problem) -> None:
    """Write a .mat file, or a .npz file if the name ends so, that `load_problem` reads back exactly."""
    require_problem(problem)
    variables = problem_variables(problem)
    as_in_format_1 = variables.keys() <= set(_FORMAT_1) and problem.H_AR.ndim == (3 if problem.trials else 2)
    write_variables(Path(path), variables, 1 if as_in_format_1 else 2)

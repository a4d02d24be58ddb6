"""The keys of a study, as a file, a mapping or keywords give them."""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...model.matlab_random import MatlabRandom
from ...model.scenario import DefaultGain, Scenario
from ...validation import checks
from ...validation.errors import InputError
from .own import Own
from .sources import Function, OurScenario, Source, Trials, beside

KEYS: tuple[str, ...] = ("seed", "rng", "trials", "schemes", "eves", "audit", "bound", "convergence")
KEYS += ("time_limit", "problems", "files")
TABLES = ("scenario", "design", "vary")
_DEFAULTS: dict[str, Any] = {
    "seed": 0,
    "rng": "numpy",
    "bound": False,
    "convergence": False,
    "schemes": "rsbf",
    "eves": "colluding",
    "audit": 5,
}
GAIN = "link_gain_db"

StudySource = str | os.PathLike[str] | Mapping[str, Any]


def respell(table: Any, names: Iterable[str], what: str) -> dict[str, Any]:
    """The table with each key spelt as in `names`."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of {what}s, not {table!r:.50}")
    known, spelt = tuple(names), {}
    for key, value in table.items():
        if (name := key if key in known else checks.one_of(what, key, known)) in spelt:
            raise InputError(f"the {what} {name} is given twice; remove one")
        spelt[name] = value
    return spelt


def as_list(name: str, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    listed = list(values) if isinstance(values, list | tuple | range) else [values]
    if not listed:
        raise InputError(f"{name} is an empty list; give it at least one value")
    return listed


def merged(layers: Iterable[Any]) -> tuple[dict[str, Any], list[dict[Any, Any]]]:
    """The settings, and the other keys, which are parameters. A later layer replaces an earlier one."""
    known = {checks.squash(name): name for name in KEYS + TABLES}
    settings, others = dict(_DEFAULTS), []
    for layer in layers:
        if not isinstance(layer, Mapping):
            raise InputError(f"expected a table of keys, not {layer!r:.50}")
        own = {key: value for key, value in layer.items() if checks.squash(str(key)) in known}
        settings |= respell(own, known.values(), "key")
        others.append({key: value for key, value in layer.items() if key not in own})
    if isinstance(design := settings.get("design"), Mapping):  # bound is an option of `design` too
        settings["design"] = {key: value for key, value in design.items() if str(key).lower() != "bound"}
        if len(settings["design"]) < len(design) and settings["bound"] is False:
            settings["bound"] = next(value for key, value in design.items() if str(key).lower() == "bound")
    for name, table in itertools.product(KEYS, TABLES):  # in TOML a key belongs to the table above it
        if isinstance(settings.get(table), Mapping) and name in map(str.lower, map(str, settings[table])):
            raise InputError(f"{name} is in [{table}]; move it to the top, above the first table")
    if isinstance(settings["seed"], MatlabRandom):
        settings |= {"seed": settings["seed"].seed, "rng": "matlab"}
    elif isinstance(settings["seed"], np.random.Generator):
        settings["seed"] = settings["seed"].integers(2**53)
    return settings, others


def source_in(settings: dict[str, Any], folder: Path) -> Source:
    """Takes a function, a file or a Scenario out of the settings, and leaves a table as `scenario`."""
    scenario, problems = settings.get("scenario"), settings.get("problems")
    if isinstance(scenario, Scenario):
        default = Scenario()
        given = {field.name: getattr(scenario, field.name) for field in dataclasses.fields(scenario)}
        settings["scenario"] = {n: v for n, v in given.items() if v != getattr(default, n) and n != GAIN}
        if not isinstance(given[GAIN], DefaultGain):
            settings["scenario"][GAIN] = given[GAIN]
    if callable(scenario):
        if problems is not None:
            raise InputError("give problems or a function as scenario, but not both")
        return Function(Own.of(settings.pop("scenario")))
    return OurScenario() if problems is None else Trials.of(problems, folder)


def data_files(names: Any, folder: Path) -> tuple[Path, ...]:
    listed = names if isinstance(names, list | tuple) else [names]
    for name in listed:
        if not (isinstance(name, str | os.PathLike) and beside(name, folder).is_file()):
            raise InputError(
                f"files must name the files that the study reads, and there is no file {name!r:.80}"
            )
    return tuple(beside(name, folder) for name in listed)

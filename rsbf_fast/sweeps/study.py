"""A study: what to run, checked in full before anything runs."""

import dataclasses
import functools
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..designs.options import OPTION_NAMES, Options
from ..designs.single import check_limits
from ..model.matlab_random import RNGS, MatlabRandom, named_seed
from ..model.problem import Problem
from ..model.rates import EVES
from ..model.scenario import Scenario
from ..model.streams import DESIGN, SCENARIO, Stream, as_stream
from ..schemes import SCHEMES
from ..validation import checks, limits
from ..validation.errors import InputError
from .toml_file import read_toml

SCENARIO_NAMES = (*(field.name for field in dataclasses.fields(Scenario)), "N")
DESIGN_NAMES = tuple(name for name in OPTION_NAMES if name not in ("scheme", "eves"))
PARAMETERS = SCENARIO_NAMES + DESIGN_NAMES
_SETTINGS = ("seed", "rng", "trials", "schemes", "eves", "audit", "scenario", "design", "vary")
_DEFAULTS: dict[str, Any] = {
    "seed": 0,
    "rng": "numpy",
    "trials": 100,
    "schemes": "rsbf",
    "eves": "colluding",
    "audit": 5,
}
CONTINUOUS = "continuous"  # phase_bits without a limit: TOML has no None

StudySource = str | os.PathLike[str] | Mapping[str, Any]


def respell(table: Any, names: Iterable[str], what: str) -> dict[str, Any]:
    """The table with each key spelt as in `names`."""
    if not isinstance(table, Mapping):
        raise InputError(f"expected a table of {what}s, not {table!r:.50}")
    known, spelt = tuple(names), {}
    for key, value in table.items():
        if (name := checks.one_of(what, key, known)) in spelt:
            raise InputError(f"the {what} {name} is given twice; remove one")
        spelt[name] = value
    return spelt


def make_scenario(values: Mapping[str, Any]) -> Scenario:
    """The Scenario for those of `values` that are its parameters. N stands for a square IRS."""
    chosen = {name: values[name] for name in SCENARIO_NAMES if name in values}
    if "N" in chosen:
        N = checks.whole_number("N", chosen.pop("N"), 1)
        if "Naz" in chosen or "Nel" in chosen or math.isqrt(N) ** 2 != N:
            raise InputError(
                f"N = {N} must be a square and stand alone; for another shape give only Naz and Nel"
            )
        chosen["Naz"] = chosen["Nel"] = math.isqrt(N)
    return Scenario(**chosen)


class Point(NamedTuple):
    """One point of the grid. Its options hold the default scheme and kind of Eves."""

    scenario: Scenario
    options: Options

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Point":
        options = {"solver": "native"} | {name: values[name] for name in DESIGN_NAMES if name in values}
        if str(options.get("phase_bits")).lower() in (CONTINUOUS, "inf"):
            del options["phase_bits"]
        return cls(make_scenario(values), Options(**options))  # type: ignore[arg-type]

    def value(self, name: str) -> Any:
        """A parameter in its one canonical form, so that 5 and 5.0 are the same point."""
        value = getattr(self.options if name in DESIGN_NAMES else self.scenario, name)
        return CONTINUOUS if name == "phase_bits" and value is None else value

    def options_for(self, scheme: str, eves: str) -> Options:
        return dataclasses.replace(self.options, scheme=scheme, eves=eves)

    def draw(self, seed: int, rng: str, trial: int) -> tuple[Problem, Stream]:
        """A trial's problem, and the stream of which each of its designs takes a copy."""
        source = named_seed(seed, rng)
        stream = as_stream(source, SCENARIO).for_trial(trial)
        problem = self.scenario.draw(stream)
        return problem, stream if rng == "matlab" else as_stream(source, DESIGN).for_trial(trial)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, np.ndarray):
        values = values.tolist()
    listed = list(values) if isinstance(values, list | tuple | range) else [values]
    if not listed:
        raise InputError(f"{name} is an empty list; give it at least one value")
    return listed


@dataclasses.dataclass(frozen=True)
class Study:
    seed: int
    rng: str
    trials: int
    schemes: tuple[str, ...]
    eves: tuple[str, ...]
    audit: int
    fixed: dict[str, Any]  # the parameters that are set and not varied
    vary: dict[str, tuple[Any, ...]]

    @classmethod
    def load(cls, source: StudySource, **overrides: Any) -> "Study":
        """From a TOML file, the name of a shipped example, or a mapping with the same keys."""
        tables = read_toml(os.fspath(source)) if isinstance(source, str | os.PathLike) else source
        given = (
            _DEFAULTS
            | respell(tables, _SETTINGS + PARAMETERS, "key")
            | respell(overrides, _SETTINGS + PARAMETERS, "key")
        )
        if isinstance(given["seed"], MatlabRandom):
            given |= {"seed": given["seed"].seed, "rng": "matlab"}
        elif isinstance(given["seed"], np.random.Generator):
            given["seed"] = given["seed"].integers(2**53)
        for name in _SETTINGS[:6]:  # in TOML a key belongs to the table above it, which is easily missed
            for table in _SETTINGS[6:]:
                if isinstance(given.get(table), Mapping) and name in map(str.lower, map(str, given[table])):
                    raise InputError(f"{name} is in [{table}]; move it to the top, above the first table")

        fixed: dict[str, Any] = {}
        for table in (given.get("scenario", {}), given.get("design", {})):
            if twice := fixed.keys() & (more := respell(table, PARAMETERS, "parameter")):
                raise InputError(f"{min(twice)} is in both [scenario] and [design]; remove one")
            fixed |= more
        fixed |= {name: given[name] for name in PARAMETERS if name in given}
        vary = {
            n: _listed(n, values)
            for n, values in respell(given.get("vary", {}), PARAMETERS, "parameter").items()
        }
        fixed = {name: value for name, value in fixed.items() if name not in vary}
        limits.refuse_above(
            "the grid's size", math.prod(map(len, vary.values())), limits.GRID_POINTS, "split the study"
        )

        first = fixed | {name: values[0] for name, values in vary.items()}
        base = Point.of(first)
        study = cls(
            seed=checks.whole_number("seed", given["seed"], 0),
            rng=checks.one_of("rng", given["rng"], RNGS),
            trials=checks.whole_number("trials", given["trials"], 1),
            schemes=_distinct(
                checks.one_of("scheme", s, SCHEMES) for s in _listed("schemes", given["schemes"])
            ),
            eves=_distinct(checks.one_of("kind of Eves", e, EVES) for e in _listed("eves", given["eves"])),
            audit=checks.whole_number("audit", given["audit"], 0, 1000),
            fixed={name: base.value(name) for name in fixed},
            vary={
                name: _distinct(Point.of(first | {name: v}).value(name) for v in vs)
                for name, vs in vary.items()
            },
        )
        study._check_sizes()
        return study

    def _check_sizes(self) -> None:
        named_seed(self.seed, self.rng)
        limits.refuse_above(
            "the number of designs", math.prod(self.shape), limits.SWEEP_DESIGNS, "split the study"
        )
        sizes = {(p.scenario.N, p.scenario.M, p.scenario.eve_count, p.options): p for p in self.points}
        for ((N, M, K, _), point), scheme, eves in itertools.product(sizes.items(), self.schemes, self.eves):
            check_limits(point.options_for(scheme, eves), N, M, K)

    @functools.cached_property
    def points(self) -> list[Point]:
        """The grid, with the last varied name running fastest."""
        rows = itertools.product(*self.vary.values())
        return [Point.of(self.fixed | dict(zip(self.vary, row, strict=True))) for row in rows]

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Points, schemes, kinds of Eves, trials."""
        return math.prod(map(len, self.vary.values())), len(self.schemes), len(self.eves), self.trials

    def as_mapping(self) -> dict[str, Any]:
        """What `load` turns into this study again."""
        fields = dataclasses.asdict(self)
        return fields.pop("fixed") | fields

    def identity(self) -> dict[str, Any]:
        """Everything that stored results depend on besides their point, scheme, kind of Eves and trial."""
        varied = {*self.vary, "N", *(("Naz", "Nel") if "N" in self.vary else ())}
        held = {name: self.points[0].value(name) for name in PARAMETERS if name not in varied}
        return {"seed": self.seed, "rng": self.rng, "the varied names": sorted(self.vary), **held}


def _distinct(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))

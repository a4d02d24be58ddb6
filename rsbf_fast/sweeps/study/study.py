"""A study: what to run, checked in full before anything runs."""

import dataclasses
import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ...bounds.call import Bound, as_bound, check_boundable
from ...designs.single import check_limits
from ...model.matlab_random import RNGS, named_seed
from ...model.rates import EVES
from ...model.scenario import ASSUMED_GAIN, has_direct_links
from ...primitives.lazy import cached_property
from ...validation import checks, limits
from ...validation.errors import InputError
from .keys import GAIN, KEYS, TABLES, StudySource, as_list, data_files, merged, respell, source_in
from .own import Own
from .points import DESIGN_NAMES, GridPoint, Ticket
from .ranges import expanded
from .schemes import OurScheme, Scheme, UsersScheme, labelled
from .sources import Function, OurScenario, Source, Trials, digests
from .toml_file import read_toml

_TRIALS = 100


def _whole(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_whole(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


@dataclasses.dataclass(frozen=True)
class Study:
    seed: int
    rng: str
    trials: int
    schemes: tuple[str, ...]  # their labels
    eves: tuple[str, ...]
    audit: int
    fixed: dict[str, Any]  # the parameters that are set and not varied
    vary: dict[str, tuple[Any, ...]]
    bound: Bound = False
    source: Source = dataclasses.field(default_factory=OurScenario)
    own: dict[str, Own] = dataclasses.field(default_factory=dict)  # the user's schemes
    aliases: dict[str, str] = dataclasses.field(default_factory=dict)  # ours, where the label is not the name
    parameters: tuple[str, ...] = ()  # those of `fixed` and `vary` that the user's schemes take
    convergence: bool = False  # whether to store the rate after each round
    files: tuple[Path, ...] = ()  # that the user's functions read
    time_limit: float | None = None  # seconds, for each design
    is_gain_left_out: bool = False  # whether it is 0 only because some point has direct links

    @classmethod
    def load(cls, study: StudySource, /, **overrides: Any) -> "Study":
        """From a TOML file, the name of a shipped example, or a mapping with the same keys."""
        in_file = isinstance(study, str | os.PathLike)
        settings, others = merged([read_toml(os.fspath(study)) if in_file else study, overrides])  # type: ignore[arg-type]
        folder = Path(study).parent if in_file else Path()  # type: ignore[arg-type]
        checked = cls._checked(
            settings, others, source_in(settings, Path() if "problems" in overrides else folder)
        )
        checked = dataclasses.replace(checked, files=data_files(settings.get("files", []), folder))
        return (
            dataclasses.replace(checked.with_gain(0.0), is_gain_left_out=True)
            if checked._lacks_gain
            else checked
        )

    @property
    def _lacks_gain(self) -> bool:
        """All points share the default, so that their curves compare."""
        is_open = isinstance(self.source, OurScenario) and GAIN not in self.fixed | self.vary
        return is_open and any(has_direct_links(point.values) for point in self.points)

    def with_gain(self, gain: float) -> "Study":
        return dataclasses.replace(self, fixed=self.fixed | {GAIN: float(gain)})

    def resuming(self, stored: "Study") -> "Study":
        """A folder of release 0.3 may have the assumed gain beside direct links, and then keeps it."""
        has_it = self.is_gain_left_out and stored.fixed.get(GAIN) == ASSUMED_GAIN
        return self.with_gain(ASSUMED_GAIN) if has_it else self

    @classmethod
    def restore(cls, mapping: Mapping[str, Any], outside: Mapping[str, Any]) -> "Study":
        """A stored study, from `as_mapping` and `outside`. It reads no file and runs no code."""
        settings, others = merged([mapping])
        stored = settings["schemes"]
        names = stored if isinstance(stored, Mapping) else dict(zip(stored, stored, strict=True))
        functions = outside.get("schemes", ())
        settings["schemes"] = {
            label: Own(label) if label in functions else name for label, name in names.items()
        }
        source: Source = Function(Own(outside["function"])) if outside.get("function") else OurScenario()
        if outside.get("trials"):
            source = Trials(settings.get("problems") and Path(settings["problems"]), None, outside["trials"])
        checked = cls._checked(settings, others, source, outside.get("parameters", ()))
        return checked.with_gain(ASSUMED_GAIN) if checked._lacks_gain else checked

    @classmethod
    def _checked(
        cls, given: dict[str, Any], others: list[dict[Any, Any]], source: Source, taken: Iterable[str] = ()
    ) -> "Study":
        """`taken` names the parameters of schemes whose functions are gone."""
        schemes = labelled(given["schemes"])
        own = {label: scheme for label, scheme in schemes.items() if isinstance(scheme, Own)}
        tables = [given.get(name, {}) for name in TABLES]
        keys = [str(key) for table in (*others, *tables) if isinstance(table, Mapping) for key in table]
        of_source = source.names([key for key in keys if key not in DESIGN_NAMES])
        named = [*taken, *(name for one in own.values() for name in one.names() if name not in KEYS)]
        if any(one.takes_any_name() for one in own.values()):
            spelt = {checks.squash(name) for name in (*of_source, *DESIGN_NAMES)}
            named += [key for key in keys if checks.squash(key) not in spelt]
        parameters = _distinct([*of_source, *DESIGN_NAMES, *named])
        fixed, design, varied = (respell(table, parameters, "parameter") for table in tables)
        if twice := fixed.keys() & design.keys():
            raise InputError(f"{min(twice)} is in both [scenario] and [design]; remove one")
        for layer in (design, *others):
            fixed |= respell(layer, KEYS + TABLES + parameters, "key")
        vary = {name: as_list(name, values) for name, values in varied.items()}
        ours = (*DESIGN_NAMES, *(() if isinstance(source, Function) else of_source))
        for name in (name for name in fixed | vary if name in ours):
            if name in vary:  # a user's function may take such text as it stands
                vary[name] = [number for value in vary[name] for number in expanded(name, value)]
            elif isinstance(fixed[name], str) and len(expanded(name, fixed[name])) > 1:
                raise InputError(f"{name} is a range of values; move it to [vary]")
        fixed = {name: value for name, value in fixed.items() if name not in vary}
        limits.refuse_above(
            "the grid's size", math.prod(map(len, vary.values())), limits.GRID_POINTS, "split the study"
        )
        for name in vary:
            if name in ("scheme", "trial", "status", "error", "power", "revision") or not name.isidentifier():
                raise InputError(f"the results cannot have an axis named {name!r}; rename that parameter")
        trials = checks.whole_number("trials", given.get("trials", source.trials or _TRIALS), 1)
        limits.refuse_above("trials", trials, source.trials or math.inf, "the problems hold no more")

        first = fixed | {name: values[0] for name, values in vary.items()}
        taken = tuple(name for name in first if name in named)
        base = GridPoint.of(source, first, taken)
        study = cls(
            seed=checks.whole_number("seed", given["seed"], 0),
            rng=checks.one_of("rng", given["rng"], RNGS),
            trials=trials,
            schemes=tuple(schemes),
            eves=_distinct(checks.one_of("kind of Eves", e, EVES) for e in as_list("eves", given["eves"])),
            audit=checks.whole_number("audit", given["audit"], 0, 1000),
            fixed={name: base.value(name) for name in fixed},
            vary={
                name: _distinct(GridPoint.of(source, first | {name: v}, taken).value(name) for v in vs)
                for name, vs in vary.items()
            },
            bound=as_bound(given["bound"]),
            source=source,
            own=own,
            aliases={
                label: name for label, name in schemes.items() if isinstance(name, str) and name != label
            },
            parameters=taken,
            convergence=checks.truth("convergence", given["convergence"]),
            time_limit=None
            if (limit := given.get("time_limit")) in (None, math.inf)
            else checks.real_number("time_limit", limit, 1e-3, 1e7),
        )
        study._check_sizes()
        return study

    def _check_sizes(self) -> None:
        named_seed(self.seed, self.rng)
        limits.refuse_above(
            "the number of designs", math.prod(self.shape), limits.SWEEP_DESIGNS, "split the study"
        )
        ours = [scheme.name for scheme in self.by_label.values() if isinstance(scheme, OurScheme)]
        for sizes, options in {(self.source.sizes(point.values), point.options) for point in self.points}:
            for scheme in ours if sizes else ():
                check_limits(options.labelled(scheme, self.eves[0]), *sizes)  # type: ignore[misc]
        if self.bound and isinstance(self.source, Trials) and self.source.given is not None:
            check_boundable(self.source.given.variables() | self.points[0].values)

    @cached_property
    def points(self) -> list[GridPoint]:
        """The grid, with the last varied name running fastest."""
        rows = itertools.product(*self.vary.values())
        return [self.point(dict(zip(self.vary, row, strict=True))) for row in rows]

    def point(self, varied: Mapping[str, Any]) -> GridPoint:
        return GridPoint.of(self.source, self.fixed | dict(varied), self.parameters)

    def key(self, point: GridPoint) -> str:
        """What names a point in the store. A user's function gets 5 or 5.0 as given; they are one point."""
        values = {name: point.value(name) for name in sorted(self.vary)}
        for name in values:
            if isinstance(self.source, Function) or name not in (*point.values, *DESIGN_NAMES):
                values[name] = _whole(values[name])
        return json.dumps(values)

    @cached_property
    def by_label(self) -> dict[str, Scheme]:
        named = {
            *self.points[0].values,
            *DESIGN_NAMES,
            *(n for one in self.own.values() for n in one.names()),
        }
        spare = [name for name in self.parameters if name not in named]
        return {
            label: UsersScheme.of(self.own[label], self.parameters, spare)
            if label in self.own
            else OurScheme(self.aliases.get(label, label))
            for label in self.schemes
        }

    def ticket(self, point: GridPoint, trial: int) -> Ticket:
        return Ticket(self.source.drawer(point.values, trial), self.seed, self.rng, trial)

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """Points, schemes, kinds of Eves, trials."""
        return math.prod(map(len, self.vary.values())), len(self.schemes), len(self.eves), self.trials

    @property
    def functions(self) -> list[Own]:
        return [*self.own.values(), *([self.source.function] if isinstance(self.source, Function) else [])]

    def as_mapping(self) -> dict[str, Any]:
        """What `load` turns into this study again, but for functions and problems in memory."""
        names: tuple[str, ...] = ("seed", "rng", "trials", "schemes", "eves", "audit", "vary")
        names += tuple(name for name in ("bound", "convergence", "time_limit") if getattr(self, name))
        labels = {"schemes": {label: self.aliases.get(label, label) for label in self.schemes}}
        path = self.source.path if isinstance(self.source, Trials) else None
        return (
            self.fixed
            | {name: getattr(self, name) for name in names}
            | (labels if self.aliases else {})
            | ({"problems": str(path)} if path else {})
            | ({"files": list(map(str, self.files))} if self.files else {})
        )

    def outside(self) -> dict[str, Any]:
        """What `restore` needs of the source and the schemes that are not ours."""
        schemes = {"schemes": list(self.own), "parameters": self.parameters}
        if isinstance(self.source, Function):
            return schemes | {"function": self.source.function.name}
        return schemes | {"trials": digests(self.source.stack) if isinstance(self.source, Trials) else None}

    def identity(self) -> dict[str, Any]:
        """The settings that stored results depend on, besides their point, scheme, kind of Eves and trial."""
        ours, first = isinstance(self.source, OurScenario), self.points[0]
        varied = {*self.vary, *(("N", *(["Naz", "Nel"] if "N" in self.vary else [])) if ours else ())}
        names = (*first.values, *DESIGN_NAMES, *self.parameters)
        held = {name: first.value(name) for name in names if name not in varied}
        source = (
            "our scenario" if ours else "a function" if isinstance(self.source, Function) else "given trials"
        )
        return {
            "seed": self.seed,
            "rng": self.rng,
            "the varied names": sorted(self.vary),
            "the source": source,
            **held,
        }


def _distinct(values: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(values))

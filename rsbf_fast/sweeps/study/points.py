"""One point of a study's grid, and one trial at it."""

import functools
import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ...designs.options import OPTION_NAMES, Options
from ...model.matlab_random import named_seed
from ...primitives.streams import DESIGN, SCENARIO, Stream, as_stream
from .sources import Draw, Source, plain_value

DESIGN_NAMES = tuple(name for name in OPTION_NAMES if name not in ("scheme", "eves", "bound"))
CONTINUOUS = "continuous"  # phase_bits without a limit: TOML has no None


def label(value: Any) -> Any:
    """A varied value as a number or as text: positions, truths and None become JSON."""
    return json.dumps(value) if isinstance(value, tuple | bool | None) else value


class GridPoint(NamedTuple):
    """One point of the grid. Its options hold the default scheme and kind of Eves."""

    values: dict[str, Any]  # the source's
    options: Options
    parameters: dict[str, Any]  # those that the users' schemes take

    @classmethod
    def of(cls, source: Source, values: Mapping[str, Any], taken: Collection[str]) -> "GridPoint":
        given = {"solver": "native"} | {name: values[name] for name in DESIGN_NAMES if name in values}
        if str(given.get("phase_bits")).lower() in (CONTINUOUS, "inf"):
            del given["phase_bits"]
        options = Options(**given)  # type: ignore[arg-type]
        own = source.names([name for name in values if name not in DESIGN_NAMES])
        settled = source.settle({name: value for name, value in values.items() if name in own})
        known = settled | {name: getattr(options, name) for name in DESIGN_NAMES}
        parameters = {
            name: known[name] if name in known else plain_value(name, values[name]) for name in taken
        }
        return cls(settled, options, parameters)

    def value(self, name: str) -> Any:
        """A parameter in its one canonical form, so that 5 and 5.0 are the same point."""
        if name not in DESIGN_NAMES:
            return self.values[name] if name in self.values else self.parameters[name]
        value = getattr(self.options, name)
        return CONTINUOUS if name == "phase_bits" and value is None else value


@functools.lru_cache(maxsize=1)
def _streams(seed: int, rng: str) -> tuple[Stream, Stream]:
    """They only give each trial its own."""
    source = named_seed(seed, rng)
    return as_stream(source, SCENARIO), as_stream(source, DESIGN)


class Ticket(NamedTuple):
    """All that a worker needs to make one trial's problem."""

    drawer: Draw
    seed: int
    rng: str
    trial: int

    def draw(self) -> tuple[Any, Stream]:
        """The problem, and the stream of which each of its designs takes a copy."""
        of_scenario, of_designs = _streams(self.seed, self.rng)
        stream = of_scenario.for_trial(self.trial)
        return self.drawer(stream), stream if self.rng == "matlab" else of_designs.for_trial(self.trial)

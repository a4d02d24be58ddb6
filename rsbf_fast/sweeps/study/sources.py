"""Where a sweep's problems come from: our scenario, a user's function, or a file of trials."""

import abc
import dataclasses
import functools
import hashlib
import numbers
import os
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...files.problem_file import load_problem
from ...model.problem import Problem
from ...model.scenario import Scenario, with_shape
from ...model.uncertainty import ERROR_NAMES, Errors, check_names
from ...model.variables import OWN_LAYOUT
from ...primitives.lazy import cached_property
from ...primitives.streams import Stream
from ...validation import checks, limits
from ...validation.errors import InputError
from .own import Own

SCENARIO_NAMES = (*(field.name for field in dataclasses.fields(Scenario)), "N")
_POWERS = ("Pmax", "sigma2", "sigma2_E")
Draw = Callable[[Stream], Any]
Values = Mapping[str, Any]


class Source(abc.ABC):
    trials: int | None = None  # how many it has, if they can run out

    @abc.abstractmethod
    def names(self, given: Collection[str]) -> tuple[str, ...]:
        """Its parameters, in a study that uses those keys."""

    @abc.abstractmethod
    def settle(self, values: Values) -> dict[str, Any]:
        """The values checked, each in one form so that 5 and 5.0 are the same point, with any defaults."""

    @abc.abstractmethod
    def drawer(self, values: Values, trial: int) -> Draw:
        """What makes one trial's problem. It is sent to a worker."""

    def sizes(self, values: Values) -> tuple[int, int, int] | None:
        """N, M and K, if they are known without drawing."""
        return None

    def made_of(self) -> dict[str, Any]:
        """Under the empty name, what the problems depend on besides the values and the seed."""
        return {}


@functools.lru_cache(maxsize=limits.GRID_POINTS)
def _scenario(*values: Any) -> Scenario:
    return Scenario(**dict(zip(SCENARIO_NAMES, values, strict=True)))


@dataclasses.dataclass(frozen=True)
class OurScenario(Source):
    def names(self, given: Collection[str]) -> tuple[str, ...]:
        return SCENARIO_NAMES

    def settle(self, values: Values) -> dict[str, Any]:
        scenario = Scenario(**with_shape(dict(values)))
        return {name: getattr(scenario, name) for name in SCENARIO_NAMES}

    def drawer(self, values: Values, trial: int) -> Draw:
        return _scenario(*values.values()).draw

    def sizes(self, values: Values) -> tuple[int, int, int]:
        return values["N"], values["M"], values["K"] or len(values["eve_centres"])


def plain_value(name: str, value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, list | tuple):
        return tuple(plain_value(name, item) for item in value)
    if not isinstance(value, numbers.Real | str | None) or value != value:
        raise InputError(
            f"{name} must hold real numbers or text, not {value!r:.40}; bind others with functools.partial"
        )
    return value


def _call(function: Own, values: Values, stream: Stream) -> Any:
    problem = function(stream.generator(), **values)
    if problem is None:
        raise InputError(f"{function.name} returns None; it must return the problem")
    return problem


@dataclasses.dataclass(frozen=True)
class Function(Source):
    function: Own

    def names(self, given: Collection[str]) -> tuple[str, ...]:
        if self.function.function is None:
            return tuple(given)
        spare = given if self.function.takes_any_name() else ()
        return tuple(dict.fromkeys([*self.function.names(bound_too=True), *spare]))

    def settle(self, values: Values) -> dict[str, Any]:
        if self.function.function is not None:
            self.function.require_arguments("rng", **values)
        return {name: plain_value(name, value) for name, value in values.items()}

    def drawer(self, values: Values, trial: int) -> Draw:
        return functools.partial(_call, self.function, values)

    def made_of(self) -> dict[str, Any]:
        return {"": self.function.function}


def digests(problem: Problem) -> dict[str, str]:
    """Of each variable, as a folder stores them."""
    texts = {
        name: repr(value.shape).encode() + value.tobytes()
        if isinstance(value, np.ndarray)
        else repr(value).encode()
        for name, value in problem.variables().items()
    }
    return {name: hashlib.sha256(text).hexdigest()[:16] for name, text in texts.items()}


def beside(name: str | os.PathLike[str], folder: Path) -> Path:
    """A study's file is looked for in its folder first."""
    path = Path(name).expanduser()
    return (folder / path if (folder / path).exists() else path).absolute()


def _changed(variables: Values, changes: Values, _stream: Stream) -> Problem:
    return Problem(**{**variables, **changes}, layout=OWN_LAYOUT)


@dataclasses.dataclass(frozen=True)
class Trials(Source):
    """A stack of trials, in a file or in memory. The study may replace its powers and errors."""

    path: Path | None
    given: Problem | None = dataclasses.field(default=None, compare=False)
    expected: dict[str, str] | None = dataclasses.field(default=None, compare=False)  # its stored digests

    @classmethod
    def of(cls, problems: Any, folder: Path) -> "Trials":
        if isinstance(problems, Problem):
            return cls(None, problems)
        if not isinstance(problems, str | os.PathLike):
            raise InputError(f"problems must name a file of trials, or be a Problem, not {problems!r:.50}")
        path = beside(problems, folder)
        return cls(path, load_problem(path))

    @cached_property
    def stack(self) -> Problem:
        if self.given is not None:
            return self.given
        if self.path is None:
            raise InputError("a folder keeps no channels; call sweep again with the problems and this folder")
        if digests(stack := load_problem(self.path)) != self.expected:
            raise InputError(f"{self.path} has changed since the sweep ran")
        return stack

    @property
    def trials(self) -> int | None:  # type: ignore[override]
        return None if self.given is None else self.given.trials or 1

    def names(self, given: Collection[str]) -> tuple[str, ...]:
        return *_POWERS, *(f"{name}_dBm" for name in _POWERS), *ERROR_NAMES, "outage"

    def _changes(self, values: Values) -> dict[str, Any]:
        changes = {
            n.removesuffix("_dBm"): checks.watts_from_dbm(v) if n.endswith("_dBm") else v
            for n, v in values.items()
        }
        if len(changes) < len(values):
            raise InputError("a power is given both in watts and in dBm; remove one")
        return changes

    def settle(self, values: Values) -> dict[str, Any]:
        settled = {
            n: checks.real_number(n, v, *(-300, 300) if n.endswith("_dBm") else (0,))
            for n, v in values.items()
        }
        if self.given is not None:
            changes = self._changes(settled)
            check_names(self.given.variables() | changes)
            Errors.of(changes, 1)
            for name in changes.keys() & _POWERS:
                checks.power(name, changes[name])
        return settled

    def drawer(self, values: Values, trial: int) -> Draw:
        return functools.partial(_changed, self.stack.trial_variables(trial), self._changes(values))

    def sizes(self, values: Values) -> tuple[int, int, int] | None:
        return None if self.given is None else (self.given.N, self.given.M, self.given.K)

    def made_of(self) -> dict[str, Any]:
        return {"": digests(self.stack)}

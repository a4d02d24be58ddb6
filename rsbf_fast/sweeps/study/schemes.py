"""A sweep's schemes: each has a label, and answers a trial with a design, metrics, or both."""

import copy
import dataclasses
import inspect
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...designs import single
from ...designs.design import Design, Status, scored
from ...designs.options import Options
from ...model.problem import Problem
from ...model.rates import require_feasible
from ...primitives.streams import Stream
from ...schemes import SCHEMES
from ...search.task import Trial
from ...validation import checks
from ...validation.errors import InputError
from .own import Own

_ON_GRID = 1e-3  # radians, as for the other constraints
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_SUPPLIED = ("eves", "rng")  # what the sweep gives a function, after the problem


class SchemeAnswer(NamedTuple):
    design: Design | None  # with the rates of the rigorous evaluation
    metrics: Mapping[Any, Any]  # not yet checked
    is_infeasible: bool = False  # whether it gave None in place of both


def is_single(problem: Any) -> bool:
    return isinstance(problem, Problem) and not problem.trials


def single_problem(problem: Any, user: str) -> Problem:
    if not is_single(problem):
        raise InputError(f"{user} needs a single Problem, but the scenario returns {problem!r:.60}")
    return problem


@dataclasses.dataclass(frozen=True)
class OurScheme:
    name: str

    @property
    def revision(self) -> int:
        return SCHEMES[self.name].revision

    def __call__(
        self, trial: Trial, options: Options, stream: Stream, values: Mapping[str, Any]
    ) -> SchemeAnswer:
        single_problem(trial.given, self.name)
        return SchemeAnswer(single.design_one(trial, options, stream), {})


def _scored(problem: Problem, w: Any, q: Any, options: Options) -> Design:
    """Anyone's design. One that is infeasible is an InputError."""
    w, q = require_feasible(problem, w, q)
    if options.phase_bits:  # a common phase changes nothing, unless a direct link is there to compare it with
        levels = 2**options.phase_bits
        turned = q if problem.has_direct_link else q / q[0]
        if np.abs(np.angle(turned**levels)).max() > _ON_GRID * levels:
            raise InputError(f"q has phases that are not multiples of 2π/{levels}, as phase_bits asks")
    result = scored(problem, w, q, options)[0]
    short = result.asr_worst < (options.target_rate or 0.0) * (1 - 1e-6)
    return dataclasses.replace(result, status=Status.INFEASIBLE) if short else result


def _own_copy(problem: Any) -> Any:
    """So that no scheme can spoil another's. What cannot be copied, such as an open file, is shared."""
    try:
        return copy.deepcopy(problem._with() if isinstance(problem, Problem) else problem)
    except TypeError:
        return problem


@dataclasses.dataclass(frozen=True)
class UsersScheme:
    """It is called with the problem, then with the `positional` arguments, and with the `named` ones."""

    function: Own
    positional: tuple[str, ...]
    named: tuple[str, ...]
    revision = 1

    @property
    def name(self) -> str:
        return self.function.name

    @classmethod
    def of(cls, function: Own, given: Collection[str], spare: Collection[str]) -> "UsersScheme":
        """For a study that gives those parameters. Those that nothing names, `spare`, go to **."""
        parameters = function.parameters()
        if parameters is None:
            return cls(function, _SUPPLIED, ())
        positional = _by_position([p for p in parameters if p.kind <= p.VAR_POSITIONAL], given)
        taken = [p.name for p in parameters if p.kind in _POSITIONAL][: len(positional)]
        names = [name for name in function.names() if name not in taken and name not in positional]
        named = [name for name in names if name in _SUPPLIED or name in given]
        scheme = cls(function, positional, (*named, *(spare if function.takes_any_name() else ())))
        function.require_arguments("problem", *positional, **dict.fromkeys(scheme.named))
        return scheme

    def __call__(
        self, trial: Trial, options: Options, stream: Stream, values: Mapping[str, Any]
    ) -> SchemeAnswer:
        problem = trial.given
        values = {**values, "eves": options.eves, "rng": stream.generator()}
        answer = self.function(
            _own_copy(problem),
            *(values[name] for name in self.positional),
            **{name: values[name] for name in self.named},
        )
        if isinstance(answer, Design):
            answer = answer.w, answer.q
        if answer is None or (isinstance(answer, tuple | list) and any(part is None for part in answer)):
            return SchemeAnswer(None, {}, is_infeasible=True)
        if isinstance(answer, tuple | list) and len(answer) == 2:
            single_problem(problem, f"scoring the w and q of {self.name}")
            answer = {"w": answer[0], "q": answer[1]}
        if not isinstance(answer, Mapping):
            raise InputError(
                f"{self.name} must return w and q, or a dict of metrics, not {type(answer).__name__}"
            )
        metrics = dict(answer)
        if is_single(problem) and metrics.keys() >= {"w", "q"}:
            w, q = metrics.pop("w"), metrics.pop("q")
            return SchemeAnswer(None if w is None or q is None else _scored(problem, w, q, options), metrics)
        return SchemeAnswer(None, metrics)


def _by_position(parameters: list[inspect.Parameter], given: Collection[str]) -> tuple[str, ...]:
    """What goes by position after the problem: (eves, rng) or (rng), under whatever names."""
    open_ended = any(p.kind == p.VAR_POSITIONAL for p in parameters)
    free = []
    for p in parameters:
        if p.name in given or p.kind == p.VAR_POSITIONAL:
            break
        free.append(p)
    names = [p.name for p in free[:2]]
    if names[:1] == ["rng"]:
        return ("rng",)
    required = bool(free) and free[0].default is free[0].empty
    may_be_rng = len(free) > 1 and (
        names[1] == "rng" or free[1].default is None or free[1].default is free[1].empty
    )
    if (open_ended and len(free) < 2) or (may_be_rng and names[1] != "eves" and (required or "rng" in names)):
        return _SUPPLIED
    if names[:1] == ["eves"]:
        return _SUPPLIED if may_be_rng else ("eves",)
    return ("rng",) if required else ()


Scheme = OurScheme | UsersScheme


def labelled(given: Any) -> dict[str, str | Own]:
    """From a mapping or a list: under each label, the name of a scheme of ours, or a user's function."""
    if isinstance(given, Mapping):
        pairs = list(given.items())
    else:
        pairs = [(None, one) for one in (given if isinstance(given, list | tuple | np.ndarray) else [given])]
    if not pairs:
        raise InputError("schemes is an empty list; give it at least one value")
    schemes: dict[str, str | Own] = {}
    for label, one in pairs:
        if isinstance(given, Mapping) and not (isinstance(label, str) and label.strip()):
            raise InputError(f"a scheme's label must be text that is not empty, not {label!r:.40}")
        if not callable(one):
            name = checks.one_of("scheme", one, SCHEMES)
            label, scheme = label or name, name
        else:
            own = one if isinstance(one, Own) else Own.of(one)
            label, scheme = label or own.name, Own(label or own.name, own.function)  # type: ignore[assignment]
        earlier = schemes.setdefault(label, scheme)
        if earlier != scheme or getattr(earlier, "function", None) is not getattr(scheme, "function", None):
            raise InputError(f"two schemes are named {label}; label them, as in schemes={{'A': f, 'B': g}}")
    return schemes

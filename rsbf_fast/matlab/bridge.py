"""The Python side of the .m functions: a request in one MAT file, the reply in another."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..designs.call import design
from ..designs.options import OPTION_NAMES
from ..files import design_file, problem_file
from ..files.formats import open_variables
from ..files.writing import write_variables
from ..model import rates
from ..model.matlab_random import named_seed
from ..model.problem import Problem
from ..sdp.relaxations import randomize_phases, relax_phases
from ..sweeps.export import matlab_variables
from ..sweeps.run import sweep
from ..sweeps.study import SCENARIO_NAMES, make_scenario, respell
from ..validation.errors import InputError
from ..validation.notes import report_failures

_Request = dict[str, Any]
_READING = ("layout", "convention")


def _plain(value: Any) -> Any:
    """MATLAB's values as Python's: structs as dicts, cells and vectors as lists, [] as None."""
    if isinstance(value, dict):
        return {name: item for name, field in value.items() if (item := _plain(field.load())) is not None}
    if not isinstance(value, np.ndarray):
        return value
    if value.size == 0:
        return None
    if value.dtype == object:
        return [_plain(item) for item in value.flat]
    return np.squeeze(value).tolist()


def _options(request: _Request, *names: str) -> dict[str, Any]:
    return respell(_plain(request["options"]) or {}, names, "option")


def _pop_seed(options: dict[str, Any]) -> dict[str, Any]:
    return {"seed": options.pop("seed", 0), "rng": options.pop("rng", "numpy")}


def _problem(request: _Request, options: dict[str, Any]) -> Problem:
    reading = {name: options.pop(name, None) for name in _READING}
    if "problem_file" in request:
        return problem_file.load_problem(str(request["problem_file"]), **reading)
    fields = request["problem"]
    return problem_file.problem_from(fields if isinstance(fields, dict) else {}, **reading)


def _design(request: _Request) -> dict[str, Any]:
    options = _options(request, *OPTION_NAMES, "seed", "rng", "jobs", *_READING)
    seed = _pop_seed(options)
    result = design(_problem(request, options), seed=named_seed(**seed), **options)
    report_failures(result)
    return design_file.design_variables(result, **seed)


def _evaluate(request: _Request) -> dict[str, Any]:
    options = _options(request, "eves", *_READING)
    result = rates.evaluate(_problem(request, options), request["w"], request["q"], **options)
    report_failures(result)
    return dataclasses.asdict(result)


def _scenario(request: _Request) -> dict[str, Any]:
    options = _options(request, *SCENARIO_NAMES, "seed", "rng", "trials")
    seed = named_seed(**_pop_seed(options))
    return problem_file.problem_variables(make_scenario(options).draw(seed, options.get("trials")))


def _sweep(request: _Request) -> dict[str, Any]:
    return matlab_variables(sweep(_plain(request["study"]), **_options(request, "out", "jobs", "scheduler")))


def _eves_first(F: Any, N: int) -> Any:
    """K×N×N from MATLAB's N×N×K. Where K = N, the Hermitian slices show which it is."""
    if np.ndim(F) != 3 or F.shape[:2] != (N, N) or F.dtype.kind not in "fciu":
        return F
    moved = np.moveaxis(F, 2, 0)
    if F.shape[2] != N:
        return moved
    return min(moved, F, key=lambda stack: np.abs(stack - stack.conj().swapaxes(1, 2)).max())


def _relax_phases(request: _Request) -> dict[str, Any]:
    options = _options(request, "solver", "draws", "incumbent", "seed", "rng")
    A, F, sigma2 = (request[name] for name in ("A", "F", "sigma2"))
    F, seed = _eves_first(F, len(A)), named_seed(**_pop_seed(options))
    relaxation = relax_phases(A, F, sigma2, options.pop("solver", "picos"))
    q = randomize_phases(relaxation.Q, A, F, sigma2, seed=seed, **options)
    return dataclasses.asdict(relaxation) | {"gap": relaxation.gap, "q": q}


_HANDLERS: dict[str, Callable[[_Request], dict[str, Any]]] = {
    handler.__name__[1:]: handler for handler in (_design, _evaluate, _scenario, _sweep, _relax_phases)
}


def answer(request_file: Path, reply_file: Path) -> None:
    with open_variables(request_file) as stored:
        request = {name: variable.load() for name, variable in stored.items()}
    if request.get("command") not in _HANDLERS:
        raise InputError(
            "the .m functions and rsbf come from different releases; addpath the folder of `rsbf matlab-path`"
        )
    write_variables(reply_file, _HANDLERS[request["command"]](request))

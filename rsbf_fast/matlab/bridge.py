"""The Python side of the .m functions: a request in one MAT file, the reply in another."""

import dataclasses
import inspect
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ..bounds.call import upper_bound
from ..designs.call import design
from ..designs.options import OPTION_NAMES
from ..designs.warmup import compile_notice
from ..files import design_file, problem_file
from ..files.formats import open_variables
from ..files.writing import versions, write_reply
from ..model import rates
from ..model.matlab_random import named_seed
from ..model.problem import Problem
from ..model.scenario import Scenario
from ..optimize.arguments import GOALS
from ..optimize.arrays import square
from ..optimize.qcqp import qcqp
from ..optimize.relax import randomize_phases, relax_phases
from ..optimize.sdr import sdr
from ..parallel.progress import IF_SLOW
from ..sweeps.report.export import matlab_variables
from ..sweeps.run.run import run_study
from ..sweeps.study.keys import respell
from ..sweeps.study.sources import SCENARIO_NAMES
from ..validation import checks
from ..validation.errors import InputError, InputWarning, RunError
from ..validation.notes import report_failures
from .axes import in_python_order, matrices_first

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
        return [_plain(item) for item in value.ravel("F")]
    return np.squeeze(value).tolist()


def _path(name: Any) -> str:
    """`save` and `load` expand ~, so users expect it."""
    return os.path.expanduser(str(name))


def _options(request: _Request, *names: str) -> dict[str, Any]:
    return respell(_plain(request["options"]) or {}, names, "option")


def _pop_seed(options: dict[str, Any]) -> dict[str, Any]:
    return {"seed": options.pop("seed", 0), "rng": options.pop("rng", "numpy")}


def _problem(request: _Request, options: dict[str, Any]) -> Problem:
    reading = {name: options.pop(name, None) for name in _READING}
    if "problem_file" in request:
        return problem_file.load_problem(_path(request["problem_file"]), **reading)
    fields = request["problem"]
    return problem_file.problem_from(fields if isinstance(fields, dict) else {}, **reading)


def _design(request: _Request) -> dict[str, Any]:
    options = _options(request, *OPTION_NAMES, "seed", "rng", "jobs", "rates", *_READING)
    seed = _pop_seed(options)
    with_rates = checks.truth("rates", options.pop("rates", False))
    result = design(
        _problem(request, options), seed=named_seed(**seed), progress=request["progress"], **options
    )
    report_failures(result)
    return design_file.design_variables(result, **seed) | ({"rates": result.rates} if with_rates else {})


def _evaluate(request: _Request) -> dict[str, Any]:
    options = _options(request, "eves", *_READING)
    result = rates.evaluate(_problem(request, options), request["w"], request["q"], **options)
    report_failures(result)
    return result.variables()


def _upper_bound(request: _Request) -> dict[str, Any]:
    options = _options(request, "eves", "bound", *_READING)
    result = upper_bound(_problem(request, options), **options)
    report_failures(result)
    return dataclasses.asdict(result)


def _scenario(request: _Request) -> dict[str, Any]:
    options = _options(request, *SCENARIO_NAMES, "seed", "rng", "trials")
    seed = named_seed(**_pop_seed(options))
    trials = options.pop("trials", None)
    return problem_file.problem_variables(Scenario(**options).draw(seed, trials))


def _sweep(request: _Request) -> dict[str, Any]:
    study, options = _plain(request["study"]), _options(request, "out", "jobs", "scheduler")
    if "out" in options:
        options["out"] = _path(options["out"])
    result = run_study(
        _path(study) if isinstance(study, str) else study, progress=request["progress"], **options
    )
    result.require_a_result()
    return matlab_variables(result)


def _relax_phases(request: _Request) -> dict[str, Any]:
    options = _options(request, "solver", "draws", "incumbent", "seed", "rng")
    A, F, sigma2 = (request[name] for name in ("A", "F", "sigma2"))
    F, seed = matrices_first("F", F, len(square("A", A)), "A"), named_seed(**_pop_seed(options))
    relaxation = relax_phases(A, F, sigma2, options.pop("solver", None))
    q = randomize_phases(relaxation.Q, A, F, sigma2, seed=seed, **options)
    return vars(relaxation) | {"gap": relaxation.gap, "q": q}


def _block_options(request: _Request, function: Callable[..., Any]) -> dict[str, Any]:
    """Of `sdr` or `qcqp`. An empty one is None if it is the goal, and else left out."""
    fields = respell(request["options"], (*inspect.signature(function).parameters, "rng"), "option")
    options = {name: value for name, field in fields.items() if np.size(value := field.load())}
    seed = named_seed(**_pop_seed(options))
    return dict.fromkeys(fields.keys() & GOALS) | in_python_order(options, function is qcqp) | {"seed": seed}


def _sdr(request: _Request) -> dict[str, Any]:
    result = sdr(**_block_options(request, sdr))
    names = ["V", "value", "bound", "gap", "status", "fallbacks", "v_value", "v_feasible"]
    names += ["bound_proven", "solver", "iterations", "stop_reason"]
    return {name: getattr(result, name) for name in names} | {"v": result.v[:, None]}


def _qcqp(request: _Request) -> dict[str, Any]:
    result = qcqp(**_block_options(request, qcqp))
    return vars(result) | {"gap": result.gap, "x": result.x[:, None]}


def _cvx_language(request: _Request) -> dict[str, Any]:
    from .cvx import install  # only now: this loads CVXPY

    install.write_language(Path(request["to"]))
    return {"on_numbers": np.array(install.ON_NUMBERS.split())}


def _cvx_block(request: _Request) -> dict[str, Any]:
    from .cvx.reply import answer_block, describe_entries

    return describe_entries(request) if "asks" in request else answer_block(request)


_HANDLERS: dict[str, Callable[[_Request], dict[str, Any]]] = {
    handler.__name__[1:]: handler
    for handler in (
        _design,
        _evaluate,
        _upper_bound,
        _scenario,
        _sweep,
        _relax_phases,
        _sdr,
        _qcqp,
        _cvx_language,
        _cvx_block,
    )
}


def _handle(request_file: Path, progress: bool) -> dict[str, Any]:
    with open_variables(request_file) as stored:
        request = {name: variable.load() for name, variable in stored.items()}
    if "call" in request:  # one variable is quicker to save and to load than several
        request = {name: variable.load() for name, variable in request["call"].items()}
    if request.get("command") not in _HANDLERS:
        raise InputError(
            "the .m functions and rsbf come from different releases; addpath the folder of `rsbf matlab-path`"
        )
    if "folder" in request:
        os.chdir(request["folder"])
    handler = _HANDLERS[request["command"]]
    reply = handler(request | {"progress": progress and IF_SLOW})
    return reply if handler is _cvx_block else reply | versions()  # a script never sees a block's reply


def _utf8(text: str) -> np.ndarray:
    """Text as bytes, which MATLAB and Octave read alike."""
    return np.frombuffer(text.encode(errors="replace"), np.uint8)


def answer(request_file: Path, reply_file: Path, progress: bool = False) -> None:
    """Write the reply: the results or rsbf_error, and any rsbf_notes."""
    with warnings.catch_warnings(record=True) as caught, compile_notice():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", InputWarning)
        try:
            reply = _handle(request_file, progress)
        except Exception as error:
            if isinstance(error.__cause__, KeyboardInterrupt):
                raise error.__cause__ from None
            known = isinstance(error, InputError | RunError | OSError)
            reply = {
                "rsbf_identifier": "rsbf:input" if isinstance(error, InputError) else "rsbf:run",
                "rsbf_error": _utf8(str(error) if known else f"{type(error).__name__}: {error}"),
            }
    if caught:
        reply["rsbf_notes"] = _utf8("\n".join(str(note.message) for note in caught))
    write_reply(reply_file, reply)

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
from ..files.writing import write_variables
from ..model import rates
from ..model.matlab_random import named_seed
from ..model.problem import Problem
from ..parallel.progress import IF_SLOW
from ..sdp.general import sdr
from ..sdp.matrices import ROUNDING, square
from ..sdp.relaxations import randomize_phases, relax_phases
from ..sweeps.export import matlab_variables
from ..sweeps.run import sweep
from ..sweeps.sources import SCENARIO_NAMES, make_scenario
from ..sweeps.study import respell
from ..validation import checks
from ..validation.errors import InputError, InputWarning, RunError
from ..validation.notes import report_failures

_Request = dict[str, Any]
_SDR_NAMES = tuple(inspect.signature(sdr).parameters)
_SDR_MATRICES = ("maximize", "minimize", "over", "logs", "subject_to")
_SDR_CONSTANTS = ("plus", "over_plus", "logs_plus", "at_most", "at_least", "diagonal", "diagonal_at_most")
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
    options = _options(request, *OPTION_NAMES, "seed", "rng", "jobs", *_READING)
    seed = _pop_seed(options)
    result = design(
        _problem(request, options), seed=named_seed(**seed), progress=request["progress"], **options
    )
    report_failures(result)
    return design_file.design_variables(result, **seed)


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
    return problem_file.problem_variables(make_scenario(options).draw(seed, options.get("trials")))


def _sweep(request: _Request) -> dict[str, Any]:
    study, options = _plain(request["study"]), _options(request, "out", "jobs", "scheduler")
    if "out" in options:
        options["out"] = _path(options["out"])
    result = sweep(_path(study) if isinstance(study, str) else study, progress=request["progress"], **options)
    result.require_a_result()
    return matlab_variables(result)


def _in_matlab_order(value: Any) -> Any:
    """The items of a cell array, or the numbers of an array, down its columns."""
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype != object:
        return value.ravel("F")
    items = [item.toarray() if hasattr(item, "toarray") else item for item in value.ravel("F")]
    return [np.squeeze(item) for item in items] if all(np.size(item) == 1 for item in items) else items


def _matrices_first(name: str, value: Any, n: int | None = None, other: str = "") -> Any:
    """K×n×n from a cell array or from MATLAB's n×n×K. Where K = n, the Hermitian slices show which it is.

    `other` names the matrix that has set n. An error gives shapes as MATLAB does.
    """
    in_cells = isinstance(value, np.ndarray) and value.dtype == object
    items = (
        [np.atleast_2d(item) for item in _in_matlab_order(value)]
        if in_cells
        else [checks.numeric(name, value)]
    )
    size = n or (items[0].shape[1] if items[0].ndim > 1 else 1)
    for k, item in enumerate(items, 1):
        shape = np.atleast_2d(item).shape
        if (shape[:2] != (size, size) and shape[1:] != (size, size)) or (in_cells and len(shape) > 2):
            side, label = n or ("n" if k == 1 else size), f"{name}{{{k}}}" if in_cells else name
            wanted = f"{side}×{side}" + f" or {side}×{side}×K" * (not in_cells)
            raise InputError(
                f"{label} is {checks.shape_text(shape)},"
                f" but {f'to match {other} ' * bool(n)}it must be {wanted}"
            )
    if in_cells or (value := items[0]).ndim < 3 or value.shape[:2] != (size, size):
        return items if in_cells else value
    moved = np.moveaxis(value.reshape(size, size, -1, order="F"), 2, 0)
    if moved.shape != value.shape or not _is_hermitian(value) or _is_hermitian(moved):
        return moved
    return value


def _is_hermitian(stack: np.ndarray) -> bool:
    return bool(np.abs(stack - 1.0 * stack.conj().swapaxes(1, 2)).max() <= ROUNDING * np.abs(stack).max())


def _relax_phases(request: _Request) -> dict[str, Any]:
    options = _options(request, "solver", "draws", "incumbent", "seed", "rng")
    A, F, sigma2 = (request[name] for name in ("A", "F", "sigma2"))
    F, seed = _matrices_first("F", F, len(square("A", A)), "A"), named_seed(**_pop_seed(options))
    relaxation = relax_phases(A, F, sigma2, options.pop("solver", "picos"))
    q = randomize_phases(relaxation.Q, A, F, sigma2, seed=seed, **options)
    return vars(relaxation) | {"gap": relaxation.gap, "q": q}


def _sdr(request: _Request) -> dict[str, Any]:
    fields = respell(request["options"], (*_SDR_NAMES, "rng"), "option")
    options = {name: value for name, field in fields.items() if np.size(value := field.load())}
    n, first = None, ""
    for name in (name for name in _SDR_MATRICES if name in options):
        options[name] = _matrices_first(name, options[name], n, first)
        n, first = n or np.atleast_2d(options[name][0]).shape[-1], first or name
    options |= {name: _in_matlab_order(options[name]) for name in options.keys() & _SDR_CONSTANTS}
    result = sdr(seed=named_seed(**_pop_seed(options)), **options)
    names = ("V", "value", "bound", "gap", "status", "fallbacks", "v_value", "v_feasible")
    return {name: getattr(result, name) for name in names} | {"v": result.v[:, None]}


_HANDLERS: dict[str, Callable[[_Request], dict[str, Any]]] = {
    handler.__name__[1:]: handler
    for handler in (_design, _evaluate, _upper_bound, _scenario, _sweep, _relax_phases, _sdr)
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
    return _HANDLERS[request["command"]](request | {"progress": progress and IF_SLOW})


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
    write_variables(reply_file, reply)

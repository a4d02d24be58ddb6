"""Problem files."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ..model.problem import AXES, REQUIRED, Problem, require_problem
from ..model.uncertainty import BOX_NAMES, describe
from ..validation import checks
from ..validation.errors import InputError, InputWarning
from .formats import Scope, open_variables
from .names import check_version, choose_scope, gather, listing
from .writing import FilePath, write_variables

_OTHER_UNITS: dict[str, tuple[str, Any]] = {
    f"{name}_dBm": (name, checks.watts_from_dbm) for name in ("Pmax", "sigma2")
}
_OTHER_UNITS |= {f"{name}_deg": (name, np.radians) for name in BOX_NAMES[:4]}
_BOXES_ONLY = ("Naz", "Nel", "d0_over_lambda")


def _convert_units(values: dict[str, Any]) -> None:
    for alias, (name, convert) in _OTHER_UNITS.items():
        if alias in values:
            with np.errstate(over="ignore"):
                converted = convert(checks.real_part(alias, checks.numeric(alias, values.pop(alias))))
            given = checks.numeric(name, values.setdefault(name, converted))
            if given.size != converted.size or not np.allclose(
                given.ravel(), converted.ravel(), 1e-5, 0, True
            ):
                raise InputError(f"{name} and {alias} disagree; remove the one that is out of date")


def _drop_cascades(found: dict[str, tuple[str, Any]]) -> None:
    """The paper's H_AB and H_AE are cascades, N×M, and not the direct links h_AB and h_AE."""
    for name in ("h_AB", "h_AE"):
        if name in found and found[name][0] != name:
            shape, cascade = np.shape(found[name][1]), np.shape(found["H_AR"][1])[:2]
            if len(cascade) == 2 and min(cascade) > 1 and cascade in (shape[:2], shape[-2:]):
                message = (
                    f"{found.pop(name)[0]} has the shape of a cascaded channel, so it was not read as {name}"
                )
                warnings.warn(message, InputWarning, stacklevel=3)


def problem_from(top: Scope) -> Problem:
    """The problem among a file's variables."""
    check_version(top)
    scope = choose_scope(top, REQUIRED[:2])
    found = gather(scope, [name for name in (*AXES, *_OTHER_UNITS) if name not in _BOXES_ONLY])
    if "H_AR" in found:
        _drop_cascades(found)
    values = {name: value for name, (_, value) in found.items()}
    _convert_units(values)
    if any(name in values for name in BOX_NAMES):
        values |= {name: value for name, (_, value) in gather(scope, _BOXES_ONLY).items()}
    try:
        if missing := [name for name in REQUIRED if name not in values]:
            raise InputError(f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing")
        describe(values).check_names(values)
    except InputError as error:
        raise InputError(f"{error}; add or rename variables (found: {listing(scope)})") from None
    return Problem(**values)


def load_problem(path: FilePath) -> Problem:
    """Read a `Problem`, or a stack of trials, from a .mat (v4 to v7.3) or .npz file.

    The variables are `Problem`'s arguments, in any letter case, at the top level or in one struct.
    Powers may also be named Pmax_dBm and sigma2_dBm, and angles theta_min_deg and so on. Other
    variables are ignored. A matrix is transposed where its shape proves the need, with an InputWarning.
    """
    with open_variables(Path(path)) as top:
        return problem_from(top)


def problem_variables(problem: Problem) -> dict[str, Any]:
    return {name: v[None] if len(AXES[name]) == 1 else v for name, v in problem.variables().items()}


def save_problem(path: FilePath, problem: Problem) -> None:
    """Write a .mat file, or a .npz file if the name ends so, that `load_problem` reads back exactly."""
    require_problem(problem)
    write_variables(Path(path), problem_variables(problem))

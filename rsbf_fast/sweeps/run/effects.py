"""Notes on parameters that a study sets or varies in vain."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ...model.scenario import Scenario, has_direct_links, oblong_note
from ...schemes import SCHEMES
from ..report.results import SweepResult
from ..study.sources import OurScenario
from ..study.study import Study

_SAME = 1e-9  # relative: a difference that rounding could explain
_Values = Mapping[str, Any]


def _has_paths(values: _Values) -> bool:
    return values["fading"] == "paths"


# When a parameter of our scenario has an effect, and what gives it one.
_NEEDS: dict[str, tuple[Callable[[_Values], bool], str]] = {
    "rician_factor_db": (lambda v: v["fading"] == "rician", 'fading = "rician"'),
    "direct_exponent": (has_direct_links, "direct_links = true"),
    "nlos_exponent": (lambda v: _has_paths(v) and v["L"] > 1, 'fading = "paths" with L above 1'),
    "L": (_has_paths, 'fading = "paths"'),
    **dict.fromkeys(
        ("aoa_error_deg", "amplitude_error"),
        (_has_paths, 'fading = "paths"; with other fading, the error to vary is cascade_error'),
    ),
    **dict.fromkeys(
        ("los_angles", "d0_over_lambda"),
        (lambda v: v["fading"] != "rayleigh", 'fading = "paths" or "rician"'),
    ),
}
_ALGORITHM_1 = ("rsbf", "rsbf-literal", "minimax")  # minimax takes rsbf's design as a candidate
# The schemes that read each option of `design`.
_READERS = {
    "starts": ("minimax",),
    **dict.fromkeys(("samples", "max_outer"), _ALGORITHM_1),
    **dict.fromkeys(("draws", "tolerance", "max_inner"), (*_ALGORITHM_1, "perfect", "average")),
    "solver": tuple(name for name, scheme in SCHEMES.items() if scheme.solves_sdps),
}


def _cures(study: Study) -> dict[str, str]:
    """What would give an effect to each parameter that is sure to have none."""
    cures, default = {}, Scenario()
    for name, (matters, cure) in _NEEDS.items() if isinstance(study.source, OurScenario) else ():
        chosen = len(study.vary.get(name, ())) > 1 or study.points[0].values[name] != getattr(default, name)
        if (
            chosen
            and name not in study.parameters
            and not any(matters(point.values) for point in study.points)
        ):
            cures[name] = f"it needs {cure}"
    ours = {scheme.name for label, scheme in study.by_label.items() if label not in study.own}
    for name, readers in _READERS.items():
        if len(study.vary.get(name, ())) > 1 and not (set(readers) & ours or name in study.parameters):
            cures[name] = f"it needs the scheme {' or '.join(readers)}"
    return cures


def foreseen_notes(study: Study) -> Iterator[str]:
    """Before the run."""
    yield from (f"{name} has no effect in this study: {cure}" for name, cure in _cures(study).items())
    if not isinstance(study.source, OurScenario):
        return
    given = study.fixed.keys() | study.vary.keys()
    shapes = {(point.values["Naz"], point.values["Nel"]) for point in study.points}
    if given & {"N", "Naz", "Nel"} == {"N"} and (oblong := sorted(s for s in shapes if s[0] != s[1])):
        yield oblong_note(oblong)


def flat_curve_notes(result: SweepResult) -> Iterator[str]:
    """After it: on any other varied name that has changed no rate of any trial."""
    study, foreseen = result.study, _cures(result.study)
    for axis, (name, values) in enumerate(study.vary.items()):
        names = ("asr_worst", "asr_actual", "power", *result.metrics)
        outcomes = {n: np.moveaxis(result.gridded(n), axis, 0) for n in names}
        flat = all(np.allclose(one, one[:1], _SAME, 0, equal_nan=True) for one in outcomes.values())
        flat &= any((np.abs(one) > 0).any() for n, one in outcomes.items() if n != "power")
        if not flat or len(values) < 2 or name in foreseen or name == "solver":
            continue
        if name in study.parameters:
            cure = "check that the schemes which take it use it"
        elif name in _READERS:
            cure = "these values do not limit the schemes on these problems"
        elif isinstance(study.source, OurScenario) or name not in study.points[0].values:
            cure = "check that the other settings leave it one"
        else:
            cure = "check that it reaches the Problem, and that the Problem's other variables leave it one"
        yield (
            f"{name} has no effect in this study: every trial has the same results at each of its values;"
            f" {cure}"
        )

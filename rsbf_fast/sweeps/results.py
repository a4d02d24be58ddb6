"""A sweep's results, read from its store."""

import dataclasses
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..designs.design import Design, Status
from ..model.problem import Problem
from ..model.rates import outside_set
from ..schemes import SCHEMES
from ..validation import checks
from ..validation.errors import InputError, RunError
from ..validation.notes import warn
from . import store
from .folder import reading
from .study import Point, Study, label, respell

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

STATUS_NAMES = ("pending", *(status.value for status in Status))


def _foreseen_facts(study: Study, point: Point) -> list[list[str]]:
    """For a store of format 1, which noted none and knew one kind of problem."""
    sizes = study.source.sizes(point.values) if point.values.get("fading") == "paths" else None
    return (
        [[*map(str, sizes), f"Eves in angle boxes, L = {point.values['L']}; no direct links"]]
        if sizes
        else []
    )


def _mean_and_interval(rates: np.ndarray) -> tuple[float, float, float]:
    """The mean of the rates that are known, and its 95% Student interval."""
    from scipy.special import stdtrit

    known = rates[~np.isnan(rates)]
    if len(known) < 2:
        return float(known[0]) if len(known) else np.nan, np.nan, np.nan
    half = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / np.sqrt(len(known))
    return float(known.mean()), float(known.mean() - half), float(known.mean() + half)


def _mean_columns(name: str, values: np.ndarray) -> dict[str, float]:
    return dict(
        zip((f"{name}_mean", f"{name}_ci_low", f"{name}_ci_high"), _mean_and_interval(values), strict=True)
    )


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """Rates in bit/s/Hz along the axes `dims`: each varied name, then scheme, eves and trial.

    A trial that failed, or has not been run yet, is NaN and is left out of every mean; a warning says so.
    """

    study: Study
    folder: Path
    arrays: dict[str, np.ndarray]  # each of shape study.shape; "status" indexes STATUS_NAMES
    audit: dict[str, Any]  # sdps, and largest_difference in bits between the two solvers
    versions: list[dict[str, str]]  # of the libraries, for each set-up that has run here
    computed: int = 0  # designs that this call computed and did not find stored
    facts: tuple[
        list[list[str]], ...
    ] = ()  # for each point, each N, M, K and kind of problem that it has met

    first_errors: dict[int, str] = dataclasses.field(
        default_factory=dict
    )  # by the index of each failing scheme

    @classmethod
    def read(cls, source: store.Store, computed: int = 0, study: Study | None = None) -> "SweepResult":
        study = study or source.study()
        kinds = {"status": np.int8, "sdp_solves": np.int32, "fallbacks": np.int32, "revision": np.int8}
        arrays = {
            name: np.zeros(study.shape, kinds[name]) if name in kinds else np.full(study.shape, np.nan)
            for name in store.COLUMNS
            if name != "error"
        }
        first_errors: dict[int, str] = {}
        for index, row in source.rows(study):
            if error := row[store.COLUMNS.index("error")]:
                first_errors.setdefault(index[1], error)
            for name, value in zip(store.COLUMNS, row, strict=True):
                if name != "error":  # None becomes NaN
                    arrays[name][index] = STATUS_NAMES.index(value) if name == "status" else value
        audit, noted = (
            source.note("audit", {"sdps": 0, "largest_difference": np.nan}),
            source.note("facts", {}),
        )
        facts = tuple(noted.get(store.point_key(study, p)) or _foreseen_facts(study, p) for p in study.points)
        return cls(
            study, source.folder, arrays, audit, source.note("versions"), computed, facts, first_errors
        )

    @property
    def coords(self) -> dict[str, list[Any]]:
        """The values along each axis."""
        varied = {name: [label(value) for value in values] for name, values in self.study.vary.items()}
        study = self.study
        return varied | {
            "scheme": list(study.schemes),
            "eves": list(study.eves),
            "trial": list(range(study.trials)),
        }

    @property
    def dims(self) -> tuple[str, ...]:
        return (*self.study.vary, "scheme", "eves", "trial")

    def gridded(self, name: str) -> np.ndarray:
        """One of `arrays`, with an axis for each of `dims`."""
        return self.arrays[name].reshape(*map(len, self.study.vary.values()), *self.study.shape[1:])

    @functools.cached_property
    def data(self) -> "xarray.Dataset":
        """The three rates, power, status, sdp_solves, fallbacks and revision, with named axes."""
        import xarray

        variables = {name: self.gridded(name) for name in self.arrays}
        variables["status"] = np.array(STATUS_NAMES, object)[variables["status"]]
        mixed = {n: np.array(v, object) for n, v in self.coords.items() if len(set(map(type, v))) > 1}
        return xarray.Dataset(
            {name: (self.dims, array) for name, array in variables.items()}, self.coords | mixed
        )

    @property
    def asr_worst(self) -> "xarray.DataArray":
        return self.data["asr_worst"]

    @property
    def asr_actual(self) -> "xarray.DataArray":
        return self.data["asr_actual"]

    @property
    def asr_upper(self) -> "xarray.DataArray":
        """With bound=True, each trial's upper bound. It is the same for every scheme."""
        return self.data["asr_upper"]

    @property
    def coverage(self) -> str:
        """What the rates cover, in one line."""
        met = [facts for own in self.facts for facts in own]
        sizes = ("/".join(sorted({facts[i] for facts in met}, key=int)) or "?" for i in range(3))
        kinds = " or ".join(sorted({facts[3] for facts in met})) or "no problem was made"
        return "N = {}, M = {}, K = {}; ".format(*sizes) + f"{self.study.trials} trials; {kinds}"

    def revisions(self, index: Any) -> list[int]:
        """Those of the schemes that made the results there."""
        return np.unique(self.arrays["revision"][index][~np.isnan(self.arrays["asr_worst"][index])]).tolist()

    def left_out_notes(self, reasons: bool = True) -> Iterator[str]:
        """A line for each way in which a mean leaves trials out."""
        for s, scheme in enumerate(self.study.schemes):
            own, total = np.s_[:, s], self.arrays["status"][:, s].size
            if failed := self.count(Status.FAILED, own):
                reason = f"; the first because {self.first_errors.get(s, 'of an unknown error')}" * reasons
                yield f"{scheme} failed in {failed} of {total} trials, which its means leave out{reason}"
            if missed := self.count(Status.INFEASIBLE, own):
                yield (
                    f"{scheme} missed target_rate in {missed} of {total} trials,"
                    " which the mean power of tables and plots leaves out"
                )
        if pending := self.count("pending"):
            yield (
                f"{pending} of {self.arrays['status'].size} designs have not been run yet,"
                " and the means leave them out"
            )
        for name, cause in (("asr_actual", "have no true channels"), ("asr_upper", "have no bound yet")):
            known = ~np.isnan(self.arrays[name])
            lacking = ~known & ~np.isnan(self.arrays["asr_worst"]) & known.any(axis=-1, keepdims=True)
            if lacking.any():
                yield f"{lacking.sum()} designs {cause}, and the means of {name} leave them out"

    def revision_notes(self) -> Iterator[str]:
        """A line for each scheme that has changed since some of its results were stored."""
        for s, scheme in enumerate(self.study.schemes):
            found = self.revisions(np.s_[:, s])
            if found and found != [now := store.revision(scheme)]:
                mixed = "mix revisions" if len(found) > 1 else "are from revision"
                listed = " and ".join(map(str, found))
                yield f"{scheme} has changed and is now revision {now}; its results here {mixed} {listed}"

    def warn_of_revisions(self, only_mixed: bool = False) -> None:
        for note in self.revision_notes():
            if " mix " in note or not only_mixed:
                warn(
                    f"{note}. The stored ones are kept, and `revision` marks each trial. For means of"
                    " the present scheme alone, use another folder"
                )

    @property
    def outside_set(self) -> np.ndarray:
        """Where `asr_actual` is below `asr_worst`, which proves that the true channels are not covered."""
        return outside_set(self.arrays["asr_worst"], self.arrays["asr_actual"])

    def require_a_result(self) -> None:
        """Raise a RunError if every design has failed."""
        if self.count(Status.FAILED) == self.arrays["status"].size:
            reason = self.first_errors[0]
            raise RunError(f"all {self.arrays['status'].size:,} designs failed; the first because {reason}")

    def count(self, status: str, index: Any = ...) -> int:
        """How many designs ended with a status, or are "pending"."""
        return int((self.arrays["status"][index] == STATUS_NAMES.index(status)).sum())

    def summary(self) -> Iterator[dict[str, Any]]:
        """The rows of summary.csv: one for each point, scheme and kind of Eves."""
        study, outside = self.study, self.outside_set
        for cell in np.ndindex(study.shape[:3]):
            row = {name: label(study.points[cell[0]].value(name)) for name in study.vary}
            row |= {"scheme": study.schemes[cell[1]], "eves": study.eves[cell[2]]}
            for name in ("asr_worst", "asr_actual"):
                row |= _mean_columns(name, self.arrays[name][cell])
            row["trials"] = study.trials - self.count("pending", cell)
            row["failures"] = self.count(Status.FAILED, cell)
            row["iteration_cap"] = self.count(Status.ITERATION_CAP, cell)
            row["inaccurate"] = self.count(Status.INACCURATE, cell)
            row |= {name: int(self.arrays[name][cell].sum()) for name in ("sdp_solves", "fallbacks")}
            row |= {
                "outside_set": int(outside[cell].sum()),
                "infeasible": self.count(Status.INFEASIBLE, cell),
            }
            met = self.arrays["status"][cell] != STATUS_NAMES.index(Status.INFEASIBLE)
            row |= _mean_columns("asr_upper", self.arrays["asr_upper"][cell])
            row |= _mean_columns("power", self.arrays["power"][cell][met])
            yield row | {"revisions": " and ".join(map(str, self.revisions(cell)))}

    def _point(self, trial: int, given: dict[str, Any]) -> Point:
        study = self.study
        if checks.whole_number("trial", trial, 0) >= study.trials:
            raise InputError(f"there is no trial {trial}; they run from 0 to {study.trials - 1}")
        values = {name: values[0] for name, values in study.vary.items() if len(values) == 1}
        values |= respell(given, study.vary, "varied name")
        if missing := [name for name in study.vary if name not in values]:
            raise InputError(f"say which {missing[0]}: one of {self.coords[missing[0]]}")
        if (point := Point.of(study.source, study.fixed | values)) not in study.points:
            raise InputError(f"the sweep has no point {given}; it varies {study.vary}")
        return point

    def problem(self, trial: int, **point: Any) -> Problem:
        """A trial's problem, drawn again, at the point given by its varied values."""
        return self.study.ticket(self._point(trial, point), int(trial)).draw()[0]

    def design(self, trial: int, scheme: str | None = None, eves: str | None = None, **point: Any) -> Design:
        """A trial's stored design, without its `inner_history`. The scheme and Eves default to the first."""
        where = self._point(trial, point)
        scheme = scheme or self.study.schemes[0]
        scheme = (
            scheme
            if scheme in self.study.own
            else checks.one_of("scheme", scheme, [*SCHEMES, *self.study.own])
        )
        options = where.options.labelled(scheme, eves or self.study.eves[0])
        with reading(self.folder) as source:
            found = source.design(store.point_key(self.study, where), int(trial), options)
        if found is None:
            raise InputError(
                f"{self.folder} holds no {options.scheme} design of trial {trial} for {options.eves} Eves"
            )
        return found

    def plot(self, axes: Any = None, eves: str | None = None, **held: Any) -> "Figure":
        """The figure that `rsbf plot` saves: the mean rates against the varied name with most values.

        It is for the first kind of Eves and the first value of any other varied name, unless you give those.
        With one Matplotlib Axes it draws `asr_worst` there, and with one for each of the figure's rows, all.
        """
        from .curves import plot_slice  # Matplotlib is slow to load

        return plot_slice(self, axes, eves, held)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(values)}" for name, values in self.coords.items())
        lines, width = [f"SweepResult({sizes})"], max(map(len, self.study.schemes))
        for s, scheme in enumerate(self.study.schemes):
            mean = _mean_and_interval(self.arrays["asr_worst"][:, s].ravel())[0]
            counts = ", ".join(f"{n} {name}" for name in STATUS_NAMES if (n := self.count(name, np.s_[:, s])))
            lines.append(f"  {scheme:<{width}}  mean asr_worst {mean:.4g}; {counts}")
        return "\n".join(lines)


def load_sweep(folder: str | os.PathLike[str]) -> SweepResult:
    """The results in a sweep's folder, complete or not, without computing anything."""
    with reading(Path(folder)) as source:
        result = SweepResult.read(source)
    for note in result.left_out_notes():
        warn(note)
    result.warn_of_revisions(only_mixed=True)
    return result

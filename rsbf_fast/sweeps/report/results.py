"""A sweep's results, read from its store."""

import dataclasses
import functools
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...designs.design import Design, Status
from ...model.rates import outside_set
from ...primitives.lazy import cached_property
from ...schemes import SCHEMES
from ...validation import checks
from ...validation.errors import InputError, RunError
from ...validation.notes import warn
from ..store import store
from ..store.folder import reading
from ..store.records import STATUS_NAMES, unpacked
from ..study.keys import respell
from ..study.points import GridPoint, label
from ..study.study import Study
from . import caveats
from .means import compared, mean_and_interval, summary_rows
from .rounds import extended, padded, rerun_rates, stacked
from .tables import read_tables

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """Rates in bit/s/Hz, and any `result["metric"]`, along `dims`: varied names, scheme, eves and trial.

    A trial that failed, or has not been run yet, is NaN. `summary` and `plot` leave it out for every scheme.
    """

    study: Study
    folder: Path
    arrays: dict[str, np.ndarray]  # each of shape study.shape; "status" indexes STATUS_NAMES
    audit: dict[str, Any]  # sdps, and largest_difference in bits between the two solvers
    versions: list[dict[str, str]]  # of the libraries, for each set-up that has run here
    computed: int = 0  # designs that this call computed and did not find stored
    facts: tuple[list[list[str]], ...] = ()  # for each point, each N, M, K and kind of problem that it met
    first_errors: dict[int, str] = dataclasses.field(default_factory=dict)  # by each failing scheme's index
    metrics: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)  # a curve's last axis is rounds
    cpu_seconds: Any = None  # like `arrays`, but apart from them, since it never repeats
    array_names: tuple[str, ...] = ()  # of the arrays that schemes returned, which stay in the store

    @classmethod
    def read(cls, source: store.Store, computed: int = 0, study: Study | None = None) -> "SweepResult":
        study = study or source.study()
        return cls(study, source.folder, computed=computed, **read_tables(source, study))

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

    @property
    def names(self) -> list[str]:
        """What can be looked up in it."""
        curves = ["history", "rates"] if np.isfinite(self.arrays["asr_worst"]).any() else []
        return list(dict.fromkeys([*self.arrays, *self.metrics, "cpu_seconds", *curves]))

    @property
    def lacking_rates(self) -> np.ndarray:
        """Where a design has no stored curve `rates`, and its scheme, being unchanged, can give one."""
        revisions = np.array([scheme.revision for scheme in self.study.by_label.values()])[:, None, None]
        stored = self.metrics.get("rates", np.full(self.study.shape, np.nan))
        lacking = np.isnan(stored.reshape(*self.study.shape, -1)[..., 0])
        return lacking & np.isfinite(self.arrays["asr_worst"]) & (self.arrays["revision"] == revisions)

    def _with_stored(self, name: str, curves: dict[tuple[int, ...], Any]) -> np.ndarray:
        """Those curves of designs, and any that the schemes gave under that name."""
        stored = self.metrics.get(name, np.full(self.study.shape, np.nan)).reshape(*self.study.shape, -1)
        given = {tuple(i): stored[tuple(i)] for i in np.argwhere(~np.isnan(stored).all(axis=-1))}
        return stacked(self.study.shape, curves | given)

    @cached_property
    def _history(self) -> np.ndarray:
        with reading(self.folder) as source:
            cells = list(source.cells(self.study, "history"))
        curves = {(*cell, trial): np.frombuffer(data, "<f8") for cell, rows in cells for trial, data in rows}
        return self._with_stored("history", curves)

    @cached_property
    def _rates(self) -> np.ndarray:
        study, curves = self.study, {}
        for p, s, e, t in np.argwhere(self.lacking_rates).tolist():
            earlier = rerun_rates(study, study.points[p], study.schemes[s], study.eves[e], t)
            curves[p, s, e, t] = [*earlier, self.arrays["asr_worst"][p, s, e, t]]
        return self._with_stored("rates", curves)  # type: ignore[arg-type]

    def gridded(self, name: str) -> np.ndarray:
        """One of `names`, with an axis for each of `dims`, and for a curve one more."""
        name = checks.one_of("metric", name, self.names)
        if name in ("history", "rates") and np.isfinite(self.arrays["asr_worst"]).any():
            array = self._history if name == "history" else self._rates
        else:
            array = (self.arrays | self.metrics | {"cpu_seconds": self.cpu_seconds})[name]
        return self._on_grid(array)

    def _on_grid(self, array: np.ndarray) -> np.ndarray:
        return array.reshape(*map(len, self.study.vary.values()), *array.shape[1:])

    @property
    def stored(self) -> dict[str, np.ndarray]:
        """`arrays` and `metrics` on the grid. All curves have one length."""
        rounds = max((array.shape[-1] for array in self.metrics.values() if array.ndim > 4), default=0)
        arrays = self.arrays | self.metrics
        return {name: self._on_grid(extended(a, rounds) if a.ndim > 4 else a) for name, a in arrays.items()}

    def _dataset(self, variables: dict[str, np.ndarray]) -> "xarray.Dataset":
        import xarray

        if "status" in variables:
            variables["status"] = np.array(STATUS_NAMES, object)[variables["status"]]
        mixed = {n: np.array(v, object) for n, v in self.coords.items() if len(set(map(type, v))) > 1}
        coords = self.coords | mixed
        for array in variables.values():
            if array.ndim > len(self.dims):
                coords["round"] = np.arange(1, array.shape[-1] + 1)
        dims = (*self.dims, "round")
        return xarray.Dataset(
            {name: (dims[: array.ndim], array) for name, array in variables.items()}, coords
        )

    @cached_property
    def data(self) -> "xarray.Dataset":
        """The three rates, power, status, sdp_solves, fallbacks, revision and metrics, with named axes."""
        return self._dataset(self.stored)

    def __getitem__(self, name: str) -> "xarray.DataArray":
        """A column, a scheme's own metric, `cpu_seconds`, a curve along `round`, or a returned array.

        Our schemes have the curves `history` and `rates`, as a `Design` does. Unless the study has
        convergence=True, `rates` runs them again.
        """
        name = checks.one_of("metric", name, [*self.array_names, *self.names])
        if name not in self.array_names:
            return self._dataset({name: self.gridded(name)})[name]
        import xarray

        with reading(self.folder) as source:
            stored = {
                (*cell, t): unpacked(blob)
                for cell, rows in source.cells(self.study, "arrays")
                for t, blob in rows
            }
        array = self._on_grid(
            padded(self.study.shape, {index: own[name] for index, own in stored.items() if name in own})
        )
        own_axes = [f"{name}_{axis}" for axis in range(array.ndim - len(self.dims))]
        return xarray.DataArray(array, self._dataset({}).coords, [*self.dims, *own_axes], name)

    def __contains__(self, name: object) -> bool:
        return name in self.names or name in self.array_names

    @property
    def asr_worst(self) -> "xarray.DataArray":
        return self.data["asr_worst"]

    @property
    def asr_actual(self) -> "xarray.DataArray":
        return self.data["asr_actual"]

    @property
    def asr_upper(self) -> "xarray.DataArray":
        """With bound=True, each trial's upper bound, for designs with one beam and no artificial noise."""
        return self.data["asr_upper"]

    @property
    def coverage(self) -> str:
        """What the rates cover, in one line."""
        met = [facts for own in self.facts for facts in own]
        if self.metrics and not met:
            return f"{self.study.trials} trials of the user's own problems"
        sizes = ("/".join(sorted({facts[i] for facts in met}, key=int)) or "?" for i in range(3))
        kinds = " or ".join(sorted({facts[3] for facts in met})) or "no problem was made"
        return "N = {}, M = {}, K = {}; ".format(*sizes) + f"{self.study.trials} trials; {kinds}"

    def revisions(self, index: Any) -> list[int]:
        """Those of the schemes that made the results there."""
        return np.unique(self.arrays["revision"][index][~np.isnan(self.arrays["asr_worst"][index])]).tolist()

    def left_out_notes(self, reasons: bool = True) -> Iterator[str]:
        """A line for each scheme with failed trials, and one for any that have not run."""
        return caveats.left_out(self, reasons)

    def revision_notes(self) -> Iterator[str]:
        """A line for each scheme that has changed since some of its results were stored."""
        return caveats.revised(self)

    def warn_of_revisions(self, only_mixed: bool = False) -> None:
        caveats.warn_of_revisions(self, only_mixed)

    @property
    def outside_set(self) -> np.ndarray:
        """Where `asr_actual` is below `asr_worst`, which proves that the true channels are not covered."""
        return outside_set(self.arrays["asr_worst"], self.arrays["asr_actual"])

    @property
    def all_failed(self) -> bool:
        return self.count(Status.FAILED) == self.arrays["status"].size

    def require_a_result(self) -> None:
        """Raise a RunError if every design has failed."""
        if self.all_failed:
            reason = self.first_errors[0]
            raise RunError(f"all {self.arrays['status'].size:,} designs failed; the first because {reason}")

    def count(self, status: str, index: Any = ...) -> int:
        """How many designs ended with a status, or are "pending"."""
        return int((self.arrays["status"][index] == STATUS_NAMES.index(status)).sum())

    def summary(self) -> Iterator[dict[str, Any]]:
        """The rows of summary.csv: one for each point, scheme and kind of Eves."""
        return summary_rows(self)

    def _point(self, trial: int, given: dict[str, Any]) -> GridPoint:
        study = self.study
        if checks.whole_number("trial", trial, 0) >= study.trials:
            raise InputError(f"there is no trial {trial}; they run from 0 to {study.trials - 1}")
        values = {name: values[0] for name, values in study.vary.items() if len(values) == 1}
        values |= respell(given, study.vary, "varied name")
        if missing := [name for name in study.vary if name not in values]:
            raise InputError(f"say which {missing[0]}: one of {self.coords[missing[0]]}")
        if (point := study.point(values)) not in study.points:
            raise InputError(f"the sweep has no point {given}; it varies {study.vary}")
        return point

    def problem(self, trial: int, **point: Any) -> Any:
        """A trial's problem, drawn again, at the point given by its varied values."""
        return self.study.ticket(self._point(trial, point), int(trial)).draw()[0]

    def design(self, trial: int, scheme: str | None = None, eves: str | None = None, **point: Any) -> Design:
        """A trial's stored design, without its `inner_history`. The scheme and Eves default to the first."""
        study, where = self.study, self._point(trial, point)
        label = checks.one_of("scheme", scheme or study.schemes[0], [*SCHEMES, *study.schemes])
        options = where.options.labelled(study.aliases.get(label, label), eves or study.eves[0])
        with reading(self.folder) as source:
            found = source.record(study.key(where), label, options.eves, int(trial))
        if found is None:
            raise InputError(
                f"{self.folder} holds no {label} design of trial {trial} for {options.eves} Eves"
            )
        record, bound = found
        curve = json.loads(record.metrics or "{}").get("rates") if study.convergence else None
        unchanged = label in study.by_label and record.revision == study.by_label[label].revision
        earlier: Any = list
        if curve and record.w:
            earlier = functools.partial(list, np.ravel(curve)[:-1])
        elif unchanged and record.status != Status.FAILED:
            earlier = functools.partial(rerun_rates, study, where, label, options.eves, int(trial))
        return record.design(options, asr_upper=bound, earlier_rates=earlier)

    def plot(
        self,
        axes: Any = None,
        eves: str | None = None,
        *,
        y: Any = None,
        x: Any = None,
        labels: Mapping[str, str] | None = None,
        bands: bool = True,
        legend: str | bool | None = "above",
        footnote: bool = True,
        xscale: str | None = None,
        yscale: str | None = None,
        **held: Any,
    ) -> "Figure":
        """The means over the trials, one journal column wide. By default it is what `rsbf plot` saves.

        y
            A metric, or a list of them for a row each. The default is the rates and the schemes' own numbers.
        x
            A varied name, or "round" for a curve. Each value of another varied name then gets curves of its
            own. The default is the name with most values, at the first value of each other.
        held, eves
            The value of another varied name, or a list of its values; the kind of Eves, by default the first.
        labels
            Text for any metric, varied name or scheme.
        bands, legend, footnote
            The 95% intervals; "above", "best", a place that Matplotlib knows, or False; the notes.
        xscale, yscale
            "linear" or "log". A logarithmic axis leaves out the means that are not positive.
        axes
            One Matplotlib Axes for each row, or a single one for `asr_worst`.
        """
        from .curves import Look, plot_slice  # Matplotlib is slow to load

        chosen = {"x": x, "y": y}
        for name, value in list(chosen.items()):  # a varied name may be x or y itself
            if name in self.study.vary and value in self.study.vary[name]:
                held[name], chosen[name] = value, None
        return plot_slice(
            self,
            axes,
            eves,
            chosen["y"],
            chosen["x"],
            held,
            Look(labels or {}, bands, legend, footnote, xscale, yscale),
        )

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(values)}" for name, values in self.coords.items())
        lines, width = [f"SweepResult({sizes})"], max(map(len, self.study.schemes))
        for s, scheme in enumerate(self.study.schemes):
            numbers = {name: array[:, s] for name, array in self.metrics.items() if array.ndim == 4}
            numbers = {"asr_worst": self.arrays["asr_worst"][:, s]} | numbers
            name = next((name for name, values in numbers.items() if not np.isnan(values).all()), "asr_worst")
            mean = mean_and_interval(compared(self, name).reshape(self.study.shape)[:, s].ravel())[0]
            counts = ", ".join(f"{n} {name}" for name in STATUS_NAMES if (n := self.count(name, np.s_[:, s])))
            lines.append(f"  {scheme:<{width}}  mean {name} {mean:.4g}; {counts}")
        return "\n".join(lines)


def load_sweep(folder: str | os.PathLike[str]) -> SweepResult:
    """The results in a sweep's folder, complete or not, without computing anything."""
    with reading(Path(folder)) as source:
        result = SweepResult.read(source)
    for note in result.left_out_notes():
        warn(note)
    result.warn_of_revisions(only_mixed=True)
    return result

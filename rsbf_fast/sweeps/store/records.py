"""What a sweep keeps of each design: the columns that all schemes have, and a scheme's own metrics."""

import io
import json
import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...designs.design import Design, Status
from ...designs.options import Options
from ...validation import limits
from ...validation.errors import InputError

Metrics = dict[str, Any]  # numbers; lists, which are curves with a value for each round; and arrays
POWER = "power"  # the column that a scheme's own metric may stand in for
NAMES_HEADER = 30  # bytes of packed arrays: zip's header of the names, which holds their checksum
COLUMNS = (
    *("asr_worst", "asr_actual", "status", "sdp_solves", "fallbacks", "error"),
    *("asr_upper", "power", "revision"),
)
STATUS_NAMES = ("pending", *(status.value for status in Status))
_AXES = ("scheme", "eves", "trial", "round")
_BESIDE_THE_COLUMNS = ("cpu_seconds", "dims", "coords", "audit", "status_names", "study_json")


class BadMetric(InputError):
    """It is a fault of the scheme's code and not of one trial, so it stops the sweep."""


def _metric(name: str, value: Any) -> float | list[float] | np.ndarray:
    """None is NaN. What is neither a real number nor a curve stays an array."""
    try:
        array = np.asarray(value)
        if array.dtype == object and all(
            item is None or isinstance(item, numbers.Real) for item in array.flat
        ):
            array = array.astype(float)
    except (ValueError, TypeError):  # a ragged list
        array = np.asarray(None)
    if array.dtype.kind not in "biufc" or (array.dtype.kind == "c" and not array.ndim):
        found = (
            "complex; take its real part" if array.dtype.kind == "c" else " ".join(repr(value).split())[:40]
        )
        raise BadMetric(
            f"the metric {name!r} must be a real number, a list of them or an array, but it is {found}"
        )
    if array.size > limits.RETURNED_ENTRIES:
        raise BadMetric(
            f"the metric {name!r} has {array.size:,} values, above the limit of {limits.RETURNED_ENTRIES:,}"
        )
    if (
        array.dtype.kind == "c"
        or sum(length > 1 for length in array.shape) > 1
        or array.size > limits.ITERATIONS
    ):
        return array
    is_curve = array.ndim == 1 or array.size != 1
    return array.astype(float).ravel().tolist() if is_curve else float(array.item())


def checked_metrics(given: Mapping[Any, Any], varied: Collection[str]) -> Metrics:
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise BadMetric(f"a metric's name must be text, not {name!r:.40}")
        if name != POWER and name in (*COLUMNS, *_AXES, *_BESIDE_THE_COLUMNS, *varied):
            raise BadMetric(f"the metric {name!r} has the name of a column of the results; rename it")
    return {name: _metric(name, value) for name, value in given.items()}


def _packed(arrays: Metrics) -> bytes:
    """As an .npz file, with the names in its first array, since they may be any text."""
    np.savez(stream := io.BytesIO(), list(arrays), *arrays.values())
    return stream.getvalue()


def unpacked(blob: bytes | None) -> dict[str, np.ndarray]:
    if not blob:
        return {}
    names, *arrays = np.load(io.BytesIO(blob), allow_pickle=False).values()
    return dict(zip(names.tolist(), arrays, strict=True))


class Record(NamedTuple):
    """A row of the store, after its point, scheme, kind of Eves and trial. An unknown number is None."""

    asr_worst: float | None = None
    asr_actual: float | None = None
    status: str = Status.CONVERGED.value
    sdp_solves: int = 0
    fallbacks: int = 0
    error: str = ""
    w: bytes = b""
    q: bytes = b""
    history: bytes = b""
    revision: int = 1
    power: float | None = None
    cpu_seconds: float | None = None
    metrics: str | None = None  # JSON
    traceback: str | None = None
    arrays: bytes | None = None

    @classmethod
    def of(cls, design: Design | None, metrics: Metrics, revision: int, seconds: float | None) -> "Record":
        arrays = {name: value for name, value in metrics.items() if isinstance(value, np.ndarray)}
        plain = {name: value for name, value in metrics.items() if name not in arrays}
        text, blob = json.dumps(plain) if plain else None, _packed(arrays) if arrays else None
        if design is None:
            return cls(revision=revision, cpu_seconds=seconds, metrics=text, arrays=blob)
        w = design.w.astype("<c16").tobytes()
        return cls(
            float(design.asr_worst),
            float(design.asr_actual),
            design.status.value,
            int(design.sdp_solves),
            int(design.fallbacks),
            design.error,
            w,
            design.q.astype("<c16").tobytes(),
            design.history.astype("<f8").tobytes(),
            revision,
            beam_power(w),
            seconds,
            text,
            design.traceback or None,
            blob,
        )

    def returned(self, with_arrays: bool = True) -> Metrics:
        return json.loads(self.metrics or "{}") | unpacked(self.arrays if with_arrays else None)

    def design(self, options: Options, **fields: Any) -> Design:
        """Of a scheme that gave only metrics, w and q are empty and the rates are NaN."""
        return Design(
            np.frombuffer(self.w, "<c16").copy(),
            np.frombuffer(self.q, "<c16").copy(),
            math.nan if self.asr_worst is None else self.asr_worst,
            math.nan if self.asr_actual is None else self.asr_actual,
            Status(self.status),
            np.frombuffer(self.history, "<f8").copy(),
            (),
            options,
            self.sdp_solves,
            self.fallbacks,
            self.error,
            traceback=self.traceback or "",
            **fields,
        )


def beam_power(w: bytes) -> float | None:
    beam = np.frombuffer(w, "<c16")
    return float(np.vdot(beam, beam).real) if len(beam) else None

"""A sweep's mean rates, with confidence bands, drawn from its `SweepResult` alone."""

import functools
import itertools
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plots.style import COLUMN, PAGE, figure, line_style
from ..schemes import SCHEMES
from ..validation import checks
from ..validation.errors import InputError
from .sources import OurScenario
from .study import Point, label, respell

_AXIS_NAMES = {
    "aoa_error_deg": "Angle error bound Δ (degrees)",
    "Pmax_dBm": "Transmit power (dBm)",
    "N": "IRS elements N",
    "M": "Antennas M",
    "K": "Eves K",
    "samples": "Samples for each Eve",
    "phase_bits": "Bits of each phase shifter",
    "cascade_error": "Error of each Eve's cascade, as a share of its norm",
    "target_rate": "Target rate (bit/s/Hz)",
}
_RATE_NAMES = {
    "asr_actual": "Actual rate (bit/s/Hz)",
    "asr_worst": "Worst-case rate (bit/s/Hz)",
    "power": "Least power (W)",
}
_EVES_NAMES = {"colluding": "Colluding Eves", "noncolluding": "Non-colluding Eves"}
_BOUND_STYLE = {"color": "black", "linewidth": 0.7, "marker": "_", "markersize": 6, "zorder": 3}
_SAFE = re.compile(r"[A-Za-z0-9_.+-]{1,24}")  # in a file's name; any other value appears as its number
_MOST_SLICES = 24


def _curves(
    rows: list[dict[str, Any]], rate: str
) -> Iterator[tuple[str, str, list[dict[str, Any]], dict[str, Any]]]:
    """Each curve's label, column, rows and style. Ours keep their styles from plot to plot."""
    names = list(dict.fromkeys([*SCHEMES, *(row["scheme"] for row in rows)]))
    for number, name in enumerate(names):
        if own := [row for row in rows if row["scheme"] == name]:
            yield SCHEMES[name].label if name in SCHEMES else name, rate, own, line_style(number)
    if rate == "asr_worst" and not all(np.isnan(row["asr_upper_mean"]) for row in rows):
        yield (
            "Upper bound",
            "asr_upper",
            [row for row in rows if row["scheme"] == rows[0]["scheme"]],
            _BOUND_STYLE,
        )


def _panel(axes: Axes, rows: list[dict[str, Any]], x_name: str | None, rate: str) -> None:
    ticks = list(dict.fromkeys(row[x_name] if x_name else "" for row in rows))
    numeric = not any(isinstance(tick, str) for tick in ticks)
    for number, (name, column, own, style) in enumerate(_curves(rows, rate)):
        x = np.array(ticks, float) if numeric else np.arange(len(ticks)) if x_name else np.array([number])
        order = np.argsort(x)
        mean, low, high = (
            np.array([r[f"{column}_{part}"] for r in own])[order] for part in ("mean", "ci_low", "ci_high")
        )
        axes.plot(x[order], mean, gid=name, markevery=max(len(x) // 12, 1), **style)
        if len(x) == 1:
            axes.vlines(x, low, high, color=style["color"], zorder=1)
        elif column == rate:
            axes.fill_between(x[order], low, high, color=style["color"], alpha=0.13, linewidth=0)
    if not numeric:
        shown = [str(tick) if len(str(tick)) < 14 else f"no. {i + 1}" for i, tick in enumerate(ticks)]
        axes.set_xticks(*((range(len(ticks)), shown) if x_name else ([], [])))
    elif len(ticks) <= 8 and all(isinstance(tick, int) for tick in ticks):
        axes.set_xticks(ticks)
    axes.grid(True)


def _footnote(result: Any) -> str:
    text = f"Means of {result.study.trials} trials, with 95% confidence intervals."
    notes = [*result.left_out_notes(reasons=False), *result.revision_notes()]
    text += "".join(f"\n{textwrap.fill(note, 70)}." for note in notes)
    ours = isinstance(result.study.source, OurScenario)
    gains = {point.values["link_gain_db"] for point in result.study.points if ours}
    if len(gains) == 1 and 0 not in gains:
        text += f"\nLink gain of {gains.pop():g} dB: our assumption, not the paper's."
    return text


def _rows_of_figure(result: Any) -> list[str]:
    arrays = result.arrays
    actual = bool(np.isfinite(arrays["asr_actual"]).all(where=np.isfinite(arrays["asr_worst"])))
    return [
        *["asr_actual"] * actual,
        "asr_worst",
        *["power"] * (result.study.points[0].options.target_rate is not None),
    ]


def _draw(
    result: Any,
    grid: np.ndarray,
    shown: list[str],
    kinds: Sequence[str],
    x_name: str | None,
    held: dict[str, Any],
    legend: Any,
) -> None:
    """On axes with a row for each rate and a column for each kind of Eves. `legend` makes the legend."""
    rows = [row for row in result.summary() if all(row[name] == value for name, value in held.items())]
    for rate, line in zip(shown, grid, strict=True):
        for eves, axes in zip(kinds, line, strict=True):
            _panel(axes, [row for row in rows if row["eves"] == eves], x_name, rate)
        line[0].set(ylabel=_RATE_NAMES[rate], ylim=(0, None))
    for eves, top, bottom in zip(kinds, grid[0], grid[-1], strict=True):
        top.set_title(", ".join([_EVES_NAMES[eves], *(f"{n} = {v}" for n, v in held.items())]), wrap=True)
        bottom.set_xlabel(_AXIS_NAMES.get(x_name, x_name) if x_name else "")
    lines = [line for line in grid[shown.index("asr_worst"), 0].lines if line.get_gid()]
    for text, drawn in zip(legend(lines, ["-"] * len(lines)).get_texts(), lines, strict=True):
        text.set(text=drawn.get_gid(), parse_math=False)  # Matplotlib skips labels that start with _


def _figure(
    result: Any, paths: list[Path], kinds: Sequence[str], x_name: str | None, held: dict[str, Any]
) -> Figure:
    shown, footnote = _rows_of_figure(result), _footnote(result)
    height = 0.9 + 2.1 * len(shown) + 0.1 * footnote.count("\n")  # inches
    with figure(COLUMN if len(kinds) == 1 else PAGE, height, paths) as canvas:
        grid = canvas.subplots(len(shown), len(kinds), sharex=True, sharey="row", squeeze=False)
        _draw(
            result,
            grid,
            shown,
            kinds,
            x_name,
            held,
            functools.partial(canvas.legend, loc="outside upper center", ncols=1 + len(kinds)),
        )
        canvas.supxlabel(footnote, fontsize=6.5)
    return canvas


def plot_rates(
    result: Any, stem: Path, kinds: Sequence[str], x_name: str | None, held: dict[str, Any]
) -> list[Path]:
    """A PNG and a PDF: both rates against one varied name, in a column for each kind of Eves."""
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]
    _figure(result, paths, kinds, x_name, held)
    return paths


def _with_most_values(vary: Mapping[str, Sequence[Any]]) -> str | None:
    return max(vary, key=lambda name: len(vary[name]), default=None)


def plot_slice(result: Any, axes: Any, eves: str | None, chosen: dict[str, Any]) -> Figure:
    """`SweepResult.plot`."""
    study, chosen = result.study, respell(chosen, result.study.vary, "varied name")
    x_name = _with_most_values({name: values for name, values in study.vary.items() if name not in chosen})
    point = Point.of(
        study.source, study.fixed | {name: values[0] for name, values in study.vary.items()} | chosen
    )
    if point not in study.points:
        raise InputError(f"the sweep has no point {chosen}; it varies {study.vary}")
    held = {name: label(point.value(name)) for name in study.vary if name != x_name}
    kinds = [checks.one_of("kind of Eves", eves or study.eves[0], study.eves)]
    if axes is None:
        return _figure(result, [], kinds, x_name, held)
    grid = np.array(axes, object).reshape(-1, 1)
    shown = ["asr_worst"] if len(grid) == 1 else _rows_of_figure(result)
    if len(grid) != len(shown):
        raise InputError(f"give one Axes, or one for each of {', '.join(shown)}, and not {len(grid)}")
    title = "\n".join(textwrap.fill(note, 50) for note in result.left_out_notes(reasons=False))
    _draw(
        result,
        grid,
        shown,
        kinds,
        x_name,
        held,
        functools.partial(grid[shown.index("asr_worst"), 0].legend, title=title or None),
    )
    return grid[0, 0].figure


def plot_sweep(result: Any) -> list[Path]:
    """One-column plots against the varied name with most values, for the first values of the others."""
    vary = result.study.vary
    x_name = _with_most_values(vary)
    others = [name for name in vary if name != x_name]
    paths = []
    for values in itertools.islice(itertools.product(*(vary[name] for name in others)), _MOST_SLICES):
        held = dict(zip(others, values, strict=True))
        tags = [
            f"{n}={vary[n].index(v) + 1 if isinstance(v, tuple) or not _SAFE.fullmatch(str(v)) else v}"
            for n, v in held.items()
        ]
        for eves in result.study.eves:
            stem = result.folder / "_".join(["rates", eves, *tags])
            paths += plot_rates(result, stem, [eves], x_name, {name: label(v) for name, v in held.items()})
    return paths

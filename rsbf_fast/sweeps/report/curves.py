"""Draws a sweep's means, with confidence bands, from its `SweepResult` alone."""

import dataclasses
import itertools
import math
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ...plots import legends
from ...plots.style import COLUMN, MARKERS, PAGE, figure, label_logarithmic, line_style
from ...schemes import SCHEMES
from ...validation import checks
from ...validation.errors import InputError
from ..study.sources import OurScenario
from .selection import MET, ROUND, Curve, Selection

_NAMES = {
    "aoa_error_deg": "Angle error bound Δ (degrees)",
    "Pmax_dBm": "Transmit power (dBm)",
    "N": "IRS elements N",
    "M": "Antennas M",
    "K": "Eves K",
    "samples": "Samples for each Eve",
    "phase_bits": "Bits of each phase shifter",
    "cascade_error": "Error of each Eve's cascade, as a share of its norm",
    "target_rate": "Target rate (bit/s/Hz)",
    "asr_actual": "Actual rate (bit/s/Hz)",
    "asr_worst": "Worst-case rate (bit/s/Hz)",
    "asr_upper": "Upper bound (bit/s/Hz)",
    "rates": "Worst-case rate (bit/s/Hz)",
    "power": "Least power (W)",
    "cpu_seconds": "CPU time of a design (s)",
    MET: "Target met (% of trials)",
    ROUND: "Round",
}
_FROM_ZERO = ("asr_actual", "asr_worst", "asr_upper", "power", MET)
_EVES_NAMES = {"colluding": "Colluding Eves", "noncolluding": "Non-colluding Eves"}
_BOUND_STYLE = {"color": "black", "linewidth": 0.7, "marker": "_", "markersize": 6, "zorder": 3}
_SAFE = re.compile(r"[A-Za-z0-9_.+-]{1,24}")  # in a file's name; any other value appears as its number
_MOST_SLICES = 24
_LINE = 50  # characters of a label or a title that fit across one column
_LOG_MARGIN = 3  # below the least mean, on a logarithmic axis, where a band may reach 0
_LOG_SPAN = 30  # CPU times that differ by more than this factor get a logarithmic axis


@dataclasses.dataclass(frozen=True)
class Look:
    """The options of `SweepResult.plot` that do not choose the data."""

    labels: Mapping[str, str] = dataclasses.field(default_factory=dict)
    bands: bool = True
    legend: str | bool | None = legends.ABOVE
    footnote: bool = True
    xscale: str | None = None
    yscale: str | None = None


def _value_text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_value_text, value))})"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


class _Drawing:
    def __init__(self, selection: Selection, look: Look) -> None:
        self.selection, self.look = selection, look
        self.result, self.study = selection.result, selection.result.study
        if not isinstance(look.labels, Mapping):
            raise InputError(f"labels must be a dict of names and their text, not {look.labels!r:.40}")
        known = [*self.result.names, MET, ROUND, *self.study.vary, *self.study.schemes]
        self.labels = {
            checks.one_of("name in labels", name, known): str(text) for name, text in look.labels.items()
        }
        self.place = legends.checked_place(look.legend)
        self.xscale, self.yscale = (
            scale and checks.one_of("scale", scale, ("linear", "log")) for scale in (look.xscale, look.yscale)
        )
        self.entries: dict[str, dict[str, Any]] = {}  # of the legend: each text, and its line's style
        self.styles = self._scheme_styles()

    def _scheme_styles(self) -> dict[str, dict[str, Any]]:
        """Ours keep their styles from plot to plot, and the user's take those that are left."""
        ours = {s.name: label for label, s in self.study.by_label.items() if label not in self.study.own}
        numbers = {ours[name]: number for number, name in enumerate(SCHEMES) if name in ours}
        spare = (
            n for n in itertools.chain([2, 4, 1, 3, 0], itertools.count(5)) if n not in set(numbers.values())
        )
        return {
            label: line_style(numbers[label] if label in numbers else next(spare))
            for label in self.study.schemes
        }

    def _name(self, name: str) -> str:
        users = name in self.result.metrics and not (name == "rates" and self.study.convergence)
        return self.labels.get(name, name if users else _NAMES.get(name, name))

    def _held_text(self, variant: Mapping[str, int], several: bool) -> list[str]:
        """For the names of which several values are shown, or for those with one."""
        return [
            f"{self.labels.get(name, name)} = {_value_text(self.study.vary[name][index])}"
            for name, index in variant.items()
            if (len(self.selection.held[name]) > 1) == several
        ]

    def _style(self, curve: Curve) -> tuple[str, dict[str, Any]]:
        """And its name. A scheme has a colour and dashes, and each value of another name a marker."""
        ours = curve.scheme in SCHEMES and curve.scheme not in self.study.own | self.study.aliases
        name = self.labels.get(curve.scheme, SCHEMES[curve.scheme].label if ours else curve.scheme)
        style = self.styles[curve.scheme]
        variant = ", ".join(self._held_text(self.selection.variants[curve.variant], several=True))
        if not variant:
            self.entries[name] = style
            return name, style
        if len(self.study.schemes) == 1:
            style = self.entries[f"{name}, {variant}"] = line_style(curve.variant)
            return f"{name}, {variant}", style
        self.entries[name] = style | {"marker": ""}
        return f"{name}, {variant}", style | {"marker": MARKERS[curve.variant % len(MARKERS)]}

    def _x(self, axes: Axes, length: int) -> np.ndarray:
        """The places of a curve's values. It also sets the ticks."""
        name = self.selection.x
        if name not in self.study.vary:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            return np.arange(1, length + 1)
        values = self.study.vary[name]
        if all(type(value) in (int, float) and np.isfinite(value) for value in values):
            if len(values) <= 8 and all(value == round(value) for value in values):
                ticks = np.sort(values)
                if np.diff(ticks).min(initial=np.ptp(ticks)) >= np.ptp(ticks) / 16:  # else they would touch
                    axes.set_xticks(ticks)
            return np.array(values, float)
        texts = [_value_text(value) for value in values]
        crowded = len(texts) * max(map(len, texts)) > _LINE
        slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        axes.set_xticks(
            range(len(texts)), [textwrap.fill(text, 24) for text in texts], parse_math=False, **slant
        )
        return np.arange(len(values))

    def _line(
        self, axes: Axes, x: np.ndarray, curve: Curve, name: str, style: dict[str, Any], band: bool
    ) -> None:
        order = np.argsort(x)
        axes.plot(x[order], curve.mean[order], gid=name, label=name, markevery=max(len(x) // 12, 1), **style)
        if band and len(x) == 1:
            axes.vlines(x, curve.low, curve.high, color=style["color"], zorder=1)
        elif band:
            axes.fill_between(
                x[order], curve.low[order], curve.high[order], color=style["color"], alpha=0.13, lw=0
            )

    def panel(self, axes: Axes, row: str, eves: str) -> None:
        selection = self.selection
        curves = list(selection.curves(row, eves))
        for number, curve in enumerate(curves):
            x = self._x(axes, len(curve.mean)) if selection.x else np.array([number])
            self._line(axes, x, curve, *self._style(curve), band=self.look.bands and row != MET)
        bounds = (
            {bound.variant: bound for bound in selection.curves("asr_upper", eves)}
            if row == "asr_worst"
            else {}
        )
        for bound in {bound.mean.tobytes(): bound for bound in bounds.values()}.values():
            name = self.labels.get("asr_upper", "Upper bound")
            self.entries[name] = _BOUND_STYLE
            x = self._x(axes, len(bound.mean)) if selection.x else np.array([len(curves)])
            self._line(axes, x, bound, name, _BOUND_STYLE, band=False)
        if not selection.x:
            axes.set_xticks([])
        means = np.concatenate([[], *(curve.mean[curve.mean > 0] for curve in curves)])
        if self.xscale == "log":
            axes.set_xscale("log", nonpositive="mask")
        if self.yscale == "log" and row != MET and means.size:
            axes.set_yscale("log")
            axes.set_ylim(bottom=means.min() / _LOG_MARGIN)
            for line in axes.lines:
                line.set_ydata(np.where(np.asarray(line.get_ydata()) > 0, line.get_ydata(), np.nan))
        elif (
            row == "cpu_seconds" and not self.yscale and means.size and means.max() > _LOG_SPAN * means.min()
        ):
            axes.set_yscale("log")
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                label_logarithmic(axis)
        axes.grid(True)

    def shares_met(self, eves: str) -> Iterator[str]:
        """In words, for axes that have no row for them."""
        for curve in self.selection.curves(MET, eves):
            if (curve.mean < 100).any():
                shares = ", ".join(f"{share:.0f}%" for share in curve.mean)
                yield f"{self._style(curve)[0]} met the target in {shares} of the trials"

    def shares_compared(self, rows: list[str]) -> Iterator[str]:
        """In the order of the axis, for each curve's variant whose means are not of all trials."""
        texts: dict[str, dict[str, None]] = {}
        for row, eves in itertools.product(rows, self.selection.kinds):
            curves = list(self.selection.curves(row, eves))
            for variant in sorted({curve.variant for curve in curves}):
                shares = np.max([curve.shares for curve in curves if curve.variant == variant], axis=0)
                if (shares < 1).any():
                    held = self._held_text(self.selection.variants[variant], several=True)
                    what = [
                        self.labels.get(row, row),
                        *held,
                        *([eves] if len(self.selection.kinds) > 1 else []),
                    ]
                    texts.setdefault(", ".join(f"{math.floor(100 * share + 1e-9)}%" for share in shares), {})[
                        ", ".join(what)
                    ] = None
        return (
            f"{'; '.join(rows)}: on the {shares} of trials that all schemes finished"
            for shares, rows in texts.items()
        )

    def notes(self, rows: list[str]) -> list[str]:
        """What a reader must know beside the means."""
        result = self.result
        notes = [*result.left_out_notes(reasons=False), *self.shares_compared(rows), *result.revision_notes()]
        if "power" in rows and MET not in rows:
            notes += self.shares_met(self.selection.kinds[0])
        if "asr_upper" in rows or ("asr_worst" in rows and np.isfinite(result.arrays["asr_upper"]).any()):
            notes.append("The upper bound is for one beam without artificial noise")
        ours = isinstance(self.study.source, OurScenario)
        gains = {point.values["link_gain_db"] for point in self.study.points if ours}
        if len(gains) == 1 and 0 not in gains:
            notes.append(f"Link gain of {gains.pop():g} dB: our assumption, not the paper's")
        return [f"{note}." for note in notes]

    def draw(self, grid: np.ndarray, rows: list[str]) -> tuple[list[Line2D], list[str]]:
        """On axes with those rows, and a column for each kind of Eves. Returns the legend's entries."""
        selection = self.selection
        for row, line in zip(rows, grid, strict=True):
            for eves, axes in zip(selection.kinds, line, strict=True):
                self.panel(axes, row, eves)
            line[0].set_ylabel(textwrap.fill(self._name(row), 34), parse_math=False)
            if row in _FROM_ZERO and line[0].get_yscale() == "linear":
                line[0].set_ylim(0, 105 if row == MET else None)
        has_eves = len(self.study.eves) > 1 or np.isfinite(self.result.arrays["asr_worst"]).any()
        for eves, top, bottom in zip(selection.kinds, grid[0], grid[-1], strict=True):
            title = [
                *([_EVES_NAMES[eves]] if has_eves else []),
                *self._held_text(selection.variants[0], several=False),
            ]
            top.set_title(textwrap.fill(", ".join(title), _LINE), parse_math=False)
            bottom.set_xlabel(textwrap.fill(self._name(selection.x or ""), _LINE), parse_math=False)
        if len(selection.variants) > 1 and len(self.study.schemes) > 1:
            for number, variant in enumerate(selection.variants):
                marker = {"marker": MARKERS[number % len(MARKERS)], "linestyle": "", "color": "black"}
                self.entries[", ".join(self._held_text(variant, several=True))] = line_style(0) | marker
        texts = [textwrap.fill(text, _LINE - 10) for text in self.entries]
        return [Line2D([], [], **style) for style in self.entries.values()], texts


def draw_figure(selection: Selection, look: Look, paths: list[Path]) -> Figure:
    drawing, rows, columns = _Drawing(selection, look), selection.rows, len(selection.kinds)
    if (
        "power" in rows
        and MET not in rows
        and selection.result.study.points[0].options.target_rate is not None
    ):
        rows = [*rows, MET]
    means = f"Means of {selection.result.study.trials} trials" + (
        ", with 95% confidence intervals" if look.bands else ""
    )
    notes = [f"{means}.", *drawing.notes(rows)] if look.footnote else []
    footnote = "\n".join(textwrap.fill(note, 64 * columns) for note in notes)
    heights = [1.3 if row == MET else 2.1 for row in rows]  # inches
    with figure(
        COLUMN if columns == 1 else PAGE, 0.5 + sum(heights) + 0.11 * len(footnote.splitlines()), paths
    ) as canvas:
        grid = canvas.subplots(
            len(rows), columns, sharex=True, sharey="row", squeeze=False, height_ratios=heights
        )
        handles, texts = drawing.draw(grid, rows)
        if footnote:
            canvas.supxlabel(footnote, fontsize=6.5, parse_math=False)
        if drawing.place == legends.ABOVE:
            legends.above(canvas, handles, texts)
        elif drawing.place:
            legends.inside(grid[0, 0], handles, texts, drawing.place)
    return canvas


def save_figure(selection: Selection, look: Look, stem: Path) -> list[Path]:
    """As a PNG and a PDF."""
    paths = [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]
    draw_figure(selection, look, paths)
    return paths


def plot_slice(
    result: Any, axes: Any, eves: str | None, y: Any, x: Any, held: dict[str, Any], look: Look
) -> Figure:
    """`SweepResult.plot`."""
    selection = Selection.of(result, [eves or result.study.eves[0]], y, x, held)
    if axes is None:
        return draw_figure(selection, look, [])
    grid, rows = np.array(axes, object).reshape(-1, 1), selection.rows
    main = rows.index("asr_worst") if "asr_worst" in rows else 0
    if len(grid) == 1 and not y:
        rows, main = [rows[main]], 0
    if len(grid) != len(rows):
        raise InputError(
            f"give one Axes{'' if y else ', or one'} for each of {', '.join(rows)}, and not {len(grid)}"
        )
    drawing = _Drawing(selection, look)
    notes = drawing.notes(rows) if look.footnote else []
    handles, texts = drawing.draw(grid, rows)
    shown = len(texts) if drawing.place else 0
    if shown or notes:  # the figure is the user's, so the notes go where room can be made for them
        place = drawing.place if drawing.place and drawing.place != legends.ABOVE else "best"
        title = "\n".join(textwrap.fill(note, _LINE) for note in notes)
        legends.inside(grid[main, 0], handles[:shown], texts[:shown], place, title)
    return grid[0, 0].figure


def plot_sweep(result: Any) -> list[Path]:
    """The default figure for the first values of the other varied names, and one of any curves."""
    vary = result.study.vary
    others = list(Selection.of(result, [], None, None, {}).held)
    paths = []
    for values in itertools.islice(itertools.product(*(vary[name] for name in others)), _MOST_SLICES):
        held = dict(zip(others, values, strict=True))
        tags = [
            f"{n}={vary[n].index(v) + 1 if isinstance(v, tuple) or not _SAFE.fullmatch(str(v)) else v}"
            for n, v in held.items()
        ]
        for eves in result.study.eves:
            selection = Selection.of(result, [eves], None, None, held)
            paths += save_figure(selection, Look(), result.folder / "_".join(["rates", eves, *tags]))
    curves = [name for name, values in result.metrics.items() if values.ndim > 4]
    for eves in result.study.eves if curves else ():
        selection = Selection.of(
            result, [eves], None, ROUND, {name: values[0] for name, values in vary.items()}
        )
        paths += save_figure(selection, Look(), result.folder / f"rounds_{eves}")
    return paths

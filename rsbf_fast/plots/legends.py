"""Legends that cover no data, and whose texts stay text."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from ..validation import checks

ABOVE = "above"
_MOST_COLUMNS = 4
_MARGIN = 4  # pixels between a legend and the data, for the markers
_HEADROOM, _MOST_RAISES = 0.15, 12  # the y range grows by this share at a time, until the legend is clear


def checked_place(place: object) -> str:
    """ABOVE, a place inside the axes, or nothing for no legend."""
    if place is None or isinstance(place, bool):
        return ABOVE if place else ""
    name = checks.one_of("place for the legend", place, [ABOVE, "none", *Legend.codes])
    return "" if name == "none" else name


def _legend(owner: Any, handles: list[Line2D], texts: list[str], **options: Any) -> Legend:
    legend = owner.legend(handles, ["-"] * len(handles), **options)
    for shown, text in zip(legend.get_texts(), texts, strict=True):
        shown.set(text=text, parse_math=False)  # Matplotlib skips labels that start with _
    legend.get_title().set_parse_math(False)
    return legend


def above(canvas: Figure, handles: list[Line2D], texts: list[str]) -> None:
    """In as many columns as fit. The figure grows by its height."""
    for columns in range(min(len(handles), _MOST_COLUMNS), 0, -1):
        legend = _legend(canvas, handles, texts, loc="outside upper center", ncols=columns, columnspacing=1.2)
        box = legend.get_window_extent()
        if box.width < 0.97 * canvas.bbox.width or columns == 1:
            canvas.set_figheight(canvas.get_figheight() + box.height / canvas.dpi)
            return
        legend.remove()


def _covers_data(axes: Axes, legend: Legend) -> bool:
    box = legend.get_window_extent().padded(_MARGIN)
    lines = [line.get_path() for line in axes.lines]
    bands = [path for collection in axes.collections for path in collection.get_paths()]
    paths = [axes.transData.transform_path(path) for path in lines + bands]
    return any(path.intersects_bbox(box, filled=False) or box.count_contains(path.vertices) for path in paths)


def inside(axes: Axes, handles: list[Line2D], texts: list[str], place: str, title: str = "") -> None:
    """For "best", the y axis is extended until some place is free."""
    legend = _legend(axes, handles, texts, loc=place, title=title or None, title_fontsize="x-small")
    legend.set_in_layout(False)
    for _ in range(_MOST_RAISES if place == "best" else 0):
        axes.get_figure().figure.draw_without_rendering()  # type: ignore[union-attr]
        if not _covers_data(axes, legend):
            return
        scale = axes.yaxis.get_transform()
        low, high = scale.transform(np.array(axes.get_ylim()))
        axes.set_ylim(top=scale.inverted().transform(np.array([high + _HEADROOM * (high - low)]))[0])

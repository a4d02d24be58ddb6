"""The look of every plot: journal widths, and lines that differ without colour."""

import contextlib
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ..files.writing import replacing
from ..validation.errors import InputError

COLUMN, PAGE = 3.5, 7.16  # inches: one and two columns of an IEEE journal
# Okabe and Ito's colours and one of Tol's, which stay apart for colour-blind readers.
_COLOURS = ("#000000", "#009E73", "#0072B2", "#CC79A7", "#D55E00", "#777777", "#E69F00", "#56B4E9", "#882255")
MARKERS = "*DosvxP^<>hd"
_DASHES = (
    ":",
    (0, (5, 1, 1, 1, 1, 1)),
    "-",
    (0, (2, 1)),
    "--",
    "-.",
    (0, (8, 2)),
    (0, (4, 1, 1, 1)),
    (0, (3, 3)),
)
_SETTINGS: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "grid.linewidth": 0.4,
    "grid.color": "0.85",
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "text.usetex": False,
    "text.parse_math": False,
    "axes.formatter.use_mathtext": False,
    "savefig.bbox": None,
}


def line_style(number: int) -> dict[str, Any]:
    i = number % len(_COLOURS)
    return {
        "color": _COLOURS[i],
        "marker": MARKERS[number % len(MARKERS)],
        "linestyle": _DASHES[i],
        "markerfacecolor": "white",
    }


class _PlainLogFormatter(LogFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"


def label_logarithmic(axis: Axis) -> None:
    """With plain numbers. Matplotlib's own labels are mathematical text, which our figures do not parse."""
    axis.set_major_formatter(_PlainLogFormatter())
    axis.set_minor_formatter(_PlainLogFormatter())


class _ShownFigure(Figure):
    """A notebook shows it even if pyplot has never been used, and it is always saved in our style."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(_SETTINGS):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        with io.BytesIO() as image:
            self.savefig(image, format="png", dpi=150)
            return image.getvalue()


@contextlib.contextmanager
def figure(width: float, height: float, paths: Sequence[Path]) -> Iterator[Figure]:
    """A figure that is saved to each path afterwards. It leaves pyplot and the user's settings alone."""
    with matplotlib.rc_context(_SETTINGS):
        canvas = _ShownFigure((width, height), layout="constrained")
        for path in paths:
            if path.suffix[1:].lower() not in canvas.canvas.get_supported_filetypes():
                raise InputError(
                    f"cannot tell the image format of {path}; end its name in .png, .pdf or .svg"
                )
        yield canvas
        for path in paths:
            with replacing(path) as draft:
                canvas.savefig(draft, format=path.suffix[1:].lower(), dpi=300)

"""The table of ratios, and the plot of time against N."""

from typing import NamedTuple

from rsbf_fast.plots.style import COLUMN, figure, line_style

CURVES = {"native SDP": "SDP, native", "rsbf native, colluding": "rsbf, native", "minimax": "minimax"}


class Row(NamedTuple):
    what: str
    peer: str
    ours: float
    theirs: float | None
    target: float | None = None  # the least acceptable theirs/ours
    difference: float | None = None  # the largest between the two answers
    N: int | None = None
    unit: str = "s"


def _amount(value, unit):
    if unit != "s":
        return f"{value:,.0f} {unit}" if value >= 10 else f"{value:.2g} {unit}"
    scale, name = (1, "s") if value >= 1 else (1e3, "ms") if value >= 1e-3 else (1e6, "µs")
    return f"{float(f'{value * scale:.3g}'):g} {name}"


def table(rows):
    lines = ["| What | Against | Ours | Theirs | Ratio | Target | Largest difference |", "|---" * 7 + "|"]
    for row in rows:
        what = row.what + (f", N = {row.N}" if row.N else "")
        cells = [what, row.peer, _amount(row.ours, row.unit), "", "", "", ""]
        if row.theirs is not None:
            ratio = row.theirs / row.ours
            cells[3:5] = _amount(row.theirs, row.unit), f"{float(f'{ratio:.3g}'):g}"
            if row.target:
                cells[5] = f"{row.target:.3g}" + ("" if ratio >= row.target else " MISSED")
        if row.difference is not None:
            cells[6] = f"{row.difference:.0e}"
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


def plot_scaling(rows, path):
    curves = {}
    for row in rows:
        if row.what == "native SDP":
            curves.setdefault(f"SDP, {row.peer}", {})[row.N] = row.theirs
        if row.what in CURVES and row.N:
            curves.setdefault(CURVES[row.what], {})[row.N] = row.ours
    curves = {name: points for name, points in curves.items() if len(points) > 1}
    if not curves:
        return
    with figure(1.4 * COLUMN, 3.6, [path]) as canvas:
        axes = canvas.subplots()
        for number, (name, points) in enumerate(curves.items()):
            axes.loglog(*zip(*sorted(points.items()), strict=True), label=name, **line_style(number))
        axes.set_xticks([16, 64, 256, 1024], ["16", "64", "256", "1024"])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.set(xlabel="IRS elements N", ylabel="Median time (s)")
        axes.grid(True)
        axes.legend()

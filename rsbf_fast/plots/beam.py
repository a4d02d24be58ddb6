"""One design's reflected beam over the two angles, and its history."""

from pathlib import Path

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ..model.arrays import ula_steering
from ..model.problem import Problem
from ..model.rates import evaluate
from ..model.uncertainty.boxes import Boxes
from ..primitives.arrays import Complex, Real
from ..validation.errors import InputError
from .style import PAGE, figure

_DEGREES = np.linspace(0, 180, 541)
_RANGE_DB = 50
_HALO = [patheffects.withStroke(linewidth=2.2, foreground="black")]


def _panel_shape(problem: Problem, Naz: int | None) -> tuple[int, int]:
    """The IRS's columns and rows. If the problem does not say, it is taken to be a square or a line."""
    side = round(problem.N**0.5)
    columns = Naz or problem.Naz or (side if side**2 == problem.N else problem.N)
    if columns < 1 or problem.N % columns:
        raise InputError(f"Naz = {columns} does not divide N = {problem.N}")
    return columns, problem.N // columns


def _pattern(signal: Complex, shape: tuple[int, int], spacing: float) -> Real:
    """|a_R(θ, φ)ᵀ·signal|, with θ along the rows."""
    across, up = (ula_steering(n, np.radians(_DEGREES), spacing) for n in shape)
    return np.abs(across @ signal.reshape(shape) @ up.T)


def _mark(axes: Axes, theta: Real, phi: Real, marker: str, size: float, name: str) -> None:
    style = {"markerfacecolor": "white", "markeredgecolor": "black", "markeredgewidth": 0.7, "clip_on": False}
    axes.plot(theta, phi, marker, markersize=size, label=name, zorder=5, **style)  # type: ignore[arg-type]


def _draw_boxes(axes: Axes, boxes: Boxes, u: Complex) -> None:
    """The steering vector depends on cosines alone, so every angle is drawn folded into 0° to 180°."""
    edges = np.degrees(np.arccos(boxes.cosines))
    for (k, l), (right, left, top, bottom) in zip(np.ndindex(boxes.xi_max.shape), edges, strict=True):
        strongest = l == boxes.xi_max[k].argmax()
        box = Rectangle(
            (left, bottom), right - left, top - bottom, fill=False, edgecolor="white", path_effects=_HALO
        )
        box.set(linewidth=1.0 if strongest else 0.6, linestyle="-" if strongest else ":")
        if k == 0 and strongest:
            box.set_label("Eves' boxes (dotted: weaker paths)")
        axes.add_patch(box)
        if strongest:
            place = (right + 2, top) if k % 2 else (left - 2, top)
            axes.text(
                *place, f"Eve {k + 1}", color="white", path_effects=_HALO, ha="left" if k % 2 else "right"
            )
    _mark(axes, *np.degrees(np.arccos(boxes.peaks(u)[1].T)), "X", 5, "Worst points")  # type: ignore[call-arg]


def _draw_history(axes: Axes, history: Real, asr_worst: float) -> None:
    if len(history):
        axes.plot(
            range(1, len(history) + 1),
            history,
            "o-",
            color="black",
            markerfacecolor="white",
            label="Objective",
        )
    else:
        axes.text(0.5, 0.75, "The file holds no history", ha="center", transform=axes.transAxes)
    axes.axhline(asr_worst, color="#0072B2", linestyle="--", label="Guaranteed rate")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Round", ylabel="bit/s/Hz", title="Convergence")
    axes.grid(True)
    axes.legend()


def plot_design(
    problem: Problem, w: Complex, q: Complex, history: Real, eves: str, path: Path, Naz: int | None = None
) -> None:
    """Draw the beam that the IRS reflects, with Bob, the Eves and their worst points, beside the history."""
    if problem.H_AR is None:
        raise InputError("cascades do not show what the IRS reflects, so there is no beam to draw; give H_AR")
    rates = evaluate(problem, w, q, eves)
    u, shape = q * (problem.H_AR @ w), _panel_shape(problem, Naz)

    def directions(channels: Complex) -> tuple[Real, Real]:
        """Where each channel's strongest path points."""
        peaks = [_pattern(h.conj(), shape, problem.d0_over_lambda).argmax() for h in channels]
        theta, phi = np.unravel_index(peaks, (len(_DEGREES),) * 2)
        return _DEGREES[theta], _DEGREES[phi] if shape[1] > 1 else np.full(len(peaks), 90.0)

    pattern = _pattern(u, shape, problem.d0_over_lambda)
    decibels = 20 * np.log10(np.maximum(pattern / (pattern.max() or 1.0), 1e-12))
    with figure(PAGE, 3.6, [path]) as canvas:
        beam, convergence = canvas.subplots(1, 2, width_ratios=(1.25, 1))
        image = beam.imshow(
            decibels.T, origin="lower", extent=(0, 180, 0, 180), vmin=-_RANGE_DB, vmax=0, aspect="auto"
        )
        canvas.colorbar(image, ax=beam, label="dB, relative to the peak")
        _mark(beam, *directions(problem.h_RB[None]), "*", 11, "Bob")
        if isinstance(problem.uncertainty, Boxes):
            _draw_boxes(beam, problem.uncertainty, u)
        else:
            _mark(beam, *directions(rates.h_RE_worst), "X", 6, "Worst channels' strongest paths")
        ticks = range(0, 181, 30)
        beam.set(
            xlabel="θ (degrees)",
            ylabel="φ (degrees)",
            xticks=ticks,
            yticks=ticks,
            xlim=(0, 180),
            ylim=(0, 180),
        )
        beam.set_title(
            f"Reflected beam, {shape[0]}×{shape[1]} IRS; {rates.asr_worst:.3g} bit/s/Hz guaranteed"
        )
        canvas.legend(*beam.get_legend_handles_labels(), loc="outside lower left", ncols=3)
        _draw_history(convergence, history[~np.isnan(history)], rates.asr_worst)

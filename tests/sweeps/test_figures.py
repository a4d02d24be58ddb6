"""Each kind of plot shows the right numbers, with no legend over the data and no label cut."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import rsbf_fast as rf

from . import test_metrics


@pytest.fixture(scope="module")
def results():
    ours = {"trials": 3, "jobs": 1, "audit": 0}
    positions = [[20, 80, 0], [20, 70.5, 0], [20, 60, 0], [10, 60, 10]]
    return {
        "metrics": test_metrics.sweep(),
        "bits": rf.sweep(
            schemes=["rsbf", "mrt"], N=4, vary={"Pmax_dBm": [10, 30], "phase_bits": [1, 2]}, **ours
        ),
        "places": rf.sweep(
            schemes=["minimax", "random_phases"], bound="quick", vary={"bob": positions}, **ours
        ),
        "target": rf.sweep(schemes=["minimax", "mrt"], N=4, vary={"target_rate": [0.01, 1, 40]}, **ours),
    }


def texts(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


PLOTS = [
    ("metrics", {"y": "sum_rate", "x": "Pmax_dBm", "legend": "best", "bands": False}),
    ("metrics", {"y": ["sum_rate", "rounds", "cpu_seconds"], "x": "share", "Pmax_dBm": 20}),
    ("metrics", {"y": "history", "x": "round", "legend": "best"}),
    ("bits", {"x": "Pmax_dBm"}),
    ("bits", {"y": "rates", "x": "round", "phase_bits": 2}),
    ("places", {}),
    ("places", {"y": "asr_worst", "legend": "best"}),
    ("target", {}),
]


@pytest.mark.parametrize(("name", "options"), PLOTS)
def test_no_legend_covers_data_and_no_label_is_cut(results, name, options):
    figure = results[name].plot(**options)
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert min(drawn.x0, drawn.y0, 3.5 - drawn.x1, figure.get_figheight() - drawn.y1) > -1e-3
    (legend,) = [*figure.legends, *filter(None, (axes.get_legend() for axes in figure.axes))]
    box = legend.get_window_extent()
    assert figure.bbox.padded(1).count_contains(box.corners()) == 4
    for line in (line for axes in figure.axes for line in axes.lines):
        assert not line.get_transform().transform_path(line.get_path()).intersects_bbox(box, filled=False)


def test_each_value_of_another_name_gets_a_curve_on_request(results):
    result = results["bits"]
    assert len(result.plot().axes[0].lines) == 2
    axes = result.plot(y="asr_worst", x="phase_bits", labels={"asr_worst": "Rate", "mrt": "$Plain"}).axes[0]
    means = result.asr_worst.mean(["trial", "eves"]).transpose("scheme", "Pmax_dBm", ...)
    np.testing.assert_allclose([line.get_ydata() for line in axes.lines], means.values.reshape(4, 2))
    assert (axes.get_ylabel(), axes.lines[-1].get_label()) == ("Rate", "$Plain, Pmax_dBm = 30")
    assert len(axes.collections) == 4
    assert not result.plot(bands=False, legend=False).axes[0].collections


def test_the_users_axes_get_values_the_footnote_and_the_share_that_was_met(results):
    figure = Figure()
    places, target = figure.subplots(2)
    results["places"].plot(places, legend=False)
    results["target"].plot(target, y="power")
    assert places.get_xticklabels()[1].get_text() == "(20, 70.5, 0)"
    assert "Link gain of 61.4 dB" in texts(places)
    assert "one beam without artificial noise" in texts(places)
    assert "%, 0% of the trials" in texts(target)
    met = results["target"].plot().axes[-1].lines[0].get_ydata()
    assert (met[0], met[-1]) == (100, 0)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"y": "sum_rates"}, "did you mean 'sum_rate'"),
        ({"x": "Pmax"}, "did you mean 'Pmax_dBm'"),
        ({"y": "sum_rate", "x": "round"}, "no rounds"),
        ({"x": "share", "share": 0.2}, "is the x axis"),
        ({"share": 0.3}, "no point"),
        ({"labels": {"Propose": ""}}, "did you mean 'Proposed'"),
        ({"legend": "top"}, "place for the legend"),
    ],
)
def test_a_bad_option_is_named(results, options, cause):
    with pytest.raises(rf.InputError, match=cause):
        results["metrics"].plot(**options)


def test_the_command_saves_one_figure_with_fonts_that_publishers_take(cli, tmp_path):
    test_metrics.sweep("out")
    flags = "--y", "sum_rate", "--x", "share", "--at", "Pmax_dBm=20", "--label", "share=Share", "--no-bands"
    assert cli("plot", "out", *flags, "--out", "one.pdf")[:2] == (0, "one.pdf\n")
    rf.load_sweep("out").plot().savefig("two.pdf")
    assert b"Type3" not in (tmp_path / "one.pdf").read_bytes() + (tmp_path / "two.pdf").read_bytes()


def test_the_algorithm_as_printed_is_drawn_on_request(cli):
    assert cli("figures", "--trials", 1, "--literal", "--jobs", 1)[0] == 0
    assert "RSBF as printed" in texts(rf.load_sweep("figures/fig3").plot())

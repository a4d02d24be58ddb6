"""The paper's claims about Figs. 3 and 4. Its plotted values are not available."""

import pytest

import rsbf_fast as rf

from ..helpers import EVES

PAPERS = ["perfect", "rsbf", "average", "mrt"]


def test_against_the_angle_error():
    result = rf.sweep("fig3", trials=40, schemes=PAPERS, bound=False, audit=0, jobs=1)
    for eves in EVES:
        perfect, rsbf, average, mrt = result.asr_actual.sel(eves=eves).mean("trial").transpose("scheme", ...)
        assert ((perfect > rsbf) & (rsbf > average) & (average > mrt)).sel(aoa_error_deg=slice(5, None)).all()
        assert mrt.max() - mrt.min() < 1e-9
        assert average[0] - average[-1] > rsbf[0] - rsbf[-1] > 0
        assert mrt.mean() > 0.3  # the paper has colluding MRT at 0; on average it is not
    assert result.data.fallbacks.sum() < 0.01 * result.data.sdp_solves.sum()


def test_against_the_power():
    result = rf.sweep(
        "fig4", trials=40, schemes=PAPERS, vary={"Pmax_dBm": [0, 10, 30, 40]}, bound=False, audit=0, jobs=1
    )
    for eves in EVES:
        perfect, rsbf, _, mrt = result.asr_actual.sel(eves=eves).mean("trial").transpose("scheme", ...).values
        assert mrt[3] - mrt[2] == pytest.approx(0, abs=0.1)
        assert mrt[1] - mrt[0] > 0.2
        assert perfect[3] - perfect[2] > rsbf[3] - rsbf[2] > 1

"""No default gives a number that misleads."""

import dataclasses

import numpy as np
import pytest

import rsbf_fast as rf

from ..helpers import cn


@pytest.mark.parametrize("settings", [{"fading": "rician"}, {"fading": "rayleigh"}, {"direct_links": True}])
def test_no_link_gain_is_assumed_beside_direct_links(settings):
    physical = rf.Scenario(**settings, link_gain_db=0).draw(1).H_AR
    for scenario in (rf.Scenario(**settings), dataclasses.replace(rf.Scenario(), **settings)):
        assert np.array_equal(scenario.draw(1).H_AR, physical)
    assert rf.Scenario().link_gain_db == rf.Scenario(**settings, link_gain_db=61.4).link_gain_db == 61.4


def test_a_study_has_one_link_gain_for_all_its_points():
    result = rf.sweep(trials=1, schemes="mrt", vary={"direct_links": [False, True]})
    assert np.array_equal(*(result.problem(0, direct_links=one).H_AR for one in (False, True)))


def test_the_figures_take_a_scenario(cli):
    assert cli("figures", "--out", "out", "--trials", 1, "--set", "M=2", "--set", "Naz=2")[0] == 0
    problem = rf.load_sweep("out/fig4").problem(0, Pmax_dBm=30)
    assert (problem.M, problem.N) == (2, 8)


@pytest.mark.parametrize("shape", [(3, 2, 8), (2, 8, 3)])
def test_eves_with_several_antennas_are_not_taken_for_trials(shape):
    rng = np.random.default_rng(0)
    links = {"H_AR": cn(rng, 8, 4), "h_RB": cn(rng, 8), "h_RE": cn(rng, *shape), "Pmax": 1, "sigma2": 1}
    with pytest.raises(rf.InputError, match=r"two readings: 3 trials.*Eves with several antennas"):
        rf.Problem(**links)
    assert rf.Problem(**links, layout="h_RE=TKN" if shape[0] == 3 else "h_RE=KNT").trials == 3

import math

import numpy as np
import pytest
from hypothesis import given

import rsbf_fast as rf

from ..helpers import seeds


@given(seeds)
def test_a_seed_is_the_same_draw_at_every_setting(seed):
    base = rf.Scenario().draw(seed)
    other = rf.Scenario(aoa_error_deg=1, Pmax_dBm=3, K=3, M=4, Naz=6).draw(seed)
    np.testing.assert_allclose(other.H_AR[:16], base.H_AR[:, :4], rtol=1e-12)
    assert np.array_equal(other.h_RE[:2, :16], base.h_RE)
    true = rf.Scenario(aoa_error_deg=0).draw(seed)
    assert ((base.theta_min <= true.theta_min) & (true.theta_min <= base.theta_max)).all()
    np.testing.assert_allclose(base.phi_max - base.phi_min, np.radians(10))


def test_a_stack_holds_independent_trials_and_starts_with_the_single_draw():
    stack = rf.Scenario().draw(3, trials=4)
    assert np.array_equal(stack.trial(0).H_AR, rf.Scenario().draw(3).H_AR)
    assert np.array_equal(stack.trial(2).h_RE, rf.Scenario().draw(3, trials=3).trial(2).h_RE)
    assert not np.allclose(stack.trial(1).h_RB, stack.trial(2).h_RB)


def test_the_printed_budget_gives_about_three_thousandths_of_a_bit():
    printed = rf.Scenario(link_gain_db=0).draw(0, trials=200)
    assert 0.002 < rf.design(printed, "perfect", solver="native", jobs=1).asr_actual.mean() < 0.005


def test_the_wall_panel_separates_the_eves():
    def likeness(**settings):
        a, b = rf.Scenario(eve_radius=0, L=1, **settings).draw(0).h_RE
        return abs(np.vdot(a, b)) / np.linalg.norm(a) / np.linalg.norm(b)

    assert likeness() == pytest.approx(1)
    assert likeness(los_angles="wall") < 0.3


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"M": 2.5}, "M must be a whole number"),
        ({"Naz": True}, "Naz must be one real number"),
        ({"aoa_error_deg": -1}, "between 0 and 90"),
        ({"Pmax_dBm": np.nan}, "must be finite"),
        ({"bob": (0, 80, 20)}, "shares its position"),
        ({"eve_centres": [[1, 2]]}, "must be any×3"),
        ({"eve_centres": []}, "empty"),
        ({"los_angles": "wal"}, "did you mean 'wall'"),
        ({"Naz": 100, "Nel": 100}, "above the limit of 4,096"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.Scenario(**settings)


@pytest.mark.parametrize(("fading", "share"), [("rician", 0.8), ("rayleigh", 0.0)])
def test_rician_links_have_their_powers(fading, share):
    scenario = rf.Scenario(fading=fading, rician_factor_db=10 * np.log10(4), M=2, cascade_error=0.1)
    p, at_1_m = scenario.draw(0, trials=400), 10**-6.14
    gain = at_1_m / math.dist(scenario.irs, scenario.bob) ** 2
    assert np.mean(np.abs(p.h_RB) ** 2) == pytest.approx(gain, rel=0.05)
    assert np.mean(np.abs(p.h_RB.mean(axis=1)) ** 2) / gain == pytest.approx(share, abs=0.03)
    assert np.mean(np.abs(p.h_AB) ** 2) / at_1_m * math.dist(
        scenario.alice, scenario.bob
    ) ** 3.5 == pytest.approx(1, rel=0.1)
    one = p.trial(3)
    assert one.eps_GE == pytest.approx(
        0.1 * np.linalg.norm(rf.cascaded_channels(one.h_RE, one.H_AR), axis=(1, 2)), rel=1e-12, abs=0
    )


def test_direct_links_leave_the_other_channels_as_they_are():
    without, with_them = (rf.Scenario(direct_links=flag).draw(5) for flag in (None, True))
    assert (without.has_direct_link, with_them.has_direct_link) == (False, True)
    assert np.array_equal(without.h_RE, with_them.h_RE)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf

from ..helpers import EVES, SCHEMES, SETS, SOLVERS, assert_feasible, changed, cn, random_problem, seeds


@given(seeds, st.sampled_from(SETS), st.sampled_from(EVES), st.booleans())
def test_designs_are_feasible_and_their_free_phases_fixed(seed, kind, eves, direct):
    p = random_problem(seed, kind, direct, *np.random.default_rng(seed).integers(1, 4, 4))
    refused = {"perfect": kind != "exact", "average": kind == "samples"}
    rates = {}
    for scheme in (name for name in SCHEMES if not refused.get(name)):
        d = rf.design(p, scheme, eves, "native", seed, starts=4)
        assert_feasible(p, d)
        bob = (p.h_RB * d.q) @ p.H_AR @ d.w + p.direct[0] @ d.w
        assert bob.real >= -1e-12
        assert abs(bob.imag) < 1e-12
        assert direct or d.q[0] == 1
        rates[scheme] = d.asr_worst
    assert rates["minimax"] >= max(rates["rsbf"], rates["mrt"]) - 1e-9


@pytest.mark.parametrize("eves", EVES)
@pytest.mark.parametrize("kind", SETS)
def test_the_solvers_agree_with_direct_links(kind, eves):
    p = random_problem(5, kind, direct=True)
    native, picos = (rf.design(p, "rsbf", eves, solver, max_outer=3) for solver in SOLVERS)
    assert native.asr_worst == pytest.approx(picos.asr_worst, abs=1e-3)
    np.testing.assert_allclose(native.q, picos.q, atol=1e-2)


def test_schemes_that_lack_what_they_need_are_refused():
    with pytest.raises(rf.InputError, match="true channels"):
        rf.design(random_problem(0, "ball"), "perfect")
    with pytest.raises(rf.InputError, match="needs a centre"):
        rf.design(random_problem(0, "samples"), "average")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheme": "minmax"}, "did you mean 'minimax'"),
        ({"eves": None}, "kind of Eves"),
        ({"solver": "cvx"}, "choose from picos, native"),
        ({"seed": None}, "a NumPy Generator, not NoneType"),
        ({"seed": np.random.PCG64(1)}, "a NumPy Generator, not PCG64"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"phase_bits": 0}, "phase_bits must be at least 1"),
        ({"samples": 60_000}, "K·D is 120,000, above the limit"),
        ({"jobs": 0}, "jobs must be at least 1"),
    ],
)
def test_bad_options_are_named(problem, options, cause):
    with pytest.raises(rf.InputError, match=cause):
        rf.design(problem, **options)


def test_a_large_irs_is_refused_by_picos_but_not_by_minimax():
    p = rf.Scenario(Naz=12, Nel=12).draw(0)
    with pytest.raises(rf.InputError, match="limit of 128; use the solver 'native'"):
        rf.design(p, solver="picos")
    assert (
        rf.design(p, "minimax", starts=2).asr_worst > rf.design(p, solver="native", max_outer=3).asr_worst > 5
    )


def scaled(p, c):
    names = ("h_RB", "h_RE", "xi_min", "xi_max")
    return changed(p, sigma2=p.sigma2 * c**2, **{name: c * getattr(p, name) for name in names})


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("eves", EVES)
class TestHardInputs:
    @pytest.fixture
    def p(self):
        return rf.Scenario(Naz=3, Nel=3, M=4, aoa_error_deg=2).draw(2)

    def test_the_scale_of_the_channels_does_not_matter(self, p, solver, eves):
        expected = rf.design(p, "rsbf", eves, solver, max_outer=3).asr_worst
        for other in (scaled(p, 1e-10), scaled(p, 1e6), changed(p, H_AR=1e-10 * p.H_AR, Pmax=1e20 * p.Pmax)):
            assert rf.design(other, "rsbf", eves, solver, max_outer=3).asr_worst == pytest.approx(
                expected, abs=1e-4
            )
        assert expected > 1

    def test_dead_elements(self, p, solver, eves):
        p = changed(p, H_AR=p.H_AR * (np.arange(9) > 0)[:, None], h_RB=p.h_RB * (np.arange(9) != 4))
        for scheme in SCHEMES:
            assert_feasible(p, rf.design(p, scheme, eves, solver, max_outer=2))
        assert rf.design(p, "perfect", eves, solver).asr_actual > 1

    @pytest.mark.parametrize("name", ["H_AR", "h_RB", "h_RE"])
    def test_a_channel_of_zeros(self, solver, eves, name):
        p = random_problem(0, "exact")
        p = changed(p, **{name: 0 * getattr(p, name)})
        for scheme in SCHEMES:
            d = rf.design(p, scheme, eves, solver)
            assert_feasible(p, d)
            assert (d.asr_worst > 0) == (name == "h_RE")

    def test_an_eve_with_bobs_channel_leaves_no_secrecy(self, p, solver, eves):
        p = rf.Problem(H_AR=p.H_AR, h_RB=p.h_RB, h_RE=[p.h_RB, p.h_RE[1]], Pmax=p.Pmax, sigma2=p.sigma2)
        for scheme in SCHEMES:
            d = rf.design(p, scheme, eves, solver, max_outer=2)
            assert_feasible(p, d)
            assert d.asr_worst < 1e-9

    def test_one_eve_120_db_stronger(self, p, solver, eves):
        louder = np.array([[1e6], [1]])
        p = changed(p, **{name: louder * getattr(p, name) for name in ("h_RE", "xi_min", "xi_max")})
        for scheme in SCHEMES:
            assert_feasible(p, rf.design(p, scheme, eves, solver, max_outer=2, starts=2))

    def test_with_one_draw_the_inner_objective_never_falls(self, solver, eves):
        p = rf.Scenario(aoa_error_deg=10, Pmax_dBm=50, Naz=3).draw(1)
        for scheme in ("rsbf", "rsbf-literal"):
            d = rf.design(p, scheme, eves, solver, draws=1, max_outer=3)
            assert min(np.diff(rates).min(initial=0) for rates in d.inner_history) > -1e-7


def test_a_link_that_is_only_direct():
    rng = np.random.default_rng(0)
    p = rf.Problem(
        H_AR=np.zeros((4, 3)),
        h_RB=np.ones(4),
        h_RE=np.ones(4),
        h_AB=cn(rng, 3),
        h_AE=cn(rng, 3),
        Pmax=1,
        sigma2=0.1,
    )
    bob, eve = (np.eye(3) + np.outer(h.conj(), h) / 0.1 for h in p.direct)
    capacity = np.log2(np.linalg.eigvals(np.linalg.solve(eve, bob)).real.max())
    for scheme in ("rsbf", "rsbf-literal", "minimax", "perfect"):
        assert rf.design(p, scheme, solver="native").asr_worst == pytest.approx(capacity, abs=1e-4)


def test_rsbf_does_not_stop_early_at_low_snr():
    p = rf.Scenario(link_gain_db=0).draw(1)
    usual, thorough = (rf.design(p, solver="native", tolerance=epsilon) for epsilon in (1e-3, 1e-7))
    assert len(usual.history) > 2
    assert usual.asr_worst == pytest.approx(thorough.asr_worst, rel=0.01)


def test_the_literal_scheme_falls_into_the_null_space_where_rsbf_does_not():
    p = rf.Scenario(L=1, K=1).draw(0)
    p = rf.Problem(H_AR=p.H_AR, h_RB=p.h_RB, h_RE=1e3 * p.h_RE, Pmax=p.Pmax, sigma2=p.sigma2)
    stuck = rf.design(p, "rsbf-literal", solver="native")
    assert stuck.history.tolist() == [0]
    assert np.linalg.norm(stuck.w) == pytest.approx(1)
    assert np.linalg.norm(p.H_AR @ stuck.w) < 1e-12 * np.linalg.norm(p.H_AR)
    assert rf.design(p, solver="native").asr_worst > 5


class TestStacks:
    @pytest.fixture
    def stack(self):
        return rf.Scenario(M=3).draw(1, trials=5)

    def test_results_get_a_trailing_axis_and_each_trial_stands_alone(self, stack):
        many = rf.design(stack, solver="native", seed=4, jobs=1)
        assert (many.w.shape, many.q.shape, many.asr_worst.shape) == ((3, 5), (16, 5), (5,))
        assert many.asr_worst[0] == rf.design(stack.trial(0), solver="native", seed=4).asr_worst
        fewer = rf.design(rf.Scenario(M=3).draw(1, trials=3), solver="native", seed=4, jobs=2)
        assert np.array_equal(fewer.q, many.q[:, :3])
        assert rf.evaluate(stack, many.w, many.q).asr_worst == pytest.approx(many.asr_worst, abs=1e-12)

    def test_bad_trials_are_marked_and_the_others_kept(self, stack):
        h_RB = stack.h_RB * np.array([1, np.nan, 1, 1, 1])
        broken = changed(stack, h_RB=h_RB, Pmax=[1, 1, 1, -3, 1])
        clean, marked = (rf.design(p, solver="native") for p in (stack, broken))
        assert [status == "failed" for status in marked.status] == [False, True, False, True, False]
        assert "h_RB has NaN" in marked.error[1]
        assert "dBm" in marked.error[3]
        assert np.isnan(marked.asr_worst[1::2]).all()
        assert np.array_equal(marked.asr_worst[::2], clean.asr_worst[::2])
        assert np.isnan(rf.evaluate(broken, marked.w, marked.q).asr_worst).sum() == 2

    def test_a_fault_in_every_trial_is_an_error(self, stack):
        with pytest.raises(rf.InputError, match=r"all 5 trials failed.*true channels"):
            rf.design(changed(stack, h_RE=None), "perfect")


@pytest.mark.parametrize(("Naz", "solver"), [(8, "picos"), (9, "native"), (64, "native")])
def test_the_default_solver_is_picos_up_to_32_elements(Naz, solver):
    d = rf.design(rf.Scenario(Naz=Naz, Nel=4).draw(0), max_inner=1, max_outer=1)
    assert d.options.solver == solver

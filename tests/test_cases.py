"""Against the values that Octave, CVX and a prototype gave on reference/cases."""

import functools

import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.kernels.alternation.beam import generalised_beam
from rsbf_fast.optimize.backends.sdp import spectral_factor

from .helpers import CASES, EVES, ROOT, SOLVERS, bits_apart, read_mat, relative_error

each_case = pytest.mark.parametrize("path", CASES, ids=lambda path: path.stem)


@functools.cache
def designed(path, scheme, eves):
    return rf.design(rf.load_problem(path), scheme, eves, "native")


def margins(scheme, level):
    return np.array(
        [designed(p, scheme, e).asr_worst - read_mat(p)[f"asr_{level}_{e}"] for p in CASES for e in EVES]
    )


def test_all_cases_are_present():
    assert len(CASES) == 8


@each_case
def test_matrices(path):
    p, case = rf.load_problem(path), read_mat(path)
    mu = rf.sample_weights(p, p.h_RE_samples, case["w0"], case["q0"])
    beam = rf.beam_matrices(p, p.h_RE_samples, mu, case["q0"])
    phases = rf.phase_matrices(p, p.h_RE_samples, mu, case["w0"])
    ours = {"mu": mu, "B1": beam.bob, "A1": beam.pooled, "C": beam.eves}
    for name, value in (ours | {"A2": phases.bob, "B2": phases.pooled, "F": phases.eves}).items():
        assert relative_error(value, case[name]) < 1e-10, name


@each_case
@pytest.mark.parametrize("solver", SOLVERS)
def test_optima_match_cvx(path, solver):
    c = read_mat(path)
    for name, result in (
        ("ratio_P17", rf.relax_phases(c["A2"], c["B2"], c["sigma2"], solver)),
        ("ratio_P26", rf.relax_phases(c["A2"], c["F"], c["sigma2"], solver)),
        ("ratio_P24", rf.relax_beam(c["B1"], c["C"], c["sigma2"], c["Pmax"], solver)),
    ):
        assert bits_apart(result.ratio, c[name]) < 1e-4, name
        assert (result.status, result.fallbacks) == ("optimal", 0)


@each_case
def test_generalised_eigenvector(path):
    c = read_mat(path)
    forms = np.ascontiguousarray([c["B1"], c["A1"]]) * c["Pmax"] / c["sigma2"]
    bob, eve = (spectral_factor(form).conj() for form in forms)
    w = generalised_beam(np.vstack([bob[-1], eve]))
    bob, eve = 1 + (w.conj() @ forms @ w).real
    assert bits_apart(bob / eve, c["ratio_P14"]) < 1e-5


@each_case
@pytest.mark.parametrize("eves", EVES)
def test_the_best_known_design_has_its_stated_rate(path, eves):
    c = read_mat(path)
    rates = rf.evaluate(rf.load_problem(path), c[f"w_best_{eves}"], c[f"q_best_{eves}"], eves)
    assert rates.asr_worst == pytest.approx(c[f"asr_best_{eves}"], abs=1e-3)


def test_mrt_and_rsbf_reach_the_prototype():
    assert np.abs(margins("mrt", "mrt")).max() < 1e-2
    assert margins("rsbf", "rsbf").mean() > -0.15


def test_minimax_reaches_the_best_known_and_is_never_below_rsbf():
    assert margins("minimax", "best").mean() > -0.02
    assert margins("minimax", "best").min() > -0.15
    assert (margins("minimax", "best") >= margins("rsbf", "best") - 1e-9).all()


def test_four_colluding_eves_do_not_force_a_rate_of_zero():
    """The file gives 0 as the best known rate."""
    assert designed(ROOT / "reference/cases/four_eves.mat", "minimax", "colluding").asr_worst > 0.1


def test_the_literal_scheme_keeps_the_papers_flaws():
    def literal(name):
        return designed(ROOT / f"reference/cases/{name}.mat", "rsbf-literal", "colluding")

    assert literal("paper").status == "iteration_cap"
    assert literal("paper").history[-4:] == pytest.approx([9.607, 9.408] * 2, abs=2e-3)
    assert literal("oblong").history == pytest.approx([0.001], abs=5e-4)  # the first rate, compared with 0

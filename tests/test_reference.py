"""From the seed alone, against what reference/ gave in Octave. Needs no Octave."""

import functools
import hashlib

import numpy as np
import pytest

import rsbf_fast as rf

from .helpers import EVES, ROOT, SOLVERS, bits_apart, changed, read_mat, relative_error

SEEDS = range(1, 13)
SCHEMES = ("rsbf", "rsbf-literal", "perfect", "average", "mrt")
# Here the printed μ update is chaotic, so no two solvers give one run. Both tests at the end cover them.
CHAOTIC = [(6, "colluding"), (6, "noncolluding"), (8, "colluding")]
each_seed = pytest.mark.parametrize("seed", SEEDS)


@functools.cache
def stored(seed):
    return read_mat(ROOT / f"reference/stored/seed{seed:02d}.mat")


def drawn(seed):
    settings = {name: value for name, value in stored(seed)["settings"].items() if name != "seed"}
    return rf.Scenario(**settings).draw(rf.MatlabRandom(seed))


def stream(seed):
    return rf.MatlabRandom(1000 + seed)


def first_step(seed):
    p = drawn(seed)
    start, samples = rf.design(p, "mrt"), rf.draw_samples(p, 50, stream(seed))
    w, q = stored(seed)["step"]["w0"], stored(seed)["step"]["q0"]
    np.testing.assert_allclose(np.outer(start.w, start.q), np.outer(w, q), atol=1e-9)
    mu = rf.sample_weights(p, samples, w, q)
    return p, samples, mu, rf.beam_matrices(p, samples, mu, q), rf.phase_matrices(p, samples, mu, w)


@each_seed
def test_the_outputs_come_from_the_present_sources(seed):
    sources = b"".join(path.read_bytes() for path in sorted((ROOT / "reference").glob("*.m")))
    assert (
        stored(seed)["provenance"]["sources_sha256"]
        == hashlib.sha256(sources.replace(b"\r", b"")).hexdigest()
    )


@each_seed
def test_channels(seed):
    p = drawn(seed)
    for name, expected in stored(seed)["problem"].items():
        assert relative_error(getattr(p, name), expected) < 1e-10, name


@each_seed
def test_samples_weights_and_matrices(seed):
    p, samples, mu, beam, phases = first_step(seed)
    ours = {"samples": samples, "G_last": rf.cascaded_channels(samples, p.H_AR)[-1, -1], "mu": mu}
    for name, value in (ours | {"B1": beam.bob, "C": beam.eves, "A2": phases.bob, "F": phases.eves}).items():
        assert relative_error(value, stored(seed)["step"][name]) < 1e-10, name


@each_seed
@pytest.mark.parametrize("solver", SOLVERS)
def test_each_sdp(seed, solver):
    (p, _, _, beam, phases), step = first_step(seed), stored(seed)["step"]
    assert (
        bits_apart(rf.relax_phases(phases.bob, phases.pooled, p.sigma2, solver).ratio, step["ratio_P17"])
        < 1e-4
    )
    assert (
        bits_apart(rf.relax_phases(phases.bob, phases.eves, p.sigma2, solver).ratio, step["ratio_P26"]) < 1e-4
    )
    assert (
        bits_apart(rf.relax_beam(beam.bob, beam.eves, p.sigma2, p.Pmax, solver).ratio, step["ratio_P24"])
        < 1e-4
    )


@each_seed
def test_randomization(seed):
    (p, _, _, beam, phases), step = first_step(seed), stored(seed)["step"]
    q = rf.randomize_phases(step["Q_mixed"], phases.bob, phases.eves, p.sigma2, 200, stream(seed))
    w = rf.randomize_beam(step["W_mixed"], beam.bob, beam.eves, p.sigma2, p.Pmax, 200, stream(seed))
    assert relative_error(q, step["q_drawn"] / step["q_drawn"][0]) < 1e-10
    assert relative_error(np.outer(w, w.conj()), np.outer(step["w_drawn"], step["w_drawn"].conj())) < 1e-10


@pytest.mark.parametrize("eves", EVES)
@pytest.mark.parametrize(
    ("solver", "seed"),
    [
        pytest.param(s, n, marks=[pytest.mark.slow] * (s == "picos" and n % 4 != 1))
        for s in SOLVERS
        for n in SEEDS
    ],
)
def test_whole_runs(seed, eves, solver):
    for scheme in SCHEMES:
        if scheme == "rsbf-literal" and (seed, eves) in CHAOTIC:
            continue
        expected = stored(seed)["runs"][f"{scheme.replace('-', '_')}_{eves}"]
        d = rf.design(drawn(seed), scheme, eves, solver, stream(seed))
        assert (d.asr_worst, d.asr_actual) == pytest.approx(
            (expected["asr_worst"], expected["asr_actual"]), abs=1e-3
        )


@pytest.mark.parametrize(("seed", "eves"), CHAOTIC)
def test_a_chaotic_run_amplifies_an_error_below_any_solvers_accuracy(seed, eves):
    p = drawn(seed)
    nudged = changed(p, h_RB=p.h_RB * np.exp(1e-6j * np.arange(p.N)))

    def drift(scheme):
        a, b = (rf.design(x, scheme, eves, "native", stream(seed)).history for x in (p, nudged))
        return np.abs(a[: len(b)] - b[: len(a)])

    assert drift("rsbf-literal")[0] < 1e-4
    assert drift("rsbf-literal").max() > 1e-3
    assert drift("rsbf").max() < 1e-3


@pytest.mark.parametrize(("seed", "eves"), CHAOTIC)
@pytest.mark.parametrize("solver", ["native", pytest.param("picos", marks=pytest.mark.slow)])
def test_a_chaotic_run_matches_step_by_step(seed, eves, solver):
    """Each step starts from the reference's own previous one, so errors cannot grow."""
    p, source, steps = drawn(seed), stream(seed), stored(seed)["runs"][f"rsbf_literal_{eves}"]["steps"]
    samples = rf.draw_samples(p, 50, source, weakest=True)
    gaussian = source.complex_normal(p.N + 1, 1000)
    source.complex_normal = lambda rows, _: gaussian[:rows]  # a run reuses one block

    def pool(step):
        return step.pooled[None] if eves == "colluding" else step.eves

    def ratio(x, step):
        return ((x.conj() @ step.bob @ x).real + p.sigma2) / (
            (x.conj() @ pool(step) @ x).real.max() + p.sigma2
        )

    row = p.h_RB[0] * p.H_AR[0]
    w, q, last_round = row.conj() / np.linalg.norm(row), np.ones(p.N), 0
    for g, next_w, next_q, optimum in zip(
        steps["round"], steps["w"].T, steps["q"], steps["ratio"], strict=True
    ):
        if g != last_round:
            mu = rf.sample_weights(p, samples, w, q)
        beam, phases = rf.beam_matrices(p, samples, mu, q), rf.phase_matrices(p, samples, mu, next_w)
        assert (
            bits_apart(
                rf.relax_beam(beam.bob, pool(beam), p.sigma2, p.Pmax, solver).ratio, ratio(next_w, beam)
            )
            < 1e-4
        )
        relaxed = rf.relax_phases(phases.bob, pool(phases), p.sigma2, solver)
        assert bits_apart(relaxed.ratio, optimum) < 1e-4
        ours = rf.randomize_phases(relaxed.Q, phases.bob, pool(phases), p.sigma2, 1000, source, q)
        assert bits_apart(ratio(ours.conj(), phases), ratio(next_q.conj(), phases)) < 1e-3
        w, q, last_round = next_w, next_q, g

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf

from ..helpers import changed, cn, random_design, random_problem, relative_error, seeds


@given(st.integers(1, 40), st.integers(1, 9), st.floats(-7, 7), st.floats(-7, 7), st.floats(0.1, 2))
def test_steering_is_the_kronecker_product(Naz, Nel, theta, phi, spacing):
    across, up = (
        np.exp(-2j * np.pi * spacing * np.arange(n) * np.cos(x)) for n, x in ((Naz, theta), (Nel, phi))
    )
    assert relative_error(rf.ula_steering(Naz, theta, spacing), across) < 1e-12
    assert relative_error(rf.irs_steering(Naz, Nel, theta, phi, spacing), np.kron(across, up)) < 1e-12


def test_angles_broadcast():
    assert rf.irs_steering(3, 2, np.zeros((4, 1)), np.ones(5)).shape == (4, 5, 6)


@given(seeds, st.booleans())
def test_matrices_give_the_weighted_powers(seed, direct):
    p, rng = random_problem(seed, "samples", direct), np.random.default_rng(seed)
    (w, q), samples = random_design(p, rng), rf.draw_samples(p)
    powers = np.abs(q @ rf.cascaded_channels(samples, p.H_AR) @ w + (p.direct[1:] @ w)[:, None]) ** 2
    mu = rf.sample_weights(p, samples, w, q)
    np.testing.assert_allclose(mu, powers / powers.sum(axis=1, keepdims=True))

    bob = abs(q @ rf.cascaded_channels(p.h_RB, p.H_AR) @ w + p.direct[0] @ w) ** 2
    row = np.append(q, 1) if direct else q
    for x, step in (
        (w, rf.beam_matrices(p, samples, mu, q)),
        (row.conj(), rf.phase_matrices(p, samples, mu, w)),
    ):
        np.testing.assert_allclose(x.conj() @ step.bob @ x, bob)
        np.testing.assert_allclose(x.conj() @ step.eves @ x, (mu * powers).sum(axis=1))


def test_weights_are_uniform_when_nothing_is_heard(problem):
    mu = rf.sample_weights(problem, rf.draw_samples(problem, 4), np.zeros(16), np.ones(16))
    assert (mu == 0.25).all()


def test_a_ball_is_sampled_on_its_surface():
    p = random_problem(1, "ball")
    distances = np.linalg.norm(rf.draw_samples(p, 9) - p.h_RE[:, None], axis=2)
    np.testing.assert_allclose(distances, np.repeat(p.eps_RE[:, None], 9, axis=1))


def test_given_samples_replace_drawn_ones(problem):
    own = cn(np.random.default_rng(0), 2, 3, 16)
    assert np.array_equal(rf.draw_samples(changed(problem, h_RE_samples=own)), own)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rf.ula_steering(0, 1.0), "n must be at least 1"),
        (lambda: rf.irs_steering(2, 2, np.nan, 0), "theta has NaN"),
        (lambda: rf.irs_steering(2, 2, [1, 2], [1, 2, 3]), "shapes of theta"),
        (lambda: rf.cascaded_channels(np.ones(3), np.ones((4, 2))), "last axis must be N = 4"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(rf.InputError, match=cause):
        call()

"""Each kernel against plain NumPy.

Newton's method, L-BFGS, the tabu search and the ziggurat have no array form. They are timed in the SDPs
and designs that they serve.
"""

import functools

import numpy as np
import pytest
from rsbf_fast.kernels.sdp.hermitian import hermitian_part

import rsbf_fast as rf
from rsbf_fast.kernels.channels import forms, steering
from rsbf_fast.kernels.sdp import certificate, newton, randomization
from rsbf_fast.kernels.search import beams, surrogate
from rsbf_fast.model.link import Link
from rsbf_fast.sdp import native
from rsbf_fast.sdp.program import Sdp
from rsbf_fast.search.ascent import landscape

from . import instances


def algorithm_pairs(N):
    """For each kernel of Algorithm 1, a call of it and the same in NumPy."""
    p, samples, mu, start = instances.first_step(N, 1)
    H, h, w, q, direct, side = p.H_AR, p.h_RB, start.w, start.q, p.direct, p.Naz
    rng = np.random.default_rng(0)
    theta, phi, gains = (
        rng.uniform(0, 3, (100, 4)),
        rng.uniform(0, 3, (100, 4)),
        rng.normal(size=(100, 4)) + 0j,
    )
    powers, root = forms.received_powers(H, h, direct, samples, w, q)[1], np.sqrt(mu)[..., None]
    stack = forms.phase_forms(H, h, direct, samples, mu, w, N, False) / p.sigma2
    pair = forms.beam_forms(H, h, direct, samples, mu, q, True) / p.sigma2
    axes = np.ascontiguousarray(np.linalg.qr(rng.normal(size=(N, 2)) + 1j)[0].T * [[2], [1]])
    draws, nobody = rf.MatlabRandom(1).complex_normal(N, 1000), np.empty(0, complex)

    def multipath():
        across, up = (np.exp(-1j * np.pi * np.cos(x)[..., None] * np.arange(side)) for x in (theta, phi))
        return ((gains[..., None] * across).swapaxes(1, 2) @ up).reshape(100, N)

    def cascade():
        out = np.empty((100, *H.shape), complex)
        steering.cascade(samples.reshape(100, N), H, out)
        return out

    def outers(bob, rows):
        out = np.empty((3, len(bob), len(bob)), complex)
        np.outer(bob, bob.conj(), out[0])
        np.matmul(rows.swapaxes(1, 2), rows.conj(), out[1:])
        return out

    def phase_forms():
        incident = H @ w
        return outers(h * incident, root * samples * incident)

    def beam_forms():
        reflected = q[:, None] * H
        return outers((h @ reflected).conj(), (root * (samples @ reflected)).conj())

    def randomize():
        X = np.column_stack([axes[0], axes.T @ (axes.conj() / [[2], [1]] @ draws)])
        X /= np.abs(X)
        heard = 1 + np.einsum("nc,knc->kc", X.conj(), stack @ X).real
        return X[:, np.argmax(heard[0] / heard[1:].max(axis=0))]

    def generalised():
        inverse = np.linalg.inv(np.linalg.cholesky(np.eye(16) + pair[1]))
        beam = (
            inverse.conj().T @ np.linalg.eigh(inverse @ (np.eye(16) + pair[0]) @ inverse.conj().T)[1][:, -1]
        )
        return np.abs(beam) / np.linalg.norm(beam)

    def ratio():
        V = axes / np.linalg.norm(axes, axis=0)
        heard = 1 + np.einsum("cn,knc->k", V.conj(), stack @ V.T).real
        return heard[0] / heard[1:].max()

    def symmetrise():
        a = stack[1]
        part = (a + a.conj().T) / 2
        return np.abs(a - part).max() < 1 and np.isfinite(np.linalg.cholesky(part + np.eye(N))[-1, -1])

    return {
        "steering": (lambda: steering.multipath(gains, theta, phi, side, side, np.pi), multipath),
        "cascade": (cascade, lambda: samples.reshape(100, N, 1) * H),
        "received powers": (
            lambda: forms.received_powers(H, h, direct, samples, w, q)[1],
            lambda: np.abs(samples @ (q * (H @ w)) + (direct[1:] @ w)[:, None]) ** 2,
        ),
        "weights": (lambda: forms.sample_weights(powers), lambda: powers / powers.sum(axis=1, keepdims=True)),
        "weighted leak": (
            lambda: forms.weighted_leak(powers, mu, False),
            lambda: (powers * mu).sum(axis=1).max(),
        ),
        "phase matrices": (lambda: forms.phase_forms(H, h, direct, samples, mu, w, N, False), phase_forms),
        "beam matrices": (lambda: forms.beam_forms(H, h, direct, samples, mu, q, False), beam_forms),
        "generalised beam": (lambda: np.abs(beams.generalised_beam(pair)), generalised),
        "randomization": (lambda: randomization.best_candidate(stack, 1, axes, draws, nobody), randomize),
        "feasible ratio": (lambda: certificate.feasible_ratio(stack, 1, axes.copy()), ratio),
        "symmetrise": (lambda: all(hermitian_part(stack[1].copy(), 1.0, 1.0)), symmetrise),
    }


def solver_pairs(N):
    A, F, sigma2 = instances.phase_sdp(N, 1)
    stack = np.ascontiguousarray([A, *F]) / sigma2
    _, weights, y, optimum, *_ = native.solve(Sdp(stack, 1))
    V = np.exp(1j * np.random.default_rng(0).uniform(0, 6, (3, N)))

    def Z(t, y):
        return t * np.tensordot(weights, stack[1:], 1) - stack[0] + np.diag(y)

    def bound():
        t = optimum * (1 + 1e-5)
        np.linalg.cholesky(Z(t, y + (t - 1 - y.sum()) / N))
        return t

    def axes():
        return np.abs(np.linalg.eigh(V @ V.conj().T)[1][:, ::-1].conj().T @ V)

    def bob_alone():
        column = stack[0][:, stack[0].diagonal().real.argmax()]
        v = column / np.abs(column)
        return (v.conj() * (stack[0] @ v)).real

    return {
        "dual bound": (lambda: certificate.proven_bound(stack, 1, weights, y, optimum, 1e-5, 1e-5), bound),
        "principal axes": (lambda: np.abs(certificate.principal_axes(V, 1e-9)), axes),
        "peak gain": (
            lambda: certificate.peak_gain(stack[0], 1),
            lambda: np.sqrt(stack[0].diagonal().real).sum() ** 2,
        ),
        "cold start": (lambda: np.abs(newton.bob_alone(stack, 1)[1]), bob_alone),
        "next rank": (
            lambda: np.abs(newton.widen(stack, 1, V, weights, 0 * y, optimum)[-1]),
            lambda: np.abs(np.linalg.eigh(Z(optimum, 0 * y))[1][:, 0]) / 2,
        ),
    }


def scheme_pairs(N):
    p, _, _, start = instances.first_step(N, 1)
    link, side, boxes = Link.of(p, pooled=True), p.Naz, p.uncertainty
    land, r = landscape(link, boxes.outline()), link.H.shape[1]
    x, scale = np.random.default_rng(0).normal(size=N + 2 * r), np.ones(r)
    smooth, gradient = surrogate.Smoothing(3, 1e-100, 1.0, 1.0), np.empty_like(x)
    cascaded, u = link.h[:, None] * link.H, start.q * (p.H_AR @ start.w)

    def loss():
        """The value alone, where the kernel gives the gradient too."""
        w = x[N : N + r] + 1j * x[N + r :]
        u = np.exp(1j * x[:N]) * (link.H @ w) / np.linalg.norm(w)
        fields = (land.across @ u.reshape(side, side)).reshape(len(land.up), -1, side) @ land.up
        peaks = ((fields.real**2 + fields.imag**2) ** 8).sum(axis=(1, 2)) ** (1 / 16)
        amplitudes = (land.xi * peaks.reshape(land.xi.shape)).sum(axis=1)
        return np.log1p(amplitudes @ amplitudes) - np.log1p(abs(link.h @ u) ** 2)

    def matched():
        w, before, gain = np.eye(r, dtype=complex)[0], -1, 0
        while gain - before > 1e-13 * gain:
            incident = cascaded @ w
            row = (incident.conj() / np.abs(incident)) @ cascaded
            before, gain = gain, np.vdot(row, row).real
            w = row.conj() / np.sqrt(gain)
        return gain

    def grid():
        """201 lines each way, which proves nothing."""
        lines = np.linspace(boxes.cosines[:, ::2], boxes.cosines[:, 1::2], 201, axis=-1)
        factors = np.exp(-1j * np.pi * lines[..., None] * np.arange(side))
        return np.abs(factors[:, 0] @ u.reshape(side, side) @ factors[:, 1].swapaxes(1, 2)).max(axis=(1, 2))

    return {
        "smoothed rate": (lambda: surrogate.smooth_loss(land, smooth, scale, x, gradient), loss),
        "matched pair": (
            lambda: beams.matched_pair(cascaded, link.direct[0], np.eye(r, dtype=complex)[0], u.copy()),
            matched,
        ),
        "box maxima": (lambda: boxes.peaks(u)[0], grid),
    }


@functools.cache
def pairs(N):
    return algorithm_pairs(N) | solver_pairs(N) | scheme_pairs(N)


def relative_difference(a, b):
    return np.abs(np.asarray(a, complex) - b).max() / np.abs(a).max()


@pytest.mark.parametrize("N", [16, 256])
@pytest.mark.parametrize("name", list(pairs(4)))
def test_kernel(race, name, N):
    ours, plain = pairs(N)[name]
    slow = name == "box maxima" or (N > 16 and name in ("randomization", "next rank"))
    repeats = 3 if slow else 200 if N == 16 else 20
    tolerance = 1e-4 if name == "box maxima" else 1e-8
    rivals = [("NumPy", [lambda _: plain()], 1)]
    race(f"kernel: {name}", range(15), lambda _: ours(), rivals, relative_difference, tolerance, repeats, N)

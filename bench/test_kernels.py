"""Each kernel that has an array form, against plain NumPy. The others are timed in the SDPs and designs."""

import functools

import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.kernels.alternation.beam import generalised_beam
from rsbf_fast.kernels.channels import forms, steering
from rsbf_fast.kernels.channels.matched import matched_design
from rsbf_fast.model.link import Link
from rsbf_fast.optimize import randomization, relax

from . import instances


@functools.cache
def pairs(N):
    """For each kernel, a call of it and the same in NumPy."""
    p, samples, mu, start = instances.first_step(N, 1)
    H, h, w, q, direct, side = p.H_AR, p.h_RB, start.w, start.q, p.direct, p.Naz
    rng, root, factors = (
        np.random.default_rng(0),
        np.sqrt(mu)[..., None],
        forms.Channels(H, h, direct, samples),
    )
    theta, phi, gains = (
        rng.uniform(0, 3, (100, 4)),
        rng.uniform(0, 3, (100, 4)),
        rng.normal(size=(100, 4)) + 0j,
    )
    A, F, sigma2 = instances.phase_sdp(N, 1)
    sdp, stack = relax._build(A, F, sigma2, None), np.array([A, *F]) / sigma2
    axes = np.ascontiguousarray(np.linalg.qr(rng.normal(size=(N, 2)) + 1j)[0].T * [[2], [1]])
    draws, rows = (
        rf.MatlabRandom(1).complex_normal(N, 1000),
        forms.beam_rows(factors, mu, q) / np.sqrt(sigma2),
    )
    link, boxes, u = Link.of(p, colluding=True), p.uncertainty, q * (H @ w)
    cascaded, bob = link.cascade, np.vstack([link.cascade, link.direct[0]])

    def multipath():
        across, up = (np.exp(-1j * np.pi * np.cos(x)[..., None] * np.arange(side)) for x in (theta, phi))
        return ((gains[..., None] * across).swapaxes(1, 2) @ up).reshape(100, N)

    def cascade():
        out = np.empty((100, *H.shape), complex)
        steering.cascade(samples.reshape(100, N), H, out)
        return out

    def randomize():
        X = np.column_stack([axes[0], axes.T @ (axes.conj() / [[2], [1]] @ draws)])
        X /= np.abs(X)
        heard = 1 + np.einsum("nc,knc->kc", X.conj(), stack @ X).real
        return X[:, np.argmax(heard[0] / heard[1:].max(axis=0))]

    def generalised():
        inverse = np.linalg.inv(np.linalg.cholesky(np.eye(16) + rows[1:].conj().T @ rows[1:]))
        bob = np.eye(16) + np.outer(rows[0].conj(), rows[0])
        beam = inverse.conj().T @ np.linalg.eigh(inverse @ bob @ inverse.conj().T)[1][:, -1]
        return np.abs(beam) / np.linalg.norm(beam)

    def matched(w):
        before, gain = -1, 0
        while gain - before > 1e-13 * gain:
            incident = cascaded @ w
            row = (incident.conj() / np.abs(incident)) @ cascaded
            before, gain = gain, np.vdot(row, row).real
            w = row.conj() / np.sqrt(gain)
        return gain

    def grid():
        """201 lines each way, which proves nothing."""
        lines = np.linspace(boxes.cosines[:, ::2], boxes.cosines[:, 1::2], 201, axis=-1)
        parts = np.exp(-1j * np.pi * lines[..., None] * np.arange(side))
        return np.abs(parts[:, 0] @ u.reshape(side, side) @ parts[:, 1].swapaxes(1, 2)).max(axis=(1, 2))

    return {
        "steering": (lambda: steering.multipath(gains, theta, phi, side, side, np.pi), multipath),
        "cascade": (cascade, lambda: samples.reshape(100, N, 1) * H),
        "received powers": (
            lambda: forms.received_powers(factors, w, q)[1],
            lambda: np.abs(samples @ (q * (H @ w)) + (direct[1:] @ w)[:, None]) ** 2,
        ),
        "phase rows": (
            lambda: forms.phase_rows(factors, mu, w, N, N),
            lambda: (np.vstack([h, *(root * samples)]) * (H @ w)).conj(),
        ),
        "beam rows": (
            lambda: forms.beam_rows(factors, mu, q),
            lambda: np.vstack([h, *(root * samples)]) @ (q[:, None] * H),
        ),
        "generalised beam": (lambda: np.abs(generalised_beam(rows)), generalised),
        "randomization": (
            lambda: randomization.randomize(sdp, axes, randomization.NO_INCUMBENT, lambda _: draws),
            randomize,
        ),
        "matched design": (
            lambda: np.abs(cascaded @ matched_design(bob)[0]).sum() ** 2,
            lambda: max(map(matched, np.linalg.svd(cascaded, full_matrices=False)[2][:4].conj())),
        ),
        "box maxima": (lambda: boxes.peaks(u)[0], grid),
    }


def relative_difference(a, b):
    return np.abs(np.asarray(a, complex) - b).max() / np.abs(a).max()


@pytest.mark.parametrize("N", [16, 256])
@pytest.mark.parametrize("name", list(pairs(4)))
def test_kernel(race, name, N):
    ours, plain = pairs(N)[name]
    slow = name == "box maxima" or (N > 16 and name == "randomization")
    repeats = 3 if slow else 200 if N == 16 else 20
    tolerance = 1e-4 if name == "box maxima" else 1e-8
    rivals = [("NumPy", [lambda _: plain()], 1)]
    race(f"kernel: {name}", range(15), lambda _: ours(), rivals, relative_difference, tolerance, repeats, N)

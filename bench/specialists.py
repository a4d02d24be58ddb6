"""Two methods that each solve one narrow problem very fast. Neither proves anything."""

import functools

import numba
import numpy as np
import scipy.optimize


@numba.njit(fastmath=True)
def _mix(G, V, tolerance):
    sums, pull, before = G.conj().T @ V, np.empty(V.shape[1], np.complex128), 0.0
    for _ in range(100_000):
        for i in range(len(V)):
            pull[:] = 0
            for a in range(G.shape[1]):
                for c in range(V.shape[1]):
                    sums[a, c] -= G[i, a].conjugate() * V[i, c]
                    pull[c] += G[i, a] * sums[a, c]
            scale = 1 / np.sqrt(np.vdot(pull, pull).real)
            for c in range(V.shape[1]):
                V[i, c] = scale * pull[c]
                for a in range(G.shape[1]):
                    sums[a, c] += G[i, a].conjugate() * V[i, c]
        value = (sums.real**2 + sums.imag**2).sum()
        if value - before < tolerance * value:
            break
        before = value
    return value


def _mixing(tolerance, instance):
    """Wang, Chang and Kolter's ascent, one row at a time, for max tr(G·Gᴴ·V). It is given the factor G."""
    G = instance[1]
    V = np.random.default_rng(0).normal(size=(len(G), 2 * G.shape[1])).view(complex)
    return _mix(G, V / np.linalg.norm(V, axis=1, keepdims=True), tolerance)


def _lbfgs(tolerance, p):
    """SciPy's L-BFGS over the phases for one known Eve, from MRT. The best beam has a closed form."""
    cascades = np.array([p.h_RB, p.h_RE[0]])[..., None] * p.H_AR * np.sqrt(p.Pmax / p.sigma2)

    def loss(angles):
        q = np.exp(1j * angles)
        g, y = q @ cascades
        b, e, c = np.vdot(g, g).real, np.vdot(y, y).real, np.vdot(y, g)
        middle = 2 + b + e + b * e - abs(c) ** 2  # the ratio solves (1 + e)·t² − middle·t + 1 + b = 0
        root = np.sqrt(middle**2 - 4 * (1 + b) * (1 + e))
        t = (middle + root) / (2 * (1 + e))
        by_g = (t * (1 + e) - 1) * g.conj() - t * c.conjugate() * y.conj()
        by_y = t * (1 + b - t) * y.conj() - t * c * g.conj()
        slope = -2 * (q * (cascades[0] @ by_g + cascades[1] @ by_y)).imag / (root * t)
        return -np.log2(t), -slope / np.log(2)

    start = -np.angle(np.linalg.svd(cascades[0], full_matrices=False)[0][:, 0])
    return -scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"ftol": tolerance}).fun


mixing_variants = [functools.partial(_mixing, 10.0**-digits) for digits in range(5, 11)]
lbfgs_variants = [functools.partial(_lbfgs, 10.0**-digits) for digits in range(5, 13)]

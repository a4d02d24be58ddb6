"""Artificial noise beside one beam, against several Eves: python artificial_noise.py [folder [jobs]]"""

import functools
import sys

import numpy as np

import rsbf_fast as rf


def channels(rng, Pmax_dBm):
    """Bob's and then each Eve's cascade with the direct link as its last row, for unit power and noise."""
    scenario = rf.Scenario(fading="rician", M=4, N=9, K=4, Pmax_dBm=Pmax_dBm, link_gain_db=45)
    p = scenario.draw(rng)
    cascades = rf.cascaded_channels(np.vstack([p.h_RB, p.h_RE]), p.H_AR)
    return np.concatenate([cascades, p.direct[:, None]], axis=1) * np.sqrt(p.Pmax / p.sigma2)


def secrecy_rate(signal, noise):
    rates = np.log2(1 + signal / (1 + noise))
    return rates[0] - rates[1:].max()


def improve(signal, noise, x, **domain):
    """One step of successive convex approximation. Receiver k hears xᴴ·signal[k]·x, and likewise noise."""
    total, K = signal + noise, len(signal) - 1
    convex = np.concatenate([noise[:1], total[1:]])  # the rate has −log(1 + each), which is linearised
    at_x = 1 + np.einsum("in,knm,im->k", x.conj(), convex, x).real
    slopes, offsets = -convex / at_x[:, None, None], 1 - 1 / at_x - np.log(at_x)
    return rf.sdr(
        maximize=slopes[0] + slopes[1:],
        plus=offsets[0] + offsets[1:],
        logs=np.concatenate([total[:1], noise[1:]]),
        logs_plus=1,
        log_weights=np.column_stack([np.ones(K), np.eye(K)]),
        **domain,
    )


def alternate(G, rng, with_noise=True, rounds=8):
    """The rows of x are the beam and then the noise's beams, each in its own half of a longer vector."""
    M, v = G.shape[2], np.ones(G.shape[1], complex)
    x, history = np.eye(2 * M)[: M * (1 + with_noise)] / np.sqrt(2 * M), [0.0]
    for _ in range(rounds):
        gram = np.einsum("km,kn->kmn", (v @ G).conj(), v @ G)
        halves = np.kron(np.diag([1, 0]), gram), np.kron(np.diag([0, with_noise]), gram)
        V = improve(*halves, x, trace=1).V
        (powers, beams), (levels, shapes) = np.linalg.eigh(V[:M, :M]), np.linalg.eigh(V[M:, M:])
        w, Z = np.sqrt(abs(powers[-1])) * beams[:, -1:], with_noise * np.sqrt(abs(levels)) * shapes
        x = np.block([[w.T, 0 * w.T], [0 * Z, Z.T]])
        forms = [(G @ part).conj() @ (G @ part).swapaxes(1, 2) for part in (w, Z)]
        candidates = v, improve(*forms, v[None], seed=rng).v
        rates = [secrecy_rate(*((u.conj() @ form @ u).real for form in forms)) for u in candidates]
        v = candidates[np.argmax(rates)]
        history.append(max(*rates, history[-1]))
    return {"secrecy_rate": history[-1], "history": history[1:]}


if __name__ == "__main__":
    out, jobs = [*sys.argv[1:], "artificial_noise"][0], int(sys.argv[2]) if sys.argv[2:] else None
    schemes = {"With noise": alternate, "One beam": functools.partial(alternate, with_noise=False)}
    vary = {"Pmax_dBm": [0, 10, 20, 30]}
    result = rf.sweep(out=out, jobs=jobs, trials=10, scenario=channels, schemes=schemes, vary=vary)
    labels = {"secrecy_rate": "Secrecy rate (bit/s/Hz)"}
    result.plot(y="secrecy_rate", x="Pmax_dBm", labels=labels, legend="best").savefig(f"{out}/figure.pdf")

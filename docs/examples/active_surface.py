"""An active surface against a passive one, at equal power: python active_surface.py [folder [jobs]]"""

import sys

import numpy as np

import rsbf_fast as rf

NOISE = 1e-12  # watts, at the user and in each active element


def channels(rng, N):
    """Rayleigh links: 70 dB of loss to the surface and from it, and 120 dB on the direct one."""
    H, h, d = (rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2) for shape in ((N, 4), (N,), (4,)))
    return {"H": 10**-3.5 * H, "h": 10**-3.5 * h, "d": 1e-6 * d, "P": 0.01}


def matched_beam(link, a, power):
    row = (link["h"] * a) @ link["H"] + link["d"]
    return np.sqrt(power) * row.conj() / np.linalg.norm(row)


def active(link, share=0.1, rounds=10):
    """The amplifiers get that share of the power. The SNR is a ratio, met by the quadratic transform."""
    H, h, d, budget = link["H"], link["h"], link["d"], share * link["P"]
    a, history = np.ones(len(h), complex), []
    for _ in range(rounds):
        w = matched_beam(link, a, link["P"] - budget)
        g, drawn = h * (H @ w), np.abs(H @ w) ** 2 + NOISE  # each element's signal, and its input power
        a = a * np.sqrt(budget / (drawn @ np.abs(a) ** 2))
        amplified = NOISE * np.abs(h) ** 2
        y = (g @ a + d @ w) / (NOISE + amplified @ np.abs(a) ** 2)
        a = rf.qcqp(
            maximize=-(abs(y) ** 2) * np.diag(amplified),
            linear=2 * y * g.conj(),
            subject_to=np.diag(drawn),
            at_most=budget,
        ).x
        history.append(np.log2(1 + abs(g @ a + d @ w) ** 2 / (NOISE + amplified @ np.abs(a) ** 2)))
    return {"rate": history[-1], "history": history}


def passive(link, rng):
    G = np.vstack([link["h"][:, None] * link["H"], link["d"]])
    gain = rf.sdr(maximize=G.conj() @ G.T, seed=rng).v_value
    return {"rate": np.log2(1 + link["P"] * gain / NOISE)}


if __name__ == "__main__":
    out, jobs = [*sys.argv[1:], "active_surface"][0], int(sys.argv[2]) if sys.argv[2:] else None
    schemes = {"Active": active, "Passive": passive}
    vary = {"N": [8, 16, 32, 64], "share": [0.01, 0.2]}
    result = rf.sweep(out=out, jobs=jobs, trials=10, scenario=channels, schemes=schemes, vary=vary)
    labels = {"rate": "Rate (bit/s/Hz)", "share": "Amplifiers' share"}
    result.plot(y=["rate", "cpu_seconds"], x="N", labels=labels).savefig(f"{out}/figure.pdf")

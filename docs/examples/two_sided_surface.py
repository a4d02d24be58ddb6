"""One message to users on both sides of a surface: python two_sided_surface.py [folder [jobs]]"""

import functools
import sys

import numpy as np

import rsbf_fast as rf

N, M = 12, 4  # elements and antennas


def channels(rng, users):
    """Each user's cascade (2N, M), for unit power and noise: the reflected half, then the transmitted."""
    H, h = (rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2) for shape in ((N, M), (users, N)))
    sides = np.eye(2)[np.arange(users) % 2]  # the users take turns
    return np.concatenate([sides[:, side, None, None] * h[:, :, None] * H for side in (0, 1)], axis=1) / 4


def grams(rows):
    return rows.conj()[:, :, None] * rows[:, None, :]


def max_min(G, rng, splits=True, rounds=6):
    """Each element splits its power between the sides, or else serves only one of them."""
    if splits:
        pairs = np.array([np.diag(np.tile(element, 2)) for element in np.eye(N)])
        surface = {"subject_to": pairs, "at_most": 1, "diagonal_at_most": 1}
    else:
        surface = {"diagonal": np.repeat([1, 0, 0, 1], N // 2)}
    w, best, history = np.ones(M) / np.sqrt(M), 0.0, []
    for _ in range(rounds):
        v = rf.sdr(maximize=grams(G @ w), seed=rng, **surface).v
        beam = rf.sdr(maximize=grams(v @ G), trace=1, seed=rng)
        w, best = beam.v, max(best, beam.v_value)
        history.append(np.log2(1 + best))
    return {"rate": history[-1], "history": history}


if __name__ == "__main__":
    out, jobs = [*sys.argv[1:], "two_sided_surface"][0], int(sys.argv[2]) if sys.argv[2:] else None
    schemes = {"Energy splitting": max_min, "Fixed halves": functools.partial(max_min, splits=False)}
    result = rf.sweep(
        out=out, jobs=jobs, trials=10, scenario=channels, schemes=schemes, vary={"users": [2, 4, 6]}
    )
    labels = {"history": "Least user's rate (bit/s/Hz)", "users": "Users"}
    result.plot(y="history", x="round", labels=labels, bands=False).savefig(f"{out}/figure.pdf")

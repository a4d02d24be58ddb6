"""Scores discrete phases by the rate that the best beam for them would reach.

For colluding Eves with known channels that rate has a closed form. Let g be Bob's effective channel,
Y the Eves' and C = YᴴY. The best ratio t satisfies t − 1 = g·(I + C/τ)⁻¹·gᴴ with τ = 1 − 1/t, and the
best beam is (τI + C)⁻¹gᴴ. For any other belief it is a guide to candidates, not a verdict.
"""

import numpy as np

from ..kernels.linalg import TINY_FACTOR
from ..model.link import Link
from ..primitives.arrays import Complex, Integer, Real

_ENUMERATED = 4**8  # sets of phases up to this size are searched whole
_SHORTLIST = 8  # of those; the score is only a guide, so several are kept
_BATCH_ENTRIES = 2**20  # 16 MB
_STEPS, _PATIENCE = 200, 15  # of tabu search, in all and after its last record; each scores N·levels designs
_MAX_TENURE = 7  # steps for which a moved element is barred
_LEAST_TAU, _HALVINGS = 1e-9, 16  # of its largest value; they give τ to three digits, enough to rank by


def moves(levels: int) -> Integer:
    """The shifts of one index that a search tries: all if there are few, else the two neighbours."""
    return np.arange(1, levels) if levels <= 4 else np.array([1, levels - 1])


def _solve(channels: Complex) -> tuple[Real, Real]:
    """t − 1 and τ (C,) for effective channels (C, 1 + K, r), by bisection on log τ."""
    g, Y = channels[:, 0], channels[:, 1:]
    leaks, axes = np.linalg.eigh(Y @ Y.conj().swapaxes(1, 2))
    leaks = np.maximum(leaks, 0.0)
    overlaps = np.abs(axes.conj().swapaxes(1, 2) @ (Y @ g.conj()[..., None]))[..., 0] ** 2
    gain = (np.abs(g) ** 2).sum(axis=1)
    low, high = _LEAST_TAU * gain / (1 + gain) + TINY_FACTOR, gain / (1 + gain) + TINY_FACTOR
    for _ in range(_HALVINGS):
        tau = np.sqrt(low * high)
        excess = gain - (overlaps / (tau[:, None] + leaks)).sum(axis=1)
        above = excess * (1 - tau) > tau
        low, high = np.where(above, tau, low), np.where(above, high, tau)
    return excess, tau


class BestBeam:
    def __init__(self, link: Link, eves: Complex, alphabet: Complex) -> None:
        self.link, self.alphabet = link, alphabet
        self.rows = np.vstack([link.h, eves])  # (1 + K, N·C)

    def _channels(self, indices: Integer) -> Complex:
        return (
            self.link.repeated(self.alphabet[indices])[..., None, :] * self.rows
        ) @ self.link.H + self.link.direct

    def beam(self, indices: Integer) -> Complex:
        channels = self._channels(indices)
        _, values, right = np.linalg.svd(channels[1:])
        leaks = np.pad(values**2, (0, len(right) - len(values)))
        w = right.conj().T @ (right @ channels[0].conj() / (_solve(channels[None])[1] + leaks))
        return w / np.linalg.norm(w) if w.any() else self.link.matched_beam(self.alphabet[indices])

    def _enumerate(self, free: int) -> list[Integer]:
        levels, N = len(self.alphabet), self.link.N
        every = np.arange(levels**free)[:, None] // levels ** np.arange(N) % levels
        batches = (
            1 + len(every) * len(self.rows) * max(*self.rows.shape, self.link.H.shape[1]) // _BATCH_ENTRIES
        )
        scores = np.concatenate([_solve(self._channels(part))[0] for part in np.array_split(every, batches)])
        return list(every[np.argsort(-scores, kind="stable")[:_SHORTLIST]])

    def _tabu(self, start: Integer) -> Integer:
        """Tabu search, one index at a time."""
        levels, N = len(self.alphabet), len(start)
        current, best = start.copy(), start
        record, last_record = _solve(self._channels(start)[None])[0][0], 0
        cascades = self.link.summed(self.rows.T[..., None] * self.link.H[:, None, :])
        barred_until = np.zeros(N, int)
        for step in range(1, _STEPS):
            shifted = (current + moves(levels)[:, None]) % levels
            changes = (self.alphabet[shifted] - self.alphabet[current])[..., None, None] * cascades
            neighbours = self._channels(current) + changes
            scores = _solve(neighbours.reshape(-1, *neighbours.shape[2:]))[0].reshape(shifted.shape)
            scores[(barred_until >= step) & (scores <= record)] = -np.inf
            move, n = np.unravel_index(scores.argmax(), scores.shape)
            current[n], barred_until[n] = shifted[move, n], step + min(N // 3, _MAX_TENURE)
            if scores[move, n] > record:
                best, record, last_record = current.copy(), scores[move, n], step
            elif step - last_record >= _PATIENCE:
                break
        return best

    def promising(self, starts: list[Integer]) -> list[Integer]:
        """The best phases of all if there are few; else the best met near some of the starts."""
        free = self.link.N - (not self.link.has_direct_link)  # else a common phase is free
        if len(self.alphabet) ** free <= _ENUMERATED:
            return self._enumerate(free)
        if 3 * self.rows.size * self.link.H.shape[1] > 16 * _BATCH_ENTRIES:
            return []
        return [self._tabu(start) for start in starts[1::2]]

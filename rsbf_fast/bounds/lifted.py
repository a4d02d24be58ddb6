"""The lifted relaxation: X = x·xᴴ for x = (u, w), where the IRS keeps each element's power.

Any list of channels g from the set gives a bound. If Bob's power is at most κ + Σ μ_t·|g_t·x|² for every
design, the ratio is at most the larger of 1 + κ and Σμ; for colluding Eves, of each one's own Σμ. Channels
that hear the relaxed solution best join the list as the interior-point method runs.
"""

import contextlib
import itertools
import math

import numpy as np

from ..kernels.jit import Complex, Real
from ..search.ascent import Ascent, Ground
from .dual import ROUNDING
from .interior import LiftedDual

_LARGEST, _LARGEST_IF_SMOOTH = 90, 330  # rows and ties of X: past these it costs too much for what it adds
_STEPS = 70
_PRECISION = 2e-4  # of the ratio less 1
_PROBES, _ALTERNATIONS = 12, 3  # signals from which each Eve's best channels are sought, and turns for each
_NEW_CUTS, _MOST_CUTS = 3, 90  # for each Eve at a step; in all, before the idle ones are dropped
_ALIKE = 0.995  # the correlation, under X, past which a new channel repeats another


def affordable(ground: Ground) -> bool:
    terrain, K = ground.terrain, len(ground.terrain.radii) - 1
    ties = terrain.reflected**2 // ground.link.N
    return ties + terrain.H.shape[1] <= (_LARGEST_IF_SMOOTH if len(terrain.atoms) == K else _LARGEST)


class _Channels:
    """The receivers as rows on x, whose entries of u are scaled to at most 1."""

    def __init__(self, ground: Ground) -> None:
        terrain, outline = self.terrain, _ = ground.terrain, ground.outline
        E = self.E = terrain.reflected
        self.sizes = np.linalg.norm(terrain.H[:E], axis=1)
        self.H = np.where(self.sizes[:, None], terrain.H[:E], 1.0)
        self.H /= np.linalg.norm(self.H, axis=1, keepdims=True)
        direct = outline.coordinates[:, :1] * outline.basis[outline.terms, 0, E:-1]
        self.atoms, self.bob = self._on_x(np.hstack([outline.atoms(), direct])), self._on_x(terrain.bob[:-1])
        counts = np.diff(terrain.edges)
        self.padded = terrain.edges[:-1, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)

    def _on_x(self, rows: Complex) -> Complex:
        return np.concatenate(
            [rows[..., : self.E] * self.sizes, rows[..., self.E :] @ self.terrain.H[self.E :]], -1
        )

    def ties(self, N: int) -> tuple[Complex, Complex]:
        """Rows e and h with |e·x| = |h·x| for every design: for each entry, and pairs within an element."""
        E, C = self.E, self.E // N
        mixtures = [np.eye(E, dtype=complex)]
        for (i, j), turn in itertools.product(itertools.combinations(range(C), 2), (1, 1j)):
            mixtures.append((mixtures[0][i::C] + turn * mixtures[0][j::C]) / math.sqrt(2))
        e = np.vstack(mixtures)
        return np.pad(e, ((0, 0), (0, self.H.shape[1]))), np.pad(e @ self.H, ((0, 0), (E, 0)))

    def signal(self, point: Ascent) -> Complex:
        w, q = point.design
        return np.append(point.ground.link.repeated(q) * (self.H @ w), w)

    def _errors(self, x: Complex, receivers: slice) -> Complex:
        """The errors (receivers, S, n) that add most to a real, positive field, for signals (S, n)."""
        u, w = x[:, : self.E] * self.sizes, x[:, self.E :]
        u, w = (part.conj() / (np.linalg.norm(part, axis=1, keepdims=True) + 1e-300) for part in (u, w))
        radii, margins = (
            self.terrain.radii[receivers, None, None],
            self.terrain.margins[receivers, None, None],
        )
        return np.concatenate([radii * (u * self.sizes), margins * w], -1)

    def weakest_bob(self, x: Complex) -> Complex:
        return self.bob - np.exp(1j * np.angle(self.bob @ x)) * self._errors(x[None], slice(1))[0, 0]

    def loudest(self, x: Complex) -> Complex:
        """Each Eve's channel (K, S, n) that hears each signal (S, n) best."""
        fields, (T, _), each = self.atoms @ x.T, self.padded.shape, np.arange(len(x))
        best = self.padded[np.arange(T)[:, None], np.abs(fields)[self.padded].argmax(axis=1)]
        turned = np.exp(-1j * np.angle(fields[best, each]))[..., None] * self.atoms[best]
        rows = turned.reshape(-1, len(self.terrain.radii) - 1, *x.shape).sum(axis=0)
        return (
            rows + self._errors(x, slice(1, None))
            if self.terrain.radii.any() or self.terrain.margins.any()
            else rows
        )


def _powers(rows: Complex, X: Complex) -> Real:
    return ((rows @ X) * rows.conj()).real.sum(axis=-1)


class _Exchange:
    def __init__(self, channels: _Channels, dual: LiftedDual, scale: float) -> None:
        self.channels, self.dual, self.scale = channels, dual, scale
        self.random = np.random.default_rng(0)  # it only picks starts: any numbers give a true bound

    def add(self, rows: Complex, eves: np.ndarray) -> None:
        self.dual.add(self.scale * rows, eves * self.channels.terrain.pooled)

    def violation(self) -> tuple[float, Complex, np.ndarray]:
        """By how much κ could fall at X with more channels, and those channels with their Eves."""
        dual, X, K = self.dual, self.dual.X, len(self.channels.terrain.radii) - 1
        draws = self.random.normal(size=(_PROBES, 2 * len(X))).view(complex)
        signals = draws @ np.linalg.cholesky(X).T
        rows = self.channels.loudest(signals)
        for _ in range(_ALTERNATIONS):
            signals = (rows.conj() @ X.T).reshape(-1, len(X))
            rows = self.channels.loudest(signals).reshape(K, K, _PROBES, -1)[range(K), range(K)]
        powers, known = _powers(self.scale * rows, X), _powers(dual.cuts, X)
        groups = np.arange(K) * self.channels.terrain.pooled
        levels = np.array([known[dual.groups == group].max() for group in groups])
        excess = np.maximum(powers.max(axis=1) - levels, 0.0)
        chosen: list[tuple[int, int]] = []
        for k in np.flatnonzero(excess):
            overlaps = (
                np.abs(rows[k] @ X @ rows[k].conj().T)
                * self.scale**2
                / np.sqrt(np.outer(powers[k], powers[k]))
            )
            left = powers[k] - levels[k]
            for _ in range(_NEW_CUTS):
                if left[i := left.argmax()] > 0.3 * excess[k]:
                    chosen.append((k, i))
                    left[overlaps[i] > _ALIKE] = 0.0
        pooled = self.channels.terrain.pooled
        total, heard = (excess.sum(), levels.sum()) if pooled else (excess.max(), levels.max())
        eves, picks = np.array(chosen, np.int64).reshape(-1, 2).T
        return total * dual.v[dual.ties] / (1 + dual.share * heard), rows[eves, picks], eves


def lifted_bound(design: Ascent, known: float, reached: float) -> float:
    """A bound in bits, given a good design, its rate `reached`, and a `known` bound that sets the scale."""
    ground, K = design.ground, len(design.ground.terrain.radii) - 1
    channels, unit = _Channels(ground), math.expm1(math.log(2) * (known + max(reached, 0.0)) / 2)
    x, share = channels.signal(design), unit / (1 + unit)
    bob, groups = channels.weakest_bob(x) / math.sqrt(unit), K if ground.link.pooled else 1
    dual = LiftedDual(*channels.ties(ground.link.N), bob, channels.E, groups, share)
    exchange = _Exchange(channels, dual, 1 / math.sqrt(share))
    exchange.add(channels.loudest(x[None])[:, 0], np.arange(K))
    complete = len(channels.atoms) == K and not ground.link.errors.radii[:, 1:].any()
    length = 1.0
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        for step in range(_STEPS):
            gap, kappa, centring = dual.gap(), dual.v[dual.ties], max(0.1, (1 - length) ** 2)
            violation = 0.0
            if not complete and gap < kappa and step < _STEPS - 6:
                violation, rows, eves = exchange.violation()
                if violation > KNOB[0] * gap:
                    if len(dual.mu) > _MOST_CUTS:
                        dual.drop(dual.mu < np.quantile(dual.mu, 0.25))
                    exchange.add(rows, eves)
                    centring = max(centring, min(KNOB[1] * violation / gap, KNOB[2]))
            if max(gap, violation) < _PRECISION * kappa or unit * kappa < 1e-9:
                break
            length = dual.step(centring)
    kappa, weight = dual.proven()
    excess = max(unit * kappa, (1 + unit) * weight * (1 + 1e-15) - 1, 0.0)
    return math.log1p(excess) / math.log(2) * (1 + ROUNDING) if excess >= 0 else math.inf


KNOB = [0.3, 0.3, 0.9]

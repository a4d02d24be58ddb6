"""The lifted relaxation: X = x·xᴴ for x = (u, w), where the IRS keeps each element's power.

A cut is a matrix F with xᴴFx at most an Eve's worst power, for every design. If Bob's power is at most
κ + Σ μ_t·xᴴF_t·x for every design, the ratio is at most the larger of 1 + κ and Σμ; for colluding Eves, of
each one's own Σμ. Her amplitude is a sum of terms, so her power is a sum over pairs of terms. Each pair may
take its own two atoms and its own phase. Cuts that fit the relaxed solution join as the solver runs.
"""

import contextlib
import itertools
import math

import numpy as np

from ..kernels.jit import Complex
from ..search.ascent import Ascent, Ground
from .dual import ROUNDING
from .interior import LiftedDual

_LARGEST, _LARGEST_IF_SMOOTH = 90, 330  # rows and ties of X: past these it costs too much for what it adds
_MOST_ATOMS = 1000  # for each Eve: a cut looks at every pair of them
_STEPS, _CLOSING_STEPS = 130, 5  # in all, and the last ones, which take no new cuts
_PRECISION = 5e-4  # of the ratio less 1: it stops once no more than this is left to gain,
_WORTHWHILE = 0.02  # or this share of the bound's distance from the design
_MOST_CUTS, _IDLE = 50, 0.25  # past this many, that share of them is dropped
_WORTH_A_CUT = 0.7  # of the duality gap: how much new cuts must take from X's value
_RECENTRING = 0.9  # the most that a step aims to keep of the gap, after new cuts


def affordable(ground: Ground) -> bool:
    terrain, K = ground.terrain, len(ground.terrain.radii) - 1
    ties = terrain.reflected**2 // ground.link.N
    largest = _LARGEST_IF_SMOOTH if len(terrain.atoms) == K else _LARGEST
    return ties + terrain.H.shape[1] <= largest and len(terrain.atoms) <= K * _MOST_ATOMS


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
        K, on_u = len(terrain.radii) - 1, np.arange(E + terrain.H.shape[1]) < E
        # An error adds the norm of x times one of these, for each receiver (1 + K, 2, n).
        lengths = np.array([np.append(self.sizes, np.zeros(len(on_u) - E)), ~on_u])
        self.errors = np.column_stack([terrain.radii, terrain.margins])[..., None] * lengths
        self.eves = []  # for each: her atoms, and those of each term (T/K, most), with repeats
        for k in range(K):
            own = np.flatnonzero(outline.terms % K == k)
            _, first, counts = np.unique(outline.terms[own], return_index=True, return_counts=True)
            self.eves.append(
                (self.atoms[own], first[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1))
            )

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

    def weakest_bob(self, x: Complex) -> Complex:
        """Bob's channel under the errors that are worst for the signal x."""
        harm = sum(error * _unit(error * x).conj() for error in self.errors[0])
        return self.bob - np.exp(1j * np.angle(self.bob @ x)) * harm

    def cut(self, k: int, X: Complex) -> Complex:
        """Eve k's cut with the largest tr F·X."""
        (atoms, terms), images = self.eves[k], self.eves[k][0] @ X
        gram, L = images @ atoms.conj().T, len(terms)
        blocks = np.abs(gram)[terms[:, None, :, None], terms[None, :, None, :]].reshape(L, L, -1)
        first, second = np.divmod(blocks.argmax(axis=2), terms.shape[1])
        i, j = terms[np.arange(L)[:, None], first].ravel(), terms[np.arange(L), second].ravel()
        F = (atoms[j].conj().T * np.exp(-1j * np.angle(gram[i, j]))) @ atoms[i]
        if self.errors[k + 1].any():  # |a·x|·‖d ⊙ x‖ is at least Re conj(a·x)·(v·(d ⊙ x)), for any unit v
            u, w = self.errors[k + 1]
            F += np.diag(u * u + w * w) + 2 * u[:, None] * _unit(u[:, None] * X * w) * w
            for error in (u, w):
                best = terms[np.arange(L), np.linalg.norm(images * error, axis=1)[terms].argmax(axis=1)]
                F += 2 * atoms[best].conj().T @ np.array([error * _unit(error * row) for row in images[best]])
        return (F + F.conj().T) / 2


def _unit(a: Complex) -> Complex:
    return a / (np.linalg.norm(a) + 1e-150)


def lifted_bound(design: Ascent, known: float, reached: float) -> float:
    """A bound in bits, given a good design, its rate `reached`, and a `known` bound that sets the scale."""
    ground, pooled = design.ground, design.ground.link.pooled
    channels, unit = _Channels(ground), math.expm1(math.log(2) * (known + max(reached, 0.0)) / 2)
    x, share, K = channels.signal(design), unit / (1 + unit), len(channels.eves)
    bob, groups = channels.weakest_bob(x) / math.sqrt(unit), np.arange(K) * pooled
    dual = LiftedDual(*channels.ties(ground.link.N), bob, channels.E, K if pooled else 1, share)
    complete = len(channels.atoms) == K and not channels.errors[1:].any()
    length, lowest = 1.0, math.expm1(math.log(2) * max(reached, 0.0)) / unit

    def cuts(X: Complex) -> Complex:
        return np.array([channels.cut(k, X) for k in range(K)]) / share

    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        dual.add(cuts(np.outer(x, x.conj())), groups)
        for step in range(_STEPS):
            gap, kappa, centring, violation = dual.gap(), dual.v[0], max(0.1, (1 - length) ** 2), 0.0
            if not complete and gap < kappa and step < _STEPS - _CLOSING_STEPS:
                new, heard = cuts(dual.X), dual.heard()
                excess = np.maximum(np.einsum("kij,ji->k", new, dual.X).real - heard[groups], 0.0)
                violation = kappa * (excess.sum() if pooled else excess.max()) / (1 + share * heard.sum())
                if violation > _WORTH_A_CUT * gap:
                    if len(dual.v) > _MOST_CUTS:
                        dual.drop_idle(_IDLE)
                    wanted = excess > 0.1 * excess.max()
                    dual.add(new[wanted], groups[wanted])
                    centring = max(centring, min(_WORTH_A_CUT * violation / gap, _RECENTRING))
            if (
                gap + violation < max(_PRECISION * kappa, _WORTHWHILE * (kappa - lowest))
                or unit * kappa < 1e-9
            ):
                break
            length = dual.step(centring)
    if len(dual.v) == 1:
        return math.inf
    kappa, weight = dual.proven()
    excess = max(unit * kappa, (1 + unit) * weight * (1 + 1e-15) - 1, 0.0)
    return math.log1p(excess) / math.log(2) * (1 + ROUNDING) if excess >= 0 else math.inf

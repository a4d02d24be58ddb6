"""The lifted relaxation: X = x·xᴴ for x = (u, w), where the IRS keeps each element's power.

A valid inequality is a matrix F with xᴴFx at most an Eve's worst power, for every design. If Bob's power is
at most κ + Σ μ_t·xᴴF_t·x for every design, the ratio is at most the larger of 1 + κ and Σμ; for colluding
Eves, of each one's own Σμ. Her amplitude is a sum of terms, so her power is a sum over pairs of terms. Each
pair may take its own two cuts and its own phase. Those that the relaxed solution violates join as the solver
runs.
"""

import contextlib
import dataclasses
import itertools
import math

import numpy as np

from ..kernels.linalg import EPS, TINY_LENGTH
from ..kernels.search.dual import BOUND_MARGIN
from ..primitives.arrays import Complex
from ..search.continuation import LocalSearch
from ..search.objective import SmoothedRate
from .interior import LiftedDual


@dataclasses.dataclass(frozen=True)
class LiftedSettings:
    max_size: int = 90  # rows and equalities of X: past this it costs too much for what it adds
    cheap_size: int = 32  # past this it takes a hundred dear steps, and seldom beats the convex relaxation,
    loose_gap: float = 0.4  # unless that is this many bits above the design
    max_size_for_known_eves: int = 330  # then no inequalities have to be found
    max_cuts: int = 1000  # for each Eve: an inequality looks at every pair of them
    max_steps: int = 130  # hardly any solve that needs more gains from them
    closing_steps: int = 5  # the last ones take no new inequalities, so that they close the gap
    precision: float = 5e-4  # of the ratio less 1: it stops once no more than this is left to gain,
    worthwhile: float = 0.02  # or this share of the bound's distance from the design
    negligible_ratio: float = 1e-9  # of the ratio less 1: a bound that is as good as 0
    max_inequalities: int = 50  # past this many, a step's cost grows fast,
    dropped_share: float = 0.25  # and this share of them is dropped
    least_violation: float = 0.7  # of the duality gap: how much new inequalities must take from X's value
    least_excess: float = 0.1  # of the largest: an Eve whose inequality is violated less gets none
    least_centring: float = 0.1  # the share of the gap that a step aims to keep after a full step,
    most_centring: float = 0.9  # and at most, after new inequalities


SETTINGS = LiftedSettings()


def affordable(objective: SmoothedRate, gap: float = math.inf) -> bool:
    """Whether it is worth its cost, where the convex relaxation leaves that gap."""
    data, K = objective.data, len(objective.data.radii) - 1
    equalities = data.reflected**2 // objective.link.N
    largest = SETTINGS.max_size if gap > SETTINGS.loose_gap else SETTINGS.cheap_size
    if len(data.cuts) == K:
        largest = SETTINGS.max_size_for_known_eves
    return equalities + data.H.shape[1] <= largest and len(data.cuts) <= K * SETTINGS.max_cuts


class _Receivers:
    """The receivers as rows on x, whose entries of u are scaled to at most 1."""

    def __init__(self, objective: SmoothedRate) -> None:
        data, cuts = objective.data, objective.cuts
        self.data = data
        E = self.E = data.reflected
        self.sizes = np.linalg.norm(data.H[:E], axis=1)
        self.H = np.where(self.sizes[:, None], data.H[:E], 1.0)
        self.H /= np.linalg.norm(self.H, axis=1, keepdims=True)
        direct = cuts.coordinates[:, :1] * cuts.basis[cuts.terms, 0, E:-1]
        self.cuts, self.bob = self._on_x(np.hstack([cuts.channels(), direct])), self._on_x(data.bob[:-1])
        K, on_u = len(data.radii) - 1, np.arange(E + data.H.shape[1]) < E
        # An error adds the norm of x times one of these, for each receiver (1 + K, 2, n).
        lengths = np.array([np.append(self.sizes, np.zeros(len(on_u) - E)), ~on_u])
        self.errors = np.column_stack([data.radii, data.margins])[..., None] * lengths
        self.eves = []  # for each: her cuts, and those of each term (T/K, most), with repeats
        for k in range(K):
            own = np.flatnonzero(cuts.terms % K == k)
            _, first, counts = np.unique(cuts.terms[own], return_index=True, return_counts=True)
            self.eves.append(
                (self.cuts[own], first[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1))
            )

    def _on_x(self, rows: Complex) -> Complex:
        return np.concatenate(
            [rows[..., : self.E] * self.sizes, rows[..., self.E :] @ self.data.H[self.E :]], -1
        )

    def equalities(self, N: int) -> tuple[Complex, Complex]:
        """Rows e and h with |e·x| = |h·x| for every design: for each entry, and pairs within an element."""
        E, C = self.E, self.E // N
        mixtures = [np.eye(E, dtype=complex)]
        for (i, j), turn in itertools.product(itertools.combinations(range(C), 2), (1, 1j)):
            mixtures.append((mixtures[0][i::C] + turn * mixtures[0][j::C]) / math.sqrt(2))
        e = np.vstack(mixtures)
        return np.pad(e, ((0, 0), (0, self.H.shape[1]))), np.pad(e @ self.H, ((0, 0), (E, 0)))

    def signal(self, point: LocalSearch) -> Complex:
        w, q = point.design
        return np.append(point.objective.link.repeated(q) * (self.H @ w), w)

    def weakest_bob(self, x: Complex) -> Complex:
        """Bob's channel under the errors that are worst for the signal x."""
        harm = sum(error * _unit(error * x).conj() for error in self.errors[0])
        return self.bob - np.exp(1j * np.angle(self.bob @ x)) * harm

    def inequality(self, k: int, X: Complex) -> Complex:
        """Eve k's inequality with the largest tr F·X."""
        (cuts, terms), images = self.eves[k], self.eves[k][0] @ X
        gram, L = images @ cuts.conj().T, len(terms)
        moduli, each = np.abs(gram)[terms], np.arange(L)[:, None]
        j = terms[each.T, moduli.max(axis=1)[:, terms].argmax(axis=2)]  # the largest entry for two terms
        i, j = terms[each, moduli[each, :, j].argmax(axis=2)].ravel(), j.ravel()
        F = (cuts[j].conj().T * np.exp(-1j * np.angle(gram[i, j]))) @ cuts[i]
        if self.errors[k + 1].any():  # |a·x|·‖d ⊙ x‖ is at least Re conj(a·x)·(v·(d ⊙ x)), for any unit v
            u, w = self.errors[k + 1]
            F += np.diag(u * u + w * w) + 2 * u[:, None] * _unit(u[:, None] * X * w) * w
            for error in (u, w):
                best = terms[np.arange(L), np.linalg.norm(images * error, axis=1)[terms].argmax(axis=1)]
                F += 2 * cuts[best].conj().T @ np.array([error * _unit(error * row) for row in images[best]])
        return (F + F.conj().T) / 2


def _unit(a: Complex) -> Complex:
    return a / (np.linalg.norm(a) + TINY_LENGTH)


class _CuttingPlanes:
    """The relaxation in units of the ratio less 1, near its optimum."""

    def __init__(self, design: LocalSearch, unit: float) -> None:
        link, self.channels = design.objective.link, _Receivers(design.objective)
        K, self.colluding, self.share = len(self.channels.eves), link.colluding, unit / (1 + unit)
        self.x, self.groups = self.channels.signal(design), np.arange(K) * link.colluding
        bob, equalities = (
            self.channels.weakest_bob(self.x) / math.sqrt(unit),
            self.channels.equalities(link.N),
        )
        self.dual = LiftedDual(*equalities, bob, self.channels.E, K if link.colluding else 1, self.share)
        self.complete = len(self.channels.cuts) == K and not self.channels.errors[1:].any()

    def inequalities(self, X: Complex) -> Complex:
        return np.array([self.channels.inequality(k, X) for k in range(len(self.groups))]) / self.share

    def separate(self, gap: float) -> tuple[float, bool]:
        """How much the most violated inequalities take from κ, and whether they were worth adding."""
        dual = self.dual
        new, present = self.inequalities(dual.X), dual.largest_traces()
        excess = np.maximum(np.einsum("kij,ji->k", new, dual.X).real - present[self.groups], 0.0)
        violation = (
            dual.v[0] * (excess.sum() if self.colluding else excess.max()) / (1 + self.share * present.sum())
        )
        if not violation > SETTINGS.least_violation * gap:
            return violation, False
        if len(dual.v) > SETTINGS.max_inequalities:
            dual.drop_inactive(SETTINGS.dropped_share)
        wanted = excess > SETTINGS.least_excess * excess.max()
        dual.add(new[wanted], self.groups[wanted])
        return violation, True

    def solve(self, lowest: float, negligible: float) -> None:
        """κ cannot fall below `lowest`. Raises LinAlgError where rounding ends it early."""
        dual, length, s = self.dual, 1.0, SETTINGS
        dual.add(self.inequalities(np.outer(self.x, self.x.conj())), self.groups)
        for step in range(s.max_steps):
            gap, kappa, centring = dual.gap(), dual.v[0], max(s.least_centring, (1 - length) ** 2)
            separating = not self.complete and gap < kappa and step < s.max_steps - s.closing_steps
            violation, added = self.separate(gap) if separating else (0.0, False)
            if added:
                centring = max(centring, min(s.least_violation * violation / gap, s.most_centring))
            if (
                gap + violation < max(s.precision * kappa, s.worthwhile * (kappa - lowest))
                or kappa < negligible
            ):
                return
            length = dual.step(centring)


def lifted_bound(design: LocalSearch, known: float, reached: float) -> float:
    """A bound in bits, given a good design, its rate `reached`, and a `known` bound that sets the scale.

    It is an interior-point cutting-plane method (Helmberg and Rendl, Math. Programming 82, 1998). It stops
    once the duality gap and the violation together leave little to gain, and any dual point gives a true
    bound.
    """
    unit = math.expm1(math.log(2) * (known + max(reached, 0.0)) / 2)
    method = _CuttingPlanes(design, unit)
    with contextlib.suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        method.solve(math.expm1(math.log(2) * max(reached, 0.0)) / unit, SETTINGS.negligible_ratio / unit)
    if len(method.dual.v) == 1:
        return math.inf
    kappa, weight = method.dual.proven()
    excess = max(unit * kappa, (1 + unit) * weight * (1 + 5 * EPS) - 1, 0.0)
    return math.log1p(excess) / math.log(2) * (1 + BOUND_MARGIN) if excess >= 0 else math.inf

"""Phase shifters with few bits: from any scheme's continuous design to a discrete one.

The objective stays the scheme's own, the worst case over the Eves that it believes in. Candidates
come from rounding and from a search in which w follows q in closed form. Each is then improved by
tabu search over q at a fixed w, in turn with re-optimising w.
"""

import math

import numpy as np

from ..kernels.jit import Complex, Integer
from ..kernels.search.tabu import tabu_search
from ..model.link import Link
from ..model.uncertainty import Exact, Outline, UncertaintySet
from .ascent import Ascent, landscape
from .profile import Profile, moves
from .task import Outcome

_CANDIDATES, _CANDIDATES_IF_LARGE, _LARGE = 6, 2, 256  # past this N, all roundings do about equally well
_ROUNDS = 4
_PATIENCE = 60


def _table(link: Link, outline: Outline, w: Complex) -> tuple[Complex, Complex, Integer]:
    """`kernels.search.tabu`'s table at the beam w, each field's direct part, and the groups' edges."""
    (K, D, _), L = outline.rows.shape, outline.xi.shape[1]
    bypass = link.direct @ w
    groups, constants = [link.h[None]], [bypass[:1]]
    for k in range(K):
        for l in range(L):
            across, up = outline.across[k * L + l], outline.up[k * L + l]
            groups.append(outline.xi[k, l] * np.kron(across, up))
            constants.append(np.zeros(len(groups[-1]), complex))
        groups.append(outline.rows[k])
        constants.append(np.full(D, bypass[k + 1]))
    table = np.ascontiguousarray((np.vstack(groups) * (link.H @ w)).T)
    return table, np.concatenate(constants), np.cumsum([len(group) for group in groups])


class _Search:
    def __init__(self, link: Link, belief: UncertaintySet, bits: int) -> None:
        self.link, self.belief, self.outline = link, belief, belief.outline()
        self.land = landscape(link, self.outline)
        self.alphabet = np.exp(2j * math.pi * np.arange(2**bits) / 2**bits)

    def with_beam(self, indices: Integer, *starts: Complex) -> tuple[float, Integer, Complex]:
        """The best beam found for these phases, after its rate and the phases."""
        q = self.alphabet[indices]
        start = max(starts, key=lambda w: self.link.worst_rate(self.belief, w, q))
        climbed = Ascent(self.link, start, q).climb(self.land, [4, 7, 10], 100, 1e-5, "w").w
        rate, w = max(
            ((self.link.worst_rate(self.belief, w, q), w) for w in (start, climbed)), key=lambda x: x[0]
        )
        return rate, indices, w

    def walk(self, indices: Integer, w: Complex) -> Integer:
        """Tabu search at the beam w."""
        table, constants, edges = _table(self.link, self.outline, w)
        fields = self.alphabet[indices] @ table + constants
        offsets = self.outline.radius * np.linalg.norm(self.link.H @ w)
        shifts = moves(len(self.alphabet))
        return tabu_search(
            table, fields, edges, offsets, self.link.pooled, self.alphabet, shifts, indices, _PATIENCE
        )


def quantise(link: Link, outcome: Outcome, bits: int) -> Outcome:
    """The outcome with phases that are multiples of 2π/2^bits, and a beam to suit them."""
    belief = outcome.belief
    if belief is None:  # one Eve who hears nothing
        link = link.without_eves()
        belief = Exact.at(np.zeros((1, len(link.h)), complex))
    search, levels = _Search(link, belief, bits), 2**bits
    beam = outcome.w if link.reaches_anyone(outcome.w) else link.matched_beam(outcome.q)
    profile = Profile(
        link, belief.worst(link.reflected(beam, outcome.q), link.direct[1:] @ beam)[1], search.alphabet
    )

    # A common phase costs the continuous design little or nothing, but changes how it rounds.
    positions = np.angle(outcome.q) * levels / (2 * math.pi)
    count = _CANDIDATES if len(positions) <= _LARGE else _CANDIDATES_IF_LARGE
    offsets = (np.arange(count) - count // 2) / count
    rounded = [np.rint(positions + offset).astype(np.int64) % levels for offset in offsets]
    pool = rounded + [search.walk(indices, beam) for indices in rounded] + profile.promising(rounded)
    distinct = {indices.tobytes(): indices for indices in pool}.values()
    found = [search.with_beam(indices, beam, profile.beam(indices)) for indices in distinct]

    for rate, indices, w in sorted(found, key=lambda entry: -entry[0])[:count]:
        for _ in range(_ROUNDS):
            walked = search.walk(indices, w)
            if np.array_equal(walked, indices):
                break
            before, (rate, indices, w) = rate, search.with_beam(walked, w, profile.beam(walked))
            found.append((rate, indices, w))
            if rate <= before:
                break
    _, indices, w = max(found, key=lambda entry: entry[0])
    q = search.alphabet[indices]
    return outcome._replace(w=link.matched_beam(q) if outcome.belief is None else w, q=q)

"""Phase shifters with few bits: from any scheme's continuous design to a discrete one.

The objective stays the scheme's own, the worst case over the Eves that it believes in. Candidates
come from rounding and from a search in which w follows q in closed form. Each is then improved by
tabu search over q at a fixed w, in turn with re-optimising w.
"""

import math

import numpy as np

from ..kernels.jit import Complex, Integer
from ..kernels.search.climb import Stage
from ..kernels.search.tabu import tabu_search
from ..model.link import Link
from .ascent import Ascent, Ground
from .profile import Profile, moves
from .task import Outcome

_CANDIDATES, _CANDIDATES_IF_LARGE, _LARGE = 6, 2, 256  # past this N, all roundings do about equally well
_ROUNDS = 4
_PATIENCE = 60
_BEAM_STAGES = [Stage(s, 0.1 / 2**s, phases=False) for s in (4, 7, 10)]


def _table(ground: Ground, w: Complex) -> tuple[Complex, Complex, Integer]:
    """`kernels.search.tabu`'s table at the beam w, each field's direct part, and the groups' edges."""
    terrain, K = ground.terrain, len(ground.terrain.radii) - 1
    terms = np.arange(len(terrain.basis)).reshape(-1, K).T.ravel()  # each Eve's together
    groups = [
        terrain.bob[None],
        *(terrain.atoms[slice(*terrain.edges[t : t + 2])] @ terrain.basis[t] for t in terms),
    ]
    parts = np.vstack(groups)[:, :-1].T * (terrain.H @ w)[:, None]
    table = np.ascontiguousarray(ground.link.summed(parts[: terrain.reflected]))
    return table, parts[terrain.reflected :].sum(axis=0), np.cumsum([len(group) for group in groups])


class _Search:
    def __init__(self, link: Link, w: Complex, q: Complex, bits: int) -> None:
        self.link, self.ground = link, Ground(link.with_balls(w, q))
        self.alphabet = np.exp(2j * math.pi * np.arange(2**bits) / 2**bits)

    def with_beam(self, indices: Integer, *starts: Complex) -> tuple[float, Integer, Complex]:
        """The best beam found for these phases, after its rate and the phases."""
        q = self.alphabet[indices]
        found = max(((self.link.worst_rate(w, q), w) for w in starts), key=lambda entry: entry[0])
        ascent = Ascent.at(self.ground, found[1], q).climb(_BEAM_STAGES[0])
        w = ascent.refine().climb(*_BEAM_STAGES[1:]).W[0]
        rate, w = max(found, (self.link.worst_rate(w, q), w), key=lambda entry: entry[0])
        return rate, indices, w

    def walk(self, indices: Integer, w: Complex) -> Integer:
        """Tabu search at the beam w."""
        table, constants, edges = _table(self.ground, w)
        fields, terrain = self.alphabet[indices] @ table + constants, self.ground.terrain
        offsets = terrain.radii * np.linalg.norm(self.link.H @ w) + terrain.margins
        shifts = moves(len(self.alphabet))
        return tabu_search(
            table, fields, edges, offsets, self.link.pooled, self.alphabet, shifts, indices, _PATIENCE
        )


def quantise(link: Link, outcome: Outcome, bits: int) -> Outcome:
    """The outcome with phases that are multiples of 2π/2^bits, and a beam to suit them."""
    link, levels = outcome.belief or link.without_eves(), 2**bits
    beam = outcome.w if link.reaches_anyone(outcome.w) else link.matched_beam(outcome.q)
    search = _Search(link, beam, outcome.q, bits)
    worst = link.eves.worst_channels(link.reflected(beam, outcome.q), link.direct[1:] @ beam)
    profile = Profile(link, worst, search.alphabet)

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

"""Phase shifters with few bits: from any scheme's continuous design to a discrete one.

The objective stays the scheme's own, the worst case over the Eves that it believes in. Candidates
come from rounding and from a search in which w follows q in closed form. Each is then improved by
tabu search over q at a fixed w, in turn with re-optimising w.
"""

import dataclasses
import math

import numpy as np

from ..kernels.search.newton import Stage
from ..kernels.search.tabu import tabu_search
from ..model.link import Link
from ..primitives.arrays import Complex, Integer
from .best_beam import BestBeam, moves
from .continuation import LocalSearch
from .objective import SmoothedRate
from .task import Outcome


@dataclasses.dataclass(frozen=True)
class DiscreteSettings:
    roundings: int = 6  # common phases that are tried; more seldom find another optimum
    roundings_if_large: int = 2  # for a large IRS all do about equally well
    large: int = 256  # elements
    rounds: int = 4  # of tabu search and a new beam; most end after one or two
    patience: int = 60  # steps of tabu search after its last record
    beam_exponents: tuple[int, ...] = (32, 256, 2048)  # a beam alone needs few stages
    beam_tolerance: float = 0.2  # nats, over p: about the smoothing's own bias


SETTINGS = DiscreteSettings()
_BEAM_STAGES = [Stage(p, SETTINGS.beam_tolerance / p) for p in SETTINGS.beam_exponents]


def _table(objective: SmoothedRate, w: Complex) -> tuple[Complex, Complex, Integer]:
    """`kernels.search.tabu`'s table at the beam w, each amplitude's direct part, and the groups' edges."""
    data, K = objective.data, len(objective.data.radii) - 1
    terms = np.arange(len(data.basis)).reshape(-1, K).T.ravel()  # each Eve's together
    groups = [
        data.bob[None],
        *(data.cuts[slice(*data.edges[t : t + 2])] @ data.basis[t] for t in terms),
    ]
    parts = np.vstack(groups)[:, :-1].T * (data.H @ w)[:, None]
    table = np.ascontiguousarray(objective.link.summed(parts[: data.reflected]))
    return table, parts[data.reflected :].sum(axis=0), np.cumsum([len(group) for group in groups])


class _Search:
    def __init__(self, link: Link, w: Complex, q: Complex, bits: int) -> None:
        self.link, self.objective = link, SmoothedRate(link.with_balls(w, q))
        self.alphabet = np.exp(2j * math.pi * np.arange(2**bits) / 2**bits)

    def with_beam(self, indices: Integer, *starts: Complex) -> tuple[float, Integer, Complex]:
        """The best beam found for these phases, after its rate and the phases."""
        q = self.alphabet[indices]
        found = max(((self.link.worst_rate(w, q), w) for w in starts), key=lambda entry: entry[0])
        search = LocalSearch.at(self.objective, found[1], q, moves_phases=False).run(_BEAM_STAGES[0])
        w = search.add_worst_cuts().run(*_BEAM_STAGES[1:]).W[0]
        rate, w = max(found, (self.link.worst_rate(w, q), w), key=lambda entry: entry[0])
        return rate, indices, w

    def tabu(self, indices: Integer, w: Complex) -> Integer:
        """Tabu search at the beam w."""
        table, constants, edges = _table(self.objective, w)
        amplitudes, data = self.alphabet[indices] @ table + constants, self.objective.data
        offsets = data.radii * np.linalg.norm(self.link.H @ w) + data.margins
        shifts = moves(len(self.alphabet))
        return tabu_search(
            table,
            amplitudes,
            edges,
            offsets,
            self.link.colluding,
            self.alphabet,
            shifts,
            indices,
            SETTINGS.patience,
        )


def quantise(link: Link, outcome: Outcome, bits: int) -> Outcome:
    """The outcome with phases that are multiples of 2π/2^bits, and a beam to suit them."""
    link, levels = outcome.belief or link.without_eves(), 2**bits
    beam = outcome.w if link.reaches_anyone(outcome.w) else link.matched_beam(outcome.q)
    search = _Search(link, beam, outcome.q, bits)
    worst = link.eves.worst_channels(link.reflected(beam, outcome.q), link.direct[1:] @ beam)
    best_beam = BestBeam(link, worst, search.alphabet)

    # A common phase costs the continuous design little or nothing, but changes how it rounds.
    positions = np.angle(outcome.q) * levels / (2 * math.pi)
    count = SETTINGS.roundings if len(positions) <= SETTINGS.large else SETTINGS.roundings_if_large
    offsets = (np.arange(count) - count // 2) / count
    rounded = [np.rint(positions + offset).astype(np.int64) % levels for offset in offsets]
    pool = rounded + [search.tabu(indices, beam) for indices in rounded] + best_beam.promising(rounded)
    distinct = {indices.tobytes(): indices for indices in pool}.values()
    found = [search.with_beam(indices, beam, best_beam.beam(indices)) for indices in distinct]

    for rate, indices, w in sorted(found, key=lambda entry: -entry[0])[:count]:
        for _ in range(SETTINGS.rounds):
            moved = search.tabu(indices, w)
            if np.array_equal(moved, indices):
                break
            before, (rate, indices, w) = rate, search.with_beam(moved, w, best_beam.beam(moved))
            found.append((rate, indices, w))
            if rate <= before:
                break
    _, indices, w = max(found, key=lambda entry: entry[0])
    q = search.alphabet[indices]
    earlier = [*outcome.earlier, np.concatenate([outcome.w, outcome.q])]
    return outcome._replace(w=link.matched_beam(q) if outcome.belief is None else w, q=q, earlier=earlier)

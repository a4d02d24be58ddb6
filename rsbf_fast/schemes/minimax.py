"""`minimax`: maximises the worst-case rate itself."""

import dataclasses
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..bounds.analysis import PROVEN, Analysis
from ..model.link import unit_vector
from ..primitives.arrays import Complex
from ..search import continuation
from ..search.continuation import LocalSearch
from ..search.objective import SmoothedRate
from ..search.task import Outcome, Task
from . import rsbf


@dataclasses.dataclass(frozen=True)
class MinimaxSettings:
    """Gaps are in bits, scaled by Bob's rate where that is below 1."""

    negligible_gap: float = 0.01  # a proven gap that is not worth another start
    usual_gap: float = 0.14  # the relaxation's on an ordinary hard problem, which gets `starts` starts
    max_starts_factor: int = 8  # times `starts`, however large the gap
    many_elements: int = 32  # past this N the optima grow ever more alike, and fewer starts are taken
    random_start_period: int = 4  # one start in so many ignores the relaxation, which misleads if it is loose
    phase_steps: int = 14  # of a further start, before its beam moves too; later ones only creep
    confirming_share: float = 0.25  # of the starts: once so many have the best rate, the rest seldom beat it
    same_rate: float = 0.01  # how near to the best those must come
    finalist_margin: float = 0.12  # a start this far behind the best can still overtake it as p grows
    starts_per_finalist: int = 2  # more finalists hardly ever win
    same_optimum: float = 0.98  # the correlation past which two signals are the same optimum's
    max_elements_for_rsbf: int = 64  # up to here its design is a cheap candidate
    max_elements_for_relaxation: int = 400  # past this the relaxation costs more than it gains
    unchecked_lead: float = 1.0  # there a rigorous evaluation is a fifth of the time; this lead needs none


SETTINGS = MinimaxSettings()


class _Contender(NamedTuple):
    rate: float  # the worst case, unclipped
    w: Complex
    q: Complex
    converged: bool  # whether its last stage ended before the cap


class _Minimax:
    def __init__(self, task: Task) -> None:
        self.task, self.link, self.stream = task, task.link, task.stream
        self.analysis = Analysis.of(task.trial, task.link.colluding)
        self.candidates: list[_Contender] = []
        self.bound = math.inf

    def run(self) -> None:
        """Maximise the worst-case rate by local searches from several starts.

        It stops once a proven bound shows that next to nothing is left, or several starts agree on the best.
        The local search is the exchange method for semi-infinite programs (Hettich and Kortanek, SIAM
        Review 35, 1993).
        """
        self.add(*self.link.matched_design)
        if not self.analysis.reaches_bob or self.solve_for_known_eves():
            return
        if SETTINGS.max_elements_for_relaxation < self.link.N:
            self.search_from_matched_design()
        else:
            first = self.search_from_relaxation()
            self.add_rsbf_design()
            if not self.is_within(SETTINGS.negligible_gap):
                self.search_from_more_starts(*first)
        if self.link.errors.gaussian:
            self.search_with_smaller_balls()

    @property
    def best(self) -> _Contender:
        return max(self.candidates, key=lambda candidate: candidate.rate)

    def is_within(self, gap: float) -> bool:
        """Whether the best candidate is proven to be that close to the optimum."""
        return self.bound - max(self.best.rate, 0.0) <= gap * self.link.tolerance_scale

    def add(self, w: Complex, q: Complex, converged: bool = True) -> None:
        """A candidate, with its rigorous rate."""
        rate = self.link.outage_rate if self.link.errors.gaussian else self.link.worst_rate
        self.candidates.append(_Contender(rate(w, q), w, q, converged))

    def finish(self, search: LocalSearch, exponents: Sequence[int]) -> None:
        search.continue_in_p(exponents)
        large = SETTINGS.max_elements_for_relaxation < self.link.N and not self.link.errors.gaussian
        if large and search.rate > self.best.rate + SETTINGS.unchecked_lead:
            self.candidates.append(_Contender(search.rate, *search.design, search.converged))
        else:
            self.add(*search.design, search.converged)

    @property
    def last_exponents(self) -> Sequence[int]:
        """Those after the first. On a larger IRS the repeat of the last gains too little."""
        exponents = continuation.SETTINGS.exponents
        return exponents[1:] if SETTINGS.max_elements_for_rsbf >= self.link.N else exponents[1:-1]

    def solve_for_known_eves(self) -> bool:
        """Returns whether that design is proven to be optimal."""
        if self.analysis.objective.differentiable:
            search, self.bound = self.analysis.local_optimum
            self.add(*search.design, search.converged)
        return self.is_within(PROVEN)

    def search_from_matched_design(self) -> None:
        s, search = continuation.SETTINGS, LocalSearch.at(self.analysis.objective, *self.link.matched_design)
        self.finish(search.continue_in_noise(s.first_p), (s.rough_p, *s.exponents[:2]))

    def search_from_relaxation(self) -> tuple[LocalSearch, float]:
        """Returns the search as it stood at the rough p, and its rate at the next."""
        search = self.analysis.relaxation.rounded().continue_in_noise()
        rough, next_rate = search.copy(), search.continue_in_p(continuation.SETTINGS.exponents[:1]).rate
        self.finish(search, self.last_exponents)
        return rough, next_rate

    def add_rsbf_design(self) -> None:
        """On the random numbers that `rsbf` would get itself, so that this scheme is never below it."""
        if SETTINGS.max_elements_for_rsbf >= self.link.N and rsbf.covers(self.link.errors):
            outcome, stream, _ = rsbf.shared_design(self.task, "native")
            self.stream = stream.copy()
            self.add(outcome.w, outcome.q)

    def wanted_starts(self, rough_rate: float) -> float:
        """Their number grows as the square of the relaxation's gap, and past the usual gap in proportion."""
        usual = self.task.options.starts * min(1.0, SETTINGS.many_elements / self.link.N)
        share = self.analysis.relaxation.gap(rough_rate) / SETTINGS.usual_gap
        return usual * min(share**2, share, SETTINGS.max_starts_factor)

    def random_start(self) -> LocalSearch:
        """Random phases, with a beam between the matched one and a random one."""
        q = np.exp(2j * math.pi * self.stream.rand(self.link.N))
        sizes = np.sqrt(self.link.strength / self.link.strength.sum())
        w = (
            self.link.matched_beam(q)
            + 2 * self.stream.rand(1) * self.stream.complex_normal(len(sizes), 1)[:, 0] * sizes
        )
        return LocalSearch.at(self.analysis.relaxation.point.objective, unit_vector(w), q)

    def finalists(self, searches: list[LocalSearch], first: LocalSearch) -> list[LocalSearch]:
        """The best few that are near the lead and have reached different optima."""
        lowest = (
            max(search.rate for search in [first, *searches])
            - SETTINGS.finalist_margin * self.link.tolerance_scale
        )
        chosen: list[LocalSearch] = []
        seen = [unit_vector(first.signal[:-1])]
        for search in sorted(searches, key=lambda search: -search.rate):
            if len(chosen) * SETTINGS.starts_per_finalist > len(searches) or search.rate < lowest:
                break
            direction = unit_vector(search.signal[:-1])
            if np.abs(np.conj(seen) @ direction).max() < SETTINGS.same_optimum:
                seen.append(direction)
                chosen.append(search)
        return chosen

    def search_from_more_starts(self, first: LocalSearch, rate_to_beat: float) -> None:
        searches: list[LocalSearch] = []
        lead, period = first.rate, SETTINGS.random_start_period
        while len(searches) + 1 < (wanted := self.wanted_starts(lead)):
            at_random = len(searches) % period == period - 1
            start = self.random_start() if at_random else self.analysis.relaxation.rounded(self.stream)
            searches.append(start.continue_in_noise(phase_steps=SETTINGS.phase_steps))
            lead = max(lead, start.rate)
            near = lead - SETTINGS.same_rate * self.link.tolerance_scale
            confirmations = sum([search.rate > near for search in searches])
            if confirmations >= SETTINGS.confirming_share * max(wanted, self.task.options.starts):
                break
        finalists = [
            s.continue_in_p(continuation.SETTINGS.exponents[:1]) for s in self.finalists(searches, first)
        ]
        if finalists and (winner := max(finalists, key=lambda search: search.rate)).rate > rate_to_beat:
            self.finish(winner, self.last_exponents)

    def search_with_smaller_balls(self) -> None:
        for size in continuation.SETTINGS.ball_sizes:
            w, q = self.best.w, self.best.q
            search = LocalSearch.at(SmoothedRate(self.link.with_balls(w, q, size)), w, q)
            self.finish(search.continue_in_noise(), continuation.SETTINGS.exponents)


def run(task: Task) -> Outcome:
    (minimax := _Minimax(task)).run()
    found = minimax.candidates
    leaders = [max(found[: k + 1], key=lambda each: each.rate) for k in range(len(found))]
    best = leaders[-1]
    earlier = [np.concatenate([leader.w, leader.q]) for leader in leaders[:-1]]
    history = [leader.rate for leader in leaders]
    return Outcome(best.w, best.q, task.link, history, capped=not best.converged, earlier=earlier)

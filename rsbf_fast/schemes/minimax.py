"""`minimax`: maximises the worst-case rate itself.

Starts are drawn from the solution of the convex relaxation, and Newton's method climbs a smoothed rate from
each. The more room the relaxation leaves, the more starts are taken. The best are sharpened, and the designs
met on the way are compared by the rigorous evaluation alone.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from ..bounds.analysis import EXPLORING, PROVEN, SILENCE, Analysis
from ..bounds.convex import Relaxation
from ..bounds.dual import proof
from ..kernels.jit import Complex
from ..search.ascent import SHARPENING, Ascent, Ground
from ..search.task import Outcome, Task
from . import rsbf

# Gaps and rooms are in bits, scaled by Bob's rate where that is below 1.
_NOTHING_LEFT = 0.01  # a proven gap that is not worth another start
_WORTH_A_PROOF = 0.04  # with more room than this, the relaxation could not show that
_FULL_ROOM = 0.17  # this room earns `starts` starts, and twice as much earns four times as many
_WAVES = 8  # but never more than this many times `starts`
_FEW_OPTIMA = 32  # elements: past this the optima grow ever more alike, and fewer starts are taken
_WILD = 4  # one start in this many ignores the relaxation, which misleads where it is loose
_CONTENDING = 0.12  # a start this far behind the best can still overtake it once it is sharpened
_STARTS_PER_FINALIST = 4
_SAME = 0.999  # the correlation past which two starts have met the same optimum
_SMALL = 64  # elements: up to here `rsbf` is a cheap rival
_VAST = 400  # past this the relaxation costs too much, and one climb from the matched design is taken
_CLEAR_LEAD = 1.0  # there a rigorous evaluation is a fifth of the time, and this lead needs none
_BALL_SIZES = (1.0, 0.6, 0.3, 0.0)  # for Gaussian errors: sharing the outage out overstates them


class _Met(NamedTuple):
    rate: float  # unclipped
    w: Complex
    q: Complex
    settled: bool  # whether its last climb ended before the cap


class _Search:
    def __init__(self, task: Task) -> None:
        self.task, self.link = task, task.link
        self.analysis = Analysis.of(task.trial, task.link.pooled)
        self.matched, self.peak, self.stream = task.link.matched_design, self.analysis.peak, task.stream
        self.last_stages = SHARPENING[1:] if self.link.N <= _SMALL else SHARPENING[1:-1]
        self.scale = self.analysis.scale
        self.met: list[_Met] = []
        self.bound = math.inf

    def record(self, w: Complex, q: Complex, settled: bool = True) -> None:
        rate = self.link.outage_rate if self.link.errors.gaussian else self.link.worst_rate
        self.met.append(_Met(rate(w, q), w, q, settled))

    def finish(self, ascent: Ascent, squarings: tuple[int, ...] = SHARPENING) -> None:
        ascent.polish(self.peak, squarings)
        if (
            self.link.N > _VAST
            and ascent.rate > self.best.rate + _CLEAR_LEAD
            and not self.link.errors.gaussian
        ):
            self.met.append(_Met(ascent.rate, *ascent.design, ascent.settled))
        else:
            self.record(*ascent.design, ascent.settled)

    @property
    def best(self) -> _Met:
        return max(self.met, key=lambda met: met.rate)

    def closed(self, gap: float) -> bool:
        return self.bound - max(self.best.rate, 0.0) <= gap * self.scale

    def rival(self) -> None:
        """`rsbf` on the random numbers that it would get itself, so that this scheme is never below it."""
        if self.link.N <= _SMALL and rsbf.covers(self.link):
            outcome, stream, _ = rsbf.shared_design(self.task, "native")
            self.stream = copy.deepcopy(stream)
            self.record(outcome.w, outcome.q)

    def anywhere(self, ground: Ground) -> Ascent:
        """Random phases, with a beam between the matched one and a random one."""
        stream = self.stream
        q = np.exp(2j * math.pi * stream.rand(self.link.N))
        heard = np.sqrt(self.link.strength / self.link.strength.sum())
        w = (
            self.link.matched_beam(q)
            + 2 * stream.rand(1) * stream.complex_normal(len(heard), 1)[:, 0] * heard
        )
        return Ascent.at(ground, w / np.linalg.norm(w), q)

    def wanted(self, room: float) -> float:
        """How many starts that much room earns."""
        wave = self.task.options.starts * min(1.0, _FEW_OPTIMA / self.link.N)
        return wave * min((room / _FULL_ROOM) ** 2, _WAVES)

    def restart(self, relaxation: Relaxation, rough: float, signal: Complex, halfway: float) -> None:
        """More starts, given the first one's rough rate and signal, and its rate after one sharpening."""
        leader = rough
        explored: list[Ascent] = []
        while len(explored) + 1 < self.wanted(relaxation.room(leader)):
            wild = len(explored) % _WILD == _WILD - 1
            start = self.anywhere(relaxation.point.ground) if wild else relaxation.rounded(self.stream)
            explored.append(start.escape(self.peak, EXPLORING))
            leader = max(leader, explored[-1].rate)
        finalists: list[Ascent] = []
        seen = [signal / np.linalg.norm(signal)]
        for ascent in sorted(explored, key=lambda ascent: -ascent.rate):
            unit = ascent.signal[:-1] / np.linalg.norm(ascent.signal[:-1])
            enough = len(finalists) * _STARTS_PER_FINALIST > len(explored)
            if enough or ascent.rate < leader - _CONTENDING * self.scale:
                break
            if np.abs(np.conj(seen) @ unit).max() < _SAME:
                seen.append(unit)
                finalists.append(ascent.polish(self.peak, SHARPENING[:1]))
        if finalists and (winner := max(finalists, key=lambda ascent: ascent.rate)).rate > halfway:
            self.finish(winner, self.last_stages)

    def run(self) -> None:
        self.record(*self.matched)
        if not self.peak > SILENCE:
            return
        ground = self.analysis.ground
        if ground.smooth:
            ascent, self.bound = self.analysis.local_optimum
            self.record(*ascent.design, ascent.settled)
            if self.closed(PROVEN):
                return
        if self.link.N > _VAST:
            self.finish(Ascent.at(ground, *self.matched).escape(self.peak), (EXPLORING, *SHARPENING[:2]))
        else:
            self.from_relaxation(self.analysis.relaxation)
        for size in _BALL_SIZES if self.link.errors.gaussian else ():
            _, w, q, _ = self.best
            self.finish(
                Ascent.at(Ground(self.link.with_balls(w, q, size)), w, q).escape(self.peak, EXPLORING)
            )

    def from_relaxation(self, relaxation: Relaxation) -> None:
        first = relaxation.rounded().escape(self.peak, EXPLORING)
        rough, signal = first.rate, first.signal[:-1]
        halfway = first.polish(self.peak, SHARPENING[:1]).rate
        self.finish(first, self.last_stages)
        if relaxation.room(rough) < _WORTH_A_PROOF and self.wanted(relaxation.room(rough)) > 1:
            self.bound = min(self.bound, proof(first).bound)
        self.rival()
        if not self.closed(_NOTHING_LEFT):
            self.restart(relaxation, rough, signal, halfway)


def run(task: Task) -> Outcome:
    search = _Search(task)
    search.run()
    _, w, q, settled = search.best
    history = np.maximum.accumulate([met.rate for met in search.met]).tolist()
    return Outcome(w, q, task.link, history, capped=not settled)

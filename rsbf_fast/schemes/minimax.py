"""`minimax`: maximises the worst-case rate itself.

The worst case is smoothed on a grid (`kernels.search.surrogate`) and climbed from several starts. The best
go on with a sharper smoothing, and the winner with its exact worst points added to the grid. The
designs met on the way are compared by the rigorous evaluation alone.
"""

import dataclasses
import math

import numpy as np

from ..kernels.jit import Complex
from ..kernels.search.surrogate import Landscape
from ..sdp.solver import Solver
from ..search.ascent import Ascent, landscape
from ..search.matched import matched_design
from ..search.task import Outcome, Task
from . import rsbf

_STARTS_PER_FINALIST = 4
_EXCHANGES = 2
_SMALL = 64  # elements. A small IRS has a few distinct optima to find; a large one has many, all alike.
_WAVES, _AGREEMENT = 3, 0.03  # until three finalists agree within this many bits, more starts follow


def _explore(task: Task, land: Landscape, start: int, matched: Complex, peak: float) -> Ascent:
    """A rough optimum. Start 0 is MRT; the others take four kinds of random start in turn.

    Deep nulls have many local optima, and each kind finds some that the others miss.
    """
    turns = task.stream.rand(len(matched)) * bool(start)
    if start % 2:
        turns = turns - turns[::-1]  # keeps MRT's conjugate symmetry: a real pattern, which nulls well
    q = matched * np.exp(2j * math.pi * turns)
    ascent = Ascent(task.link, task.link.matched_beam(q), q)

    # While Bob is the weaker, the true objective is best served by a beam that nobody hears.
    # Bob's power over the Eves', with next to no noise of his own, has no such trap.
    noise = min(1.0, peak / 100) + 1e-100
    ratio = noise / 100, noise
    if start % 4 < 2:
        # A null far below Bob's peak lies in a narrow valley. Falling noise leads into it.
        for level in peak / 1e3 / 30.0 ** np.arange(math.log(peak / 1e4 + 1e-100, 30)):
            ascent.climb(land, [3], 40, 1e-2, "q", (level / 100, level))
    move = "wq" if start % 4 == 2 else "q"
    if start % 4 >= 2:  # silence the Eves first, and only then mind Bob
        ascent.climb(land, [2], 20, 0.0, move, (10 * peak + noise, noise))
    ascent.climb(land, [4 if start else 2], 100, 1e-2, move, ratio)
    if ascent.rate < math.log2(ratio[1] / ratio[0]):  # the phases alone leave Bob the weaker
        ascent.climb(land, [4], 60, 1e-2, "wq", ratio)
    return ascent.climb(land, [5], 60, 5e-3)


def _finalists(task: Task, land: Landscape, matched: Complex, peak: float) -> list[Ascent]:
    starts, small = task.options.starts, len(matched) <= _SMALL
    finalists: list[Ascent] = []
    for wave in range(_WAVES if small else 1):
        explored = [_explore(task, land, wave * starts + start, matched, peak) for start in range(starts)]
        explored.sort(key=lambda ascent: -ascent.rate)
        for ascent in explored[: math.ceil(starts / _STARTS_PER_FINALIST)]:
            # A high p keeps a small IRS in its basin; a low one moves a large IRS much faster.
            finalists.append(ascent.climb(land, [6] if small else [2, 4, 6], 300, 2e-4))
        rates = sorted(ascent.rate for ascent in finalists)
        if rates[-1] - rates[-3:][0] < _AGREEMENT:
            break
    return finalists


def run(task: Task) -> Outcome:
    link, belief = task.link, task.problem.uncertainty
    land = landscape(link, belief.outline())
    met = []

    def record(ascent: Ascent) -> float:
        met.append((link.worst_rate(belief, ascent.w, ascent.q), ascent.w.copy(), ascent.q.copy()))
        return met[-1][0]

    w, q = matched_design(link)
    rivals = [Ascent(link, w, q)]
    if len(q) <= _SMALL:
        # Newton's method finds nulls of 60 dB that L-BFGS crawls toward. It runs first, on the
        # random numbers that `rsbf` itself would get, so that this scheme is never below it.
        outcome = rsbf.run(dataclasses.replace(task, solver=Solver("native")))
        rivals.append(Ascent(link, outcome.w, outcome.q))
    winner = max(rivals + _finalists(task, land, q, link.bob_power(w, q)), key=record)

    signals = []
    for exchange in range(_EXCHANGES):
        signals.append(link.reflected(winner.w, winner.q))
        record(winner.climb(landscape(link, belief.outline(signals)), [8 + 2 * exchange], 300, 2e-5))

    _, w, q = max(met, key=lambda entry: entry[0])
    return Outcome(w, q, belief, np.maximum.accumulate([entry[0] for entry in met]).tolist())

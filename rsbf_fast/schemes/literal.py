"""`rsbf-literal`: Algorithm 1 as printed, flaws included, with a cap on both loops."""

import numpy as np

from ..model.uncertainty import Samples
from ..search.alternation import Alternation
from ..search.task import Outcome, Task
from .rsbf import require_covered


def run(task: Task) -> Outcome:
    link, options = task.link, task.options
    require_covered(link)
    samples = task.samples(weakest=True)
    steps, belief = Alternation(task, samples), link.believing(Samples(samples))
    q = np.ones(link.N, complex)
    row = link.cascade[0]  # step 2: H_AB(1, :)
    w = row.conj() / np.linalg.norm(row) if row.any() else link.matched_beam(q)

    rate = 0.0
    rounds: list[list[float]] = []
    for _ in range(options.max_outer):
        mu = steps.weights(w, q)
        round_before = rate
        rounds.append([])
        for _ in range(options.max_inner):
            point, secret = steps.beam_step(w, q, mu)
            if not secret and (link.has_null_space or not link.pooled):
                # The optimum is a beam that nobody hears, and no later step leaves it.
                rounds[-1].append(0.0)
                return Outcome(link.silent_beam(), q, belief, [r[-1] for r in rounds], False, rounds)
            point = steps.phase_step(point.w, q, mu)
            w, q, step_before, rate = point.w, point.q, rate, point.rate
            rounds[-1].append(rate)
            if abs(rate - step_before) <= options.tolerance:
                break
        if abs(rate - round_before) <= options.tolerance:
            return Outcome(w, q, belief, [r[-1] for r in rounds], False, rounds)
    return Outcome(w, q, belief, [r[-1] for r in rounds], True, rounds)

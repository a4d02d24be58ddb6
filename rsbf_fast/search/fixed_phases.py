"""The best beam for given phases.

Wherever the rate is positive, the beams that reach it form a convex set, up to their phase. So a local
optimum with any secrecy is the global one.
"""

import numpy as np

from ..kernels.alternation.beam import generalised_beam
from ..model.link import Link
from ..primitives.arrays import Complex
from .continuation import SETTINGS, LocalSearch
from .objective import SmoothedRate
from .task import Outcome


def _against_worst_channels(link: Link, w: Complex, q: Complex) -> Complex:
    """The closed form (P1.4) for colluding Eves whose channels are those that are worst for the beam w."""
    eves = link.eves.worst_channels(link.reflected(w, q), link.direct[1:] @ w)
    return generalised_beam((np.vstack([link.h, eves]) * link.repeated(q)) @ link.H + link.direct)


def design_at(link: Link, q: Complex) -> Outcome:
    """The unit beam with the best guaranteed rate."""
    rate = link.outage_rate if link.errors.gaussian else link.worst_rate
    w = link.matched_beam(q)
    if link.bob_power(w, q) > 0:
        w = max(w, _against_worst_channels(link, w, q), key=lambda beam: rate(beam, q))
        for size in SETTINGS.ball_sizes if link.errors.gaussian else SETTINGS.ball_sizes[:1]:
            objective = SmoothedRate(link.with_balls(w, q, size))
            if objective.differentiable and not link.errors.gaussian:  # the closed form is exact
                break
            start = w if rate(w, q) > 0 else link.matched_beam(q)
            search = LocalSearch.at(objective, start, q, moves_phases=False)
            w = max(w, search.continue_in_noise().continue_in_p().design[0], key=lambda beam: rate(beam, q))
    return Outcome(w, q, link, [rate(w, q)])

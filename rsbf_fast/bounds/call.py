"""`upper_bound`: the least of the two relaxations' bounds."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ..kernels.threads import one_thread
from ..model.canonical import canonical
from ..model.link import Link
from ..model.problem import Problem, require_problem
from ..model.rates import is_pooled, secrecy_rate, tolerance_scale
from ..search.ascent import Ascent, Ground
from ..search.matched import matched_design
from ..validation.errors import InputError
from .convex import Relaxation
from .dual import ROUNDING, proof
from .lifted import affordable, lifted_bound

_CLOSED = 1e-4  # bits, scaled by Bob's rate: a gap that no further relaxation is run for


@dataclasses.dataclass(frozen=True, eq=False)
class UpperBound:
    """The answer of `upper_bound`. For a stack of trials `asr_upper` and `error` have a trailing T."""

    asr_upper: Any  # in bit/s/Hz: no w and q guarantee more
    error: Any = ""  # why a trial of a stack has NaN
    coverage: str = ""  # the sizes, the trials, the uncertainty set and the direct links, in one line


def check_boundable(variables: Collection[str]) -> None:
    if "outage" in variables:
        raise InputError(
            "there is no upper bound for Gaussian errors with an outage; give radii eps_*, or ask for none"
        )


def _most_for_bob(link: Link) -> float:
    """A bound on Bob's amplitude under his worst errors."""
    radius, *margins = link.errors.radii[:, 0]
    direct, gain = np.linalg.norm(link.direct[0]), np.linalg.norm(link.h) - radius
    reflected = np.linalg.norm(link.cascade, axis=1).sum()
    rounding = ROUNDING * (reflected + direct + radius * np.linalg.norm(link.H))
    if radius:  # (‖h‖ − radius)·‖u‖
        values = np.linalg.svd(link.H, compute_uv=False)
        least = values[-1] if len(values) == link.H.shape[1] else 0.0
        reflected = min(reflected, gain * (values[0] if gain > 0 else least))
    return max(reflected + direct - sum(margins) + rounding, 0.0)


def _bound(link: Link) -> float:
    w, q = matched_design(link)
    bound, peak = secrecy_rate(_most_for_bob(link) ** 2, 0.0) * (1 + ROUNDING), link.bob_power(w, q)
    if not (bound and peak > 1e-60):
        return bound
    ground, closed = Ground(link), _CLOSED * tolerance_scale(peak)
    if ground.smooth:
        design = Ascent.at(ground, w, q).escape(peak).polish(peak)
        bound = min(bound, proof(design).bound)
        if bound - max(design.rate, 0.0) <= closed:
            return bound
    relaxation = Relaxation(ground, w, q).tighten((4, 6, 8, 10), for_proof=True)
    bound = min(bound, relaxation.bound)
    if affordable(relaxation.point.ground):
        design = relaxation.rounded().escape(peak, 4).polish(peak)
        reached = link.worst_rate(*design.design)
        if bound - max(reached, 0.0) > closed:
            bound = min(bound, proof(design).bound, lifted_bound(design, bound, reached))
    return bound


def bound_one(problem: Problem, pooled: bool) -> float:
    """`upper_bound` for a single problem."""
    check_boundable(problem.variables())
    with one_thread():
        return _bound(Link.of(canonical(problem), pooled))


def upper_bound(problem: Problem, eves: str = "colluding") -> UpperBound:
    """A proven upper bound on `asr_worst` over every beam w and all phases q.

    It is the lesser of two relaxations of the joint problem, and each is checked with a margin for rounding.
    It is for continuous phases, so it holds for few bits too, but is looser there. In a stack, a bad trial
    gets NaN and an `error`.
    """
    require_problem(problem)
    pooled = is_pooled(eves)
    check_boundable(problem.variables())
    if problem.trials is None:
        return UpperBound(bound_one(problem, pooled), "", problem.coverage)
    bounds, errors = np.full(problem.trials, math.nan), [""] * problem.trials
    for t in range(problem.trials):
        try:
            bounds[t] = bound_one(problem.trial(t), pooled)
        except InputError as error:
            errors[t] = str(error)
    return UpperBound(bounds, np.array(errors), problem.coverage)

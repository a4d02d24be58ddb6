"""`upper_bound`: the least of the two relaxations' bounds."""

import dataclasses
import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ..kernels.channels.rates import secrecy_rate
from ..kernels.search.dual import BOUND_MARGIN
from ..model.link import Link
from ..model.problem import Problem, require_problem
from ..model.rates import colludes
from ..primitives import streams
from ..primitives.threads import ONE_THREAD
from ..search.continuation import LocalSearch
from ..search.task import Trial
from ..validation import checks
from ..validation.errors import InputError
from ..validation.summaries import summary
from . import convex, lifted
from .analysis import Analysis
from .dual import accurate_dual_bound
from .lifted import affordable, lifted_bound

Bound = bool | str  # none, the tightest, or QUICK
QUICK = "quick"  # from the convex relaxation alone
_ROUNDINGS = 4  # together they cost about a twentieth of the lifted relaxation
_CLOSED = 1e-4  # bits, scaled by Bob's rate: a gap that no further relaxation is run for


@dataclasses.dataclass(frozen=True, eq=False)
class UpperBound:
    """The answer of `upper_bound`. For a stack of trials `asr_upper` and `error` have a trailing T."""

    asr_upper: Any  # in bit/s/Hz: no w and q guarantee more
    error: Any = ""  # why a trial of a stack has NaN
    coverage: str = ""  # the sizes, the trials, the uncertainty set and the direct links, in one line

    def __repr__(self) -> str:
        return summary(self, self.coverage, "asr_upper")


def as_bound(value: object) -> Bound:
    """The option `bound` in its one form."""
    if isinstance(value, str) and checks.squash(value) == QUICK:
        return QUICK
    try:
        return checks.truth("bound", value)
    except InputError as error:
        raise InputError(str(error).replace("true or false", f"true, false or {QUICK!r}")) from None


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
    rounding = BOUND_MARGIN * (reflected + direct + radius * np.linalg.norm(link.H))
    if radius:  # (‖h‖ − radius)·‖u‖
        values = np.linalg.svd(link.H, compute_uv=False)
        least = values[-1] if len(values) == link.H.shape[1] else 0.0
        reflected = min(reflected, gain * (values[0] if gain > 0 else least))
    return max(reflected + direct - sum(margins) + rounding, 0.0)


def _good_design(relaxation: convex.Relaxation) -> LocalSearch:
    """The lifted relaxation starts from it. A loose convex one misleads, so it is rounded in several ways."""
    searches, stream = [relaxation.rounded().continue_in_noise()], streams.as_stream(0, streams.DESIGN)
    if relaxation.bound - searches[0].rate > lifted.SETTINGS.loose_gap:
        searches += [relaxation.rounded(stream).continue_in_noise() for _ in range(_ROUNDINGS)]
    return max(searches, key=lambda search: search.rate).continue_in_p()


def _bound(analysis: Analysis, quick: bool) -> float:
    """The least of ever dearer bounds. It stops once one is within 1e-4 bit of a design."""
    link = analysis.link
    bound, closed = (
        secrecy_rate(_most_for_bob(link) ** 2, 0.0) * (1 + BOUND_MARGIN),
        _CLOSED * link.tolerance_scale,
    )
    if not (bound and analysis.reaches_bob):
        return bound
    if analysis.objective.differentiable:
        design, proven = analysis.local_optimum
        bound = min(bound, proven)
        if bound - max(design.rate, 0.0) <= closed:
            return bound
    relaxation = analysis.relaxation.proven()
    bound = min(bound, relaxation.bound)
    if not quick and affordable(relaxation.point.objective):
        design = _good_design(relaxation)
        reached = link.worst_rate(*design.design)
        if bound - max(reached, 0.0) > closed:
            known, bound = bound, min(bound, accurate_dual_bound(design).bound)
            if affordable(relaxation.point.objective, known - reached):
                bound = min(bound, lifted_bound(design, known, reached))
    return bound


def bound_one(trial: Trial, colluding: bool, kind: Bound = True) -> float:
    """`upper_bound` for a single problem."""
    check_boundable(trial.given.variables())
    with ONE_THREAD:
        return _bound(Analysis.of(trial, colluding), kind == QUICK)


def upper_bound(problem: Problem, eves: str = "colluding", *, bound: Bound = True) -> UpperBound:
    """A proven upper bound on `asr_worst` over every beam w and all phases q.

    It bounds designs with one beam and no artificial noise; one that adds noise can exceed it.

    It is the lesser of two relaxations of the joint problem, and each is checked with a margin for rounding.
    It is for continuous phases, so it holds for few bits too, but is looser there. In a stack, a bad trial
    gets NaN and an `error`. With bound="quick" it takes the convex relaxation alone, which is a little
    looser.
    """
    require_problem(problem)
    colluding, kind = colludes(eves), as_bound(bound)
    if not kind:
        raise InputError(f"upper_bound takes bound=True or {QUICK!r}, not False")
    check_boundable(problem.variables())
    if problem.trials is None:
        return UpperBound(bound_one(Trial(problem), colluding, kind), "", problem.coverage)
    bounds, errors = np.full(problem.trials, math.nan), [""] * problem.trials
    for t in range(problem.trials):
        try:
            bounds[t] = bound_one(Trial(problem.trial(t)), colluding, kind)
        except InputError as error:
            errors[t] = str(error)
    return UpperBound(bounds, np.array(errors), problem.coverage)

"""Solves a posed SDP for `sdr` and `qcqp`, or says by name why it has no optimum."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.sdp.program import DENOMINATORS, Dual
from ..kernels.sdp.verdict import Verdict
from ..validation.errors import InputError
from .posing import RELATIVE_GAP, Posed
from .program import Sdp, Solution
from .solver import Solver

NO_LOGARITHM = "the arguments of the logarithms, from logs and logs_plus, cannot all be positive"
_DENOMINATOR = "the denominator, from over and over_plus,"


class Relaxed(NamedTuple):
    posed: Posed
    solution: Solution
    verdict: Verdict

    @property
    def infeasible(self) -> bool:
        return self.solution.bound == -math.inf

    @property
    def is_tight(self) -> bool:
        """Whether V is feasible, and the gap small beside the value."""
        value, error, feasible = self.verdict
        return feasible and abs(self.solution.bound - value) + error <= RELATIVE_GAP * abs(value) < math.inf

    @property
    def is_optimal(self) -> bool:
        """Whether it is tight, or the optimum may be 0 and both ends are that but for rounding."""
        (value, error, feasible), bound = self.verdict, self.solution.bound
        near = 2 * self.posed.sdp.accuracy.absolute_gap - error
        return self.is_tight or (feasible and -near <= value <= error and -error <= bound <= near)


def _inside_domain(sdp: Sdp, solver: Solver) -> Solution:
    """A start where the logarithms' arguments and a denominator are positive, or a refusal by name."""
    pieces = sdp.program.pieces
    used = np.flatnonzero(pieces.logs.any(axis=0))
    arguments = np.eye(len(pieces.offsets))[used] / (sdp.size + abs(pieces.offsets[used, None]))
    found = solver.solve(sdp.least_of(arguments)) if len(used) else None
    if found and not found.ratio > 0 and found.bound > -math.inf:
        raise InputError(NO_LOGARITHM)
    for denominator in sdp.pieces(DENOMINATORS):
        found = solver.solve(sdp.least_of(np.vstack([arguments, denominator])))
        if found.ratio > 0 or found.bound == -math.inf:
            return found._replace(dual=first_multipliers(sdp))
    raise InputError(f"{_DENOMINATOR} cannot be positive")


def first_multipliers(sdp: Sdp) -> Dual:
    """All the weight on each group's first piece."""
    pieces = sdp.program.pieces
    weights = np.zeros(len(pieces.table) + 1)
    weights[pieces.groups] = 1.0
    return Dual(weights[:-1], np.zeros(sdp.size))


def relax(posed: Posed, solver: Solver, start: Solution | None = None) -> Relaxed:
    """Its factor is projected onto the domain and the nulls."""
    sdp = posed.sdp
    solution = solver.solve(sdp, start)
    if solution.ratio == -math.inf < solution.bound:
        start = _inside_domain(sdp, solver)
        solution = start if start.bound == -math.inf else solver.solve(sdp, start)
    if solution.ratio == math.inf:
        _inside_domain(sdp, solver)
        raise InputError(
            f"{_DENOMINATOR} can reach 0, so the ratio has no optimum; add the noise power in over_plus"
        )
    if len(sdp.pieces(DENOMINATORS)) > 1 and -math.inf < solution.ratio < -sdp.accuracy.absolute_gap:
        raise InputError("a negative numerator over the largest of several denominators is not convex")
    factor = posed.projected(solution.factor)
    return Relaxed(posed, solution._replace(factor=factor), posed.judge(factor))

"""Solves the SDPs of Algorithm 1 by a solver's name, hands over to PICOS, and keeps count."""

import dataclasses
import functools
import importlib
import math
from collections.abc import Callable

from ...validation import limits
from .sdp import Sdp, SdpSolution

# Each with the way out for an SDP that is too large for it.
SOLVERS = {"picos": "use the solver 'native'", "native": "group the IRS's elements into tiles"}
_QUICK_IN_PICOS = 32  # elements: a design then takes it seconds, and at 64 most of a minute


def default_solver(size: int) -> str:
    return "picos" if size <= _QUICK_IN_PICOS else "native"


@functools.cache
def _backend(name: str) -> Callable[[Sdp, SdpSolution | None], SdpSolution]:
    """Imported on first use, since PICOS is slow to load."""
    return importlib.import_module(f"{__package__}.{name}").solve


def check_size(solver: str, size: int, symbol: str = "N") -> None:
    """Refuse an SDP that is too large for the solver, before it is built."""
    what = f"{symbol} for the solver {solver!r}"
    limits.refuse_above(what, size, limits.ELEMENTS_BY_SOLVER[solver], SOLVERS[solver])


@dataclasses.dataclass
class Solver:
    """One design's solver. `observe`, if given, sees each SDP with its solution."""

    name: str
    observe: Callable[[Sdp, SdpSolution], None] | None = None
    solves: int = 0
    fallbacks: int = 0
    uncertified: int = 0

    def count(self, other: "Solver") -> None:
        """Add another's counts to ours."""
        self.solves += other.solves
        self.fallbacks += other.fallbacks
        self.uncertified += other.uncertified

    def solve(self, sdp: Sdp, start: SdpSolution | None = None) -> SdpSolution:
        solution = _backend(self.name)(sdp, start)
        stalled = not solution.certified and math.isfinite(solution.ratio)
        fits_picos = sdp.size <= limits.ELEMENTS_BY_SOLVER["picos"] + 1  # a direct link adds a row
        if stalled and fits_picos and self.name != "picos":
            other = _backend("picos")(sdp, None)
            solution = sdp.best_of(solution, other)._replace(attempts=solution.attempts + other.attempts)
            self.fallbacks += 1
        self.solves += 1
        self.uncertified += not solution.certified
        if self.observe:
            self.observe(sdp, solution)
        return solution

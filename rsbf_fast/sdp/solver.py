"""Chooses a solver by name, falls back to PICOS, and keeps count."""

import dataclasses
import functools
import importlib
import math
from collections.abc import Callable

from ..validation import limits
from .program import Sdp, Solution

# Modules, imported on first use: PICOS is slow to load.
SOLVERS = {"picos": "picos_solver", "native": "native"}
_ALTERNATIVES = {"picos": "use the solver 'native'", "native": "group the IRS's elements into tiles"}


@functools.cache
def _backend(name: str) -> Callable[[Sdp, Solution | None], Solution]:
    return importlib.import_module(f"{__package__}.{SOLVERS[name]}").solve


def check_size(solver: str, size: int, symbol: str = "N") -> None:
    """Refuse an SDP that is too large for the solver, before it is built."""
    what = f"{symbol} for the solver {solver!r}"
    limits.refuse_above(what, size, limits.ELEMENTS_BY_SOLVER[solver], _ALTERNATIVES[solver])


def fits_picos(sdp: Sdp) -> bool:
    return sdp.size <= limits.ELEMENTS_BY_SOLVER["picos"] + 1  # a direct link adds a row


@dataclasses.dataclass
class Solver:
    """One design's solver. `observe`, if given, sees each SDP with its solution."""

    name: str
    observe: Callable[[Sdp, Solution], None] | None = None
    solves: int = 0
    fallbacks: int = 0
    uncertified: int = 0
    may_fall_back: bool = True

    def count(self, other: "Solver") -> None:
        """Add another's counts to ours."""
        self.solves += other.solves
        self.fallbacks += other.fallbacks
        self.uncertified += other.uncertified

    def solve(self, sdp: Sdp, start: Solution | None = None) -> Solution:
        """A bound of −inf proves that the constraints cannot be met."""
        solution = _backend(self.name)(sdp, start)
        if solution.violation and self.solve(sdp.feasibility()).bound < 0:
            solution = solution._replace(ratio=-math.inf, bound=-math.inf, certified=True)
        stalled = not solution.certified and math.isfinite(solution.ratio)
        if stalled and self.may_fall_back and self.name != "picos" and fits_picos(sdp):
            solution = sdp.best_of(solution, _backend("picos")(sdp, None))._replace(fell_back=True)
        self.solves += 1
        self.fallbacks += solution.fell_back
        self.uncertified += not solution.certified
        if self.observe:
            self.observe(sdp, solution)
        return solution

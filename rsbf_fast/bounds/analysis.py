"""What `minimax` and the bounds both need to know of a link."""

from ..model.link import Link
from ..primitives.lazy import cached_property
from ..search import continuation
from ..search.continuation import LocalSearch
from ..search.objective import SmoothedRate
from ..search.task import Trial
from .convex import Relaxation
from .dual import accurate_dual_bound, dual_bound

PROVEN = 1e-6  # bits, scaled by Bob's rate: a gap that nothing could close further
_LEAST_SNR = 1e-60  # below it, squares of Bob's SNR underflow, and there is nothing to optimise


class Analysis:
    """Each part is computed once, on first use, and never changed. None takes random numbers."""

    def __init__(self, link: Link) -> None:
        self.link = link

    @classmethod
    def of(cls, trial: Trial, colluding: bool) -> "Analysis":
        return trial.once((__name__, colluding), lambda: cls(trial.link(colluding)))

    @property
    def reaches_bob(self) -> bool:
        return self.link.peak_snr > _LEAST_SNR

    @cached_property
    def objective(self) -> SmoothedRate:
        return SmoothedRate(self.link.with_balls(*self.link.matched_design))

    @cached_property
    def local_optimum(self) -> tuple[LocalSearch, float]:
        """For a differentiable rate: the optimum next to the matched design, and the bound that it proves.

        The two most often meet, and then nothing else is needed.
        """
        design = LocalSearch.at(self.objective, *self.link.matched_design)
        bound = dual_bound(design.continue_in_noise(continuation.SETTINGS.first_p).continue_in_p()).bound
        if bound - max(design.rate, 0.0) > PROVEN * self.link.tolerance_scale:
            bound = min(bound, accurate_dual_bound(design.copy()).bound)
        return design, bound

    @cached_property
    def relaxation(self) -> Relaxation:
        """The convex relaxation, solved roughly."""
        return Relaxation(self.objective).tighten([continuation.SETTINGS.rough_p])

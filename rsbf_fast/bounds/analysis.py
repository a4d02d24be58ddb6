"""What `minimax` and the bounds both need to know of a link."""

import functools

from ..kernels.channels.rates import tolerance_scale
from ..model.link import Link
from ..search.ascent import Ascent, Ground
from ..search.task import Trial
from .convex import Relaxation
from .dual import dual_bound, proof

SILENCE = 1e-60  # an SNR below which Bob hears nothing that could be optimised
PROVEN = 1e-6  # bits, scaled by Bob's rate: a gap that nothing could close further
EXPLORING = 4  # squarings: p = 32 tells the optima apart, and still converges in a few steps


class Analysis:
    """Each part is computed once, on first use, and never changed. None takes random numbers."""

    def __init__(self, link: Link) -> None:
        self.link = link

    @classmethod
    def of(cls, trial: Trial, pooled: bool) -> "Analysis":
        return trial.once((__name__, pooled), lambda: cls(trial.link(pooled)))

    @functools.cached_property
    def peak(self) -> float:
        """Bob's SNR with the matched design."""
        return self.link.bob_power(*self.link.matched_design)

    @property
    def scale(self) -> float:
        """What a tolerance in bits is multiplied by."""
        return tolerance_scale(self.peak)

    @functools.cached_property
    def ground(self) -> Ground:
        return Ground(self.link.with_balls(*self.link.matched_design))

    @functools.cached_property
    def local_optimum(self) -> tuple[Ascent, float]:
        """For known Eves: the optimum next to the matched design, and the bound that it proves.

        The two most often meet, and then nothing else is needed.
        """
        design = Ascent.at(self.ground, *self.link.matched_design).escape(self.peak).polish(self.peak)
        bound = dual_bound(design).bound
        if bound - max(design.rate, 0.0) > PROVEN * self.scale:
            bound = min(bound, proof(design.copy()).bound)
        return design, bound

    @functools.cached_property
    def relaxation(self) -> Relaxation:
        """The convex relaxation, solved roughly."""
        return Relaxation(self.ground, *self.link.matched_design).tighten([EXPLORING])

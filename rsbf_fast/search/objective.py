"""A link's worst-case rate, as the kernels of the search take it."""

import math
from typing import Self

import numpy as np

from ..kernels.search.objective import Objective
from ..model.link import Link
from ..primitives.arrays import Complex
from ..primitives.lazy import replaced


class SmoothedRate:
    """A link, with cuts in place of its uncertainty set. It never changes."""

    def __init__(self, link: Link) -> None:
        K, E = len(link.direct) - 1, len(link.h)
        gram, H, bob, unit = link.H.conj().T @ link.H, link.H, np.append(link.h, 0.0), 0.0
        starts = np.arange(0, E + 1, E // link.N, dtype=np.int64)
        if link.has_direct_link:  # its entries are given the size of the others
            unit = float(np.linalg.norm(link.direct) / (math.sqrt(gram.trace().real / link.N) or 1.0))
            H, bob = np.vstack([H, link.direct / unit]), np.concatenate([link.h, [unit], np.zeros(K + 1)])
            starts = np.append(starts, len(H))
        self.link, self.cuts = link, link.eves.cuts().extended(K, unit)
        from_irs, direct, cascaded = link.errors.radii
        self.data = Objective(
            H=H,
            starts=starts,
            reflected=E,
            gram=gram,
            strength=link.strength,
            bob=bob,
            basis=self.cuts.basis,
            singular_values=self.cuts.singular_values,
            edges=self.cuts.edges,
            cuts=self.cuts.coordinates,
            radii=from_irs,
            margins=direct + cascaded,
            colluding=link.colluding,
        )

    def with_worst_cuts(self, u: Complex) -> Self:
        """With the set's worst channels for the signal u among the cuts."""
        if (peaks := self.link.eves.cuts_at_peaks(u)) is None:
            return self
        cuts = self.cuts.joined(peaks)
        return replaced(self, cuts=cuts, data=self.data._replace(edges=cuts.edges, cuts=cuts.coordinates))

    @property
    def differentiable(self) -> bool:
        """Whether the rate needs no smoothing: each Eve is known exactly, and their powers add up."""
        K = len(self.data.radii) - 1
        return (
            len(self.data.cuts) == K and (K == 1 or self.link.colluding) and not self.link.errors.radii.any()
        )

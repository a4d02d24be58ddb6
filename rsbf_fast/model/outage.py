"""The secrecy rate that Gaussian errors leave with a given probability.

Each receiver's amplitude is Rician: |centre + spread·Z| with Z ~ CN(0, 1), and they are independent. The
laws are cut into cells, and each cell's mass is moved to its edge that is worse for secrecy. So the rate
is never above the true quantile, and it is within about 0.02 bit of it.
"""

import math

import numpy as np

from ..primitives.arrays import Real

_CELLS = 2048  # for Bob, and for each Eve
_CLEAR = 30.0  # spreads: a centre past this makes the law as good as normal, and SciPy's series slow
_TAILS = 1e-4  # of the outage: what lies beyond the outermost cells
_HALVINGS = 50  # of the rate: all the digits of a double
_FFT_ERROR = 1e-13  # added to each probability, for the error of the FFT
_LARGEST_SHARE = 0.4  # of the outage, for one receiver: past the median its quantile would help


def _below(amplitudes: Real, centre: float, spread: float) -> Real:
    """At least the probability that the amplitude is below each of these."""
    from scipy import special, stats

    if centre > _CLEAR * spread:  # the part of the error that is in quadrature only adds
        return special.ndtr(math.sqrt(2) * (amplitudes - centre) / spread)
    return stats.ncx2.cdf(2 * (amplitudes / spread) ** 2, 2, 2 * (centre / spread) ** 2)


def _above(amplitudes: Real, centre: float, spread: float) -> Real:
    """At least the probability that it is above each."""
    from scipy import stats

    excess = max(centre - _CLEAR * spread, 0.0)  # taken out by the triangle inequality
    shifted = np.maximum(amplitudes - excess, 0.0) / spread
    return stats.ncx2.sf(2 * shifted**2, 2, 2 * ((centre - excess) / spread) ** 2)


def _eves(centres: Real, spreads: Real, reach: float, colluding: bool) -> tuple[Real, Real]:
    """Rising levels of the Eves' SNR, and at least the probability that it exceeds each."""
    from scipy.signal import fftconvolve

    low, high = np.maximum(centres - reach * spreads, 0.0) ** 2, (centres + reach * spreads) ** 2
    first, last = (low.sum(), high.sum()) if colluding else (low.max(), high.max())
    noisy = np.flatnonzero(high > low)
    if not len(noisy):
        return np.array([last]), np.zeros(1)
    steps = np.linspace(0, last - first, _CELLS * (len(noisy) if colluding else 1))
    joint = np.ones(1)  # the masses of the sum so far, or the probability that all so far are below
    for k in noisy:
        if colluding:
            own = low[k] + steps[: np.searchsorted(steps, high[k] - low[k]) + 1]
            masses = -np.diff(_above(np.sqrt(own), centres[k], spreads[k]), prepend=1.0)
            joint = fftconvolve(joint, masses)[: len(steps)]
        else:
            joint = joint * (1 - _above(np.sqrt(first + steps), centres[k], spreads[k]))
    below = np.cumsum(joint) if colluding else joint
    return first + steps[: len(below)], np.minimum(1 - below + _FFT_ERROR, 1.0)


class OutageLaw:
    """The joint law of Bob's SNR and the Eves', for amplitudes with those centres and spreads (1 + K,).

    Both SNRs are proportional to the transmit power, so one law serves for any.
    """

    def __init__(self, centres: Real, spreads: Real, outage: float, colluding: bool) -> None:
        # P(|Z| > x) = exp(−x²)
        reach = math.sqrt(math.log(len(centres) / (_TAILS * min(outage, 1 - outage))))
        self.levels, beyond = _eves(centres[1:], spreads[1:], reach, colluding)
        self.outage, self.beyond = outage, np.r_[1.0, beyond]
        centre, spread = centres[0], spreads[0]
        least, self.most = np.log1p(
            np.array([max(centre - reach * spread, 0.0), centre + reach * spread]) ** 2
        )
        self.bob, self.masses = np.array([(centre - reach * spread) ** 2]), np.ones(1)
        if self.most > least:
            self.bob = np.r_[0.0, np.expm1(np.linspace(least, self.most, _CELLS))]
            self.masses = np.diff(np.r_[0.0, _below(np.sqrt(self.bob[1:]), centre, spread), 1.0])

    def holds(self, nats: float, power: float = 1.0) -> bool:
        """Whether the secrecy rate, at that many times the power, is below `nats` with at most the outage."""
        tolerated = (self.bob - math.expm1(nats) / power) / math.exp(nats)
        return self.masses @ self.beyond[np.searchsorted(self.levels, tolerated, "right")] <= self.outage

    def rate(self) -> float:
        """The largest that holds, in bits; at least 0."""
        low, high = 0.0, self.most
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self.holds(middle) else (low, middle)
        return low / math.log(2)


def shared_quantiles(centres: Real, spreads: Real, outage: float) -> Real:
    """How many spreads (1 + K,) take each amplitude to its own quantile, if the outage is shared out equally.

    It is cheap and smooth, and so a guide for searches, but it costs rate and proves nothing.
    """
    from scipy import special

    share = min(outage / np.count_nonzero(spreads), _LARGEST_SHARE)
    normal, rayleigh = -special.ndtri(share) / math.sqrt(2), math.sqrt(-math.log(share))
    clear = centres / np.where(spreads, spreads, 1.0)
    counts = np.hypot(clear + normal, math.sqrt(rayleigh**2 - normal**2)) - clear
    counts[0] = normal
    return counts

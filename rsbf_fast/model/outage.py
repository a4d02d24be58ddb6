"""The secrecy rate that Gaussian errors leave with a given probability.

Each receiver's amplitude is Rician: |centre + spread·Z| with Z ~ CN(0, 1), and they are independent. The
laws are cut into cells, and each cell's mass is moved to its edge that is worse for secrecy. So the rate
is never above the true quantile, and it is within about 0.02 bit of it.
"""

import math

import numpy as np

from ..kernels.jit import Real

_CELLS = 2048  # for Bob, and for each Eve
_CLEAR = 30.0  # spreads: a centre past this makes the law as good as normal, and SciPy's series slow
_TAILS = 1e-4  # of the outage: what lies beyond the outermost cells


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
    return first + steps[: len(below)], np.minimum(1 - below + 1e-13, 1.0)


def outage_ratio(centres: Real, spreads: Real, outage: float, colluding: bool) -> float:
    """The largest t − 1 ≥ 0 for which (1 + Bob's SNR)/(1 + the Eves') < t has at most that probability."""
    reach = math.sqrt(math.log(len(centres) / (_TAILS * min(outage, 1 - outage))))  # P(|Z| > x) = exp(−x²)
    levels, beyond = _eves(centres[1:], spreads[1:], reach, colluding)
    beyond = np.r_[1.0, beyond]
    centre, spread = centres[0], spreads[0]
    ends = np.log1p(np.array([max(centre - reach * spread, 0.0), centre + reach * spread]) ** 2)
    bob, masses = np.array([(centre - reach * spread) ** 2]), np.ones(1)
    if ends[1] > ends[0]:
        bob = np.r_[0.0, np.expm1(np.linspace(ends[0], ends[1], _CELLS))]
        masses = np.diff(np.r_[0.0, _below(np.sqrt(bob[1:]), centre, spread), 1.0])
    low, high = 0.0, ends[1]
    for _ in range(50):
        rate = (low + high) / 2
        tolerated = (bob - math.expm1(rate)) / math.exp(rate)
        failing = masses @ beyond[np.searchsorted(levels, tolerated, "right")]
        low, high = (rate, high) if failing <= outage else (low, rate)
    return math.expm1(low)


def shared_quantiles(centres: Real, spreads: Real, outage: float) -> Real:
    """How many spreads (1 + K,) take each amplitude to its own quantile, if the outage is shared out equally.

    It is cheap and smooth, and so a guide for searches, but it costs rate and proves nothing.
    """
    from scipy import special

    share = min(outage / np.count_nonzero(spreads), 0.4)
    normal, rayleigh = -special.ndtri(share) / math.sqrt(2), math.sqrt(-math.log(share))
    clear = centres / np.where(spreads, spreads, 1.0)
    counts = np.hypot(clear + normal, math.sqrt(rayleigh**2 - normal**2)) - clear
    counts[0] = normal
    return counts

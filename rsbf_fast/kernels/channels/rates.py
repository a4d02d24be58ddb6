"""Rates from SNRs, for Python and for kernels."""

import math

from ...compiler.jit import helper

_NATS_IN_A_BIT = math.log(2)


@helper
def secrecy_rate(bob: float, eve: float) -> float:
    """The unclipped rate in bits, from two SNRs."""
    return (math.log1p(bob) - math.log1p(eve)) / _NATS_IN_A_BIT


@helper
def tolerance_scale(bob: float) -> float:
    """What a tolerance in bits is multiplied by at Bob's SNR: his rate, where that is below 1 bit."""
    return min(1.0, secrecy_rate(bob, 0.0))

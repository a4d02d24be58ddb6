"""MATLAB's normal deviates: the 256-layer ziggurat of Marsaglia and Tsang (2000)."""

import numpy as np

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Integer, Real


@helper
def _uniform(words: Integer, at: int) -> float:
    return ((words[at] >> 5) * 67108864.0 + (words[at + 1] >> 6)) / 9007199254740992.0


@kernel
def ziggurat(words: Integer, edges: Real, out: Real) -> tuple[int, int]:
    """Turn 32-bit words into deviates until either runs out. Returns how many of each were used.

    An attempt that the end of `words` cuts short uses none of them.
    """
    filled = used = 0
    while filled < out.size and used + 2 <= words.size:
        a, b = words[used], words[used + 1]
        at = used + 2
        layer = (b >> 24) + 1
        z = (((a >> 3) * 16777216.0 + (b & 0xFFFFFF)) / 4503599627370496.0 - 1.0) * edges[layer]
        accepted = abs(z) <= edges[layer - 1]
        if not accepted and layer < 256:
            if at + 2 > words.size:
                break
            low, high = np.exp(-0.5 * edges[layer] ** 2), np.exp(-0.5 * edges[layer - 1] ** 2)
            accepted = low + _uniform(words, at) * (high - low) < np.exp(-0.5 * z * z)
            at += 2
        elif not accepted:
            while not accepted:
                if at + 4 > words.size:
                    return used, filled
                t = np.log(_uniform(words, at)) / edges[255]
                accepted = -2.0 * np.log(_uniform(words, at + 2)) > t * t
                at += 4
                z = np.copysign(edges[255] - t, z)
        used = at
        if accepted:
            out[filled] = z
            filled += 1
    return used, filled

"""MATLAB's `rng(seed)`, `rand` and `randn`."""

import functools
import math

import numpy as np

from ..kernels.channels.ziggurat import ziggurat
from ..primitives.arrays import Integer, Real
from ..primitives.streams import Stream
from ..validation import checks, limits

_TAIL_START, _LAYER_AREA = 3.6541528853610088, 0.004928673233974655  # Marsaglia and Tsang's R and V


@functools.cache
def _layer_edges() -> Real:
    edges = np.zeros(257)
    edges[255], edges[256] = _TAIL_START, _LAYER_AREA / math.exp(-(_TAIL_START**2) / 2)
    for i in range(255, 1, -1):
        edges[i - 1] = math.sqrt(-2 * math.log(_LAYER_AREA / edges[i] + math.exp(-(edges[i] ** 2) / 2)))
    return edges


def _shape(sizes: tuple[int, ...]) -> tuple[int, ...]:
    given = sizes[0] if len(sizes) == 1 and isinstance(sizes[0], tuple | list) else sizes
    shape = tuple(checks.whole_number("a size", n, 0) for n in given)
    limits.refuse_above("the array's size", math.prod(shape), limits.ARRAY_ENTRIES, "draw it in parts")
    return shape


class MatlabRandom(Stream):
    """The stream that MATLAB has after `rng(seed)`, with its default Mersenne Twister.

    `rand` and `randn` share it, and fill arrays column by column. Sizes follow NumPy: `rand(3)` is a
    vector like MATLAB's `rand(3, 1)`, and `rand()` is a scalar. Pass it wherever a seed is accepted;
    trial t of a stack or sweep then uses `rng(seed + t)`. So seeds 1 and 2 share all trials but one: for
    independent runs, take seeds that are at least the number of trials apart.
    """

    def __init__(self, seed: int = 0) -> None:
        self.seed = checks.whole_number("seed", seed, 0, 2**32 - 1)
        self._twister = np.random.RandomState(self.seed or 5489)
        self._words: Integer = np.empty(0, np.int64)  # drawn, but not used yet

    def _reserve(self, count: int) -> None:
        if (missing := count - len(self._words)) > 0:
            self._words = np.concatenate(
                [self._words, self._twister.randint(2**32, size=missing, dtype=np.uint32)]
            )

    def rand(self, *shape: int) -> Real:
        """Uniform on (0, 1), with 53 bits from each pair of words."""
        shape = _shape(shape)
        count = 2 * math.prod(shape)
        self._reserve(count)
        words, self._words = self._words[:count], self._words[count:]
        return (((words[::2] >> 5) * 2.0**26 + (words[1::2] >> 6)) / 2.0**53).reshape(shape, order="F")[()]

    def randn(self, *shape: int) -> Real:
        """Standard normal, by MATLAB's ziggurat."""
        shape = _shape(shape)
        out, filled = np.empty(math.prod(shape)), 0
        while filled < len(out):
            self._reserve(max(2 * (len(out) - filled), len(self._words)) + 8)
            used, new = ziggurat(self._words, _layer_edges(), out[filled:])
            self._words, filled = self._words[used:], filled + new
        return out.reshape(shape, order="F")[()]

    def for_trial(self, trial: int) -> "MatlabRandom":
        return MatlabRandom((self.seed + trial) % 2**32)

    def __repr__(self) -> str:
        return f"MatlabRandom({self.seed})"


RNGS = ("numpy", "matlab")


def named_seed(seed: int, rng: str) -> int | MatlabRandom:
    """The seed that a number and the name of a generator stand for, in files and on the command line."""
    return (
        MatlabRandom(seed)
        if checks.one_of("rng", rng, RNGS) == "matlab"
        else checks.whole_number("seed", seed, 0)
    )

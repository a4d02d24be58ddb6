"""Seeds, and the streams of random numbers that they stand for."""

import abc
import copy
import math
import numbers

import numpy as np
from numpy.typing import NDArray

from ..validation.checks import whole_number
from ..validation.errors import InputError
from .lazy import cached_property

SCENARIO, DESIGN = 0, 1  # what a stream is for; one seed gives each purpose its own numbers


class Stream(abc.ABC):
    """A source of random arrays, filled column by column as MATLAB fills them."""

    @abc.abstractmethod
    def rand(self, *shape: int) -> NDArray[np.float64]:
        """Uniform on (0, 1)."""

    @abc.abstractmethod
    def randn(self, *shape: int) -> NDArray[np.float64]:
        """Standard normal."""

    @abc.abstractmethod
    def for_trial(self, trial: int) -> "Stream":
        """The stream of one trial of many. It does not depend on the other trials."""

    def copy(self) -> "Stream":
        """One that goes on from here with the same numbers."""
        return copy.deepcopy(self)

    def branch(self) -> "Stream":
        """The stream for one part of a draw; where possible, one that the other parts do not shift."""
        return self

    def generator(self) -> np.random.Generator:
        """A NumPy Generator seeded from this stream, for a user's function."""
        return np.random.default_rng((self.rand(2) * 2**53).astype(np.uint64))

    def in_turns(self, uniforms: int, normals: int, turns: int) -> NDArray[np.float64]:
        """A row for each turn: so many uniform numbers, and then so many normal ones."""
        return np.array([[*self.rand(uniforms), *self.randn(normals)] for _ in range(turns)])

    def complex_normal(self, rows: int, columns: int) -> NDArray[np.complex128]:
        """CN(0, 1): all the real parts, then all the imaginary parts."""
        draws, parts = np.empty((rows, columns), np.complex128, order="F"), self.randn(rows, columns, 2)
        parts *= math.sqrt(0.5)
        draws.real, draws.imag = parts[..., 0], parts[..., 1]
        return draws


class _NumpyStream(Stream):
    def __init__(self, entropy: int, key: tuple[int, ...]) -> None:
        self._entropy, self._key, self._branches = entropy, key, 0

    @cached_property
    def _generator(self) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self._entropy, spawn_key=self._key))

    def in_turns(self, uniforms: int, normals: int, turns: int) -> NDArray[np.float64]:
        rows, generator = np.empty((turns, uniforms + normals)), self._generator
        for turn in range(turns):
            generator.random(out=rows[turn, :uniforms])
            generator.standard_normal(out=rows[turn, uniforms:])
        return rows

    def rand(self, *shape: int) -> NDArray[np.float64]:
        return self._generator.random(shape[::-1]).T

    def randn(self, *shape: int) -> NDArray[np.float64]:
        return self._generator.standard_normal(shape[::-1]).T

    def for_trial(self, trial: int) -> Stream:
        return _NumpyStream(self._entropy, (self._key[0], trial))

    def copy(self) -> Stream:
        other = _NumpyStream(self._entropy, self._key)
        other._branches = self._branches
        if "_generator" in vars(self):
            other._generator.bit_generator.state = self._generator.bit_generator.state
        return other

    def branch(self) -> Stream:
        self._branches += 1
        return _NumpyStream(self._entropy, (*self._key, self._branches))


Seed = int | np.random.Generator | Stream
_SEEDS = int, np.random.Generator, numbers.Number, np.ndarray  # `whole_number` words the other refusals


def as_stream(seed: Seed, purpose: int) -> Stream:
    """The stream behind an int, a NumPy Generator or a MatlabRandom. An int's is that of its trial 0."""
    if isinstance(seed, Stream):
        return seed
    if not isinstance(seed, _SEEDS):
        raise InputError(
            f"seed must be a whole number, a MatlabRandom or a NumPy Generator, not {type(seed).__name__};"
            " numpy.random.default_rng(seed) makes one"
        )
    entropy = seed.integers(2**63) if isinstance(seed, np.random.Generator) else seed
    return _NumpyStream(whole_number("seed", entropy, 0), (purpose, 0))

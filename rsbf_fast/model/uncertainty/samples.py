"""Eves known by a finite list of channels, or exactly."""

import dataclasses
from typing import Self

import numpy as np

from ...primitives.arrays import Complex, Real
from ...primitives.streams import Stream
from ...validation.errors import InputError
from .base import UncertaintySet, Variables
from .cuts import Cuts


@dataclasses.dataclass(frozen=True)
class Samples(UncertaintySet):
    """Eve k's channel is one of rows[k] (D, N)."""

    rows: Complex
    variables = ("h_RE_samples",)
    summary = "Eves among samples, D = {D}"

    @classmethod
    def of(cls, given: Variables) -> Self:
        return cls(given["h_RE_samples"])

    def amplitudes(self, u: Complex, direct_part: Complex) -> Real:
        return np.abs(self.rows @ u + direct_part[:, None]).max(axis=1)

    def worst_channels(self, u: Complex, direct_part: Complex) -> Complex:
        return self.rows[
            np.arange(len(direct_part)), np.abs(self.rows @ u + direct_part[:, None]).argmax(axis=1)
        ]

    def sample(self, count: int, stream: Stream, weakest: bool = False) -> Complex:
        return self.rows

    def centre(self) -> Complex:
        raise InputError(
            "the scheme 'average' needs a centre, and h_RE_samples alone has none;"
            " use 'rsbf' or 'minimax', or give boxes or h_RE with eps_RE"
        )

    def cuts(self) -> Cuts:
        return Cuts.of_rows(self.rows)

    def largest_entry(self) -> float:
        return float(np.abs(self.rows).max())


class Exact(Samples):
    """One sample for each Eve: her channel."""

    variables = ("h_RE",)
    summary = "Eves known exactly"

    @classmethod
    def at(cls, channels: Complex) -> Self:
        return cls(channels.reshape(len(channels), 1, -1))

    @classmethod
    def of(cls, given: Variables) -> Self:
        return cls.at(given["h_RE"])

    def centre(self) -> Complex:
        return self.rows[:, 0]


class Cascades(Exact):
    """Each Eve's cascade (N, M) as one row. The signal u that it meets is then q ⊗ w."""

    variables = ("G_E",)
    summary = "Eves' cascades known exactly"

    @classmethod
    def of(cls, given: Variables) -> Self:
        return cls.at(given["G_E"])

"""What every uncertainty set offers."""

import abc
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from ...primitives.arrays import Complex, Real
from ...primitives.streams import Stream
from .cuts import Cuts

Variables = Mapping[str, Any]  # those that a problem gives, by name


class UncertaintySet(abc.ABC):
    """For each of K Eves, a set of channels from the IRS."""

    variables: ClassVar[tuple[str, ...]]  # a problem that gives any of these has this kind of set
    summary: ClassVar[str]  # for `Problem.coverage`; it may name an axis's length, as {L}

    @classmethod  # noqa: B027 - most sets need nothing more
    def check_names(cls, given: Variables) -> None:
        """Refuse a problem whose variables do not go together."""

    @classmethod
    @abc.abstractmethod
    def of(cls, given: Variables) -> Self:
        """A single problem's set, with its values checked."""

    @abc.abstractmethod
    def amplitudes(self, u: Complex, direct_part: Complex) -> Real:
        """A bound (K,) on each Eve's |hᵀu + direct_part[k]|."""

    @abc.abstractmethod
    def worst_channels(self, u: Complex, direct_part: Complex) -> Complex:
        """Channels (K, N) in the set that attain `amplitudes`."""

    @abc.abstractmethod
    def sample(self, count: int, stream: Stream, weakest: bool = False) -> Complex:
        """Algorithm 1's samples (K, D, N); with `weakest`, at the smallest amplitudes as printed."""

    @abc.abstractmethod
    def centre(self) -> Complex:
        """The channels (K, N) that the `average` scheme designs for."""

    @abc.abstractmethod
    def cuts(self) -> Cuts:
        """Finitely many channels from the set, to stand in for it."""

    def cuts_at_peaks(self, u: Complex) -> Cuts | None:
        """Further cuts, in the same bases, that make them exact at u; None if they always are."""
        return None

    @abc.abstractmethod
    def largest_entry(self) -> float:
        """A bound on |h[n]| over the set."""

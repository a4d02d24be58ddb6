"""What every uncertainty set offers."""

import abc
import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np

from ...kernels.jit import Complex, Real
from ..streams import Stream

Variables = Mapping[str, Any]  # those that a problem gives, by name


@dataclasses.dataclass(frozen=True)
class Outline:
    """A finite stand-in for a set, for optimisers. `kernels.search.surrogate` gives its formula."""

    rows: Complex
    radius: Real
    xi: Real
    across: Complex  # (K·L, Gx, Naz)
    up: Complex  # (K·L, Gy, Nel)

    @classmethod
    def without_boxes(cls, rows: Complex, radius: Real | None = None) -> "Outline":
        nothing = np.empty((0, 1, 1), np.complex128)
        K = len(rows)
        return cls(rows, np.zeros(K) if radius is None else radius, np.empty((K, 0)), nothing, nothing)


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
    def worst(self, u: Complex, bypass: Complex) -> tuple[Real, Complex]:
        """A bound (K,) on each Eve's |hᵀu + bypass[k]|, and channels (K, N) in the set that attain it."""

    @abc.abstractmethod
    def sample(self, count: int, stream: Stream, weakest: bool = False) -> Complex:
        """Algorithm 1's samples (K, D, N); with `weakest`, at the smallest amplitudes as printed."""

    @abc.abstractmethod
    def centre(self) -> Complex:
        """The channels (K, N) that the `average` scheme designs for."""

    @abc.abstractmethod
    def outline(self, around: Sequence[Complex] = ()) -> Outline:
        """A finite stand-in. Given reflected signals u in `around`, it is finer, and exact at each."""

    @abc.abstractmethod
    def largest_entry(self) -> float:
        """A bound on |h[n]| over the set."""

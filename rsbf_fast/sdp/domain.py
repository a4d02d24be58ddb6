"""Where V lies, apart from the user's constraints: its diagonal, its trace, and whether it is real."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import Complex, Real
from ..kernels.linalg import EPS, TINY
from ..validation import checks
from ..validation.errors import InputError
from .matrices import Joined, Stacks
from .terms import Terms, sizes

ROOM = 2.0  # a limit that follows from others is this much wider in power, so that it is never active


class Ball(NamedTuple):
    """A limit on the sum of some of V's diagonal entries."""

    members: NDArray[np.bool_]
    power: float


class Domain(NamedTuple):
    """The SDP's X has a unit diagonal, or one of at most 1, and V = Diag(moduli)·X·Diag(moduli)."""

    limited: int  # so many of the first entries may be below their moduli
    moduli: Real | None = None  # 1 by default
    balls: tuple[Ball, ...] = ()
    real: bool = False

    @property
    def slack(self) -> int:
        return int(self.limited > 0)

    def visible(self, factor: Complex) -> Complex:
        """Its rows but for the slack, as a view."""
        return factor[: len(factor) - self.slack]

    def applied_to(self, terms: Terms, stacks: Stacks) -> tuple[Terms, Joined]:
        """The terms and matrices for X, with a constraint for each ball."""
        if self.moduli is None and not self.real and not self.balls:
            return terms, Joined.of(stacks)
        n, count = stacks[0][1].shape[1], len(self.balls)
        joined = Joined.of([*stacks, ("", np.broadcast_to(0j, (count, n, n)))], new=True)
        first = len(joined.matrices) - count
        parts, traces = joined.matrices[:first].view(float), joined.matrices[first:]
        moduli = np.ones(n) if self.moduli is None else self.moduli
        with np.errstate(all="ignore"):  # what is not finite stays so, and is refused by name
            parts *= np.outer(moduli, np.outer(moduli, [1, not self.real]))
        for trace, ball in zip(traces, self.balls, strict=True):
            np.fill_diagonal(trace, self._weights(ball))
        return terms.constrained([(-math.inf, ball.power) for ball in self.balls]), joined

    def _weights(self, ball: Ball) -> Real:
        return np.where(ball.members, 1.0 if self.moduli is None else self.moduli**2, 0.0)

    def largest_trace(self, n: int) -> float:
        """Of X. A ball that shares an entry with an earlier one is left out."""
        total, counted = float(n), np.zeros(n, bool)
        for ball in self.balls if self.slack else ():
            if not counted[ball.members].any():
                weights, counted = self._weights(ball)[ball.members], counted | ball.members
                total -= max(len(weights) - ball.power / max(weights.min(), TINY), 0.0)
        return total

    def projected(self, factor: Complex) -> Complex:
        """A factor of X's real part, if V is real, and shrunk into any ball that it misses by a hair."""
        if self.real and factor.imag.any():
            visible, slack = np.split(factor, [len(factor) - self.slack])
            factor = np.vstack([visible.real, visible.imag, slack.real], dtype=complex)
        for ball in self.balls if self.slack else ():
            diagonal = np.square(np.abs(factor[:-1])).sum(axis=0)
            if (power := diagonal @ self._weights(ball) * (1 + 8 * EPS)) > ball.power:
                shrink = np.where(ball.members, ball.power / power, 1.0)
                spare = factor[-1].real ** 2 + (1 - shrink) * diagonal
                factor = np.vstack([factor[:-1] * np.sqrt(shrink), np.sqrt(spare)], dtype=complex)
        return factor

    def unscaled(self, rows: Complex) -> Complex:
        """Rows of X's factor as those of V's."""
        rows = rows.real if self.real else rows  # type: ignore[assignment]
        return rows if self.moduli is None else rows * self.moduli


class PowerLimits(NamedTuple):
    """`sdr`'s diagonal and trace."""

    diagonal: Real  # may be infinite, unless it is fixed
    fixed: bool
    trace: float
    real: bool

    @classmethod
    def checked(cls, given: Mapping[str, Any], n: int) -> "PowerLimits":
        """From the arguments that were given."""
        if "diagonal" in given and "diagonal_at_most" in given:
            raise InputError("give diagonal or diagonal_at_most, not both")
        free = "trace" in given or "diagonal_at_most" in given
        diagonal = given.get("diagonal", None if free else "unit")
        if isinstance(diagonal, str):
            powers, fixed = np.ones(n), checks.one_of("diagonal", diagonal, ("unit", "at_most")) == "unit"
        else:
            name = "diagonal" if (fixed := diagonal is not None) else "diagonal_at_most"
            powers = np.array(sizes(name, given.get(name), n, finite=fixed))
        return cls(
            powers,
            fixed,
            sizes("trace", given.get("trace"), 1)[0],
            checks.truth("real", given.get("real", False)),
        )

    @property
    def largest(self) -> Real:
        """A limit on each diagonal entry."""
        return (
            self.diagonal
            if self.fixed or self.trace == math.inf
            else np.minimum(self.diagonal, ROOM * self.trace)
        )

    def domain(self, powers: Real) -> Domain:
        """With those in place of the `largest`."""
        listed, n = powers.tolist(), len(powers)
        balls = (Ball(np.ones(n, bool), self.trace),) if sum(listed) > self.trace * (1 + n * EPS) else ()
        return Domain(
            0 if self.fixed else n, None if listed.count(1.0) == n else np.sqrt(powers), balls, self.real
        )

"""Errors on the links of Bob and of each Eve: within a radius, or Gaussian.

A link's error e adds e·x to its receiver's amplitude. For the link from the IRS (R), x is the reflected
signal u; for the direct one (A), the beam w; for the cascade (G), q ⊗ w. So all that matters of a design
is its three `lengths`, ‖u‖, ‖w‖ and √N·‖w‖.
"""

import dataclasses
import functools
from typing import Self

import numpy as np

from ...primitives.arrays import Complex, Real
from ...primitives.lazy import cached_property
from ...primitives.streams import Stream
from ...validation import limits
from ...validation.errors import InputError
from .base import Variables
from .boxes import BOX_NAMES

_PLACES = {
    f"{kind}_{link}{who}": (k, row, slice(0, 1) if who == "B" else slice(1, None))
    for k, kind in enumerate(("eps", "var"))
    for row, link in enumerate("RAG")
    for who in "BE"
}
ERROR_NAMES = tuple(_PLACES)
VARIANCES = ERROR_NAMES[6:]


@dataclasses.dataclass(frozen=True)
class Errors:
    radii: Real  # (3, 1 + K): for each link, Bob's and then each Eve's
    deviations: Real  # likewise: of each entry of a Gaussian error
    outage: float = 0.0

    @staticmethod
    def check_names(given: Variables) -> None:
        for name in (name for name in ERROR_NAMES if name in given):
            if name in VARIANCES and (radius := f"eps{name[3:]}") in given:
                raise InputError(
                    f"{radius} and {name} describe the same error in two ways; remove one of them"
                )
            if name in VARIANCES and "outage" not in given:
                raise InputError(
                    f"{name} is the variance of a Gaussian error, which needs outage, such as 0.05"
                )
            if name[4] == "R" and "G_B" in given:
                raise InputError(
                    f"{name} is an error on a link from the IRS, but with cascades there is none;"
                    f" use {name.replace('R', 'G')}"
                )
            for other in (*BOX_NAMES, "h_RE_samples") if name.endswith("RE") else ():
                if other in given:
                    raise InputError(
                        f"{name} and {other} give two different uncertainty sets; remove one of them"
                    )
            if name.endswith("RE") and "h_RE" not in given:
                raise InputError(f"{name} is the error of the estimate h_RE, which is missing")
        if "outage" in given and not any(name in given for name in VARIANCES):
            raise InputError(f"outage belongs to a Gaussian error; give one of {', '.join(VARIANCES)}")

    @classmethod
    def of(cls, given: Variables, K: int) -> Self:
        """A single problem's errors, with their values checked."""
        names = given.keys() & _PLACES.keys()
        if not names and "outage" not in given:
            return _none(K)  # type: ignore[return-value]
        table = np.zeros((2, 3, 1 + K))
        for name in names:
            if (least := np.min(given[name])) < 0:
                what = "variance" if name in VARIANCES else "radius"
                raise InputError(f"{name} is a {what} and cannot be negative, but it holds {least:g}")
            table[_PLACES[name]] = given[name]
        outage = float(given.get("outage", 0.0))
        if "outage" in given and not limits.LEAST_OUTAGE <= outage < 1:
            raise InputError(
                f"outage is a probability, from {limits.LEAST_OUTAGE:g} to below 1, not {outage:g};"
                " 5% is 0.05"
            )
        return cls(table[0], np.sqrt(table[1]), outage)

    @cached_property
    def gaussian(self) -> bool:
        return bool(self.deviations.any())

    @cached_property
    def names(self) -> list[str]:
        """Of the errors that are not 0."""
        table = np.array([self.radii, self.deviations])
        return [name for name, place in _PLACES.items() if table[place].any()] if table.any() else []

    def scaled(self, factors: Real | float) -> "Errors":
        return Errors(factors * self.radii, factors * self.deviations, self.outage)

    def worst(self, amplitudes: Real, lengths: Real) -> Real:
        """The amplitudes (1 + K,) once the bounded errors have lowered Bob's and raised the Eves'."""
        shifts = lengths @ self.radii
        moved = amplitudes + shifts
        moved[0] = max(amplitudes[0] - shifts[0], 0.0)
        return moved

    def spreads(self, lengths: Real) -> Real:
        """The standard deviation (1 + K,) of the Gaussian error in each amplitude."""
        return np.linalg.norm(lengths[:, None] * self.deviations, axis=0)

    def witness(self, received: Complex, lengths: Real) -> Complex:
        """The c (3, 1 + K) for which the errors c·conj(x)/‖x‖ attain `worst`, given what is received."""
        factors = np.exp(1j * np.angle(received))
        factors[0] *= -min(1.0, abs(received[0]) / (lengths @ self.radii[:, 0] or 1.0))
        return self.radii * factors

    def scatter(self, rows: Complex, count: int, stream: Stream) -> Complex:
        """Samples (K, D, N) around estimates (K, 1, N): on the surface of a ball, or Gaussian."""
        K, _, N = rows.shape
        errors = stream.complex_normal(N, K * count).T.reshape(count, K, N)
        errors *= (
            self.radii[0, 1:, None] / np.linalg.norm(errors, axis=2, keepdims=True)
            + self.deviations[0, 1:, None]
        )
        return np.ascontiguousarray(rows + errors.swapaxes(0, 1))


@functools.cache
def _none(K: int) -> Errors:
    return Errors(*np.zeros((2, 3, 1 + K)))

"""Eves known by an estimate and a bound on the norm of its error."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from ...kernels.jit import Complex, Real
from ...validation.errors import InputError
from ..streams import Stream
from .base import Outline, UncertaintySet, Variables
from .boxes import BOX_NAMES


@dataclasses.dataclass(frozen=True)
class Ball(UncertaintySet):
    """‖h − estimate[k]‖ ≤ radius[k]."""

    estimate: Complex
    radius: Real
    variables = ("eps_RE",)
    summary = "Eves in balls of radius eps_RE"

    @classmethod
    def check_names(cls, given: Variables) -> None:
        for name in (*BOX_NAMES, "h_RE_samples"):
            if name in given:
                raise InputError(f"eps_RE and {name} give two different uncertainty sets; remove one of them")
        if "h_RE" not in given:
            raise InputError("eps_RE is the radius around the estimate h_RE, which is missing")

    @classmethod
    def of(cls, given: Variables) -> Self:
        if given["eps_RE"].min() < 0:
            raise InputError(
                f"eps_RE is a radius and cannot be negative, but it holds {given['eps_RE'].min():g}"
            )
        return cls(given["h_RE"], given["eps_RE"])

    def worst(self, u: Complex, bypass: Complex) -> tuple[Real, Complex]:
        fields, length = self.estimate @ u + bypass, np.linalg.norm(u)
        errors = np.outer(self.radius * np.exp(1j * np.angle(fields)), u.conj() / (length or 1.0))
        return np.abs(fields) + self.radius * length, self.estimate + errors

    def sample(self, count: int, stream: Stream, weakest: bool = False) -> Complex:
        K, N = self.estimate.shape
        errors = stream.complex_normal(N, K * count).T.reshape(count, K, N)
        errors *= self.radius[:, None] / np.linalg.norm(errors, axis=2, keepdims=True)
        return np.ascontiguousarray((self.estimate + errors).swapaxes(0, 1))

    def centre(self) -> Complex:
        return self.estimate

    def outline(self, around: Sequence[Complex] = ()) -> Outline:
        return Outline.without_boxes(self.estimate.reshape(len(self.radius), 1, -1), self.radius)

    def largest_entry(self) -> float:
        return float(np.abs(self.estimate).max() + self.radius.max())

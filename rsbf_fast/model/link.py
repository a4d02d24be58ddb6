"""A problem's known channels in the units and coordinates that the schemes work in."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..kernels.channels.matched import matched_design
from ..kernels.channels.rates import tolerance_scale
from ..kernels.channels.row_space import row_space
from ..kernels.linalg import TINY
from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property, replaced
from .outage import OutageLaw, shared_quantiles
from .problem import Problem
from .rates import rate_of
from .uncertainty import Errors, Exact, UncertaintySet


def unit_vector(vector: Complex) -> Complex:
    """Its direction, or the first axis if it has none."""
    size = np.linalg.norm(vector)
    return vector / size if size > 0 else np.eye(1, len(vector), dtype=complex)[0]


@dataclasses.dataclass(frozen=True)
class Link:
    """The noise and transmit powers are 1, and a beam is a vector of r coordinates in `basis`.

    Only the span of H_ARᴴ and the conjugated direct links reaches anyone, so r is its dimension (L in
    the paper's scenario). If that leaves a null space, one last coordinate stands for all of it.
    """

    H: Complex  # (N·C, r): each element has C entries, which is 1 unless cascades share no factor
    h: Complex  # (N·C,), Bob
    direct: Complex  # (1 + K, r)
    basis: Complex  # (M, r), orthonormal
    has_direct_link: bool
    colluding: bool
    N: int
    eves: UncertaintySet
    errors: Errors  # for the lengths ‖u‖, ‖w‖ and ‖w‖

    @classmethod
    def of(cls, problem: Problem, colluding: bool) -> "Link":
        """For a problem in `canonical` form."""
        direct, gain = problem.direct, math.sqrt(problem.Pmax) / math.sqrt(problem.sigma2)
        # Each link gets the same weight here, so that a faint one is not mistaken for rounding error.
        parts = (
            [problem.H_AR, *direct[direct.any(axis=1), None]] if problem.has_direct_link else [problem.H_AR]
        )
        rows = (
            np.concatenate([part / (abs(part).max() or 1.0) for part in parts])
            if len(parts) > 1
            else parts[0]
        )
        beams, rank = row_space(np.ascontiguousarray(rows))
        basis = beams.T.copy()
        beams[rank:] = 0.0
        scaled = beams.T * gain
        if (errors := problem.errors).names:
            errors = errors.scaled(np.array([[1.0], [gain], [gain * math.sqrt(problem.N)]]))
        channels = problem.H_AR.dot(scaled), problem.h_RB, direct.dot(scaled)
        return cls(*channels, basis, len(parts) > 1, colluding, problem.N, problem.uncertainty, errors)

    def replace(self, **changes: Any) -> "Link":
        """With other Eves, errors or pooling. What has been worked out of Bob's channel is kept."""
        return replaced(self, **changes)

    def believing(self, eves: UncertaintySet) -> "Link":
        """The same link for a scheme that takes the Eves to be in that set, and knows of no errors."""
        return self.replace(eves=eves, errors=self.errors.scaled(0.0) if self.errors.names else self.errors)

    def repeated(self, q: Complex) -> Complex:
        """Each element's value, along the last axis, for each of its entries."""
        return q if len(self.h) == self.N else np.repeat(q, len(self.h) // self.N, -1)

    def summed(self, values: Complex) -> Complex:
        """Each element's sum over its entries, along the first axis."""
        return values if len(self.h) == self.N else values.reshape(self.N, -1, *values.shape[1:]).sum(axis=1)

    @cached_property
    def cascade(self) -> Complex:
        """Bob's (N, r): he gets q·cascade·w over the IRS."""
        return self.summed(self.h[:, None] * self.H)

    def reflected(self, w: Complex, q: Complex) -> Complex:
        """u = q ⊙ (H·w)."""
        return self.repeated(q) * self.H.dot(w)

    def bob_power(self, w: Complex, q: Complex) -> float:
        return abs(self.h @ self.reflected(w, q) + self.direct[0] @ w) ** 2

    def _worst(self, w: Complex, q: Complex) -> tuple[Real, Real]:
        """The amplitudes (1 + K,) under the worst bounded errors, and the lengths that errors multiply."""
        u, direct_part = self.reflected(w, q), self.direct.dot(w)
        bob = abs(self.h.dot(u) + direct_part[0])
        amplitudes = np.concatenate([[bob], self.eves.amplitudes(u, direct_part[1:])])
        lengths = np.array([np.linalg.norm(u), *[np.linalg.norm(w)] * 2])
        return self.errors.worst(amplitudes, lengths) if self.errors.names else amplitudes, lengths

    def worst_rate(self, w: Complex, q: Complex) -> float:
        """The unclipped worst-case rate. Gaussian errors count as in `with_balls`, which is quick."""
        return rate_of(self.with_balls(w, q)._worst(w, q)[0], self.colluding)

    def outage_rate(self, w: Complex, q: Complex) -> float:
        """The rate that Gaussian errors leave, by their joint law; where that is 0, `worst_rate` below it."""
        amplitudes, lengths = self._worst(w, q)
        law = OutageLaw(amplitudes, self.errors.spreads(lengths), self.errors.outage, self.colluding)
        return law.rate() or min(self.worst_rate(w, q), 0.0)

    def with_balls(self, w: Complex, q: Complex, size: float = 1.0) -> "Link":
        """With a ball for each Gaussian error. At size 1 it does as much harm to this design."""
        errors = self.errors
        if not errors.gaussian:
            return self
        amplitudes, lengths = self._worst(w, q)
        spreads = errors.spreads(lengths)
        counts = shared_quantiles(amplitudes, spreads + TINY * errors.deviations.any(axis=0), errors.outage)
        slopes = lengths[:, None] * errors.deviations**2 / np.where(spreads, spreads, 1.0)  # of each spread
        return self.replace(errors=Errors(errors.radii + size * counts * slopes, 0 * slopes))

    def matched_beam(self, q: Complex) -> Complex:
        """The unit beam that gives Bob most at these phases."""
        row = (self.h * self.repeated(q)) @ self.H + self.direct[0]
        return unit_vector(row.conj())

    @cached_property
    def _matched(self) -> tuple[Complex, Complex, float]:
        return matched_design(np.concatenate([self.cascade, self.direct[:1]]))

    def matched(self) -> "Link":
        """Itself, once it has worked out the matched design, from which every search starts."""
        self._matched  # noqa: B018
        return self

    @property
    def matched_design(self) -> tuple[Complex, Complex]:
        """The best (w, q) for Bob that alternation finds from the leading singular vectors of his channel."""
        return self._matched[:2]

    @property
    def peak_snr(self) -> float:
        """Bob's, with the matched design."""
        return self._matched[2]

    @cached_property
    def tolerance_scale(self) -> float:
        """What a tolerance in bits is multiplied by."""
        return tolerance_scale(self.peak_snr)

    @cached_property
    def strength(self) -> Real:
        """The power (r,) that each coordinate of the beam delivers, over the IRS and directly."""
        return np.linalg.norm(self.H, axis=0) ** 2 * np.vdot(self.h, self.h).real + (
            abs(self.direct) ** 2
        ).sum(0)

    @property
    def has_null_space(self) -> bool:
        return not (self.H[:, -1].any() or self.direct[:, -1].any())

    def silent_beam(self) -> Complex:
        """A beam that reaches nobody: full power into the null space if there is one, else 0."""
        beam = np.zeros(self.H.shape[1], complex)
        beam[-1] = self.has_null_space
        return beam

    def reaches_anyone(self, w: Complex) -> bool:
        return bool(self.strength @ np.abs(w) > 0)

    def without_eves(self) -> "Link":
        """The same link with no errors and a single Eve, who hears nothing."""
        return dataclasses.replace(
            self,
            direct=np.vstack([self.direct[0], np.zeros_like(self.direct[0])]),
            eves=Exact.at(np.zeros((1, len(self.h)), complex)),
            errors=Errors.of({}, 1),
        )

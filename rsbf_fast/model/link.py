"""A problem's known channels in the units and coordinates that the schemes work in."""

import dataclasses
import functools
import math

import numpy as np

from ..kernels.jit import Complex, Real
from .problem import Problem
from .rates import joint_power, secrecy_rate
from .uncertainty import UncertaintySet


@dataclasses.dataclass(frozen=True)
class Link:
    """The noise and transmit powers are 1, and a beam is a vector of r coordinates in `basis`.

    Only the span of H_ARᴴ and the conjugated direct links reaches anyone, so r is its dimension (L in
    the paper's scenario). If that leaves a null space, one last coordinate stands for all of it.
    """

    H: Complex  # (N, r)
    h: Complex  # (N,), Bob
    direct: Complex  # (1 + K, r)
    basis: Complex  # (M, r), orthonormal
    has_direct_link: bool
    pooled: bool

    @classmethod
    def of(cls, problem: Problem, pooled: bool) -> "Link":
        direct = problem.direct
        # Each link gets the same weight here, so that a faint one is not mistaken for rounding error.
        heard = np.vstack([part / (np.abs(part).max() or 1.0) for part in (problem.H_AR, *direct)])
        _, values, right = np.linalg.svd(heard, full_matrices=len(heard) < problem.M)
        rank = int((values > 1e-13 * values[0]).sum())
        basis = np.ascontiguousarray(right[: rank + 1].conj().T)
        scaled = basis * (math.sqrt(problem.Pmax) / math.sqrt(problem.sigma2))
        scaled[:, rank:] = 0.0
        return cls(problem.H_AR @ scaled, problem.h_RB, direct @ scaled, basis, bool(direct.any()), pooled)

    def reflected(self, w: Complex, q: Complex) -> Complex:
        """u = q ⊙ (H·w)."""
        return q * (self.H @ w)

    def bob_power(self, w: Complex, q: Complex) -> float:
        return abs(self.h @ self.reflected(w, q) + self.direct[0] @ w) ** 2

    def eve_power(self, belief: UncertaintySet, w: Complex, q: Complex) -> float:
        """The Eves' worst SNR over a set."""
        return joint_power(belief.worst(self.reflected(w, q), self.direct[1:] @ w)[0], self.pooled)

    def worst_rate(self, belief: UncertaintySet, w: Complex, q: Complex) -> float:
        """The unclipped worst-case rate over a set."""
        return secrecy_rate(self.bob_power(w, q), self.eve_power(belief, w, q))

    def matched_beam(self, q: Complex) -> Complex:
        """The unit beam that gives Bob most at these phases."""
        row = (self.h * q) @ self.H + self.direct[0]
        length = np.linalg.norm(row)
        return row.conj() / length if length > 0 else np.eye(1, len(row), dtype=complex)[0]

    @functools.cached_property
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
        """The same link with a single Eve, whose direct link is blocked."""
        return dataclasses.replace(self, direct=np.vstack([self.direct[0], np.zeros_like(self.direct[0])]))

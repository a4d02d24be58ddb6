"""A quadratic program in a vector, as the user gave it, and the verdict on a point."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import Real
from ..kernels.linalg import EPS
from ..sdp.domain import Ball
from ..sdp.matrices import DOUBLE_FLOOR, ROUNDING, SINGLE_FLOOR, is_semidefinite
from ..sdp.posing import ZERO
from ..sdp.terms import MISS, Limit, Terms

Array = NDArray[Any]  # complex, or real where x is
NO_MATRIX = -1
SUM_ERROR = 4 * EPS  # of the sum of its terms' moduli: the rounding error of a sum
_CONVEXITY = 1e-9  # of each diagonal entry: the curvature of the wrong sign that rounding can explain


class Cone(NamedTuple):
    """‖C·x + e‖ ≤ Re(dᴴ·x) + f."""

    C: Array
    e: Array
    d: Array
    f: float

    def holds_at(self, x: Array) -> bool:
        limit, size = np.vdot(self.d, x).real + self.f, np.abs(x)
        terms = np.linalg.norm(np.abs(self.C) @ size + np.abs(self.e)) + np.abs(self.d) @ size + abs(self.f)
        allowed = MISS * limit + ZERO * terms * (self.d.any() or not self.f)
        return bool(np.linalg.norm(self.C @ x + self.e) - limit + SUM_ERROR * terms <= allowed)


class Point(NamedTuple):
    x: Array
    merit: float  # the objective, negated if it is minimised; −inf unless x is feasible
    size: float  # the sum of the moduli of its terms

    @property
    def least_merit(self) -> float:
        return self.merit - SUM_ERROR * self.size


class Block(NamedTuple):
    """Form j is xᴴ·A[matrix_of[j]]·x + Re(b[j]ᴴ·x)."""

    terms: Terms
    A: Array  # (Q, n, n), Hermitian
    matrix_of: list[int]  # or NO_MATRIX
    b: Array  # (forms, n)
    cones: list[Cone]
    moduli: Real  # (n,): limits, which may be infinite, unless they are
    fixed: bool
    balls: list[Ball]
    single: bool  # whether a matrix was given in single precision

    @property
    def n(self) -> int:
        return len(self.moduli)

    @property
    def is_real(self) -> bool:
        return self.b.dtype.kind == "f"

    @property
    def has_linear_cones(self) -> bool:
        """Whether a cone's limit depends on x."""
        return any(cone.d.any() for cone in self.cones)

    @property
    def used_logs(self) -> list[int]:
        """The forms whose logarithms have a weight."""
        K, D, L, _ = self.terms.counts
        return (K + D + np.flatnonzero(self.terms.log_weights.any(axis=0))).tolist() if L else []

    def is_concave(self, form: int, side: float) -> bool:
        """Whether side·form is."""
        if self.matrix_of[form] == NO_MATRIX:
            return True
        precision = (ROUNDING, SINGLE_FLOOR) if self.single else (_CONVEXITY, DOUBLE_FLOOR)
        return is_semidefinite(-side * self.A[self.matrix_of[form]], *precision)

    def sides(self) -> list[tuple[int, float]]:
        """Each form with the sign that must make it concave."""
        pieces = [(k, self.terms.sense) for k in range(self.terms.counts[0])]
        return pieces + [(j, 1.0) for j in self.used_logs] + [(j, side) for j, side, _ in self.terms.limits]

    def may_be_convex(self) -> bool:
        """By the signs of the matrices' traces, which cost far less than `faults`."""
        traces = [*self.A.trace(0, 1, 2).real.tolist(), 0.0]
        curvatures = (side * traces[self.matrix_of[j]] for j, side in self.sides())
        return not (self.fixed or self.terms.counts[1]) and max(curvatures) <= 0

    def faults(self) -> Iterator[str]:
        """The reasons why it is not convex."""
        sense, (K, D, L, _) = self.terms[:2]
        if self.fixed:
            yield "modulus is an equality"
        if D:
            yield "over makes a ratio"
        for form, side in self.sides():
            if not self.is_concave(form, side):
                roles = (
                    ("subject_to", K + D + L),
                    ("logs", K + D),
                    ("maximize" if sense > 0 else "minimize", 0),
                )
                name, first = next(role for role in roles if form >= role[1])
                limit = f" for {'at_least' if side > 0 else 'at_most'}" * (name == "subject_to")
                sign = "negative" if side > 0 else "positive"
                yield f"{name} (matrix {form - first + 1}) is not {sign} semidefinite{limit}"

    def projected(self, x: Array) -> Array:
        """Onto the moduli and into the balls."""
        sizes = np.abs(x)
        if self.fixed:
            return self.moduli * np.where(sizes > 0, x, 1) / np.where(sizes > 0, sizes, 1)
        x = x * np.divide(self.moduli * (1 - EPS), sizes, out=np.ones(len(x)), where=sizes > self.moduli)
        for members, power in self.balls:
            if (used := np.vdot(x[members], x[members]).real * (1 + SUM_ERROR)) > power:
                x[members] *= math.sqrt(power / used)
        return x

    def _forms(self, x: Array) -> tuple[Real, Real]:
        """Each one's value with its constant, and the sum of the moduli of its terms."""
        size, values = np.abs(x), np.zeros((2, len(self.A) + 1))
        values[0, :-1], values[1, :-1] = (self.A @ x @ x.conj()).real, np.abs(self.A) @ size @ size
        (forms, sizes), constants = values[:, self.matrix_of], np.array(self.terms.constants)
        return forms + (self.b @ x.conj()).real + constants, sizes + np.abs(self.b) @ size + np.abs(constants)

    def _meets(self, limit: Limit, value: float, size: float, equality: bool) -> bool:
        """A limit of 0, and a linear equality, cannot be judged by their own size."""
        missed = limit.side * (limit.value - value) + SUM_ERROR * size
        if missed <= MISS * abs(limit.value) and missed < math.inf:
            return True
        linear = self.matrix_of[limit.form] == NO_MATRIX
        return missed <= ZERO * size and (not limit.value or (linear and equality))

    def _is_feasible(self, x: Array, values: Real, sizes: Real) -> bool:
        equalities = self.terms.equalities()
        return (
            all(
                self._meets(l, values[l.form], sizes[l.form], l.form in equalities) for l in self.terms.limits
            )
            and all(cone.holds_at(x) for cone in self.cones)
            and all(np.vdot(x[own], x[own]).real <= (1 + MISS) * power for own, power in self.balls)
        )

    def judge(self, x: Array) -> Point:
        """At its projection, with rounding allowed for."""
        x, (sense, (K, D, _, _), _, weights, _) = self.projected(x), self.terms
        (values, sizes), logs = self._forms(x), self.used_logs
        positive = [*logs, K + int(values[K : K + D].argmax())] if D else logs
        if not (
            self._is_feasible(x, values, sizes) and all(values[j] > SUM_ERROR * sizes[j] for j in positive)
        ):
            return Point(x, -math.inf, math.inf)
        pieces, terms = sense * values[:K], sizes[:K]
        if logs:
            weights, taken = weights[:, np.subtract(logs, K + D)], np.log(values[logs])
            pieces = pieces + weights @ taken
            terms = terms + weights @ (np.abs(taken) + sizes[logs] / values[logs])
        merit, size = pieces.min(), terms[(pieces - SUM_ERROR * terms).argmin()]
        if D:
            merit /= (divisor := values[positive[-1]])
            size = (size + abs(merit) * sizes[positive[-1]]) / divisor
        return Point(x, float(merit) if math.isfinite(merit) else -math.inf, float(size))

    def ceiling(self) -> float:
        """A bound on the merit that needs no solver, from pieces that are largest at x = 0."""
        sense, (K, D, _, _), constants, weights, _ = self.terms
        plain = [k for k in range(0 if D else K) if not (self.b[k].any() or weights[k].any())]
        return min((sense * constants[k] for k in plain if self.is_concave(k, sense)), default=math.inf)

    def as_good_as(self, merit: float) -> "Block":
        """With limits that only leave out points of less merit."""
        sense, (K, D, _, _), constants, weights, limits = self.terms
        plain = [k for k in range(0 if D else K) if not weights[k].any()]
        levels = [Limit(k, sense, sense * merit - constants[k]) for k in plain]
        return self._replace(terms=self.terms._replace(limits=limits + levels))

    def least_of(self, forms: list[int], b: Array, constants: list[float]) -> "Block":
        """Maximises the least of those forms and of Re(bᴴ·x) + c, under the same constraints."""
        B, K = self.terms.counts[-1], len(forms) + len(b)
        first = len(self.b) - B
        terms = Terms(
            1.0,
            (K, 0, 0, B),
            constants + [self.terms.constants[j] for j in forms] + [0.0] * B,
            np.empty((K, 0)),
            [limit._replace(form=limit.form - first + K) for limit in self.terms.limits],
        )
        kept = [*forms, *range(first, first + B)]
        matrix_of = [NO_MATRIX] * len(b) + [self.matrix_of[j] for j in kept]
        return self._replace(terms=terms, matrix_of=matrix_of, b=np.vstack([b, self.b[kept]]))

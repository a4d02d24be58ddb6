"""The one problem type. With the forms f_j(x) = xᴴ·A_j·x + Re(b_jᴴ·x) + c_j, it is

    maximise    min_k [sense·f_k + Σ_j w_kj·ln f_j]  /  max_k f_k
    subject to  limits on forms, second-order cones, and limits on the moduli of x's entries.

The forms come in that order: objectives, denominators, logarithms, constrained forms. If the problem is
`relaxed`, its variable is a matrix V ⪰ 0 in place of x·xᴴ, so that each form is tr(A_j·V) + c_j. Either way a
point is a factor (p, n) with V = Σ v·vᴴ over its rows, and p = 1 for a vector.
"""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from ..kernels.linalg import EPS
from ..kernels.sdp.dense import scale_columns
from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property

Mask = NDArray[np.bool_]
NO_MATRIX = -1
MISS = 1e-7  # of a limit: the most by which it may be missed
SUM_ERROR = 4 * EPS  # of the sum of its terms' moduli: the rounding error of a sum
ROOM = 2.0  # a limit that follows from others is this much wider in power, so that it is never active
# Of each diagonal entry, and of the trace: the negative curvature that each precision can explain.
DOUBLE_PRECISION = 1e-9, 1e-14
SINGLE_PRECISION = 1e-5, 1e-7


class Counts(NamedTuple):
    """How many forms there are of each kind."""

    objectives: int
    denominators: int
    logs: int
    constraints: int


class Limit(NamedTuple):
    """side·(form − value) ≥ 0."""

    form: int
    side: float
    value: float


class NormLimit(NamedTuple):
    """‖C·x + e‖ ≤ Re(dᴴ·x) + f."""

    C: NDArray[Any]
    e: NDArray[Any]
    d: NDArray[Any]
    f: float


class Ball(NamedTuple):
    """A sparse constraint: Σ |x_i|² over its members is at most, or exactly, a power."""

    members: Mask
    power: float
    exact: bool = False


@functools.lru_cache(maxsize=8)
def _upper_places(rows: int, columns: int) -> Mask:
    return np.arange(rows)[:, None] <= np.arange(columns)


def upper_triangle(matrix: Real) -> Real:
    """As `np.triu`, which makes its mask anew each time."""
    return np.where(_upper_places(*matrix.shape), matrix, 0.0)


def is_semidefinite(matrix: NDArray[Any], share: float, floor: float) -> bool:
    """Whether a Hermitian matrix is, once its diagonal has grown by that share and that floor of the trace.

    So each row is judged by its own size, and a zero corner shows however weak its link is.
    """
    diagonal = np.abs(matrix.diagonal())
    shifted = matrix.copy() if matrix.dtype.kind == "c" and matrix.imag.any() else matrix.real.copy()
    shifted.ravel()[:: len(matrix) + 1] += share * diagonal + floor * diagonal.sum()
    cholesky = lapack.zpotrf if shifted.dtype.kind == "c" else lapack.dpotrf
    failed = cholesky(shifted.T, lower=True, overwrite_a=True, clean=False)[1]
    return not (failed and matrix.any())


def limits_of(first: int, lows: Sequence[float], highs: Sequence[float]) -> list[Limit]:
    """For the forms from `first` on. Infinite limits that hold anyway are left out."""
    upper = [Limit(form, -1.0, high) for form, high in enumerate(highs, first) if high < math.inf]
    lower = [Limit(form, 1.0, low) for form, low in enumerate(lows, first) if low > -math.inf]
    return upper + lower


@dataclasses.dataclass(eq=False)
class QuadraticProblem:
    sense: float  # 1 to maximise, −1 to minimise
    counts: Counts
    A: Complex  # (Q, n, n), Hermitian
    matrix_of: list[int]  # each form's place in A, or NO_MATRIX
    b: Complex  # (forms, n)
    constants: list[float]
    log_weights: Real  # (objectives, logs)
    limits: list[Limit]
    cones: list[NormLimit]
    moduli: Real  # (n,): a limit on each |x_i| or √V_ii, which may be infinite
    fixed: Mask  # the entries whose modulus is exactly that
    balls: list[Ball]
    real: Mask  # the entries that are
    relaxed: bool
    single: bool = False  # whether a matrix was given in single precision

    def __post_init__(self) -> None:
        K, D, L, _ = self.counts
        self.n = len(self.moduli)
        self._concave: dict[tuple[int, float], bool] = {}
        self.is_real = False not in self.real.tolist()
        self.denominators = list(range(K, K + D))
        weights = self.log_weights.T.tolist() if L else []
        self.logs = [j for j, own in enumerate(weights, K + D) if any(own)]  # those that have a weight
        highs = {form: value for form, side, value in self.limits if side < 0}
        lows = [(form, value) for form, side, value in self.limits if side > 0 and form in highs]
        self.equalities = {form for form, low in lows if abs(highs[form] - low) <= MISS * abs(low) < math.inf}

    def replace(self, **changes: Any) -> "QuadraticProblem":
        return QuadraticProblem(**{name: vars(self)[name] for name in self.__dataclass_fields__} | changes)

    @property
    def effective_A(self) -> NDArray[Any]:
        """A, or for a real variable its real part: the rest adds nothing to a form."""
        return self.A.real if self.is_real else self.A

    @property
    def weights_of_logs(self) -> Real:
        """A column for each of `logs`."""
        return self.log_weights[:, self.log_weights.any(axis=0)]

    def in_moduli(self, factor: float) -> float:
        """A factor on the variable, x or V, as one on each |x_i| or √V_ii."""
        return factor**0.5 if self.relaxed else factor

    def matrices(self) -> Complex:
        """One for each form. They may be A itself."""
        if self.matrix_of == list(range(len(self.A))):
            return self.A
        return np.concatenate([self.A, np.zeros((1, self.n, self.n), self.A.dtype)])[self.matrix_of]

    @cached_property
    def stated_radii(self) -> Real:
        """The limit on each |x_i| that the moduli and the balls set."""
        if not self.balls:
            return self.moduli
        members, powers, _ = zip(*self.balls, strict=True)
        limits = np.where(members, np.sqrt(ROOM * np.array(powers))[:, None], math.inf).min(axis=0)
        return np.where(self.fixed, self.moduli, np.minimum(self.moduli, limits))

    def sides(self) -> list[tuple[int, float]]:
        """Each form with the sign that must make it concave, if a problem in a vector is to be convex."""
        objectives = [(k, self.sense) for k in range(self.counts.objectives)]
        return objectives + [(j, 1.0) for j in self.logs] + [(j, side) for j, side, _ in self.limits]

    def is_concave(self, form: int, side: float) -> bool:
        """Whether side·form is, as a function of x."""
        place = self.matrix_of[form]
        if place != NO_MATRIX and (place, side) not in self._concave:
            precision = SINGLE_PRECISION if self.single else DOUBLE_PRECISION
            self._concave[place, side] = is_semidefinite(-side * self.effective_A[place], *precision)
        return self._concave.get((place, side), True)

    def plain_objectives(self) -> list[int]:
        """Those without logarithms or a denominator, each of which bounds the whole objective."""
        if self.denominators:
            return []
        return [k for k, weights in enumerate(self.log_weights.tolist()) if not any(weights)]

    def diagonal_limits(self) -> list[Ball]:
        """The moduli as balls too, and then the balls."""
        entries = (self.moduli < math.inf).nonzero()[0].tolist()
        return [
            Ball(np.arange(self.n) == i, self.moduli[i] ** 2, self.fixed[i]) for i in entries
        ] + self.balls

    def with_constraints(
        self, A: Complex, lows: list[float], highs: list[float], **changes: Any
    ) -> "QuadraticProblem":
        """A relaxed problem, with a matrix for each of our forms and then for each further constraint."""
        return self.replace(
            counts=self.counts._replace(constraints=self.counts.constraints + len(lows)),
            A=A,
            matrix_of=list(range(len(A))),
            b=np.zeros(A.shape[:2]),
            constants=self.constants + [0.0] * len(lows),
            limits=self.limits + limits_of(len(self.b), lows, highs),
            relaxed=True,
            **changes,
        )

    def with_objective(self, weights: Real, constants: Sequence[float], b: Any = 0.0) -> "QuadraticProblem":
        """Maximises the least of some sums of forms, one for each row of weights, plus Re(bᴴ·x) + c."""
        K = len(weights)
        first = len(self.b) - self.counts.constraints
        by_matrix = weights @ np.equal.outer(self.matrix_of, range(len(self.A)))
        has_matrix = by_matrix.any(axis=1)
        places = np.where(has_matrix, len(self.A) + has_matrix.cumsum() - 1, NO_MATRIX)
        return self.replace(
            sense=1.0,
            counts=Counts(K, 0, 0, self.counts.constraints),
            A=np.concatenate([self.A, np.tensordot(by_matrix[has_matrix], self.A, 1)]),
            matrix_of=places.tolist() + self.matrix_of[first:],
            b=np.vstack([weights @ self.b + b, self.b[first:]]),
            constants=(weights @ self.constants + constants).tolist() + self.constants[first:],
            log_weights=np.empty((K, 0)),
            limits=[limit._replace(form=limit.form - first + K) for limit in self.limits],
        )

    def projected(self, factor: Complex) -> Complex:
        """With its columns scaled into the balls, and then onto the moduli."""
        factor = np.array(factor, complex, order="C")
        for members, power, exact in self.balls:
            part = factor.compress(members, 1)
            used = np.vdot(part, part).real * (1 + SUM_ERROR)
            if used > power or (exact and used):
                factor[:, members] = part * math.sqrt(power / used)
        scale_columns(factor, self.moduli, self.fixed)
        return factor

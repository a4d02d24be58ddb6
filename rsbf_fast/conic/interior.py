"""A primal-dual interior-point method on the homogeneous self-dual embedding, with Mehrotra's corrector.

It follows Vandenberghe, The CVXOPT linear and quadratic cone program solvers (2010), and drives to 0

    r_x = Aᵀz + c·τ,   r_z = A·x + s − b·τ,   r_τ = cᵀx + bᵀz + κ   and   μ = (sᵀz + τ·κ)/(degree + 1).

These are homogeneous, so each iterate is divided by its τ. A step is then θ = dτ times the iterate, plus a
rest that solves the Newton system with p = −(η + θ)·r_x, q = −(η + θ)·r_z and r = correction − (1 + 2θ)·λ,
where η is the share of the residuals that it removes. No side of that holds b or c, which would cancel.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..kernels.conic import cones
from ..kernels.conic.direction import largest, parts
from ..kernels.conic.schur import product
from ..kernels.linalg import EPS
from ..primitives.arrays import Real
from .newton import NewtonSystem
from .presolve.equalities import without_dependent_columns, without_equalities
from .presolve.sides import on_the_smaller_side
from .program import EXPONENTIAL, Program, Progress, Reduced, Solution, StopReason

NAME = "interior"
_MOST_ITERATIONS = 150  # a sound program takes 10 to 50
_PATIENCE = 12  # iterations in which no verdict's error has halved, and the iterate has not doubled
_TO_BOUNDARY = 0.9, 0.99  # the share of the way that a short step goes, and a full one
_SHORT_STEP = 0.1  # after a shorter one, the corrector has misled, and a step to the path comes instead
_SLACK_SHARE = 1e-3  # of s or z: a residual is measured against this where it is above the data
_DOUBTFUL = 1e-2  # the error of a certificate or a ray that is still worth the caller's look
_REPAIRS = 4  # steps that only remove the residuals, before the gap is narrowed again
_DENSE_COLUMN = 4  # times the mean number of entries, as an S-procedure's multiplier has after a congruence


class _Direction(NamedTuple):
    """Of x, s and z; and B·ds and B⁻ᵀdz."""

    x: Real
    s: Real
    z: Real
    scaled_s: Real
    scaled_z: Real


class _Step(NamedTuple):
    rest: _Direction
    theta: float
    kappa: float
    length: float


class _EmbeddedPoint:
    """x, s, z and κ at τ = 1."""

    def __init__(self, program: Program) -> None:
        self.c, self.b = program.c, program.b
        kinds, sizes, orders = np.array(program.cones, np.int64).reshape(-1, 3).T.copy()
        self.B = cones.empty_scaling(kinds, np.append(0, sizes.cumsum()), orders)
        self.system = NewtonSystem(program.A, self.B)
        self.is_symmetric = EXPONENTIAL not in kinds
        self.x, self.s, self.kappa = np.zeros(len(self.c)), cones.centre(self.B), 1.0
        self.z, self.degree = self.s, round(float(self.s @ self.s)) + 1
        self._no_p, self._no_q = np.zeros_like(self.x), np.zeros_like(self.s)
        self._gain = np.concatenate([self.c, self._no_q, self.b, self._no_q, self._no_q])  # cᵀdx + bᵀdz
        self._directions = np.empty((3, len(self._gain)))  # the repair, the descent, and a corrected descent
        self._find_residuals()

    def _find_residuals(self) -> None:
        self.dual_sum = product(self.system.columns, self.z)
        self.primal_sum = product(self.system.rows, self.x) + self.s
        self.r_x, self.r_z = self.dual_sum + self.c, self.primal_sum - self.b
        self.value, self.bound = float(self.c @ self.x), float(-self.b @ self.z)
        self.mu = float(self.s @ self.z + self.kappa) / self.degree

    def errors(self) -> dict[StopReason, float]:
        """How far it is from each verdict, for data of size 1."""
        worth = float(abs(self.r_x @ self.x) + abs(self.r_z @ self.z) + self.s @ self.z)
        gap = worth / max(1.0, min(abs(self.value), abs(self.bound)))
        primal, dual = (
            largest(r) / max(1.0, _SLACK_SHARE * largest(u))
            for r, u in ((self.r_z, self.s), (self.r_x, self.z))
        )
        return {
            StopReason.CONVERGED: max(primal, dual, gap),
            StopReason.INFEASIBLE: largest(self.dual_sum) / self.bound if self.bound > 0 else math.inf,
            StopReason.UNBOUNDED: largest(self.primal_sum) / -self.value if self.value < 0 else math.inf,
        }

    def factor(self) -> bool:
        """Scales, and solves the Newton system for the two sides that all of this iterate's steps share."""
        if not (cones.scale(self.B, self.s, self.z) and self.system.factor()):
            return False
        self.accuracy = largest(self.r_x) + 1e3 * EPS * largest(self.z)
        self.system.solve(-self.r_x, -self.r_z, self._no_q, self.accuracy, self._directions[0])
        self.system.solve(self._no_p, self._no_q, -self.B.lam, self.accuracy, self._directions[1])
        return True

    def step(self, eta: float, target: float, predictor: _Step | None, moves_tau: bool = True) -> _Step:
        """Toward the central path at μ = target, with the second-order term of a predictor."""
        directions, aim = self._directions[: 3 if target else 2], target
        if target:
            ds = dz = self._no_q
            if predictor:
                shift = predictor.theta * self.B.lam
                ds, dz = predictor.rest.scaled_s + shift, predictor.rest.scaled_z + shift
                aim -= predictor.theta * predictor.kappa
            correction = cones.correction(self.B, self.s, ds, dz, target)
            self.system.solve(self._no_p, self._no_q, correction - self.B.lam, self.accuracy, directions[2])
        theta = 0.0
        if moves_tau:  # from cᵀdx + bᵀdz + dκ = −η·r_τ, with dκ + θ·κ = aim − κ
            excess, gains = self.value - self.bound, (directions @ self._gain).tolist()
            known = gains[-1] + eta * (gains[0] + excess + self.kappa) + aim - self.kappa
            theta = known / (self.kappa - excess - gains[0] - 2 * gains[1])
        weights = [eta + theta, 2 * theta, 1.0] if target else [eta + theta, 2 * theta + 1.0]
        rest = _Direction(*parts(weights @ directions, len(self.x)))
        return self._with_length(_Step(rest, theta, aim - self.kappa * (1 + theta), 0.0), target)

    def _with_length(self, step: _Step, target: float) -> _Step:
        """The longest up to 1; if there is a target, short of the boundary."""
        rest, theta = step.rest, step.theta
        length = 1 / max(-theta, -step.kappa / self.kappa, _TO_BOUNDARY[1] if target else 1.0)
        for scaled in (rest.scaled_s, rest.scaled_z):
            length = cones.longest_step(self.B, scaled + theta * self.B.lam, length)
        if target:
            length *= _TO_BOUNDARY[0] + (_TO_BOUNDARY[1] - _TO_BOUNDARY[0]) * min(length, 1.0)
        if not self.is_symmetric:
            ds, dz, mu = rest.s + theta * self.s, rest.z + theta * self.z, self.mu if target else 0.0
            length = cones.backtracked(self.B, self.s, self.z, ds, dz, length, mu, target - mu)
        return step._replace(length=length)

    def move(self, step: _Step) -> None:
        tau = 1 + step.length * step.theta
        share = step.length / tau
        self.x, self.s = self.x + share * step.rest.x, self.s + share * step.rest.s
        self.z, self.kappa = self.z + share * step.rest.z, (self.kappa + step.length * step.kappa) / tau
        self._find_residuals()


def _predicted_and_corrected(point: _EmbeddedPoint) -> _Step:
    predictor = point.step(1.0, 0.0, None)
    sigma = max((1 - predictor.length) ** 3, EPS)
    step = point.step(1 - sigma, sigma * point.mu, predictor)
    return step if step.length >= _SHORT_STEP else point.step(0.2, 0.8 * point.mu, None)


def _iterate(program: Program, tolerance: float, show: Progress) -> Iterator[Solution]:
    point = _EmbeddedPoint(program)
    best: dict[StopReason, tuple[float, Solution]] = {}  # the least error of each verdict, and its iterate
    halved, reach, progressed, repairs = dict.fromkeys(point.errors(), math.inf), 1.0, 0, 0
    for iteration in range(_MOST_ITERATIONS + 1):
        errors = point.errors()
        for verdict, error in errors.items():
            if verdict not in best or error < best[verdict][0]:
                best[verdict] = error, Solution(NAME, iteration, verdict, point.x, point.s, point.z)
            if error < halved[verdict] / 2:
                halved[verdict], progressed = error, iteration
        if (size := max(largest(point.s), largest(point.z))) > 2 * reach:
            reach, progressed = size, iteration
        if show:
            show(f"iteration {iteration}: μ {point.mu:.1e}, error {errors[StopReason.CONVERGED]:.1e}")
        if found := next((verdict for verdict in errors if errors[verdict] <= tolerance), None):
            yield Solution(NAME, iteration, found, point.x, point.s, point.z)
        if iteration > progressed + _PATIENCE or not point.factor():
            break
        if found is StopReason.CONVERGED and repairs < _REPAIRS:  # the caller wants more than the tolerance
            step = point.step(1.0, point.mu, None, moves_tau=False)
            repairs = _REPAIRS if step.length >= 1 - EPS else repairs + 1
        else:
            step = _predicted_and_corrected(point)
        if not step.length > 0:
            break
        point.move(step)
    ending = StopReason.ITERATION_CAP if iteration == _MOST_ITERATIONS else StopReason.STALLED
    error, solution = best.pop(StopReason.CONVERGED)
    if error > tolerance:
        yield solution._replace(iterations=iteration, stop_reason=ending)
        yield from (
            one._replace(iterations=iteration)
            for error, one in best.values()
            if tolerance < error <= _DOUBTFUL
        )
        yield Solution(NAME, iteration, ending, point.x, point.s, point.z)  # it may have drifted toward a ray


def _dense_columns_first(program: Program) -> Reduced:
    """For each column, the Schur complement takes a pass over the entries of those that follow it."""
    counts = np.diff(program.A.indptr)
    is_dense = counts * len(counts) > _DENSE_COLUMN * counts.sum()
    if not is_dense.any():
        return Reduced(program)
    order = np.argsort(~is_dense, kind="stable")
    return Reduced(
        program._replace(c=program.c[order], A=program.A[:, order]),
        lambda solution: solution._replace(x=solution.x[order.argsort()]),
    )


def solutions(program: Program, tolerance: float, show: Progress = None) -> Iterator[Solution]:
    """Each iterate that is within the tolerance, for as long as the caller asks; or else the best ones."""
    reduced = Reduced(program)
    for step in (on_the_smaller_side, without_equalities, without_dependent_columns, _dense_columns_first):
        reduced = reduced.then(step)
    return map(reduced.invert, _iterate(reduced.program, tolerance, show))

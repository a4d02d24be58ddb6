"""Writes a bounded, relaxed `QuadraticProblem` as the native solver's SDP on spheres, with data of size 1."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...kernels.linalg import EPS, TINY
from ...kernels.sdp.factoring import Measures, factor_matrices
from ...kernels.sdp.program import Accuracy, Dual, Forms, Functions, SphereProgram, project
from ...primitives.arrays import Complex, Real
from ..presolve.structure import exact_nulls, spanned
from ..problem import MISS, Ball, Limit, QuadraticProblem, limits_of
from ..verdict import RELATIVE_GAP, ZERO
from .sdp import VIOLATION, Sdp, SdpSolution

_FIRST_PENALTY = 4.0  # on data of unit scale, most multipliers are smaller
_PROJECTIONS = 500  # they converge linearly, from within 1e-6 of the null space
_LEAST_SLACK = 0.05  # a slack of exactly 0 could never grow
_LARGEST_SPHERE = 64  # entries of one ball; with more, its dense Hessian costs more than a constraint does


class Spheres(NamedTuple):
    """Column i of the SDP's factor, times moduli[i], is column entries[i] of the problem's."""

    entries: NDArray[np.intp] | slice
    moduli: Real  # 0 for a column that only takes up a ball's unused power
    block: int  # columns to a sphere
    limited: int  # so many of the first columns have a slack
    balls: list[Ball]  # those that are no spheres, and become constraints
    is_scaled: bool = True  # unless every modulus is 1

    @classmethod
    def of(cls, problem: QuadraticProblem, radii: Real, may_group: bool) -> "Spheres":
        """One for each ball if the balls cut the entries into equal groups, and else one for each entry."""
        balls = [
            ball
            for ball in problem.balls
            if ball.exact or radii[ball.members] @ radii[ball.members] > ball.power * (1 + problem.n * EPS)
        ]
        if may_group and balls and _are_spheres(problem, radii, balls):
            entries = np.array([np.flatnonzero(ball.members) for ball in balls])
            moduli = np.sqrt([[ball.power] for ball in balls]) * np.ones(entries.shape)
            if not balls[0].exact:
                entries = np.pad(entries, [(0, 0), (0, 1)])
                moduli = np.pad(moduli, [(0, 0), (0, 1)])
            return cls(entries.ravel(), moduli.ravel(), entries.shape[1], 0, [])
        fixed = problem.fixed.tolist()
        limited = fixed.count(False)
        order = problem.fixed.argsort(kind="stable") if True in fixed[:limited] else slice(None)
        return cls(order, radii[order], 1, limited, balls, radii.tolist().count(1.0) < len(radii))

    def weights(self, ball: Ball) -> Real:
        return ball.members[self.entries] * self.moduli**2

    def largest_trace(self) -> float:
        """Of the SDP's X. A ball that shares an entry with an earlier one is left out."""
        total = len(self.moduli) / self.block
        counted = np.zeros(len(self.moduli), bool)
        for ball in self.balls if self.limited else ():
            members = ball.members[self.entries]
            if not counted[members].any():
                counted |= members
                total -= max(members.sum() - ball.power / max(self.weights(ball)[members].min(), TINY), 0.0)
        return total


def _are_spheres(problem: QuadraticProblem, radii: Real, balls: list[Ball]) -> bool:
    sizes = {int(ball.members.sum()) for ball in balls}
    alike = len(sizes) == len({ball.exact for ball in balls}) == 1
    small = max(sizes) <= _LARGEST_SPHERE or bool(problem.denominators)  # a deep null needs the digits
    if not (alike and small) or problem.fixed.any():
        return False
    cover = (np.sum([ball.members for ball in balls], axis=0) == 1).all()
    return cover and all(0 < ball.power <= radii[ball.members].min() ** 2 * (1 + 4 * EPS) for ball in balls)


class StandardForm(NamedTuple):
    """The problem's merit is unit·(the SDP's ratio). The SDP's last form is the constant 1."""

    sdp: Sdp
    unit: float
    spheres: Spheres
    null: Complex | None  # orthonormal columns that X must annihilate
    real: bool

    def start(self, factor: Complex, least_slack: float = _LEAST_SLACK) -> SdpSolution:
        """A start from a factor of the SDP's without its slack, with all weight on each group's first."""
        limited = self.spheres.limited
        if limited:
            slack = np.zeros(self.sdp.size)
            spare = 1 - np.square(np.abs(factor[:, :limited])).sum(axis=0)
            slack[:limited] = np.sqrt(np.maximum(spare, least_slack**2))
            factor = np.vstack([factor, slack])
        functions = self.sdp.program.functions
        weights = np.zeros(len(functions.table) + 1)
        weights[functions.groups] = 1.0
        dual = Dual(weights[:-1], np.zeros(self.sdp.size // self.spheres.block))
        return SdpSolution(np.array(factor, complex, order="C"), dual)

    def apply(self, factor: Complex) -> Complex:
        """The SDP's factor, without a slack, for one of the problem's."""
        entries, moduli = self.spheres[:2]
        return factor[:, entries] / np.where(moduli > 0, moduli, math.inf)

    def invert(self, factor: Complex) -> Complex:
        """The problem's factor. Alternating projections clear the nulls, where a leak of ε is worth √ε."""
        rank = len(factor) - self.sdp.program.slack
        if self.null is not None:
            factor = factor.copy()
            for _ in range(_PROJECTIONS):
                leak = factor[:rank] @ self.null.conj()
                if not np.abs(leak).max(initial=0.0) > EPS * len(self.null):
                    break
                factor[:rank] -= leak @ self.null.T
                project(self.sdp.program, factor)
        entries, moduli = self.spheres[:2]
        rows = factor[:rank] * moduli if self.spheres.is_scaled else factor[:rank]
        if not isinstance(entries, slice):
            rows = rows @ np.eye(entries.max() + 1)[entries]
        if self.real and rows.imag.any():
            rows = np.vstack([rows.real, rows.imag], dtype=complex)
        return rows


def _factored(
    problem: QuadraticProblem, spheres: Spheres, nulls: list[Limit]
) -> tuple[Forms, Measures, Complex | None]:
    """The forms for X, and then one for each ball. They lose their parts that exact nulls hide."""
    entries, moduli = spheres[:2]
    stack = problem.matrices()
    if not isinstance(entries, slice):
        stack = stack[:, entries][:, :, entries]
    if spheres.is_scaled or spheres.balls:
        given = np.ascontiguousarray(stack).view(float)
        stack = np.zeros((len(given) + len(spheres.balls), len(moduli), len(moduli)), complex)
        np.multiply(given, moduli[:, None] * moduli.repeat(2), stack[: len(given)].view(float))
        for j, ball in enumerate(spheres.balls, len(given)):
            np.fill_diagonal(stack[j], spheres.weights(ball))
    null = None
    if nulls:
        hidden = [limit.form for limit in nulls]
        null = spanned(stack[hidden])
        projector = np.eye(len(null)) - null @ null.conj().T
        lost = EPS * np.abs(stack).sum(axis=2).max(axis=1)
        projected = projector @ stack @ projector
        projected[hidden] = stack[hidden]
        lost[hidden] = 0.0
        stack = (projected + projected.conj().swapaxes(1, 2)) / 2
    forms, measures = factor_matrices(np.ascontiguousarray(stack))
    if spheres.is_scaled:  # which rounds each entry
        forms.errors[:] += 2 * EPS * measures.norm
    if nulls:
        forms.errors[:] += lost / np.where(measures.size, measures.size, 1.0)
    return forms, measures, null


def _tightening(limit: Limit, span: float, error: float, two_sided: bool, null: bool) -> tuple[float, float]:
    """How much to tighten a limit so that rounding cannot break it, and by how much it may be missed."""
    allowed = MISS * abs(limit.value)
    if null or (two_sided and not limit.value):
        return 0.0, ZERO * span
    attainable = 2 * (error + EPS * span)  # what the solver's point can be asked to meet
    return (0.0 if two_sided else max(2 * attainable - allowed, 0.0)), allowed


def standard_form(problem: QuadraticProblem, radii: Real, may_group: bool = True) -> StandardForm:
    """Each trace is in units of its matrix's largest entry, and each group of functions has size 1."""
    spheres = Spheres.of(problem, radii, may_group)
    nulls = exact_nulls(problem)
    forms, measures, null = _factored(problem, spheres, nulls)
    K, D, L, _ = problem.counts
    limits = problem.limits
    equalities = problem.equalities
    if balls := spheres.balls:
        lows = [ball.power if ball.exact else -math.inf for ball in balls]
        limits = limits + limits_of(len(problem.b), lows, [ball.power for ball in balls])
        equalities = equalities | {j for j, ball in enumerate(balls, len(problem.b)) if ball.exact}
    constants = problem.constants + [0.0] * len(balls)
    one = len(constants)
    trace = spheres.largest_trace()
    root = math.sqrt(len(spheres.moduli) / spheres.block)
    sizes, norms, errors = measures.size.tolist(), measures.norm.tolist(), forms.errors.tolist()
    spans, offsets = [], []  # of each trace
    for j, constant in enumerate(constants):
        sizes[j] = sizes[j] or 1.0
        spans.append(sizes[j] * norms[j] * root)
        offsets.append(constant / sizes[j])
        errors[j] = trace * errors[j] + EPS * abs(offsets[j])
    groups = [0, K, K + max(D, 1), K + max(D, 1) + len(limits) + bool(limits)]
    table = np.zeros((groups[3], one + 1))
    logs = np.zeros((groups[3], one + 1))

    # The least of several objectives is at most the smallest; their largest is most often the largest.
    log_sizes = list(map(sum, problem.log_weights.tolist()))
    own = [size for k in range(K) if (size := spans[k] + log_sizes[k] or abs(constants[k]))] or [1.0]
    scale = min(own) if problem.sense > 0 else max(own)
    for k in range(K):
        table[k, k] = problem.sense * sizes[k] / scale
    if L:
        logs[:K, K + D : K + D + L] = problem.log_weights / scale
        table[:K, one] = problem.log_weights @ np.log(sizes[K + D : K + D + L]) / scale
    divisor = max([spans[j] + abs(constants[j]) for j in problem.denominators] or [0.0]) or 1.0
    for j in problem.denominators:
        table[j, j] = sizes[j] / divisor
    table[K, one] = not D

    widened = [*errors, 0.0]  # the bound is for the given limits, and not the tightened ones
    tolerances = [VIOLATION]
    for k, limit in enumerate(limits, groups[2] + 1):
        j, side, value = limit
        if math.isinf(value):  # nothing is at most −inf
            table[k, one] = -1.0
            tolerances.append(VIOLATION)
            continue
        span = max(spans[j], abs(value)) or 1.0
        error = errors[j] * sizes[j]
        tighter, miss = _tightening(limit, spans[j], error, j in equalities, limit in nulls)
        table[k, j] = side * sizes[j] / span
        table[k, one] = -(side * value + tighter) / span
        widened[j] = max(widened[j], errors[j] + tighter / sizes[j])
        tolerances.append(min(VIOLATION, max((miss + tighter - error) / span, EPS)))

    edges = np.array([*forms.edges.tolist(), len(forms.rows)], np.int64)
    slack = int(spheres.limited > 0)
    program = SphereProgram(
        Forms(forms.rows, forms.signs, edges, np.array(widened)),
        Functions(np.array([*offsets, 1.0]), table, logs, np.array(groups, np.int64)),
        spheres.block,
        slack,
        _FIRST_PENALTY,
        slack * (problem.n - spheres.limited),
    )
    accuracy = Accuracy(RELATIVE_GAP / 2, ZERO * min(own) / scale, precision=2e-3, first_bound=1 / 8)
    sdp = Sdp(program, accuracy, tolerances=np.array(tolerances) if limits else None)
    return StandardForm(sdp, scale / divisor, spheres, null, problem.is_real)

"""A convex problem by an interior-point method: scaled, solved, judged, and scaled again while that pays."""

import functools
import importlib
import math
from typing import Any

import numpy as np

from ..primitives.arrays import Real
from ..validation.errors import InputError
from .backends import Attempt, Candidate, Request, StopReason
from .presolve.radii import implied_radii, trivial_bound
from .presolve.scaling import form_sizes, without_idle_limits
from .presolve.substitutions import square_root, whitened, whitened_denominators
from .problem import NO_MATRIX, Ball, Counts, NormLimit, QuadraticProblem, limits_of
from .result import Result

_NEAR = 10.0  # times x: how far a dual value is checked to hold where x has no limit
_FAR = 1e3  # times x's scale: a limit beyond is no use for a proof, which the residual would swamp
_NOWHERE = 1e8  # times the scale of x, or of V: how far a certificate of infeasibility must hold at least
_DRIFT = 1e12  # times the natural scale of x, or of V: where the best point moves so far, there is no optimum
_RAY_TOLERANCE = 1e-12  # so that a weak curvature does not pass for none
_LEAST_SLOPE = 1e-4  # of the steepest: that tolerance cannot explain this much
_NO_LOGARITHM = "the arguments of the logarithms, from logs and logs_plus, cannot all be positive"
_DENOMINATOR = "the denominator, from over and over_plus,"


class Unbounded(InputError):
    """The objective of a feasible problem has no optimum."""


class NeedsFallback(Exception):
    """The problem is for an interior-point method, which the caller would rather run itself."""


@functools.cache
def _backend(relaxed: bool) -> Any:
    """Imported on first use, which keeps a design's start quick."""
    return importlib.import_module(f"{__package__}.backends.{'matrix_cones' if relaxed else 'vector_cones'}")


def _run(problem: QuadraticProblem, request: Request) -> Candidate:
    """A library that dies has made a failed attempt. Rust's panics are no `Exception`."""
    backend = _backend(problem.relaxed)
    try:
        return backend.run(problem, request)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        return Candidate(Attempt(backend.NAME, 0, StopReason.FAILED))


def _attempt(result: Result, scale: Real, tolerance: float, margin: float) -> Candidate:
    """One run. Where the radii are too wide for a proof, its bound is taken as far as it can be checked."""
    problem = result.problem
    candidate = _run(
        without_idle_limits(problem, scale), Request(scale, tolerance, margin, verbose=result.log.verbose)
    )
    result.add(candidate)
    nowhere = result.scale * problem.in_moduli(_NOWHERE)
    if not result.point.feasible and candidate.bound_within(np.minimum(result.radii, nowhere)) == -math.inf:
        result.offer_bounds(-math.inf)
    elif candidate.factor is not None and (result.radii > _FAR * scale).any():
        near = _NEAR * (scale + np.linalg.norm(candidate.factor, axis=0))
        result.offer_bounds(math.inf, candidate.bound_within(np.minimum(result.radii, near)))
        if problem.relaxed and result.point.feasible:
            result.radii = implied_radii(problem, result.radii, result.point.merit)
            result.offer_bounds(candidate.bound_within(result.radii))
    return candidate


def _recession(problem: QuadraticProblem, radii: Real, scale: Real) -> QuadraticProblem:
    """Maximises the objectives' least slope over the directions in which one can go on for ever.

    Along those no form of a vector bends, no constraint or logarithm falls, and no denominator rises.
    """
    K = problem.counts.objectives
    sides = problem.sides() + [(j, -1.0) for j in problem.denominators]
    terms = problem.matrices() if problem.relaxed else problem.b
    units = np.outer(scale, scale) if problem.relaxed else scale
    slopes = np.array([side * terms[j] / (np.abs(terms[j] * units).max() or 1.0) for j, side in sides])
    has_log = problem.weights_of_logs > 0
    rises = slopes[:K] + np.tensordot(has_log, slopes[K : K + len(problem.logs)], 1)
    slopes = np.concatenate([rises, slopes])
    bent = set() if problem.relaxed else {problem.matrix_of[j] for j, _ in sides} - {NO_MATRIX}
    roots = [square_root(problem.A[q].real) for q in bent]
    cones = [NormLimit(root, np.zeros(len(root)), np.zeros(problem.n), 0.0) for root in roots]
    pairs = {K + i for i, (j, _) in enumerate(sides) if j in problem.equalities}
    kept = [i for i, (_, side) in enumerate(sides, K) if side > 0 or i not in pairs]
    return problem.replace(
        sense=1.0,
        counts=Counts(K, 0, 0, len(sides)),
        A=slopes if problem.relaxed else problem.A[:0],
        matrix_of=list(range(len(slopes))) if problem.relaxed else [NO_MATRIX] * len(slopes),
        b=np.zeros((len(slopes), problem.n)) if problem.relaxed else slopes,
        constants=[0.0] * len(slopes),
        log_weights=np.empty((K, 0)),
        limits=[limit for i in kept for limit in limits_of(i, [0.0], [0.0 if i in pairs else math.inf])],
        cones=cones + [NormLimit(C, 0 * e, d, 0.0) for C, e, d, _ in problem.cones],
        moduli=np.where(radii < math.inf, 0.0, scale),
        fixed=np.zeros(problem.n, bool),
        balls=list[Ball](),
    )


def _has_improving_ray(result: Result, scale: Real) -> bool:
    rays = _recession(result.problem, result.radii, scale)
    found = Result(rays, rays.moduli, result.log)
    _attempt(found, scale, max(_RAY_TOLERANCE, rays.relaxed * _backend(rays.relaxed).ATTEMPTS[0][0]), 0.0)
    return found.point.feasible and found.point.merit > _LEAST_SLOPE


def _attempts(result: Result) -> bool:
    """Runs the solver until the result is settled. Returns whether the objective seems to have no limit."""
    from ..conic.retries import GROWTH, Unsettled, retry  # only now, like the backend

    problem, ladder = result.problem, _backend(result.problem.relaxed).ATTEMPTS
    has_ray = None if not result.is_bounded else False

    def attempt(settings: tuple[float, float], scale: Real) -> Unsettled | None:
        nonlocal has_ray
        candidate = _attempt(result, scale, *settings)
        if result.is_settled:
            if problem.relaxed and not result.bound_is_proven:
                _attempt(result, scale, *ladder[1])
            return None
        result.offer(np.zeros((1, problem.n), complex))  # an optimum at 0 has no scale to be found by
        has_ray = _has_improving_ray(result, scale) if has_ray is None else has_ray
        sizes = None if candidate.factor is None else np.linalg.norm(candidate.factor, axis=0)
        return None if has_ray else Unsettled(candidate.attempt.stop_reason, scale, sizes)

    if not (last := retry(attempt, ladder, result.scale, lambda: result.radii)):
        return bool(has_ray)
    if not result.point.feasible:
        return False
    farthest = result.scale * problem.in_moduli(_DRIFT)
    is_free = implied_radii(problem, result.radii, result.point.merit) == math.inf
    saw_ray = last.stop_reason is StopReason.UNBOUNDED
    drifts = (result.distance() * GROWTH**2 > farthest) | saw_ray
    return bool((is_free & drifts & (last.scale > farthest)).any())


def _maximise_least(result: Result, forms: list[int], sign: float = 1.0) -> Result:
    """The least of those forms, each over its size and capped at 1, under the result's constraints."""
    problem = result.problem
    sizes = form_sizes(problem, result.scale) + np.abs(problem.constants)
    weights = np.vstack([np.diag(sign / np.where(sizes > 0, sizes, 1.0))[forms], 0 * sizes])
    least = Result(
        problem.with_objective(weights, [0.0] * len(forms) + [1.0]), result.radii, result.log, proven=1.0
    )
    _attempts(least)
    return least


def _find_feasible_point(result: Result) -> None:
    """One where the objective is defined, or a proof that there is none, or a refusal by name."""
    problem = result.problem
    for divisor in [[], *([j] for j in problem.denominators)]:
        least = _maximise_least(result, problem.logs + divisor)
        if least.is_infeasible:
            return result.offer_bounds(-math.inf)
        if not least.point.feasible:
            return None
        result.offer(least.point.factor)
        if result.point.feasible:
            return None
        if not (divisor or least.point.merit > 0):
            raise InputError(_NO_LOGARITHM)
    raise InputError(f"{_DENOMINATOR} cannot be positive" if problem.denominators else _NO_LOGARITHM)


def _refuse_without_optimum(result: Result, unbounded: bool) -> None:
    """For a feasible problem that is not settled."""
    problem = result.problem
    if len(problem.denominators) > 1 and result.point.merit < 0 and not result.is_optimal:
        raise InputError("a negative numerator over the largest of several denominators is not convex")
    if problem.denominators and any(attempt.stop_reason is StopReason.UNBOUNDED for attempt in result.log):
        least = _maximise_least(result, problem.denominators, -1.0)
        if least.point.feasible and least.bound >= 0:
            advice = "add the noise power in over_plus"
            raise InputError(f"{_DENOMINATOR} can reach 0, so the ratio has no optimum; {advice}")
    if unbounded:
        advice = "limit V, as with a finite trace"
        if not problem.relaxed:
            advice = "limit x, as with norm_at_most or modulus_at_most"
        raise Unbounded(f"the problem is unbounded: its objective has no optimum; {advice}")


def solve_convex(result: Result) -> None:
    """Improves the result of a relaxed problem, or of a real and convex one in a vector."""
    problem = result.problem
    if problem.n > result.log.largest_fallback:
        raise NeedsFallback
    result.offer_bounds(trivial_bound(problem))
    unbounded = not result.is_settled and _attempts(result)
    may_whiten = problem.denominators if problem.relaxed else problem.stated_radii.max() == math.inf
    if may_whiten and not (result.is_settled or unbounded):
        scale = np.where(result.radii < math.inf, result.radii, result.scale)
        reduction = (whitened_denominators if problem.relaxed else whitened)(problem, scale)
        part = result.of(reduction)
        if problem.relaxed:
            part.scale = np.ones(problem.n)
        _attempts(part)
        result.absorb(part, reduction)
    if not (result.is_settled or result.point.feasible):
        _find_feasible_point(result)
    if result.point.feasible and not result.is_settled:
        _refuse_without_optimum(result, unbounded)

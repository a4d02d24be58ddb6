"""Chooses the solvers by a problem's structure: the native one for low rank, and a library for the rest."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..primitives.arrays import Real
from ..primitives.streams import Seed
from ..validation import checks
from ..validation.errors import InputError
from .backends import Request, native
from .backends.paper import SOLVERS, check_size
from .convex import Unbounded, solve_convex
from .presolve import Reduction
from .presolve.radii import implied_radii
from .presolve.structure import exact_nulls, with_sparse_constraints
from .presolve.substitutions import convexified, in_real_coordinates, lifted, lifted_entries
from .problem import ROOM, QuadraticProblem
from .randomization import Randomization, best_vector
from .result import AttemptLog, Result

_MOST_EQUALITIES = 16  # past these the rank is seldom low, and the penalty converges slowly
_MOST_ACTIVE = 24  # constraints of a convex problem in a vector; Clarabel is quicker with more
_MOST_LIFTED = 1_200_000  # entries of a convex problem's lifted matrices; likewise
_LARGEST_FOR_INTERIOR = 300  # n: an iteration then takes a second
_HIGH_RANK = 32  # of an objective: beside exact constraints, it needs digits that the first-order phase lacks
_TRIAL_RADII = (8.0, 512.0)  # times V's natural scale; the solver loses few digits to radii 64 times too wide
_MUCH_TIGHTER = 0.03  # of a radius: one that is any nearer costs too few digits to solve again
_NEARLY_CONVEX = 1e-4  # of the largest eigenvalue: one of the wrong sign that is smaller is most likely noise


class SolveOptions(NamedTuple):
    solver: str
    randomization: Randomization
    verbose: bool
    largest_fallback: float = math.inf

    @classmethod
    def checked(cls, solver: str, draws: int, seed: Seed, refine: bool, verbose: bool) -> "SolveOptions":
        randomization = Randomization.checked(draws, seed, refine)
        return cls(checks.one_of("solver", solver, SOLVERS), randomization, checks.truth("verbose", verbose))


def _through(result: Result, reduction: Reduction, solve: Callable[[Result], None]) -> Result:
    """Solves a reduced problem, and judges its answer on the result's own."""
    part = result.of(reduction)
    solve(part)
    result.absorb(part, reduction)
    return part


def _tighten(result: Result) -> bool:
    """Shrinks the radii to the points that are as good as ours. Returns whether that was by much."""
    if result.is_settled or not result.point.feasible:
        return False
    wide = result.radii
    result.radii = implied_radii(result.problem, wide, result.point.merit)
    return bool((result.radii < _MUCH_TIGHTER * wide).any())


def _has_low_rank(problem: QuadraticProblem) -> bool:
    if not problem.limits:
        return True
    if len(problem.equalities) > _MOST_EQUALITIES:
        return False
    if problem.n < 2 * _HIGH_RANK or not (problem.equalities or exact_nulls(problem)):
        return True
    objective = problem.matrices()[: problem.counts.objectives].sum(axis=0)
    return problem.fixed.sum() < _HIGH_RANK or np.linalg.matrix_rank(objective, hermitian=True) < _HIGH_RANK


def _solve_natively(result: Result, patient: bool) -> None:
    """Within the radii. If those are far too wide, trial ones give a point that shows tighter ones."""
    problem = result.problem
    if result.is_bounded:
        result.add(native.run(problem, Request(result.radii, patient=patient)))
    if result.is_settled or problem.fixed.all():
        return
    for factor in _TRIAL_RADII:
        trial = np.where(problem.fixed, result.radii, np.minimum(result.radii, factor * result.scale))
        if not (trial < _MUCH_TIGHTER * result.radii).any():
            break
        if implied_radii(problem, result.radii, -trial.max()).max() == math.inf:  # no point would limit V
            break
        candidate = native.run(problem, Request(trial, patient=patient))
        result.add(candidate)
        if result.point.feasible:
            _tighten(result)
            result.offer_bounds(candidate.bound_within(result.radii))
            if not result.is_settled and result.is_bounded:
                result.add(native.run(problem, Request(result.radii, patient=patient)))
            break


def _solve_relaxed(result: Result, options: SolveOptions) -> None:
    problem = result.problem
    if not result.is_bounded:
        result.radii = implied_radii(problem, result.radii)
    fits = problem.n <= _LARGEST_FOR_INTERIOR
    may_be_native = options.solver == "native"
    if may_be_native and (not fits or _has_low_rank(problem)):
        _solve_natively(result, patient=not fits)
    if result.is_settled:
        return
    if fits or not (result.point.feasible and result.proven < math.inf):
        solve_convex(result)
    if may_be_native and fits and not result.is_settled and result.is_bounded:
        start = result.point.factor if result.point.feasible and not result.proven < math.inf else None
        result.add(native.run(problem, Request(result.radii, patient=True, start=start)))


def _solve_matrix(result: Result, options: SolveOptions) -> Result:
    """Returns the result that the solvers worked on."""
    if result.problem.limits and (reduction := with_sparse_constraints(result.problem)):
        return _through(result, reduction, lambda part: _solve_relaxed(part, options))
    _solve_relaxed(result, options)
    return result


def _wrong_curvatures(problem: QuadraticProblem) -> list[tuple[int, float]]:
    """The forms, with their sides, that keep a problem in a vector from being convex."""
    return [(form, side) for form, side in problem.sides() if not problem.is_concave(form, side)]


def _wrong_share(problem: QuadraticProblem, form: int, side: float) -> float:
    """Its worst eigenvalue of the wrong sign, over its largest in modulus."""
    values = side * np.linalg.eigvalsh(problem.A[problem.matrix_of[form]])
    return float(values.max() / np.abs(values).max())


def _is_never_convex(problem: QuadraticProblem) -> bool:
    return bool(problem.denominators or problem.fixed.any() or any(ball.exact for ball in problem.balls))


def _why_not_convex(problem: QuadraticProblem) -> str:
    if _is_never_convex(problem):
        return "over makes a ratio" if problem.denominators else "modulus is an equality"
    form, side = _wrong_curvatures(problem)[0]
    K, D, L, _ = problem.counts
    roles = (("subject_to", K + D + L), ("logs", K + D), ("maximize" if problem.sense > 0 else "minimize", 0))
    name, first = next(role for role in roles if form >= role[1])
    words = f"{name} (matrix {form - first + 1}) is not {'negative' if side > 0 else 'positive'} semidefinite"
    if name == "subject_to":
        words += " for at_least" if side > 0 else " for at_most"
    if (share := _wrong_share(problem, form, side)) < _NEARLY_CONVEX:
        words += (
            f" (the eigenvalue of the wrong sign is only {share:.0e} of the largest, so it may be rounding)"
        )
    return words


def _solve_conic(result: Result) -> None:
    if result.problem.is_real:
        solve_convex(result)
    else:
        _through(result, in_real_coordinates(result.problem, result.radii), solve_convex)


def _searched_radii(result: Result) -> Real:
    """Its infinite radii from a cone program for each direction, under the convex constraints alone.

    They stay infinite from the first entry on that those do not limit.
    """
    problem = result.problem
    convex = problem.replace(limits=[own for own in problem.limits if problem.is_concave(own.form, own.side)])
    radii = result.radii.copy()
    for i in np.flatnonzero(radii == math.inf).tolist():
        ends = []
        for direction in (1, -1) if problem.real[i] else (1, -1, 1j, -1j):
            farthest = convex.with_objective(
                np.zeros((1, len(problem.b))), [0.0], direction * np.eye(1, problem.n, i)
            )
            try:
                _solve_conic(found := Result(farthest, radii, result.log))
            except Unbounded:
                return radii
            if found.is_infeasible:  # any limit holds on an empty set
                return np.where(radii < math.inf, radii, result.scale)
            ends.append(found.bound)
        radii[i] = math.sqrt(ROOM * len(ends) / 2) * max(*ends, 0.0)
    return radii


def _relax_and_round(result: Result, options: SolveOptions) -> None:
    """A limit that is far away costs digits, so it looks again among the points that are as good."""
    check_size("native", result.problem.n, "the length of x")
    while True:
        reduction = lifted(result.problem, result.radii)
        relaxation = result.of(reduction)
        solved = _solve_matrix(relaxation, options)
        result.absorb(relaxation, reduction)
        if not result.is_settled and len(solved.point.factor):
            result.offer(best_vector(solved, options.randomization).factor[:, :-1])
        if not _tighten(result):
            return


def _solve_nonconvex(result: Result, options: SolveOptions) -> None:
    problem = result.problem
    result.radii = implied_radii(problem, result.radii)
    if not result.is_bounded:
        result.radii = _searched_radii(result)
    if not result.is_bounded:
        raise InputError(
            f"the problem is not convex, since {_why_not_convex(problem)}, and x is unbounded;"
            " limit x with norm_at_most or modulus_at_most, or linearise that form"
        )
    if not _is_never_convex(problem):
        wrong = _wrong_curvatures(problem)
        if all(_wrong_share(problem, *own) < _NEARLY_CONVEX for own in wrong):
            _through(result, convexified(problem, result.radii, wrong), _solve_conic)
            if result.is_settled or (result.point.feasible and lifted_entries(problem) > _MOST_LIFTED):
                return
    _relax_and_round(result, options)


def _lifts_well(result: Result) -> bool:
    """Whether the problem looks convex by its matrices' traces, and suits the native solver."""
    problem = result.problem
    traces = [*problem.A.trace(0, 1, 2).real.tolist(), 0.0]
    return (
        not (_is_never_convex(problem) or problem.equalities or any(cone.d.any() for cone in problem.cones))
        and len(problem.limits) + len(problem.cones) <= _MOST_ACTIVE
        and lifted_entries(problem) <= _MOST_LIFTED
        and result.is_bounded
        and all(side * traces[problem.matrix_of[j]] <= 0 for j, side in problem.sides())
    )


def _solve_vector(result: Result, options: SolveOptions) -> None:
    """A proven optimum needs no test of convexity."""
    problem = result.problem
    if not result.is_bounded:
        result.radii = implied_radii(problem, result.radii)
    if options.solver == "native" and _lifts_well(result):
        reduction = lifted(problem, result.radii)
        origin = np.eye(1, problem.n + 1, problem.n)  # at rank one, where a convex problem's solution is
        candidate = native.run(reduction.problem, Request(reduction.radii, start=origin))  # type: ignore[arg-type]
        bound = candidate.bound_within(reduction.radii)
        assert candidate.factor is not None
        result.add(
            candidate._replace(factor=reduction.invert(candidate.factor), bound_within=lambda _: bound)
        )
        if result.is_settled:
            return
    if _is_never_convex(problem) or _wrong_curvatures(problem):
        _solve_nonconvex(result, options)
    else:
        _solve_conic(result)


@np.errstate(all="ignore")  # whatever is not finite fails the verdict
def solve(problem: QuadraticProblem, options: SolveOptions) -> tuple[Result, Result]:
    """The result, and that of the presolved problem, from which a relaxed one's vector is drawn."""
    result = Result(problem, problem.stated_radii, AttemptLog(options.verbose, options.largest_fallback))
    if problem.relaxed:
        check_size("native", problem.n - 1, "n − 1")  # a direct link adds a row
        return result, _solve_matrix(result, options)
    has_linear_cones = any(cone.d.any() for cone in problem.cones)  # these lift only in real coordinates
    if problem.real.any() or (has_linear_cones and (_is_never_convex(problem) or _wrong_curvatures(problem))):
        _through(
            result, in_real_coordinates(problem, result.radii), lambda part: _solve_vector(part, options)
        )
    else:
        _solve_vector(result, options)
    return result, result

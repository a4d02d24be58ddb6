"""Runs one scheme on one problem."""

import cmath
import dataclasses
import functools
import importlib
import math
import pickle
import types
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import NumbaError

from ..bounds.call import bound_one, check_boundable
from ..model.canonical import without_surface
from ..model.link import Link
from ..model.matrices import check_sample_count
from ..model.problem import Problem
from ..model.rates import Reception, colludes
from ..optimize.backends.paper import Solver, check_size
from ..optimize.backends.sdp import Sdp, SdpSolution
from ..primitives.arrays import Complex
from ..primitives.streams import Stream
from ..primitives.threads import ONE_THREAD
from ..schemes import SCHEMES
from ..search.discrete import quantise
from ..search.task import Task, Trial
from ..validation import limits
from ..validation.errors import InputError, RunError
from .design import Design, Status, scored
from .options import Options
from .target import least_power

_BROKEN_INSTALLATION = (EOFError, ImportError, pickle.PickleError, NumbaError)


def check_limits(options: Options, N: int, M: int, K: int) -> None:
    """Refuse sizes that the scheme or its solver cannot take, before any work."""
    scheme = SCHEMES[options.scheme]
    if scheme.solves_sdps:
        check_size(options.solver, N)
        limits.refuse_above("N·draws", max(N, M) * options.draws, limits.ARRAY_ENTRIES, "use fewer draws")
    if scheme.takes_samples:
        check_sample_count(K, max(N, M), options.samples)


def _fix_free_phases(link: Link, w: Complex, q: Complex) -> tuple[Complex, Complex]:
    """Make Bob's amplitude real and positive, and q[0] = 1 unless there is a direct link."""
    q = q / np.abs(q)
    if not link.has_direct_link:
        q *= q[0].conjugate()
        q[0] = 1.0
    return w * cmath.rect(1.0, -cmath.phase((q.dot(link.cascade) + link.direct[0]).dot(w))), q


@functools.cache
def _scheme(name: str) -> types.ModuleType:
    return importlib.import_module(f"..schemes.{SCHEMES[name].module}", __package__)


def check_problem(options: Options, problem: Problem) -> None:
    """Refuse a single problem that the scheme cannot take, before any work."""
    check_limits(options, problem.N, problem.M, problem.K)
    if check := getattr(_scheme(options.scheme), "check", None):
        check(problem)


def _guaranteed_rates(problem: Problem, basis: Complex, designs: Any, colluding: bool) -> list[float]:
    """Of designs in a link's coordinates, each with w and q side by side."""
    r = basis.shape[1]
    scaled = math.sqrt(problem.Pmax) * basis
    return [Reception(problem, scaled @ x[:r], x[r:], colluding).guaranteed() for x in designs]


def _run_scheme(trial: Trial, options: Options, stream: Stream, solver: Solver) -> tuple[Design, Reception]:
    link = trial.link(colludes(options.eves))
    outcome = _scheme(options.scheme).run(Task(trial, link, options, stream, solver))
    if options.phase_bits and SCHEMES[options.scheme].chooses_phases:
        outcome = quantise(link, outcome, options.phase_bits)
    w, q = _fix_free_phases(link, outcome.w, outcome.q)
    w = math.sqrt(trial.given.Pmax) * link.basis.dot(w)
    if not cmath.isfinite(w.dot(w) + q.dot(q)):
        raise InputError("the design overflowed; check that the channels and powers are in sensible units")
    status = Status.ITERATION_CAP if outcome.capped else Status.CONVERGED
    return scored(
        trial.given,
        w,
        q,
        options,
        status=Status.INACCURATE if solver.uncertified else status,
        history=np.array(outcome.history, float),
        inner_history=tuple(outcome.inner_history),
        sdp_solves=solver.solves,
        fallbacks=solver.fallbacks,
        earlier_rates=functools.partial(
            _guaranteed_rates, trial.given, link.basis, outcome.earlier, link.colluding
        ),
    )


def _design(trial: Trial, options: Options, stream: Stream, solver: Solver) -> Design:
    """At full power, or at the least that meets `target_rate`."""
    if options.target_rate is None:
        return _run_scheme(trial, options, stream, solver)[0]

    def at_its_power(problem: Problem) -> tuple[Design, Reception]:
        return _run_scheme(
            trial if problem is trial.given else Trial(problem), options, stream.copy(), solver
        )

    return least_power(trial.given, options, at_its_power)


def design_one(
    trial: Trial, options: Options, stream: Stream, observe: Callable[[Sdp, SdpSolution], None] | None = None
) -> Design:
    """`design` for a single problem and checked options."""
    problem = trial.given
    check_problem(options, problem)
    if options.bound:
        check_boundable(problem.variables())
    solver = Solver(options.solver, observe)
    with ONE_THREAD:
        if SCHEMES[options.scheme].uses_surface:
            result = _design(trial, options, stream, solver)
        else:
            result = _design(Trial(without_surface(problem)), options, stream, solver)
            result = dataclasses.replace(result, q=np.zeros(problem.N, complex), coverage=problem.coverage)
    if options.bound:
        result = dataclasses.replace(
            result, asr_upper=bound_one(trial, colludes(options.eves), options.bound)
        )
    return result


def failure_reason(error: Exception) -> str:
    """One line for a failed trial. Raises what is not the trial's fault, so that it is never recorded."""
    cause: BaseException | None = error
    while cause is not None:  # compiled code can wrap Ctrl-C in a SystemError
        if isinstance(cause, KeyboardInterrupt | MemoryError | OSError | RunError):
            raise cause
        if isinstance(cause, _BROKEN_INSTALLATION):
            raise RunError(
                f"the installation is broken ({type(cause).__name__}: {cause}); try `rsbf clear-cache`"
            )
        cause = cause.__cause__ or (cause.__context__ if isinstance(cause, SystemError) else None)
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())

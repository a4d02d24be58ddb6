"""Runs one scheme on one problem."""

import copy
import dataclasses
import importlib
import math
import multiprocessing
import pickle
import threading
from collections.abc import Callable

import numpy as np
from numba.core.errors import NumbaError

from ..bounds.call import bound_one, check_boundable
from ..kernels.jit import Complex
from ..kernels.threads import one_thread
from ..model.canonical import canonical
from ..model.link import Link
from ..model.matrices import check_sample_count
from ..model.problem import Problem
from ..model.rates import Reception, is_pooled
from ..model.streams import Stream
from ..schemes import SCHEMES
from ..sdp.program import Sdp, Solution
from ..sdp.solver import Solver, check_size
from ..search.discrete import quantise
from ..search.task import Task
from ..validation import limits
from ..validation.errors import InputError, RunError
from ..validation.notes import say
from .design import Design, Status, scored
from .options import Options
from .target import least_power

_SLOW_IN_PICOS = {True: 24, False: 48}  # elements past which a design takes seconds, by whether it has rounds
_MENTIONED = threading.Event()
_BROKEN_INSTALLATION = (EOFError, ImportError, pickle.PickleError, NumbaError)


def check_limits(options: Options, N: int, M: int, K: int) -> None:
    """Refuse sizes that the scheme or its solver cannot take, before any work."""
    scheme = SCHEMES[options.scheme]
    if scheme.solves_sdps:
        check_size(options.solver, N)
        limits.refuse_above("N·draws", max(N, M) * options.draws, limits.ARRAY_ENTRIES, "use fewer draws")
    if scheme.takes_samples:
        check_sample_count(K, max(N, M), options.samples)


def mention_native(options: Options, N: int) -> None:
    """Before a slow design: once, and only in the process that the user started."""
    scheme = SCHEMES[options.scheme]
    slow = options.solver == "picos" and scheme.solves_sdps and _SLOW_IN_PICOS[scheme.takes_samples] < N
    if slow and not _MENTIONED.is_set() and not multiprocessing.parent_process():
        _MENTIONED.set()
        say("note: with PICOS this will take a while; the solver 'native' gives the same answer far sooner")


def _fix_free_phases(problem: Problem, w: Complex, q: Complex) -> tuple[Complex, Complex]:
    angles = np.angle(q)
    q = np.exp(1j * (angles if problem.has_direct_link else angles - angles[0]))
    bob = (problem.h_RB * q.repeat(len(problem.h_RB) // len(q))) @ (problem.H_AR @ w) + problem.direct[0] @ w
    return w * np.exp(-1j * np.angle(bob)), q


def _run_scheme(given: Problem, options: Options, stream: Stream, solver: Solver) -> tuple[Design, Reception]:
    scheme = importlib.import_module(f"..schemes.{SCHEMES[options.scheme].module}", __package__)
    problem = canonical(given)
    link = Link.of(problem, is_pooled(options.eves))
    outcome = scheme.run(Task(problem, link, options, stream, solver))
    if options.phase_bits:
        outcome = quantise(link, outcome, options.phase_bits)
    w, q = _fix_free_phases(problem, math.sqrt(problem.Pmax) * (link.basis @ outcome.w), outcome.q)
    if not (np.isfinite(w).all() and np.isfinite(q).all()):
        raise InputError("the design overflowed; check that the channels and powers are in sensible units")
    status = Status.ITERATION_CAP if outcome.capped else Status.CONVERGED
    return scored(
        given,
        w,
        q,
        options,
        status=Status.INACCURATE if solver.uncertified else status,
        history=np.array(outcome.history, float),
        inner_history=tuple(np.array(rates, float) for rates in outcome.inner_history),
        sdp_solves=solver.solves,
        fallbacks=solver.fallbacks,
    )


def design_one(
    problem: Problem, options: Options, stream: Stream, observe: Callable[[Sdp, Solution], None] | None = None
) -> Design:
    """`design` for a single problem and checked options."""
    check_limits(options, problem.N, problem.M, problem.K)
    if options.bound:
        check_boundable(problem.variables())
    solver = Solver(options.solver, observe)
    mention_native(options, problem.N)
    with one_thread():
        if options.target_rate is None:
            result = _run_scheme(problem, options, stream, solver)[0]
        else:
            result = least_power(
                problem, options, lambda p: _run_scheme(p, options, copy.deepcopy(stream), solver)
            )
    if options.bound:
        result = dataclasses.replace(result, asr_upper=bound_one(problem, is_pooled(options.eves)))
    return result


def failure_reason(error: Exception) -> str:
    """One line for a failed trial. Raises what is not the trial's fault, so that it is never recorded."""
    cause: BaseException | None = error
    while cause is not None:  # Ctrl-C inside a kernel arrives wrapped in a SystemError
        if isinstance(cause, KeyboardInterrupt | MemoryError | OSError | RunError):
            raise cause
        if isinstance(cause, _BROKEN_INSTALLATION):
            raise RunError(
                f"the installation is broken ({type(cause).__name__}: {cause}); try `rsbf clear-cache`"
            )
        cause = cause.__cause__ or (cause.__context__ if isinstance(cause, SystemError) else None)
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())


def try_design(
    problem: Problem,
    options: Options,
    stream: Stream,
    run: Callable[[Problem, Options, Stream], Design] | None = None,
) -> Design:
    """One trial of many: a failure is recorded, so that the others are kept."""
    try:
        return (run or design_one)(problem, options, stream)
    except Exception as error:
        return Design.failed(problem.M, problem.N, options, failure_reason(error))

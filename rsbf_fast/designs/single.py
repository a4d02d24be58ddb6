"""Runs one scheme on one problem."""

import cmath
import copy
import dataclasses
import functools
import importlib
import math
import multiprocessing
import pickle
import threading
from collections.abc import Callable

import numpy as np
from numba import NumbaError

from ..bounds.call import bound_one, check_boundable
from ..kernels.jit import Complex
from ..kernels.threads import one_thread
from ..model.link import Link
from ..model.matrices import check_sample_count
from ..model.rates import Reception, colludes
from ..model.streams import Stream
from ..optimize.backends.paper import Solver, check_size
from ..optimize.backends.sdp import Sdp, Solution
from ..schemes import SCHEMES
from ..search.discrete import quantise
from ..search.task import Outcome, Task, Trial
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


def _fix_free_phases(link: Link, w: Complex, q: Complex) -> tuple[Complex, Complex]:
    """Make Bob's amplitude real and positive, and q[0] = 1 unless there is a direct link."""
    angles = np.arctan2(q.imag, q.real)
    q = np.exp(1j * (angles if link.has_direct_link else angles - angles[0]))
    return w * cmath.rect(1.0, -cmath.phase((q @ link.cascade + link.direct[0]) @ w)), q


@functools.cache
def _scheme(name: str) -> Callable[[Task], Outcome]:
    return importlib.import_module(f"..schemes.{SCHEMES[name].module}", __package__).run


def _run_scheme(trial: Trial, options: Options, stream: Stream, solver: Solver) -> tuple[Design, Reception]:
    link = trial.link(colludes(options.eves))
    outcome = _scheme(options.scheme)(Task(trial, link, options, stream, solver))
    if options.phase_bits:
        outcome = quantise(link, outcome, options.phase_bits)
    w, q = _fix_free_phases(link, outcome.w, outcome.q)
    w = math.sqrt(trial.given.Pmax) * (link.basis @ w)
    if not cmath.isfinite(w.sum() + q.sum()):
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
    )


def design_one(
    trial: Trial, options: Options, stream: Stream, observe: Callable[[Sdp, Solution], None] | None = None
) -> Design:
    """`design` for a single problem and checked options."""
    problem = trial.given
    check_limits(options, problem.N, problem.M, problem.K)
    if options.bound:
        check_boundable(problem.variables())
    solver = Solver(options.solver, observe)
    mention_native(options, problem.N)
    with one_thread():
        if options.target_rate is None:
            result = _run_scheme(trial, options, stream, solver)[0]
        else:
            result = least_power(
                problem,
                options,
                lambda p: _run_scheme(
                    trial if p is problem else Trial(p), options, copy.deepcopy(stream), solver
                ),
            )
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


def try_design(
    trial: Trial,
    options: Options,
    stream: Stream,
    run: Callable[[Trial, Options, Stream], Design] | None = None,
) -> Design:
    """One trial of many: a failure is recorded, so that the others are kept."""
    try:
        return (run or design_one)(trial, options, stream)
    except Exception as error:
        return Design.failed(trial.given.M, trial.given.N, options, failure_reason(error))

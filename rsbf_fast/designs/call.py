"""`design`: the call that chooses w and q."""

import contextlib
import dataclasses
import functools
from collections.abc import Iterator

from ..bounds.call import Bound, check_boundable
from ..model.problem import Problem, require_problem
from ..model.rates import warn_outside_set
from ..optimize.backends.paper import default_solver
from ..parallel.batches import DIED, Rescue
from ..parallel.progress import progress_bar
from ..parallel.workers import check_jobs, run_tasks
from ..primitives.streams import DESIGN, Seed, Stream, as_stream
from ..search.task import Trial
from ..validation.errors import InputError
from .design import Design, Status
from .options import Options, checked_options
from .single import check_limits, design_one, failure_reason
from .warmup import warm_up

_Job = tuple[int, Problem, Options, Stream]


def _run_trials(jobs: list[_Job]) -> Iterator[tuple[int, Design]]:
    """A failure is recorded, so that the other trials are kept."""
    for number, problem, options, stream in jobs:
        try:
            result = dataclasses.replace(design_one(Trial(problem), options, stream), earlier_rates=list)
        except Exception as error:
            result = Design.failed(problem.M, problem.N, options, failure_reason(error))
        yield number, result


def _died(job: _Job) -> tuple[int, Design]:
    number, problem, options, _ = job
    return number, Design.failed(problem.M, problem.N, options, DIED)


def _earlier_rates(stack: Problem, options: Options, stream: Stream, sound: list[bool]) -> list[list[float]]:
    """Designs again: to keep every round of every trial would take far more memory than the designs."""
    options = dataclasses.replace(options, bound=False)
    return [
        design_one(Trial(stack.trial(t)), options, stream.for_trial(t)).earlier_rates() if is_sound else []
        for t, is_sound in enumerate(sound)
    ]


def _design_stack(
    problem: Problem, count: int, options: Options, stream: Stream, jobs: int | None, show: bool
) -> Design:
    check_limits(options, problem.N, problem.M, problem.K)
    if options.bound:
        check_boundable(problem.variables())
    designs: dict[int, Design] = {}

    def sound_trials() -> Iterator[_Job]:
        for t in range(count):
            try:
                yield t, problem.trial(t), options, stream.for_trial(t)
            except InputError as error:
                designs[t] = Design.failed(problem.M, problem.N, options, str(error))

    with (
        progress_bar(count, show) as bar,
        contextlib.closing(
            run_tasks(_run_trials, sound_trials(), count, warm_up, Rescue(_died), jobs)
        ) as batches,
    ):
        for batch in batches:
            designs.update(batch)
            bar.update(len(batch))
    sound = [designs[t].status != Status.FAILED for t in range(count)]
    if not any(sound):
        raise InputError(f"all {count} trials failed; the first because {designs[0].error}")
    earlier_rates = functools.partial(_earlier_rates, problem, options, stream, sound)
    return Design.stack([designs[t] for t in range(count)], problem.coverage, earlier_rates)


def design(
    problem: Problem,
    scheme: str = "rsbf",
    eves: str = "colluding",
    solver: str | None = None,
    seed: Seed = 0,
    *,
    phase_bits: int | None = None,
    samples: int = Options.samples,
    draws: int = Options.draws,
    tolerance: float = Options.tolerance,
    max_inner: int = Options.max_inner,
    max_outer: int = Options.max_outer,
    starts: int = Options.starts,
    bound: Bound = False,
    target_rate: float | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Design:
    """Choose Alice's beam w (M,) and the IRS's phases q (N,), and evaluate them rigorously.

    The secrecy rate is log2(1 + |h_RBᵀu|²/σ²) less the same for the Eves, where u = q ⊙ (H_AR·w),
    ‖w‖² ≤ Pmax and |q[n]| = 1.

    scheme
        "rsbf" (the paper's Algorithm 1, mended), "rsbf-literal" (as printed), "minimax" (the worst
        case itself), or a baseline: "perfect", "average", "mrt", "random_phases", "no_irs".
    eves
        "colluding" (their SNRs add up) or "noncolluding" (the best one counts).
    solver
        For the SDPs: "picos", or "native", which gives the same answers far faster. The default is PICOS
        up to N = 32, and the native solver above.
    seed
        An int, a NumPy Generator or a MatlabRandom. Trial t of a stack depends only on it and t.
    phase_bits
        Restrict the phases to multiples of 2π/2^phase_bits.
    samples, draws
        Algorithm 1's samples for each Eve, unless the problem has its own; its Gaussian candidates.
    tolerance, max_inner, max_outer
        Its ε in bits, and the caps on its two loops.
    starts
        How many starts `minimax` takes on a problem of ordinary difficulty. It takes fewer where its
        relaxation shows little room, and up to 8 times as many where it shows much.
    bound
        Also prove `asr_upper`, as `upper_bound` does: asr_worst ≤ the global optimum ≤ asr_upper.
        That optimum is of designs with one beam and no artificial noise.
        "quick" is a little looser and several times faster.
    target_rate
        Return the design of least power that guarantees this rate, or the status "infeasible" if none
        was found within Pmax.
    jobs, progress
        For a stack of trials: the number of processes (default: all cores), and a bar on stderr.
        A bad trial gets the status "failed" and the others are kept.
    """
    require_problem(problem)
    options = checked_options(
        scheme,
        eves,
        default_solver(problem.N) if solver is None else solver,
        phase_bits,
        samples,
        draws,
        tolerance,
        max_inner,
        max_outer,
        starts,
        bound,
        target_rate,
    )
    stream, jobs = as_stream(seed, DESIGN), check_jobs(jobs)
    if problem.trials is None:
        result = design_one(Trial(problem), options, stream)
    else:
        result = _design_stack(problem, problem.trials, options, stream, jobs, progress)
    warn_outside_set(result.outside_set)
    return result

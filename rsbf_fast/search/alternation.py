"""Runs Algorithm 1's loops with either solver."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..compiler.jit import COMPILING
from ..kernels.alternation.loops import (
    RUNNING,
    SILENCED,
    Progress,
    RoundsRecord,
    Rules,
    native_rounds,
    rounds,
)
from ..kernels.alternation.solvers import UNCERTIFIED, Native
from ..kernels.alternation.steps import Subproblem
from ..kernels.channels.forms import Channels
from ..kernels.sdp.program import Dual, SphereProgram
from ..kernels.sdp.randomization import NO_DRAWS, Draws, batched
from ..kernels.sdp.settings import STAIRCASE
from ..model.uncertainty import Exact
from ..optimize.backends import native
from ..optimize.backends.paper import Solver
from ..optimize.backends.sdp import SdpSolution, functions_of_powers, of_powers
from ..optimize.randomization import as_draws
from ..primitives.arrays import Complex, Real
from ..primitives.lazy import cached_property
from .task import Outcome, Task

_RESTARTS = 4  # from random phases; a link on which all fail seldom has any secrecy
_ELEMENT_ROUNDS = 512  # elements times rounds in one call of the kernel, so that Ctrl-C is seen soon


class Run(NamedTuple):
    progress: Progress
    last: tuple[Complex, Complex]  # w and q
    best: tuple[Complex, Complex]  # by the worst sample
    rates: list[Real]  # for each round, the objective before its first step and after each
    after_rounds: Complex  # a row for each: w and q side by side, as in `RoundsRecord`
    before_steps: Complex

    @property
    def history(self) -> list[float]:
        return [rates[-1] for rates in self.rates]


class _Stepwise:
    """Any `Solver`, for loops that Python runs. Each SDP starts from the solution of the last."""

    interrupt = (0,)

    def __init__(self, solver: Solver, draw: Callable[[], Draws]) -> None:
        self.solver, self.draw = solver, draw
        self.last: SdpSolution | None = None

    @cached_property
    def draws(self) -> Draws:
        return self.draw()

    def solve(self, program: SphereProgram, peak: float) -> Complex:
        self.last = self.solver.solve(of_powers(program.forms, program.block, peak), self.last)
        return self.last.factor


def _native(n: int, blocks: int, functions: int) -> Native:
    factors = np.zeros((3, math.isqrt(n + functions) + STAIRCASE.spare_ranks, n), np.complex128)
    dual, (rank, interrupt) = Dual(np.empty(functions), np.empty(blocks)), np.zeros((2, 1), np.int64)
    return Native(
        factors[0], factors[1:], rank, dual, np.zeros(blocks), native.MAX_STEPS, NO_DRAWS, interrupt
    )


_UNUSED = _native(1, 1, 2)  # P1.4 is no SDP


class Alternation:
    """Algorithm 1 on fixed samples (K, D, N)."""

    def __init__(self, task: Task, samples: Complex, as_printed: bool = False) -> None:
        self.task, link, options = task, task.link, task.options
        self.rules = Rules(
            options.tolerance,
            options.max_inner,
            as_printed,
            as_printed and (link.has_null_space or not link.colluding),
        )
        self.groups, self.n = 1 if link.colluding else len(samples), link.N + link.has_direct_link
        self.compiled = COMPILING and task.solver.name == "native" and task.solver.observe is None
        solvers = self._native() if self.compiled else self._stepwise()
        channels = Channels(link.H, link.h, link.direct, samples)
        self.problem = Subproblem(channels, functions_of_powers(self.groups), link.has_direct_link, *solvers)

    def _phase_draws(self) -> Draws:
        return batched(self.task.gaussian, self.n)

    def _beam_draws(self) -> Draws:
        basis = self.task.link.basis
        real, imaginary = self.task.gaussian[..., : len(basis)]
        return as_draws(((real + 1j * imaginary) @ basis.conj()).T)

    def _native(self) -> tuple[Native, Native]:
        functions, r = 1 + self.groups, self.task.link.H.shape[1]
        return _native(self.n, self.n, functions), _native(r, 1, functions) if self.groups > 1 else _UNUSED

    def _stepwise(self) -> tuple[_Stepwise, _Stepwise]:
        return _Stepwise(self.task.solver, self._phase_draws), _Stepwise(self.task.solver, self._beam_draws)

    def _mend_interrupt(self) -> None:
        """Draw what a compiled solver lacks, or go on in Python, where PICOS can take over an SDP."""
        phases, beam = self.problem.phase_solver, self.problem.beam_solver
        if UNCERTIFIED in (phases.interrupt[0], beam.interrupt[0]):
            self.compiled, (phases, beam) = False, self._stepwise()
        if phases.interrupt[0]:
            phases = phases._replace(draws=self._phase_draws(), interrupt=np.zeros(1, np.int64))
        if beam.interrupt[0]:
            beam = beam._replace(draws=self._beam_draws(), interrupt=np.zeros(1, np.int64))
        self.problem = self.problem._replace(phase_solver=phases, beam_solver=beam)

    def run(self, w: Complex, q: Complex, max_rounds: int) -> Run:
        """From a design, until it stops or has run that many rounds."""
        mu = np.zeros(self.problem.channels.samples.shape[:2])
        last = np.concatenate([w, q])
        best = np.empty_like(last)
        before_steps = np.empty((self.rules.max_inner, len(last)), complex)
        progress = Progress()
        history: list[Real] = []
        after_rounds: list[Complex] = []
        while progress.status == RUNNING and progress.rounds < max_rounds:
            count = min(max_rounds - progress.rounds, _ELEMENT_ROUNDS // len(q) + 1)
            rates, designs = (
                np.empty((count, self.rules.max_inner + 1)),
                np.empty((count, len(last)), complex),
            )
            record = RoundsRecord(mu, last, best, rates, np.zeros(count, np.int64), designs, before_steps)
            before = progress.rounds
            progress = (native_rounds if self.compiled else rounds)(
                self.problem, self.rules, record, progress
            )
            steps = record.steps[: progress.rounds - before].tolist()
            history += [rates[row, : taken + 1] for row, taken in enumerate(steps)]
            after_rounds.append(designs[: len(steps)])
            if self.compiled:
                each = 1 + (self.groups > 1)  # P1.4 is no SDP
                self.task.solver.solves += each * sum(steps) - (progress.status == SILENCED)
            if progress.status == RUNNING and len(steps) < count:
                self._mend_interrupt()
        ends = (last[: len(w)], last[len(w) :]), (best[: len(w)], best[len(w) :])
        earlier = before_steps[: len(history[-1]) - 1]
        return Run(progress, *ends, history, np.concatenate(after_rounds), earlier)

    def run_with_restarts(self, max_rounds: int) -> Run:
        """From MRT, and from random phases while Bob stays the weaker in the first round."""
        link = self.task.link
        first = run = self.run(*link.matched_design, max_rounds)
        for _ in range(_RESTARTS):
            if run.rates[0][-1] > 0:
                break
            q = np.exp(2j * math.pi * self.task.stream.rand(link.N))
            run = self.run(link.matched_beam(q), q, max_rounds)
        return run if run.rates[0][-1] > 0 else first


def design_for(task: Task, channels: Complex) -> Outcome:
    """The inner loop alone, for Eves whose channels (K, N) are taken to be exact."""
    belief = Exact.at(channels)
    run = Alternation(task, belief.rows).run_with_restarts(1)
    capped = run.progress.best_status == RUNNING
    return Outcome(*run.last, task.link.believing(belief), run.rates[0], capped, run.rates, run.before_steps)

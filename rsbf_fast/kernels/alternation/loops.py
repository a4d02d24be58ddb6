"""The loops of Algorithm 1. Python runs them as they stand with PICOS, and `native_rounds` compiles them."""

from typing import NamedTuple

from ...compiler.jit import helper, kernel
from ...primitives.arrays import Complex, Integer, Real
from ..channels.forms import sample_weights
from ..channels.rates import tolerance_scale
from ..linalg import assign
from .steps import (
    AlternationState,
    Subproblem,
    beam_step,
    iterate_at,
    phase_step,
    weighted_rate,
    worst_sample_rate,
)

RUNNING, CONVERGED, SILENCED = range(3)  # how a loop stands; the last is a beam that nobody hears


class Rules(NamedTuple):
    tolerance: float  # ε, in bits
    max_inner: int
    as_printed: bool  # or with the remedies
    can_be_silent: bool  # whether the printed w step may choose a beam that nobody hears


class RoundsRecord(NamedTuple):
    """What the rounds write. Each design is w and then q."""

    mu: Real  # (K, D)
    last: Complex
    best: Complex  # by its worst sample; as printed, the last
    rates: Real  # a row for each round of this call: the objective before its first step and after each
    steps: Integer  # how many each of those rounds took
    after_rounds: Complex  # a row for each of them: the design that would be returned if it were the last
    before_steps: Complex  # the design before each step of the latest round


class Progress(NamedTuple):
    rounds: int = 0
    rate: float = 0.0  # the last round's objective
    status: int = RUNNING
    best_rate: float = 0.0  # the best design's, against its worst sample
    best_status: int = RUNNING  # how that design's inner loop ended


@helper
def _settled(rules: Rules, before: float, after: float, bob: float) -> bool:
    """The stopping test of both loops. The remedy scales ε to Bob's rate."""
    return abs(after - before) <= rules.tolerance * (1.0 if rules.as_printed else tolerance_scale(bob))


@helper
def _interrupted(problem: Subproblem) -> bool:
    return problem.phase_solver.interrupt[0] != 0 or problem.beam_solver.interrupt[0] != 0


@helper
def _store(at: AlternationState, design: Complex) -> None:
    for i in range(design.size):
        design[i] = at.w[i] if i < at.w.size else at.q[i - at.w.size]


@helper
def _inner_loop(
    problem: Subproblem,
    rules: Rules,
    at: AlternationState,
    mu: Real,
    last_rate: float,
    rates: Real,
    designs: Complex,
) -> tuple[AlternationState, int, int]:
    """Alternate the two steps until the objective settles. Returns the iterate, the steps and the status.

    As printed, the w step comes first and is always taken, and the first objective is compared with the last
    round's. With the remedies, the q step comes first, and a beam without secrecy is not taken: it would
    never be left.
    """
    rates[0] = last_rate if rules.as_printed else weighted_rate(problem, at, mu)
    for step in range(1, rules.max_inner + 1):
        _store(at, designs[step - 1])
        if not rules.as_printed:
            at = phase_step(problem, at, mu)
        if _interrupted(problem):
            break
        steered, rate, secret = beam_step(problem, at, mu)
        if rules.as_printed:
            if not secret and rules.can_be_silent:
                rates[step] = 0.0
                return at, step, SILENCED
            at = phase_step(problem, steered, mu)
        elif secret and rate > weighted_rate(problem, at, mu):
            at = steered
        rates[step] = weighted_rate(problem, at, mu)
        if _settled(rules, rates[step - 1], rates[step], at.bob) or not (secret or rules.as_printed):
            return at, step, CONVERGED
    return at, rules.max_inner, RUNNING


@helper
def rounds(problem: Subproblem, rules: Rules, record: RoundsRecord, progress: Progress) -> Progress:
    """Algorithm 1 of Lu and others (IEEE WCL 9(12), 2020), for as many more rounds as the record has room.

    It maximises the secrecy rate against a μ-weighted mean of the Eves' samples. Each round updates μ and
    runs the inner loop, and it stops once two rounds' objectives are within ε. With the remedies, μ is the
    mean of all its updates, which damps a two-cycle, and a first round without secrecy ends the run.
    """
    r, (done, rate, status, best_rate, best_status) = problem.channels.H.shape[1], progress
    at = iterate_at(problem, record.last[:r].copy(), record.last[r:].copy())
    for row in range(len(record.rates)):
        mu = sample_weights(at.powers, record.mu, 1.0 if rules.as_printed else 1.0 / (done + 1))
        at, steps, inner_status = _inner_loop(
            problem, rules, at, mu, rate, record.rates[row], record.before_steps
        )
        if _interrupted(problem):
            break
        before, rate, worst = rate, record.rates[row, steps], worst_sample_rate(problem, at)
        stop = _settled(rules, before, rate, at.bob) if done or rules.as_printed else not rate > 0.0
        if not done or worst > best_rate or rules.as_printed:
            best_rate, best_status = worst, inner_status
            _store(at, record.best)
        _store(at, record.last)
        for i in range(record.best.size):
            record.after_rounds[row, i] = record.best[i]
        for k in range(len(mu)):
            assign(record.mu[k], 1.0, mu[k])
        record.steps[row], done = steps, done + 1
        status = SILENCED if inner_status == SILENCED else CONVERGED if stop else RUNNING
        if status != RUNNING:
            break
    return Progress(done, rate, status, best_rate, best_status)


@kernel
def native_rounds(problem: Subproblem, rules: Rules, record: RoundsRecord, progress: Progress) -> Progress:
    """`rounds` with `Native` solvers, and no Python between its steps."""
    return rounds(problem, rules, record, progress)

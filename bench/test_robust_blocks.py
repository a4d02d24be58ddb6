"""Robust blocks from Python, against the quickest peer that reaches the same optimum."""

import multiprocessing
import statistics
import warnings

import cvxpy as cp
import numpy as np
import picos

import rsbf_fast  # noqa: F401 - registers the method

from .robust_blocks import IN_CVXPY, IN_PICOS, drawn
from .timing import timed

N, PATIENCE, ACCURACY = 16, 100, 1e-5  # a peer is stopped after that many seconds, or once another has won
LEVELS = 1.1, 0.9, 1.05  # of a Parameter, after a first solve at 1
BRIEF = 1.0  # seconds: the levels are gone through until then, since one pause of the collector takes 0.1
OURS = {"method": "rsbf"}


def in_cvxpy(kind, N, options):
    """The seconds from the block as it is written to its optimum, and that."""
    problem = cp.Problem(*IN_CVXPY[kind](drawn(N), 1.0))
    return timed(lambda _: problem.solve(**options), None)


def again_in_cvxpy(kind, N, options):
    level = cp.Parameter()
    problem, rounds = cp.Problem(*IN_CVXPY[kind](drawn(N), level)), []

    def solve(value):
        level.value = value
        return problem.solve(**options)

    solve(1.0)
    while sum(rounds) < BRIEF:
        seconds, optima = timed(lambda levels: np.array([solve(value) for value in levels]), LEVELS)
        rounds.append(seconds)
    return statistics.median(rounds) / len(LEVELS), optima


def in_picos(kind, N, options):
    """PICOS finds its coefficients as the block is written, so that counts."""

    def solve(data):
        sense, goal, constraints = IN_PICOS[kind](data)
        problem = picos.Problem()
        problem.set_objective(sense, goal)
        problem.add_list_of_constraints(list(constraints))
        return problem.solve(solver="cvxopt", primals=None, duals=None, **options).value

    return timed(solve, drawn(N))


PEERS = {  # each with its variants, from the loosest
    "PICOS with CVXOPT": (in_picos, [{"rel_ipm_opt_tol": 1e-6}, {}]),
    "CVXPY with SCS": (in_cvxpy, [{"solver": cp.SCS, "eps": eps} for eps in (1e-4, 1e-5, 1e-6, 1e-8)]),
    "CVXPY with Clarabel": (in_cvxpy, [{"solver": cp.CLARABEL}]),
}


def within(seconds, run, kind, options):
    """In a process that can be stopped. It has no answer if it was, or if the peer gave up."""
    with multiprocessing.get_context("fork").Pool(1) as pool, warnings.catch_warnings(action="ignore"):
        try:
            pool.apply(run, (kind, 2, options))  # loads the code
            return pool.apply_async(run, (kind, N, options)).get(seconds)
        except (multiprocessing.TimeoutError, cp.SolverError, picos.SolutionFailure, ArithmeticError):
            return np.inf, None


def accurate(run, kind, variants, optimum, patience):
    """The seconds of the first variant that reaches that optimum."""
    for options in variants:
        seconds, value = within(patience, run, kind, options)
        if value is None or np.abs(value / optimum - 1).max() <= ACCURACY:
            return seconds
    return np.inf


def quickest(kind, optimum):
    best = PATIENCE, "no peer"
    for name, (run, variants) in PEERS.items():
        if run is in_cvxpy or kind in IN_PICOS:
            best = min(best, (accurate(run, kind, variants, optimum, 1.2 * best[0] + 1), name))
    return best


def test_robust_blocks_from_python(benchmark, record):
    gains = []
    for kind in IN_CVXPY:
        in_cvxpy(kind, 2, OURS)  # loads the code, as for a peer
        seconds, optimum = statistics.median(in_cvxpy(kind, N, OURS) for _ in range(9))
        theirs, name = quickest(kind, optimum)
        record(f"robust block from Python, {kind}", name, seconds, theirs, 1, N=N)
        gains.append(theirs / seconds)
        seconds, optima = again_in_cvxpy(kind, N, OURS)
        if name.startswith("CVXPY"):  # PICOS has no parameters, and starts anew
            theirs = min(accurate(again_in_cvxpy, kind, PEERS[name][1], optima, 10 * theirs + 10), theirs)
        record("the same with a new Parameter", name, seconds, theirs, 1, N=N)
    record("robust block from Python, the median", "peer", 1.0, statistics.median(gains), 20, N=N, unit="×")
    benchmark.pedantic(in_cvxpy, ("sensing", N, OURS))

"""CVX's blocks: from Octave beside real CVX, if CVX_PATH names a copy that is set up; and from Python."""

import os
import re
import shutil
import statistics
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import rsbf_fast  # noqa: F401 - registers the method
from tests.helpers import cn

from .processes import OCTAVE, run
from .timing import Timed, timed

HERE = Path(__file__).parent
KINDS = ("trace", "loop", "ratio", "sinr", "logs", "star", "vector", "covariances", "lmi")
CVX = os.environ.get("CVX_PATH")
with_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")


def in_octave(ours, script):
    """Its seconds on the wall clock, since ours are spent in two processes, and its `value`."""
    start = "rsbf_cvx on" if ours else f"warning('off', 'all'); run('{CVX}/cvx_startup.m'); cvx_expert true"
    folders = "--path", HERE, "--path", HERE.parent / "docs/examples"
    printed = run(*OCTAVE, *folders, "--eval", f"{start}; {script}; fprintf('\\nout=%.10g', seconds, value)")
    return np.array(re.findall(r"out=(\S+)", printed), float)


def time_of(ours, kind, N):
    """The median of several runs, after a small block that loads all that this kind needs."""
    rounds = 1 if kind == "lmi" or (not ours and N > 16) else 15 if ours else 3
    return in_octave(
        ours,
        f"irs_block('{kind}', 3); for r = 1:{rounds}, tic();"
        f" value = irs_block('{kind}', {N}); t(r) = toc(); end;"
        " seconds = median(t)",
    )


@with_octave
@pytest.mark.parametrize("N", [16, 64])
def test_blocks_from_octave(benchmark, record, N):
    times = []
    for kind in KINDS if N == 16 else KINDS[:-2]:  # `covariances` has no N, and this `lmi` takes CVX too long
        seconds, value = time_of(True, kind, N)
        theirs, expected = time_of(False, kind, N) if CVX else (None, value)
        target = 1 if kind == "lmi" else 10
        record(
            f"CVX block, {kind}", "CVX" * bool(CVX), seconds, theirs, target, abs(value / expected - 1), N=N
        )
        assert value == pytest.approx(expected, rel=1e-5)
        times.append((seconds, theirs))
    if CVX:
        middle = statistics.median(theirs / ours for ours, theirs in times)
        record("CVX block, the median kind", "CVX", 1.0, middle, 30, N=N, unit="×")
    benchmark.pedantic(time_of, (True, "trace", N))


@with_octave
def test_the_papers_algorithm_as_a_script(benchmark, record):
    script = "irs_block('ratio', 3); tic(); algorithm_1; seconds = toc(); value = rate"
    seconds, rate = benchmark.pedantic(in_octave, (True, script))
    theirs, expected = in_octave(False, script) if CVX else (None, rate)
    record(
        "Algorithm 1 as a CVX script", "CVX" * bool(CVX), seconds, theirs, None, abs(rate - expected), N=16
    )
    assert rate == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("n", [17, 65])
def test_the_phase_block_from_python(race, n):
    def solver(**options):
        def solve(seed):
            G, V = cn(np.random.default_rng(seed), n, 4), cp.Variable((n, n), hermitian=True)
            goal = cp.Maximize(cp.real(cp.trace(G @ G.conj().T @ V)))
            problem = cp.Problem(goal, [V >> 0, cp.diag(V) == 1])
            return Timed(*timed(lambda _: problem.solve(**options), None))

        return solve

    solver()(0)
    peers = [("CVXPY's default", [solver()], 20)]
    seeds = range(21 if n == 17 else 5)
    race(
        "phase block in CVXPY",
        seeds,
        solver(method="rsbf"),
        peers,
        lambda a, b: abs(a / b - 1),
        1e-3,
        N=n,
        warm=True,
    )

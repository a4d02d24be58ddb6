"""CVX's blocks: from Octave beside real CVX, if CVX_PATH names a copy that is set up; and from Python."""

import shutil
import statistics

import cvxpy as cp
import numpy as np
import pytest

import rsbf_fast  # noqa: F401 - registers the method
from tests.helpers import cn

from .octave import CVX, Run, timed_in_octave
from .robust_blocks import IN_CVXPY as ROBUST
from .timing import Timed, timed

PLAIN = ("trace", "loop", "ratio", "sinr", "logs", "star", "vector", "covariances", "lmi")
OTHERS = ("small_lmis", "ten_covariances", "inverse_trace", "slacks", "atomic_norm", "geometric_mean")
OTHERS += ("waveform_gp", "symbol_level", "hermitian_part")
FILES = {
    kind: f"{file}_block"
    for file, kinds in (("irs", PLAIN), ("robust", ROBUST), ("other", OTHERS))
    for kind in kinds
}
GROUPS = {  # the kinds, N, and the target for their median gain
    "robust and other": ((*ROBUST, *OTHERS), 8, 20),
    "plain": (PLAIN, 16, 30),
    "robust": (ROBUST, 16, 50),
    "large robust": (ROBUST, 32, 100),
    "large plain": (PLAIN[:-2], 64, 30),  # `covariances` has no N, and this `lmi` takes CVX too long
}
LEAST_GAIN = 5
with_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")


def time_of(ours, kind, N):
    return timed_in_octave(ours, *(f"{FILES[kind]}('{kind}', {size})" for size in (N, 3)))


@with_octave
@pytest.mark.parametrize("group", GROUPS)
def test_blocks_from_octave(benchmark, record, group):
    (kinds, N, target), gains = GROUPS[group], []
    for kind in kinds:
        ours, theirs = time_of(True, kind, N), time_of(False, kind, N) if CVX else Run(None, None)
        apart = theirs.value and abs(ours.value / theirs.value - 1)
        what = f"CVX block, {kind} ({ours.stages})"
        record(what, "CVX" if CVX else "", ours.seconds, theirs.seconds, LEAST_GAIN, apart, N=N)
        assert np.isfinite(ours.value)
        assert not apart or apart < 1e-5
        gains += [theirs.seconds / ours.seconds] if theirs.seconds else []
    if gains:
        record(f"CVX blocks, the median {group}", "CVX", 1.0, statistics.median(gains), target, N=N, unit="×")
    benchmark.pedantic(time_of, (True, "trace", N))


@with_octave
def test_robust_blocks_for_64_elements(benchmark, record):
    runs = benchmark.pedantic(lambda: [time_of(True, kind, 64) for kind in ROBUST])
    for kind, run in zip(ROBUST, runs, strict=True):
        assert np.isfinite(run.value)
        limit = 3.0 if kind in ("cascade_beams", "outage") else 30.0
        record(f"CVX block, {kind} ({run.stages})", "the limit", run.seconds, limit, 1, N=64)
        record("its peak memory", "the limit", run.megabytes, 2048, 1, unit="MB")


@with_octave
@pytest.mark.parametrize(("turns", "asks"), [(1000, 0), (200, 1)], ids=["constraints", "questions"])
def test_a_loops_cost_is_linear(benchmark, record, turns, asks):
    calls = [(True, f"long_loop({count}, {asks})", "long_loop(300, 0)") for count in (turns, 10 * turns)]
    short, long = benchmark.pedantic(lambda: [timed_in_octave(*call) for call in calls])
    what = f"a loop of {10 * turns:,} {'questions' if asks else 'constraints'} ({long.stages})"
    record(what, "the limit", long.seconds, 20.0, 1)
    record("the same", f"12 loops of {turns:,}", long.seconds, 12 * short.seconds, 1)


@with_octave
def test_the_papers_algorithm_as_a_script(benchmark, record):
    calls = "0; algorithm_1; value = rate", "irs_block('ratio', 3)"
    ours = benchmark.pedantic(timed_in_octave, (True, *calls))
    theirs = timed_in_octave(False, *calls) if CVX else Run(None, ours.value)
    apart = abs(ours.value - theirs.value)
    record(
        "Algorithm 1 as a CVX script", "CVX" if CVX else "", ours.seconds, theirs.seconds, None, apart, N=16
    )
    assert apart < 0.01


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

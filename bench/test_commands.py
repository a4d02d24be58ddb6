import concurrent.futures
import functools
import itertools
import os
import re
import shutil
import statistics
import sys
import time

import numpy as np
import pytest
import scipy.io

import rsbf_fast as rf
from rsbf_fast.matlab import MFILES

from . import instances, release
from .processes import OCTAVE, RSBF, run, seconds_and_megabytes
from .timing import waited_for

IMPORTS = "import numba, scipy.io, scipy.linalg"
CONIC_BLOCK = """
import cvxpy as cp, numpy as np, rsbf_fast
X = cp.Variable((9, 9), hermitian=True)
cp.Problem(cp.Maximize(cp.log_det(X)), [X << np.eye(9), cp.norm(X[0]) <= 0.5]).solve(method="rsbf")
"""
STUDY = """
schemes = ["rsbf", "average", "mrt"]
eves = ["colluding", "noncolluding"]
vary.aoa_error_deg = [2, 8]
"""


@pytest.fixture
def design_command(tmp_path):
    rf.save_problem(tmp_path / "link.mat", instances.problem(16, 0))
    return RSBF, "design", tmp_path / "link.mat", "--solver", "native", "--out", tmp_path / "design.mat"


@pytest.fixture
def sweep_command(tmp_path):
    """Each call gives the command for a new folder, which is its last word."""
    (tmp_path / "study.toml").write_text(STUDY)
    folders = (tmp_path / str(number) for number in itertools.count())
    study = RSBF, "sweep", tmp_path / "study.toml", "--quiet"
    return lambda trials, jobs: (*study, "--trials", trials, "--jobs", jobs, "--out", next(folders))


def test_start_up(race, design_command):
    imports = [functools.partial(waited_for, lambda _: run(sys.executable, "-c", IMPORTS))]
    rivals = [("importing Numba and SciPy", imports, 0.5)]
    ours = functools.partial(waited_for, lambda _: run(*design_command))
    race("`rsbf design`, warm cache", range(15), ours, rivals, lambda *_: 0, 0)


def test_compiling_every_kernel(benchmark, record, tmp_path):
    everything = sys.executable, "-c", "from rsbf_fast.designs.warmup import warm_up; warm_up()"
    benchmark.pedantic(run, everything, {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}})
    record("compiling every kernel", "", benchmark.stats["median"], None)


def test_the_first_conic_block(benchmark, record, tmp_path):
    cold = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}}
    benchmark.pedantic(run, (sys.executable, "-c", CONIC_BLOCK), cold)
    record("the first conic block", "the limit", benchmark.stats["median"], 40.0, 1)


@pytest.mark.parametrize(("count", "rounds"), [(1200, 2), (4800, 1)], ids=["short", "long"])
def test_two_workers(race, sweep_command, count, rounds):
    """Whole commands. Their start, audit and plots run on one core, which shows in the short sweep."""
    half = count // 2

    def rates(jobs, trials=count):
        run(*(command := sweep_command(trials, jobs)))
        return rf.load_sweep(command[-1]).arrays["asr_worst"]

    def halves(_):
        with concurrent.futures.ThreadPoolExecutor() as threads:
            return max(threads.map(rates, (1, 1), (half, half)), key=len)

    rivals = [
        ("1 worker", [lambda _: waited_for(rates, 1)], 1.8),
        ("two processes with half each", [lambda _: waited_for(halves, 0)], 0.95),
    ]
    race(
        f"sweep of {count} trials, 2 workers",
        range(rounds),
        lambda _: waited_for(rates, 2),
        rivals,
        lambda a, b: np.abs(a[..., :half] - b[..., :half]).max(),
        0,
        cold=True,
    )


@pytest.mark.parametrize(
    ("study", "trials"), [({"schemes": "rsbf"}, 4000), ("fig4", 100)], ids=["rsbf", "fig4"]
)
def test_the_parents_share(benchmark, record, tmp_path, study, trials):
    """The difference between two numbers of trials leaves out starting the workers."""

    def seconds(count):
        before = time.process_time(), sum(os.times()[2:4])
        rf.sweep(study, tmp_path / str(count), trials=count, jobs=2, audit=0, plots=False)
        return np.array([time.process_time(), sum(os.times()[2:4])]) - before

    seconds(2)
    few = seconds(trials // 4)
    parent, workers = benchmark.pedantic(seconds, (trials + trials // 4,)) - few
    name = study if isinstance(study, str) else study["schemes"]
    record(f"the parent's CPU time in a sweep of {name}", "the workers'", parent, workers, 32)


def test_ten_times_the_trials(benchmark, record, sweep_command):
    few = seconds_and_megabytes(*sweep_command(100, 2))
    many = benchmark.pedantic(seconds_and_megabytes, sweep_command(1000, 2))
    record("sweep of 1,000 trials", "100 trials", many[0], few[0], 1 / 11)
    record("its peak memory", "100 trials", many[1], few[1], 1 / 1.5, unit="MB")


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_a_hundred_trials_from_octave(benchmark, record):
    """Both sides draw the same problems and samples from MATLAB's stream, and both start Octave."""
    ours = """p = rsbf_scenario('trials', 100, 'seed', 1, 'rng', 'matlab');
        [w, q, info] = rsbf_design(p, 'solver', 'native', 'seed', 1001, 'rng', 'matlab', 'jobs', 1);
        rates = info.asr_worst;"""
    theirs = """for t = 1:100
        ref_rng(t); p = ref_scenario(16, 4, 4, 5, [10 70 0; 10 90 0]);
        ref_rng(1000 + t); design = ref_design(p, 'rsbf', 'colluding'); rates(t) = design.asr_worst;
        end;"""

    def rates(script):
        printed = run(*OCTAVE, "--eval", script + "fprintf('\\nrate=%.12f\\n', rates)")
        return np.array(re.findall(r"rate=(\S+)", printed), float)

    seconds, expected = waited_for(rates, theirs)
    gaps = np.abs(benchmark.pedantic(rates, (ours,), rounds=3) - expected)
    record("100 trials from Octave", "`reference/`", benchmark.stats["median"], seconds, None, gaps.max())
    assert np.median(gaps) < 1e-3


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
@pytest.mark.parametrize("name", ["rsbf_relax_phases", "rsbf_sdr"])
def test_a_loop_of_calls_from_octave(benchmark, record, tmp_path, name):
    """100 different SDPs at N = 16, each with its randomization, after one call that starts the worker."""
    A, F, sigma2 = zip(*(instances.phase_sdp(16, seed) for seed in range(100)), strict=True)
    scipy.io.savemat(
        tmp_path / "sdps.mat",
        {"A": np.transpose(A, (1, 2, 0)), "F": np.transpose(F, (2, 3, 1, 0)), "s": sigma2[0]},
    )
    blocks = {
        "rsbf_relax_phases": "[q, r] = rsbf_relax_phases(a, f, s, 'solver', 'native'); ratio = r.ratio;",
        "rsbf_sdr": "[v, r] = rsbf_sdr('maximize', a, 'plus', s, 'over', f, 'over_plus', s);ratio = r.value;",
        "reference": "[X, ratio] = ref_relax(a / s, f / s, 'phases');"
        "ref_randomize(X, a / s, f / s, 'phases', [], @() complex(randn(16, 1000), randn(16, 1000)));",
    }

    def loop(block):
        script = f"""load('{tmp_path}/sdps.mat');
            for t = [1, 1:100]
                a = A(:, :, t); f = F(:, :, :, t); began = tic(); {block} out(:, t) = [toc(began); ratio];
            end; fprintf('\\nout=%.12g\\n', out)"""
        printed = run(*OCTAVE, "--eval", script)
        seconds, ratios = np.array(re.findall(r"out=(\S+)", printed), float).reshape(100, 2).T
        return seconds.mean(), ratios

    theirs, expected = loop(blocks["reference"])
    ours, ratios = benchmark.pedantic(loop, (blocks[name],))
    start = statistics.median(
        waited_for(lambda _: run(sys.executable, "-c", IMPORTS), None)[0] for _ in range(5)
    )
    gaps = np.abs(np.log2(ratios / expected))
    record(f"`{name}` in an Octave loop", "`reference/`", ours, theirs, None, gaps.max())
    record(f"`{name}` in an Octave loop", "starting Python", ours, start, 30)
    record(f"`{name}` in an Octave loop", "the limit", ours, 0.01, 1)
    assert np.median(gaps) < 1e-4


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
def test_the_transfer_of_a_large_call(benchmark, record):
    """Each side loads the 50 matrices at n = 129, refuses the option `none` and solves nothing."""
    release.unpack()
    program = release.FOLDER / "rsbf"
    program.write_text(
        f'#!/bin/sh\nPYTHONPATH={release.FOLDER} exec {sys.executable} -m {release.NAME} "$@"\n'
    )
    program.chmod(0o755)
    script = """G = complex(randn(129, 129, 50), randn(129, 129, 50)); G = G + conj(permute(G, [2 1 3]));
        for t = 1:6, began = tic(); try, rsbf_sdr('maximize', G, 'solver', 'none'); catch, end
        seconds(t) = toc(began); end; fprintf('out=%g\\n', median(seconds(2:end)))"""

    def seconds(mfiles, **more):
        printed = run(*OCTAVE[:3], "--path", mfiles, "--eval", script, env=os.environ | more)
        return float(re.findall(r"out=(\S+)", printed)[0])

    theirs = seconds(release.FOLDER / release.NAME / "matlab/mfiles", RSBF_EXECUTABLE=str(program))
    record(
        "sending 50 matrices from Octave",
        release.COMMIT,
        benchmark.pedantic(seconds, (MFILES,)),
        theirs,
        1,
        N=129,
    )

"""Against the last release, in the same run."""

import os
import resource
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import rsbf_fast as rf
from tests.optimize import hard_cases, qcqp_instances
from tests.optimize.sdr_instances import FORMS, instance

from . import instances, jobs, release
from .timing import Timed

COUNTS = {16: 61, 64: 9, 256: 5, 1024: 3}
NO_SLOWER = 0.9  # the least ratio that the machines' noise explains
NO_FALL = 1e-9  # bits; stands for 0 in a ratio


@pytest.fixture
def against_release(race):
    """Returns both sides' answers. Each side first loads its kernels, on the instance `first`.

    They run each case at once, so that a change in the machine's speed meets both alike.
    """

    def run(what, job, cases, difference, tolerance, N, first=None, warm=False):
        pairs = {}

        def both(case):
            started = [release.start_in(package, job, case, warm) for package in (release.OURS, release.NAME)]
            return [one.result() for one in started]

        def ours(number):
            pairs[number] = both(cases[number])
            return pairs[number][0]

        both(cases[0] if first is None else first)
        rivals = [(release.COMMIT, [lambda number: pairs[number][1]], NO_SLOWER)]
        with release.on_one_core():
            race(what, range(len(cases)), ours, rivals, difference, tolerance, N=N, cold=True)
        return [[pair[side].answer for pair in pairs.values()] for side in range(2)]

    return run


def designs(problems, **options):
    return [(p.variables(), options) for p in problems]


def shortfall(ours, theirs):
    return max(theirs[0] - ours[0], 0)


def mean_fall(ours, theirs):
    """Two local searches end at different optima, so they are compared by their means."""
    return max(np.mean([b[0] - a[0] for a, b in zip(ours, theirs, strict=True)]), NO_FALL)


def relative(ours, theirs):
    return abs(ours[0] / theirs[0] - 1)


def test_a_trial_of_fig4(against_release, record):
    ours, theirs = against_release("a trial of fig4", jobs.figure_trial, range(21), shortfall, 0.01, 16)
    *rates, bounds = np.subtract(ours, theirs).T
    record("its largest fall of a rate", "the limit", max(-np.min(rates), NO_FALL), 0.002, 1, unit="bit")
    record("its largest rise of a bound", "the limit", max(bounds.max(), NO_FALL), 0.005, 1, unit="bit")


@pytest.mark.parametrize(("N", "eves"), [(16, "noncolluding"), *((N, "colluding") for N in COUNTS)])
def test_rsbf(against_release, N, eves):
    cases, first = (designs(instances.problems(*size), eves=eves) for size in ((N, COUNTS[N]), (16, 3)))
    against_release(f"rsbf native, {eves}", jobs.design, cases, shortfall, 1e-3, N, first[2], N == 16)


@pytest.mark.parametrize(("N", "count"), [(16, 61), (64, 21), (256, 21), (1024, 3)])
def test_minimax(against_release, record, N, count):
    cases, first = (designs(instances.problems(*size), scheme="minimax") for size in ((N, count), (16, 1)))
    answers = against_release("minimax", jobs.design, cases, shortfall, np.inf, N, first[0])
    record("its fall of the mean rate", "the limit", mean_fall(*answers), 0.005, 1, unit="bit")


@pytest.mark.parametrize(("side", "M"), [(12, 32), (16, 64)])
def test_minimax_with_many_eves(against_release, record, side, M):
    problems = [rf.Scenario(Naz=side, Nel=side, M=M, K=8, fading="rayleigh").draw(seed) for seed in range(3)]
    cases, first = (
        designs(p, scheme="minimax", eves="noncolluding") for p in (problems, instances.problems(16, 1))
    )
    ours, theirs = against_release(
        "minimax, Rayleigh, K = 8", jobs.design, cases, shortfall, 1e-3, side**2, first[0]
    )
    assert {status for _, status in ours} == {"converged"}
    record("its fall of the mean rate", "none", mean_fall(ours, theirs), NO_FALL, 1, unit="bit")


@pytest.mark.parametrize("N", [16, 64, 256])
def test_upper_bound(against_release, record, N):
    """A mean would hide one loose bound in a hundred. Rounding alone moves single ones by 0.03 bit."""
    cases = [p.variables() for p in instances.problems(N, 100)]
    ours, theirs = against_release(
        "upper_bound", jobs.upper_bound, cases, lambda a, b: max(a - b, 0), 2e-3, N
    )
    rises = np.subtract(ours, theirs)
    record("its rise of the mean bound", "the limit", max(rises.mean(), NO_FALL), 0.005, 1, unit="bit")
    record("its largest rise of a bound", "the limit", max(rises.max(), NO_FALL), 0.1, 1, unit="bit")


@pytest.mark.parametrize(("scheme", "trials"), [("mrt", 1000), ("rsbf", 300)])
def test_a_sweep_of_one_scheme(against_release, scheme, trials):
    cases = [(scheme, trials, seed) for seed in range(5)]
    against_release(f"{trials} trials of {scheme}", jobs.sweep, cases, shortfall, 2e-3, 16, (scheme, 2, 0))


def test_cold_sdp(against_release):
    cases = [instances.phase_sdp(16, seed) for seed in range(61)]
    against_release(
        "cold relax_phases", jobs.relax_phases, cases, lambda a, b: abs(a / b - 1), 1e-5, 16, warm=True
    )


@pytest.mark.parametrize("n", [17, 65])
@pytest.mark.parametrize("form", FORMS)
def test_sdr(against_release, form, n):
    cases = [instance(form, n, seed, M=4) for seed in range(21)]
    against_release(f"sdr, {form}", jobs.sdr, cases, relative, 1e-5, n, warm=True)


@pytest.mark.parametrize("form", FORMS)
def test_sdr_with_its_vector(against_release, form):
    cases = [instance(form, 17, seed, M=4) for seed in range(21)]
    against_release(f"sdr with v, {form}", jobs.sdr_with_vector, cases, relative, 1e-5, 17, warm=True)


@pytest.mark.parametrize("n", [16, 100])
@pytest.mark.parametrize("form", qcqp_instances.FORMS)
def test_qcqp(against_release, form, n):
    cases = [qcqp_instances.instance(form, n, seed) for seed in range(15)]
    against_release(f"qcqp, {form}", jobs.qcqp, cases, relative, 1e-5, n, warm=True)


def test_a_two_sided_surface(against_release):
    cases = [hard_cases.two_sided_surface(seed)[1] for seed in range(2)]
    first = hard_cases.two_sided_surface(0, 4)[1]
    against_release("sdr, a two-sided surface", jobs.sdr, cases, relative, 1e-5, 128, first)


@pytest.mark.parametrize("n", [101, 257])
def test_sdr_of_full_rank(against_release, n):
    cases, first = [{"maximize": instances.high_rank(n, seed)} for seed in range(6)], {"maximize": np.eye(64)}
    ours, _ = against_release("sdr, full rank", jobs.sdr, cases, relative, 1e-5, n, first)
    assert {status for _, status in ours} == {"optimal"}


def test_first_design(race, tmp_path):
    """Both compile at once, on one core."""
    release.unpack()
    rf.save_problem(tmp_path / "link.mat", instances.problem(16, 0))
    seconds = {}

    def both(_):
        started = {}
        for package in (release.OURS, release.NAME):
            empty = {"NUMBA_CACHE_DIR": tempfile.mkdtemp(dir=tmp_path), "PYTHONPATH": str(release.FOLDER)}
            command = [sys.executable, "-m", package, "design", tmp_path / "link.mat", "--solver", "native"]
            started[package] = subprocess.Popen(command, env=os.environ | empty, stdout=subprocess.DEVNULL)
        with release.on_one_core([process.pid for process in started.values()]):
            for package, process in started.items():
                before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
                assert process.wait() == 0
                seconds[package] = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        return Timed(seconds[release.OURS], 0)

    rivals = [(release.COMMIT, [lambda _: Timed(seconds[release.NAME], 0)], NO_SLOWER)]
    race("first `rsbf design`", range(3), both, rivals, lambda *_: 0, 0, cold=True)

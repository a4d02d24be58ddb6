"""Times our code with pytest-benchmark, and its peers in between our rounds, on the same instances."""

import statistics
from pathlib import Path

import pytest

from . import report
from .timing import timed

ROWS = pytest.StashKey[list]()


def pytest_addoption(parser):
    parser.addoption("--report-to", type=Path, help="folder for ratios.md and scaling.png")


def pytest_configure(config):
    config.stash[ROWS] = []


@pytest.fixture
def record(request):
    """Adds a row to the table of ratios."""
    return lambda *fields, **more: request.config.stash[ROWS].append(report.Row(*fields, **more))


@pytest.fixture
def rows(request):
    """Those so far."""
    return request.config.stash[ROWS]


@pytest.fixture
def race(benchmark, record):
    """Runs `ours` and each peer on every instance in turn, so that a busy machine slows all alike.

    A peer is (name, variants, target). Its variants run from the loosest tolerance to the tightest, and
    only the first whose answer is within `tolerance` of ours is counted. With `warm`, one untimed call
    refills the processor's caches after the peers, as in a user's loop. With `cold`,
    nothing runs beforehand. Returns our median seconds.
    """

    def run(what, instances, ours, peers, difference, tolerance, repeats=1, N=None, warm=False, cold=False):
        if not cold:
            ours(instances[0])  # loads the kernels
        results, own, rounds = {name: [] for name, _, _ in peers}, [], iter(instances)

        def run_round():
            instance = next(rounds)
            if warm:
                ours(instance)
            own.append(timed(ours, instance, repeats))
            for name, variants, _ in peers:
                for variant in variants:
                    seconds, theirs = timed(variant, instance, repeats)
                    if (apart := difference(own[-1][1], theirs)) <= tolerance:
                        break
                results[name].append((seconds, apart))

        benchmark._timer = lambda: sum(seconds for seconds, _ in own)  # so that it counts our part alone
        benchmark.pedantic(run_round, rounds=len(instances))
        median = statistics.median(seconds for seconds, _ in own)
        if not peers:
            record(what, "", median, None, N=N)
        for name, _, target in peers:
            seconds, gaps = zip(*results[name], strict=True)
            record(what, name, median, statistics.median(seconds), target, max(gaps), N=N)
            assert statistics.median(gaps) <= tolerance, f"{name} gives another answer"
        return median

    return run


def pytest_terminal_summary(terminalreporter, config):
    if rows := config.stash[ROWS]:
        terminalreporter.write_line(text := report.table(rows))
        if folder := config.getoption("--report-to"):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "ratios.md").write_text(text + "\n", encoding="utf-8")
            report.plot_scaling(rows, folder / "scaling.png")

"""Where a design's time goes, by cProfile. It sees each kernel as one call, and inflates Python's share."""

import cProfile
import pstats
from pathlib import Path

import rsbf_fast as rf

from . import instances

RUNS = [("rsbf", 16, 100), ("rsbf", 256, 5), ("minimax", 16, 40), ("minimax", 1024, 3)]


def kernel_shares(scheme, N, count):
    problems = instances.problems(N, count)
    rf.design(problems[0], scheme, solver="native")  # loads the kernels
    with cProfile.Profile() as profile:
        for problem in problems:
            rf.design(problem, scheme, solver="native")
    stats = pstats.Stats(profile)
    return {
        name: own / stats.total_tt
        for (file, _, name), (_, _, own, *_) in stats.stats.items()
        if "kernels" in Path(file).parts
    }


if __name__ == "__main__":
    for scheme, N, count in RUNS:
        shares = kernel_shares(scheme, N, count)
        largest = ", ".join(f"{name} {shares[name]:.0%}" for name in sorted(shares, key=shares.get)[:-5:-1])
        print(f"{scheme}, N = {N}: {largest}; outside kernels {1 - sum(shares.values()):.0%}")

"""The clock: CPU time for work in this process, and the wall clock for commands."""

import time
from typing import Any, NamedTuple


class Timed(NamedTuple):
    """An answer from a function that has timed itself."""

    seconds: float
    answer: Any


def timed(function, instance, repeats=1, clock=time.process_time):
    start = clock()
    for _ in range(repeats):
        answer = function(instance)
    return answer if isinstance(answer, Timed) else ((clock() - start) / repeats, answer)


def waited_for(function, instance):
    return Timed(*timed(function, instance, clock=time.perf_counter))

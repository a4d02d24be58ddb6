"""`mrt`: the most power for Bob, whatever the Eves hear."""

from ..kernels.channels.rates import secrecy_rate
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
    w, q = task.link.matched_design
    return Outcome(w, q, None, [secrecy_rate(task.link.bob_power(w, q), 0.0)])

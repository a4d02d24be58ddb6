"""`mrt`: the most power for Bob, whatever the Eves hear."""

from ..kernels.channels.rates import secrecy_rate
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
    return Outcome(*task.link.matched_design, None, [secrecy_rate(task.link.peak_snr, 0.0)])

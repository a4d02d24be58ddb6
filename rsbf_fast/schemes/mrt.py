"""`mrt`: the most power for Bob, whatever the Eves hear."""

from ..model.rates import secrecy_rate
from ..search.matched import matched_design
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
    w, q = matched_design(task.link)
    return Outcome(w, q, None, [secrecy_rate(task.link.bob_power(w, q), 0.0)])

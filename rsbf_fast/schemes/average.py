"""`average`: the inner loop on the centre of the uncertainty set."""

from ..search.alternation import design_for
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
    return design_for(task, task.trial.problem.uncertainty.centre())

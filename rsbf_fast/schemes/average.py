"""`average`: the inner loop on the centre of the uncertainty set."""

from .alternation import design_for
from .task import Outcome, Task


def run(task: Task) -> Outcome:
    return design_for(task, task.problem.uncertainty.centre())

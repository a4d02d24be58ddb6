"""`perfect`: the inner loop on the true channels (Cui, Zhang and Zhang, 2019)."""

from ..model.problem import Problem
from ..search.alternation import design_for
from ..search.task import Outcome, Task
from ..validation.errors import InputError


def check(problem: Problem) -> None:
    if problem.true_channels is None:
        raise InputError(
            "the scheme 'perfect' needs the true channels: give h_RE or G_E, and no errors."
            " For a design on the estimates use 'average', and for a robust one 'minimax'"
        )


def run(task: Task) -> Outcome:
    return design_for(task, task.trial.problem.h_RE)

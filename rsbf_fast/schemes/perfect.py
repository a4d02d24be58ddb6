"""`perfect`: the inner loop on the true channels (Cui, Zhang and Zhang, 2019)."""

from ..search.alternation import design_for
from ..search.task import Outcome, Task
from ..validation.errors import InputError


def run(task: Task) -> Outcome:
    channels = task.trial.problem.true_channels
    if channels is None:
        raise InputError(
            "the scheme 'perfect' needs the true channels: give h_RE or G_E, and no errors."
            " For a design on the estimates use 'average', and for a robust one 'minimax'"
        )
    return design_for(task, channels)

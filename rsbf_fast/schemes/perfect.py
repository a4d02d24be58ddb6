"""`perfect`: the inner loop on the true channels (Cui, Zhang and Zhang, 2019), the paper's upper bound."""

from ..search.alternation import design_for
from ..search.task import Outcome, Task
from ..validation.errors import InputError


def run(task: Task) -> Outcome:
    channels = task.problem.true_channels
    if channels is None:
        raise InputError(
            "the scheme 'perfect' needs the Eves' true channels: give h_RE without eps_RE, or use another"
        )
    return design_for(task, channels)

"""`no_irs`: the best beam on the direct links alone. It is given the problem `without_surface`."""

import numpy as np

from ..search.fixed_phases import design_at
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
    return design_at(task.link, np.ones(task.link.N, complex))

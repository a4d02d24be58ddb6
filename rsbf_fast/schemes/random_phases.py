"""`random_phases`: uniform phases, on the grid of any `phase_bits`, and the best beam for them."""

import math

import numpy as np

from ..search.fixed_phases import design_at
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
    turns = task.stream.rand(task.link.N)
    if bits := task.options.phase_bits:
        turns = np.floor(turns * 2**bits) / 2**bits
    return design_at(task.link, np.exp(2j * math.pi * turns))

"""`rsbf-literal`: Algorithm 1 as printed, flaws included, with a cap on both loops."""

import numpy as np

from ..kernels.alternation.loops import RUNNING, SILENCED
from ..model.uncertainty import Samples
from ..search.alternation import Alternation
from ..search.task import Outcome, Task
from .rsbf import check as check


def run(task: Task) -> Outcome:
    link = task.link
    belief = Samples(task.samples(weakest=True))
    q, row = np.ones(link.N, complex), link.cascade[0]  # step 2: H_AB(1, :)
    w = row.conj() / np.linalg.norm(row) if row.any() else link.matched_beam(q)
    run = Alternation(task, belief.rows, as_printed=True).run(w, q, task.options.max_outer)
    (w, q), status = run.last, run.progress.status
    w, steps = link.silent_beam() if status == SILENCED else w, [rates[1:] for rates in run.rates]
    return Outcome(w, q, link.believing(belief), run.history, status == RUNNING, steps, run.after_rounds[:-1])

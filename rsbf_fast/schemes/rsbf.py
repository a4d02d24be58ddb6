"""`rsbf`: Algorithm 1 with the remedies that docs/model.md lists."""

from ..kernels.alternation.loops import RUNNING
from ..model.problem import Problem
from ..model.uncertainty import Errors, Samples
from ..optimize.backends.paper import Solver
from ..primitives.streams import Stream
from ..search.alternation import Alternation
from ..search.task import Outcome, Task
from ..validation.errors import InputError


def covers(errors: Errors) -> bool:
    """Whether Algorithm 1's samples can stand for every error: they are links from the IRS to the Eves."""
    return all(name.endswith("RE") for name in errors.names)


def check(problem: Problem) -> None:
    if not covers(problem.errors):
        names = ", ".join(name for name in problem.errors.names if not name.endswith("RE"))
        raise InputError(
            f"Algorithm 1 samples only the links from the IRS to the Eves, so it cannot mind {names};"
            " use the scheme 'minimax', or 'average' for a design that ignores the errors"
        )


def _design(task: Task) -> tuple[Outcome, Stream, Solver]:
    """With the stream and the solver's counts as it leaves them."""
    belief = Samples(task.samples())
    run = Alternation(task, belief.rows).run_with_restarts(task.options.max_outer)
    capped = RUNNING in (run.progress.status, run.progress.best_status)
    return (
        Outcome(
            *run.best, task.link.believing(belief), run.history, capped, run.rates, run.after_rounds[:-1]
        ),
        task.stream,
        task.solver,
    )


def shared_design(task: Task, solver: str) -> tuple[Outcome, Stream, Solver]:
    """The trial's design by that solver, which `minimax` takes as a candidate too."""
    o = task.options
    own = Task(task.trial, task.link, o, task.stream, Solver(solver, task.solver.observe))
    key = __name__, task.link.colluding, solver, o.samples, o.draws, o.tolerance, o.max_inner, o.max_outer
    return task.trial.once(key, lambda: _design(own))


def run(task: Task) -> Outcome:
    outcome, _, solver = shared_design(task, task.solver.name)
    task.solver.count(solver)
    return outcome

"""`rsbf`: Algorithm 1 with the remedies that docs/model.md lists."""

from ..kernels.channels.forms import sample_weights
from ..model.link import Link
from ..model.uncertainty import Samples
from ..search.alternation import Alternation
from ..search.task import Outcome, Task
from ..validation.errors import InputError


def covers(link: Link) -> bool:
    """Whether Algorithm 1's samples can stand for every error: they are links from the IRS to the Eves."""
    return all(name.endswith("RE") for name in link.errors.names)


def require_covered(link: Link) -> None:
    if not covers(link):
        names = ", ".join(name for name in link.errors.names if not name.endswith("RE"))
        raise InputError(
            f"Algorithm 1 samples only the links from the IRS to the Eves, so it cannot mind {names};"
            " use the scheme 'minimax', or 'average' for a design that ignores the errors"
        )


def run(task: Task) -> Outcome:
    require_covered(task.link)
    belief = Samples(task.samples())
    steps = Alternation(task, belief.rows)
    first, mu = steps.first_climb()
    rounds, point = [first], first.point
    settled = point.rate <= 0  # no start gave secrecy even on average
    while not settled and len(rounds) < task.options.max_outer:
        mu = mu + (sample_weights(point.powers) - mu) / (len(rounds) + 1)  # the mean damps the two-cycle
        rounds.append(steps.climb(point.w, point.q, mu))
        settled = steps.settled(point.rate, rounds[-1].point)
        point = rounds[-1].point

    best = max(rounds, key=lambda climb: steps.worst_sample_rate(climb.point))
    history = [climb.point.rate for climb in rounds]
    capped = not settled or best.capped
    return Outcome(
        best.point.w,
        best.point.q,
        task.link.believing(belief),
        history,
        capped,
        [climb.rates for climb in rounds],
    )

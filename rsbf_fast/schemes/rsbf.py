"""`rsbf`: Algorithm 1 with the remedies that docs/model.md lists."""

from ..kernels.channels.forms import sample_weights
from ..model.uncertainty import Samples
from ..search.alternation import Alternation
from ..search.task import Outcome, Task


def run(task: Task) -> Outcome:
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
    return Outcome(best.point.w, best.point.q, belief, history, capped, [climb.rates for climb in rounds])

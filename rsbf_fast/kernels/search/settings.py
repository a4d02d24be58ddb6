"""The tuning of Newton's method on the smoothed rate. Kernels take these as constants."""

import math
from typing import NamedTuple


class SmoothingSettings(NamedTuple):
    """Each biases the rate about as much as the p-norms do, so it falls as 1/p."""

    floor: float = 0.25  # of the Eves' amplitude, over p: rounds each modulus at 0
    barrier: float = 1.0  # nats, over p: the total weight of the slacks' logarithms
    bob_rounding: float = 4.0  # times p: what Bob's errors take is rounded over that share of it
    noise_inside: float = 0.1  # of the noise, inside the maximum over the Eves: rounds its kinks far below it
    least_exponent: float = 30.0  # a p-norm's share below e to the minus this is taken as 0


class DampingSettings(NamedTuple):
    """Dampings and curvatures are shares of a phase's typical curvature."""

    first_damping: float = 0.05  # a stage starts far enough from its optimum to need this
    damping_after_failure: float = 0.01  # at least; less would waste steps on growing
    least_damping: float = 1e-7  # the common phase has no curvature of its own
    after_full_step: float = 0.25  # a factor on the damping
    after_short_step: float = 4.0  # on it and the barrier's share; on it after a failed factorisation too
    most_barrier_share: float = 0.5  # past this only damping helps
    barrier_horizon: float = 30.0  # times the p-norm's width: a cut further below the top gets no weight
    eves_in_curvature: float = 1e-3  # keeps the typical curvature positive where Bob hears nothing
    weak_row: float = 0.1  # rows of less curvature do not slow the convergence
    safe_diagonal: float = 1e-3  # a smaller entry would make Woodbury's identity inaccurate
    low_rank_margin: float = 1.4  # measured: that identity pays from this many coordinates for a row
    max_corrections: int = 4  # of one step; past these a shorter step does better
    max_backtracks: int = 8  # past these, more damping finds a better direction
    least_backtrack: float = 0.2  # safeguards of the parabola's minimum, as factors on the step
    most_backtrack: float = 0.5
    sufficient_decrease: float = 0.05  # of the predicted one, for a step to be taken
    rounding: float = 1e-11  # of the cost: a decrease that cannot be seen
    max_unseen_steps: int = 4  # so many steps below that still improve a dual point
    beam_stiffness: float = 0.03  # a change of the beam that nobody hears still costs power
    slack_kept: float = 0.1  # the least share of a slack that one step leaves
    most_for_small: int = 40  # elements; past this, `SMALL_IRS` saves no time and loosens the bound


class StepSettings(NamedTuple):
    """Those whose best values depend on the size of the IRS."""

    first_barrier_share: float  # of the curvature's weights: a step minds cuts before it meets them
    share_after_full_step: float  # a factor on that share
    correction_error: float  # of the predicted decrease: the most that the valley's bend may cost
    most_predicted: float  # nats: a step that predicts more starts shortened


SMOOTHING, NEWTON = SmoothingSettings(), DampingSettings()
SMALL_IRS = StepSettings(0.35, 0.6, 0.4, 1.0)  # a correction or a failed try costs about as much as a step
LARGE_IRS = StepSettings(0.2, 0.25, 0.1, math.inf)  # they are cheap beside a factorisation

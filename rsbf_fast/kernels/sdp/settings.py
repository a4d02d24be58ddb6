"""The tuning of the SDP solver. Kernels take these as constants."""

from typing import NamedTuple


class NewtonSettings(NamedTuple):
    """Dampings are shares of the curvature along the optimum's valley."""

    first_damping: float = 1e-3  # a warm start is often off by this much
    least_damping: float = 1e-9  # the factor's rotations have no curvature of their own
    least_shift: float = 1e-6  # the first try when the Hessian is not positive definite
    damping_after_failure: float = 1e-4  # at least; less would waste steps on growing
    damping_growth: float = 8.0  # after a failed step or factorisation; large, as each try is dear
    damping_after_full_step: float = 0.2  # a factor: fast enough for superlinear convergence
    damping_after_short_step: float = 1.2  # a factor: backtracking has done most of the work
    max_backtracks: int = 4  # past these, more damping finds a better direction
    backtracking: float = 0.4  # a factor on the step's length
    sufficient_decrease: float = 0.1  # of the predicted one, for a step to be taken
    ample_decrease: float = 0.7  # of the predicted one: no further correction is worth its cost
    max_corrections: int = 10  # of one step; a deep null can need that many
    correction_contraction: float = 0.8  # they go on while each leaves at most this share of the shortfall
    reuse_below: float = 1e-3  # mean squared step: after a shorter one the factorisation is tried again
    reuse_contraction: float = 1e-1  # and kept while the predicted decrease falls by this factor
    weak_row: float = 1e-3  # of the mean |y|: corrections make up for rows of less curvature
    weak_row_at_the_end: float = 1e-7  # the same, so that the point gets its last digits
    end_game: float = 1e4  # times the precision: a predicted decrease below this is at the end


class StaircaseSettings(NamedTuple):
    power_steps: int = 40  # of the cold start; Newton's method is better at whatever is left
    power_gain: float = 1e-4  # relative: it ends once a step gains less
    rough_power_gain: float = 0.03  # the same, where other functions will move the optimum anyway
    reweighting_steps: int = 3  # for a ratio; each of the first few saves more than a Newton step
    first_slack: float = 0.3  # a slack of exactly 0 could never grow
    inverse_steps: int = 10  # for Z's least eigenvector, which need only be a descent direction
    shallow_saddle: float = 1e-3  # of the curvature: tells which end the search for Z's shift starts from
    least_shift: float = 1e-7  # of the same: below it, an eigenvalue of Z is rounding error
    shift_growth: float = 4.0  # inverse iteration converges fast if the shift is within this factor
    new_row: float = 0.5  # the length of that direction: far enough to leave the saddle
    new_row_backtracking: float = 0.25  # a factor on it, while a logarithm's argument would be negative
    unused_eigenvalue: float = 1e-9  # of X's largest: its row is dropped
    spare_ranks: int = 4  # beyond √(n + functions), at which some optimum lies
    max_hessian_size: int = 8192  # rows or columns; 0.5 GB


class HessianSettings(NamedTuple):
    always_dense: int = 64  # coordinates: up to here the dense form is quicker, whatever the rank
    safe_diagonal: float = 1e-3  # of the mean |y|: a smaller entry would make Woodbury's identity inaccurate
    low_rank_overhead: float = 30.0  # measured: building a column costs as much as this many products with it
    dense_overhead: float = 20.0  # measured: operations for each entry and each row of V
    max_cached_size: int = 32  # n: up to here a sum of the forms' matrices beats a product of their rows
    rows_for_a_matrix: int = 4  # adding a larger matrix costs as much as a product of so many rows
    max_cached_entries: int = 2**24  # of those matrices: 0.25 GB


class FirstOrderSettings(NamedTuple):
    memory: int = 6  # pairs of L-BFGS; more save too few steps to pay
    steps: int = 25  # between two updates of the multipliers, and two tries of the certificate
    rounds: int = 60  # of that many steps; a problem that needs more is ill-conditioned, and Newton's
    sufficient_decrease: float = 1e-4  # Armijo's constant
    max_backtracks: int = 20  # halvings; past these the decrease is lost in rounding
    least_curvature: float = 0.1  # of the mean: the floor of the diagonal preconditioner
    penalty: float = 30.0  # of the augmented Lagrangian, over the functions' size
    least_gradient: float = 1e-6  # of the largest, squared: limits the penalty of a function that is constant
    gradient_for_proof: float = (
        3.0  # times the allowed gap: with a longer gradient the certificate would fail
    )
    stationary: float = 1e-2  # of the same: if it still fails, the rank is too low


NEWTON, STAIRCASE, HESSIAN, FIRST_ORDER = (
    NewtonSettings(),
    StaircaseSettings(),
    HessianSettings(),
    FirstOrderSettings(),
)

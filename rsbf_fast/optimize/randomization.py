"""From a relaxed solution to a vector: Gaussian randomization, then a local search under the constraints."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..kernels.sdp.program import principal_axes, project
from ..kernels.sdp.randomization import NEGLIGIBLE_EIGENVALUE, NO_DRAWS, Draws, batched, best_candidate
from ..primitives.arrays import Complex
from ..primitives.streams import DESIGN, Seed, Stream, as_stream
from ..validation import checks, limits
from .backends import native
from .backends.sdp import Sdp, SdpSolution
from .backends.spheres import StandardForm, standard_form
from .result import Result
from .signs import with_better_signs
from .verdict import JudgedPoint, closes_gap, judge

NO_INCUMBENT = np.empty(0, np.complex128)
_FEASIBLE = 1e-8  # of a constraint's own scale: the most by which a candidate may miss it
_RESTARTS = 8  # from single draws, while no vector is feasible; more seldom find one
_HEADROOM = 8.0  # times V's own moduli, as radii where it has none nearby: a vector may need more power


class Randomization(NamedTuple):
    draws: int
    stream: Stream
    refine: bool

    @classmethod
    def checked(cls, draws: int, seed: Seed, refine: bool) -> "Randomization":
        draws = checks.whole_number("draws", draws, 0, limits.DRAWS)
        return cls(draws, as_stream(seed, DESIGN), checks.truth("refine", refine))

    def normal(self, rows: int, columns: int, real: bool) -> Complex:
        draw = self.stream.randn if real else self.stream.complex_normal
        return np.asarray(draw(rows, columns), complex)


def as_draws(columns: Complex) -> Draws:
    """Columns of CN(0, 1) numbers, as the randomization takes them."""
    return batched(np.array([columns.real.T, columns.imag.T]), len(columns))


def randomize(sdp: Sdp, factor: Complex, incumbent: Complex, draws: Callable[[int], Complex]) -> Complex:
    """The best of the incumbent, the leading eigenvector and Gaussian candidates.

    `draws(rank)` gives CN(0, 1) numbers (n or rank, count). It is not called for a solution of rank one.
    """
    axes = principal_axes(factor, sdp.program.slack, NEGLIGIBLE_EIGENVALUE) if len(factor) > 1 else factor
    rank = len(axes) - sdp.program.slack
    return best_candidate(
        sdp.program, axes, as_draws(draws(rank)) if rank > 1 else NO_DRAWS, incumbent, _FEASIBLE
    )[0]


def _native_state(result: Result) -> tuple[StandardForm, SdpSolution]:
    """The result's point on spheres. A real V needs its real factor, and a ball its own radii."""
    if result.warm and not result.problem.is_real and result.warm[0].spheres.block in (1, 2):
        return result.warm
    radii = np.minimum(result.radii, _HEADROOM * np.maximum(result.distance(), result.scale))
    form = standard_form(result.problem, np.where(result.problem.fixed, result.radii, radii), may_group=False)
    return form, form.start(form.apply(result.point.factor), least_slack=0.0)


def _judged(result: Result, form: StandardForm, factor: Complex) -> JudgedPoint:
    """A factor of one row, turned so that its last entry is real and positive."""
    v = form.invert(factor.real.astype(complex) if form.real else factor)
    if last := abs(v[0, -1]):
        v *= v[0, -1].conjugate() / last
        v[0, -1] = last
    return judge(result.problem, v)


def _rescaled(form: StandardForm, x: Complex) -> Complex:
    """The nearest multiple of x that meets the constraints, if there is one and x's length is free."""
    rows = form.sdp.constraints
    if form.spheres.limited < len(x) or not len(rows) or not x.any():
        return x
    slopes = rows[:, :-1] @ project(form.sdp.program, form.start(x[None], 0.0).factor)[0][:-1]
    least = (-rows[slopes > 0, -1] / slopes[slopes > 0]).max(initial=0.0)
    most = (-rows[slopes < 0, -1] / slopes[slopes < 0]).min(initial=np.abs(x).max() ** -2)
    return x * math.sqrt(min(max(1.0, least), most)) if least <= most else x


def _refined(result: Result, form: StandardForm, solution: SdpSolution, x: Complex) -> JudgedPoint:
    if form.real:
        x = with_better_signs(form.sdp, x.real).astype(complex)
    factor = form.start(x[None]).factor
    if form.spheres.limited or not form.real:
        factor = native.solve_at_rank_one(form.sdp, solution._replace(factor=factor)).factor
    return _judged(result, form, factor)


@np.errstate(all="ignore")
def best_vector(result: Result, randomization: Randomization) -> JudgedPoint:
    """For a relaxed problem's result. If no vector is feasible, it is the randomization's best candidate."""
    form, solution = _native_state(result)
    drawn = randomize(
        form.sdp,
        solution.factor,
        NO_INCUMBENT,
        lambda rank: randomization.normal(rank, randomization.draws, form.real),
    )
    drawn = _rescaled(form, drawn)
    best = _judged(result, form, form.start(drawn[None], 0.0).factor)
    if not randomization.refine or closes_gap(best, max(result.point.merit, best.merit)):
        return best
    found = _refined(result, form, solution, drawn)
    rows = solution.factor[: len(solution.factor) - form.sdp.program.slack]
    for _ in range(_RESTARTS):
        if found.feasible or best.feasible:
            break
        mixture = randomization.normal(1, len(rows), form.real)[0] @ rows
        found = _refined(result, form, solution, np.abs(drawn) * np.exp(1j * np.angle(mixture)))
    return found if found.feasible and found.rank_key > best.rank_key else best

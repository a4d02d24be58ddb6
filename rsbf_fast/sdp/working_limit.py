"""`sdr` where V's own limits are infinite, or too far away to set the scale.

The diagonal gets a working limit, which grows until a second SDP proves that no V on its edge does as well
as the one found. The set of those that do is convex, so none lies beyond the edge either.
"""

import contextlib
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..kernels.jit import Complex, Real
from ..kernels.sdp.program import CONSTRAINTS, DENOMINATORS, NUMERATORS, project
from ..validation.errors import InputError
from .domain import PowerLimits
from .matrices import DOUBLE_FLOOR, Joined, Stacks, hermitian_parts
from .posing import pose
from .relaxed import Relaxed, first_multipliers, relax
from .solver import Solver
from .terms import Terms

_GROWTH = 64.0  # of the working limit; the solver loses few digits to one that is this much too wide
_FARTHEST = 1e12  # times the largest power that the data suggest: past this, doubles cannot tell
_MOST_USED = 1 / 4  # of the working limit, by V's trace: a vector may need more power than V
_LEAST_USED = 1e-4  # of V's own limits: with less, they are too far away


def _working_limits(terms: Terms, matrices: Complex) -> Iterator[float]:
    """From the power that the most demanding limit needs, or else the least at which a constant counts."""
    (K, D, L, _), sizes = terms.counts, np.abs(matrices).max(axis=(1, 2))

    def powers(pairs: Iterable[tuple[float, int]]) -> list[float]:
        return [abs(value) / sizes[j] for value, j in pairs if sizes[j] and 0 < abs(value) < math.inf]

    demands = powers((value, j) for j, side, value in terms.limits if side * value > 0)
    others = powers((value, j) for j, _, value in terms.limits)
    others += powers((terms.constants[j], j) for j in range(0 if D else K, K + D + L))
    others += powers((weights.sum(), k) for k, weights in enumerate(terms.log_weights))
    working = max(demands, default=min(others, default=1.0))
    while working < _FARTHEST * max(others, default=1.0):
        yield (working := working * _GROWTH)


def _seen_part(matrices: Complex) -> Complex:
    """The projector onto the space that the matrices span."""
    scaled = [matrix / size for matrix in matrices if (size := np.abs(matrix).max())]
    if not scaled:
        return np.eye(matrices.shape[1], dtype=complex)
    _, values, rows = np.linalg.svd(np.vstack(scaled), full_matrices=False)
    rows = rows[values > DOUBLE_FLOOR * values[0]]
    return rows.conj().T @ rows


def _nothing_beyond(relaxed: Relaxed, edge: Real, solver: Solver) -> bool:
    """Whether it is proven that no V with the piece `edge` ≥ 0 is feasible and as good as the one found."""
    sdp, solution = relaxed.posed.sdp, relaxed.solution
    constraints, logs = sdp.pieces(CONSTRAINTS)[1:].copy(), None
    if relaxed.infeasible:  # a V beyond, shrunk onto the edge, meets each limit that is moved toward 0
        constraints[:, -1] = np.maximum(constraints[:, -1], 0)
        margins = constraints[:0]
    else:
        numerators, denominators = sdp.pieces(NUMERATORS), sdp.pieces(DENOMINATORS)
        margins = np.vstack([numerators - solution.ratio * denominator for denominator in denominators])
        logs = np.tile(sdp.program.pieces.logs[: len(numerators)], (len(denominators), 1))
    test = sdp.least_of(np.vstack([margins, constraints, edge]), False, logs)
    start = None if relaxed.infeasible else solution._replace(dual=first_multipliers(test))
    return solver.solve(test, start).bound < 0


def _within(
    terms: Terms, matrices: Complex, limits: PowerLimits, working: float, solver: Solver
) -> tuple[Relaxed, bool]:
    """The solution under a working limit, and whether that limit is proven not to matter.

    The edge is where the trace of V's free part reaches the limit, or that of the part that the forms see.
    """
    free, count, constrained = limits.largest > working, len(matrices), len(matrices) - terms.counts[-1]
    edges = np.array([np.diag(free + 0j)] * 2)
    if free.all():
        edges[:] = _seen_part(matrices), _seen_part(matrices[constrained:])
    domain = limits.domain(np.minimum(limits.largest, working))
    posed = pose(terms.constrained([(-math.inf, math.inf)] * 2), [("", matrices), ("", edges)], domain)
    relaxed = relax(posed, solver)
    if not free.any():
        return relaxed, True
    edge, which = np.zeros(len(posed.rounding)), int(relaxed.infeasible)
    edge[count + which], edge[-1] = np.abs(edges[which]).max(), -1.0
    if not relaxed.infeasible:
        if relaxed.solution.violation:
            return relaxed, False
        if not matrices[:constrained].any():  # the objective is constant
            return relaxed, True
        if 1 + edge @ project(posed.sdp.program, relaxed.solution.factor)[0] > _MOST_USED:
            return relaxed, False
    return relaxed, _nothing_beyond(relaxed, edge, solver)


def _growing(terms: Terms, matrices: Complex, limits: PowerLimits, solver: Solver) -> Relaxed:
    """Under the first working limit that does not matter. Without one, the bound is infinite."""
    *earlier, last = _working_limits(terms, matrices)
    for working in earlier:
        with contextlib.suppress(InputError):  # a logarithm may need more power
            relaxed, proven = _within(terms, matrices, limits, working, solver)
            if proven:
                return relaxed
    last = limits.largest[np.isfinite(limits.largest)].max(initial=last)
    relaxed, proven = _within(terms, matrices, limits, last, solver)
    if proven:
        return relaxed
    if relaxed.solution.violation or relaxed.infeasible:
        return relaxed._replace(solution=relaxed.solution._replace(bound=math.inf))
    raise InputError("the problem is unbounded: with an infinite trace, nothing limits V; give a finite one")


def relax_within(terms: Terms, stacks: Stacks, limits: PowerLimits, solver: Solver) -> Relaxed:
    """Under V's own limits if they set the scale, and else under a working one."""
    largest = limits.largest
    if limits.fixed or largest.max() < math.inf:
        whole = relax(pose(terms, stacks, limits.domain(largest)), solver)
        settled = limits.fixed or whole.infeasible or whole.is_tight
        if settled or np.linalg.norm(whole.solution.factor[:-1]) ** 2 > _LEAST_USED:
            return whole
    matrices = hermitian_parts(Joined.of(stacks))
    return _growing(terms, matrices.real.astype(complex) if limits.real else matrices, limits, solver)

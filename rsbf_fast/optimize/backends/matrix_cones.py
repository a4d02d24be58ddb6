"""A relaxed problem by our interior-point method: minimise cᵀx subject to G·x = h, with x in a cone.

V = U·W·Uᴴ/t, where W is block diagonal, and U holds the scale and a basis for what the exact nulls leave.
t is 1, or the reciprocal of the denominator (Charnes and Cooper). x holds W's blocks; then (u, t, g) with
u ≥ −t·ln(g/t) for each logarithm; and then t and the slacks, which are not negative.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from numpy.typing import NDArray
from scipy.special import rel_entr

from ...conic import interior
from ...conic.program import EXPONENTIAL, NONNEGATIVE, ZERO, Cone, Program, Solution, merged, packing
from ...primitives.arrays import Complex, Real
from ...primitives.threads import ONE_THREAD
from ..presolve.structure import diagonal_blocks, exact_nulls, spanned
from ..problem import SUM_ERROR, Limit, QuadraticProblem, limits_of
from . import Attempt, Candidate, Request, StopReason

NAME = interior.NAME
ATTEMPTS = ((1e-9, 0.0), (1e-10, 1e-8), (1e-12, 0.0))  # each one's tolerance and margin
_RATIO_MARGIN = 30  # times the tolerance: a ratio's bound holds only if the dual point is strictly feasible
_HIDDEN = 1e-14  # of a form's largest entry: what rounding leaves of the parts that the nulls hide
_NEAR_ACTIVE = 1e-4  # a constraint with more slack is not broken by the polish
_POLISHES = 6  # Gauss-Newton steps; two do unless the point is degenerate


class _DiagonalBlock(NamedTuple):
    U: NDArray[Any]  # (n, k)
    free: NDArray[np.intp]  # the k entries of V whose scaled diagonal is W's own
    place: slice  # in x, with real and imaginary parts side by side if it is complex

    def matrices(self, rows: Real) -> NDArray[Any]:
        """Its part of x, or of each row, as a matrix."""
        k = len(self.free)
        part = np.ascontiguousarray(rows[..., self.place])
        return part.view(complex if part.shape[-1] > k * k else float).reshape(*part.shape[:-1], k, k)


def _blocks(problem: QuadraticProblem, scale: Real, nulls: list[Limit]) -> list[_DiagonalBlock]:
    """Where a null's columns N ask for Nᴴ·v = 0, the entries at its pivots follow from the others."""
    is_complex = bool(problem.A.imag.any())
    hidden = problem.A[[problem.matrix_of[limit.form] for limit in nulls]] * scale * scale[:, None]
    blocks = []
    end = 0
    for entries in diagonal_blocks(problem, problem.stated_radii):
        N = spanned(hidden[:, entries][:, :, entries]).conj().T if nulls else np.empty((0, len(entries)))
        order = scipy.linalg.qr(N, mode="r", pivoting=True)[1] if len(N) else np.arange(len(entries))
        pivots, free = np.split(order, [len(N)])
        U = np.zeros((problem.n, len(free)), N.dtype)
        U[entries[free], range(len(free))] = 1.0
        if len(N) and len(free):
            U[entries[pivots]] = -np.linalg.solve(N[:, pivots], N[:, free])
        width = len(free) ** 2 * (2 if is_complex and len(free) > 1 else 1)
        blocks += (
            [_DiagonalBlock(scale[:, None] * U, entries[free], slice(end, end + width))] if width else []
        )
        end += width
    return blocks


def _forms(
    problem: QuadraticProblem, blocks: list[_DiagonalBlock], scale: Real
) -> tuple[sparse.csr_array, Real]:
    """The rows in W for the forms, V's diagonal entries and the balls, over their sizes; and those sizes."""
    n = problem.n
    sums = sparse.csr_array(np.vstack([np.eye(n), *(ball.members for ball in problem.balls)]))
    diagonal = sparse.csr_array((np.ones(n), (range(n), range(0, n * n, n + 1))), (n, n * n))
    rows = sparse.vstack([sparse.csr_array(problem.matrices().reshape(-1, n * n)), sums @ diagonal], "csr")
    sizes = abs(rows * np.outer(scale, scale).ravel()).max(axis=1).toarray().ravel()
    rows = sparse.diags_array(1 / np.where(sizes > 0, sizes, 1.0)) @ rows
    parts = [sparse.csr_array((rows.shape[0], 0))]
    for U, free, place in blocks:
        basis = sparse.csr_array(U)
        part = rows @ sparse.kron(basis.conj(), basis, "csr")
        if place.stop - place.start > len(free) ** 2:
            part = sparse.kron(part, np.array([[1, -1j]]))
        parts.append(part.real)
    rows = sparse.hstack(parts, "csr")
    rows = sparse.diags_array(1.0 * (abs(rows) @ np.ones(rows.shape[1]) > _HIDDEN * n * n)) @ rows
    rows.eliminate_zeros()
    return rows, sizes


class _EqualityForm(NamedTuple):
    """The merit is constant − unit·cᵀx. The user's constraints are G's first rows."""

    blocks: list[_DiagonalBlock]
    G: sparse.csr_array
    h: Real
    c: Real
    constant: float
    unit: float
    slacks: NDArray[np.intp]  # each row's own variable in x, whose coefficient is −1; or 0 for none
    constraints: int
    objectives: int  # G's last rows, which hold each other objective level with the first
    t: int  # its place in x, after the logarithms'


def _standard_form(problem: QuadraticProblem, scale: Real) -> _EqualityForm:
    nulls = exact_nulls(problem)
    blocks = _blocks(problem, scale, nulls)
    forms, sizes = _forms(problem, blocks, scale)
    powers = [*(problem.moduli**2).tolist(), *(ball.power for ball in problem.balls)]
    exact = [*problem.fixed.tolist(), *(ball.exact for ball in problem.balls)]
    equalities = problem.equalities | {j for j, own in enumerate(exact, len(problem.b)) if own}
    limits = problem.limits + limits_of(len(problem.b), [], powers)
    K = problem.counts.objectives
    t = 3 * len(problem.logs)
    rows: list[tuple[dict[int, float], dict[int, float], float]] = []  # weights of forms and scalars, and h
    slacks: list[int] = []
    scalars = t + 1

    def equation(weights: dict[int, float], others: dict[int, float], h: float, slack: bool) -> None:
        nonlocal scalars
        rows.append((weights, others | ({scalars: -1.0} if slack else {}), h))
        slacks.append(slack * (forms.shape[1] + scalars))
        scalars += slack

    is_used = np.diff(forms.indptr) > 0
    for j, side, value in limits:
        if math.isinf(value):  # nothing is at most −inf
            equation({}, {t: -1.0}, 0.0, True)
        elif (side < 0 and (is_used[j] or value)) if j in equalities else (is_used[j] or side * value > 0):
            size = max(sizes[j], abs(value))
            equation({j: side * sizes[j] / size}, {t: -side * value / size}, 0.0, j not in equalities)
    constraints = len(rows)
    constants = problem.constants
    divisor = max([sizes[j] + abs(constants[j]) for j in problem.denominators], default=0.0) or 1.0
    for j in problem.denominators:
        equation({j: -sizes[j] / divisor}, {t: -constants[j] / divisor}, -1.0, len(problem.denominators) > 1)
    if not problem.denominators:
        equation({}, {t: 1.0}, 1.0, False)
    log_units = np.array([sizes[j] + abs(constants[j]) or 1.0 for j in problem.logs])
    for place, (j, size) in enumerate(zip(problem.logs, log_units, strict=True)):
        equation({}, {3 * place + 1: 1.0, t: -1.0}, 0.0, False)
        equation({j: sizes[j] / size}, {t: constants[j] / size, 3 * place + 2: -1.0}, 0.0, False)
        slacks[-1] = forms.shape[1] + 3 * place + 2
    weights = problem.weights_of_logs
    offsets = problem.sense * np.array(constants[:K]) + weights @ np.log(log_units)
    constant = 0.0 if problem.denominators else offsets.min()
    spans = sizes[:K] + weights.sum(axis=1) + np.abs(offsets - constant)
    unit = float((min if problem.sense > 0 else max)(spans[spans > 0], default=1.0))
    for k in range(K):
        logs = {3 * place: -weight / unit for place, weight in enumerate(weights[k])}
        equation({k: problem.sense * sizes[k] / unit}, logs | {t: (offsets[k] - constant) / unit}, 0.0, K > 1)

    mixing = sparse.dok_array((len(rows), forms.shape[0] + scalars))
    for i, (own, others, _) in enumerate(rows):
        for place, weight in [*own.items(), *((forms.shape[0] + p, w) for p, w in others.items())]:
            mixing[i, place] = weight
    G = mixing.tocsr() @ sparse.block_diag([forms, sparse.eye_array(scalars)], "csr")
    first = len(rows) - K
    levelled = G[first + 1 :] - G[[first] * (K - 1)]
    return _EqualityForm(
        blocks,
        sparse.vstack([G[:first], levelled], "csr"),
        np.array([h for _, _, h in rows[:-1]]),
        -G[[first]].toarray()[0],
        constant,
        unit / divisor,
        np.delete(slacks, first),
        constraints,
        K - 1,
        forms.shape[1] + t,
    )


def _unpacking(block: _DiagonalBlock) -> tuple[Cone, sparse.coo_array]:
    """Its cone, and the map from that cone's rows to its part of x."""
    k = len(block.free)
    parts = (block.place.stop - block.place.start) // k**2
    i, j, factors = packing(k, parts > 1)
    halves, is_imaginary = (factors.real - factors.imag) / 2, factors.imag != 0
    places = parts * np.append(i * k + j, j * k + i) + np.tile(is_imaginary, 2)
    entries = np.append(halves, np.where(is_imaginary, -halves, halves))
    return Cone.of_matrices(k, parts > 1), sparse.coo_array(
        (entries, (places, np.tile(np.arange(len(i)), 2))), (parts * k * k, len(i))
    )


def _solved(form: _EqualityForm, request: Request, margin: float) -> Solution:
    """With the form's own x. The margin rewards W's trace and t, so the dual point stays in its cone."""
    c = form.c.copy()
    c[form.t] -= margin
    for _, free, place in form.blocks:
        c[place][:: (place.stop - place.start) // len(free) ** 2 * (len(free) + 1)] -= margin / len(free)
    pairs = [_unpacking(block) for block in form.blocks]
    logs = (form.t - sum(part.shape[0] for _, part in pairs)) // 3
    signs = np.array([-1.0, 1.0, 1.0] * logs + [1.0] * (len(c) - form.t))
    to_x = sparse.block_diag([*(part for _, part in pairs), sparse.diags_array(signs)], "csr")
    count = to_x.shape[1]
    A = sparse.vstack([form.G @ to_x, -sparse.eye_array(count)], "csc")
    A.eliminate_zeros()
    cones = [Cone(ZERO, len(form.h)), *(cone for cone, _ in pairs), *[Cone(EXPONENTIAL, 3)] * logs]
    program = Program(
        c @ to_x, A, np.append(form.h, np.zeros(count)), merged([*cones, Cone(NONNEGATIVE, len(c) - form.t)])
    )
    with ONE_THREAD:
        found = next(interior.solutions(program, request.tolerance, print if request.verbose else None))
    return found._replace(x=to_x @ found.x, z=found.z[: len(form.h)])


def _polished(form: _EqualityForm, x: Real, n: int) -> Complex:
    """A factor of V, after Gauss-Newton steps toward the constraints on the roots of W and of the slacks."""
    x = x / x[form.t]
    slacks = form.slacks[: form.constraints]
    near = np.flatnonzero((slacks == 0) | (x[slacks] < _NEAR_ACTIVE))
    rows = form.G[near].toarray()
    slacks = slacks[near]
    roots = []
    for block in form.blocks:
        values, vectors = np.linalg.eigh(block.matrices(x))
        roots.append(vectors * np.sqrt(np.maximum(values, 0)))
    for _ in range(_POLISHES):
        for block, root in zip(form.blocks, roots, strict=True):
            x[block.place] = (root @ root.conj().T).view(float).ravel()
        error = SUM_ERROR * np.abs(rows) @ np.abs(x)
        excess = rows @ x - 2 * error * (slacks > 0)
        if (np.abs(excess) <= error).all():
            break
        slopes = [block.matrices(rows) @ root for block, root in zip(form.blocks, roots, strict=True)]
        jacobian = np.hstack(
            [np.empty((len(rows), 0)), *(s.view(float).reshape(len(rows), -1) for s in slopes)]
        )
        gram = jacobian @ jacobian.T + np.diag(x[slacks] * (slacks > 0))
        lengths = np.sqrt(gram.diagonal()) + SUM_ERROR
        gram = gram / lengths / lengths[:, None]
        step = np.linalg.lstsq(gram, -excess / lengths / 2, SUM_ERROR)[0] / lengths
        roots = [root + np.tensordot(step, slope, 1) for root, slope in zip(roots, slopes, strict=True)]
        x[slacks[slacks > 0]] *= (1 - step[slacks > 0]) ** 2
    parts = [(block.U @ root).T for block, root in zip(form.blocks, roots, strict=True)]
    return np.vstack(parts or [np.zeros(n)], dtype=complex)


def _lagrangian(form: _EqualityForm, y: Real, conflict: bool, n: int) -> tuple[float, float, Real]:
    """a, b and r for which the gain −cᵀx, or in a conflict 0, is at most a + t·(b + Σ r_i·V_ii/scale_i²).

    With z = c + Gᵀy the gain is hᵀy − zᵀx. Once y gives no slack a negative price, the least of zᵀx over each
    logarithm's cone is a multiple of t, and over a block it is its least eigenvalue times W's trace.
    """
    y = np.where(form.slacks > 0, np.minimum(y, 0.0), y)
    if conflict:
        y[form.constraints :] = 0.0
    elif form.objectives:
        y[-form.objectives :] /= max(-y[-form.objectives :].sum(), 1.0)
    c = form.c * (not conflict)
    z = c + form.G.T @ y
    error = SUM_ERROR * (np.abs(c) + abs(form.G.T) @ np.abs(y))
    first = form.blocks[-1].place.stop if form.blocks else 0
    weight, price, slope = z[first : form.t].reshape(-1, 3).T
    weight = np.maximum(weight, 0.0)
    logs = (price + weight - rel_entr(weight, slope)).sum()
    residual = np.zeros(n)
    for block in form.blocks:
        least = np.linalg.eigvalsh(block.matrices(z))[0]
        residual[block.free] = max(np.linalg.norm(error[block.place]) - least, 0.0)
    return float(form.h @ y), error[first : form.t + 1].sum() - z[form.t] - logs, residual


def run(problem: QuadraticProblem, request: Request) -> Candidate:
    form = _standard_form(problem, request.scale)
    is_ratio = bool(problem.denominators)
    found = _solved(form, request, max(request.margin, is_ratio * _RATIO_MARGIN * request.tolerance))
    reason = found.stop_reason
    attempt = Attempt(found.solver, found.iterations, reason)
    if reason is StopReason.UNBOUNDED:
        return Candidate(attempt)
    has_point = reason is not StopReason.INFEASIBLE

    def bound_within(radii: Real) -> float:
        def most(conflict: bool) -> tuple[float, float]:
            a, b, residual = _lagrangian(form, found.z, conflict, problem.n)
            return a, b + residual @ np.where(residual > 0, radii / request.scale, 0.0) ** 2

        if reason is not StopReason.CONVERGED and most(True)[1] < 0:
            return -math.inf
        a, b = most(False)
        if not has_point or (is_ratio and b > 0):
            return math.inf
        return form.constant + form.unit * (a + b * (not is_ratio))

    factor = _polished(form, found.x, problem.n) if has_point else None
    return Candidate(attempt, factor, bound_within)

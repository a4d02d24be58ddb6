"""Turns a user's terms and matrices into one SDP, and judges its points as the user would."""

import math
from typing import NamedTuple

import numpy as np

from ..kernels.jit import Complex, Real
from ..kernels.linalg import EPS
from ..kernels.sdp.factoring import Measures
from ..kernels.sdp.program import Accuracy, Forms, Pieces, Program, project
from ..kernels.sdp.verdict import Verdict, verdict_at
from .domain import Domain
from .matrices import Joined, Stacks, factored
from .program import VIOLATION, Sdp
from .terms import MISS, Limit, Terms

RELATIVE_GAP = 1e-5
ZERO = 1e-12  # of a matrix's largest trace: a value or a miss that doubles can hardly tell from 0
_SEMIDEFINITE = 1e-13  # of a matrix's norm: eigenvalues that rounding could explain
_FIRST_PENALTY = 4.0  # on data of unit scale, most multipliers are smaller
_PROJECTIONS = 500  # they converge linearly, from within 1e-6 of the null space


class Posed(NamedTuple):
    """The user's objective is unit·(the SDP's ratio). The SDP's last form is the constant 1."""

    sdp: Sdp
    unit: float
    rounding: Real  # how far each form's trace can be from that of the given matrix
    allowed: Real  # how far below 0 each constraint of the SDP may be, with the user's still met
    null: Complex | None  # orthonormal columns that V must annihilate
    domain: Domain

    def judge(self, factor: Complex) -> Verdict:
        return verdict_at(self.sdp.program, factor, self.rounding, self.allowed)

    def projected(self, factor: Complex) -> Complex:
        """Onto the domain and, by alternating projections, the null space: a leak of ε would be worth √ε."""
        factor = self.domain.projected(factor)
        if self.null is None:
            return factor
        factor = factor.copy()
        visible = self.domain.visible(factor)
        for _ in range(_PROJECTIONS):
            leak = visible @ self.null.conj()
            if not np.abs(leak).max() > EPS * len(self.null):
                break
            visible -= leak @ self.null.T
            project(self.sdp.program, factor)
        return factor


def _is_null(limit: Limit, forms: Forms, measures: Measures) -> bool:
    """Whether it holds a semidefinite matrix to 0."""
    if limit.value:
        return False
    own = slice(*forms.edges[limit.form : limit.form + 2])
    helping = np.abs(forms.rows[own][forms.signs[own] == limit.side]) ** 2
    return bool(helping.sum() <= _SEMIDEFINITE * measures.norm[limit.form] > 0)


def _null_space(stack: Complex, nulls: list[Limit], measures: Measures) -> Complex:
    """Orthonormal columns that span those matrices."""
    total = sum(-limit.side * stack[limit.form] / measures.size[limit.form] for limit in nulls)
    values, vectors = np.linalg.eigh(total + np.conj(total).T)
    return vectors[:, values > _SEMIDEFINITE * len(nulls) * values[-1]]


def _factored(terms: Terms, joined: Joined) -> tuple[Forms, Measures, list[Limit], Complex | None]:
    """With exact nulls, the other matrices lose their parts that no feasible V sees."""
    forms, measures = factored(joined)
    nulls = [limit for limit in terms.limits if _is_null(limit, forms, measures)]
    if not nulls:
        return forms, measures, nulls, None
    stack = joined.matrices.copy()
    null, others = _null_space(stack, nulls, measures), np.ones(len(stack), bool)
    others[[limit.form for limit in nulls]] = False
    onto = np.eye(len(null)) - null @ null.conj().T
    stack[others] = onto @ stack[others] @ onto
    lost = others * EPS * measures.size * measures.norm
    forms, measures = factored(Joined.of([("", (stack + stack.conj().swapaxes(1, 2)) / 2)]))
    sizes = np.where(measures.size, measures.size, 1.0)
    return forms._replace(errors=forms.errors + lost / sizes), measures, nulls, null


def _constraint(
    limit: Limit, span: float, rounding: float, two_sided: bool, null: bool
) -> tuple[float, float]:
    """How much to tighten a limit so that rounding cannot break it, and by how much it may be missed."""
    allowed = MISS * abs(limit.value)
    if null or (two_sided and not limit.value):
        return 0.0, ZERO * span
    reachable = 2 * (rounding + EPS * span)  # what the solver's point can be asked to meet
    return (0.0 if two_sided else max(2 * reachable - allowed, 0.0)), allowed


def pose(terms: Terms, stacks: Stacks, domain: Domain) -> Posed:
    """Each trace is counted in units of its matrix's largest entry, and each group of pieces is of size 1."""
    terms, joined = domain.applied_to(terms, stacks)
    (forms, measures, nulls, null), (K, D, L, _) = _factored(terms, joined), terms.counts
    if domain.moduli is not None:  # scaling the matrices, and V back, rounds each entry
        forms.errors[:] += 2 * EPS * measures.norm
    n, one, constants = forms.rows.shape[1], sum(terms.counts), terms.constants
    sizes = [size or 1.0 for size in measures.size.tolist()]
    spans = [  # about the largest trace of each
        size * norm * math.sqrt(n) for size, norm in zip(sizes, measures.norm.tolist(), strict=True)
    ]
    offsets = [constant / size for constant, size in zip(constants, sizes, strict=True)]
    trace = domain.largest_trace(n)
    rounding = [
        trace * error + EPS * abs(offset)
        for error, offset in zip(forms.errors.tolist(), offsets, strict=True)
    ]
    ends = K, K + max(D, 1), K + max(D, 1) + len(terms.limits) + bool(terms.limits)
    table, logs = np.zeros((2, ends[2], one + 1))

    # The least numerator is at most the smallest; the largest of a minimum is most often the largest.
    log_sizes = [sum(weights) for weights in terms.log_weights.tolist()]
    own = [size for k in range(K) if (size := spans[k] + log_sizes[k] or abs(constants[k]))] or [1.0]
    scale = min(own) if terms.sense > 0 else max(own)
    if L:
        logs[:K, K + D : K + D + L] = terms.log_weights / scale
        table[:K, one] = terms.log_weights @ np.log(sizes[K + D : K + D + L]) / scale
    for k in range(K):
        table[k, k] = terms.sense * sizes[k] / scale
    divisor = max((spans[j] + abs(constants[j]) for j in range(K, K + D)), default=0.0) or 1.0
    for j in range(K, K + D):
        table[j, j] = sizes[j] / divisor
    table[K, one] = not D

    errors, allowed = [*rounding, 0.0], np.zeros(ends[2] - ends[1])
    tolerances = np.array([VIOLATION] * len(allowed))
    equalities = terms.equalities()
    for k, limit in enumerate(terms.limits, 1):
        (j, side, value), row = limit, table[ends[1] + k]
        if math.isinf(value):  # nothing is at most −inf
            row[one] = -1.0
            continue
        span, error = max(spans[j], abs(value)) or 1.0, rounding[j] * sizes[j]
        tighter, miss = _constraint(limit, spans[j], error, j in equalities, limit in nulls)
        row[j], row[one] = side * sizes[j] / span, -(side * value + tighter) / span
        errors[j] = max(errors[j], rounding[j] + tighter / sizes[j])  # the bound is for the given limit
        allowed[k] = (miss + tighter) / span
        tolerances[k] = min(VIOLATION, max(allowed[k] - error / span, EPS))

    forms = Forms(
        forms.rows,
        forms.signs,
        np.array([*forms.edges.tolist(), len(forms.rows)], np.int64),
        np.array(errors),
    )
    pieces = Pieces(np.array([*offsets, 1.0]), table, logs, np.array([0, *ends], np.int64))
    accuracy = Accuracy(RELATIVE_GAP / 2, ZERO * min(own) / scale, precision=2e-3, first_bound=1 / 8)
    program = Program(forms, pieces, 1, domain.slack, _FIRST_PENALTY, domain.slack * (n - domain.limited))
    sdp = Sdp(program, accuracy, tolerances=tolerances)
    return Posed(sdp, terms.sense * scale / divisor, np.array([*rounding, 0.0]), allowed, null, domain)

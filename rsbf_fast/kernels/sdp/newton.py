"""Newton's method on a low-rank factor of the SDP in `certificate`.

Let b and e_k be Bob's and the Eves' powers, noise included, and s = max_k e_k / b at the current
point. Lowering max_k (e_k − s·b) below 0 raises the ratio (Dinkelbach). Each step minimises

    max_k (e_k − s·b + 2·g_kᵀd) + dᵀ(H + damping·I)d

over tangent vectors d, where H is the Hessian of the Lagrangian, C + Diag(y) with
C = Σλ_k F_k − s·A. Up to the factor s that is the certificate's Z.

At high SNR the optimum lies in a deep null, at the bottom of a narrow curved valley that a straight
step leaves. Two things keep the steps long: each is bent back into the valley by corrections that
reuse its factorisation, and y is read at the predicted valley floor and not at the iterate.
"""

from typing import NamedTuple

import numpy as np

from ..jit import Complex, Real, helper, kernel
from ..linalg import EPS, cholesky, dot, lowest_eigenvector, matvec, solve_lower, solve_upper
from .certificate import apply_forms, combine, normalise_blocks, peak_gain
from .simplex import simplex_qp
from .tangent import move_along, restrict, tangent_basis, to_tangent

_CORRECTIONS, _BACKTRACKS = 10, 4
_EASE, _TIGHTEN = 0.2, 1.2  # of the damping, after a full step and after a shortened one


class _Iterate(NamedTuple):
    V: Complex  # (p, n)
    products: Complex  # (1 + K, p, n): each form times V
    powers: Real  # (1 + K,): b and each e_k


class _Model(NamedTuple):
    T: Complex  # the tangent basis
    H: Real  # R, the Cholesky factor of the damped Hessian
    slopes: Real  # (K, size): R⁻ᵀg_k
    excess: Real  # (K,): e_k − s·b
    weights: Real  # λ
    y: Real
    s: float
    damping: float


@helper
def _multipliers(C: Complex, V: Complex, floor: Complex, y: Real) -> None:
    """The y that best satisfies C·floor + y·V = 0."""
    p, n = V.shape
    block = n // y.size
    image = np.empty(n, np.complex128)
    for m in range(y.size):
        y[m] = 0.0
    for c in range(p):
        matvec(C, floor[c], image)
        for i in range(n):
            y[i // block] -= (V[c, i].conjugate() * image[i]).real


@helper
def _factorise(T: Complex, C: Complex, y: Real, damping: float, H: Real) -> float:
    """Factor the damped Hessian into H. Returns the damping that it took, or inf."""
    per = T.shape[1]
    while damping < 1e200:
        restrict(T, C, H)
        for i in range(len(H)):
            H[i, i] += y[i // per] + damping
        if cholesky(H):
            return damping
        damping *= 8.0
    return np.inf


@helper
def _model_step(H: Real, slopes: Real, excess: Real, weights: Real, step: Real) -> float:
    """Minimise the model, given its whitened gradients R⁻ᵀg_k. Updates λ; returns the decrease."""
    K, size = slopes.shape
    gram = np.empty((K, K))
    for i in range(K):
        for j in range(K):
            gram[i, j] = dot(slopes[i], slopes[j])
    simplex_qp(gram, excess, weights)
    for i in range(size):
        total = 0.0
        for k in range(K):
            total -= weights[k] * slopes[k, i]
        step[i] = total
    decrease = dot(step, step) - dot(weights, excess)
    solve_upper(H, step)
    return decrease


@helper
def _bend(model: _Model, share: float, step: Real, trial: _Iterate, correction: Real) -> None:
    """What to add to `step`, which led to `trial`, so that it gains its `share` of the model's full step.

    The model is solved again, shifted by what it missed: the damped Lagrangian's gradient at the trial
    point, taken in the old coordinates, and the Eves' true powers there.
    """
    K, size = model.slopes.shape
    p, n = trial.V.shape
    block = n // model.y.size
    G, missed = np.empty((p, n), np.complex128), np.empty(size)
    for c in range(p):
        for i in range(n):
            total = model.y[i // block] * trial.V[c, i] - model.s * trial.products[0, c, i]
            for k in range(K):
                total += model.weights[k] * trial.products[k + 1, c, i]
            G[c, i] = total
    to_tangent(model.T, G, missed)
    for i in range(size):
        missed[i] += model.damping * step[i]
    solve_lower(model.H, missed)

    slopes, excess = np.empty((K, size)), np.empty(K)
    for i in range(size):
        for k in range(K):
            missed[i] -= (2.0 - share) * model.weights[k] * model.slopes[k, i]
        for k in range(K):
            slopes[k, i] = model.slopes[k, i] + missed[i]
    for k in range(K):
        excess[k] = trial.powers[k + 1] - trial.powers[1] - (1.0 - share) * model.excess[k]
    _model_step(model.H, slopes, excess, model.weights.copy(), correction)


@helper
def _search(
    forms: Complex, model: _Model, V: Complex, full: Real, promised: float, trial: _Iterate, floor: Complex
) -> tuple[float, float]:
    """Try ever smaller shares of the step, bending each, until one gains a fair part of its promise.

    Leaves the last point in `trial` and its valley floor in `floor`. Returns its share and its gain.
    """
    block = model.T.shape[3]
    step, correction = np.empty(full.size), np.empty(full.size)
    share, gained = 1.0, -np.inf
    for attempt in range(_BACKTRACKS):
        share = 0.4**attempt
        expected = share * (2.0 - share) * promised
        for i in range(full.size):
            step[i] = share * full[i]
        gained = -np.inf
        for _ in range(_CORRECTIONS):
            move_along(model.T, step, V, trial.V)
            normalise_blocks(trial.V, block)
            before = gained
            gained = -apply_forms(forms, trial.V, trial.products, trial.powers)
            gained += model.s * trial.powers[0]
            _bend(model, share, step, trial, correction)
            if gained > 0.7 * expected or not expected - gained < 0.8 * (expected - before):
                break
            for i in range(full.size):
                step[i] += correction[i]
        if gained > 0.1 * expected:
            break
    move_along(model.T, correction, trial.V, floor)
    return share, gained


@helper
def _copy(source: Complex, target: Complex) -> None:
    for c in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[c, i] = source[c, i]


@kernel
def newton(
    forms: Complex, block: int, V: Complex, weights: Real, y: Real, precision: float, iterations: int
) -> float:
    """Climb to a stationary point at V's rank. Updates V and the certificate's λ and y in place.

    Stops when a step promises less than `precision`, relative to the ratio. Returns the ratio.
    """
    p, n = V.shape
    K = len(forms) - 1
    blocks, per = n // block, 2 * p * block - 1
    T, H = np.empty((blocks, per, p, block), np.complex128), np.empty((blocks * per, blocks * per))
    C, G, floor = (
        np.empty((n, n), np.complex128),
        np.empty((p, n), np.complex128),
        np.empty((p, n), np.complex128),
    )
    slopes, step = np.empty((K, blocks * per)), np.empty(blocks * per)
    excess, peaks = np.empty(K), np.empty(K)
    products, powers = np.empty((K + 1, p, n), np.complex128), np.empty(K + 1)
    trial = _Iterate(np.empty((p, n), np.complex128), products, powers)  # shares the scratch space

    reach = peak_gain(forms[0], block)
    for k in range(K):
        peaks[k] = peak_gain(forms[k + 1], block)
        reach = max(reach, peaks[k])
    normalise_blocks(V, block)
    damping, count, settled = 0.0, 0, False
    while True:
        loudest = apply_forms(forms, V, products, powers)
        s = loudest / powers[0]
        combine(forms, weights, 1.0, s, C)
        if count:
            _multipliers(C, V, floor, y)
        else:
            for m in range(blocks):
                y[m] *= s
        if settled or count == iterations:
            break
        count += 1

        tangent_basis(V, T)
        natural = min(1.0, reach) * loudest / blocks + 1e-100  # the curvature along the valley
        damping = _factorise(T, C, y, max(damping, (1e-9 if count > 1 else 1e-3) * natural), H)
        if damping == np.inf:
            break
        for k in range(K):
            for c in range(p):
                for i in range(n):
                    G[c, i] = products[k + 1, c, i] - s * products[0, c, i]
            to_tangent(T, G, slopes[k])
            solve_lower(H, slopes[k])
            excess[k] = powers[k + 1] - loudest
        promised = _model_step(H, slopes, excess, weights, step)
        unresolved = (precision + 4.0 * EPS) * loudest + EPS * dot(weights, peaks) / blocks
        settled = promised <= unresolved

        model = _Model(T, H, slopes, excess, weights, y, s, damping)
        hoped = -np.inf if settled else promised  # a last step is too small to judge, and is taken whole
        share, gained = _search(forms, model, V, step, hoped, trial, floor)
        if gained > (-unresolved if settled else 0.0):
            _copy(trial.V, V)
            damping *= _EASE if share == 1.0 else _TIGHTEN
        else:
            _copy(V, floor)
            damping = max(8.0 * damping, 1e-4 * natural)

    total = 0.0
    for k in range(K):
        total += weights[k]
    for k in range(K):
        weights[k] /= total
    for m in range(blocks):
        y[m] /= s
    return 1.0 / s


@kernel
def bob_alone(forms: Complex, block: int) -> tuple[Complex, Real]:
    """A cold start: V from A's largest column, which is best for Bob if A has rank one, and his own y."""
    A, n = forms[0], forms.shape[1]
    largest = 0
    for i in range(n):
        if A[i, i].real > A[largest, largest].real:
            largest = i
    V, y = np.empty((1, n), np.complex128), np.empty(n // block)
    for i in range(n):
        V[0, i] = A[i, largest]
    normalise_blocks(V, block)
    _multipliers(A, V, V, y)
    for m in range(y.size):
        y[m] = -y[m]
    return V, y


@kernel
def widen(forms: Complex, block: int, V: Complex, weights: Real, y: Real, ratio: float) -> Complex:
    """V with one more row, along the direction in which Z is most negative."""
    p, n = V.shape
    Z = np.empty((n, n), np.complex128)
    combine(forms, weights, ratio, 1.0, Z)
    for i in range(n):
        Z[i, i] += y[i // block]
    direction = lowest_eigenvector(Z)
    wider = np.empty((p + 1, n), np.complex128)
    _copy(V, wider[:p])
    for i in range(n):
        wider[p, i] = 0.5 * direction[i]
    return wider

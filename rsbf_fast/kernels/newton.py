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

import numpy as np

from .certificate import EPS, apply_forms, combine, normalise_blocks, peak_gain
from .jit import Complex, Real, helper, kernel
from .linalg import cholesky, dot, eigh, matvec, solve_lower, solve_upper
from .simplex import simplex_qp
from .tangent import move_along, restrict, tangent_basis, to_tangent

_CORRECTIONS = 6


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


@kernel
def newton(
    forms: Complex, block: int, V: Complex, weights: Real, precision: float, iterations: int
) -> tuple[float, Real, int]:
    """Climb to a stationary point at V's rank. Updates V and the weights λ in place.

    Stops when a step promises less than `precision`, relative to the ratio. Returns the ratio,
    the certificate's y, and the number of steps.
    """
    p, n = V.shape
    K = len(forms) - 1
    blocks, per = n // block, 2 * p * block - 1
    size = blocks * per
    T = np.empty((blocks, per, p, block), np.complex128)
    C = np.empty((n, n), np.complex128)
    H = np.empty((size, size))
    products = np.empty((K + 1, p, n), np.complex128)
    trial_products = np.empty((K + 1, p, n), np.complex128)
    trial, floor = np.empty((p, n), np.complex128), np.empty((p, n), np.complex128)
    G = np.empty((p, n), np.complex128)
    slopes, bent = np.empty((K, size)), np.empty((K, size))
    powers, trial_powers = np.empty(K + 1), np.empty(K + 1)
    excess, y = np.empty(K), np.empty(blocks)
    step, correction, residual = np.empty(size), np.empty(size), np.empty(size)

    normalise_blocks(V, block)
    loudest = apply_forms(forms, V, products, powers)
    for c in range(p):
        for i in range(n):
            floor[c, i] = V[c, i]
    reach = peak_gain(forms[0], block)
    for k in range(K):
        excess[k] = peak_gain(forms[k + 1], block)
        reach = max(reach, excess[k])
    damping = 1e-3 * min(1.0, reach) * loudest / blocks + 1e-100
    count = 0
    settled = False
    while True:
        s = loudest / powers[0]
        combine(forms, weights, 1.0, s, C)
        _multipliers(C, V, floor, y)
        if settled or count == iterations:
            break
        count += 1

        tangent_basis(V, T)
        natural = min(1.0, reach) * loudest / blocks  # the curvature along the valley
        damping = _factorise(T, C, y, max(damping, 1e-9 * natural), H)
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
        rounding = 0.0
        for k in range(K):
            rounding += weights[k] * peak_gain(forms[k + 1], block)
        rounding = EPS * (4.0 * loudest + rounding / blocks)
        settled = promised <= precision * loudest + rounding

        gained = -np.inf
        trial_loudest = loudest
        for _ in range(_CORRECTIONS):
            move_along(T, step, V, trial)
            normalise_blocks(trial, block)
            trial_loudest = apply_forms(forms, trial, trial_products, trial_powers)
            before, gained = gained, s * trial_powers[0] - trial_loudest
            # What the model missed: the damped Lagrangian's gradient, in the old coordinates.
            for c in range(p):
                for i in range(n):
                    total = y[i // block] * trial[c, i] - s * trial_products[0, c, i]
                    for k in range(K):
                        total += weights[k] * trial_products[k + 1, c, i]
                    G[c, i] = total
            to_tangent(T, G, residual)
            for i in range(size):
                residual[i] += damping * step[i]
            solve_lower(H, residual)
            for i in range(size):
                for k in range(K):
                    residual[i] -= weights[k] * slopes[k, i]
            for k in range(K):
                excess[k] = trial_powers[k + 1] - trial_loudest
                for i in range(size):
                    bent[k, i] = slopes[k, i] + residual[i]
            shares = weights.copy()
            _model_step(H, bent, excess, shares, correction)
            if settled or gained > 0.6 * promised or not gained > before:
                break
            for i in range(size):
                step[i] += correction[i]

        if gained > 0.01 * promised or (settled and gained > -rounding - precision * loudest):
            for c in range(p):
                for i in range(n):
                    V[c, i] = trial[c, i]
            products, trial_products = trial_products, products
            powers, trial_powers = trial_powers, powers
            loudest = trial_loudest
            move_along(T, correction, V, floor)
            if gained > 0.6 * promised:
                damping *= 0.15
        else:
            damping = max(6.0 * damping, 1e-4 * natural)
            for c in range(p):
                for i in range(n):
                    floor[c, i] = V[c, i]

    total_weight = 0.0
    for k in range(K):
        total_weight += weights[k]
    for k in range(K):
        weights[k] /= total_weight
    for m in range(blocks):
        y[m] /= s
    return 1.0 / s, y, count


@kernel
def widen(forms: Complex, block: int, V: Complex, weights: Real, y: Real, ratio: float) -> Complex:
    """V with one more row, along the direction in which Z is most negative."""
    p, n = V.shape
    Z = np.empty((n, n), np.complex128)
    combine(forms, weights, ratio, 1.0, Z)
    for i in range(n):
        Z[i, i] += y[i // block]
    eigh(Z)
    wider = np.empty((p + 1, n), np.complex128)
    for i in range(n):
        wider[p, i] = 0.5 * Z[0, i]
        for c in range(p):
            wider[c, i] = V[c, i]
    return wider

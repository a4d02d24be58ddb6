"""Seeded convex blocks, each written once, and built both well scaled and in physical units.

A family gets a generator for its data and a `Units`. It returns the objective and the constraints.
"""

import cvxpy as cp
import numpy as np

from ..helpers import cn


class Units:
    """Without a generator, every unit is 1. The oracle's may also change a variable's basis."""

    def __init__(self, rng=None, for_oracle=False):
        self.rng, self.for_oracle, self.variables, self.factors = rng, for_oracle, [], {}

    def __call__(self, shape=(), low=-14, high=9):
        return 10 ** self.rng.uniform(low, high, shape) if self.rng else np.ones(shape)

    def variable(self, shape=(), each=False, **attributes):
        """The well scaled quantity, as a physical variable over its unit, or over one for each entry."""
        physical, unit = cp.Variable(shape, **attributes), self(shape if each else ())
        self.variables.append(cp.multiply(1 / unit, physical))
        return physical if self.rng is None else self.variables[-1]

    def at_most(self, small, large):
        factor = self()
        self.factors[id(constraint := factor * small <= factor * large)] = factor
        return constraint

    def semidefinite(self, matrix, sizes=None):
        """With a unit for each group of rows."""
        roots = np.sqrt(self(len(sizes or [0]))).repeat(sizes or matrix.shape[0])
        return cp.multiply(np.outer(roots, roots), matrix) >> 0

    def power(self, x, p):
        unit = self(low=-14 / max(abs(p), 1), high=9 / max(abs(p), 1))
        return cp.power(unit * x, p) / unit**p

    def log(self, x):
        unit = self()
        return cp.log(unit * x) - np.log(unit)


def gain(h, V):
    return cp.real(h.conj() @ V @ h)


def trace(V):
    return cp.real(cp.trace(V))


def bordered(top, side, corner):
    side = cp.reshape(side, (-1, 1), order="F")
    return cp.bmat([[top, side], [side.H, cp.reshape(corner, (1, 1), order="F")]])


def robust_downlink(rng, u):
    """The S-procedure for each user's SINR. Large errors make it infeasible."""
    n, users = rng.integers(2, 5), rng.integers(1, 4)
    W = [u.variable((n, n), hermitian=True) for _ in range(users)]
    constraints, radius, sinr = [one >> 0 for one in W], rng.uniform(0.02, 0.4), rng.uniform(0.3, 3)
    for k, h in enumerate(cn(rng, users, n)):
        Q, m = (1 + 1 / sinr) * W[k] - sum(W), u.variable(nonneg=True)
        constraints.append(
            u.semidefinite(bordered(Q + m * np.eye(n), Q @ h, gain(h, Q) - 1 - m * radius**2), [n, 1])
        )
    return cp.Minimize(trace(sum(W))), constraints


def robust_cascade(rng, u):
    """A large inequality with few unknowns, round a ball or an ellipsoid."""
    n, h, B = 7, cn(rng, 7), cn(rng, 7, 2)
    x, m, start = u.variable(2, complex=True), u.variable(nonneg=True), np.linalg.lstsq(B, h)[0]
    shape = np.eye(n) + rng.integers(2) * (G := cn(rng, n, n) / 3) @ G.conj().T
    half = cp.outer(B @ x - B @ start / 2, (B @ start).conj())
    Q = half + half.H
    matrix = bordered(Q + m * shape, Q @ h, gain(h, Q) - 1 - m * rng.uniform(0.001, 0.05))
    return cp.Minimize(cp.norm(x)), [u.semidefinite(matrix, [n, 1])]


def outage(rng, u):
    """Bernstein's inequality, with a Kronecker product."""
    W, x, y = u.variable((2, 2), hermitian=True), u.variable(), u.variable(nonneg=True)
    e, c = cn(rng, 3), cn(rng, 6)
    Q = cp.kron(np.eye(3) if rng.integers(2) else np.outer(e, e.conj()), W) / 100
    return cp.Minimize(trace(W)), [
        W >> 0,
        u.at_most(1, trace(Q) - 2 * x - 3 * y + 100 * gain(c, Q)),
        u.at_most(cp.norm(cp.hstack([cp.vec(Q, order="F"), 14 * Q @ c])), x),
        u.semidefinite(y * np.eye(6) + Q),
    ]


def deep_nulls(rng, u):
    """Eves up to 70 dB above their limits. The oracle's basis makes those of size 1."""
    n, depth = rng.integers(4, 7), 10 ** rng.uniform(0, 7)
    E, H, W = cn(rng, 2, n), cn(rng, 2, n), u.variable((n, n), hermitian=True)
    constraints, leaks = [W >> 0], [depth * gain(e, W) for e in E]
    if u.for_oracle:
        basis = np.linalg.qr(E.T, "complete").Q * np.r_[[depth**-0.5] * 2, [1] * (n - 2)]
        leaks = [gain(depth**0.5 * basis.conj().T @ e, W) for e in E]
        W = basis @ W @ basis.conj().T
    constraints += [u.at_most(trace(W), 1), *(u.at_most(leak, 1) for leak in leaks)]
    rates = [cp.log(1 + 10 * gain(h, W)) for h in H]
    goals = cp.log_det(np.eye(2) + 10 * H @ W @ H.conj().T), cp.sqrt(gain(H[0], W)) + rates[1], sum(rates)
    return cp.Maximize(goals[rng.integers(3)]), constraints


def bisection(rng, u):
    """A step with no objective, from 0.3 to 1e-5 off the edge of feasibility, on either side."""
    b, g, side = cn(rng, 3), cn(rng, 3), rng.choice([-1, 1]) * 10 ** -rng.uniform(0.5, 5)
    price = 0.1 if abs(side) < 1e-3 else 0.0  # without it the edge is not attained, and the oracle is rough

    def parts(u):
        S, Q, m = (
            u.variable((3, 3), hermitian=True),
            u.variable((3, 3), hermitian=True),
            u.variable(nonneg=True),
        )
        matrix = cp.bmat([[S, Q], [Q, m * np.eye(3) - Q]])
        return 2 * gain(g, Q + S) - gain(b, Q) + m / 5 + price * trace(S), [
            Q >> 0,
            u.semidefinite(matrix, [3, 3]),
            u.at_most(trace(Q), 2),
            u.at_most(1, trace(Q)),
        ]

    leak, constraints = parts(Units())
    edge = cp.Problem(cp.Minimize(leak), constraints).solve(cp.CLARABEL)
    leak, constraints = parts(u)
    u.status = "optimal" if side > 0 else "infeasible"
    return cp.Minimize(0), [*constraints, u.at_most(leak, edge + side * max(abs(edge), 0.5))]


def powers(rng, u):
    n = rng.integers(1, 5)
    x, a = u.variable(n), rng.uniform(0.3, 3, (4, n))
    gains = u.power(a[0] @ x + rng.uniform(0, 1), rng.choice([0.5, 0.3, 2 / 3])) + cp.geo_mean(x + a[1])
    costs = a[2] @ u.power(x, rng.choice([1.5, 2, 2.2, 3, 4])) + a[3] @ u.power(x, rng.choice([-1, -2, -0.5]))
    return cp.Minimize(costs - gains + 9), [u.at_most(x, rng.uniform(0.3, 3)), u.at_most(0.1, x)][
        : rng.integers(3)
    ]


def rates(rng, u):
    n = rng.integers(2, 6)
    p, r, g = u.variable(n, nonneg=True), u.variable(n), 10 ** rng.uniform(0, 3, n)
    extras = (
        cp.sum(cp.entr(p)) / 9,
        -cp.log_sum_exp(r / 2),
        -cp.sum(cp.exp(r)) / 99,
        -cp.sum(cp.rel_entr(p, 1 + r)),
    )
    limits = [
        u.at_most(r, u.log(1 + cp.multiply(g, p))),
        u.at_most(cp.sum(p), 1),
        u.at_most(rng.uniform(0, 2.5), r),
    ]
    return cp.Maximize(cp.sum(r) + extras[rng.integers(4)]), limits


def beams(rng, u):
    """SINR floors as cones, with each user's phase fixed by an equality."""
    n, users = rng.integers(2, 5), rng.integers(2, 4)
    W, H, root = u.variable((n, users), complex=True), cn(rng, users, n), rng.uniform(0.5, 2)
    constraints = []
    for k, h in enumerate(H):
        rest = cp.norm(cp.hstack([h @ W[:, np.arange(users) != k], np.ones(1)])) + 0.05 * cp.norm(W[:, k])
        constraints += [u.at_most(root * rest, cp.real(h @ W[:, k])), u() * cp.imag(h @ W[:, k]) == 0]
    return cp.Minimize(cp.sum_squares(W) + cp.sum(cp.abs(W) ** 3) / 9), constraints


def linear(rng, u):
    """With a unit for each entry. It has each of the three verdicts."""
    n = rng.integers(2, 6)
    x, A = u.variable(n, each=True), rng.normal(size=(rng.integers(n, 3 * n), n))
    A *= (rng.random(A.shape) < 0.7) | (np.arange(n) == rng.integers(n, size=(len(A), 1)))
    return cp.Minimize(rng.normal(size=n) @ x), [u.at_most(a @ x, rng.normal() + 0.6) for a in A]


def spectra(rng, u):
    X, B, unit = u.variable((3, 3), symmetric=True), rng.normal(size=(3, 3)), u()
    goals = (
        cp.lambda_max(unit * (B + B.T - X)) / unit,
        cp.sigma_max(unit * (B - X)) / unit,
        cp.normNuc(unit * (B - X)) / unit,
        cp.tr_inv(unit * X) * unit,
        cp.matrix_frac(B[0], unit * X) * unit,
        3 * np.log(unit) - cp.log_det(unit * X),
        cp.lambda_sum_largest(unit * (B + B.T - X), 2) / unit,
    )
    return cp.Minimize(goals[rng.integers(7)] + cp.sum_squares(X) / 9), [
        X >> 0,
        u.at_most(cp.trace(B @ B.T @ X), 2),
    ]


def without_a_limit(rng, u):
    """A power limit is forgotten: the gain is unbounded if the Eves leave a direction."""
    n, eves = 3, rng.integers(1, 5)
    W, h, m = u.variable((n, n), hermitian=True), cn(rng, n), u.variable(nonneg=True)
    goals = gain(h, W), u.power(gain(h, W), 0.5), u.log(1 + gain(h, W))
    u.status = "unbounded" if eves < n else None
    limits = [u.at_most(gain(e, W), 1) for e in cn(rng, eves, n)]
    return cp.Maximize(goals[rng.integers(3)]), [W >> 0, u.semidefinite(m * np.eye(n) - W), *limits]


def penalised(rng, u):
    """A slack under a weight of up to 1e7, which the oracle knows to be 0."""
    V, s, (h, e) = u.variable((3, 3), hermitian=True), u.variable(nonneg=True), cn(rng, 2, 3)
    weight = 10 ** rng.uniform(3, 7)
    goal = cp.sqrt(gain(h, V)) - (1e3 if u.for_oracle else weight) * s
    return cp.Maximize(goal), [V >> 0, u.at_most(trace(V), 3), u.at_most(gain(e, V), 0.2 + s)]


def exact_fit(rng, u):
    """The optimum is 0 if there are fewer rows than unknowns."""
    x, A = u.variable(4), rng.normal(size=(rng.integers(2, 7), 4))
    error = u(low=-7, high=4) * (A @ x - rng.normal(size=len(A)))
    atom, p = ((cp.norm, 1), (cp.sum_squares, 2), (cp.norm1, 1), (lambda e: cp.pnorm(e, 3), 1))[
        rng.integers(4)
    ]
    return cp.Minimize(atom(error) / error.args[0].value.max() ** p), [u.at_most(u.power(x, 4), 1e4)]


def ratio(rng, u):
    """Charnes and Cooper's form, which the core takes."""
    V, t, (h, e) = u.variable((4, 4), hermitian=True), u.variable(nonneg=True), cn(rng, 2, 4)
    snr, unit = 10 ** rng.uniform(0, 2), u()
    return cp.Maximize(snr * gain(h, V) + t), [
        V >> 0,
        u.at_most(trace(V), t),
        unit * (snr * gain(e, V) + t) == unit,
    ]


FAMILIES = (
    robust_downlink,
    robust_cascade,
    outage,
    deep_nulls,
    bisection,
    powers,
    rates,
    beams,
    linear,
    spectra,
)
FAMILIES += (without_a_limit, penalised, exact_fit, ratio)


def slots(rng, u):
    """A path in a loop. It is infeasible if the steps are too short."""
    count = rng.integers(8, 14)
    place, near, far = u.variable((2, count)), u.variable(count, each=rng.integers(2)), u.variable(count)
    constraints, cost, step = [u.at_most(place[0, 0], -1), u.at_most(1, place[0, -1])], 0, rng.uniform(1.8, 5)
    for n, away in enumerate(rng.normal(size=(count, 2)) / 4):
        cost += rng.uniform(0.5, 2) * near[n] + u.power(far[n], -1)
        constraints += [
            u.at_most(1 + cp.sum_squares(place[:, n] - away), near[n]),
            u.at_most(far[n], 2 + away @ place[:, n]),
            *([u.at_most(cp.norm(place[:, n] - place[:, n - 1]), step / count)] if n else []),
        ]
    return cp.Minimize(cost), constraints


def slots_in_arrays(rng, u):
    """The same without a loop. The entries of one array, or of one atom, have units of their own."""
    count = rng.integers(4, 14)
    place, (near, far) = u.variable((2, count)), (u.variable(count, each=rng.integers(2)) for _ in range(2))
    away, units = rng.normal(size=(2, count)) / 4, u(count)
    return cp.Minimize(cp.sum(near) + units @ cp.inv_pos(cp.multiply(units, far))), [
        u.at_most(place[0, 0], -1),
        u.at_most(1, place[0, -1]),
        u.at_most(1 + cp.sum(cp.square(place - away), axis=0), near),
        u.at_most(far, 2 + cp.sum(cp.multiply(away, place), axis=0)),
        u.at_most(cp.norm(place[:, 1:] - place[:, :-1], axis=0), rng.uniform(1.8, 5) / count),
    ]


def carriers(rng, u):
    """Each has variables of its own. The last constraint has no constant."""
    gains = 10 ** rng.uniform(0, 3, rng.integers(8, 12))
    p, r = ([u.variable() for _ in gains] for _ in range(2))
    constraints = [u.at_most(r[k], u.log(1 + gain * p[k])) for k, gain in enumerate(gains)]
    constraints += [u.at_most(sum(u.power(power, 1.5) for power in p), len(p) * rng.uniform(0.5, 2))]
    constraints += [u.at_most(0, sum(cp.log(power) for power in p))] if rng.integers(2) else []
    rates = cp.hstack([u.power(rate, 0.5) for rate in r])
    return cp.Maximize([cp.sum, cp.min, cp.geo_mean][rng.integers(3)](rates)), constraints


def many_users(rng, u):
    """One step of a successive approximation, in a vector."""
    w, H = u.variable(3, complex=True), cn(rng, rng.integers(8, 12), 2, 3)
    noise, cost, constraints = u.variable(len(H)), 0, []
    for k, both in enumerate(H):
        unit = u(low=-7, high=4)
        cost += cp.quad_over_lin(unit * (both @ w - 1), unit**2 * (noise[k] if len(H) % 2 else 1 + k))
        constraints += [u.at_most(cp.square(cp.abs(4 * both[1] @ w)) + noise[k], 2), u.at_most(0.5, noise[k])]
    return cp.Minimize(cost), constraints


LOOPS = slots, slots_in_arrays, carriers, many_users

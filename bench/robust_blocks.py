"""The kinds of cvx/robust_block.m in CVXPY, and those without logarithms in PICOS: CVXOPT has none."""

import types

import cvxpy as cp
import numpy as np
import picos as pc

from tests.helpers import cn

M = 4


def drawn(N):
    rng, d = np.random.default_rng(2), types.SimpleNamespace(N=N, ball=0.03 / np.sqrt(N))
    d.phases, d.feed = np.exp(2j * np.pi * rng.random((N, 1))), cn(rng, N, M) / np.sqrt(N)
    d.cascades = cn(rng, 2, N, 1) * d.feed
    d.users = np.hstack([H(C) @ d.phases for C in d.cascades])
    d.beams, d.eves, d.slopes = 3 * np.linalg.pinv(H(d.users)), cn(rng, N, 2) / 2, cn(rng, N, 3)
    d.path = np.array([np.linspace(-200, 200, 4 * N), np.full(4 * N, 50)])
    return d


def H(X):
    return X.conj().T


def heard(B, X):
    """tr(Bᴴ·X·B)."""
    return cp.real(cp.trace(B @ H(B) @ X))


def block(number):
    return cp.reshape(number, (1, 1), order="F")


# In each, `level` is a number near 1 that may be a Parameter.
def cascade(d, level, B, theta, spare):
    price, spill, interference, constraints = cp.Variable(2, nonneg=True), cp.Variable(2), cp.Variable(2), []
    for k, C in enumerate(d.cascades):
        before, known = np.kron(d.beams[:, [k]].conj(), d.phases), C.reshape(-1, 1, order="F")
        cross = cp.kron(cp.conj(B[:, [k]]), theta) @ H(before)
        tangent, other = cross + cross.H - before @ H(before), B[:, [1 - k]]
        corner = cp.real(H(known) @ tangent @ known) - 2 * interference[k] - spare[k] - d.ball**2 * price[k]
        leak, edge = cp.conj(theta).T @ C @ other, d.ball * cp.conj(other).T
        constraints += [
            cp.bmat([[tangent + price[k] * np.eye(C.size), tangent @ known], [H(known) @ tangent, corner]])
            >> 0,
            cp.bmat(
                [
                    [block(interference[k] - d.N * spill[k] - level), leak, np.zeros((1, M))],
                    [leak.H, np.eye(1), edge],
                    [np.zeros((M, 1)), edge.H, spill[k] * np.eye(M)],
                ]
            )
            >> 0,
        ]
    return constraints


def cascade_beams(d, level):
    B = cp.Variable((M, 2), complex=True)
    return cp.Minimize(cp.norm(B, "fro")), cascade(d, level, B, d.phases, [0, 0])


def cascade_phases(d, level):
    theta, spare = cp.Variable((d.N, 1), complex=True), cp.Variable(2, nonneg=True)
    goal = cp.sum(cp.real(H(d.phases) @ theta)) + cp.sum(spare)
    return cp.Maximize(goal), [cp.abs(theta) <= 1, *cascade(d, level, d.beams, theta, spare)]


def against_each_eve(d, masked, limit):
    for eve, price in zip(d.eves.T, cp.Variable(2, nonneg=True), strict=True):
        around, last = np.column_stack([np.eye(d.N), eve]), np.arange(d.N + 1) == d.N
        yield H(around) @ masked @ around + price * np.diag(1 - 1.1 * last) + limit * np.diag(1.0 * last) >> 0


def noise_beams(d, level):
    Q = [cp.Variable((M, M), hermitian=True) for _ in range(3)]
    reflected, sent, secrecy = d.phases.conj() * d.feed, sum(Q), 0
    constraints = [cp.real(cp.trace(sent)) <= 10, *(one >> 0 for one in Q)]
    for k in range(2):
        secrecy += cp.log1p(heard(d.users[:, [k]], sent)) - heard(d.users[:, [k]], sent - Q[k]) / 2
        constraints += against_each_eve(d, reflected @ (Q[2] - Q[k]) @ H(reflected), level)
    return cp.Maximize(secrecy), constraints


def noise_phases(d, level):
    X, w, secrecy = cp.Variable((d.N, d.N), hermitian=True), d.beams / np.linalg.norm(d.beams), 0
    constraints = [X >> 0, cp.real(cp.diag(X)) == 1]
    for k, C in enumerate(d.cascades):
        rest = heard(C @ np.hstack([w[:, [1 - k]], np.eye(M) / 2]), X)
        secrecy += cp.log1p(heard(C @ w[:, [k]], X) + rest) - rest / d.N
        weights = d.feed @ (np.eye(M) / 4 - w[:, [k]] @ H(w[:, [k]])) @ H(d.feed)
        constraints += against_each_eve(d, cp.multiply(weights, X.T), 0.3 * level)
    return cp.Maximize(secrecy), constraints


def outage(d, level):
    Q, spread, dip = [cp.Variable((M, M), hermitian=True) for _ in range(2)], cp.Variable(2), cp.Variable(2)
    constraints = [dip >= 0, *(one >> 0 for one in Q)]
    for k, C in enumerate(d.cascades):
        margin = Q[k] / 2 - Q[1 - k]
        form = cp.kron(margin.T, d.phases @ H(d.phases) * d.ball**2 / 4)
        mean = cp.real(cp.trace(form)) + heard(d.users[:, [k]], margin)
        constraints += [
            mean >= level + np.sqrt(6) * spread[k] + 3 * dip[k],
            cp.norm(cp.hstack([cp.vec(form, "F"), form @ (C.ravel("F") * np.sqrt(8) / d.ball)])) <= spread[k],
            form + dip[k] * np.eye(C.size) >> 0,
        ]
    return cp.Minimize(cp.real(cp.trace(sum(Q)))), constraints


def sensing(d, level):
    X, Y = (cp.Variable((d.N, d.N), hermitian=True) for _ in range(2))
    information, first = cp.Variable((2, 2), symmetric=True), np.eye(3, 2)
    fisher = cp.real(H(d.slopes) @ cp.multiply(X, d.feed @ H(d.feed)) @ d.slopes)
    constraints = [X >> 0, Y >> 0, cp.real(cp.diag(X + Y)) == 1, fisher >> first @ information @ first.T]
    return cp.Minimize(cp.tr_inv(information)), [
        *constraints,
        *(heard(C, Y) >= 4 * level for C in d.cascades),
    ]


def rank_penalty(d, level):
    X, rates = cp.Variable((d.N, d.N), hermitian=True), cp.Variable(2)
    constraints = [X >> 0, cp.real(cp.diag(X)) == 1, rates >= level / 2]
    for k, C in enumerate(d.cascades):
        constraints.append(
            rates[k] <= cp.log1p(heard(C @ d.beams, X)) - heard(C @ d.beams[:, [1 - k]], X) / 10
        )
    return cp.Maximize(cp.sum(rates) + (heard(d.phases, X) / d.N - cp.normNuc(X)) / 20), constraints


def slots_of(d):
    """In hundreds of metres, which the peers need."""
    for last in d.path.T / 100:
        squared, away = 1 + last @ last, last - [0.45, -0.85]
        yield last, away, squared, 10 / squared / (squared + 10)


def trajectory(d, level):
    count, secrecy = 4 * d.N, 0
    place, to_bob, to_eve = cp.Variable((2, count)), cp.Variable(count), cp.Variable(count)
    constraints = [place[:, [0, -1]] == d.path[:, [0, -1]] / 100]
    for n, (last, away, squared, slope) in enumerate(slots_of(d)):
        secrecy -= slope * (to_bob[n] - squared) + cp.inv_pos(to_eve[n])
        constraints += [
            to_bob[n] >= 1 + cp.sum_squares(place[:, n]),
            to_eve[n] <= 2 * away @ (place[:, n] - last) + 1 + away @ away,
            *([cp.norm(place[:, n] - place[:, n - 1]) <= level * 7 / count] if n else []),
        ]
    return cp.Maximize(secrecy), constraints


IN_CVXPY = {
    kind.__name__: kind
    for kind in (
        cascade_beams,
        cascade_phases,
        noise_beams,
        noise_phases,
        outage,
        sensing,
        rank_penalty,
        trajectory,
    )
}


def picos_cascade(d, B, theta, spare):
    price, spill, interference = (pc.RealVariable(name, 2) for name in ("price", "spill", "interference"))
    yield price >= 0
    for k, C in enumerate(d.cascades):
        before, known = pc.Constant(np.kron(d.beams[:, [k]].conj(), d.phases)), pc.Constant(C.ravel("F"))
        cross = (B[:, k].conj @ theta) * before.H
        tangent, other = cross + cross.H - before * before.H, B[:, 1 - k]
        corner = (known.H * tangent * known).real - 2 * interference[k] - spare[k] - d.ball**2 * price[k]
        leak, top = theta.H * pc.Constant(C) * other, interference[k] - d.N * spill[k] - 1
        wide = [[tangent + price[k] * pc.I(C.size), tangent * known], [known.H * tangent, corner]]
        small = [
            [top, leak, pc.O(1, M)],
            [leak.H, pc.I(1), d.ball * other.H],
            [pc.O(M, 1), d.ball * other, spill[k] * pc.I(M)],
        ]
        yield from (pc.block(rows).hermitianized >> 0 for rows in (wide, small))


def picos_cascade_beams(d):
    B = pc.ComplexVariable("B", (M, 2))
    return "min", abs(B), picos_cascade(d, B, pc.Constant(d.phases), [0, 0])


def picos_cascade_phases(d):
    theta, spare = pc.ComplexVariable("theta", d.N), pc.RealVariable("spare", 2, lower=0)
    constraints = [*(abs(one) <= 1 for one in theta), *picos_cascade(d, pc.Constant(d.beams), theta, spare)]
    return "max", (pc.Constant(H(d.phases)) * theta).real + pc.sum(spare), constraints


def picos_heard(B, X):
    return (X | pc.Constant(B @ H(B))).real


def picos_outage(d):
    Q, spread, dip = (
        [pc.HermitianVariable(name, M) for name in "PQ"],
        pc.RealVariable("s", 2),
        pc.RealVariable("d", 2),
    )
    constraints = [dip >= 0, *(one >> 0 for one in Q)]
    for k, C in enumerate(d.cascades):
        margin = Q[k] / 2 - Q[1 - k]
        form = margin.T @ pc.Constant(d.phases @ H(d.phases) * d.ball**2 / 4)
        constraints += [
            form.tr.real + picos_heard(d.users[:, [k]], margin) >= 1 + 6**0.5 * spread[k] + 3 * dip[k],
            abs(form.vec // (form * pc.Constant(C.ravel("F") * np.sqrt(8) / d.ball))) <= spread[k],
            (form + dip[k] * pc.I(C.size)).hermitianized >> 0,
        ]
    return "min", (Q[0] + Q[1]).tr.real, constraints


def picos_sensing(d):
    X, Y = (pc.HermitianVariable(name, d.N) for name in "XY")
    information, inverse, slopes = (
        pc.SymmetricVariable("J", 2),
        pc.SymmetricVariable("U", 2),
        pc.Constant(d.slopes),
    )
    fisher, first = (
        (slopes.H * (X ^ pc.Constant(d.feed @ H(d.feed))) * slopes).real,
        pc.Constant(np.eye(3, 2)),
    )
    constraints = [
        X >> 0,
        Y >> 0,
        pc.maindiag(X + Y).real == 1,
        *(picos_heard(C, Y) >= 4 for C in d.cascades),
    ]
    constraints += [(fisher - first * information * first.T).hermitianized >> 0]
    return "min", inverse.tr, [*constraints, pc.block([[information, pc.I(2)], [pc.I(2), inverse]]) >> 0]


def picos_trajectory(d):
    count, secrecy = 4 * d.N, 0
    place, (to_bob, to_eve, inverse) = (
        pc.RealVariable("q", (2, count)),
        (pc.RealVariable(n, count) for n in "bei"),
    )
    constraints = [place[:, n] == d.path[:, n] / 100 for n in (0, count - 1)]
    for n, (last, away, squared, slope) in enumerate(slots_of(d)):
        secrecy -= float(slope) * (to_bob[n] - float(squared)) + inverse[n]
        constraints += [
            abs(place[:, n]) ** 2 <= to_bob[n] - 1,
            to_eve[n] <= 2 * (place[:, n] - last | away) + float(1 + away @ away),
            (inverse[n] // to_eve[n] // 1) << pc.rsoc(1),
            *([abs(place[:, n] - place[:, n - 1]) <= 7 / count] if n else []),
        ]
    return "max", secrecy, constraints


IN_PICOS = {
    kind.__name__.removeprefix("picos_"): kind
    for kind in (picos_cascade_beams, picos_cascade_phases, picos_outage, picos_sensing, picos_trajectory)
}

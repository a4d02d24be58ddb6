"""Seeded convex problems whose optimum is known by construction, with awkward constraints.

A point and multipliers are drawn first, and the objective is made so that they meet the KKT conditions. The
constraints are then repeated, summed, given limits of 1e20, and put into units of their own.
"""

import numpy as np

from ..helpers import cn

KINDS = ("optimal",) * 6 + ("infeasible", "unbounded")


def _draw(rng, real, *shape):
    return rng.integers(-2, 3, shape) * 1.0 if real else cn(rng, *shape)


def _gram(G):
    return G @ G.conj().T


def _limits(rng, level, convex_both_ways):
    """The range of a form at that level, and its multiplier, which may be 0 though the limit is active."""
    price = rng.choice([0, 1, 1]) * rng.uniform(0.1, 2)
    kind = rng.choice(["upper", "slack", "lower", "equal"][: 4 if convex_both_ways else 2])
    far = rng.choice([np.inf, 1e20, 1e30])
    low = -far if convex_both_ways else -np.inf
    return {
        "upper": (low, level, price),
        "slack": (low, level + rng.choice([1, 1e6, 1e20]), 0),
        "lower": (level, far, -price),
        "equal": (level, level, price * rng.choice([-1, 1])),
    }[kind]


def _roughened(rng, rows):
    """Rows (A, b, low, high), with repeats and sums of them, each times its own power of 2."""
    for _ in range(rng.integers(3)):
        one, other = (rows[i] for i in rng.integers(len(rows), size=2))
        rows.append(one if rng.random() < 0.5 else tuple(a + b for a, b in zip(one, other, strict=True)))
    factors = 2.0 ** rng.integers(-30, 30, len(rows))
    return [(np.array(part).T * factors).T for part in zip(*rows, strict=True)]


def vector_mixture(seed):
    """`qcqp`'s arguments, the right verdict, and the optimum."""
    rng = np.random.default_rng([seed, 0])
    n, real, kind = rng.integers(2, 9), rng.random() < 0.6, rng.choice(KINDS)
    x = _draw(rng, real, n) * (rng.random(n) < 0.7)
    seen = np.arange(n) >= (kind == "unbounded")  # nothing but the objective sees the first entry
    none, rows, gradient = np.zeros((n, n)), [], np.zeros(n, complex)
    for _ in range(rng.integers(1, 2 * n)):
        b = seen * (np.eye(n)[rng.integers(n)] if rng.random() < 0.4 else _draw(rng, real, n))
        curved = rng.random() < 0.25
        A = _gram(seen[:, None] * _draw(rng, real, n, 2)) if curved else none
        level = (x.conj() @ A @ x + b.conj() @ x).real
        low, high, price = _limits(rng, level, not curved)
        if curved and not price:  # curved constraints that only touch would leave no interior at all
            high += 1
        rows.append((A, b, low, high))
        gradient += price * (2 * A @ x + b)
    if kind == "infeasible":
        b = _draw(rng, False, n).real
        rows += [(none, b, 1, np.inf), (none, -b, -1 + rng.choice([1, 1e-3]), np.inf)]
    P = _gram(seen[:, None] * _draw(rng, real, n, n)) * rng.choice([0, 1, 1]) + np.diag(seen) * rng.choice(
        [0, 1]
    )
    q = -gradient - 2 * P @ x + ~seen
    B, a, lows, highs = _roughened(rng, rows)
    units = 2.0 ** (rng.integers(-10, 10, n) * rng.integers(2) + rng.integers(-20, 20))
    worth, outer = 2.0 ** rng.integers(-40, 20), np.outer(units, units)
    given = {"minimize": worth * P * outer, "linear": worth * q * units, "plus": worth * 0.3, "real": real}
    given |= {"subject_to": B * outer, "subject_to_linear": a * units, "at_least": lows, "at_most": highs}
    return given, kind, worth * ((x.conj() @ P @ x + q.conj() @ x).real + 0.3)


def matrix_mixture(seed):
    """The same for `sdr`, with exact nulls and any of V's domains."""
    rng = np.random.default_rng([seed, 1])
    n, real, kind = rng.integers(3, 9), rng.random() < 0.4, rng.choice(KINDS)
    draw = (lambda *shape: rng.normal(size=shape)) if real else (lambda *shape: cn(rng, *shape))
    rank = rng.integers(1, n - 1)
    basis = np.linalg.qr(draw(n, n))[0]
    V, outside = _gram(basis[:, :rank] @ draw(rank, rank + 1)), basis[:, rank:]
    Z, rows = _gram(outside @ draw(n - rank, n - rank + 1)), []
    ray = _gram(draw(n, n))
    for _ in range(rng.integers(1, n + 3)):
        B = _gram(draw(n, 2)) - rng.integers(2) * _gram(draw(n, 2))
        if kind == "unbounded":
            B = B - ray * np.vdot(ray, B).real / np.vdot(ray, ray).real
        low, high, price = _limits(rng, np.vdot(B, V).real, True)
        rows.append((B, low, high))
        Z = Z - price * B
    if kind != "unbounded" and rng.random() < 0.3:
        rows.append((_gram(outside[:, :1]), rng.choice([0, -np.inf]), 0))
    if kind == "infeasible":
        B = _gram(draw(n, 2))
        rows += [(B, 1, np.inf), (B + rng.integers(2) * np.eye(n), -np.inf, 1 - rng.choice([0.5, 1e-3]))]
    domain = {"trace": np.inf}
    if kind == "unbounded":
        Z = Z - ray * (np.vdot(ray, Z).real + 1) / np.vdot(ray, ray).real
    elif (choice := rng.integers(5)) == 1:
        domain = {"trace": rng.choice([2, 1e9, 1e20]) * np.trace(V).real}
    elif choice == 2:
        domain, Z = {"trace": np.trace(V).real}, Z - np.eye(n)
    elif choice > 2:
        domain, Z = (
            {("diagonal", "diagonal_at_most")[choice - 3]: V.diagonal().real},
            Z - np.diag(rng.random(n)),
        )
    B, lows, highs = _roughened(rng, rows)
    power, worth = 2.0 ** rng.integers(-30, 30), 2.0 ** rng.integers(-40, 20)
    given = {"minimize": worth / power * Z, "plus": worth * 0.3, "subject_to": B / power, "real": real}
    given |= {"at_least": lows, "at_most": highs} | {name: power * limit for name, limit in domain.items()}
    return given, kind, worth * (np.vdot(Z, V).real + 0.3)


def outcome(rf, seed):
    """The right verdict, ours, and the promises that we broke."""
    given, kind, optimum = (matrix_mixture if seed % 2 else vector_mixture)(seed)
    try:
        r = (rf.sdr if seed % 2 else rf.qcqp)(**given)
    except rf.InputError as error:
        return kind, "unbounded" if "is unbounded: " in str(error) else str(error), kind != "unbounded"
    if r.status != "optimal":
        return kind, str(r.status), r.status == "infeasible" and kind != "infeasible"
    if seed % 2:
        terms = given["subject_to"] * r.V.astype(np.clongdouble).T
        sizes = np.abs(given["subject_to"]).max(axis=(1, 2)) * np.trace(r.V).real * len(r.V)
    else:
        x = r.x.astype(np.clongdouble)
        terms = given["subject_to"] * np.outer(x.conj(), x)
        terms = np.concatenate([terms, (given["subject_to_linear"].conj() * x)[:, None]], axis=1)
        sizes = 2 * np.abs(terms).sum(axis=(1, 2))
    values = terms.sum(axis=(1, 2)).real
    met = all(
        (side * (given[name] - values) <= 1e-7 * np.abs(given[name]) + 1e-12 * sizes).all()
        for name, side in (("at_least", 1), ("at_most", -1))
    )
    is_right = kind == "optimal" and abs(r.value - optimum) <= 2e-5 * abs(optimum)
    return kind, "optimal", not (met and is_right)

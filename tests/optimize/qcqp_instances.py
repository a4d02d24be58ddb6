"""Seeded blocks for `qcqp`, their value by plain arithmetic, and their optimum in CVXPY."""

import functools
import warnings

import numpy as np

from .sdr_instances import cn

BOUNDED = ("moduli", "ball", "groups", "least", "logs", "constraints", "norms", "real")
FORMS = (*BOUNDED, "sinr", "cones", "slacks", "free", "equalities", "mixed")


def gram(rng, n, rank, *count):
    G = cn(rng, *count, n, rank) / np.sqrt(n * rank)
    return G @ G.conj().swapaxes(-1, -2)


def form_at(A, b, x):
    return (A @ x @ x.conj() + b.conj() @ x).real


def _least_power(rng, n, K):
    """K users' beams in one vector, each user above an SINR."""
    M = max(n // K, 1)
    K = min(K, M)
    H, target = cn(rng, K, M), 10 ** rng.uniform(-0.5, 1)
    rows = np.array([np.kron(np.eye(K), h) for h in H])
    others = [np.vstack([np.delete(own, k, 0), np.zeros(K * M)]) for k, own in enumerate(rows)]
    signals = np.array([own[k].conj() for k, own in enumerate(rows)]) / np.sqrt(target)
    noise = np.tile(np.eye(K)[-1], (K, 1))
    return {
        "minimize": np.eye(K * M),
        "cones": np.array(others),
        "cones_plus": noise,
        "cones_linear": signals,
    }


def _slacks(rng, n, K):
    """A beam, and a real slack for each user's rate, which nothing limits."""
    M, pad = max(n - K, 1), np.pad
    b = np.hstack([cn(rng, K, M), -np.eye(K)])
    return {
        "maximize": 0,
        "logs_linear": np.eye(M + K)[M:],
        "logs_plus": 1.0,
        "subject_to": -pad(gram(rng, M, 2, K), [(0, 0), (0, K), (0, K)]),
        "subject_to_linear": b,
        "at_least": 0.0,
        "norm_at_most": [2.0, np.inf],
        "groups": np.arange(M + K) >= M,
        "real": np.arange(M + K) >= M,
    }


def _parts(rng, n, K, x):
    """Objectives and constraints, which x meets."""
    A, b = gram(rng, n, rng.choice([1, 4, n]), K), cn(rng, K, n) / np.sqrt(n)
    B, a = gram(rng, n, rng.choice([1, 4]), K), cn(rng, K, n) / np.sqrt(n) * rng.integers(2)
    C, e, d = cn(rng, K, 3, n) / np.sqrt(n), cn(rng, K, 3), cn(rng, K, n) / np.sqrt(n)
    L, u, norms = (
        -0.2 * gram(rng, n, 2, K) * rng.integers(2),
        cn(rng, K, n),
        np.linalg.norm(C @ x + e, axis=1),
    )
    room, level = rng.uniform(0.05, 0.5, K), form_at(0 * B, d, x)
    return {
        "one": {"minimize": A.sum(axis=0), "linear": -2 * b[0]},
        "least": {"maximize": -A, "linear": b, "plus": rng.random(K)},
        "logs": {
            "maximize": -A[0],
            "logs": L,
            "logs_linear": u,
            "logs_plus": np.maximum(1 - form_at(L, u, x), 1),
            "log_weights": rng.random(K),
        },
        "constraints": {"subject_to": B, "subject_to_linear": a, "at_most": form_at(B, a, x) + room},
        "equalities": {
            "subject_to_linear": d[: n - 1],
            "at_most": level[: n - 1],
            "at_least": level[: n - 1],
        },
        "norms": {"cones": C, "cones_plus": e, "cones_at_most": norms + room},
        "cones": {"cones": C, "cones_plus": e, "cones_linear": d, "cones_at_most": norms - level + room},
        "moduli": {"modulus_at_most": 1.0},
        "ball": {"norm_at_most": np.sqrt(n)},
        "groups": {"norm_at_most": np.sqrt(np.ceil(n / 4)), "groups": np.arange(n) % 4},
    }


def instance(form, n, seed):
    """`qcqp`'s arguments for a convex block that has an optimum."""
    rng = np.random.default_rng([seed, FORMS.index(form)])
    K = rng.integers(2, 5)
    if form in ("sinr", "slacks"):
        return (_least_power if form == "sinr" else _slacks)(rng, n, K)
    real = rng.random(n) < (rng.choice([0, 0, 0.3, 1]) if form == "mixed" else form == "real")
    x = rng.uniform(0, 0.5, n) * np.where(real, 1, np.exp(2j * np.pi * rng.random(n)))
    parts = _parts(rng, n, K, x)
    names = {
        "least": ["least", "ball"],
        "logs": ["logs", "ball"],
        "constraints": ["one", "constraints", "moduli"],
        "norms": ["one", "norms", "ball"],
        "real": ["one", "constraints", "moduli"],
        "cones": ["one", "cones", "moduli"],
        "free": ["one", "constraints"],
        "equalities": ["one", "equalities"],
        "mixed": [
            rng.choice(["one", "least", "logs"]),
            *rng.choice(["constraints", "equalities"], rng.integers(2)),
            *rng.choice(["norms", "cones"], rng.integers(2)),
            *rng.choice(["moduli", "ball", "groups"], rng.integers(3)),
        ],
    }.get(form, ["one", form])
    given = {name: value for part in names for name, value in parts[part].items()}
    if not given.keys() & {"modulus_at_most", "norm_at_most"}:  # the objective then limits x
        goal, sense = ("maximize", -1) if "maximize" in given else ("minimize", 1)
        given[goal] = given[goal] + sense * 0.1 * np.eye(n) / n
    return given | ({"real": real} if real.any() else {})


def in_units(given, length, power):
    """The same block for x·length, with each form times `power`. Returns the objective's factor too."""
    factors = dict.fromkeys(["subject_to", "logs", "minimize", "maximize"], power / length**2)
    factors |= dict.fromkeys(["subject_to_linear", "logs_linear", "linear"], power / length)
    factors |= dict.fromkeys(["at_most", "at_least", "plus", "logs_plus"], power)
    factors |= dict.fromkeys(["cones", "cones_linear"], np.sqrt(power) / length)
    factors |= dict.fromkeys(["cones_plus", "cones_at_most"], np.sqrt(power))
    factors |= dict.fromkeys(["modulus", "modulus_at_most", "norm_at_most"], length)
    if logs := "logs_plus" in given:
        factors |= {
            name: factors[name] / power
            for name in ("maximize", "linear", "plus", "logs", "logs_linear", "logs_plus")
        }
    scaled = {name: np.multiply(value, factors[name]) for name, value in given.items() if name in factors}
    return given | scaled, 1.0 if logs else power


def length(given):
    return next(
        np.shape(given[name])[-1]
        for name in ("linear", "logs_linear", "minimize", "maximize")
        if np.ndim(given.get(name))
    )


def forms(given, name, n):
    """Pairs of A and b, of which either may be None."""
    A, b = given.get(name), given.get("linear" if name.endswith("imize") else f"{name}_linear")
    A, b = (
        list(np.reshape(part, (-1, *shape))) if np.ndim(part) else [None]
        for part, shape in ((A, (n, n)), (b, (n,)))
    )
    return list(zip(A * (len(b) if len(A) == 1 else 1), b * (len(A) if len(b) == 1 else 1), strict=True))


def statement(given, x, ops):
    """The objective, and pairs (value, its upper limit), with NumPy's or CVXPY's operations."""
    n, goal = x.shape[0], "maximize" if "maximize" in given else "minimize"

    def values(name, plus):
        pairs = forms(given, name, n)
        return [
            (0 if A is None or not A.any() else ops.quadratic(x, A))
            + (0 if b is None else ops.real(b.conj() @ x))
            + c
            for (A, b), c in zip(pairs, np.broadcast_to(given.get(plus, 0.0), len(pairs)), strict=True)
        ]

    pieces, limits = values(goal, "plus"), []
    if "logs_plus" in given:
        logs = [ops.log(value) for value in values("logs", "logs_plus")]
        weights = np.broadcast_to(given.get("log_weights", 1.0), (len(pieces), len(logs)))
        pieces = [
            piece + sum(w * log for w, log in zip(own, logs, strict=True))
            for piece, own in zip(pieces, weights, strict=True)
        ]
    for name, side in (("at_most", 1), ("at_least", -1)):
        held = values("subject_to", "") if name in given else []
        for value, limit in (
            zip(held, np.broadcast_to(given.get(name, 0), len(held))[: len(held)], strict=True)
            if held
            else []
        ):
            limits += [(side * value, side * limit)] if np.isfinite(limit) else []
    for i, C in enumerate(given.get("cones", [])):
        right = given["cones_at_most"][i] if "cones_at_most" in given else 0
        right = right + (ops.real(given["cones_linear"][i].conj() @ x) if "cones_linear" in given else 0)
        limits.append((ops.norm(C @ x + given["cones_plus"][i]), right))
    if "modulus_at_most" in given:
        limits.append((ops.abs(x), given["modulus_at_most"]))
    labels = np.unique(given.get("groups", np.zeros(n)), return_inverse=True)[1]
    for label, radius in enumerate(np.broadcast_to(given.get("norm_at_most", np.inf), labels.max() + 1)):
        limits += [(ops.norm(x[np.flatnonzero(labels == label)]), radius)] if radius < np.inf else []
    return pieces[0] if len(pieces) == 1 else ops.extreme(goal, pieces), limits


class _Plain:
    real, log, abs = map(staticmethod, (np.real, np.log, np.abs))
    quadratic = staticmethod(lambda x, A: (A @ x @ x.conj()).real)
    norm = staticmethod(lambda x: np.sqrt((np.abs(x) ** 2).sum()))
    extreme = staticmethod(lambda goal, pieces: min(pieces) if goal == "maximize" else max(pieces))


def objective(given, x):
    """In extended precision: the value at x, and the largest miss of a limit, as a share of that limit."""
    value, limits = statement(given, np.asarray(x, np.clongdouble), _Plain)
    misses = [np.max((left - right) / np.maximum(np.abs(right), 1e-300)) for left, right in limits]
    return float(value), float(max([0, *misses]))


@functools.lru_cache(16)
def spectrum(data, dtype, n):
    """Kept, so that a benchmark need not charge CVXPY for it."""
    return np.linalg.eigh(np.frombuffer(data, dtype).reshape(n, n))


def with_cvxpy(given, tolerance=1e-9):
    """The optimum and x, from Clarabel. A matrix of low rank goes in as its factor, as scripts have it."""
    import cvxpy as cp

    class Modelled:
        log, abs, norm = map(staticmethod, (lambda z: cp.log(cp.sum(z)), cp.abs, cp.norm))
        real = staticmethod(lambda z: cp.real(z) if z.is_complex() else z)
        extreme = staticmethod(
            lambda goal, pieces: (cp.minimum if goal == "maximize" else cp.maximum)(*pieces)
        )

        @staticmethod
        def quadratic(x, A):
            def parts(z):
                return cp.hstack([cp.real(z), cp.imag(z)]) if z.is_complex() else z

            A = A if x.is_complex() else A.real
            values, vectors = spectrum(A.tobytes(), A.dtype, len(A))
            sign, kept = np.sign(values.sum()), np.abs(values) > 1e-13 * np.abs(values).max()
            if kept.sum() > len(A) / 2:
                whole = np.block([[A.real, -A.imag], [A.imag, A.real]]) if x.is_complex() else A
                return sign * cp.quad_form(parts(x), cp.psd_wrap(sign * whole))
            return sign * cp.sum_squares(
                parts((vectors[:, kept] * np.sqrt(np.abs(values[kept]))).conj().T @ x)
            )

    real = np.broadcast_to(given.get("real", False), length(given))
    x = cp.Variable(len(real), complex=not real.all())
    value, limits = statement(given, x, Modelled)
    constraints = [left <= right for left, right in limits]
    constraints += [cp.imag(x[np.flatnonzero(real)]) == 0] if 0 < real.sum() < len(real) else []
    problem = cp.Problem((cp.Maximize if "maximize" in given else cp.Minimize)(value), constraints)
    with warnings.catch_warnings(action="ignore"):
        try:
            problem.solve(
                cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance, max_threads=1
            )
        except cp.SolverError:
            return np.nan, None
    return problem.value, x.value

"""Seeded problems for `sdr`, their objective by plain arithmetic, and their optimum in Clarabel."""

import warnings

import numpy as np

FORMS = ("trace", "least", "largest", "ratio", "logs", "constraints", "at_most")


def cn(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def lifted(rng, n, M, count):
    """‖vᴴ·cascade + direct‖² for several receivers: matrices with a 0 in the corner, and constants."""
    G = cn(rng, count, n, M) / np.sqrt(n * M)
    G[:, -1] *= 10 ** rng.uniform(-1, 1)
    R = G @ G.conj().swapaxes(1, 2)
    constants = R[:, -1, -1].real.copy()
    R[:, -1, -1] = 0
    return R, constants


def instance(form, n, seed, M=None):
    """`sdr`'s arguments. Without M, Alice's antennas vary, and one in eight matrices has full rank."""
    rng = np.random.default_rng([seed, FORMS.index(form)])
    M, K = M or rng.choice([1, 1, 2, 2, 4, 4, 4, n]), rng.integers(2, 5)
    (R, c), (B, b) = lifted(rng, n, M, K), lifted(rng, n, M, K)
    if form == "trace":
        return {"maximize": R[0], "plus": c[0]}
    if form == "least":
        return {"maximize": R, "plus": c}
    if form == "largest":
        return {"minimize": B - 0.3 * R[0], "plus": b}
    if form == "ratio":
        noise = 10 ** rng.uniform(-2, 1)
        return {"maximize": R[0], "plus": c[0] + noise, "over": B, "over_plus": b + noise}
    if form == "logs":
        return {"maximize": -0.3 * B[:2], "logs": R, "logs_plus": c + 0.1, "log_weights": rng.random((2, K))}
    if form == "at_most":
        return {
            "maximize": R[0] - 10 ** rng.uniform(-1, 1) * B.sum(axis=0),
            "plus": c[0],
            "diagonal": "at_most",
        }
    v = np.exp(2j * np.pi * rng.random(n))  # meets the constraints with room to spare
    heard = (v.conj() @ B @ v).real + b
    at_least = np.where(np.arange(K) % 2, 0.8 * heard - b, -np.inf)
    return {"maximize": R[0], "subject_to": B, "at_most": 1.2 * heard - b, "at_least": at_least}


def stack(given, name):
    return np.reshape(given[name], (-1, *np.shape(given[name])[-2:]))


def objective(given, V):
    """The value at V, and how far V is outside the constraints. It keeps V's precision."""

    def traces(name, plus):
        return (stack(given, name).astype(V.dtype) * V.T).sum(axis=(1, 2)).real + given.get(plus, 0)

    pieces = traces("maximize" if "maximize" in given else "minimize", "plus")
    if "logs" in given:
        logs = np.log(traces("logs", "logs_plus"))
        pieces = pieces + np.broadcast_to(given.get("log_weights", 1.0), (len(pieces), len(logs))) @ logs
    value = pieces.min() if "maximize" in given else pieces.max()
    value = value / traces("over", "over_plus").max() if "over" in given else value
    heard = traces("subject_to", "") if "subject_to" in given else np.zeros(1)
    return value, max(0, *(heard - given.get("at_most", np.inf)), *(given.get("at_least", -np.inf) - heard))


def power_limits(given):
    """V's fixed diagonal or None, the limit on each entry of it, and that on its trace."""
    n = np.shape(given["maximize" if "maximize" in given else "minimize"])[-1]
    fixed = given.get("diagonal", None if given.keys() & {"trace", "diagonal_at_most"} else 1.0)
    fixed, most = (None, 1.0) if isinstance(fixed, str) else (fixed, given.get("diagonal_at_most", np.inf))
    return fixed, np.broadcast_to(most, n), given.get("trace", np.inf)


def with_clarabel(given, tolerance=1e-9):
    """The optimum and V. A ratio is solved as Charnes and Cooper do, for t·V."""
    import cvxpy as cp

    goal = "maximize" if "maximize" in given else "minimize"
    S = cp.Variable(np.shape(given[goal])[-2:], hermitian=True)
    t = cp.Variable(nonneg=True) if "over" in given else cp.Constant(1.0)

    def traces(name, plus):
        matrices = stack(given, name)
        rows = cp.hstack([cp.real(cp.sum(cp.multiply(B.conj(), S))) for B in matrices])
        return rows + t * np.broadcast_to(given.get(plus, 0.0), len(matrices))

    diagonal, pieces = cp.real(cp.diag(S)), traces(goal, "plus")
    fixed, most, trace = power_limits(given)
    constraints = [S >> 0] + [cp.imag(S) == 0] * given.get("real", False)
    constraints += [] if fixed is None else [diagonal == t * fixed]
    constraints += [diagonal[i] <= t * most[i] for i in np.flatnonzero(np.isfinite(most))]
    constraints += [cp.sum(diagonal) <= t * trace] if trace < np.inf else []
    if "logs" in given:
        shape = pieces.size, len(stack(given, "logs"))
        pieces = pieces + np.broadcast_to(given.get("log_weights", 1.0), shape) @ cp.log(
            traces("logs", "logs_plus")
        )
    if "over" in given:
        constraints.append(
            traces("over", "over_plus") <= 1 if goal == "maximize" else traces("over", "over_plus") == 1
        )
    for name, side in (("at_most", 1), ("at_least", -1)):
        if name in given:
            heard = traces("subject_to", "")
            limits = np.broadcast_to(given[name], heard.size)
            constraints += [
                side * (heard[i] - t * limits[i]) <= 0 for i in np.flatnonzero(np.isfinite(limits))
            ]
    problem = cp.Problem(
        cp.Maximize(cp.min(pieces)) if goal == "maximize" else cp.Minimize(cp.max(pieces)), constraints
    )
    with warnings.catch_warnings(action="ignore"):
        problem.solve(
            cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance, max_threads=1
        )
    return problem.value, None if S.value is None else S.value / t.value

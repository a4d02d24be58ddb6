"""`sdr`'s problems in other solvers. Each returns the objective at its projected answer."""

import functools

import numpy as np
import qics
import scipy.sparse

from tests.optimize.sdr_instances import objective, stack, with_clarabel

TOLERANCES = (1e-5, 1e-6, 1e-7, 1e-8, 1e-9)


def _with_qics(given, tolerance):
    """Its standard form, with a complex cone and sparse rows; a ratio as Charnes and Cooper do, for S = t·V.

    The variables are S, an entropy cone (u, v, w) with u ≥ −v·ln(w/v) for each log, and then scalars ≥ 0: t,
    the objective plus a constant that makes it positive, and the slacks.
    """
    goal, sense = ("maximize", 1) if "maximize" in given else ("minimize", -1)
    R = stack(given, goal)
    n, J = R.shape[1], len(stack(given, "logs")) if "logs" in given else 0
    t, level = 3 * J, 3 * J + 1
    rows, count = [], level + 1

    def equation(matrix, scalars, right=0.0, slack=0):
        nonlocal count
        if np.ndim(matrix) == 2:
            matrix = np.ascontiguousarray(matrix).ravel().view(float)
        elif matrix is not None:  # a diagonal entry
            matrix = scipy.sparse.csr_array(([1.0], ([0], [2 * (n + 1) * matrix])), (1, 2 * n * n))
        line = (
            scipy.sparse.csr_array((1, 2 * n * n))
            if matrix is None
            else scipy.sparse.csr_array(matrix.reshape(1, -1))
        )
        rows.append((line, scalars | ({count: slack} if slack else {}), right))
        count += bool(slack)

    def terms(name, plus):
        matrices = stack(given, name) if name in given else ()
        return zip(matrices, np.broadcast_to(given.get(plus, 0.0), len(matrices)), strict=True)

    for i in range(n):
        equation(i, {t: -1}, slack=int(given.get("diagonal") == "at_most"))
    for F, f in terms("over", "over_plus"):
        equation(F, {t: f}, 1, slack=1)
    if "over" not in given:
        equation(None, {t: 1}, 1)
    for j, (L, l) in enumerate(terms("logs", "logs_plus")):
        equation(None, {3 * j + 1: 1}, 1)
        equation(L, {t: l, 3 * j + 2: -1})
    for name, side in (("at_most", 1), ("at_least", -1)):
        for B, limit in terms("subject_to", name) if name in given else ():
            if np.isfinite(limit):
                equation(B, {t: -limit}, slack=side)
    weights, lift = (
        np.broadcast_to(given.get("log_weights", 1.0), (len(R), J)),
        10 * np.abs(R).sum(axis=(1, 2)).max(),
    )
    direct = len(R) == 1 and not J  # then the objective needs no variable of its own
    for k, (matrix, c) in enumerate(() if direct else terms(goal, "plus")):
        logs = {3 * j: -weights[k, j] for j in range(J)}
        equation(sense * matrix, {t: sense * c, level: -1} | logs, -lift, slack=-1)
    cost = np.zeros(2 * n * n + count)
    if direct:
        cost[: 2 * n * n], cost[2 * n * n + t] = (
            -sense * R[0].ravel().view(float),
            -sense * np.sum(given.get("plus", 0)),
        )
    cost[2 * n * n + level] = 1 if direct else -1

    scalars = np.zeros((len(rows), count))
    for line, (_, entries, _) in zip(scalars, rows, strict=True):
        line[list(entries)] = list(entries.values())
    A = scipy.sparse.csr_matrix(scipy.sparse.hstack([scipy.sparse.vstack([row[0] for row in rows]), scalars]))
    cones = [qics.cones.PosSemidefinite(n, iscomplex=True), *(qics.cones.ClassRelEntr(1) for _ in range(J))]
    right = np.array([row[2] for row in rows], float)[:, None]
    model = qics.Model(cost[:, None], A, right, cones=[*cones, qics.cones.NonNegOrthant(count - t)])
    x = qics.Solver(model, verbose=0, tol_gap=tolerance, tol_feas=tolerance).solve()["x_opt"].ravel()
    return x[: 2 * n * n].copy().view(complex).reshape(n, n) / x[2 * n * n + t]


def _scored(solve, tolerance, given):
    V = solve(given, tolerance)
    diagonal = V.diagonal().real
    root = np.sqrt(np.maximum(diagonal, 1) if given.get("diagonal") == "at_most" else diagonal)
    return objective(given, V / np.outer(root, root))[0]


qics_variants = [functools.partial(_scored, _with_qics, tolerance) for tolerance in TOLERANCES]
clarabel_variants = [functools.partial(_scored, lambda *a: with_clarabel(*a)[1], t) for t in TOLERANCES]

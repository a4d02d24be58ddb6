"""SDPLIB (Borchers, 1999), if SDPLIB_PATH names a copy of github.com/vsdp/SDPLIB."""

import collections
import contextlib
import decimal
import fractions
import os
import re
import warnings
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sparse

import rsbf_fast  # noqa: F401 - registers the method
from rsbf_fast.conic import interior
from rsbf_fast.conic.presolve.scaling import balanced
from rsbf_fast.conic.program import NONNEGATIVE, Cone, Program, StopReason, packing

FOLDER = Path(os.environ.get("SDPLIB_PATH", ""))
MOST_ROWS, MOST_ORDER, ACCURACY = 500, 300, 1e-5
VERDICTS = {"primal infeasible": "infeasible", "dual infeasible": "unbounded"}
pytestmark = pytest.mark.skipif("SDPLIB_PATH" not in os.environ, reason="SDPLIB_PATH is not set")


def published():
    table = re.findall(
        r"^\| *(\S+) *\| *(\d+) *\| *(\d+) *\| *(.*?) *\|", (FOLDER / "README.md").read_text(), re.M
    )
    return {name: value for name, m, n, value in table if int(m) <= MOST_ROWS and int(n) <= MOST_ORDER}


def read(name):
    """c, and for each block its order and the columns vec(F₀), vec(F₁), … of Σ xᵢ·Fᵢ ⪰ F₀."""
    text = re.sub(r'^["*].*|[,{}()]', " ", (FOLDER / "data" / f"{name}.dat-s").read_text(), flags=re.M)
    numbers = np.array(text.split(), float)
    m, count = numbers[:2].astype(int)
    orders, c, entries = np.split(numbers[2:], [count, count + m])
    entries, blocks = entries.reshape(-1, 5), []
    for number, order in enumerate(orders.astype(int), 1):
        own = entries[entries[:, 1] == number]
        column, _, i, j = own[:, :4].astype(int).T - [[0], [0], [1], [1]]
        rows = [i] if order < 0 else [i + order * j, j + order * i]
        values = own[:, 4] / np.where(i == j, len(rows), 1)
        shape = (-order if order < 0 else order**2, m + 1)
        blocks.append((order, sum(sparse.csr_array((values, (row, column)), shape) for row in rows)))
    return c, blocks


def by_the_solver_alone(c, blocks):
    cones, parts = [], []
    for order, F in blocks:
        if order > 0:
            i, j, factors = packing(order, False)
            F = sparse.diags_array(factors) @ F[i + order * j]
        cones.append(Cone.of_matrices(order, False) if order > 0 else Cone(NONNEGATIVE, -order))
        parts.append(F)
    F = sparse.csc_array(-sparse.vstack(parts))
    scaled = balanced(Program(c, F[:, 1:], F[:, [0]].toarray().ravel(), cones), np.arange(len(c)))
    found = scaled.invert(next(interior.solutions(scaled.program, ACCURACY / 2)))
    return "optimal" if found.stop_reason is StopReason.CONVERGED else str(found.stop_reason), c @ found.x


def constraints_on(x, blocks):
    for order, F in blocks:
        entries = F[:, 1:] @ x - F[:, [0]].toarray().ravel()
        yield entries >= 0 if order < 0 else cp.reshape(entries, (order, order), order="F") >> 0


def by_the_whole_path(c, blocks):
    x = cp.Variable(len(c))
    problem = cp.Problem(cp.Minimize(c @ x), list(constraints_on(x, blocks)))
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.SolverError):
        problem.solve(method="rsbf")
    return problem.status or "failed", problem.value


def outcome(status, value, expected):
    """Right is to ACCURACY, or to the last digit that is published."""
    status = status if status.startswith("optimal") else status.removesuffix("_inaccurate")
    if status not in ("optimal", *VERDICTS.values()):
        return "undecided"
    if expected in VERDICTS or status != "optimal":
        return "right" if status == VERDICTS.get(expected) else "different"
    digit = 10.0 ** decimal.Decimal(expected).as_tuple().exponent
    return "right" if abs(value - float(expected)) <= max(ACCURACY * abs(value), digit) else "different"


@pytest.mark.parametrize("solve", [by_the_solver_alone, by_the_whole_path])
def test_sdplib(benchmark, record, solve):
    names = collections.defaultdict(list)

    def run():
        for name, expected in published().items():
            found = solve(*read(name))
            print(name, *found, expected, outcome(*found, expected), flush=True)
            names[outcome(*found, expected)].append(name)

    benchmark.pedantic(run)
    for kind, own in names.items():
        what = f"SDPLIB {solve.__name__.replace('_', ' ')}: {kind}"
        record(what, "" if kind == "right" else " ".join(own), len(own), None, unit=f"of {len(published())}")


def test_hinf12_has_a_point_below_its_published_optimum():
    """Each matrix is definite, since its pivots are positive in exact arithmetic."""
    (c, blocks), exact = read("hinf12"), np.vectorize(fractions.Fraction)
    x = cp.Variable(len(c))
    cp.Problem(cp.Minimize(0), [*constraints_on(x, blocks), c @ x <= 0.1]).solve(method="rsbf")
    assert c @ x.value < 0.1 < float(published()["hinf12"])
    for order, F in blocks:
        rest = (exact(F.toarray()) @ exact(np.append(-1, x.value))).reshape(order, order)
        while rest.size:
            assert rest[0, 0] > 0
            rest = rest[1:, 1:] - np.outer(rest[1:, 0], rest[0, 1:]) / rest[0, 0]

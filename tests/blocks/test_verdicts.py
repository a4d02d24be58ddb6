"""No verdict, value, point or dual value is false, in any units. CVXPY with Clarabel is the oracle."""

import contextlib
import warnings

import cvxpy as cp
import numpy as np
import pytest

import rsbf_fast  # noqa: F401 - registers the method

from .families import FAMILIES, LOOPS, Units

DECIDED = ("optimal", "infeasible", "unbounded")


def built(families, seed, units):
    objective, constraints = families[seed % len(families)](np.random.default_rng(seed), units)
    unit = units()
    return cp.Problem(type(objective)(unit * objective.expr), constraints), unit


def status_after(problem, **options):
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(cp.error.SolverError):
        problem.solve(**options)
    return problem.status or "failed"


def faults(families, seed, units, oracle, expected):
    """The status, and what is false."""
    problem, unit = built(families, seed, units)
    status = status_after(problem, method="rsbf")
    if expected in DECIDED and status != "failed" and not status.startswith(expected):
        return status, [f"{status} for {expected}"]
    if status != "optimal":
        return status, []
    found = []
    if (
        oracle.value is not None
        and expected == "optimal"
        and problem.value / unit != pytest.approx(oracle.value, rel=1.2e-5, abs=2e-7)
    ):
        found.append(f"value {problem.value / unit} for {oracle.value}")
    for ours, theirs in zip(problem.constraints, oracle.constraints, strict=True):
        if isinstance(ours, cp.PSD):
            roots = np.sqrt(
                np.abs(ours.expr.value.diagonal()) + 1e-6 * np.abs(ours.expr.value.diagonal()).min() + 1e-300
            )
            if np.linalg.eigvalsh(ours.expr.value / roots / roots[:, None])[0] < -1e-2:
                found.append("a matrix is not semidefinite")
        elif factor := units.factors.get(id(ours)):
            small, large = (np.asarray(side.value) / factor for side in ours.args)
            if (small - large > 1.1e-6 * np.maximum(np.abs(small), np.abs(large)) + 1e-9).any():
                found.append(f"{small} is above {large}")
            with warnings.catch_warnings(action="ignore"):
                dual = ours.dual_value
            if dual is None or oracle.status != "optimal" or oracle.objective.expr.is_constant():
                continue
            dual, right = dual * factor / unit, theirs.dual_value
            if np.abs(dual - right).max() > 2e-2 * np.max(right) + 1e-3:
                found.append(f"dual value {dual} for {right}")
    return status, found


def outcomes(families, seed):
    its_units = Units(for_oracle=True)
    oracle = built(families, seed, its_units)[0]
    expected = status_after(oracle, solver=cp.CLARABEL, canon_backend="SCIPY")
    expected = getattr(its_units, "status", None) or expected
    return [
        faults(families, seed, units, oracle, expected)
        for units in (Units(), Units(np.random.default_rng([seed, 1])))
    ]


@pytest.mark.parametrize(
    ("families", "seeds"),
    [
        (FAMILIES, range(42)),
        (FAMILIES, [*range(42, 84), 228, 1138, 1180]),  # in the last three the iterate runs off to 1e14
        (LOOPS, [*range(18), 65, 81, 137, 149]),  # in the last four, a false certificate holds far out
        *(pytest.param(FAMILIES, range(k, k + 500), marks=pytest.mark.slow) for k in range(0, 3000, 500)),
        pytest.param(LOOPS, range(300), marks=pytest.mark.slow),
    ],
    ids=lambda given: {FAMILIES: "plain", LOOPS: "loops"}.get(tuple(given)) or f"{given[0]} to {given[-1]}",
)
def test_nothing_is_false_and_nearly_all_is_decided(families, seeds):
    found = {(seed, k): one for seed in seeds for k, one in enumerate(outcomes(families, seed))}
    assert {key: false for key, (_, false) in found.items() if false} == {}
    undecided = [key for key, (status, _) in found.items() if status not in DECIDED]
    assert len(undecided) <= 0.005 * len(found), undecided

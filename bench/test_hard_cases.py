"""Problems that do not suit the native solver, against the quickest library that gives the same answer."""

import statistics
import warnings

import cvxpy as cp
import numpy as np
import pytest
import qics
import scipy.sparse

import rsbf_fast as rf
from tests.optimize import hard_cases

from .timing import timed

QUICK = 0.2  # seconds: no user waits for less
PATIENCE = 5.0  # seconds, after which a peer gives up
LARGEST_FOR_CLARABEL = 50  # order of V; its memory grows as the fourth power


def ours(case):
    """The optimum, which is infinite for an unbounded or an infeasible problem."""
    name, given = case
    try:
        result = getattr(rf, name)(**given)
    except rf.InputError:
        return np.inf
    assert result.status in ("optimal", "infeasible")
    return result.value


def vector_model(given):
    rows, low, high = (np.array(given[name]) for name in ("subject_to_linear", "at_least", "at_most"))
    x = cp.Variable(rows.shape[1])
    is_one_sided = (low < high) & (low > -1e20)
    constraints = [rows[low == high] @ x == low[low == high]]
    constraints += [rows[is_one_sided] @ x >= low[is_one_sided]] if is_one_sided.any() else []
    constraints += [cp.abs(given["cones"][:, 0] @ x) <= given["cones_at_most"]] if "cones" in given else []
    cost = cp.quad_form(x, given["minimize"]) + given.get("linear", 0 * rows[0]) @ x
    return cp.Problem(cp.Minimize(cost), constraints)


def standard_form(given):
    """The sense, the objective, and sparse rows with their levels, for a real V of the largest trace."""
    sense = 1 if "maximize" in given else -1
    R = given.get("maximize", given.get("minimize"))
    rows = np.reshape(given["subject_to"], (-1, R.size))
    levels = np.broadcast_to(given["at_most"], len(rows))
    if "trace" not in given:
        rows = np.vstack([rows, [np.diag(unit).ravel() for unit in np.eye(len(R))]])
        levels = np.append(levels, np.ones(len(R)))
    elif given["trace"] < np.inf:
        rows = np.vstack([rows, np.eye(len(R)).ravel()])
        levels = np.append(levels, given["trace"])
    return sense, R, scipy.sparse.csr_matrix(rows), levels


def matrix_model(given):
    if given.get("real"):
        sense, R, rows, levels = standard_form(given)
        V = cp.Variable(R.shape, PSD=True)
        goal = (cp.Maximize if sense > 0 else cp.Minimize)(cp.sum(cp.multiply(R, V)))
        return cp.Problem(goal, [rows @ cp.vec(V, order="C") == levels])
    N = len(given["subject_to"])
    sides = [cp.Variable((N, N), hermitian=True) for _ in range(2)]
    blocks = given["maximize"].reshape(2, 2, 2, N, 2, N)
    gains = [cp.real(cp.trace(blocks[s, k, s, :, s] @ sides[s])) for s in range(2) for k in range(2)]
    shares = cp.real(cp.diag(sides[0] + sides[1])) == 1
    return cp.Problem(cp.Maximize(cp.minimum(*gains)), [shares, *(V >> 0 for V in sides)])


def modelled(case, **options):
    name, given = case
    problem = (vector_model if name == "qcqp" else matrix_model)(given)
    with warnings.catch_warnings(action="ignore"):
        try:
            return problem.solve(**options)
        except cp.SolverError:
            return np.nan


def with_clarabel(case, tolerance):
    tolerances = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), tolerance)
    return modelled(case, solver=cp.CLARABEL, max_threads=1, **tolerances)


def with_scs(case, tolerance):
    return modelled(case, solver=cp.SCS, eps=tolerance, time_limit_secs=PATIENCE)


def with_qics(case, tolerance):
    sense, R, rows, levels = standard_form(case[1])
    cones = [qics.cones.PosSemidefinite(len(R))]
    model = qics.Model(-sense * R.reshape(-1, 1), rows, levels[:, None].astype(float), cones=cones)
    found = qics.Solver(model, verbose=0, tol_gap=tolerance, tol_feas=tolerance).solve()
    return np.inf if "dinfeas" in found["sol_status"] else -sense * found["p_obj"]


def seconds_to_agree(peer, case, value):
    """At the loosest tolerance that gives the value; infinite if none does."""
    for tolerance in (1e-5, 1e-6, 1e-7, 1e-8):
        seconds, theirs = timed(lambda _, tolerance=tolerance: peer(case, tolerance), None)
        if theirs == pytest.approx(value, rel=1e-5, abs=1e-7):
            return seconds
        if seconds > PATIENCE:
            break
    return np.inf


@pytest.mark.parametrize(
    "name",
    "huge_limits forced_zeros wideband_filter many_equalities exact_null unbounded two_sided_surface".split(),  # noqa: SIM905
)
def test_hard_case(benchmark, record, name):
    cases = [getattr(hard_cases, name)(seed) for seed in range(2 if name == "two_sided_surface" else 4)]
    function, given = cases[0]
    peers = {"CVXPY with SCS": with_scs}
    if function == "qcqp" or np.shape(given["subject_to"])[-1] <= LARGEST_FOR_CLARABEL:
        peers["CVXPY with Clarabel"] = with_clarabel
    if function == "sdr" and given.get("real"):
        peers["QICS"] = with_qics
        with_qics(cases[0], 1e-3)  # it compiles on first use
    ours(cases[0])
    own = benchmark.pedantic(lambda: [timed(ours, case) for case in cases])
    theirs = {
        peer: statistics.median(
            seconds_to_agree(solve, case, value) for case, (_, value) in zip(cases, own, strict=True)
        )
        for peer, solve in peers.items()
    }
    seconds = statistics.median(seconds for seconds, _ in own)
    quickest = min(theirs, key=theirs.get)
    if theirs[quickest] == np.inf:
        record(name, f"no peer agrees within {PATIENCE:g} s", seconds, None)
    else:
        record(name, quickest, seconds, theirs[quickest], 1 / 3 if seconds > QUICK else None)

"""`problem.solve(method="rsbf")`, against CVXPY with Clarabel."""

import re
import signal
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rsbf_fast.blocks import recogniser

from ..helpers import cn, run, seeds

n = 4


def blocks(seed, g):
    """Each with the unit of its value, for channels of amplitude g. The first ten are the core's."""
    rng, P = np.random.default_rng(seed), g * g
    H, h = g * cn(rng, n, 3), g * cn(rng, n)
    R, F = H @ H.conj().T, np.outer(h, h.conj())
    V, W, X = (
        cp.Variable((n, n), hermitian=True),
        cp.Variable((2, 2), hermitian=True),
        cp.Variable((n, n), PSD=True),
    )
    x, p, t, u = (
        cp.Variable(n, complex=True),
        cp.Variable(3, nonneg=True),
        cp.Variable(),
        cp.Variable(nonneg=True),
    )
    gain, leak, phases = cp.real(cp.trace(R @ V)), cp.real(h.conj() @ V @ h), [V >> 0, cp.diag(V) == 1]
    return [
        (cp.Maximize(gain), phases, P),
        (cp.Minimize(cp.sum(cp.multiply(R.real - F.real, X))), [X[i, i] == 1 for i in range(n)], P),
        (cp.Maximize(t), [cp.real(cp.diag(H.conj().T @ V @ H)) >= t, *phases], P),
        (cp.Maximize(gain / P + u), [leak + u * P == P, cp.diag(V) == u, V >> 0], 1),
        (
            cp.Maximize(cp.log1p(gain / P) - leak / P + cp.real(W[0, 1])),
            [*phases, W >> 0, cp.real(cp.trace(W)) <= 1],
            1,
        ),
        (
            cp.Minimize(cp.real(cp.trace(V)) + cp.sum(p)),
            [V >> 0, cp.trace(R @ V) == P * (1 + p[0]), leak + P * p[1] >= P],
            1,
        ),
        (cp.Minimize(cp.sum_squares(H.conj().T @ x) - g * cp.real(h.conj() @ x)), [cp.abs(x) <= 1], P),
        (cp.Minimize(cp.norm(x)), [cp.SOC(cp.real(h.conj() @ x) - g, H.conj().T @ x / 9)], 1),
        (cp.Minimize(cp.norm1(x) + cp.quad_form(p, np.eye(3) + 1)), [H.T @ x == g + g * p], 1),
        (cp.Maximize(cp.sum(cp.log(1 + cp.multiply(abs(H[0] / g), p)))), [cp.sum(p) == 2], 1),
        (cp.Maximize(cp.log_det(np.eye(3) + H.conj().T @ V @ H / P)), phases, 1),
        (cp.Maximize(gain - t), [t * np.eye(n) - P * V >> 0, *phases], P),
        (cp.Maximize(cp.sqrt(gain) - g * cp.norm(cp.cumsum(V, axis=0), "fro") / 9), phases, g),
    ]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@given(seeds, st.integers(0, 12), st.sampled_from([1.0, 3e-3, 1e-6, 1e3]))
def test_the_value_is_clarabels_in_any_units(seed, kind, g):
    expected = cp.Problem(*blocks(seed, 1.0)[kind][:2]).solve(cp.CLARABEL)
    objective, constraints, unit = blocks(seed, g)[kind]
    problem = cp.Problem(objective, constraints)
    assert problem.solve(method="rsbf") / unit == pytest.approx(expected, rel=1e-5, abs=1e-7)
    assert (problem.status, problem.value) == ("optimal", objective.value)
    assert problem.solver_stats.solver_name.startswith("core") == (kind < 10)


@pytest.mark.parametrize("seed", [0, 5, 8, 11, 14])
def test_the_core_keeps_a_slack_that_an_equality_puts_at_zero(seed):
    problem = cp.Problem(*blocks(seed, 1.0)[5][:2])
    problem.solve(method="rsbf")
    assert problem.solver_stats.solver_name.startswith("core")
    assert all(variable.value.min() >= 0 for variable in problem.variables() if variable.ndim == 1)


def test_dual_values_are_found_when_read_at_the_parameters_of_the_solve():
    x, limit = cp.Variable(2), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [cp.sum(x) >= limit])
    assert problem.solve(cp.MOSEK, method="rsbf", eps=1) == pytest.approx(0.5)
    limit.value = 3.0
    assert (problem.constraints[0].dual_value, limit.value) == (pytest.approx(1.0, 1e-4), 3.0)
    problem.solve(method="rsbf")
    problem.solve(cp.CLARABEL)
    assert problem.constraints[0].dual_value == pytest.approx(3.0)


def test_verdicts_and_refusals_are_cvxpys():
    x, y = cp.Variable(2), cp.Variable(pos=True)
    for problem, status, value in (
        (cp.Problem(cp.Maximize(x[0]), [x >= 1, cp.norm(x) <= 1]), "infeasible", -np.inf),
        (cp.Problem(cp.Minimize(x[0]), [cp.exp(x[1]) <= 2]), "unbounded", -np.inf),
    ):
        assert (problem.solve(method="rsbf"), problem.status, x.value) == (value, status, None)
    assert cp.Problem(cp.Minimize(y + 4 / y)).solve(method="rsbf", gp=True) == pytest.approx(4)
    with pytest.raises(cp.error.DCPError):
        cp.Problem(cp.Maximize(cp.norm(x))).solve(method="rsbf")


def not_ours():
    x, y = cp.Variable(2), cp.Variable()
    inner = cp.Problem(cp.Minimize(cp.abs(y - x[0]) + cp.abs(y)))
    D, support = cp.Variable((2, 2), diag=True), cp.suppfunc(z := cp.Variable(2), [cp.norm(z) <= 1])
    s = cp.Variable(nonneg=True)
    return {
        "boolean": (cp.sum(cp.Variable(2, boolean=True)) - 1, [], {}),
        "integer": (k := cp.Variable(integer=True), [k >= 1.5], {}),
        "qcp": (cp.ceil(y), [y >= 1.5], {"qcp": True}),
        "diag": (cp.trace(D), [D >> np.eye(2)], {}),
        "indicator": (y + cp.transforms.indicator([y >= 2]), [], {}),
        "partial_optimize": (cp.transforms.partial_optimize.partial_optimize(inner, [y]), [x >= 2], {}),
        "suppfunc": (support(x), [x >= 1], {}),
        "perspective": (cp.perspective(cp.square(y), s), [y >= 2, s <= 1], {}),
        "power cone": (x[0], [cp.PowCone3D(x[0], x[1], y, 0.3), x[1] == 1, y == 2], {}),
        "ours": (cp.exp(y), [y >= 1], {}),
    }


@pytest.mark.parametrize("name", not_ours())
def test_any_problem_keeps_cvxpys_contract(name):
    cost, constraints, options = not_ours()[name]
    expected = cp.Problem(cp.Minimize(cost), constraints).solve(**options)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    assert problem.solve(method="rsbf", **options) == pytest.approx(expected, rel=1e-3)
    assert (problem.status, problem.solution.opt_val) == ("optimal", pytest.approx(problem.value, rel=1e-3))


def test_verbose_names_the_route_the_reason_and_the_stages(capsys):
    cp.Problem(*blocks(0, 1.0)[10][:2]).solve(method="rsbf", verbose=True)
    said = capsys.readouterr().out
    assert re.search(
        r"the core declined the block: \w.*by interior.*lower [\d.]+ ms.*solve.*check", said, re.S
    )


@pytest.mark.parametrize(
    ("order", "progress"), [(36, r"iteration \d+:"), (60, r" +0\|")], ids=["ours", "scs"]
)
def test_ctrl_c_ends_a_long_solve_which_shows_its_progress(order, progress):
    script = f"""if True:
        import cvxpy as cp, numpy as np, rsbf_fast
        shape = {order}, {order}
        X, G = cp.Variable(shape, hermitian=True), np.random.default_rng(0).normal(size=shape)
        problem = cp.Problem(cp.Maximize(cp.log_det(X)), [cp.abs(X - G @ G.T) <= 1])
        problem.solve(method="rsbf", verbose=True)"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [sys.executable, "-u", "-c", script],
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        **pipes,
    ) as process:
        assert any(re.search(progress, line) for line in process.stdout)
        process.send_signal(signal.SIGINT)
        printed, error = process.communicate(timeout=120)
    assert "KeyboardInterrupt" in error
    assert printed.count("iteration") <= 1
    assert "optimal" not in printed


def test_a_block_that_is_only_just_infeasible_is_not_called_solved():
    """A filter whose stopband misses its limit by 1e-6, where Clarabel's point runs off to 1e260."""
    w = np.linspace(0, np.pi, 450)
    A, passed = np.cos(np.outer(w, range(4))) * [1, 2, 2, 2], w <= 0.12 * np.pi
    top, bottom = A @ cp.Variable(4), A @ cp.hstack([1, cp.Variable(3)])
    band = [top[passed] <= 10**0.1 * bottom[passed], top[passed] >= 10**-0.1 * bottom[passed]]
    stop = (top <= 10**-4.5 * bottom).expr[w >= 0.24 * np.pi] <= 0
    problem = cp.Problem(cp.Minimize(0), [*band, stop, top >= 0, bottom >= 0])
    problem.solve(method="rsbf")
    assert problem.status.startswith("infeasible")


def test_rounding_noise_in_the_data_does_not_set_the_scale():
    x, angles = cp.Variable(2), np.arange(4) * np.pi / 2
    sides = [
        np.array([np.cos(a), np.sin(a)]) @ x <= limit
        for a, limit in zip(angles, [1, 2, -1e-17, -1e-17], strict=True)
    ]
    assert cp.Problem(cp.Maximize(cp.geo_mean(x)), sides).solve(method="rsbf") == pytest.approx(np.sqrt(2))


def test_an_answer_that_misses_the_block_is_not_taken(monkeypatch):
    def spoilt(table, V, *rest):
        return 1.001 * fill(table, V, *rest)

    fill = recogniser._fill_matrix
    monkeypatch.setattr(recogniser, "_fill_matrix", spoilt)
    problem = cp.Problem(*blocks(0, 1e-6)[0][:2])
    problem.solve(method="rsbf")
    assert (problem.solver_stats.solver_name, problem.variables()[0].value[0, 0]) == (
        "interior",
        pytest.approx(1),
    )


@pytest.mark.parametrize("imports", ["rsbf_fast as rf, cvxpy as cp", "cvxpy as cp, rsbf_fast as rf"])
def test_the_method_is_there_in_either_order_of_imports(imports):
    problem = "cp.Problem(cp.Minimize(cp.exp(cp.Variable(nonneg=True))))"
    script = f"import {imports}; print(round({problem}.solve(method='rsbf')))"
    assert run([sys.executable, "-c", script]) == "1\n"


def test_a_design_or_a_sweep_imports_neither_cvxpy_nor_the_conic_path():
    script = "import sys, rsbf_fast as rf, rsbf_fast.matlab.bridge;"
    script += " rf.design(rf.Scenario().draw(0), solver='native'); rf.sweep(trials=1, bound=True);"
    script += " print([name for name in sys.modules if 'cvxpy' in name or '.conic' in name])"
    assert run([sys.executable, "-c", script]) == "[]\n"


def test_a_tiny_objective_is_not_taken_for_zero():
    def optimum(g):
        x, s, t = cp.Variable(5), cp.Variable(), cp.Variable()
        goal = cp.quad_over_lin(g * cp.sum(x) - 9 * g, s) + g**2 * cp.inv_pos(t)
        return cp.Problem(cp.Minimize(goal), [s + t <= 2, cp.sum_squares(x) <= t])

    assert optimum(1e-6).solve(method="rsbf") * 1e12 == pytest.approx(optimum(1).solve(cp.CLARABEL), rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_square_roots_in_watts_are_solved_at_the_first_attempt(seed):
    """Each term is √(g·p) − 1e-6·p^1.5, whose peak is at p = √g/3e-6."""
    gains, p = 1e-12 * np.random.default_rng(seed).uniform(0.2, 2, 3), cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.sqrt(cp.multiply(gains, p)) - 1e-6 * p**1.5)))
    best = np.sqrt(gains) / 3e-6
    assert problem.solve(method="rsbf") == pytest.approx(
        sum(np.sqrt(gains * best) - 1e-6 * best**1.5), 1e-6, 0
    )
    assert problem.status == cp.OPTIMAL
    assert problem.solver_stats.num_iters < 20

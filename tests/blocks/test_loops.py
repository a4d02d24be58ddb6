"""A rolled loop means what its turns do."""

import gc
import weakref

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings

import rsbf_fast  # noqa: F401 - registers the method
from rsbf_fast.blocks.evaluation import Valuation
from rsbf_fast.blocks.loops import LEAST_TURNS, rolled

from ..helpers import cn, seeds

TURNS = LEAST_TURNS + 1


def drawn_tree(plan, turn, leaves, depth):
    """A 2×3 expression. `plan` draws what all turns have in common, and `turn` what differs."""

    def below():
        return drawn_tree(plan, turn, leaves, depth - 1)

    def real():
        return cp.real(x) if (x := below()).is_complex() else x

    def positive():
        return 1 + cp.abs(below())

    def spread(x):
        return x + np.zeros((2, 3))

    def along(atom):
        axis = [None, 0, 1][plan.integers(3)]
        return spread(atom(real(), axis=axis, keepdims=axis == 1))

    first = turn.integers(3)
    ends = [
        lambda: leaves["wide"][:, first : first + 3],
        lambda: leaves["wide"][::-1, turn.integers(6, size=3)],
        lambda: leaves["many"][turn.integers(5)],
        lambda: leaves["shared"],
        lambda: leaves["large"][first : first + 2, :3],
        lambda: leaves["parameter"][first] * leaves["many"][0],
        lambda: cp.Constant(cn(turn, 2, 3)),
        lambda: leaves["many"][2] + scipy.sparse.csc_array(turn.normal(size=(2, 3))),
    ]
    steps = [
        lambda: below() - below() + turn.normal(size=3),
        lambda: sum(drawn_tree(np.random.default_rng(1), turn, leaves, 1) for _ in range(TURNS)),
        lambda: cn(turn, 2, 2) @ below() @ turn.normal(size=(3, 3)),
        lambda: spread(turn.normal(size=2) @ below() @ turn.normal(size=3)),
        lambda: cp.multiply(turn.normal(size=(2, 3)) * turn.integers(2), below()) / turn.uniform(1, 2),
        lambda: cp.reshape(cp.conj(below()).T, (2, 3), order="CF"[turn.integers(2)]),
        lambda: cp.hstack([below()[:, :1], cp.imag(1j * below())[:, 1:]]),
        lambda: cp.vstack([below()[1], turn.normal(size=3)]),
        lambda: cp.hstack([cp.exp(leaves["many"][1][0, k % 3]) for k in range(TURNS)])[first] + below(),
        lambda: cp.power(positive(), plan.choice([2, 0.5, -1, 1.3])),
        lambda: [cp.log, cp.log1p, cp.entr][plan.integers(3)](positive()),
        lambda: cp.rel_entr(positive(), positive()),
        lambda: cp.maximum(real(), 0, real()) + cp.minimum(real(), turn.normal(size=3)),
        lambda: along([cp.sum, cp.max, cp.min, cp.log_sum_exp, cp.sum_squares, cp.norm1][plan.integers(6)]),
        lambda: spread(cp.norm(below()[0], plan.choice([2, np.inf]))),
        lambda: spread(cp.quad_over_lin(below(), positive()[0, first])),
    ]
    choices = steps if depth else ends
    return choices[plan.integers(len(choices))]()


@settings(max_examples=150)
@given(seeds)
def test_a_rolled_constraint_has_the_values_of_its_turns(seed):
    rng, wide = np.random.default_rng(seed), cp.Variable((2, 6), complex=True)
    leaves = {
        "wide": wide,
        "many": [cp.Variable((2, 3)) for _ in range(5)],
        "shared": cp.kron(np.ones((2, 1)), wide[:1, :3]),
        "large": cn(rng, 40, 2) @ wide @ cn(rng, 6, 40),
        "parameter": cp.Parameter(3, value=rng.normal(size=3)),
    }
    trees = [drawn_tree(np.random.default_rng(seed), rng, leaves, 2) for _ in range(TURNS)]
    constraints = [tree == rng.normal() for tree in trees]
    block = cp.Problem(cp.Minimize(sum(cp.abs(tree[1, 2]) for tree in trees)), constraints)
    loops = rolled(block)
    for variable in block.variables():
        variable.value = (
            cn(rng, *variable.shape) if variable.is_complex() else rng.normal(size=variable.shape)
        )
    point = Valuation({variable.id: variable.value for variable in block.variables()})
    found = loops.unrolled({one.id: point.value(one.expr) for one in loops.block.constraints})
    assert len(loops.block.constraints) == 1
    assert set(loops.block.variables()) == set(block.variables())
    assert point.value(loops.block.objective.expr) == pytest.approx(block.objective.value, rel=1e-12)
    assert loops.block.objective.value == pytest.approx(block.objective.value, rel=1e-12)
    for constraint in constraints:
        assert found[constraint.id] == pytest.approx(constraint.expr.value, rel=1e-11, abs=1e-11)


def path(step, slopes):
    rng, place, near = np.random.default_rng(0), cp.Variable((2, TURNS)), cp.Variable(TURNS)
    constraints, cost = [place[:, 0] == [-1, 0]], 0
    for n in range(TURNS):
        cost += slopes[n] * near[n] + cp.exp(-place[1, n])
        constraints += [
            near[n] >= 1 + cp.sum_squares(place[:, n] - rng.normal(size=2)),
            cp.norm(place[:, n] - place[:, max(n - 1, 0)] - 0.1) <= step,
            place[:, n] <= rng.uniform(0.1, 0.5, 2),
        ]
    return cp.Problem(cp.Minimize(cost), constraints)


def test_each_turn_has_its_own_dual_value_for_each_value_of_the_parameters():
    step, slopes, rng = cp.Parameter(), cp.Parameter(TURNS, nonneg=True), np.random.default_rng(1)
    ours, theirs = path(step, slopes), path(step, slopes)
    for step.value in (0.3, 0.5, 0.2):
        slopes.value = rng.uniform(0.5, 2, TURNS)
        expected = theirs.solve(solver=cp.CLARABEL, tol_gap_rel=1e-10, tol_gap_abs=1e-10)
        assert ours.solve(method="rsbf") == pytest.approx(expected, rel=1e-7)
        assert ours.value == ours.solution.opt_val == pytest.approx(ours.objective.value, rel=1e-14)
        for own, other in zip(ours.constraints, theirs.constraints, strict=True):
            assert np.size(own.dual_value) == own.size
            assert np.ravel(own.dual_value) == pytest.approx(np.ravel(other.dual_value), abs=2e-3)
    assert len(rolled(ours).block.constraints) == 4
    step.value = -1
    assert (ours.solve(method="rsbf"), ours.status) == (np.inf, "infeasible")


def test_a_rolled_block_goes_when_its_problem_does():
    problem = path(0.5, np.ones(TURNS))
    problem.solve(method="rsbf")
    both = weakref.ref(problem), weakref.ref(rolled(problem).block)
    del problem
    gc.collect()
    assert [one() for one in both] == [None, None]


def test_the_core_takes_a_rolled_loop_and_dual_values_come_on_request():
    G, V, t = (
        cn(np.random.default_rng(2), TURNS, TURNS),
        cp.Variable((TURNS, TURNS), hermitian=True),
        cp.Variable(),
    )
    gains = [cp.real(g.conj() @ V @ g) >= t for g in G]
    problem = cp.Problem(cp.Maximize(t), [V >> 0, *gains, *(V[k, k] == 1 for k in range(TURNS))])
    value = problem.solve(method="rsbf")
    assert len(rolled(problem).block.constraints) == 3
    assert "lower" not in problem.solver_stats.extra_stats
    assert sum(one.dual_value for one in gains) == pytest.approx(1, abs=1e-6)
    assert value == pytest.approx(problem.solve(solver=cp.SCS, eps=1e-8), rel=1e-6)


def test_turns_that_are_convex_only_one_by_one_are_solved():
    """In one array, their factors have no sign."""
    x, signs = cp.Variable(2 * TURNS), np.resize([1.0, -1.0], 2 * TURNS)
    sides = [(sign * cp.square(x[k]), 4 * sign) for k, sign in enumerate(signs)]
    bowls = [cp.square(sign * cp.abs(x[k])) <= 1 + k for k, sign in enumerate(signs)]
    problem = cp.Problem(cp.Maximize(cp.sum(x)), bowls + [a <= b if b > 0 else a >= b for a, b in sides])
    assert problem.solve(method="rsbf") == pytest.approx(
        np.sqrt(np.arange(1, 2 * TURNS + 1)).clip(0, 2).sum()
    )


def test_one_turn_that_is_not_convex_is_refused():
    x, factors = cp.Variable(TURNS), np.append(np.ones(TURNS - 1), -1e-9)
    constraints = [factor * cp.square(x[k]) <= 1 for k, factor in enumerate(factors)]
    with pytest.raises(cp.DCPError):
        cp.Problem(cp.Maximize(cp.sum(x)), constraints).solve(method="rsbf")


@pytest.mark.filterwarnings("ignore:.* is being approximated")
@pytest.mark.parametrize(
    "turn",
    [
        lambda x, k: cp.huber(x[0] - x[1], 0.1 * k) + cp.pnorm(x, 1.5 + k) <= 1 + k,
        lambda x, k: cp.power(x[0], 2 + k / 4) + cp.xexp(cp.pos(x[1])) <= 2,
        lambda x, k: cp.PowCone3D(2 - x[0], 2 - x[1], x[0] + x[1], 0.1 + k / 20),
    ],
    ids=["other settings", "other powers", "rare cones"],
)
def test_turns_that_only_look_alike_keep_their_meaning(turn):
    x = cp.Variable((2, TURNS))
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [turn(x[:, k], k) for k in range(TURNS)])
    assert problem.solve(method="rsbf") == pytest.approx(problem.solve(solver=cp.CLARABEL), rel=1e-6)


def test_constants_that_are_nearly_imaginary_keep_their_real_parts():
    x, factors = cp.Variable(TURNS), np.arange(1, TURNS + 1)
    constraints = [cp.real((1e-7 * factor + 1j) * x[k]) <= 1e-7 for k, factor in enumerate(factors)]
    value = cp.Problem(cp.Maximize(cp.sum(x)), constraints).solve(method="rsbf")
    assert value == pytest.approx((1 / factors).sum())


def test_a_loop_that_builds_on_its_last_turn_is_solved():
    """Rolled without a limit, its products would have 3⁴⁰ terms."""
    rng, u = np.random.default_rng(3), cp.Variable(3)
    states = [u]
    for _ in range(40):
        states.append(np.linalg.qr(rng.normal(size=(3, 3))).Q @ states[-1])
    problem = cp.Problem(cp.Maximize(u[0]), [cp.norm(x) <= 2 + k for x in states[-2:] for k in range(TURNS)])
    assert problem.solve(method="rsbf") == pytest.approx(2)


def test_an_unbounded_loop_clears_the_last_solves_values():
    x, slope = cp.Variable(TURNS), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(slope * cp.sum(x)), [cp.exp(-x[k]) <= 1 for k in range(TURNS)])
    problem.solve(method="rsbf")
    assert problem.constraints[-1].dual_value == pytest.approx(1, rel=1e-3)
    slope.value = -1.0
    assert (problem.solve(method="rsbf"), problem.status) == (-np.inf, "unbounded")
    assert (x.value, problem.constraints[-1].dual_value) == (None, None)


def test_a_loop_over_integers_goes_to_cvxpy():
    x = cp.Variable(TURNS, integer=True)
    problem = cp.Problem(cp.Maximize(cp.sum(x)), [2 * x[k] <= 3 for k in range(TURNS)])
    assert problem.solve(method="rsbf") == pytest.approx(TURNS)

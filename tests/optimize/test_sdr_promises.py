"""`optimal`, `infeasible` and `v_feasible` are true at any scale, and the vector is as good as SLSQP's."""

import numpy as np
import pytest
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.matlab import MFILES

from ..helpers import cn, run, seeds
from .sdr_instances import objective, stack, with_clarabel

pytestmark = pytest.mark.filterwarnings("ignore:with . numerators over")


def gram(G):
    R = G @ G.conj().swapaxes(-1, -2)
    return (R + R.conj().swapaxes(-1, -2)) / 2


def traces(matrices, V):
    return (np.asarray(matrices, np.clongdouble) * np.asarray(V, np.clongdouble).T).sum(axis=(-2, -1)).real


def outer(v):
    return np.outer(v.astype(np.clongdouble), v.conj())


@pytest.mark.parametrize("near", [1, 1e9, 1e24])
def test_a_near_user_does_not_hide_a_far_one(near):
    r = rf.sdr(maximize=[3 * near * np.eye(2), [[1, -1], [-1, 1]]])
    assert (r.status, r.value, r.v_value) == ("optimal", pytest.approx(4), pytest.approx(4))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("decibels", [60, 120, 200])
def test_a_cap_far_below_its_matrix_is_met_or_not_called_so(seed, decibels):
    R, B = gram(cn(np.random.default_rng(seed), 2, 9, 1))
    r = rf.sdr(maximize=R, subject_to=B, at_most=(cap := 10 ** (-decibels / 10) * np.abs(B).max()))
    assert (r.status, r.v_feasible) == ("optimal", True) or decibels > 120
    assert r.status == "inaccurate" or traces(B, r.V) <= cap * (1 + 1e-7)
    assert not r.v_feasible or traces(B, outer(r.v)) <= cap * (1 + 1e-7)


@pytest.mark.parametrize("side", [{"at_most": 0}, {"at_most": 0, "at_least": 0}])
@pytest.mark.parametrize("angle", [np.pi / 2, 1e-2, 1e-3, 1e-4])
def test_an_exact_null(angle, side):
    r = rf.sdr(maximize=gram(np.array([[1], [np.exp(1j * angle)]])), subject_to=np.ones((2, 2)), **side)
    assert (r.status, r.v_feasible) == ("optimal", True)
    assert r.value == pytest.approx(4 * np.sin(angle / 2) ** 2, rel=1e-7) == pytest.approx(r.v_value)
    assert r.value <= r.bound


def test_the_hermitian_part_counts():
    A = cn(np.random.default_rng(0), 5, 5)
    with pytest.warns(rf.InputWarning, match="maximize is not Hermitian") as caught:
        r = rf.sdr(maximize=A)
    assert caught[0].filename == __file__
    assert r.value == pytest.approx(np.trace(A @ r.V).real) == rf.sdr(maximize=(A + A.conj().T) / 2).value


def test_a_mask_of_400_angles():
    sines = np.r_[np.linspace(-1, -0.25, 200), np.linspace(0.25, 1, 200)]
    mask = gram(np.exp(1j * np.pi * sines[:, None, None] * np.arange(12)[:, None]))
    problem = {"maximize": np.ones((12, 12)), "subject_to": mask, "at_most": 6.5}
    r = rf.sdr(**problem)
    heard = traces(mask, r.V)
    assert (r.status, r.fallbacks, heard.max()) == ("optimal", 0, pytest.approx(6.5, rel=1e-7))
    active = problem | {"subject_to": mask[heard > 6.499]}  # CVXPY takes minutes to read all 400
    assert r.value == pytest.approx(with_clarabel(active)[0], rel=1e-5)


def test_stacks_of_equal_length_get_a_note():
    with pytest.warns(rf.InputWarning, match="least numerator over the largest denominator.*max-min SINR"):
        rf.sdr(maximize=[np.eye(2)] * 2, over=[np.eye(2)] * 2)


@settings(max_examples=150)
@given(seeds, st.sampled_from(["maximize", "minimize", "ratio"]), st.integers(0, 2), st.booleans())
def test_no_false_promise_at_any_scale(seed, goal, caps, absorbing):
    """A vector that meets every limit is at hand, so no bound may be below its value."""
    rng = np.random.default_rng(seed)
    n, sense = rng.integers(2, 8), -1 if goal == "minimize" else 1

    def matrices(count):
        G = cn(rng, 2, count, n, rng.integers(1, 4))
        return (gram(G[0]) - rng.choice([0, 0, 0.5]) * gram(G[1])) * 10 ** rng.uniform(-12, 12, (count, 1, 1))

    problem = {"minimize" if sense < 0 else "maximize": matrices(rng.integers(1, 4))}
    if goal == "ratio":
        F = gram(cn(rng, 2, n, 2)) * 10 ** rng.uniform(-12, 12, (2, 1, 1))
        problem = {
            "maximize": gram(cn(rng, n, 2)) * 10 ** rng.uniform(-12, 12),
            "over": F,
            "over_plus": np.abs(F).max(axis=(1, 2)) * 1e-3,
        }
    witness = outer(np.exp(2j * np.pi * rng.random(n)))
    if caps:
        heard = traces(B := matrices(caps), witness).astype(float)
        problem |= {"subject_to": B, "at_most": heard + np.abs(heard) * 10 ** rng.uniform(-6, 0, caps)}
    r = rf.sdr(**problem, diagonal="at_most" if absorbing else "unit")

    def met(V):
        return not caps or (traces(B, V) <= problem["at_most"] + 1e-7 * np.abs(problem["at_most"])).all()

    assert r.status != "infeasible"
    assert sense * (r.bound - objective(problem, witness)[0]) >= 0
    assert not r.v_feasible or met(outer(r.v))
    if r.status == "optimal":
        value = objective(problem, r.V.astype(np.clongdouble))[0]
        least = min(np.abs(matrix).max() for matrix in stack(problem, next(iter(problem)))) * n**1.5
        assert met(r.V)
        assert abs(r.bound - value) <= 1e-5 * abs(value) or (
            goal != "ratio" and abs(r.bound) + abs(value) < 5e-12 * least
        )


def hard_problem(kind, seed, n=13):
    rng = np.random.default_rng(seed)
    R, B = gram(cn(rng, 16, n, 1 if kind == "users" else 3)), gram(cn(rng, 4, n, 2))
    heard = traces(B, outer(np.exp(2j * np.pi * rng.random(n)))).astype(float)
    return {
        "caps": {"maximize": R[0], "subject_to": B, "at_most": 0.1 * heard},
        "equalities": {"maximize": R[0], "subject_to": B, "at_most": heard, "at_least": heard},
        "absorbing": {"maximize": R[:4] - 1.5 * B, "diagonal": "at_most"},
        "users": {"maximize": R},
    }[kind]


def with_slsqp(problem, v):
    """The value that it reaches from v, or NaN if it ends outside the constraints."""
    n, absorbing = len(v), "diagonal" in problem

    def forms(name, x):
        u = (x[n:-1] if absorbing else 1) * np.exp(1j * x[:n])
        return (u.conj() @ stack(problem, name) @ u).real

    constraints = [{"type": "ineq", "fun": lambda x: forms("maximize", x) - x[-1]}]
    if "subject_to" in problem:
        kind = "eq" if "at_least" in problem else "ineq"
        constraints.append({"type": kind, "fun": lambda x: 1 - forms("subject_to", x) / problem["at_most"]})
    start = np.r_[np.angle(v), np.abs(v[: n * absorbing]), 0]
    bounds = [(None, None)] * n + [(0, 1)] * (n * absorbing) + [(None, None)]
    x = scipy.optimize.minimize(
        lambda x: -x[-1],
        start,
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
        options={"maxiter": 300},
    ).x
    missed = [np.abs(c["fun"](x)) if c["type"] == "eq" else -c["fun"](x) for c in constraints[1:]]
    return forms("maximize", x).min() if np.max(missed, initial=0) < 1e-6 else np.nan


@pytest.mark.parametrize("kind", ["caps", "equalities", "absorbing", "users"])
def test_the_vector_is_as_good_as_slsqps(kind):
    shares = []
    for seed in range(25):
        problem = hard_problem(kind, seed)
        r, theirs = rf.sdr(**problem), with_slsqp(problem, rf.sdr(**problem, refine=False).v)
        assert r.v_feasible or np.isnan(theirs), seed
        shares += [(r.v_value / r.bound, theirs / r.bound)] * (not np.isnan(theirs))
    ours, theirs = np.mean(shares, axis=0)
    print(kind, len(shares), ours, theirs)
    assert len(shares) > 15
    assert ours >= 0.99 * theirs


def test_from_octave(octave, tmp_path):
    script = """
    function said = refusal(f), try, f(); said = ''; catch problem, said = problem.message; end, end
    function refused(words, f), assert(any(regexp(refusal(f), words))); end
    I = eye(2); J = ones(2); p = rsbf_scenario();
    refused('twice', @() rsbf_sdr('maximize', J, 'subject_to', I, 'at_most', 2, 'subject_to', J));
    refused('twice', @() rsbf_design(p, 'seed', 1, 'Seed', 2));
    refused('twice', @() rsbf_scenario('M', 2, 'M', 3));
    [~, r] = rsbf_sdr('maximize', J, 'subject_to', {I, 9 * I; J, 5 * I}, 'at_most', [3 1 19 11]);
    assert(abs(r.value - 1) < 1e-5);
    [~, r] = rsbf_sdr('maximize', {I, 2 * I; 3 * I, 4 * I}, 'plus', [10 1; 2 30]);
    assert(abs(r.value - 5) < 1e-5);
    refused('over is 3.+3.+5, .* 2.+2 or 2.+2.+K', @() rsbf_sdr('maximize', J, 'over', ones(3, 3, 5)));
    refused('maximize.2. is 3', @() rsbf_sdr('maximize', {J, ones(3)}));
    [~, r] = rsbf_sdr('maximize', cat(3, [0 2; 0 0], [0 4; 0 0]), 'refine', false);
    assert(abs(r.value - 2) < 1e-5 && any(strfind(lastwarn(), 'Hermitian')));
    disp('all ran');
    """
    (tmp_path / "check.m").write_text("1;" + script)
    assert "all ran" in run([*octave, "--path", MFILES, "check.m"], cwd=tmp_path)

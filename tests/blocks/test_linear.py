"""The coefficients that are read from an affine expression."""

import gc

import cvxpy as cp
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from rsbf_fast.blocks.linear import Rows
from rsbf_fast.blocks.nodes import kron_places, numbered

from ..helpers import cn, seeds


def rows_of(expression):
    rows = Rows()
    rows.add(expression, both_parts=True)
    return rows


def value_by_rows(expression):
    rows = rows_of(expression)
    z = np.concatenate([np.empty(0), *(np.ravel(leaf.value, "F") for leaf in rows.leaves)])
    real, imaginary = np.split((rows.entries().dense(rows.count, rows.width) @ z).real + rows.constants(), 2)
    return (real + 1j * imaginary).reshape(expression.shape, order="F")


@given(seeds)
def test_rows_have_the_values_of_their_expressions(seed):
    rng = np.random.default_rng(seed)
    V, x = cp.Variable((3, 3), hermitian=True), cp.Variable(3)
    V.value, x.value = (G := cn(rng, 3, 3)) + G.conj().T, rng.normal(size=3)
    steps = [
        lambda E: cn(rng, 3, 3) @ E,
        lambda E: E @ np.diag(cn(rng, 3)),
        lambda E: cp.multiply(cn(rng, 3, 3), E.H) + x[1],
        lambda E: cp.imag(E) / 3 - cp.diag(x) + G,
        lambda E: cp.vstack([cp.sum(E, axis=1), E[::-1, 0], cn(rng, 3) @ E]),
        lambda E: cp.reshape(E, (3, 3), order="C") + cp.trace(E) + cp.cumsum(E, axis=1),
        lambda E: cp.kron(cn(rng, 3, 1), E[[2], :]) + cp.real(E @ cn(rng, 3))[None, :],
        lambda E: cp.kron(E[:2, 1:], np.triu(cn(rng, 3, 2)))[2:5, 1:],
        lambda E: E[:, [0]] @ cn(rng, 1, 40) @ cn(rng, 40, 3),
    ]
    expression = V
    for step in rng.choice(steps, 4):
        expression = step(expression)
    np.testing.assert_allclose(value_by_rows(expression), expression.value, atol=1e-9)


@given(seeds, st.sampled_from([1.0, 0.5, 0.05]), st.sampled_from([np.asarray, scipy.sparse.csc_array]))
def test_a_chain_of_products_has_its_value(seed, filling, stored):
    """Long inner sides go to BLAS, and the others to the sparse product."""
    rng = np.random.default_rng(seed)
    X = cp.Variable(tuple(rng.choice([1, 3, 24], 2)), complex=True)
    X.value, expression = cn(rng, *X.shape), X
    for on_left, length in zip(rng.random(4) < 0.5, [*rng.choice([1, 5, 40], 2), 2, 3], strict=True):
        shape = length, expression.shape[0 if on_left else 1]
        factor = cn(rng, *shape) * (rng.random(shape) < filling)
        expression = stored(factor) @ expression if on_left else expression @ stored(factor.T)
    np.testing.assert_allclose(value_by_rows(expression), expression.value, atol=1e-9)


@pytest.mark.parametrize("stored", [np.float32, np.int8, lambda h: np.broadcast_to(h, 3)])
def test_a_vector_is_a_factor_however_it_is_stored(stored):
    X, h = cp.Variable((3, 3), value=np.arange(9.0).reshape(3, 3)), np.array([2, 0, -1])
    factor = cp.Constant(stored(h))
    assert value_by_rows(factor @ X) == pytest.approx(h @ X.value)
    assert value_by_rows(X @ factor) == pytest.approx(X.value @ h)


@given(seeds, st.sampled_from([3, 6, 60]), st.integers(-20, 20))
def test_coefficients_that_cancel_are_none(seed, n, exponent):
    H = cn(np.random.default_rng(seed), 2, n) * 10.0**exponent
    w = scipy.linalg.null_space(H) @ cp.Variable(n - 2, complex=True)
    assert not rows_of(H @ w).leaves
    assert not rows_of(w.H @ H.conj().T).leaves


@given(*[st.tuples(st.integers(1, 4), st.integers(1, 4))] * 2)
def test_a_kronecker_product_has_its_factors_places(left, right):
    own, other = kron_places(left, right)
    assert np.array_equal((own + 1) * (other + 20), np.kron(numbered(left, 1), numbered(right, 20)))


def test_a_solve_leaves_no_rows_for_the_collector():
    """At N = 64 they are hundreds of megabytes, which a loop of solves would pile up."""
    x = cp.Variable(3)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.exp(x))), [cp.sum(x) >= 1])
    gc.collect()
    gc.disable()
    try:
        problem.solve(method="rsbf")
        assert not any(type(one) is Rows for one in gc.get_objects())
    finally:
        gc.enable()

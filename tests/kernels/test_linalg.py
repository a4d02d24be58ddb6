"""The kernels' own factorisations, at every size on both sides of their blocks and of LAPACK's turn."""

import numba
import numpy as np
import pytest

from rsbf_fast.kernels.factorisations import cholesky, complex_cholesky, solve_lower, solve_upper

from ..helpers import cn

SIZES = [*range(1, 20), 95, 96, 97, 130]


def solve(a, x):
    definite = cholesky(a)
    solve_lower(a, x)
    solve_upper(a, x)
    return definite


def definite_matrix(n):
    rows = cn(np.random.default_rng(n), 2 * n, n)
    return rows.conj().T @ rows


@pytest.mark.parametrize("run", [solve, numba.njit(solve)], ids=["python", "compiled"])
def test_a_real_system_is_solved_from_its_upper_triangle(run):
    for n in SIZES:
        a, x = definite_matrix(n).real, np.arange(1.0, n + 3)
        expected = np.r_[np.linalg.solve(a, x[:n]), x[n:]]
        assert run(np.triu(a), x)
        np.testing.assert_allclose(x, expected, rtol=1e-10)


@pytest.mark.parametrize("n", [1, 2, 5, 16, 17])
def test_a_complex_factor_exists_only_for_a_definite_matrix(n):
    a = definite_matrix(n)
    R, least = a.copy(), np.linalg.eigvalsh(a)[0] * np.eye(n)
    assert complex_cholesky(R, R)
    np.testing.assert_allclose(R, np.linalg.cholesky(a).conj().T, atol=1e-12)
    assert complex_cholesky(a - (1 - 1e-9) * least, R)
    assert not complex_cholesky(a - (1 + 1e-9) * least, R)
    assert not complex_cholesky(a * np.nan, R)

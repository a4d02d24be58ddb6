"""The kernels' own products, at every small shape and on both sides of BLAS's turn."""

import itertools

import numba
import numpy as np
import pytest

from rsbf_fast.kernels import products

from ..helpers import cn

SHAPES = [*itertools.product([1, 2, 5], [1, 2, 3, 8], range(1, 15)), (3, 45, 45), (3, 46, 45), (17, 45, 45)]
SHAPES += [(2, 210, 41), (2, 70, 65)]  # a Gram matrix in several parts, and one that is too wide for that
GUARD = 7.0  # stands after each output, where nothing may be written


def all_products(a, b, adjoint, real, out):
    products.matmul(a, b, out[0])
    products.add_adjoint_product(adjoint, b, out[1])
    products.vecmat(a[0], b, out[2][0])
    products.matvec(b, b[0], out[3][0])
    products.complex_gram(b, False, out[4])
    products.conjugate_products(0.5, b[0], b[-1], out[5][0])
    products.add_gram(b.real.copy(), real[0])
    products.add_outers(b.real.copy(), real[1])


def guarded_ones(kind, *shape):
    return np.append(np.ones(shape, kind), [GUARD] * 8)[:-8].reshape(shape)


@pytest.mark.parametrize("run", [all_products, numba.njit(all_products)], ids=["python", "compiled"])
def test_each_product_is_numpys_and_writes_nowhere_else(run):
    rng = np.random.default_rng(0)
    for m, k, n in SHAPES:
        a, b = cn(rng, m, k), cn(rng, k, n)
        shapes = (m, n), (m, n), (1, n), (1, k), (n, n), (1, n)
        out = tuple(guarded_ones(complex, *shape) for shape in shapes)
        real = guarded_ones(float, n, n), guarded_ones(float, k, k)
        run(a, b, a.conj().T.copy(), real, out)
        expected = a @ b, 1 + a @ b, a[:1] @ b, b[:1] @ b.T, b.conj().T @ b, np.conj(b[:1] * b[-1]) / 2
        for found, right in zip(out, expected, strict=True):
            np.testing.assert_allclose(found, right, atol=1e-12)
        for found, right in zip(real, (b.real.T @ b.real, b.real @ b.real.T), strict=True):
            np.testing.assert_allclose(np.triu(found), np.triu(1 + right), atol=1e-12)
        assert all((array.base[-8:] == GUARD).all() for array in (*out, *real))

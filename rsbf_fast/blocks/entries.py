"""Rows of coefficients on an atom's entries, and the same rows on those of its argument."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ..kernels.conic.coefficients import times_matrix
from ..kernels.linalg import CANCELLED
from ..primitives.arrays import Complex, Integer
from ..validation import limits
from .nodes import applied, product_dims, value_of

_DENSE_ENTRY, _DENSE_TERM = 4, 0.1  # the time of each in a product by BLAS, in terms of a sparse one


def is_noise(sums: NDArray[Any], terms: NDArray[Any]) -> NDArray[np.bool_]:
    """Scaling would make a real constraint of such sums, as of H·w = 0 for a w in H's null space."""
    return np.abs(sums) < CANCELLED * terms


class Entries(NamedTuple):
    """Of a sparse matrix. Those in one place add up."""

    rows: Integer
    places: Integer
    values: Complex

    def at(self, chosen: Any) -> "Entries":
        return Entries(self.rows[chosen], self.places[chosen], self.values[chosen])

    def dense(self, height: int, width: int) -> Complex:
        matrix, places = np.zeros(height * width, complex), self.rows * width + self.places
        np.add.at(matrix, places, self.values)
        matrix[places[is_noise(matrix[places], np.bincount(places, np.abs(self.values))[places])]] = 0.0
        return matrix.reshape(height, width)

    @classmethod
    def joined(cls, parts: list["Entries"]) -> "Entries":
        return parts[0] if len(parts) == 1 else cls(*map(np.concatenate, zip(_NONE, *parts, strict=True)))


_NONE = Entries(np.empty(0, int), np.empty(0, int), np.empty(0, complex))


def _refuse_if_too_dense(count: int) -> None:
    advice = "give the inner product a variable of its own, or make the block smaller"
    limits.refuse_above("the number of one product's coefficients", count, limits.BLOCK_COEFFICIENTS, advice)


def for_kernel(first: Any, second: Any, values: Any) -> tuple[Integer, Integer, Complex]:
    """In the only types that a kernel is compiled for."""
    first, second = (np.require(one, np.int64, ("C", "W")) for one in (first, second))
    return first, second, np.require(values, complex, ("C", "W"))


def _sparse_product(entries: Entries, matrix: Any, before: int, size: int) -> Entries:
    """The matrix may be dense or in CSR. `times_matrix` says what the rest is."""
    if scipy.sparse.issparse(matrix):
        starts, columns, values = matrix.indptr, matrix.indices, matrix.data
    else:
        rows, columns = matrix.nonzero()
        starts, values = rows.searchsorted(np.arange(len(matrix) + 1)), matrix[rows, columns]
    counts = np.diff(starts)
    most = len(entries.rows) * int(counts.max())
    if counts.min() < counts.max():
        most = int(counts[entries.places // before % len(counts)].sum())
    _refuse_if_too_dense(most)
    lengths = map(int, (before, matrix.shape[1], size, most))
    return Entries(*times_matrix(for_kernel(*entries), for_kernel(starts, columns, values), *lengths))


def through_product(entries: Entries, product: cp.Expression) -> tuple[cp.Expression, Entries]:
    """The factor of a matrix product that is not constant, and the coefficients of its own entries."""
    left, right = product.args
    m, inner, n = product_dims(product)
    on_left = left.is_constant()
    constant, factor = (left, right) if on_left else (right, left)
    before, matrix = 1 if on_left else m, constant.value
    if scipy.sparse.issparse(matrix):
        matrix = scipy.sparse.csr_array(matrix if on_left else matrix.T)
        return factor, _sparse_product(entries, matrix, before, factor.size)
    matrix = value_of(constant).reshape(m, inner) if on_left else value_of(constant).reshape(inner, n).T
    is_first = np.append(True, entries.rows[1:] != entries.rows[:-1])
    count = int(np.count_nonzero(is_first))
    dense_time = count * (_DENSE_ENTRY * (m * n + factor.size) + _DENSE_TERM * m * n * inner)
    if dense_time * len(matrix) > len(entries.rows) * np.count_nonzero(matrix):
        return factor, _sparse_product(entries, matrix, before, factor.size)
    _refuse_if_too_dense(count * max(m * n, factor.size))
    weights = entries._replace(rows=is_first.cumsum() - 1).dense(count, m * n).reshape(count, n, m)
    pulled, terms = (
        (W @ M if on_left else M.T @ W).reshape(count, -1)
        for W, M in ((weights, matrix), (np.abs(weights), np.abs(matrix)))
    )
    pulled[is_noise(pulled, terms)] = 0.0
    own, places = pulled.nonzero()
    return factor, Entries(entries.rows[is_first][own], places, pulled[own, places])


def through_atom(entries: Entries, atom: cp.Expression) -> tuple[cp.Expression, Entries]:
    """Likewise for any linear atom, by its value at each unit vector."""
    (argument,) = (one for one in atom.args if not one.is_constant())
    constants, rows, values = [None if one is argument else value_of(one) for one in atom.args], [], []
    for place in range(argument.size):
        unit = np.eye(1, argument.size, place).reshape(argument.shape, order="F")
        column = applied(atom, [unit if one is None else one for one in constants]).ravel("F")
        rows.append(column.nonzero()[0])
        values.append(column[rows[-1]])
    columns = np.concatenate(values), np.concatenate(rows), np.cumsum([0, *map(len, rows)])
    jacobian = scipy.sparse.csc_array(columns, (atom.size, argument.size)).tocsr()
    return argument, _sparse_product(entries, jacobian, 1, argument.size)

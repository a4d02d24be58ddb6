"""Cuts matrix inequalities and long norms down to the subspace that matters. Both are exact.

If the coefficients F_j all map a subspace into itself, then F(x) splits into a part there and a part outside.
Outside, an S-procedure's matrix is a multiple of I, and that of a Kronecker product with I repeats one part:
one copy of each is enough. We find those from random sums of the F_j, after Murota, Kanno, Kojima and Kojima,
Japan J. Industrial and Applied Mathematics 27 (2010).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sparse
from numpy.typing import NDArray

from ...kernels.conic.schur import Sparse
from ...kernels.conic.semidefinite import congruences, each_times
from ...kernels.linalg import TINY
from ...primitives.arrays import Integer, Real
from ..program import SECOND_ORDER, SEMIDEFINITE, Cone, Program, Reduced, Solution, for_kernels, packing

_UNCOUPLED = 1e-11  # of a matrix's norm: what its eigenvectors leave of a coupling or a gap that is 0
_LEAST_ORDER, _LEAST_ROWS = 6, 32  # a smaller matrix or norm costs less than a look at it
_WORTHWHILE = 0.8  # of the order: with more left, the dense coefficients cost more than is saved
_OWN_WORK = 1000  # times its order cubed: what a cone costs an iteration, in operations of BLAS
_PANEL = 2000  # rows of a tall matrix that are factored at a time, within the cache
_MOST_ENTRIES = 50_000_000  # of one cone's dense coefficients: 0.4 GB


class _Part(NamedTuple):
    """A smaller cone, its dense rows of [A b] on the columns that it uses, and its dual point's way back."""

    cone: Cone
    rows: Real
    lift: Callable[[Real], Real]


def _range(vectors: NDArray[Any], floor: float) -> NDArray[Any]:
    if not vectors.size:
        return vectors
    U, values, _ = np.linalg.svd(vectors, full_matrices=False)
    return U[:, values > floor]


def _one_copy_of_each(
    sample: NDArray[Any], images: Callable[[NDArray[Any]], NDArray[Any]]
) -> NDArray[Any] | None:
    """An orthonormal basis, grown from the sample's simple eigenvectors until every F_j keeps its span.

    `images` gives each F_j times a random vector in the span of a basis.
    """
    values, U = np.linalg.eigh(sample)
    size = np.abs(values).max()
    spaces = np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > _UNCOUPLED * size) + 1)
    if len(spaces) > _WORTHWHILE * len(values):
        return None
    simple = U[:, [space[0] for space in spaces if len(space) == 1]]
    repeated = [U[:, space] for space in spaces if len(space) > 1]
    unseen = [
        k
        for k, space in enumerate(s for s in spaces if len(s) > 1)
        if abs(values[space[0]]) > _UNCOUPLED * size
    ]
    chosen = [space[:, :0] for space in repeated]
    while True:
        basis = np.hstack([simple, *chosen])
        reached = np.hstack([size * basis, images(basis)])
        grown = [space @ _range(space.conj().T @ reached, _UNCOUPLED * size) for space in repeated]
        if sum(one.size for one in grown) <= sum(one.size for one in chosen):
            if not (unseen := [k for k in unseen if not grown[k].size]):
                return basis
            grown[unseen[0]] = repeated[unseen[0]][:, :1]
        chosen = grown


def _basis(cone: Cone, F: Sparse, rng: np.random.Generator) -> NDArray[Any] | None:
    """An ellipsoid's matrix stands where a ball has I. Whitening by one sample's modulus brings that back."""
    layout, columns = packing(cone.order, cone.is_complex), np.diff(F.starts)
    F = F._replace(values=F.values / np.maximum.reduceat(np.abs(F.values), F.starts[:-1]).repeat(columns))

    def sample() -> NDArray[Any]:
        weights = rng.standard_normal(len(columns)).repeat(columns)
        return layout.matrix(np.asarray(np.bincount(F.indices, F.values * weights, cone.size), float))

    def images(basis: NDArray[Any]) -> NDArray[Any]:
        vector = basis @ rng.standard_normal(basis.shape[1]) + 0j
        found = each_times(*F, cone.size, vector).T
        return found if cone.is_complex else found.real

    if (basis := _one_copy_of_each(sample(), images)) is not None:
        return basis
    values, U = np.linalg.eigh(sample())
    values = np.abs(values)
    W = U / np.sqrt(np.where(values > np.sqrt(_UNCOUPLED) * values.max(), values, values.max()))
    basis = _one_copy_of_each(W.conj().T @ sample() @ W, lambda own: W.conj().T @ images(W @ own))
    return None if basis is None else np.linalg.qr(W @ basis).Q


def _pays(F: sparse.csc_array, order: int, rank: int) -> bool:
    """Compares an iteration's operations: on the cone itself, and on each column for the Schur complement."""
    count = F.shape[1]
    sparse_work = _OWN_WORK * order**3 + 8 * order**2 * min(F.nnz, 2 * count * order) + 8 * count * F.nnz
    dense_work = (_OWN_WORK + 16 * count) * rank**3 + count**2 * rank**2
    return 0 < rank <= _WORTHWHILE * order and count * rank**2 <= _MOST_ENTRIES and dense_work < sparse_work


def _of_matrix(cone: Cone, F: sparse.csc_array, rng: np.random.Generator) -> _Part | None:
    entries = for_kernels(F)
    Q = _basis(cone, entries, rng)
    if Q is None or not _pays(F, *Q.shape):
        return None
    smaller = Cone.of_matrices(Q.shape[1], cone.is_complex)
    outer, inner = (packing(order, cone.is_complex) for order in Q.shape)
    rows = np.empty((F.shape[1], smaller.size))
    congruences(*entries, cone.size, Q.astype(complex).ravel("F"), cone.order, rows)
    return _Part(smaller, rows.T, lambda z: outer.packed(Q @ inner.matrix(z) @ Q.conj().T))


def _of_norm(cone: Cone, F: sparse.csc_array) -> _Part | None:
    """With the tail Q·R, the norm is that of R's rows."""
    if cone.size < 2 * F.shape[1] or cone.size * F.shape[1] > _MOST_ENTRIES:
        return None
    dense = F.toarray()
    head, tail = dense[:1], dense[1:]
    R = np.linalg.qr(
        np.vstack([np.linalg.qr(part, "r") for part in np.array_split(tail, -(-len(tail) // _PANEL))]), "r"
    )
    lengths = np.linalg.norm(R, axis=0) + TINY

    def lift(z: Real) -> Real:
        return np.append(z[0], tail @ (np.linalg.lstsq(R / lengths, z[1:], _UNCOUPLED)[0] / lengths))

    return _Part(Cone(SECOND_ORDER, 1 + len(R)), np.vstack([head, R]), lift)


def _used_columns(rows: sparse.csr_array) -> tuple[sparse.csc_array, Integer]:
    F = rows.tocsc()
    used = np.flatnonzero(np.diff(F.indptr))
    return sparse.csc_array(
        (F.data, F.indices, np.append(F.indptr[used], F.nnz)), (F.shape[0], len(used))
    ), used


def compressed(program: Program) -> Reduced:
    c, A, b, cones = program
    candidates = [
        (number, cone, rows)
        for number, (cone, rows) in enumerate(program.spans())
        if (
            cone.order >= _LEAST_ORDER
            if cone.kind == SEMIDEFINITE
            else cone.kind == SECOND_ORDER and cone.size >= _LEAST_ROWS
        )
    ]
    if not candidates:
        return Reduced(program)
    whole = sparse.hstack([A, sparse.csc_array(b[:, None])], "csc").tocsr()
    rng, cones = np.random.default_rng(0), list(cones)
    pieces, lifts, end = [], list[Callable[[Real], Real]](), 0
    for number, cone, rows in candidates:
        starts = whole.indptr[rows.start : rows.stop + 1]
        one_each = cone.kind == SEMIDEFINITE and (np.diff(starts) == 1).all()
        if one_each and len(np.unique(whole.indices[starts[0] : starts[-1]])) == cone.size:
            continue  # V ⪰ 0
        F, used = _used_columns(whole[rows])
        if F.nnz and (part := _of_matrix(cone, F, rng) if cone.kind == SEMIDEFINITE else _of_norm(cone, F)):
            starts = len(used) * np.arange(part.cone.size + 1)
            new = sparse.csr_array(
                (part.rows.ravel(), np.tile(used, part.cone.size), starts), (part.cone.size, len(c) + 1)
            )
            pieces += [whole[end : rows.start], new]
            lifts += [np.asarray, part.lift]
            cones[number], end = part.cone, rows.stop
    if not pieces:
        return Reduced(program)
    edges = np.cumsum([piece.shape[0] for piece in pieces])
    whole = sparse.vstack([*pieces, whole[end:]], "csr").tocsc()
    whole.eliminate_zeros()

    def invert(solution: Solution) -> Solution:
        *parts, last = np.split(solution.z, edges)
        return solution._replace(
            z=np.concatenate([*(lift(z) for lift, z in zip(lifts, parts, strict=True)), last])
        )

    return Reduced(Program(c, whole[:, :-1], whole[:, -1:].toarray().ravel(), cones), invert)

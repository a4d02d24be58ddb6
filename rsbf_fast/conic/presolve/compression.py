"""Cuts matrix inequalities and long norms down to the subspace that matters. Both are exact.

If the coefficients F_j all map a subspace into itself, then F(x) splits into a part there and a part outside.
Outside, an S-procedure's matrix is a multiple of I, and that of a Kronecker product with I repeats one part:
one copy of each is enough. We find those from random sums of the F_j, after Murota, Kanno, Kojima and Kojima,
Japan J. Industrial and Applied Mathematics 27 (2010).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse as sparse
from numpy.typing import NDArray

from ...kernels.conic.semidefinite import congruences
from ...kernels.jit import Integer, Real
from ..program import SECOND_ORDER, SEMIDEFINITE, Cone, Program, Reduced, Solution, for_kernels, packing

_ROUNDING = 1e-11  # of a matrix's norm: what its eigenvectors leave of a coupling or a gap that is 0
_LEAST_ORDER, _LEAST_ROWS = 6, 32  # a smaller matrix or norm costs less than a look at it
_WORTHWHILE = 0.8  # of the order: with more left, the dense coefficients cost more than is saved
_MOST_ENTRIES = 50_000_000  # of one cone's dense coefficients: 0.4 GB
_SAMPLES = 3  # random sums: one for its eigenspaces, and two that couple them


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


def _one_copy_of_each(samples: list[NDArray[Any]]) -> NDArray[Any] | None:
    """An orthonormal basis, grown from the simple eigenvectors of one sample until all of them keep it."""
    values, U = np.linalg.eigh(samples[0])
    floor = _ROUNDING * max(np.abs(values).max(), *(np.abs(one).max() for one in samples))
    spaces = np.split(np.arange(len(values)), np.flatnonzero(np.diff(values) > floor) + 1)
    if len(spaces) > _WORTHWHILE * len(values):
        return None
    simple = U[:, [space[0] for space in spaces if len(space) == 1]]
    repeated = [U[:, space] for space in spaces if len(space) > 1]
    is_needed = [abs(values[space[0]]) > floor for space in spaces if len(space) > 1]
    chosen = [space[:, :0] for space in repeated]
    while True:
        basis = np.hstack([simple, *chosen])
        images = np.hstack([floor / _ROUNDING * basis, *(one @ basis for one in samples)])
        grown = [space @ _range(space.conj().T @ images, floor) for space in repeated]
        if sum(one.size for one in grown) <= sum(one.size for one in chosen):
            missing = [k for k, one in enumerate(grown) if is_needed[k] and not one.size]
            if not missing:
                return basis
            grown[missing[0]] = repeated[missing[0]][:, :1]
        chosen = grown


def _basis(samples: list[NDArray[Any]]) -> NDArray[Any] | None:
    """An ellipsoid's matrix stands where a ball has I. Whitening by one sample's modulus brings that back."""
    if (basis := _one_copy_of_each(samples[1:])) is not None:
        return basis
    values, U = np.linalg.eigh(samples[0])
    values = np.abs(values)
    whitening = U / np.sqrt(np.where(values > np.sqrt(_ROUNDING) * values.max(), values, values.max()))
    basis = _one_copy_of_each([whitening.conj().T @ one @ whitening for one in samples[1:]])
    return None if basis is None else np.linalg.qr(whitening @ basis).Q


def _of_matrix(cone: Cone, F: sparse.csc_array, rng: np.random.Generator) -> _Part | None:
    layout, entries = packing(cone.order, cone.is_complex), for_kernels(F)
    sizes = np.maximum.reduceat(np.abs(entries.values), entries.starts[:-1])
    weights = rng.standard_normal((len(sizes), 1 + _SAMPLES)) / sizes[:, None]
    Q = _basis([layout.matrix(rows) for rows in (F @ weights).T])
    if Q is None or not 0 < Q.shape[1] <= _WORTHWHILE * cone.order or len(sizes) * Q.shape[1] ** 2 > _MOST_ENTRIES:
        return None
    smaller = Cone.of_matrices(Q.shape[1], cone.is_complex)
    rows, inner = np.empty((len(sizes), smaller.size)), packing(Q.shape[1], cone.is_complex)
    congruences(*entries, cone.size, Q.astype(complex).ravel("F"), cone.order, rows)
    return _Part(smaller, rows.T, lambda z: layout.packed(Q @ inner.matrix(z) @ Q.conj().T))


def _of_norm(cone: Cone, F: sparse.csc_array) -> _Part | None:
    """With the tail Q·R, the norm is that of R's rows."""
    if cone.size < 2 * F.shape[1] or cone.size * F.shape[1] > _MOST_ENTRIES:
        return None
    dense = F.toarray(order="F")
    head, tail = dense[:1], dense[1:]
    Q, R = scipy.linalg.qr(tail, mode="economic", check_finite=False)
    return _Part(Cone(SECOND_ORDER, 1 + len(R)), np.vstack([head, R]), lambda z: np.append(z[0], Q @ z[1:]))


def _used_columns(rows: sparse.csr_array) -> tuple[sparse.csc_array, Integer]:
    F = rows.tocsc()
    used = np.flatnonzero(np.diff(F.indptr))
    return sparse.csc_array((F.data, F.indices, np.append(F.indptr[used], F.nnz)), (F.shape[0], len(used))), used


def compressed(program: Program) -> Reduced:
    c, A, b, cones = program
    candidates = [
        (number, cone, rows)
        for number, (cone, rows) in enumerate(program.spans())
        if (cone.order >= _LEAST_ORDER if cone.kind == SEMIDEFINITE else cone.kind == SECOND_ORDER and cone.size >= _LEAST_ROWS)
    ]
    if not candidates:
        return Reduced(program)
    whole = sparse.hstack([A, sparse.csc_array(b[:, None])], "csc").tocsr()
    rng, cones = np.random.default_rng(0), list(cones)
    pieces, lifts, end = [], [], 0
    for number, cone, rows in candidates:
        if cone.kind == SEMIDEFINITE and (np.diff(whole.indptr[rows.start : rows.stop + 1]) == 1).all():
            if len(np.unique(whole.indices[whole.indptr[rows.start] : whole.indptr[rows.stop]])) == cone.size:
                continue  # V ⪰ 0
        F, used = _used_columns(whole[rows])
        if F.nnz and (part := _of_matrix(cone, F, rng) if cone.kind == SEMIDEFINITE else _of_norm(cone, F)):
            starts = len(used) * np.arange(part.cone.size + 1)
            new = sparse.csr_array((part.rows.ravel(), np.tile(used, part.cone.size), starts), (part.cone.size, len(c) + 1))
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
        return solution._replace(z=np.concatenate([*(lift(z) for lift, z in zip(lifts, parts, strict=True)), last]))

    return Reduced(Program(c, whole[:, :-1], whole[:, -1:].toarray().ravel(), cones), invert)

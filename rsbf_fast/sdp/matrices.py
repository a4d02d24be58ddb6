"""Checks users' matrices, and factors them for the solvers."""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lapack

from ..kernels.jit import Complex, Real
from ..kernels.sdp.factoring import Measures, factor_matrices
from ..kernels.sdp.program import Forms
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.notes import warn

ROUNDING = 1e-5  # relative: how far from Hermitian and semidefinite single precision can leave a matrix
LARGEST_ENTRY = 1e300  # sums of larger ones overflow
# Of the trace: the negative eigenvalues that cancellation can leave in a matrix of each precision.
DOUBLE_FLOOR, SINGLE_FLOOR = 1e-14, 1e-7

Stacks = Sequence[tuple[str, NDArray[Any]]]  # each (K, n, n), with the name of its argument


def square(name: str, value: ArrayLike) -> NDArray[Any]:
    matrix = np.atleast_2d(checks.numeric(name, value))
    if matrix.shape != (len(matrix),) * 2:
        raise InputError(f"{name} is {checks.shape_text(matrix.shape)}, but it must be a square matrix")
    return matrix


def stack_of(name: str, value: ArrayLike, n: int | None = None, other: str = "") -> NDArray[Any]:
    """One matrix or several as (K, n, n). `other` names the matrix that has set n."""
    stack = checks.numeric(name, value)
    given = stack.shape
    if stack.ndim < 3:
        stack = np.atleast_2d(stack)[None]
    if stack.shape[1:] != (n or stack.shape[1],) * 2:
        wanted = f"to match {other} it must be K×{n}×{n} or {n}×{n}" if n else "it must be K×n×n or n×n"
        raise InputError(f"{name} is {checks.shape_text(given)}, but {wanted}")
    return stack


def is_single(array: NDArray[Any]) -> bool:
    return array.dtype.char in "fF"


class Joined(NamedTuple):
    """Several stacks as one, which may be the user's own array unless it was asked to be new."""

    matrices: Complex
    stacks: Stacks

    @classmethod
    def of(cls, stacks: Stacks, new: bool = False) -> "Joined":
        entries, first = sum([stack.size for _, stack in stacks]), stacks[0][1]
        limits.refuse_above("the matrices' size", entries, limits.ARRAY_ENTRIES, "use fewer or smaller ones")
        if new or len(stacks) > 1 or first.dtype != complex or not first.flags.carray:
            first = np.empty((entries // first[0].size, *first.shape[1:]), complex)
            np.concatenate([stack for _, stack in stacks], out=first)
        return cls(first, stacks)

    def name(self, j: int) -> str:
        stacks = self.stacks
        return [
            f"{name} (matrix {k + 1})" if len(s) > 1 else name for name, s in stacks for k in range(len(s))
        ][j]


def _is_skew(skew: float, norm: float, n: int) -> bool:
    return skew > ROUNDING * n**0.5 * norm


def _largest_entries(stack: Complex) -> Real:
    parts = stack.view(float).reshape(len(stack), -1)
    return np.maximum(parts.max(axis=1), -parts.min(axis=1))


def refuse_entries(name: str, array: NDArray[Any]) -> NoReturn:
    """For an array whose entries are not all below LARGEST_ENTRY: says why."""
    checks.require_finite(name, array)
    raise InputError(f"{name} has entries past 1e300; scale it")


def hermitian_parts(given: Joined, noted: bool = True) -> Complex:
    """The matrices must be finite. One far from Hermitian gets a note, or without `noted` an error."""
    joined = given.matrices
    sizes = _largest_entries(joined)
    if not sizes.max() < LARGEST_ENTRY:
        j = int(np.argmin(sizes < LARGEST_ENTRY))
        refuse_entries(given.name(j), joined[j])
    parts = np.conjugate(joined.swapaxes(1, 2), order="C")  # in place from here: new memory is slow
    parts -= joined
    skews = _largest_entries(parts)
    parts *= 0.5
    parts += joined
    bad = [
        j
        for j in np.flatnonzero(skews > ROUNDING * sizes)
        if _is_skew(skews[j] / sizes[j], float(np.linalg.norm(parts[j] / sizes[j])), joined.shape[1])
    ]
    if bad:
        fault = f"{given.name(int(bad[0]))} is not Hermitian" + f", nor are {len(bad) - 1} more" * (
            len(bad) > 1
        )
        if not noted:
            raise InputError(f"{fault}; was a plain transpose used for a conjugate one?")
        warn(
            f"{fault}, so its Hermitian part was taken, as real(trace(A*V)) does;"
            " if that is not meant, look for a plain transpose in place of a conjugate one"
        )
    return parts


def factored(given: Joined, noted: bool = True) -> tuple[Forms, Measures]:
    """The rows of the `hermitian_parts`, which need not be formed unless something is amiss."""
    forms, measures = factor_matrices(given.matrices)
    for size, skew, norm in zip(*(measure.tolist() for measure in measures[:3]), strict=True):
        if not size < LARGEST_ENTRY or _is_skew(skew, norm, given.matrices.shape[1]):
            return factor_matrices(hermitian_parts(given, noted))
    return forms, measures


def is_semidefinite(matrix: NDArray[Any], tolerance: float, floor: float) -> bool:
    """Whether a Hermitian matrix is, once its diagonal has grown by that share and that floor of the trace.

    So each row is judged by its own size, and a zero corner shows however weak its link is.
    """
    diagonal, shifted = np.abs(matrix.diagonal()), matrix.copy()
    shifted.flat[:: len(matrix) + 1] += tolerance * diagonal + floor * diagonal.sum()
    cholesky = lapack.zpotrf if matrix.dtype.kind == "c" else lapack.dpotrf
    return not (cholesky(shifted.T, lower=True, overwrite_a=True, clean=False)[1] and matrix.any())

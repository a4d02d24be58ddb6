"""Checks users' matrices, and factors them for the solvers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lapack

from ..kernels.jit import Complex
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


def _joined(stacks: Stacks) -> Complex:
    entries = sum([stack.size for _, stack in stacks])
    limits.refuse_above("the matrices' size", entries, limits.ARRAY_ENTRIES, "use fewer or smaller ones")
    joined = np.concatenate([stack for _, stack in stacks]) if len(stacks) > 1 else stacks[0][1]
    return joined if joined.dtype == complex and joined.flags.carray else np.array(joined, complex, order="C")


def _names(stacks: Stacks) -> list[str]:
    return [f"{name} (matrix {k + 1})" if len(s) > 1 else name for name, s in stacks for k in range(len(s))]


def _is_skew(skew: float, norm: float, n: int) -> bool:
    return skew > ROUNDING * n**0.5 * norm


def hermitian_parts(stacks: Stacks, noted: bool = True) -> Complex:
    """Those of each named stack's matrices in turn. They must be finite.

    One that is far from Hermitian gets a note, or without `noted` an error.
    """
    joined = _joined(stacks)
    adjoints, sizes = joined.conj().swapaxes(1, 2), np.abs(joined.view(float)).max(axis=(1, 2))
    if not sizes.max() < LARGEST_ENTRY:
        j = int(np.argmin(sizes < LARGEST_ENTRY))
        checks.require_finite(_names(stacks)[j], joined[j])
        raise InputError(f"{_names(stacks)[j]} has entries past 1e300; scale it")
    parts, skews = 0.5 * (joined + adjoints), np.abs((joined - adjoints).view(float)).max(axis=(1, 2))
    bad = [
        j
        for j in np.flatnonzero(skews > ROUNDING * sizes)
        if _is_skew(skews[j] / sizes[j], float(np.linalg.norm(parts[j] / sizes[j])), joined.shape[1])
    ]
    if bad:
        fault = f"{_names(stacks)[bad[0]]} is not Hermitian" + f", nor are {len(bad) - 1} more" * (
            len(bad) > 1
        )
        if not noted:
            raise InputError(f"{fault}; was a plain transpose used for a conjugate one?")
        warn(
            f"{fault}, so its Hermitian part was taken, as real(trace(A*V)) does;"
            " if that is not meant, look for a plain transpose in place of a conjugate one"
        )
    return parts


def factored(stacks: Stacks, noted: bool = True) -> tuple[Forms, Measures]:
    """The rows of the `hermitian_parts`, which need not be formed unless something is amiss."""
    forms, measures = factor_matrices(joined := _joined(stacks))
    for size, skew, norm in zip(*(measure.tolist() for measure in measures[:3]), strict=True):
        if not size < LARGEST_ENTRY or _is_skew(skew, norm, joined.shape[1]):
            return factor_matrices(hermitian_parts(stacks, noted))
    return forms, measures


def is_semidefinite(matrix: NDArray[Any], tolerance: float, floor: float) -> bool:
    """Whether a Hermitian matrix is, once its diagonal has grown by that share and that floor of the trace.

    So each row is judged by its own size, and a zero corner shows however weak its link is.
    """
    diagonal, shifted = np.abs(matrix.diagonal()), np.array(matrix, order="F")
    shifted.flat[:: len(matrix) + 1] += tolerance * diagonal + floor * diagonal.sum()
    cholesky = lapack.zpotrf if matrix.dtype.kind == "c" else lapack.dpotrf
    return not (cholesky(shifted, overwrite_a=True, clean=False)[1] and matrix.any())

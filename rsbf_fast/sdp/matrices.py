"""Checks users' matrices, and factors them for the solvers."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.sdp.factoring import Measures, factor_matrices
from ..kernels.sdp.program import Forms
from ..validation import checks, limits
from ..validation.errors import InputError, InputWarning

ROUNDING = 1e-5  # relative: how far from Hermitian and semidefinite single precision can leave a matrix
_LARGEST_ENTRY = 1e300  # sums of larger ones overflow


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


def factored(
    stacks: Sequence[tuple[str, NDArray[Any]]], hermitian_part: bool = False
) -> tuple[Forms, Measures]:
    """The rows of each named stack's matrices in turn.

    Each must be finite, and Hermitian unless that part is taken.
    """
    entries = sum(stack.size for _, stack in stacks)
    limits.refuse_above("the matrices' size", entries, limits.ARRAY_ENTRIES, "use fewer or smaller ones")
    joined = np.concatenate([stack for _, stack in stacks]) if len(stacks) > 1 else stacks[0][1]
    joined = (
        joined if joined.dtype == complex and joined.flags.carray else np.array(joined, complex, order="C")
    )
    forms, measures = factor_matrices(joined)
    allowed = ROUNDING * joined.shape[1] ** 0.5
    listed = zip(measures.size.tolist(), measures.skew.tolist(), measures.norm.tolist(), strict=True)
    bad = [
        j
        for j, (size, skew, norm) in enumerate(listed)
        if not (size < _LARGEST_ENTRY and skew <= allowed * norm)
    ]
    if not bad:
        return forms, measures
    names = [f"{name} (matrix {k + 1})" if len(s) > 1 else name for name, s in stacks for k in range(len(s))]
    for j in bad:
        checks.require_finite(names[j], joined[j])
        if not measures.size[j] < _LARGEST_ENTRY:
            raise InputError(f"{names[j]} has entries past 1e300; scale it")
    fault = f"{names[bad[0]]} is not Hermitian" + f", nor are {len(bad) - 1} more" * (len(bad) > 1)
    if not hermitian_part:
        raise InputError(f"{fault}; was a plain transpose used for a conjugate one?")
    warnings.warn(
        f"{fault}, so its Hermitian part was taken, as real(trace(A*V)) does; if that is not meant,"
        " look for a"
        " plain transpose in place of a conjugate one",
        InputWarning,
        stacklevel=5,
    )
    return factor_matrices(np.ascontiguousarray(joined + joined.conj().swapaxes(1, 2)) / 2)

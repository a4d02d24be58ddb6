"""Checks users' matrices, and factors them for the solvers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.sdp.factoring import Measures, factor_matrices
from ..kernels.sdp.program import Forms
from ..validation import checks, limits
from ..validation.errors import InputError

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


def factored(stacks: Sequence[tuple[str, NDArray[Any]]]) -> tuple[Forms, Measures]:
    """The rows of each named stack's matrices in turn. Each must be finite and Hermitian."""
    entries = sum(stack.size for _, stack in stacks)
    limits.refuse_above("the matrices' size", entries, limits.ARRAY_ENTRIES, "use fewer or smaller ones")
    joined = np.concatenate([stack for _, stack in stacks]) if len(stacks) > 1 else stacks[0][1]
    forms, measures = factor_matrices(
        joined if joined.dtype == complex and joined.flags.carray else np.array(joined, complex, order="C")
    )
    allowed = ROUNDING * joined.shape[1] ** 0.5
    for j, (size, skew, norm) in enumerate(
        zip(measures.size.tolist(), measures.skew.tolist(), measures.norm.tolist(), strict=True)
    ):
        if not (size < _LARGEST_ENTRY and skew <= allowed * norm):
            name = [
                f"{name} (matrix {k + 1})" if len(s) > 1 else name
                for name, s in stacks
                for k in range(len(s))
            ][j]
            checks.require_finite(name, joined[j])
            if not size < _LARGEST_ENTRY:
                raise InputError(f"{name} has entries past 1e300; scale it")
            raise InputError(f"{name} is not Hermitian; was a plain transpose used for a conjugate one?")
    return forms, measures

"""Checks users' matrices, and factors them for the solvers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import Complex, Integer, Real
from ..kernels.sdp.factoring import NORM, SIZE, SKEW, factor_matrices
from ..validation import checks, limits
from ..validation.errors import InputError

ROUNDING = 1e-5  # relative: how far from Hermitian and semidefinite single precision can leave a matrix


class Factored(NamedTuple):
    """`kernels.sdp.factoring.factor_matrices`'s answer."""

    rows: Complex
    signs: Real
    edges: Integer
    facts: Real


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


def factored(stacks: Sequence[tuple[str, NDArray[Any]]]) -> Factored:
    """The rows of each named stack's matrices in turn. Each must be finite and Hermitian."""
    entries = sum(stack.size for _, stack in stacks)
    limits.refuse_above("the matrices' size", entries, limits.ARRAY_ENTRIES, "use fewer or smaller ones")
    joined = np.concatenate([stack for _, stack in stacks]) if len(stacks) > 1 else stacks[0][1]
    result = Factored(
        *factor_matrices(
            joined
            if joined.dtype == complex and joined.flags.carray
            else np.array(joined, complex, order="C")
        )
    )
    n = joined.shape[1]
    for j, facts in enumerate(result.facts.tolist()):
        if not (facts[SIZE] < 1e300 and facts[SKEW] <= ROUNDING * facts[NORM] * n**0.5):
            names = [
                f"{name} (matrix {k + 1})" if len(s) > 1 else name
                for name, s in stacks
                for k in range(len(s))
            ]
            checks.require_finite(names[j], joined[j])
            if not facts[SIZE] < 1e300:
                raise InputError(f"{names[j]} has entries past 1e300; scale it")
            raise InputError(f"{names[j]} is not Hermitian; was a plain transpose used for a conjugate one?")
    return result

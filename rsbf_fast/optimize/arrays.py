"""Reads one argument: matrices, vectors or numbers, as users type them."""

import math
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from ..kernels.sdp.dense import make_hermitian
from ..primitives.arrays import Complex
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.notes import warn

Array = NDArray[Any]
Stacks = Sequence[tuple[str, Array]]  # each (K, n, n), with the name of its argument
SINGLE_SKEW = 1e-5  # relative: how far from Hermitian and semidefinite single precision can leave a matrix
_LARGEST_ENTRY = 1e300  # sums of larger ones overflow
_ROUNDED_IMAGINARY = 1e-6  # of a constant's real part: what rounding can leave of a product such as d'*d


def is_left_out(part: Any) -> bool:
    """None, 0 and [] stand for a part that a form does not have."""
    if isinstance(part, list | tuple):
        return all(item is None or (isinstance(item, list | tuple) and not item) for item in part)
    if part is None or hasattr(part, "toarray"):
        return part is None
    part = np.asarray(part)
    return part.size < 2 and part.ndim < 3 and not part.any()


def is_ragged(value: Any) -> bool:
    """Whether it is a list of arrays that are to be read one by one."""
    if not isinstance(value, list | tuple):
        return False
    try:
        shapes = {np.shape(item) for item in value}
    except ValueError:
        return False
    return len(shapes) > 1


def filled(name: str, value: Any) -> Array:
    """As an array, with zeros for the arrays of a list that are left out."""
    if is_ragged(value):
        shape = max((np.shape(item) for item in value), key=math.prod)
        zeros = np.broadcast_to(False, shape)
        items = [zeros if is_left_out(item) else item for item in value]
        value = [item if hasattr(item, "toarray") else np.squeeze(item) for item in items]
    return checks.numeric(name, value)


def square(name: str, value: Any) -> Array:
    matrix = np.atleast_2d(checks.numeric(name, value))
    if matrix.shape != (len(matrix),) * 2:
        raise InputError(f"{name} is {checks.shape_text(matrix.shape)}, but it must be a square matrix")
    return matrix


def stack_of(name: str, array: Array, n: int | None = None, other: str = "") -> Array:
    """One matrix or several as (K, n, n). `other` names the argument that has set n."""
    stack = array[(None,) * (3 - array.ndim)]
    if stack.shape[1:] != (n or stack.shape[1],) * 2:
        wanted = f"to match {other} it must be K×{n}×{n} or {n}×{n}" if n else "it must be K×n×n or n×n"
        raise InputError(f"{name} is {checks.shape_text(array.shape)}, but {wanted}")
    return stack


def is_single(array: Array) -> bool:
    return array.dtype.char in "fF"


def _refuse_entries(name: str, array: Array) -> NoReturn:
    checks.require_finite(name, array)
    raise InputError(f"{name} has entries past 1e300; scale it")


def finite(name: str, array: Array) -> Complex:
    if not float(np.abs(array).max()) < _LARGEST_ENTRY:
        _refuse_entries(name, array)
    return np.asarray(array, complex)


def vectors_of(name: str, array: Array, n: int, other: str) -> Complex:
    """One row, one column or several as (K, n)."""
    is_one = array.size == n == max(array.shape, default=1)
    if not (is_one or array.shape[1:] in ((n,), (n, 1), (1, n))):
        wanted = f"to match {other} it must be K×{n} or hold {n} numbers"
        raise InputError(f"{name} is {checks.shape_text(array.shape)}, but {wanted}")
    return finite(name, array).reshape(-1, n)


def hermitian_parts(stacks: Stacks, n: int, noted: bool = True) -> tuple[Complex, list[float]]:
    """Those of all the matrices in one new stack, and the largest entry of each.

    One that is far from Hermitian gets a note, or without `noted` an error.
    """
    count = sum([len(stack) for _, stack in stacks])
    limits.refuse_above(
        "the matrices' size", count * n * n, limits.ARRAY_ENTRIES, "use fewer or smaller ones"
    )
    joined = np.empty((count, n, n), complex)
    if not count:
        return joined, []
    np.concatenate([stack for _, stack in stacks], out=joined)

    def name(j: int) -> str:
        names = [
            own + (f" (matrix {k + 1})" if len(stack) > 1 else "")
            for own, stack in stacks
            for k in range(len(stack))
        ]
        return names[j]

    measures = make_hermitian(joined).tolist()
    skewed = []
    for j, (size, skew) in enumerate(measures):
        if not size < _LARGEST_ENTRY:
            _refuse_entries(name(j), joined[j])
        if skew > SINGLE_SKEW / 2 and skew > SINGLE_SKEW * n**0.5 * np.linalg.norm(joined[j] / size):
            skewed.append(j)
    if skewed:
        others = f", nor are {len(skewed) - 1} more" if len(skewed) > 1 else ""
        fault = f"{name(skewed[0])} is not Hermitian{others}"
        if not noted:
            raise InputError(f"{fault}; was a plain transpose used for a conjugate one?")
        warn(
            f"{fault}, so its Hermitian part was taken, as real(trace(A*V)) does;"
            " if that is not meant, look for a plain transpose in place of a conjugate one"
        )
    return joined, [size for size, _ in measures]


def reals(
    name: str, value: Any, count: int, default: float, *, infinite: bool = False, residue: float = 0.0
) -> list[float]:
    """One number for each of `count` things, from that many or from one.

    An imaginary part counts as 0 if it is small beside the real one, or at most the `residue`.
    """
    if value is None:
        return [default] * count
    if isinstance(value, float | int) and abs(value) < 1e308:
        return [float(value)] * count
    array = checks.numeric(name, value)
    if array.dtype.kind == "c":
        rounded = abs(array.imag) <= np.maximum(_ROUNDED_IMAGINARY * abs(array.real), residue)
        array = checks.real_part(name, np.where(rounded, array.real, array))
    if array.size not in (1, count):
        raise InputError(
            f"{name} has {array.size} entries, but it must have 1" + (f" or {count}" if count > 1 else "")
        )
    if array.size != max(array.shape, default=1):
        raise InputError(f"{name} is {checks.shape_text(array.shape)}, but it must be a row or a column")
    numbers = array.astype(float).ravel().tolist() * (count // array.size)
    if any(map(math.isnan, numbers)) if infinite else not all(map(math.isfinite, numbers)):
        checks.require_finite(name, np.where(np.isinf(array), 0, array) if infinite else array)
    return numbers


def nonnegative(name: str, value: Any, count: int, infinite: bool = True) -> list[float]:
    """As `reals`, for powers and moduli, which have no limit by default."""
    numbers = reals(name, value, count, math.inf, infinite=infinite)
    if min(numbers) < 0:
        raise InputError(f"{name} holds {min(numbers):g}, but it cannot be negative; is it in dB?")
    return numbers

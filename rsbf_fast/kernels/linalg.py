"""Numbers and vectors, for kernels."""

import numpy as np

from ..compiler.jit import helper, vector_helper
from ..compiler.views import flat
from ..primitives.arrays import Complex, Real

EPS = 2.220446049250313e-16
TINY = 1e-300  # keeps a divisor from 0, and is lost in any other sum
CANCELLED = 1e-13  # of its terms' moduli: a coefficient this small is what rounding has left of 0
TINY_FACTOR = 1e-100  # the same for a number that is squared or cubed afterwards
TINY_LENGTH = 1e-150  # the same for a norm, whose square must not underflow


@helper
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper
def unit(z: complex) -> complex:
    """z/|z|, and 1 for 0."""
    size = np.sqrt(abs2(z))
    return complex(z.real / size, z.imag / size) if size > 0.0 else 1.0 + 0.0j


@helper
def times(factor: float, z: complex) -> complex:
    """factor·z, in two multiplications where Numba would take four."""
    return complex(factor * z.real, factor * z.imag)


@helper
def real_inner(a: complex, b: complex) -> float:
    """Re(conj(a)·b)."""
    return a.real * b.real + a.imag * b.imag


@helper
def inner(a: Complex, b: Complex) -> complex:
    """aᴴb."""
    total = 0j
    for i in range(a.size):
        total += a[i].conjugate() * b[i]
    return total


@vector_helper
def dot(a: Real, b: Real) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@helper
def squared_norm(V: Complex) -> float:
    return dot(flat(V), flat(V))


@helper
def largest_part(a: Complex | Real) -> float:
    """The largest modulus of a real or an imaginary part of an array, or NaN if one is that.

    Moduli are in the order of their bits as integers, whose maximum LLVM can vectorise. That saves a sixth of
    an `sdr` with 128 constraints of order 256.
    """
    parts, largest = flat(a), np.int64(0)
    for i in range(parts.size):
        largest = max(largest, np.float64(abs(parts[i])).view(np.int64))
    return np.int64(largest).view(np.float64)


@helper
def normalised(a: Complex) -> tuple[Complex, float]:
    """A matrix over its largest part, so that its squares stay in range, and that part or 1."""
    size, scaled = largest_part(a) or 1.0, np.empty(a.shape, np.complex128)
    for i in range(a.shape[0]):
        for k in range(a.shape[1]):
            scaled[i, k] = complex(a[i, k].real / size, a[i, k].imag / size)
    return scaled, size


@helper
def fill(x: Real, value: float) -> None:
    for i in range(x.size):
        x[i] = value


@helper
def assign(out: Real, factor: float, x: Real) -> None:
    """out = factor·x."""
    for i in range(out.size):
        out[i] = factor * x[i]


@helper
def add_multiple(out: Real, factor: float, x: Real) -> None:
    """out += factor·x."""
    for i in range(out.size):
        out[i] += factor * x[i]


@helper
def copy_rows(source: Complex, target: Complex) -> None:
    for c in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[c, i] = source[c, i]

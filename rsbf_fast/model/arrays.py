"""Steering vectors and cascaded channels, for use on their own."""

import numpy as np
from numpy.typing import ArrayLike

from ..kernels.channels import steering
from ..primitives.arrays import Complex, Real
from ..validation import checks, limits
from ..validation.errors import InputError


def multipath(gains: Complex, theta: Real, phi: Real, Naz: int, Nel: int, d0_over_lambda: float) -> Complex:
    """Σ_l gain·a_R(θ, φ) over the last axis of three arrays of one shape. The input is trusted."""
    paths = gains.shape[-1]
    channels = steering.multipath(
        np.array(gains, np.complex128, order="C").reshape(-1, paths),
        np.array(theta, np.float64, order="C").reshape(-1, paths),
        np.array(phi, np.float64, order="C").reshape(-1, paths),
        Naz,
        Nel,
        2 * np.pi * d0_over_lambda,
    )
    return channels.reshape(*gains.shape[:-1], Naz * Nel)


def irs_steering(
    Naz: int, Nel: int, theta: ArrayLike, phi: ArrayLike, d0_over_lambda: float = 0.5
) -> Complex:
    """a_R(θ, φ) = kron(a(Naz, θ), a(Nel, φ)), with `ula_steering`'s a.

    theta and phi are in radians and broadcast to a shape S. Returns shape (*S, Naz·Nel).
    """
    Naz, Nel = checks.whole_number("Naz", Naz, 1), checks.whole_number("Nel", Nel, 1)
    angles = []
    for name, value in (("theta", theta), ("phi", phi)):
        angles.append(checks.real_part(name, checks.numeric(name, value)))
        checks.require_finite(name, angles[-1])
    try:
        first, second = np.broadcast_arrays(*angles)
    except ValueError:
        raise InputError(f"the shapes of theta {angles[0].shape} and phi {angles[1].shape} differ") from None
    limits.refuse_above(
        "the result's size", first.size * Naz * Nel, limits.ARRAY_ENTRIES, "pass fewer angles"
    )
    spacing = checks.real_number("d0_over_lambda", d0_over_lambda, 0.0)
    return multipath(np.ones((*first.shape, 1), complex), first, second, Naz, Nel, spacing)


def ula_steering(n: int, angle: ArrayLike, d0_over_lambda: float = 0.5) -> Complex:
    """a(n, x)[i] = exp(−j·2π·(d0/λ)·i·cos x), the paper's Eq. (3).

    `angle` is in radians, of any shape S. Returns shape (*S, n).
    """
    return irs_steering(1, checks.whole_number("n", n, 1), 0.0, angle, d0_over_lambda)


def cascaded_channels(h: ArrayLike, H_AR: ArrayLike) -> Complex:
    """G = diag(h)·H_AR, so that a receiver gets q·G·w.

    h has shape (..., N), such as the samples (K, D, N), and H_AR (N, M). Returns shape (..., N, M).
    """
    H = checks.complex_array("H_AR", H_AR, None, None)
    rows = checks.complex_array("h", h)
    if rows.shape[-1:] != H.shape[:1]:
        raise InputError(f"h is {checks.shape_text(rows.shape)}, but its last axis must be N = {len(H)}")
    limits.refuse_above("the result's size", rows.size * H.shape[1], limits.ARRAY_ENTRIES, "pass fewer rows")
    out = np.empty((*rows.shape, H.shape[1]), np.complex128)
    steering.cascade(rows.reshape(-1, len(H)), H, out.reshape(-1, *H.shape))
    return out

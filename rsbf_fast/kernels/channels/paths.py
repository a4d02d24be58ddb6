"""The paper's multipath links and the Eves' boxes, from random numbers that have been drawn."""

from typing import NamedTuple

import numpy as np

from ...compiler.jit import kernel
from ...primitives.arrays import Complex, Real
from ..linalg import abs2, times
from .steering import fill_steering, multipath


class Propagation(NamedTuple):
    """What all draws of a scenario share."""

    sizes: tuple[int, int, int]  # M, Naz and Nel
    pitch: float  # 2π·d0/λ
    reference_gain: float  # of power, at 1 m
    exponents: tuple[float, float]  # of the line of sight, and of the other paths
    link_gain: float  # of amplitude, on H_AR
    departure: float  # the angle of Alice's line of sight
    width: float  # of a box, in radians
    amplitude_error: float


@kernel
def multipath_links(numbers: Real, sight: Real, model: Propagation) -> tuple[Complex, Complex, Real]:
    """H_AR, the links (1 + K, N) from the IRS, and the boxes (6, K, L) in the order of `BOX_NAMES`.

    The links are Alice's, Bob's and then each Eve's. `sight` has θ, φ and the length of each one's line of
    sight. `numbers` (2 + K, L, 6) has for each path four uniform numbers and then two normal ones: for θ and
    φ, for the angle at Alice or the place in the box, and for the fading.
    """
    (links, L, _), (M, Naz, Nel) = numbers.shape, model.sizes
    gains, angles = np.empty((links, L), np.complex128), np.empty((2, links, L))
    boxes = np.empty((6, links - 2, L))
    for c in range(links):
        for l in range(L):
            path = numbers[c, l]
            beta = model.reference_gain * sight[c, 2] ** -model.exponents[min(l, 1)]
            gains[c, l] = np.sqrt(beta / (2 * L)) * complex(path[4], path[5])
            for axis in range(2):
                angles[axis, c, l] = np.pi * path[axis] if l else sight[c, axis]
                if c >= 2:  # the box's centre is off by U(−Δ, Δ), so the true angle is anywhere in it
                    boxes[2 * axis, c - 2, l] = angles[axis, c, l] - model.width * (1 - path[2 + axis])
                    boxes[2 * axis + 1, c - 2, l] = angles[axis, c, l] + model.width * path[2 + axis]
            if c >= 2:
                boxes[4, c - 2, l] = np.sqrt(abs2(gains[c, l])) * (1 - model.amplitude_error)
                boxes[5, c - 2, l] = np.sqrt(abs2(gains[c, l])) * (1 + model.amplitude_error)

    # H_AR is a sum over the paths of (the IRS's steering vector)·(Alice's)ᵀ.
    H_AR, at_alice = np.zeros((Naz * Nel, M), np.complex128), np.empty(M, np.complex128)
    gain, arrival = np.empty((1, 1), np.complex128), np.empty((2, 1, 1))
    for l in range(L):
        gain[0, 0] = model.link_gain * gains[0, l]
        arrival[0, 0, 0], arrival[1, 0, 0] = angles[0, 0, l], angles[1, 0, l]
        at_irs = multipath(gain, arrival[0], arrival[1], Naz, Nel, model.pitch)
        fill_steering(np.cos(np.pi * numbers[0, l, 2] if l else model.departure), model.pitch, at_alice)
        for n in range(Naz * Nel):
            for m in range(M):
                H_AR[n, m] += at_irs[0, n] * at_alice[m]
    return H_AR, multipath(gains[1:], angles[0, 1:], angles[1, 1:], Naz, Nel, model.pitch), boxes


@kernel
def box_samples(numbers: Real, boxes: Real, weakest: bool, Naz: int, Nel: int, pitch: float) -> Complex:
    """Channels (K, D, N) from the boxes (6, K, L), at their least or largest amplitudes.

    `numbers` (D, K, L, 3) are uniform: each path's place in its box, and its phase.
    """
    D, K, L, _ = numbers.shape
    gains, angles = np.empty((K * D, L), np.complex128), np.empty((2, K * D, L))
    for k in range(K):
        for t in range(D):
            for l in range(L):
                path, turn = numbers[t, k, l], 2.0 * np.pi * numbers[t, k, l, 2]
                gains[k * D + t, l] = times(boxes[5 - weakest, k, l], complex(np.cos(turn), np.sin(turn)))
                for axis in range(2):
                    low, high = boxes[2 * axis, k, l], boxes[2 * axis + 1, k, l]
                    angles[axis, k * D + t, l] = low + path[axis] * (high - low)
    return multipath(gains, angles[0], angles[1], Naz, Nel, pitch).reshape(K, D, Naz * Nel)

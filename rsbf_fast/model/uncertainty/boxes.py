"""The paper's Λ_k: each path's angles and amplitude lie in intervals, and its phase is free."""

import dataclasses
from typing import Self

import numpy as np

from ...kernels.channels.box_maximum import box_maxima
from ...kernels.channels.paths import box_samples
from ...kernels.channels.steering import cosine_ranges
from ...primitives.arrays import Complex, Real
from ...primitives.lazy import cached_property
from ...primitives.streams import Stream
from ...validation.errors import InputError
from ..arrays import multipath
from .base import UncertaintySet, Variables
from .cuts import Cuts
from .grids import Grids, grids_of

BOX_NAMES = ("theta_min", "theta_max", "phi_min", "phi_max", "xi_min", "xi_max")
_TOLERANCE = 2e-6  # on each amplitude, relative; that is 6e-6 bit on the rate
_LARGEST_RADIANS = 3 * np.pi  # room for an angle in [0, 2π] and its error


@dataclasses.dataclass(frozen=True)
class Boxes(UncertaintySet):
    """h = Σ_l ξ·exp(jψ)·a_R(θ, φ), with θ, φ and ξ within bounds of shape (K, L)."""

    theta_min: Real
    theta_max: Real
    phi_min: Real
    phi_max: Real
    xi_min: Real
    xi_max: Real
    Naz: int
    Nel: int
    d0_over_lambda: float
    variables = BOX_NAMES
    summary = "Eves in angle boxes, L = {L}"

    @classmethod
    def check_names(cls, given: Variables) -> None:
        missing = [name for name in (*BOX_NAMES, "Naz", "Nel") if name not in given]
        if missing:
            raise InputError(f"the Eves' boxes are incomplete: {', '.join(missing)} missing")

    @classmethod
    def of(cls, given: Variables) -> Self:
        boxes = cls(*(given[name] for name in (*BOX_NAMES, "Naz", "Nel", "d0_over_lambda")))
        if boxes.Naz * boxes.Nel != (N := len(given["h_RB"])):
            raise InputError(f"Naz·Nel is {boxes.Naz}·{boxes.Nel}, but H_AR and h_RB have N = {N}")
        top = _LARGEST_RADIANS
        for a, b, c, d, e, f in boxes._ends.reshape(6, -1).T.tolist():
            if not (-top <= a <= b <= top and -top <= c <= d <= top and 0 <= e <= f):
                boxes._refuse()
        return boxes

    @cached_property
    def _ends(self) -> Real:
        """(6, K, L), in the order of their names."""
        return np.array([getattr(self, name) for name in BOX_NAMES])

    def _refuse(self) -> None:
        for name in BOX_NAMES[:4]:
            if (largest := np.abs(getattr(self, name)).max()) > _LARGEST_RADIANS:
                raise InputError(
                    f"{name} reaches {largest:g}, which looks like degrees, but it is in radians;"
                    f" multiply by pi/180, or name it {name}_deg"
                )
        for low, high in zip(BOX_NAMES[::2], BOX_NAMES[1::2], strict=True):
            if (swapped := getattr(self, low) > getattr(self, high)).any():
                k, l = np.argwhere(swapped)[0] + 1
                raise InputError(f"{low} is above {high} for Eve {k}, path {l} (counting from 1); swap them")
        raise InputError(f"xi_min is an amplitude and cannot be {self.xi_min.min():g}; is it in dB?")

    @cached_property
    def cosines(self) -> Real:
        """Each box (K·L, 4) as the ranges of cos θ and cos φ, the only things that a_R depends on."""
        angles = self._ends[:4].reshape(4, -1)
        return cosine_ranges(angles.T.copy().reshape(-1, 2)).reshape(-1, 4)

    @property
    def _pitch(self) -> float:
        return 2 * np.pi * self.d0_over_lambda

    def _channels(self, gains: Complex, theta: Real, phi: Real) -> Complex:
        return multipath(gains, theta, phi, self.Naz, self.Nel, self.d0_over_lambda)

    def peaks(self, u: Complex) -> tuple[Real, Real]:
        """A bound (K·L,) on |a_Rᵀu| in each box, and the (cos θ, cos φ) (K·L, 2) that attain it."""
        return box_maxima(u.reshape(self.Naz, self.Nel), self._pitch, self.cosines, _TOLERANCE)

    def amplitudes(self, u: Complex, direct_part: Complex) -> Real:
        return (self.xi_max * self.peaks(u)[0].reshape(self.xi_max.shape)).sum(axis=1) + np.abs(direct_part)

    def worst_channels(self, u: Complex, direct_part: Complex) -> Complex:
        points = np.clip(self.peaks(u)[1], self.cosines[:, ::2], self.cosines[:, 1::2])
        theta, phi = np.arccos(points.T).reshape(2, *self.xi_max.shape, 1)
        paths = self._channels(self.xi_max[..., None].astype(complex), theta, phi)
        in_step = np.exp(1j * (np.angle(direct_part)[:, None] - np.angle(paths @ u)))
        return (in_step[..., None] * paths).sum(axis=1)

    def sample(self, count: int, stream: Stream, weakest: bool = False) -> Complex:
        K, L = self.xi_max.shape
        numbers = np.ascontiguousarray(stream.rand(3, L, K, count).T)
        return box_samples(numbers, self._ends, weakest, self.Naz, self.Nel, self._pitch)

    def centre(self) -> Complex:
        gains = (self.xi_min + self.xi_max).astype(complex) / 2
        return self._channels(gains, (self.theta_min + self.theta_max) / 2, (self.phi_min + self.phi_max) / 2)

    @cached_property
    def _grids(self) -> Grids:
        by_path = self.cosines.reshape(*self.xi_max.shape, 4).swapaxes(0, 1).reshape(-1, 4)
        return grids_of(by_path.tobytes(), self.xi_max.T.tobytes(), (self.Naz, self.Nel), self._pitch)

    def cuts(self) -> Cuts:
        return self._grids.coarse

    def cuts_at_peaks(self, u: Complex) -> Cuts:
        return self._grids.at_peaks(u)

    def largest_entry(self) -> float:
        return max(map(sum, self.xi_max.tolist()))

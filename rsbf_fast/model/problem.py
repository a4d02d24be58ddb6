"""One design problem, or a stack of them."""

import copy
import dataclasses
import functools
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from ..validation import checks, limits, shapes
from ..validation.errors import InputError, InputWarning
from .uncertainty import BOX_NAMES, UncertaintySet, describe

if TYPE_CHECKING:
    from numpy.typing import NDArray

AXES = {
    "H_AR": "NM",
    "h_RB": "N",
    "Pmax": "",
    "sigma2": "",
    "h_AB": "M",
    **dict.fromkeys(BOX_NAMES, "KL"),
    "h_RE": "KN",
    "h_RE_samples": "KDN",
    "h_AE": "KM",
    "eps_RE": "K",
    "Naz": "",
    "Nel": "",
    "d0_over_lambda": "",
}
REQUIRED = ("H_AR", "h_RB", "Pmax", "sigma2")
_CHANNELS = ("H_AR", "h_RB", "h_AB", "h_RE", "h_RE_samples", "h_AE")


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """The channels, the power budget, and what is known of the Eves.

    With u = q ⊙ (H_AR·w), a receiver with channel h and direct link d gets Σ h[n]·u[n] + Σ d[m]·w[m].
    Nothing is conjugated. Powers are in watts and angles in radians.

    H_AR (N, M), h_RB (N,)
        Alice to the IRS, and the IRS to Bob.
    Pmax, sigma2
        The transmit power budget and each receiver's noise power.
    theta_min, theta_max, phi_min, phi_max, xi_min, xi_max (K, L), Naz, Nel, d0_over_lambda
        Boxes around the angles and amplitude of each Eve's paths, and the shape of the IRS.
    h_RE_samples (K, D, N)
        Algorithm 1's samples; without boxes, also the uncertainty set.
    h_RE (K, N), eps_RE (K,) or a scalar
        The true channels; with eps_RE, estimates and the radii of the balls around them.
    h_AB (M,), h_AE (K, M)
        Direct links. One that is left out is blocked.

    An H_AR of shape (N, M, T) makes a stack of T trials. Each other array is then shared, or has a
    trailing T too. A trial's own values are checked when it is taken out with `trial`.
    """

    H_AR: Any
    h_RB: Any
    Pmax: Any
    sigma2: Any
    h_RE: Any = None
    h_RE_samples: Any = None
    eps_RE: Any = None
    theta_min: Any = None
    theta_max: Any = None
    phi_min: Any = None
    phi_max: Any = None
    xi_min: Any = None
    xi_max: Any = None
    Naz: Any = None
    Nel: Any = None
    d0_over_lambda: Any = 0.5
    h_AB: Any = None
    h_AE: Any = None

    def __post_init__(self) -> None:
        for name in REQUIRED:
            if getattr(self, name) is None:
                raise InputError(f"{name} is missing")
        given = {name: checks.numeric(name, value) for name, value in self.variables().items()}
        radius = given.pop("eps_RE") if "eps_RE" in given and given["eps_RE"].size == 1 else None
        trials = given["H_AR"].shape[2] if given["H_AR"].ndim > 2 and given["H_AR"].shape[2] > 1 else None
        arranged, notes = shapes.arrange(given, AXES, {}, trials)
        sizes = {
            axis: n for name in arranged for axis, n in zip(AXES[name], arranged[name].shape, strict=False)
        }
        _check_sizes(sizes)
        if radius is not None:
            arranged["eps_RE"] = np.full(sizes.get("K", 1), radius.item())
        for name, array in arranged.items():
            array = (
                np.array(array, complex, order="C") if name in _CHANNELS else checks.real_part(name, array)
            )
            self._store(name, array, check=array.ndim == len(AXES[name]))
        describe(self.variables()).check_names(self.variables())
        if trials is None:
            self._check_values()
        for note in notes:
            warnings.warn(note, InputWarning, stacklevel=3)

    def _store(self, name: str, array: "NDArray[Any]", check: bool) -> None:
        value: Any = array
        if check:
            checks.require_finite(name, array)
            if name in ("Pmax", "sigma2"):
                value = checks.power(name, array)
            elif name in ("Naz", "Nel"):
                value = checks.whole_number(name, array, 1)
            elif name == "d0_over_lambda":
                value = checks.real_number(name, array, 1e-3, 10.0)
        object.__setattr__(self, name, value)

    def _check_values(self) -> None:
        with np.errstate(all="ignore"):
            gain = max(np.abs(self.h_RB).max(), self.uncertainty.largest_entry()) * np.abs(self.H_AR).max()
            amplitude = self.N * gain + np.abs(self.direct).max()
            snr_db = 20 * np.log10(amplitude) + 10 * (np.log10(self.M * self.Pmax) - np.log10(self.sigma2))
        if not snr_db <= limits.SNR_DB:
            raise InputError(
                f"the channels allow an SNR of {snr_db:.0f} dB, above the limit of {limits.SNR_DB:.0f} dB;"
                " check that Pmax and sigma2 are in watts and the channels are amplitudes"
            )

    def variables(self) -> dict[str, Any]:
        """The arguments that were given, by name."""
        return {name: value for name in AXES if (value := getattr(self, name)) is not None}

    def trial(self, t: int) -> "Problem":
        """Trial t of a stack, counting from 0. Raises InputError if its values are bad."""
        if not 0 <= checks.whole_number("the trial", t, 0) < (self.trials or 1):
            raise InputError(f"there is no trial {t}; they run from 0 to {(self.trials or 1) - 1}")
        if self.trials is None:
            return self
        single = copy.copy(self)
        for name, value in self.variables().items():
            if np.ndim(value) > len(AXES[name]):
                single._store(name, np.array(value[..., int(t)], order="C"), check=True)
        single._check_values()
        return single

    @property
    def trials(self) -> int | None:
        """T, or None for a single problem."""
        return self.H_AR.shape[2] if self.H_AR.ndim == 3 else None

    @property
    def N(self) -> int:
        return self.H_AR.shape[0]

    @property
    def M(self) -> int:
        return self.H_AR.shape[1]

    @property
    def K(self) -> int:
        return next(len(a) for a in (self.xi_max, self.h_RE_samples, self.h_RE) if a is not None)

    @property
    def has_direct_link(self) -> bool:
        return bool(self.direct.any())

    @property
    def direct(self) -> "NDArray[np.complex128]":
        """The direct links (1 + K, M) to Bob and then each Eve, with zeros for those that are blocked."""
        self._require_single()
        links = np.zeros((1 + self.K, self.M), np.complex128)
        if self.h_AB is not None:
            links[0] = self.h_AB
        if self.h_AE is not None:
            links[1:] = self.h_AE
        return links

    @property
    def true_channels(self) -> "NDArray[np.complex128] | None":
        """The Eves' true channels (K, N), or None if they are unknown."""
        return self.h_RE if self.eps_RE is None else None

    @functools.cached_property
    def uncertainty(self) -> UncertaintySet:
        """The channels that the guarantee covers."""
        self._require_single()
        return describe(self.variables()).of(self.variables())

    def _require_single(self) -> None:
        if self.trials is not None:
            raise InputError(f"this problem is a stack of {self.trials} trials; take one with .trial(t)")

    def __repr__(self) -> str:
        stack = f", trials={self.trials}" if self.trials else ""
        kind = describe(self.variables()).__name__
        return f"Problem(N={self.N}, M={self.M}, K={self.K}, uncertainty={kind}{stack})"


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}; make one with Problem(...),"
            " load_problem(path) or Scenario().draw(seed)"
        )


def _check_sizes(sizes: dict[str, int]) -> None:
    limits.refuse_above("N", sizes["N"], limits.ELEMENTS, "group the IRS's elements into tiles")
    limits.refuse_above("M", sizes["M"], limits.ANTENNAS, "project H_AR onto its row space first")
    limits.refuse_above("K", sizes.get("K", 1), limits.EVES, "keep the strongest Eves")
    limits.refuse_above("L", sizes.get("L", 1), limits.PATHS, "keep the strongest paths")
    limits.refuse_above("K·D", sizes.get("K", 1) * sizes.get("D", 1), limits.SAMPLES, "use fewer samples")

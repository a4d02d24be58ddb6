"""One design problem, or a stack of them."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..primitives.lazy import cached_property
from ..validation import checks, limits, shapes
from ..validation.errors import InputError
from ..validation.layouts import parse_layout
from ..validation.notes import warn
from .coverage import coverage_text
from .input_warnings import input_warnings
from .uncertainty import BOX_NAMES, Errors, UncertaintySet, check_names, describe
from .units import taking_other_units
from .variables import AXES, CHANNELS, CONVENTIONS, OWN_LAYOUT, RECEIVERS, check_links, check_sizes

if TYPE_CHECKING:
    from numpy.typing import NDArray


@taking_other_units
@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """The channels, the power budget, and what is known of the Eves.

    With u = q ⊙ (H_AR·w), a receiver with channel h and direct link d gets Σ h[n]·u[n] + Σ d[m]·w[m].
    Powers are in watts and angles in radians, unless a name ends in _dBm or _deg: Pmax_dBm, sigma2_dBm,
    sigma2_E_dBm, theta_min_deg and so on.

    H_AR (N, M), h_RB (N,)
        Alice to the IRS, and the IRS to Bob.
    G_B (N, M), G_E (K, N, M)
        In place of H_AR, h_RB and h_RE: the cascades. A receiver gets qᵀ·G·w and its direct link.
    Pmax, sigma2, sigma2_E (K,) or a scalar
        The transmit power budget and each receiver's noise power; the Eves', if it is not Bob's.
    theta_min, theta_max, phi_min, phi_max, xi_min, xi_max (K, L), Naz, Nel, d0_over_lambda
        Boxes around the angles and amplitude of each Eve's paths, and the shape of the IRS.
    h_RE_samples (K, D, N)
        Algorithm 1's samples; without boxes, also the uncertainty set.
    h_RE (K, N)
        The Eves' channels from the IRS: the true ones, or with an error their estimates.
    h_AB (M,), h_AE (K, M)
        Direct links. One that is left out is blocked.
    eps_RB, eps_AB, eps_GB; eps_RE, eps_AE, eps_GE (K,) or scalars
        Bounds on the norms of the errors on Bob's and each Eve's link from the IRS (R), direct link (A)
        and cascade (G). Any may be combined.
    var_RB, var_AB, var_GB; var_RE, var_AE, var_GE (K,) or scalars; outage
        In place of a radius, the variance of each entry of a complex Gaussian error. The guarantee then
        holds with a probability of at least 1 − outage.
    convention
        "plain", the default, conjugates nothing. With "hermitian" a receiver gets hᴴu + dᴴw. The boxes
        describe h as it is given, and a cascade is never conjugated.
    layout
        The axes of arrays whose shapes leave a doubt, such as "H_AR=TNM, h_RE=TKN". T counts trials,
        and C real and imaginary parts.

    Channels with a further axis T, last or first, make a stack of T trials. Each array is then shared, or
    has a T too. A trial's own values are checked when it is taken out with `trial`.
    """

    H_AR: Any = None
    h_RB: Any = None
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
    G_B: Any = None
    G_E: Any = None
    sigma2_E: Any = None
    eps_RB: Any = None
    eps_AB: Any = None
    eps_AE: Any = None
    eps_GB: Any = None
    eps_GE: Any = None
    var_RB: Any = None
    var_RE: Any = None
    var_AB: Any = None
    var_AE: Any = None
    var_GB: Any = None
    var_GE: Any = None
    outage: Any = None
    convention: str = "plain"
    layout: dataclasses.InitVar[str | Mapping[str, str] | None] = None

    def __post_init__(self, layout: str | Mapping[str, str] | None) -> None:
        given = self._arrays
        check_links(given)
        object.__setattr__(self, "convention", checks.one_of("convention", self.convention, CONVENTIONS))
        stated = {} if layout in (None, OWN_LAYOUT) else parse_layout(layout, AXES, CHANNELS)
        arranged = shapes.arrange(given, AXES, {}, CHANNELS, stated)
        check_sizes(arranged.sizes)
        object.__setattr__(self, "_sizes", arranged.sizes)
        for name, array in arranged.arrays.items():
            array = np.array(array, complex, order="C") if name in CHANNELS else checks.real_part(name, array)
            self._store(name, array, check=array.ndim == len(AXES[name]))
        check_names(given)
        if self.trials is None:
            self._check_values()
        for note in input_warnings(arranged, stated, layout == OWN_LAYOUT):
            warn(note)

    @classmethod
    def of_own_arrays(cls, variables: Mapping[str, Any]) -> "Problem":
        """A single problem that keeps these finite, C-ordered arrays of the documented shapes and types."""
        problem = object.__new__(cls)
        problem.__dict__.update(_DEFAULTS, **variables)
        shapes = tuple([(name, value.shape) for name, value in problem._arrays.items() if AXES[name]])
        problem.__dict__["_sizes"] = _sizes(shapes).copy()
        problem._check_values()
        return problem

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
            elif name == "sigma2_E":
                checks.power(name, array.min())
            elif not AXES[name]:
                value = float(array)
        object.__setattr__(self, name, value)
        self.__dict__.pop("_arrays", None)

    def _check_values(self) -> None:
        """In Python's floats, which overflow to inf in silence."""
        errors = self.errors
        sizes = (errors.radii + errors.deviations).max(axis=1).tolist() if errors.names else [0.0] * 3
        with np.errstate(all="ignore"):
            eves = self.uncertainty.largest_entry() + sizes[0]
            bob, incident, *direct = [
                0.0 if link is None else float(np.abs(link).max())
                for link in (self.G_B if self.H_AR is None else self.h_RB, self.H_AR, self.h_AB, self.h_AE)
            ]
            loudest = 1.0 if self.sigma2_E is None else max(float(self.loudness.max()), 1.0)
        gain = max(bob, eves) * (1.0 if self.H_AR is None else incident) + sizes[2]
        amplitude = (self.N * gain + max(direct) + sizes[1]) * loudest
        power_db = 10 * (math.log10(self.M) + math.log10(self.Pmax) - math.log10(self.sigma2))
        snr_db = 20 * math.log10(amplitude) + power_db if amplitude else -math.inf
        if not snr_db <= limits.SNR_DB:
            raise InputError(
                f"the channels allow an SNR of {snr_db:.0f} dB, above the limit of {limits.SNR_DB:.0f} dB;"
                " check that Pmax and sigma2 are in watts and the channels are amplitudes"
            )

    @cached_property
    def _arrays(self) -> dict[str, Any]:
        fields = self.__dict__
        return {name: fields[name] for name in AXES if fields[name] is not None}

    def variables(self) -> dict[str, Any]:
        """The arguments that were given, by name."""
        return self._arrays | ({} if self.convention == "plain" else {"convention": self.convention})

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each axis, by its letter. T is 1 for a single problem."""
        return self.__dict__["_sizes"]

    @cached_property
    def coverage(self) -> str:
        """What a rate for this problem covers, in one line."""
        trials = f"{self.trials} trials" if self.trials else "1 trial"
        return f"N = {self.N}, M = {self.M}, K = {self.K}; {trials}; {self.covered}"

    @cached_property
    def covered(self) -> str:
        """The part of `coverage` after the sizes: the uncertainty set, the errors and the direct links."""
        links = tuple(
            who for who, d in (("Bob", self.h_AB), ("the Eves", self.h_AE)) if d is not None and d.any()
        )
        outage = None if self.outage is None else float(np.max(self.outage))
        return coverage_text(tuple(self.variables()), self.sizes.get("L"), self.sizes.get("D"), links, outage)

    @property
    def plain(self) -> "Problem":
        """The same problem in the plain convention. Conjugating a steering vector mirrors its angles."""
        return self if self.convention == "plain" else self._conjugated

    @cached_property
    def _conjugated(self) -> "Problem":
        changes = {name: value.conj() for name, value in self._arrays.items() if name in RECEIVERS}
        for low, high in (BOX_NAMES[:2], BOX_NAMES[2:4]) if self.xi_max is not None else ():
            turn = np.where(getattr(self, low) + getattr(self, high) < 0, -np.pi, np.pi)
            changes |= {low: turn - getattr(self, high), high: turn - getattr(self, low)}
        return self._with(convention="plain", **changes)

    def _with(self, **changes: Any) -> "Problem":
        """A copy with other values, which are not checked."""
        other = object.__new__(Problem)
        other.__dict__.update({name: self.__dict__[name] for name in (*_DEFAULTS, "_sizes")} | changes)
        return other

    def as_given(self, channels: Any) -> Any:
        """Receivers' channels from the plain convention into this problem's, or back."""
        return channels if self.convention == "plain" else channels.conj()

    def trial(self, t: int) -> "Problem":
        """Trial t of a stack, counting from 0. Raises InputError if its values are bad."""
        if not 0 <= checks.whole_number("the trial", t, 0) < (self.trials or 1):
            raise InputError(f"there is no trial {t}; they run from 0 to {(self.trials or 1) - 1}")
        if self.trials is None:
            return self
        single = self._with(_sizes=self.sizes | {"T": 1})
        for name, value in self._arrays.items():
            if np.ndim(value) > len(AXES[name]):
                single._store(name, np.array(value[..., int(t)], order="C"), check=True)
        single._check_values()
        return single

    def trial_variables(self, t: int) -> dict[str, Any]:
        """Trial t's arguments, unchecked."""
        stacked = {name: v[..., t] for name, v in self._arrays.items() if np.ndim(v) > len(AXES[name])}
        return self.variables() | stacked

    @property
    def trials(self) -> int | None:
        """T, or None for a single problem."""
        count = self.__dict__["_sizes"]["T"]
        return count if count > 1 else None

    @property
    def N(self) -> int:
        return self.sizes["N"]

    @property
    def M(self) -> int:
        return self.sizes["M"]

    @property
    def K(self) -> int:
        return self.sizes["K"]

    @property
    def has_direct_link(self) -> bool:
        self._require_single()
        return any(link is not None and link.any() for link in (self.h_AB, self.h_AE))

    @cached_property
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
        """The Eves' true channels (K, N) or cascades (K, N, M); None if any link is only an estimate."""
        if self.eps_RE is not None or self.errors.names:
            return None
        return self.h_RE if self.G_E is None else self.G_E

    @property
    def loudness(self) -> "NDArray[np.float64]":
        """What each Eve's amplitude is multiplied by (K,), to compare it with Bob's noise."""
        return np.ones(self.K) if self.sigma2_E is None else np.sqrt(self.sigma2) / np.sqrt(self.sigma2_E)

    @cached_property
    def errors(self) -> Errors:
        """The errors that the guarantee covers, on top of `uncertainty`."""
        self._require_single()
        return Errors.of(self._arrays, self.K)

    @cached_property
    def uncertainty(self) -> UncertaintySet:
        """The Eves' channels that the guarantee covers."""
        self._require_single()
        given = self.variables()
        return describe(given).of(given)

    def _require_single(self) -> None:
        if self.trials is not None:
            raise InputError(f"this problem is a stack of {self.trials} trials; take one with .trial(t)")

    def __repr__(self) -> str:
        stack = f", trials={self.trials}" if self.trials else ""
        kind = describe(self.variables()).__name__
        return f"Problem(N={self.N}, M={self.M}, K={self.K}, uncertainty={kind}{stack})"


@functools.lru_cache(maxsize=64)
def _sizes(shapes: tuple[tuple[str, tuple[int, ...]], ...]) -> dict[str, int]:
    """The axes' lengths in a single problem whose arrays have those shapes."""
    return {"T": 1} | {axis: n for name, shape in shapes for axis, n in zip(AXES[name], shape, strict=True)}


_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Problem)}


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            f"expected a Problem, not {type(problem).__name__}; make one with Problem(...),"
            " load_problem(path) or Scenario().draw(seed)"
        )

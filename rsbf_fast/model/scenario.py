"""The paper's simulation set-up, as a source of random problems."""

import cmath
import dataclasses
import functools
import math
import operator
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ..kernels.channels.paths import Propagation, multipath_links
from ..primitives.arrays import Complex
from ..primitives.lazy import cached_property
from ..primitives.streams import SCENARIO, Seed, Stream, as_stream
from ..validation import checks, limits
from ..validation.errors import InputError
from ..validation.notes import warn
from .arrays import multipath
from .problem import Problem
from .uncertainty import BOX_NAMES
from .variables import OWN_LAYOUT

Position = tuple[float, float, float]
_COUNTS = {"M": limits.ANTENNAS, "Naz": limits.ELEMENTS, "Nel": limits.ELEMENTS, "L": limits.PATHS}
_RANGES = {
    "Pmax_dBm": (-300.0, 300.0),
    "sigma2_dBm": (-300.0, 300.0),
    "aoa_error_deg": (0.0, 90.0),
    "amplitude_error": (0.0, 1.0),
    "link_gain_db": (-300.0, 300.0),
    "eve_radius": (0.0, math.inf),
    "reference_gain_db": (-300.0, 300.0),
    "los_exponent": (0.0, 20.0),
    "nlos_exponent": (0.0, 20.0),
    "d0_over_lambda": (1e-3, 10.0),
    "rician_factor_db": (-300.0, 300.0),
    "direct_exponent": (0.0, 20.0),
    "cascade_error": (0.0, 10.0),
    "bob_cascade_error": (0.0, 10.0),
}


_Class = TypeVar("_Class")


class DefaultGain(float):
    """A link gain that nobody chose, and that so follows the direct links."""


ASSUMED_GAIN = DefaultGain(61.4)  # dB


def with_shape(values: dict[str, Any]) -> dict[str, Any]:
    """With Naz and Nel in place of N: those that are given, or else the most nearly square surface."""
    if "N" not in values:
        return values
    N = checks.whole_number("N", values["N"], 1)
    limits.refuse_above("N", N, limits.ELEMENTS, "group the IRS's elements into tiles")
    given = {name: checks.whole_number(name, values[name], 1) for name in ("Naz", "Nel") if name in values}
    squarest = max(rows for rows in range(1, math.isqrt(N) + 1) if N % rows == 0)
    Nel = given.get("Nel", N // given["Naz"] if "Naz" in given else squarest)
    Naz = given.get("Naz", N // max(Nel, 1))
    if Naz * Nel != N:
        sides = " and ".join(f"{name} = {side}" for name, side in given.items())
        raise InputError(f"no surface of N = {N} elements has {sides}; give N alone, or only Naz and Nel")
    return {name: value for name, value in values.items() if name != "N"} | {"Naz": Naz, "Nel": Nel}


def has_direct_links(values: Mapping[str, Any]) -> bool:
    return values["fading"] != "paths" if values["direct_links"] is None else values["direct_links"]


def oblong_note(shapes: list[tuple[int, int]]) -> str:
    listed = ", ".join(f"{Naz * Nel} as {Naz}×{Nel}" for Naz, Nel in shapes)
    return f"an N that is no square is laid out as nearly square as it can be, in Naz×Nel: {listed}"


def _taking_N(cls: type[_Class]) -> type[_Class]:
    """Lets the dataclass take N, and say how it lays that out."""
    plain = cls.__init__

    @functools.wraps(plain)
    def __init__(self: Any, *positional: Any, **given: Any) -> None:
        plain(self, *positional, **with_shape(given))
        if given.keys() & {"N", "Naz", "Nel"} == {"N"} and self.Naz != self.Nel:
            warn(oblong_note([(self.Naz, self.Nel)]))

    cls.__init__ = __init__  # type: ignore[method-assign]
    return cls


@_taking_N
@dataclasses.dataclass(frozen=True, kw_only=True)
class Scenario:
    """Each link is Σ_l √(β_l/L)·α_l·(steering vectors), with α ~ CN(0, 1) and path 0 the line of sight.

    The power gain β is reference_gain_db − 10·exponent·log10(distance) in dB. Positions are in metres.

    M, Naz, Nel, L
        Alice's antennas, the IRS's columns and rows, and the paths of each link. N in place of Naz
        and Nel gives the most nearly square surface.
    aoa_error_deg, amplitude_error
        Δ, the half-width of the angle boxes; the amplitude bounds, relative to the true amplitude.
    link_gain_db
        A gain on H_AR. The default, our assumption, charges the loss at 1 m once for each cascaded
        link. 0 gives the paper's printed budget, where every rate is about 0.003 bit/s/Hz.
        Direct links would not get it, so beside them the default is 0.
    eve_centres, eve_radius, K
        Each Eve is uniform in a horizontal disc. K, if given, takes that many centres in turn.
    los_angles
        "azimuth" puts azimuth and elevation straight into the paper's Eq. (3); "wall" is a panel in
        the y-z plane.
    fading, rician_factor_db
        "paths" is the paper's model, whose Eves are known by boxes. With "rician" a link is its line of
        sight plus CN(0, 1) entries, in that ratio of powers, and with "rayleigh" those entries alone.
        Both have the gain of the line of sight, and Eves that are known but for the errors below.
    direct_links, direct_exponent
        Rayleigh links from Alice to Bob and each Eve. None means that "paths" has none and the others do.
    cascade_error, bob_cascade_error
        eps_GE and eps_GB, as shares of each cascade's Frobenius norm.
    """

    M: int = 16
    Naz: int = 4
    Nel: int = 4
    L: int = 4
    K: int | None = None
    Pmax_dBm: float = 30.0
    sigma2_dBm: float = -110.0
    aoa_error_deg: float = 5.0
    amplitude_error: float = 0.1
    link_gain_db: float = ASSUMED_GAIN
    alice: Position = (10.0, 0.0, 20.0)
    irs: Position = (0.0, 80.0, 20.0)
    bob: Position = (20.0, 80.0, 0.0)
    eve_centres: tuple[Position, ...] = ((10.0, 70.0, 0.0), (10.0, 90.0, 0.0))
    eve_radius: float = 2.0
    reference_gain_db: float = -61.4
    los_exponent: float = 2.0
    nlos_exponent: float = 5.0
    los_angles: str = "azimuth"
    d0_over_lambda: float = 0.5
    fading: str = "paths"
    rician_factor_db: float = 10.0
    direct_links: bool | None = None
    direct_exponent: float = 3.5
    cascade_error: float = 0.0
    bob_cascade_error: float = 0.0

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "los_angles": checks.one_of("los_angles", self.los_angles, ("azimuth", "wall")),
            "fading": checks.one_of("fading", self.fading, ("paths", "rician", "rayleigh")),
        }
        clean |= {
            name: checks.whole_number(name, getattr(self, name), 1, top) for name, top in _COUNTS.items()
        }
        clean |= {
            name: checks.real_number(name, getattr(self, name), *span) for name, span in _RANGES.items()
        }
        for name in ("alice", "irs", "bob"):
            clean[name] = tuple(
                checks.real_part(name, checks.complex_array(name, getattr(self, name), 3)).tolist()
            )
        centres = np.atleast_2d(checks.numeric("eve_centres", self.eve_centres))
        centres = checks.real_part("eve_centres", checks.complex_array("eve_centres", centres, None, 3))
        clean["eve_centres"] = tuple(map(tuple, centres.tolist()))
        if self.direct_links is not None:
            clean["direct_links"] = checks.truth("direct_links", self.direct_links)
        if self.K is not None:
            clean["K"] = checks.whole_number("K", self.K, 1)
        is_default = isinstance(self.link_gain_db, DefaultGain)
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if is_default:
            object.__setattr__(
                self, "link_gain_db", DefaultGain(0) if self.has_direct_links else ASSUMED_GAIN
            )
        limits.refuse_above("N = Naz·Nel", self.N, limits.ELEMENTS, "use a smaller Naz or Nel")
        limits.refuse_above("K", self.eve_count, limits.EVES, "use fewer Eves")
        if self.irs in (self.alice, self.bob, *self.eve_centres):
            raise InputError(
                f"the IRS shares its position {self.irs} with Alice, Bob or an Eve; move one of them"
            )

    @property
    def N(self) -> int:
        return self.Naz * self.Nel

    @property
    def eve_count(self) -> int:
        return self.K or len(self.eve_centres)

    @property
    def has_direct_links(self) -> bool:
        return has_direct_links(vars(self))

    def draw(self, seed: Seed = 0, trials: int | None = None) -> Problem:
        """A random problem, or a stack of `trials` of them.

        A seed gives the same positions, angles and fading at every Δ, power and array size.
        """
        stream = as_stream(seed, SCENARIO)
        if trials is None:
            return Problem.of_own_arrays(self._variables(stream))
        count = checks.whole_number("trials", trials, 1)
        size = count * self.N * max(self.M, self.eve_count)
        limits.refuse_above("the stack's size", size, limits.ARRAY_ENTRIES, "use fewer trials, or a sweep")
        drawn = [self._variables(stream.for_trial(t)) for t in range(count)]
        varying = [name for name, value in drawn[0].items() if np.ndim(value) or name == "eps_GB"]
        stacked = {name: np.stack([d[name] for d in drawn], -1) for name in varying}
        variables: dict[str, Any] = drawn[0] | stacked
        return Problem(**variables, layout=OWN_LAYOUT)

    def _gain(self, a: Position, b: Position, exponent: Any) -> Any:
        """The power gain β between two positions."""
        return 10 ** (self.reference_gain_db / 10) * math.dist(a, b) ** -exponent

    def _line_of_sight(self, position: Position) -> tuple[float, float]:
        """θ and φ at the IRS."""
        x, y, z = map(operator.sub, position, self.irs)
        distance = math.hypot(x, y, z)
        if self.los_angles == "wall":
            return math.acos(y / distance), math.acos(z / distance)
        return math.atan2(y, x), math.asin(z / distance)

    def _eve(self, k: int, stream: Stream) -> Position:
        area, turn = stream.rand(2).tolist()
        offset = cmath.rect(self.eve_radius * math.sqrt(area), 2 * math.pi * turn)
        x, y, z = self.eve_centres[k % len(self.eve_centres)]
        return x + offset.real, y + offset.imag, z

    @cached_property
    def _propagation(self) -> Propagation:
        return Propagation(
            sizes=(self.M, self.Naz, self.Nel),
            pitch=2 * math.pi * self.d0_over_lambda,
            reference_gain=10 ** (self.reference_gain_db / 10),
            exponents=(self.los_exponent, self.nlos_exponent),
            link_gain=10 ** (self.link_gain_db / 20),
            departure=math.acos((self.irs[0] - self.alice[0]) / math.dist(self.irs, self.alice)),
            width=2 * math.radians(self.aoa_error_deg),
            amplitude_error=self.amplitude_error,
        )

    def _multipath_links(self, stream: Stream) -> tuple[dict[str, Any], list[Position]]:
        """The paper's channels and boxes, and the Eves' positions."""
        positions = [self.alice, self.bob]
        numbers = [stream.branch().in_turns(4, 2, self.L) for _ in positions]
        for k in range(self.eve_count):
            own = stream.branch()
            positions.append(self._eve(k, own))
            numbers.append(own.in_turns(4, 2, self.L))
        sight = [(*self._line_of_sight(position), math.dist(position, self.irs)) for position in positions]
        H_AR, from_irs, boxes = multipath_links(np.array(numbers), np.array(sight), self._propagation)
        links = {name: boxes[i] for i, name in enumerate(BOX_NAMES)}
        return links | {"H_AR": H_AR, "h_RB": from_irs[0], "h_RE": from_irs[1:]}, positions[2:]

    def _rician(self, position: Position, stream: Stream, far_end: Complex) -> Complex:
        """The link (N, len(far_end)) between the IRS and an array there, whose steering vector is given."""
        factor = 10 ** (self.rician_factor_db / 10) if self.fading == "rician" else 0.0
        theta, phi = np.array(self._line_of_sight(position))[:, None]
        sight = np.outer(
            multipath(np.ones(1, complex), theta, phi, self.Naz, self.Nel, self.d0_over_lambda), far_end
        )
        link = math.sqrt(factor) * sight + stream.complex_normal(*sight.shape)
        return math.sqrt(self._gain(position, self.irs, self.los_exponent) / (1 + factor)) * link

    def _rician_links(self, stream: Stream) -> tuple[dict[str, Any], list[Position]]:
        one = np.ones(1, complex)
        departure = np.array([self._propagation.departure])
        at_alice = multipath(one, departure, departure, 1, self.M, self.d0_over_lambda)
        H_AR = self._propagation.link_gain * self._rician(self.alice, stream.branch(), at_alice)
        h_RB = self._rician(self.bob, stream.branch(), one)[:, 0]
        streams = [stream.branch() for _ in range(self.eve_count)]
        eves = [(self._eve(k, own), own) for k, own in enumerate(streams)]
        h_RE = np.array([self._rician(position, own, one)[:, 0] for position, own in eves])
        return {"H_AR": H_AR, "h_RB": h_RB, "h_RE": h_RE}, [position for position, _ in eves]

    def _variables(self, stream: Stream) -> dict[str, Any]:
        links, eves = (self._multipath_links if self.fading == "paths" else self._rician_links)(stream)
        if self.has_direct_links:
            direct = [
                math.sqrt(self._gain(position, self.alice, self.direct_exponent))
                * stream.branch().complex_normal(1, self.M)[0]
                for position in [self.bob, *eves]
            ]
            links |= {"h_AB": direct[0], "h_AE": np.array(direct[1:])}
        for name, link, share in (
            ("eps_GB", "h_RB", self.bob_cascade_error),
            ("eps_GE", "h_RE", self.cascade_error),
        ):
            if share:
                radii = share * np.linalg.norm(links[link] * np.linalg.norm(links["H_AR"], axis=1), axis=-1)
                links[name] = radii if radii.ndim else float(radii)
        return links | {
            "Pmax": checks.watts_from_dbm(self.Pmax_dBm),
            "sigma2": checks.watts_from_dbm(self.sigma2_dBm),
            "Naz": self.Naz,
            "Nel": self.Nel,
            "d0_over_lambda": self.d0_over_lambda,
        }

"""The settings of a design."""

import dataclasses
import functools
from typing import Any

from ..bounds.call import Bound, as_bound
from ..model.rates import EVES
from ..optimize.backends.paper import SOLVERS
from ..primitives.lazy import replaced
from ..schemes import SCHEMES
from ..validation import checks, limits

_COUNTS = {
    "samples": (1, limits.SAMPLES),
    "draws": (0, limits.DRAWS),
    "max_inner": (1, limits.ITERATIONS),
    "max_outer": (1, limits.ITERATIONS),
    "starts": (1, limits.ITERATIONS),
}


@dataclasses.dataclass(frozen=True)
class Options:
    """What `design` takes besides the problem and the seed. Its docstring explains each field."""

    scheme: str = "rsbf"
    eves: str = "colluding"
    solver: str = "picos"
    phase_bits: int | None = None
    samples: int = 50
    draws: int = 1000
    tolerance: float = 1e-3
    max_inner: int = 30
    max_outer: int = 30
    starts: int = 16
    bound: Bound = False
    target_rate: float | None = None

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "scheme": checks.one_of("scheme", self.scheme, SCHEMES),
            "eves": checks.one_of("kind of Eves", self.eves, EVES),
            "solver": checks.one_of("solver", self.solver, SOLVERS),
            "tolerance": checks.real_number("tolerance", self.tolerance, 0.0),
            "bound": as_bound(self.bound),
        }
        clean |= {
            name: checks.whole_number(name, getattr(self, name), *span) for name, span in _COUNTS.items()
        }
        if self.phase_bits is not None:
            clean["phase_bits"] = checks.whole_number("phase_bits", self.phase_bits, 1, limits.PHASE_BITS)
        if self.target_rate is not None:
            clean["target_rate"] = checks.real_number("target_rate", self.target_rate, 1e-12)
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    def labelled(self, scheme: str, eves: str) -> "Options":
        """A copy for that kind of Eves and a scheme of any name, such as a user's own."""
        return replaced(self, scheme=scheme, eves=checks.one_of("kind of Eves", eves, EVES))


OPTION_NAMES = tuple(field.name for field in dataclasses.fields(Options))
_HASHABLE = (str, int, float, type(None))  # a tuple, since a union would be built anew for each value
_remembered = functools.lru_cache(maxsize=16, typed=True)(Options)


def checked_options(*values: Any) -> Options:
    """`Options`, which a loop of designs need not check again."""
    return (_remembered if all(isinstance(v, _HASHABLE) for v in values) else Options)(*values)

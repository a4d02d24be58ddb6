"""The other units in which a problem's variables may be given."""

import functools
from typing import Any, TypeVar

import numpy as np

from ..validation import checks
from ..validation.errors import InputError
from .uncertainty import BOX_NAMES

OTHER_UNITS: dict[str, tuple[str, Any]] = {
    **{f"{name}_dBm": (name, checks.watts_from_dbm) for name in ("Pmax", "sigma2", "sigma2_E")},
    **{f"{name}_deg": (name, np.radians) for name in BOX_NAMES[:4]},
}
_AGREEMENT = 1e-5  # relative: typed digits, or single precision
_Class = TypeVar("_Class")
_UNIT_SPELLINGS = {name.lower(): name for name in OTHER_UNITS}


def convert_units(values: dict[str, Any]) -> None:
    """Replace each variable in another unit by the one in watts or radians.

    If both are there, they must agree.
    """
    for alias, (name, convert) in OTHER_UNITS.items():
        if alias in values:
            with np.errstate(over="ignore"):
                converted = convert(checks.real_part(alias, checks.numeric(alias, values.pop(alias))))
            given = checks.numeric(name, values.setdefault(name, converted))
            if given.size != converted.size or not np.allclose(
                given.ravel(), converted.ravel(), _AGREEMENT, 0, True
            ):
                raise InputError(f"{name} and {alias} disagree; remove the one that is out of date")


def taking_other_units(cls: type[_Class]) -> type[_Class]:
    """Lets the dataclass take OTHER_UNITS as further keywords, in any letter case, as files do."""
    plain = cls.__init__

    @functools.wraps(plain)
    def __init__(self: Any, *positional: Any, **given: Any) -> None:
        for spelling in [name for name in given if name.lower() in _UNIT_SPELLINGS]:
            name, value = _UNIT_SPELLINGS[spelling.lower()], given.pop(spelling)
            if value is not None and given.setdefault(name, value) is not value:
                raise InputError(f"{name} is given twice; remove one")
        if given.keys() & OTHER_UNITS:
            given = {name: value for name, value in given.items() if value is not None}
            convert_units(given)
        plain(self, *positional, **given)

    cls.__init__ = __init__  # type: ignore[method-assign]
    return cls

"""The other units in which a problem's variables may be given."""

from typing import Any

import numpy as np

from ..validation import checks
from ..validation.errors import InputError
from .uncertainty import BOX_NAMES

OTHER_UNITS: dict[str, tuple[str, Any]] = {
    **{f"{name}_dBm": (name, checks.watts_from_dbm) for name in ("Pmax", "sigma2", "sigma2_E")},
    **{f"{name}_deg": (name, np.radians) for name in BOX_NAMES[:4]},
}
_AGREEMENT = 1e-5  # relative: typed digits, or single precision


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

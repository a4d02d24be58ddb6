"""What is known of the channels: one file for each kind of set of Eves, and the errors on any link."""

from ...validation.errors import InputError
from .base import UncertaintySet, Variables
from .boxes import BOX_NAMES, Boxes
from .cuts import Cuts
from .errors import ERROR_NAMES, Errors
from .samples import Cascades, Exact, Samples

__all__ = [
    "BOX_NAMES",
    "ERROR_NAMES",
    "SETS",
    "Cuts",
    "Errors",
    "Exact",
    "Samples",
    "UncertaintySet",
    "describe",
]

SETS: tuple[type[UncertaintySet], ...] = (Cascades, Boxes, Samples, Exact)


def describe(given: Variables) -> type[UncertaintySet]:
    """The first kind of set for which the problem gives a variable."""
    for kind in SETS:
        if any(name in given for name in kind.variables):
            return kind
    raise InputError(
        "the Eves are missing: give h_RE (with eps_RE if it is an estimate), h_RE_samples,"
        f" the boxes {', '.join(BOX_NAMES)} with Naz and Nel, or G_E beside G_B"
    )


def check_names(given: Variables) -> None:
    """Refuse variables that do not go together."""
    Errors.check_names(given)
    describe(given).check_names(given)

"""What is known of the Eves' channels: one file for each kind of set."""

from ...validation.errors import InputError
from .ball import Ball
from .base import Outline, UncertaintySet, Variables
from .boxes import BOX_NAMES, Boxes
from .samples import Exact, Samples

__all__ = ["BOX_NAMES", "SETS", "Exact", "Outline", "Samples", "UncertaintySet", "describe"]

SETS: tuple[type[UncertaintySet], ...] = (Ball, Boxes, Samples, Exact)


def describe(given: Variables) -> type[UncertaintySet]:
    """The first kind of set for which the problem gives a variable."""
    for kind in SETS:
        if any(name in given for name in kind.variables):
            return kind
    raise InputError(
        "the Eves are missing: give h_RE (with eps_RE if it is an estimate), h_RE_samples,"
        f" or the boxes {', '.join(BOX_NAMES)} with Naz and Nel"
    )

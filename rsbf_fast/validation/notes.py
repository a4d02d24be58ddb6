"""Notes for the user, beside the results."""

import sys
import warnings
from typing import Any

from .errors import InputWarning

_PACKAGE = __name__.partition(".")[0]


def say(message: str) -> None:
    """One line on stderr, whatever a file name in it holds."""
    print("rsbf:", "".join(c if c.isprintable() else repr(c)[1:-1] for c in message), file=sys.stderr)


def report_failures(result: Any) -> None:
    failed = [] if isinstance(result.error, str) else [t for t, error in enumerate(result.error) if error]
    if failed:
        warn(
            f"{len(failed)} of {len(result.error)} trials failed and are NaN;"
            f" the first is trial {failed[0] + 1} (counting from 1): {result.error[failed[0]]}"
        )


def warn(message: str) -> None:
    """An InputWarning that points at the user's own line, however deep in the package it arises."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)

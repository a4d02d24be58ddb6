"""The progress bar."""

import sys
from typing import Any


def progress_bar(total: int, show: bool, done: int = 0) -> Any:
    """A bar on stderr that counts designs. In a log file it is redrawn only now and then."""
    from tqdm import tqdm

    pause = 0.2 if show and sys.stderr.isatty() else getattr(sys.stderr, "progress_seconds", 15.0)
    return tqdm(
        total=total, initial=done, unit="design", disable=not show, mininterval=pause, maxinterval=60, delay=1
    )

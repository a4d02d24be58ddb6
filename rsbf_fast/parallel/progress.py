"""The progress bar."""

import sys
from typing import Any

IF_SLOW: Any = "if slow"  # for `progress`, from the commands: a bar only once a second has passed


def progress_bar(total: int, show: bool, done: int = 0) -> Any:
    """A bar on stderr that counts designs. In a log file it is redrawn only now and then."""
    from tqdm import tqdm

    watched = show and (sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel"))
    pause, delay = 0.2 if watched else getattr(sys.stderr, "progress_seconds", 15.0), float(show is IF_SLOW)
    return tqdm(
        total=total,
        initial=done,
        unit="design",
        disable=not show,
        mininterval=pause,
        maxinterval=60,
        delay=delay,
    )

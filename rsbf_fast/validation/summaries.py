"""Results in a few lines, as a notebook shows them."""

import collections
from typing import Any

import numpy as np


def _text(value: Any) -> str:
    """One value; for a stack of trials, the mean or the count of each status."""
    values = np.ravel(value)
    if values.dtype.kind != "f":
        counts = collections.Counter(map(str, values))
        return (
            str(values[0]) if not np.ndim(value) else ", ".join(f"{n} {name}" for name, n in counts.items())
        )
    known = values[~np.isnan(values)]
    mean = f" (mean of {len(known)} of {len(values)} trials)" if np.ndim(value) else ""
    return f"{known.mean():.6g}{mean}" if len(known) else "unknown"


def summary(result: Any, title: str, *names: str) -> str:
    """Its class and title, and a line for each of those attributes."""
    width = max(map(len, names))
    lines = [f"  {name:<{width}}  {_text(getattr(result, name))}" for name in names]
    return "\n".join([f"{type(result).__name__}({title})", *lines])

"""The paper's Figs. 3 and 4."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .curves import plot_rates
from .results import SweepResult
from .run import sweep
from .toml_file import EXAMPLES


def paper_figures(out: Path, **settings: Any) -> Iterator[tuple[SweepResult, list[Path]]]:
    """Run both studies, each in a folder of its own under `out`, and draw each figure there."""
    for name in ("fig3", "fig4"):
        result = sweep(EXAMPLES / f"{name}.toml", out / name, **settings)
        yield result, plot_rates(result, out / name, result.study.eves, next(iter(result.study.vary)), {})

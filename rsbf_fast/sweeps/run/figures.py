"""The paper's Figs. 3 and 4."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..report.curves import Look, Selection, save_figure
from ..report.results import SweepResult
from ..study.toml_file import EXAMPLES, read_toml
from .run import run_study


def paper_figures(
    out: Path, literal: bool = False, **settings: Any
) -> Iterator[tuple[SweepResult, list[Path]]]:
    """Run both studies, each in a folder of its own under `out`, and draw each figure there.

    With `literal`, they also have Algorithm 1 as it is printed.
    """
    for name in ("fig3", "fig4"):
        study = read_toml(EXAMPLES / f"{name}.toml")
        if literal:
            study["schemes"].insert(study["schemes"].index("rsbf") + 1, "rsbf-literal")
        result = run_study(study, out / name, **settings)
        selection = Selection.of(result, result.study.eves, None, None, {})
        yield result, save_figure(selection, Look(), out / name)

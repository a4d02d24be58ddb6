"""Design files."""

import dataclasses
from pathlib import Path
from typing import Any, NamedTuple

from ..designs.design import Design
from ..validation.errors import InputError
from .formats import open_variables, refuse_objects
from .names import gather, listing, places, stored_version
from .writing import FilePath, write_variables


def design_variables(design: Design, **settings: Any) -> dict[str, Any]:
    names = (
        "asr_worst",
        "asr_actual",
        "status",
        "error",
        "history",
        "sdp_solves",
        "fallbacks",
        "coverage",
        "asr_upper",
        "power",
    )
    variables = {"w": design.w[:, None], "q": design.q[None]} | {
        name: getattr(design, name) for name in names
    }
    return variables | {"settings": dataclasses.asdict(design.options) | settings}


def save_design(path: FilePath, design: Design, **settings: Any) -> None:
    """Write w (M×1), q (1×N), the rates, the status, the history and the settings, with any further ones."""
    write_variables(Path(path), design_variables(design, **settings))


class SavedDesign(NamedTuple):
    """What can be used of anyone's design file. Only w and q are certain to be there."""

    w: Any
    q: Any
    history: Any
    eves: str | None


def load_design(path: FilePath) -> SavedDesign:
    with open_variables(Path(path)) as top:
        ours, where = stored_version(top), places(top, ("w", "q"))
        found = {name: matches[0].value for name, matches in gather(where, ("w", "q")).items()}
        for name, value in found.items():
            refuse_objects(name, value)
        if missing := [name for name in ("w", "q") if name not in found]:
            raise InputError(
                f"a design needs {' and '.join(missing)}; add or rename it (found: {listing(where[0].scope)})"
            )
        if not ours:
            return SavedDesign(found["w"], found["q"], None, None)
        settings = top["settings"].load() if "settings" in top else {"eves": top.get("settings_eves")}
        history = top["history"].load() if "history" in top else None
        return SavedDesign(found["w"], found["q"], history, settings["eves"] and settings["eves"].load())

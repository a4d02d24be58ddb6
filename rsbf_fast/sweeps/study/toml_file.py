"""Reads a study file as editors save it."""

import contextlib
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from bs4.dammit import UnicodeDammit

from ...validation import limits
from ...validation.errors import InputError
from .ranges import RANGE, as_toml

EXAMPLES = Path(__file__).parents[1] / "studies"
_LARGEST_BYTES = 1_000_000
# The one value that is free text. It is taken as typed, so a Windows path needs no escapes.
_PATH = re.compile(r"""(?im)^(\W*problems\s*=\s*)(?:["“”„](.*?)["“”]|['‘’](.*?)['‘’])(?=[^\S\n]*(#.*)?$)""")
# Elsewhere, what word processors substitute can safely be put back.
_TYPOGRAPHY = str.maketrans("“”„‘’−–\u00a0\u202f", '"""\'\'--  ', "\ufeff\u200b\x1a")


def _as_path(typed: str) -> str:
    """Doubled backslashes, if all are, count as single ones. Forward slashes work on every system."""
    if "\\" not in typed.replace("\\\\", ""):
        typed = typed.replace("\\\\", "\\")
    return typed.replace("\\", "/")


def _cure(line: str) -> str:
    """The line as it should be written, if that can be told."""
    key, equals, value = re.sub(r"""[#%](?=[^"']*$).*""", "", line).partition("=")
    mended = f"{key.strip()} = {as_toml(value)}" if equals and value.strip() else f"# {line.strip(' %')}"
    with contextlib.suppress(tomllib.TOMLDecodeError):
        tomllib.loads(mended)
        if mended.replace(" ", "") != line.replace(" ", "") and (equals or line.lstrip().startswith("%")):
            return f"write it as: {mended}"
    return "text needs quotes, and a list brackets and commas"


def _refuse_times(name: str | Path, text: str) -> None:
    """TOML takes MATLAB's 10:10:30 for a time of day."""
    for number, line in enumerate(text.split("\n"), 1):
        if re.search(RANGE, re.sub(r"""\"[^"]*"|'[^']*'|#.*""", "", line)):
            raise InputError(
                f"{name}: line {number} has a range without quotes: {line.strip()!r:.70}; {_cure(line)}"
            )


def read_toml(name: str | Path) -> dict[str, Any]:
    """The tables of a TOML file, or of the shipped example of that name."""
    path = Path(name)
    examples = {example.stem: example for example in sorted(EXAMPLES.glob("*.toml"))}
    if not path.is_file() and str(name) in examples:
        path = examples[str(name)]
    try:
        limits.refuse_above(f"{name}: its size", path.stat().st_size, _LARGEST_BYTES, "is it a study file?")
        data = path.read_bytes()
        decoded = UnicodeDammit(data, user_encodings=[json.detect_encoding(data), "cp1252"]).unicode_markup
        text = re.sub(r"\r+\n?", "\n", decoded or "")
        typed, text = _PATH.search(text), _PATH.sub(r'\1""', text).translate(_TYPOGRAPHY)
        text = re.sub(r"\b(True|False|Inf)\b", lambda word: word[0].lower(), text)
        _refuse_times(name, text)
        tables = tomllib.loads(text)
    except OSError as error:
        raise InputError(
            f"{name}: cannot be read: {error.strerror} (shipped: {', '.join(examples)})"
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        raise InputError(
            f"{name}: it is not valid TOML: {error}: {line.strip()!r:.70}; {_cure(line)}"
        ) from None
    if not tables:
        raise InputError(f"{name}: it holds no settings; was it saved? A study needs at least one key")
    for key in (key for key in tables if key.lower() == "problems" and typed):
        tables[key] = _as_path(typed[2] or typed[3] or "")  # type: ignore[index]
    return tables

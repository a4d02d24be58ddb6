"""Writes files whole or not at all, and MAT files in the types that MATLAB computes with."""

import contextlib
import os
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .. import __version__
from ..validation.errors import InputError, RunError

FilePath = str | os.PathLike[str]
FORMAT_NAME = "rsbf_format_version"
NEWEST_FORMAT = 2  # of .mat and .npz files. Each is marked with the oldest format that holds its meaning.


def check_writable(path: Path) -> None:
    """Refuse a hopeless destination before the work is done."""
    folder = next((parent for parent in path.absolute().parents if os.path.exists(parent)), None)
    if folder is None:
        raise InputError(f"cannot write {path}: there is no drive or share {path.absolute().anchor}")
    if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
        cause = "it is a folder" if path.is_dir() else f"{folder} is not a writable folder"
        raise InputError(f"cannot write {path}: {cause}")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path` that takes its place once it is complete."""
    check_writable(path)
    if path.exists() and not path.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file")
    target = path.resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        draft.replace(target)
    except OSError as error:
        raise RunError(
            f"cannot write {path}: {error.strerror or error}; nothing stored before is lost"
        ) from None
    finally:
        draft.unlink(missing_ok=True)


def _for_matlab(value: Any) -> Any:
    """Doubles for numbers, structs for mappings, and cells for arrays of text."""
    if isinstance(value, Mapping):
        return {name: _for_matlab(inner) for name, inner in value.items()}
    if isinstance(value, str):
        return str(value)
    array = np.asarray(np.empty((0, 0)) if value is None else value)
    if array.dtype.kind in "UO" and all(isinstance(item, str) for item in array.flat):
        return np.array([str(item) for item in array.flat], object).reshape(array.shape)
    return array if array.dtype.kind == "c" else array.astype(float)


def versions(version: int = 1) -> dict[str, Any]:
    """The variables that name a file's format and the package's version."""
    return {FORMAT_NAME: version, "rsbf_version": __version__}


def write_reply(path: Path, variables: Mapping[str, Any]) -> None:
    """A MAT file in a private folder, which appears whole."""
    draft = f"{path}.draft"
    scipy.io.savemat(draft, _for_matlab(variables), appendmat=False, long_field_names=True)
    os.replace(draft, path)


def write_variables(path: Path, variables: Mapping[str, Any], version: int = 1) -> None:
    """Write a .npz file if the name ends so, else a MAT file, with the format's and the package's version.

    In a .npz file, field b of a struct a becomes a_b.
    """
    content = _for_matlab({**variables, **versions(version)})
    with replacing(path) as draft, draft.open("wb") as file:
        if path.suffix.lower() != ".npz":
            scipy.io.savemat(file, content, long_field_names=True)
            return
        flat: dict[str, Any] = {}
        for name, value in content.items():
            flat |= {f"{name}_{k}": v for k, v in value.items()} if isinstance(value, dict) else {name: value}
        flat |= {name: np.asarray(v, str) for name, v in flat.items() if np.asarray(v).dtype == object}
        np.savez(file, **flat)

"""The folder that keeps this installation's compiled kernels, and the removal of those that nobody uses.

It is never inside the installation, because pip leaves behind whatever it did not put there.
"""

import contextlib
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import platformdirs

LONGEST_NAME = 140  # of a path inside the folder, while Numba writes it
_HERE = Path(__file__).resolve().parent
_OWNER = "owner.txt"  # names the installation; touched at each use
_IDLE_SECONDS = 30 * 86_400


def _roots() -> list[Path]:
    usual = platformdirs.user_cache_path("rsbf_fast", appauthor=False, opinion=False)
    return [Path(chosen), usual] if (chosen := os.environ.get("NUMBA_CACHE_DIR")) else [usual]


def _caches(root: Path) -> Iterator[Path]:
    with contextlib.suppress(OSError):
        yield from (path for path in root.iterdir() if re.fullmatch("rsbf-[0-9a-f]{8}", path.name))


def _every_cache() -> list[Path]:
    return [folder for root in dict.fromkeys(_roots()) for folder in _caches(root)]


def _abandoned(folder: Path) -> bool:
    owner = folder / _OWNER
    if owner.exists() and not Path(os.fsdecode(owner.read_bytes()), "jit.py").exists():
        return True
    return time.time() - (owner if owner.exists() else folder).stat().st_mtime > _IDLE_SECONDS


def prune() -> None:
    """Remove the caches of installations that are gone, and those unused for 30 days."""
    for folder in _every_cache():
        with contextlib.suppress(OSError):
            if _abandoned(folder):
                shutil.rmtree(folder)


def clear() -> list[Path]:
    """Remove every cache of compiled kernels, and return their folders."""
    folders = _every_cache()
    for folder in folders:
        shutil.rmtree(folder)
    return folders


def choose() -> Path | None:
    """The first folder that can take the longest name; None if there is none.

    Each environment has its own, since two with different Numbas would evict each other's kernels.
    """
    name = "rsbf-" + hashlib.sha256(os.fsencode(f"{_HERE}{sys.prefix}{sys.version}")).hexdigest()[:8]
    for root in _roots():
        folder = root.absolute() / name
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.NamedTemporaryFile(prefix="-" * (LONGEST_NAME - 8), dir=folder).close()
            if (folder / _OWNER).exists():
                (folder / _OWNER).touch()
            else:
                (folder / _OWNER).write_bytes(os.fsencode(_HERE))
                prune()
            return folder
    return None

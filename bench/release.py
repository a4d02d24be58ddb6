"""Release 0.1.0, taken from git and imported beside the present code, so that both run in one process."""

import functools
import importlib
import io
import subprocess
import sys
import tarfile
from pathlib import Path

COMMIT = "5cd3327"
ROOT = Path(__file__).parents[1]
FOLDER = ROOT / ".benchmarks" / COMMIT
NAME = "rsbf_released"


@functools.cache
def released():
    if not (FOLDER / NAME).exists():
        command = ["git", "archive", f"--prefix={NAME}/", f"{COMMIT}:rsbf_fast"]
        archive = subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(FOLDER, filter="data")
    sys.path.append(str(FOLDER))
    return importlib.import_module(NAME)


def as_released(problem):
    return released().Problem(**problem.variables())

import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

import rsbf_fast as rf
from rsbf_fast.cli import main

from .helpers import ROOT

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def problem():
    return rf.Scenario().draw(7)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `rsbf` in this process, in an empty folder. Returns its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return status, out, "".join(line for line in err.splitlines(True) if "compiling" not in line)

    return run


@pytest.fixture(scope="session")
def octave():
    program = shutil.which("octave-cli")
    if program is None:
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("GNU Octave is not installed (Debian: apt-get install octave sdpam)")
    return [program, "--quiet", "--norc"]


@pytest.fixture(params=["Octave", "as MATLAB"])
def either(request, octave):
    """Octave as it is, and imitating MATLAB, with a stand-in for CVX on its path."""
    folders = (
        ["as_matlab", "installed_cvx/commands", "installed_cvx/lib"] if request.param != "Octave" else []
    )
    return [*octave, *(word for name in folders for word in ("--path", ROOT / "tests/matlab" / name))]

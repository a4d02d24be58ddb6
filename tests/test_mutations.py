"""The tests must notice a changed conjugate, Kronecker order or weight, and a bound 0.01% too low."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from .helpers import ROOT

MUTATIONS = {
    "conjugate in the beam's matrices": (
        "kernels/channels/forms.py",
        "times(root, row[m] + direct[k + 1, m])",
        "times(root, (row[m] + direct[k + 1, m]).conjugate())",
        "matrices",
    ),
    "conjugate of the eigenvector": (
        "kernels/alternation/steps.py",
        "else x[i].conjugate()",
        "else x[i]",
        "whole_runs and native",
    ),
    "kronecker order": ("kernels/channels/steering.py", "i * Nel + j", "j * Naz + i", "channels"),
    "weight in the matrices": ("kernels/channels/forms.py", "np.sqrt(mu[k, t])", "mu[k, t]", "matrices"),
    "weight of each round": (
        "kernels/alternation/loops.py",
        "/ (done + 1)",
        "/ max(done, 1)",
        "whole_runs and native",
    ),
    "convex bound": (
        "bounds/dual.py",
        "math.log(2) * (1 + BOUND_MARGIN)",
        "math.log(2) * (1 - 1e-4)",
        "false_bound",
    ),
    "lifted bound": (
        "bounds/lifted.py",
        "math.log(2) * (1 + BOUND_MARGIN)",
        "math.log(2) * (1 - 1e-4)",
        "false_bound",
    ),
    "bound for Bob alone": (
        "bounds/call.py",
        "0.0) * (1 + BOUND_MARGIN)",
        "0.0) * (1 - 1e-4)",
        "false_bound",
    ),
    "certificate": (
        "kernels/sdp/certificate.py",
        "tangents, value + trying)",
        "tangents, (value + trying) * (1 + 1e-4))",
        "false_bound",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MUTATIONS)
def test_a_mutation_is_caught(name, tmp_path):
    file, old, new, selection = MUTATIONS[name]
    for folder in ("rsbf_fast", "tests", "reference"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    source = tmp_path / "rsbf_fast" / file
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    files = (
        ["tests/bounds/test_bound.py", "tests/optimize/test_sdp.py"]
        if selection == "false_bound"
        else ["tests/test_reference.py"]
    )
    command = [sys.executable, "-m", "pytest", "-x", *files, "-k", selection]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(tmp_path)}, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert re.search(r"^E +(assert |AssertionError)", done.stdout, re.MULTILINE), done.stdout

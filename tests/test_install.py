"""The package as users get it: in a new environment, away from the checkout, and read-only."""

import json
import os
import shlex
import subprocess
import sys
import tomllib

import pytest

from .helpers import ROOT, run
from .test_docs import blocks

# Root ignores permissions unless it gives up these capabilities.
UNPRIVILEGED = (
    ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    if os.name == "posix" and os.geteuid() == 0
    else []
)


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_read_only_installation_works(source, octave, tmp_path):
    home, work = tmp_path / "an env's $home", tmp_path / "work"
    work.mkdir()
    run([sys.executable, "-m", "venv", tmp_path / "venv"])
    if source == "wheel":
        run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT])
    target = next(tmp_path.glob("*.whl")) if source == "wheel" else f"git+{ROOT.as_uri()}"
    run([tmp_path / "venv/bin/python", "-m", "pip", "install", "--quiet", "--no-compile", target])
    run(["chmod", "-R", "a-w", tmp_path / "venv"])

    rsbf = [*UNPRIVILEGED, tmp_path / "venv/bin/rsbf"]
    options = {"cwd": work, "env": {"PATH": os.defpath, "HOME": str(home)}}
    figures = [*rsbf, "figures", "--out", "out", "--trials", "2", "--jobs", "2"]
    first = subprocess.run(figures, capture_output=True, text=True, **options)
    assert first.returncode == 0, first.stderr
    notes = [line for line in first.stderr.splitlines() if "compiling" in line]
    assert len(set(notes)) == len(notes) == 5  # once for each of the four parts, and the time taken
    assert (work / "out/fig4.pdf").exists()
    assert list(home.rglob("*.nbi"))
    assert not list((tmp_path / "venv").rglob("*.nbi"))

    run([*rsbf, "scenario", "--out", "link.mat"], **options)
    expected = json.loads(run([*rsbf, "design", "link.mat", "--solver", "native", "--json"], **options))[
        "asr_worst"
    ]
    mfiles = run([*rsbf, "matlab-path"], **options).strip()
    assert mfiles.startswith(str(tmp_path))
    script = (
        "[w, q, info] = rsbf_design(rsbf_scenario(), 'solver', 'native'); printf('%.17g', info.asr_worst)"
    )
    assert float(run([*UNPRIVILEGED, *octave, "--path", mfiles, "--eval", script], **options)) == expected
    examples = dict(blocks(ROOT / "README.md"))
    run([*UNPRIVILEGED, *octave, "--path", mfiles, "--eval", examples["matlab"]], **options)
    assert "minimax" in run(
        [*UNPRIVILEGED, tmp_path / "venv/bin/python", "-c", examples["python"]], **options
    )
    run(["chmod", "-R", "u+w", tmp_path / "venv"])
    run(["rm", "-r", tmp_path / "venv"])


@pytest.mark.slow
def test_the_lowest_declared_versions_work_together(tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["dask"]
    lowest = [requirement.replace(">=", "==") for requirement in declared]
    python = tmp_path / "venv/bin/python"
    run([sys.executable, "-m", "venv", tmp_path / "venv"])
    tools = "pytest", "pytest-xdist", "hypothesis", "ipykernel"
    run([python, "-m", "pip", "install", "--quiet", "--prefer-binary", *lowest, *tools])
    run([python, "-m", "pip", "install", "--quiet", "--no-deps", "--editable", ROOT])
    own = {"NUMBA_CACHE_DIR": tmp_path / "cache", "RSBF_EXECUTABLE": python.with_name("rsbf")}
    environment = os.environ | {name: str(path) for name, path in own.items()}
    quick = python, "-m", "pytest", "-q", "-n", "auto", "-m", "not slow"
    assert " passed" in run(quick, cwd=ROOT, env=environment, timeout=1800)


@pytest.mark.slow
def test_the_readmes_commands_in_a_fresh_clone(tmp_path):
    """With few trials. The test of the wheel runs its other examples."""
    run(["git", "clone", "--quiet", ROOT, tmp_path / "clone"])
    run([sys.executable, "-m", "venv", tmp_path / "venv"])
    lines = [text for language, text in blocks(ROOT / "README.md") if language == "sh"]
    for line, more in zip(lines, (["--no-compile"], ["--trials", "1"]), strict=True):
        program, *words = shlex.split(line)
        run([tmp_path / "venv/bin" / program, *words, *more], cwd=tmp_path / "clone")
    assert (tmp_path / "clone/out/fig4.png").exists()

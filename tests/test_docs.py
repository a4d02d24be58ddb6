"""The examples of the README and the docs. A page's blocks run in order, in one empty folder."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from rsbf_fast.cli.parser import build_parser
from rsbf_fast.matlab import MFILES

from .helpers import ROOT, run

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)


def blocks(page):
    return FENCE.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def check_command(line, cli):
    """Runs `rsbf`, with few trials. Installing and clusters have tests of their own."""
    words = shlex.split(line, comments=True)
    program, *arguments = words
    if program == "make":
        assert re.search(rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.M)
    elif program != "rsbf":
        assert words[:3] == ["python", "-m", "pip"]
    elif "--scheduler" in arguments:
        assert build_parser().parse_args(arguments).scheduler
    else:
        shorten = arguments[0] in ("sweep", "figures") and "--trials" not in arguments
        status, _, err = cli(*arguments, *["--trials", "1"] * shorten)
        assert status == 0, err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_and_shell_examples(page, cli):
    names = {}
    for language, text in blocks(page):
        assert language in ("python", "sh", "toml", "matlab")
        if language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "toml":  # its first line is a comment with its name
            Path(text.split()[1]).write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.splitlines():
                check_command(line, cli)


def test_matlab_examples(octave, tmp_path):
    script = [text for page in PAGES for language, text in blocks(page) if language == "matlab"]
    (tmp_path / "examples.m").write_text("".join(script) + "disp('all ran');\n", encoding="utf-8")
    assert "all ran" in run([*octave, "--path", MFILES, "examples.m"], cwd=tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target).lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_papers_two_blocks_reach_the_rate_of_the_scheme_perfect(octave, tmp_path):
    loop = next(text for _, text in blocks(ROOT / "docs/matlab.md") if "secrecy = " in text)
    script = f"""for seed = 1:30
        problem = rsbf_scenario('seed', seed); {loop}
        [~, ~, info] = rsbf_design(problem, 'scheme', 'perfect', 'solver', 'native');
        check = rsbf_evaluate(problem, w, q);
        fprintf('rates %.9f %.9f %.9f\\n', rate, check.asr_actual, info.asr_actual);
    end"""
    (tmp_path / "loop.m").write_text(script, encoding="utf-8")
    printed = run([*octave, "--path", MFILES, "loop.m"], cwd=tmp_path)
    stated, evaluated, perfect = (
        np.array(re.findall(r"rates (.*) (.*) (.*)", printed), float).reshape(30, 3).T
    )
    print(stated.mean(), perfect.mean(), (stated - perfect).round(2))
    assert stated == pytest.approx(evaluated, abs=1e-6)
    assert stated.mean() >= perfect.mean() - 0.05

import ast
import functools
import graphlib
import inspect
import re
import shutil
import sys

import pytest

import rsbf_fast as rf
from rsbf_fast.compiler import cache
from rsbf_fast.designs.warmup import warm_up

from .helpers import ROOT, run

PACKAGE = ROOT / "rsbf_fast"
LAYERS = re.findall(r"^\| `(\w+)/`", (ROOT / "docs/developing.md").read_text(encoding="utf-8"), re.M)


def imports(path):
    """The package's own files that a file imports, wherever in it and under whatever condition."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            assert "rsbf_fast" not in ast.unparse(node), f"{path} must import relatively"
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for name in node.names:
                options = base / f"{name.name}.py", base.with_suffix(".py"), base / "__init__.py"
                yield next(option for option in options if option.exists())


def test_every_folder_has_a_docstring_and_a_place_in_the_order():
    assert sorted(LAYERS) == sorted(path.parent.name for path in PACKAGE.glob("*/__init__.py"))
    for path in PACKAGE.rglob("*.py"):
        assert ast.get_docstring(ast.parse((path.parent / "__init__.py").read_text(encoding="utf-8")))


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    for path in (PACKAGE / layer).rglob("*.py"):
        for target in imports(path):
            folder = target.relative_to(PACKAGE).parts[0]
            assert folder in ["__init__.py", *LAYERS[LAYERS.index(layer) :]], (path, target)


def test_no_modules_import_each_other():
    """The top `__init__` is left out: it names the public interface for type checkers only."""
    graph = {path: set(imports(path)) for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py"}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(graph)


def test_every_public_name_is_documented_and_sweep_stays_a_function():
    for name in rf.__all__:
        assert inspect.getdoc(getattr(rf, name)), name
    assert inspect.isfunction(rf.sweep)


def test_after_the_warm_up_no_design_compiles_anything():
    """So each kernel has one signature whatever the input's type and layout, and workers only load."""
    warm_up()
    script = """
import numpy as np, rsbf_fast as rf
from rsbf_fast.compiler.jit import DISPATCHERS
from tests.helpers import SCHEMES, SETS, random_problem
for seed, kind in enumerate(SETS):
    p = random_problem(seed, kind, direct=seed % 2)
    H = np.asfortranarray(p.H_AR, np.complex64)
    H.flags.writeable = False
    p = rf.Problem(**p.variables() | {"H_AR": H})
    for scheme in set(SCHEMES) - {"perfect", "average"}:
        rf.design(p, scheme, "noncolluding", "native", rf.MatlabRandom(1), phase_bits=seed or None)
rf.design(p, "perfect", "noncolluding")
rf.design(rf.Scenario(Naz=9, Nel=9, K=1, L=1).draw(0), "minimax", phase_bits=1, starts=1)
print([k.__name__ for k in DISPATCHERS.values() if k.stats.cache_misses or len(k.signatures) > 1])
"""
    assert run([sys.executable, "-c", script], cwd=ROOT) == "[]\n"


def test_kernels_run_with_no_writable_cache():
    script = """
import pathlib
def refuse(*arguments, **options):
    raise PermissionError
pathlib.Path.mkdir = refuse
from rsbf_fast.compiler.cache import FOLDER
from rsbf_fast.model.arrays import ula_steering
print(FOLDER, ula_steering(2, 0.0).real)
"""
    assert run([sys.executable, "-c", script]) == "None [ 1. -1.]\n"


def test_a_stamp_covers_all_that_a_kernel_may_call(tmp_path, monkeypatch):
    shutil.copytree(PACKAGE / "kernels", tmp_path, dirs_exist_ok=True)
    monkeypatch.setattr(cache, "_KERNELS", tmp_path)
    monkeypatch.setattr(cache, "stamp", functools.cache(cache.stamp.__wrapped__))
    for path in (PACKAGE / "kernels").glob("*/*.py"):
        for target in (one for one in imports(path) if one.is_relative_to(PACKAGE / "kernels")):
            before = cache.stamp(path.parent.name)
            with (tmp_path / target.relative_to(PACKAGE / "kernels")).open("a") as source:
                source.write("# edited\n")
            cache.stamp.cache_clear()
            assert cache.stamp(path.parent.name) != before, (path, target)

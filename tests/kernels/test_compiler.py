"""The same designs without Numba's compiler, without its private interfaces, and on other builds of BLAS."""

import concurrent.futures
import functools
import gc
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import rsbf_fast as rf
from rsbf_fast.compiler import simd
from rsbf_fast.compiler.views import flat

from ..helpers import ROOT, cn, run

DESIGNS = """
import json, rsbf_fast as rf
p = rf.Scenario(Naz=2, Nel=2, M=2, L=2, aoa_error_deg=2).draw(1)
small = {"samples": 5, "draws": 20, "max_outer": 3, "starts": 2}
rates = [rf.design(p, scheme, "noncolluding", "native", **small).asr_worst for scheme in SCHEMES]
if len(SCHEMES) > 1:
    rates += [rf.upper_bound(p).asr_upper, rf.design(p, "mrt", phase_bits=1).asr_worst]
    rates += [rf.sdr(maximize=p.H_AR @ p.H_AR.conj().T).v_value]
print(json.dumps([rf.design(p, "mrt").w[0].real, *rates]))
"""
EVERY = ["mrt", "rsbf", "minimax"]
REMOVALS = {
    "missing": "accelerator._private = None",
    "changed compiler": "accelerator._unfinished_library = lambda name: name",
    "changed library": "accelerator._link_helpers = lambda library: library._gone",
}


def results(schemes, prelude="", cwd=None, **environment):
    script = f"{prelude}\nSCHEMES = {schemes}\n{DESIGNS}"
    names = {name: str(value) for name, value in environment.items()}
    return json.loads(
        run([sys.executable, "-W", "error::RuntimeWarning", "-c", script], env=os.environ | names, cwd=cwd)
    )


@functools.cache
def usual(*schemes):
    return results(list(schemes))


def test_with_the_compiler_off():
    assert results(EVERY, NUMBA_DISABLE_JIT=1) == pytest.approx(usual(*EVERY), rel=1e-5)


@pytest.mark.slow
@pytest.mark.skipif(simd.LANES == 4, reason="every other test runs with these registers")
def test_with_narrower_registers(tmp_path):
    narrow = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma", "NUMBA_CACHE_DIR": tmp_path}
    assert results(EVERY, **narrow) == pytest.approx(usual(*EVERY), rel=1e-5)


@pytest.mark.parametrize(
    ("removal", "schemes"),
    [
        ("missing", ["mrt"]),
        ("changed library", ["mrt"]),
        pytest.param("changed compiler", ["mrt"], marks=pytest.mark.slow),
        pytest.param("missing", EVERY, marks=pytest.mark.slow),
    ],
)
def test_without_numbas_private_interfaces(tmp_path, removal, schemes):
    prelude = f"from rsbf_fast.compiler import accelerator\n{REMOVALS[removal]}"
    expected = pytest.approx(usual(*schemes), rel=1e-7)
    assert results(schemes, prelude, NUMBA_CACHE_DIR=tmp_path) == expected
    files = {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}
    assert files
    if removal == "missing":
        assert results(schemes, prelude, NUMBA_CACHE_DIR=tmp_path) == expected
        assert {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")} == files


def test_only_the_accelerator_names_numbas_insides():
    found = [
        path.name for path in (ROOT / "rsbf_fast").rglob("*.py") if "numba.core" in path.read_text("utf-8")
    ]
    assert found == ["accelerator.py"]


def test_the_accelerator_works_on_this_numba(tmp_path):
    script = "import rsbf_fast as rf; from rsbf_fast.compiler import accelerator as a;"
    script += "rf.design(rf.Scenario().draw(0), 'mrt'); print(repr(a.first_fault()))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
        for _ in range(2)
    )
    assert first.stdout == "''\n"
    assert (first.stderr.count("compiling on first use"), first.stderr.count("\n"), second.stderr) == (
        1,
        1,
        "",
    )
    assert list(tmp_path.rglob("*.matched_design-*.nbc"))  # it has helpers, allocates, and calls LAPACK


def test_the_user_hears_once_that_the_accelerator_is_off(tmp_path):
    script = f"from rsbf_fast.compiler import accelerator; {REMOVALS['changed library']}\n"
    script += "import rsbf_fast as rf; rf.Scenario().draw(0).uncertainty.cosines"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.run(
        [sys.executable, "-W", "always", "-c", script], env=environment, capture_output=True, text=True
    )
    assert (said.returncode, said.stderr.count("the compile accelerator does not work")) == (0, 1)


def test_threads_that_share_a_problem_get_the_same_designs(problem):
    """The accelerator counts references without atomic instructions."""

    def rate(scheme):
        return rf.design(problem, scheme, "noncolluding", "native").asr_worst

    schemes, counts = ["rsbf", "minimax", "average"] * 12, sys.getrefcount(problem.H_AR)
    with concurrent.futures.ThreadPoolExecutor(6) as threads:
        assert list(threads.map(rate, schemes)) == list(map(rate, schemes[:3])) * 12
    gc.collect()
    after = sys.getrefcount(problem.H_AR)  # inside the assertion, pytest would hold one more
    assert after == counts


@pytest.mark.parametrize(
    "prelude", ["", f"from rsbf_fast.compiler import accelerator; {REMOVALS['missing']}; "]
)
def test_another_cache_locator_brings_back_no_stale_kernel(tmp_path, prelude):
    shutil.copytree(ROOT / "rsbf_fast", tmp_path / "rsbf_fast", ignore=shutil.ignore_patterns("__pycache__"))
    places = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_CACHE_LOCATOR_CLASSES": "InTreeCacheLocator"}
    script = prelude + "import numpy as np; from rsbf_fast.kernels.channels.forms import *;"
    script += (
        "one = np.ones((1, 1), complex); c = Channels(one, one[0], np.ones((2, 1), complex), one[None]);"
    )
    script += "print(received_powers(c, one[0], one[0])[0])"

    def power():
        return float(run([sys.executable, "-c", script], cwd=tmp_path, env=os.environ | places))

    assert power() == 4
    callee = tmp_path / "rsbf_fast/kernels/linalg.py"
    callee.write_text(
        callee.read_text("utf-8").replace("return z.real * z.real", "return 2 * z.real * z.real"), "utf-8"
    )
    assert power() == 8


@pytest.mark.parametrize("shape", [(0,), (5,), (2, 3, 4)])
def test_a_flat_view_shares_its_array_and_keeps_it_alive(shape):
    @numba.njit
    def doubled(V):
        copy = V.copy()
        parts = flat(copy)
        parts *= 2
        return flat(copy), np.ones(parts.size)  # the ones would take the place of a freed copy

    V = cn(np.random.default_rng(0), *shape)
    assert np.array_equal(doubled(V)[0], 2 * flat(V))


def test_a_blas_with_64_bit_integers(tmp_path):
    """NumPy's wheels carry one, which stands in for SciPy's."""
    libraries = list(Path(np.__file__).parents[1].glob("numpy.libs/libscipy_openblas64_*"))
    if not libraries:
        pytest.skip("this NumPy carries no such BLAS")
    prelude = f"""
import ctypes, numba.extending
wide, usual = ctypes.CDLL({str(libraries[0])!r}), numba.extending.get_cython_function_address
numba.extending.get_cython_function_address = lambda module, name: (
    ctypes.cast(wide[f"scipy_{{name}}_64_"], ctypes.c_void_p).value if "linalg" in module else usual(module,
    name)
)
from rsbf_fast.compiler import blas
assert blas.INTEGER_BITS == 64
"""
    assert results(["mrt"], prelude, NUMBA_CACHE_DIR=tmp_path) == pytest.approx(usual("mrt"), rel=1e-9)
    assert results(EVERY, prelude, NUMBA_DISABLE_JIT=1) == pytest.approx(usual(*EVERY), rel=1e-5)


INTERRUPTED = """
import os, signal, threading, rsbf_fast as rf
signal.signal(signal.SIGINT, signal.default_int_handler)
problem, caught = rf.Scenario().draw(0), 0
rf.design(problem, solver="native")
for step in range(40):
    try:
        threading.Timer(0.02 + step / 1e4, os.kill, (os.getpid(), signal.SIGINT)).start()
        while True:
            rf.design(problem, solver="native")
    except KeyboardInterrupt:
        caught += 1
print(caught, signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""


def test_ctrl_c_inside_a_kernel_is_a_keyboard_interrupt():
    assert run([sys.executable, "-c", INTERRUPTED], cwd=ROOT).split() == ["40", "True"]

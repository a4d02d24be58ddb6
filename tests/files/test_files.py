"""A file as people really save it gives the clean file's problem, or one line with the cause and the cure."""

import io
import warnings
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.validation import limits

from ..helpers import SETS, changed, cn, random_problem, seeds

CLEAN = changed(random_problem(0, "boxes", direct=True, M=4), h_RE=cn(np.random.default_rng(1), 2, 6))
ANGLES = ("theta_min", "theta_max", "phi_min", "phi_max")


def save_v73(path, variables):
    def put(group, items):
        for name, value in items.items():
            if isinstance(value, dict):
                put(group.create_group(name), value)
                group[name].attrs["MATLAB_class"] = np.bytes_("struct")
                continue
            array = np.atleast_2d(value).T
            if array.dtype.kind == "c":
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            group.create_dataset(name, data=array).attrs["MATLAB_class"] = np.bytes_("double")

    with h5py.File(path, "w", userblock_size=512) as file:
        put(file, variables)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_npz(path, variables):
    with open(path, "wb") as file:
        np.savez(file, **variables)


WRITERS = {
    "v4": lambda path, v: scipy.io.savemat(path, v, format="4"),
    "v6": scipy.io.savemat,
    "v7": lambda path, v: scipy.io.savemat(path, v, do_compression=True),
    "v7.3": save_v73,
    "npz": save_npz,
}


def renamed(v, names, suffix, convert):
    return {
        name + suffix if name in names else name: convert(x) if name in names else x for name, x in v.items()
    }


FORMS = {
    "clean": lambda v: v,
    "columns": lambda v: {n: x[:, None] if np.ndim(x) == 1 else x for n, x in v.items()},
    "transposed": lambda v: v | {n: v[n].T for n in ("H_AR", "h_RE", "h_AE", "xi_max")},
    "upper case": lambda v: {n.upper(): x for n, x in v.items()},
    "lower case": lambda v: {n.lower(): x for n, x in v.items()},
    "dBm": lambda v: renamed(v, ("Pmax", "sigma2"), "_dBm", lambda x: 10 * np.log10(x) + 30),
    "degrees": lambda v: renamed(v, ANGLES, "_deg", np.degrees),
    "both units": lambda v: v | {"Pmax_dBm": 10 * np.log10(v["Pmax"]) + 30},
    "integers": lambda v: v | {"Pmax": np.int32(2), "Naz": np.uint8(3), "Nel": 2.0},
    "empty option": lambda v: v | {"eps_RE": np.empty((0, 0))},
    "workspace": lambda v: (
        v | {"H_AB": np.ones((6, 4)), "pmax": 7.0, "N": 3.0, "ans": np.full((2, 2), np.nan)}
    ),
    "struct": lambda v: {"link": v, "other": {"x": 1.0}, "Pmax": 9.0},
}


def assert_same(loaded, expected, rtol=1e-12):
    assert loaded.variables().keys() == expected.variables().keys()
    for name, value in expected.variables().items():
        np.testing.assert_allclose(getattr(loaded, name), value, rtol=rtol, err_msg=name, strict=True)


@pytest.mark.parametrize(
    ("form", "version"), [(f, v) for f in FORMS for v in WRITERS if f != "struct" or v not in ("v4", "npz")]
)
def test_each_form_gives_the_clean_problem(tmp_path, form, version):
    WRITERS[version](tmp_path / "link.mat", FORMS[form](CLEAN.variables()))
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        assert_same(rf.load_problem(tmp_path / "link.mat"), CLEAN)
    assert len(notes) == {"transposed": 4, "struct": 1}.get(form, 0)  # the latter names its second Pmax


@pytest.mark.parametrize("version", WRITERS)
def test_single_precision_and_real_channels(tmp_path, version):
    real = changed(CLEAN, H_AR=CLEAN.H_AR.real)
    single = {
        n: np.asarray(x, np.complex64 if np.iscomplexobj(x) else np.float32)
        for n, x in real.variables().items()
    }
    WRITERS[version](tmp_path / "link.mat", single | {"H_AR": single["H_AR"].real})
    assert_same(rf.load_problem(tmp_path / "link.mat"), real, rtol=1e-6)


def test_a_workspace_with_text_cells_sparse_arrays_and_the_papers_cascade(tmp_path):
    blocked = changed(CLEAN, h_AB=None)
    extras = {"title": "x", "c": np.array([1, "a"], object), "H_AB": np.ones((6, 4))}
    scipy.io.savemat(
        tmp_path / "w.mat", blocked.variables() | extras | {"H_AR": scipy.sparse.csc_array(CLEAN.H_AR)}
    )
    with pytest.warns(rf.InputWarning, match="H_AB has the shape of a cascaded channel"):
        assert_same(rf.load_problem(tmp_path / "w.mat"), blocked)


@given(seeds, st.sampled_from(SETS), st.sampled_from([".mat", ".npz"]), *[st.integers(1, 3)] * 3)
def test_saving_and_loading_changes_nothing(tmp_path, seed, kind, suffix, Naz, M, K):
    p = random_problem(seed, kind, seed % 2, Naz, 1, M, K)
    p = p if kind == "boxes" else changed(p, d0_over_lambda=0.5)
    stack = rf.Scenario(Naz=Naz, Nel=1, M=M, K=K, L=1 + seed % 3).draw(seed, trials=2 + seed % 2)
    for original in (p, stack):
        rf.save_problem(tmp_path / f"p{suffix}", original)
        assert_same(rf.load_problem(tmp_path / f"p{suffix}"), original, rtol=0)


def refusal(cli, *causes):
    status, out, err = cli("design", "link.mat", "--scheme", "mrt")
    assert (status, out, err.count("\n")) == (2, "", 1), err
    assert all(cause in err for cause in causes), err


@pytest.mark.parametrize(
    ("change", "causes"),
    [
        ({"h_RB": None}, ("h_RB is missing", "found: H_AR, Pmax")),
        ({"Naz": None}, ("Naz missing", "found: H_AR")),
        ({"theta_max": np.full((2, 3), 45.0)}, ("looks like degrees", "theta_max_deg")),
        ({"Pmax_dBm": 0.0}, ("Pmax and Pmax_dBm disagree",)),
        ({"Pmax": None, "PMAX": 1.0, "pmax": 2.0}, ("both PMAX and pmax",)),
        ({"h_RB": np.array([1, "a"], object)}, ("h_RB must hold numbers",)),
        ({"h_RB": {"re": 1.0}}, ("h_RB must hold numbers",)),
        ({"rsbf_format_version": 3.0}, ("format 3", "upgrade")),
        ({"H_AR": None, "a": CLEAN.variables(), "b": CLEAN.variables()}, ("structs a and b",)),
    ],
)
def test_wrong_contents_are_named(cli, change, causes):
    scipy.io.savemat("link.mat", {n: x for n, x in (CLEAN.variables() | change).items() if x is not None})
    refusal(cli, "link.mat", *causes)


@pytest.mark.parametrize(
    ("content", "causes"),
    [
        (
            b"# Created by Octave 7.3.0\n# name: x\n# type: scalar\n1\n",
            ("Octave's text format", "save('-v7'"),
        ),
        (b"Octave-1-L\x00", ("Octave's binary", "save('-v7'")),
        (b"1,2\n3,4\n", ("not a MAT or .npz file",)),
        (b"", ("it is empty",)),
    ],
)
def test_other_formats_are_named(cli, tmp_path, content, causes):
    refusal(cli, "link.mat: cannot be read")
    (tmp_path / "link.mat").write_bytes(content)
    refusal(cli, *causes)


@pytest.mark.parametrize("version", WRITERS)
@pytest.mark.parametrize("kept", [0.02, 0.3, 0.6, 0.9, 0.995])
def test_a_truncated_file_is_named(cli, tmp_path, version, kept):
    path = tmp_path / "link.mat"
    WRITERS[version](path, CLEAN.variables() | {"unrelated": np.arange(40.0)})
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * kept) | 1])
    refusal(cli, "truncated", "save it again")


def test_a_pickle_is_never_loaded(cli, tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    save_npz("link.mat", CLEAN.variables() | {"notes": np.array([Marker()])})
    assert_same(rf.load_problem("link.mat"), CLEAN)
    save_npz("link.mat", CLEAN.variables() | {"h_RB": np.array([Marker()])})
    refusal(cli, "h_RB is a pickled object")
    assert not (tmp_path / "unpickled").exists()


def test_a_huge_array_is_refused_from_its_header(cli):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
    )
    with zipfile.ZipFile("link.mat", "w") as archive:
        archive.writestr("H_AR.npy", header.getvalue())
    refusal(cli, "size of H_AR", "split the trials")
    save_v73("link.mat", {})
    with h5py.File("link.mat", "r+") as file:
        file.create_dataset("H_AR", (10**6, 10**6), "f8", chunks=True)
    refusal(cli, "size of H_AR", "split the trials")


@pytest.mark.parametrize("version", ["v4", "v7"])
def test_the_size_limit_spares_unrelated_variables(cli, monkeypatch, version):
    monkeypatch.setattr(limits, "ARRAY_ENTRIES", 1000)
    WRITERS[version]("link.mat", CLEAN.variables() | {"unrelated": np.zeros(2000)})
    assert_same(rf.load_problem("link.mat"), CLEAN)
    WRITERS[version]("link.mat", CLEAN.variables() | {"H_AR": np.zeros((6, 200))})
    monkeypatch.setattr(scipy.io, "loadmat", None)
    refusal(cli, "size of H_AR is 1,200")

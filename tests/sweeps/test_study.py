import pytest
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf
from rsbf_fast.sweeps.study.study import Study
from rsbf_fast.sweeps.study.toml_file import EXAMPLES

TEXT = """seed = 1  # Δ in °
trials = 3
schemes = ["rsbf", "mrt"]
eves = ["colluding", "noncolluding"]

[scenario]
Naz = 3

[vary]
aoa_error_deg = [1, 5]
"""
FORMS = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "code page": TEXT.encode("cp1253"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "upper case": TEXT.upper().encode(),
    "lower case": TEXT.lower().encode(),
    "curly quotes": TEXT.replace('"mrt"', "“mrt”").replace(" = ", "\u00a0= ").encode(),
    "floats and hyphens": TEXT.replace("3", "3.0").replace("noncol", "non-col").encode(),
}


def load(tmp_path, content):
    (tmp_path / "study.toml").write_bytes(content)
    return Study.load(tmp_path / "study.toml")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_study(tmp_path, form):
    expected = Study(
        1,
        "numpy",
        3,
        ("rsbf", "mrt"),
        ("colluding", "noncolluding"),
        5,
        {"Naz": 3},
        {"aoa_error_deg": (1, 5)},
    )
    assert load(tmp_path, FORMS[form]) == expected


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (TEXT, "", "no settings"),
        (TEXT, "\ufeff# to do\n", "no settings"),
        ("trials", "trails", "did you mean 'trials'"),
        ("[vary]", "[vari]", "did you mean 'vary'"),
        ("aoa_error_deg", "aoa_error", "did you mean 'aoa_error_deg'"),
        ("aoa_error_deg", "bits", "did you mean 'phase_bits'"),
        ('"mrt"', '"mrc"', "did you mean 'mrt'"),
        ('"mrt"', "mrt", "not valid TOML.*line 3"),
        ("Naz = 3", "Naz = 3\nnaz = 4", "given twice"),
        ("Naz = 3", "trials = 4", "move it to the top"),
        ("Naz = 3", "Naz = 4\nN = 15", "no surface of N = 15"),
        ("[1, 5]", "[]", "empty list"),
        ("[1, 5]", "[1, 500]", "between 0 and 90"),
        ("trials = 3", "trials = 0", "at least 1"),
        ("trials = 3", "trials = 10_000_000", "number of designs.*split the study"),
        ("Naz = 3", "Naz = 40\nsolver = 'picos'", "limit of 128; use the solver 'native'"),
        ("Naz = 3", "Naz = 2000", "limit of 4,096; use a smaller"),
        ("Naz = 3", "samples = 90000", "K·D.*use fewer samples"),
        ("[1, 5]", f"[1, 5]\nM = {list(range(1, 101))}\nL = {list(range(1, 61))}", "grid's size is 12,000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_study_is_refused_before_anything_is_made(tmp_path, old, new, cause):
    (tmp_path / "study.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(rf.InputError, match=cause):
        rf.sweep(tmp_path / "study.toml", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@given(
    st.lists(st.sampled_from([1, 4, 9.0, 16]), min_size=1),
    st.lists(st.sampled_from([1, 2, "continuous"]), min_size=1),
)
def test_a_study_survives_its_own_record(sizes, bits):
    study = Study.load({"vary": {"n": sizes, "phase_bits": bits}, "scenario": {"bob": [1, 2, 3]}})
    assert Study.load(study.as_mapping()) == study
    assert len(study.points) == len(set(sizes)) * len(set(bits))


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_each_shipped_example_runs(path):
    result = rf.sweep(path.stem, trials=1, audit=0, jobs=1)
    assert result.asr_worst.notnull().all()


@given(
    st.text("aé°±µ€ßÃ©σ信道😀 ", max_size=6),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "gbk"]),
)
def test_short_text_beyond_ascii_is_never_misread(tmp_path_factory, text, encoding):
    """In a legacy code page only a comment can hold it."""
    label = "x" if encoding == "gbk" else f"x{text}"
    path = tmp_path_factory.mktemp("study") / "s.toml"
    path.write_bytes(f'# {text}\nschemes = {{ "{label}" = "mrt" }}'.encode(encoding, "ignore"))
    assert Study.load(path).schemes == (label,)

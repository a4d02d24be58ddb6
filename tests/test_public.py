"""On other people's files: channels by Zhou, Pan and co-authors, and MAT.jl's MATLAB-written samples."""

import json

import numpy as np
import pytest
import scipy.io

import rsbf_fast as rf
from rsbf_fast.files.formats import open_variables

from .helpers import PUBLIC, needs_public, read_mat

pytestmark = needs_public


def variables(eve_direct=0):
    H, IU, BU = (
        read_mat(PUBLIC / f"H_{name}_ALL.mat")[f"H_{name}_ALL"][..., :20] for name in ("BI", "IU", "BU")
    )
    given = {"H_AR": H, "h_RB": IU[:, 0].conj(), "h_RE": IU[None, :, 1].conj(), "Pmax": 1.0, "sigma2": 1e-11}
    return given | (
        {"h_AB": BU[:, 0].conj(), "h_AE": eve_direct * BU[None, :, 1].conj()} if eve_direct else {}
    )


@pytest.mark.parametrize("direct", [0, 1])
def test_minimax_matches_the_published_peer(direct):
    peer = np.loadtxt(PUBLIC / "bcam_rates.csv", delimiter=",", skiprows=1)[:, 1 + direct]
    margins = rf.design(rf.Problem(**variables(direct)), "minimax", jobs=1).asr_worst - peer
    assert margins.mean() >= 0
    assert margins.min() > -0.01


@pytest.mark.parametrize("scheme", ["minimax", "rsbf"])
def test_a_strong_direct_link_to_eve_does_not_stick_at_zero(scheme):
    assert rf.design(rf.Problem(**variables(5)), scheme, solver="native", jobs=1).asr_worst.min() > 1


def test_the_command_line_designs_for_them(cli):
    scipy.io.savemat("link.mat", {name: v[..., 0] if np.ndim(v) else v for name, v in variables().items()})
    status, out, _ = cli("design", "link.mat", "--out", "design.mat", "--json")
    assert status == 0
    assert json.loads(out)["asr_worst"] == pytest.approx(2.86936, abs=0.01)


@pytest.mark.parametrize("version", ["v6", "v7", "v7.3"])
def test_files_written_by_matlab(version):
    with open_variables(PUBLIC / f"matlab_{version}_array.mat") as scope:
        assert scope["a1x2"].load().tolist() == [[1, 2]]
        assert scope["a2x1"].load().tolist() == [[1], [2]]
        assert scope["a2x2"].load().tolist() == [[1, 3], [4, 2]]
        assert scope["a2x2x2"].load().tolist() == [[[1, 1], [3, 2]], [[4, 3], [2, 4]]]
        assert (scope["string"].load(), scope["empty"].load().size) == ("string", 0)
    with open_variables(PUBLIC / f"matlab_{version}_complex.mat") as scope:
        assert scope["imaginary"].load().tolist() == [[1, -1, 1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j, 1j]]
    with open_variables(PUBLIC / f"matlab_{version}_struct.mat") as scope:
        assert {name: v.load().tolist() for name, v in scope["s"].load().items()} == {
            "a": [[1]],
            "b": [[1, 2]],
            "c": [[1, 2, 3]],
        }
    with pytest.raises(rf.InputError, match=r"H_AR.*missing.*found: s, s2"):
        rf.load_problem(PUBLIC / f"matlab_{version}_struct.mat")

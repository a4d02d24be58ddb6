import numpy as np
import pytest

import rsbf_fast as rf

from . import instances, peers

COUNTS = {16: 15, 64: 9, 256: 5}


def bits_apart(a, b):
    return abs(np.log2(a / b))


def certified(relax, solver):
    def solve(instance):
        result = relax(*instance, solver=solver)
        assert (result.status, result.fallbacks) == ("optimal", 0)
        return result.ratio

    return solve


@pytest.fixture(scope="module", autouse=True)
def loaded_peers():
    """QICS compiles its own kernels on first use; that is not counted."""
    for variants in (peers.with_qics, peers.with_clarabel, peers.with_tuned_primal):
        variants[0](instances.phase_sdp(16, 0))


@pytest.mark.parametrize("N", COUNTS)
def test_native_sdp(race, N):
    rivals = [("QICS", peers.with_qics, 100)]
    if N == 16:
        rivals.append(("our PICOS form", [certified(rf.relax_phases, "picos")], None))
        rivals.append(("CVXPY with Clarabel", peers.with_clarabel, None))
    sdps = [instances.phase_sdp(N, seed) for seed in range(COUNTS[N])]
    race("native SDP", sdps, certified(rf.relax_phases, "native"), rivals, bits_apart, 1e-4, N=N)


def test_picos_sdp(race):
    sdps = [instances.phase_sdp(16, seed) for seed in range(15)]
    rivals = [
        ("the printed primal, PICOS's defaults", peers.with_printed_primal, 10),
        ("the primal, scaled and tuned", peers.with_tuned_primal, None),
    ]
    race("PICOS SDP", sdps, certified(rf.relax_phases, "picos"), rivals, bits_apart, 1e-4, N=16)


@pytest.mark.parametrize("name", ["P1.7", "P2.4"])
def test_other_sdps(race, name):
    if name == "P1.7":
        relax, sdps = rf.relax_phases, [instances.phase_sdp(16, seed) for seed in range(15)]
        sdps = [(A, F.sum(axis=0), sigma2) for A, F, sigma2 in sdps]
    else:
        relax, sdps = rf.relax_beam, [instances.beam_sdp(16, seed) for seed in range(15)]
    rivals = [("our PICOS form", [certified(relax, "picos")], None)]
    race(f"native {name}", sdps, certified(relax, "native"), rivals, bits_apart, 1e-4, N=16)

"""`qcqp` on each form, against CVXPY with Clarabel, and from Octave against `sdr`."""

import functools
import itertools
import re
import shutil

import numpy as np
import pytest
import scipy.io

import rsbf_fast as rf
from tests.optimize import sdr_instances
from tests.optimize.qcqp_instances import BOUNDED, FORMS, instance, spectrum, with_cvxpy

from .processes import OCTAVE, run
from .test_sdr import relative
from .timing import Timed, timed

SIZES = (16, 100)
PEERS = ("CVXPY with Clarabel", "the same, given the factors")


def optimal(given):
    result = rf.qcqp(**given)
    assert result.status == "optimal"
    return result.value


def modelled(factored, tolerance, given):
    """From the same matrices as ours, or with their factors at hand from an untimed call."""
    if factored:
        with_cvxpy(given, 1.0)
    else:
        spectrum.cache_clear()
    return Timed(*timed(lambda _: with_cvxpy(given, tolerance)[0], None))


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("form", FORMS)
def test_block(race, form, n):
    peers = [
        (name, [functools.partial(modelled, factored, 10.0**-digits) for digits in (5, 6, 7, 8)], 1)
        for factored, name in enumerate(PEERS)
    ]
    problems = [instance(form, n, seed) for seed in range(15)]
    race(f"qcqp, {form}", problems, optimal, peers, relative, 1e-5, N=n, warm=True)


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("peer", PEERS)
def test_the_median_bounded_block(rows, record, peer, n):
    names = [f"qcqp, {form}" for form in (*BOUNDED, "cones")]
    own = [row for row in rows if row.what in names and (peer, n) == (row.peer, row.N)]
    if len(own) < len(names):
        pytest.skip("needs test_block")
    middle = sorted(own, key=lambda row: row.theirs / row.ours)[len(own) // 2]
    record("qcqp, the median bounded form", peer, middle.ours, middle.theirs, 10, N=n)
    assert middle.difference < 1e-4


@pytest.mark.skipif(not shutil.which("octave-cli"), reason="GNU Octave is not installed")
@pytest.mark.parametrize(("block", "sdp"), [("moduli", "trace"), ("logs", "logs"), ("sinr", "constraints")])
def test_a_block_from_octave(benchmark, record, tmp_path, block, sdp):
    """100 calls of each at n = 16 in turn, after one that starts the worker."""

    def cells(given):
        """Names and values in turn, with K last."""
        values = [
            np.moveaxis(value, 0, -1)
            if np.ndim(value) > 2 or name.endswith(("s_linear", "cones_plus"))
            else value
            for name, value in given.items()
        ]
        return np.fromiter(itertools.chain(*zip(given, values, strict=True)), object)

    blocks = [cells(instance(block, 16, seed)) for seed in range(100)]
    sdps = [cells(sdr_instances.instance(sdp, 16, seed, M=4)) for seed in range(100)]
    scipy.io.savemat(tmp_path / "calls.mat", {"blocks": np.array(blocks), "sdps": np.array(sdps)})
    script = f"""load('{tmp_path}/calls.mat');
        for t = [1:10, 1:100]
            began = tic(); [x, r] = rsbf_qcqp(blocks{{t, :}}); out(1, t) = toc(began);
            assert(strcmp(r.status, 'optimal'));
            began = tic(); [v, r] = rsbf_sdr(sdps{{t, :}}); out(2, t) = toc(began);
        end; fprintf('\\nout=%g\\n', median(out, 2))"""
    ours, theirs = map(float, re.findall(r"out=(\S+)", benchmark.pedantic(run, (*OCTAVE, "--eval", script))))
    record(f"`rsbf_qcqp` in an Octave loop, {block}", f"`rsbf_sdr`, {sdp}", ours, theirs, 1 / 1.5)

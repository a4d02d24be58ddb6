"""`sdr` on each form, with four antennas and a direct link."""

import numpy as np
import pytest

import rsbf_fast as rf
from tests.optimize.sdr_instances import FORMS, instance

from . import instances
from .sdr_peers import clarabel_variants, qics_variants


def relative(a, b):
    return abs(a - b) / abs(a)


def certified(given):
    result = rf.sdr(**given)
    assert (result.status, result.fallbacks) == ("optimal", 0)
    return result.value


@pytest.mark.parametrize("n", [17, 65])
@pytest.mark.parametrize("form", FORMS)
def test_form(race, form, n):
    """Clarabel is the slower peer at n = 17 and scales worse, so at n = 65 it is left out."""
    rivals = [("QICS", qics_variants, 30)] + [("CVXPY with Clarabel", clarabel_variants, 30)] * (n == 17)
    for _, variants, _ in rivals:  # QICS compiles its own kernels on first use; that is not counted
        variants[0](instance(form, 5, 0))
    problems = [instance(form, n, seed, M=4) for seed in range(9 if n == 17 else 5)]
    race(f"sdr, {form}", problems, certified, rivals, relative, 1e-5, N=n, warm=True)
    assert np.isfinite(rf.sdr(**problems[0]).v_value)


@pytest.mark.parametrize("n", [101, 257])
def test_full_rank(race, n):
    qics_variants[0](instance("trace", 5, 0))
    problems = [{"maximize": instances.high_rank(n, seed)} for seed in range(3)]
    race("sdr, full rank", problems, certified, [("QICS", qics_variants, None)], relative, 1e-5, N=n)

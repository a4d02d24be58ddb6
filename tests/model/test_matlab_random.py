import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import rsbf_fast as rf

from ..helpers import seeds


def published(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-13)


def test_published_uniform_values():
    published(rf.MatlabRandom(0).rand(3), [0.81472368639317894, 0.90579193707561922, 0.12698681629350606])
    published(
        rf.MatlabRandom(1337).rand(3, 5)[:, 0], [0.262024675015582, 0.158683972154466, 0.278126519494360]
    )


def test_published_normal_values():
    draws = rf.MatlabRandom(0).randn(2000)
    published(draws[:4], [0.53766713954610001, 1.8338850145950865, -2.2588468610036481, 0.86217332036812055])
    published(draws[[1723, 1788, 1999]], [0.93525120739071943, -2.0676453626332867, 0.29958040729992941])
    published(
        rf.MatlabRandom(42).randn(3, 5)[:, 0],
        [-0.53824389372926962, 0.86723215762957329, 0.97598646347253948],
    )


@given(
    seeds,
    st.lists(
        st.tuples(st.sampled_from(["rand", "randn"]), st.integers(0, 20), st.integers(0, 20)), max_size=5
    ),
)
def test_arrays_are_the_interleaved_scalars_column_by_column(seed, calls):
    whole, single = rf.MatlabRandom(seed), rf.MatlabRandom(seed)
    for name, rows, columns in calls:
        expected = [getattr(single, name)() for _ in range(rows * columns)]
        assert getattr(whole, name)(rows, columns).T.ravel().tolist() == expected


def test_the_tail_is_normal():
    draws = rf.MatlabRandom(1).randn(2_000_000)
    tail = np.abs(draws[np.abs(draws) > 3.66])
    assert len(tail) == pytest.approx(4e6 * scipy.stats.norm.sf(3.66), rel=0.15)
    assert scipy.stats.kstest(tail, scipy.stats.truncnorm(3.66, np.inf).cdf).pvalue > 0.01


def test_trial_t_uses_the_next_seed():
    third = rf.Scenario().draw(rf.MatlabRandom(12))
    assert np.array_equal(rf.Scenario().draw(rf.MatlabRandom(10), trials=3).trial(2).H_AR, third.H_AR)
    result = rf.sweep(seed=rf.MatlabRandom(10), trials=3, audit=0)
    stream = rf.MatlabRandom(12)
    assert (
        result.design(2).asr_worst
        == rf.design(rf.Scenario().draw(stream), solver="native", seed=stream).asr_worst
    )


@pytest.mark.parametrize("seed", [-1, 2**32, 1.5, "1"])
def test_bad_seeds_are_refused(seed):
    with pytest.raises(rf.InputError, match="seed"):
        rf.MatlabRandom(seed)

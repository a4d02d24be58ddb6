import pickle

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rsbf_fast.primitives.streams import SCENARIO, as_stream


@given(st.integers(0, 2**200), st.integers(0, 2**32 - 1))
def test_a_branch_has_the_numbers_of_numpys_seed_sequence(seed, trial):
    stream = as_stream(seed, SCENARIO).for_trial(trial).branch()
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(SCENARIO, trial, 1)))
    np.testing.assert_array_equal(stream.rand(3), generator.random(3))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(stream)).randn(3), generator.standard_normal(3))

"""The test of whether variables interact."""

from itertools import combinations

import numpy as np
import pytest
from driving import drive, log_of, task_of

from asktell._algorithms.auto.separability import separable


@pytest.mark.parametrize("pair", [None, *combinations(range(5), 2)])
def test_any_one_pair_that_interacts_is_noticed(pair):
    def f(x):
        return np.sin(9 * x).sum(axis=1) + (0.01 * x[:, pair].prod(axis=1) if pair else 0)

    log = log_of(f, np.random.default_rng(1).random((2, 5)))
    assert drive(separable(task_of(5, read_log=lambda: log)), f)[0] is (pair is None)

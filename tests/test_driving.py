"""The tests' own tools."""

from itertools import product

import pytest
from driving import usually


def test_usually_needs_four_of_five_seeds():
    for holds in product([False, True], repeat=5):
        assert usually(holds.__getitem__) is (sum(holds) >= 4), holds


@pytest.mark.parametrize(("fails", "runs"), [([], 4), ([3], 5), ([0, 1], 2), ([0, 2], 3)])
def test_usually_ends_once_the_answer_is_known(fails, runs):
    tried = []
    usually(lambda seed: tried.append(seed) or seed not in fails)
    assert tried == list(range(runs))

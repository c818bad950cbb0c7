"""The first points of a population."""

import numpy as np
import pytest

from asktell._search.sampling import scatter_search


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_scatter_search_fills_the_quarters_more_evenly_than_chance(rng):
    quarters = (scatter_search(rng, 40, 200) * 4).astype(int)
    counts = (quarters[..., None] == np.arange(4)).sum(axis=0)
    assert counts.var() < 0.5 * 40 * (1 / 4) * (3 / 4)

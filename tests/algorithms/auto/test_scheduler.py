"""Several searches that share the evaluations."""

from collections import Counter

import numpy as np
import pytest

from asktell._algorithms.auto.scheduler import shared
from asktell._search import Step


def endless(size, phase):
    while True:
        values = yield Step(np.full((size, 1), size), phase)
        assert values.tolist() == [size] * size


@pytest.mark.parametrize("workers", [1, 4])
def test_searches_get_their_shares_and_their_own_values(workers):
    search = shared({"a": endless(3, "a"), "b": endless(7, "b")}, {"a": 1, "b": 3}.get, workers)
    step, spent = next(search), Counter()
    for _ in range(400):
        assert len(step.points) % workers == 0
        spent.update(step.points[:, 0].tolist())
        step = search.send(step.points[:, 0])
    assert spent[7] / spent[3] == pytest.approx(3, rel=0.1)

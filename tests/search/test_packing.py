"""The state of a search as plain data."""

import json
import math

import numpy as np
import pytest

from asktell._search.packing import Outdated, packed, unpack_into


class State:
    STATE = ("matrix", "flags", "parts", "number", "nothing")

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.matrix, self.flags = rng.normal(size=(2, 3)).T, rng.random(9) < 0.5
        self.parts, self.number = [np.array([np.nan, seed]), np.empty((0, 2))], math.inf * seed
        self.nothing = None


def test_it_comes_back_from_strict_json_to_the_bit():
    state, other = State(1), State(0)
    unpack_into(other, json.loads(json.dumps(packed(state), allow_nan=False)))
    np.testing.assert_equal(vars(other), vars(state))
    other.matrix += 1  # searches change their arrays in place


@pytest.mark.parametrize("data", [None, {"matrix": 1}, packed(State(1)) | {"number": {"a": 1}}])
def test_another_form_is_refused(data):
    with pytest.raises(Outdated):
        unpack_into(State(1), data)

"""The few evaluations that tell a basin from two, and an optimum from a plateau."""

import numpy as np
import pytest
from driving import drive, point_of, task_of

from asktell._search.basins import is_trivial, no_hill


@pytest.mark.parametrize(("stalled", "expected"), [(0.8, False), (0.4, True)])
def test_a_hill_parts_two_optima_but_not_a_slope_from_its_foot(stalled, expected):
    def f(x):
        return np.minimum((x[:, 0] - 0.2) ** 2, 0.3 + 100 * (x[:, 0] - 0.8) ** 2)

    ends = [point_of(f, np.array([x])) for x in (0.2, stalled)]
    for pair in (ends, ends[::-1]):
        assert drive(no_hill(task_of(1), *pair, 0.0), f)[0] is expected


@pytest.mark.parametrize(
    ("f", "x", "expected"),
    [
        (lambda a, b: a**2 + (b - 0.5) ** 2, [0, 0.5], False),
        (lambda a, b: a**2 + 0 * b, [0, 0.5], False),
        (lambda a, b: a * (1 + b), [0, 0.5], True),
        (lambda a, b: a**2 + np.maximum(b, 0.5), [0, 0.5], True),
        (lambda a, b: a**2 + np.exp(-300 * b), [0, 0.7], True),
        (lambda a, b: np.maximum((a - 0.5) ** 2 + (b - 0.5) ** 2, 0.003), [0.5, 0.5], True),
    ],
    ids=["bowl", "never matters", "switched off", "edge of a plateau", "saturated", "small"],
)
def test_a_variable_that_matters_only_elsewhere_makes_agreement_trivial(f, x, expected):
    search = is_trivial(task_of(2), np.array(x), 1e-12, is_exact=True)
    assert drive(search, lambda points: f(*points.T))[0] is expected

"""What is particular to GATR. `asktell-bench paper` has the tables."""

import numpy as np
import pytest
from driving import solve

from asktell._algorithms.gatr import combination_list, intensification_list


def rastrigin(x):
    z = x - 1.3
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def test_pairs_ascend_and_the_first_variable_fills_an_odd_one():
    assert combination_list(1) == [[0]]
    assert combination_list(4) == [[0, 1], [2, 3]]
    assert combination_list(5) == [[0, 1], [2, 3], [4, 0]]


@pytest.mark.parametrize(
    ("dim", "eras"), [(1, {1}), (4, {2}), (10, {1, 5}), (30, {1, 2, 3, 13, 14, 15})]
)
def test_intensification_list(dim, eras):
    assert {era + 1 for era in intensification_list(dim)} == eras


@pytest.mark.parametrize("dim", [1, 2, 3, 10])
def test_gatr_finds_a_corner(dim):
    slopes = (-1) ** np.arange(dim) * np.arange(1, dim + 1)
    result = solve("gatr", lambda x: x @ slopes, [(-5, 5)] * dim)
    np.testing.assert_array_equal(result.x, -5 * np.sign(slopes))
    assert result.reason == "explored"
    assert result.evidence.coverage >= 0.9


def test_gatr_finds_a_narrow_basin_outside_the_inscribed_circle():
    def f(x):
        return np.minimum((x**2).sum(axis=1), 20 * ((x - 4.8) ** 2).sum(axis=1) - 30)

    assert np.median([solve("gatr", f, seed=seed).fun for seed in range(5)]) < -29.99


@pytest.mark.long
def test_gatr_with_51_variables():
    result = solve("gatr", lambda x: ((x - 1.3) ** 2).sum(axis=1), [(-5, 5)] * 51, tol=1e-2)
    assert (result.reason, result.fun < 0.5) == ("explored", True)
    assert "26 eras" in result.message


def test_rotations_cost_more_and_none_is_one_matrix():
    plain, rotated = (solve("gatr", rastrigin, rotations=n) for n in (0, 3))
    assert "of 1 gene matri" in plain.message
    assert plain.evidence.phases["evolution"] < rotated.evidence.phases["evolution"]

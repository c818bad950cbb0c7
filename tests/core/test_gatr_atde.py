"""What is particular to the methods of Ong and Fukushima. `asktell-bench paper` has the tables."""

import numpy as np
import pytest
from driving import BOX, advance, solve

import asktell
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


def test_gatr_with_51_variables():
    result = solve("gatr", lambda x: ((x - 1.3) ** 2).sum(axis=1), [(-5, 5)] * 51, tol=1e-2)
    assert (result.reason, result.fun < 0.5) == ("explored", True)
    assert "26 eras" in result.message


def test_rotations_cost_more_and_none_is_one_matrix():
    plain, rotated = (solve("gatr", rastrigin, rotations=n) for n in (0, 3))
    assert "of 1 gene matri" in plain.message
    assert plain.evidence.phases["evolution"] < rotated.evidence.phases["evolution"]


@pytest.mark.parametrize("method", ["gatr", "g3at", "atde"])
def test_rastrigin_is_solved(method):
    results = [solve(method, rastrigin, [(-5, 5)] * 3, workers=2, seed=seed) for seed in range(3)]
    assert np.median([result.fun for result in results]) < 1e-9


@pytest.mark.parametrize("method", ["gatr", "g3at", "atde", "nelder-mead"])
@pytest.mark.parametrize("log", [False, True])
def test_the_refinement_takes_the_last_steps_of_integers(method, log):
    """A simplex sees a plateau once it is smaller than a step, or lies evenly around one."""
    space = [asktell.Integer(1, 5000, log)] * 2
    for seed, best in enumerate([[4253, 2366], [700, 3], [1, 4999]]):
        result = solve(method, lambda x, best=best: abs(x - best).sum(axis=1), space, seed)
        assert result.x.tolist() == best


def test_atde_spends_by_the_landscape():
    def valley(x):
        return ((x - 1.3).cumsum(axis=1) ** 2) @ np.logspace(0, 4, 6)

    easy, hard = (solve("atde", f, [(-5, 5)] * 6, workers=2) for f in (valley, rastrigin))
    assert "of the 10 subranges" in easy.message
    assert easy.fun < 1e-12
    assert hard.nfev > 3 * easy.nfev


@pytest.mark.parametrize(
    ("keywords", "size"),
    [
        ({}, 1),
        ({"workers": 4}, 30),
        ({"updating": "deferred"}, 30),
        ({"workers": 4, "updating": "immediate"}, 1),
    ],
)
def test_de_hands_out_a_generation_when_there_are_workers(keywords, size):
    assert len(advance(asktell.DE(BOX, seed=0, **keywords), 30).ask()) == size


def test_de_stops_when_it_only_creeps():
    """With the paper's small scale factor a population can collapse short of the optimum."""
    result = solve(
        "de", lambda x: ((x - 1.3) ** 2).sum(axis=1), [(-5, 5)] * 10, workers=2, scale=0.2
    )
    assert result.fun > 1e-6
    assert result.nfev < 30_000


@pytest.mark.parametrize("method", ["gatr", "g3at", "atde"])
def test_mutagenesis_must_leave_a_survivor(method):
    with pytest.raises(ValueError, match="must be larger than"):
        asktell.create(method, BOX, population=4)

"""Choices that have an order."""

import pickle

import numpy as np
import pytest
from driving import has_repeats, solve

import asktell
from asktell import Choice, Integer
from asktell._problem.discrete import are_equal, neighbours, snapped, stepped
from asktell._problem.space import Space

SIZES = [4.7, 1.0, 10, 2.2, 1.1, 33]


def space_of(*options, **keywords):
    return Space({"r": Choice(*options, **keywords)})


@pytest.mark.parametrize(
    ("choice", "is_ordered"),
    [
        (Choice(SIZES), True),
        (Choice(np.array([3, 1, 2])), True),
        (Choice(["low", "medium", "high"], ordered=True), True),
        (Choice([2, 1], ordered=True), True),
        (Choice(SIZES, ordered=False), False),
        (Choice(["low", "medium", "high"]), False),
        (Choice([True, 2, 3]), False),
        (Choice([1, 2, None]), False),
        (Choice([1, 2, np.inf]), False),
        (Choice([1, 1.0, 2]), False),
    ],
)
def test_which_choices_are_ordered_also_after_being_stored(choice, is_ordered):
    space = Space({"r": choice})
    for each in (space, pickle.loads(pickle.dumps(space))):
        assert (each.unordered[0], each.levels[0]) == (not is_ordered, len(choice.options))


@pytest.mark.parametrize(
    ("options", "is_log"),
    [(SIZES, True), ([2, 4, 8], True), ([10, 20, 30, 45], False), ([0, 1, 10, 1000], False)],
)
def test_numbers_sit_on_the_axis_by_their_values(options, is_log):
    space, x = space_of(options), np.arange(len(options), dtype=float)[:, None]
    unit = space.encode(x)
    axis = space.lower + unit[:, 0] * (space.upper - space.lower)
    assert space.log[0] == is_log
    np.testing.assert_allclose(np.exp(axis) if is_log else axis, options, atol=1e-9)
    np.testing.assert_array_equal(space.decode(unit), x)
    np.testing.assert_array_equal(space.numbers(x)[:, 0], options)
    np.testing.assert_array_equal(space.every_point(), unit)


def test_any_place_stands_for_the_nearest_option():
    space, unit = space_of(SIZES), np.linspace(-0.1, 1.1, 2000)[:, None]
    nearest = np.abs(unit - space.every_point().T).argmin(axis=1)
    np.testing.assert_array_equal(space.decode(unit)[:, 0], nearest)
    np.testing.assert_array_equal(snapped(space, unit), space.every_point()[nearest])
    is_first = are_equal(space, unit, space.every_point()[0])
    np.testing.assert_array_equal(is_first[:, 0], nearest == 0)


def test_steps_go_by_value_and_end_at_the_ends():
    space = Space({"r": Choice(SIZES), "n": Integer(0, 3)})
    start, steps = space.encode(np.array([[3.0, 1.0]])), np.outer([-9, -1, 0, 1, 2, 9], [1, 0])
    moved = space.numbers(space.decode(stepped(space, start.repeat(6, axis=0), steps)))
    assert moved.tolist() == [[size, 1] for size in (1, 1.1, 2.2, 4.7, 10, 33)]
    around = space.numbers(space.decode(neighbours(space, start[0])[0]))
    assert around.tolist() == [[1.1, 1], [4.7, 1], [2.2, 0], [2.2, 2]]


def test_other_ordered_options_are_evenly_spaced_as_listed():
    space = space_of(["c", "a", "b"], ordered=True)
    np.testing.assert_array_equal(space.every_point(), Space([Integer(0, 2)]).every_point())
    assert space.numbers(np.array([[2.0]])).tolist() == [[2]]


def test_ordered_choices_stay_when_the_others_are_held():
    space = Space({"k": Choice(["u", "v"]), "r": Choice(SIZES), "a": (0, 1)})
    assert list(space.without(space.unordered).variables) == ["r", "a"]


def test_ordered_must_be_a_flag():
    with pytest.raises(TypeError, match="ordered of variable 'r' must be True or False"):
        space_of(SIZES, ordered="yes")


@pytest.mark.parametrize("method", asktell.methods())
def test_every_method_searches_a_catalogue(method):
    values = np.random.default_rng(0).permutation(np.geomspace(1, 1000, 30))

    def f(x):
        return (np.log(values[x[:, :2].astype(int)] / [20, 300]) ** 2).sum(axis=1)

    result = solve(method, f, {"a": Choice(values), "b": Choice(values)}, max_evals=300)
    assert not has_repeats(result.history.x)
    assert result.params["a"] == values[int(result.x[0])]
    assert result.fun < 0.5

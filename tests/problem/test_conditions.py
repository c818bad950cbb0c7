"""Variables with a ``when``."""

import pickle

import numpy as np
import pytest

from asktell import Choice, Integer, Real
from asktell._problem.points import read_point
from asktell._problem.space import Space

VARIABLES = {
    "depth": Integer(1, 5, when={"rib": "deep"}),
    "kind": Choice(["plain", "ribbed", "cored"]),
    "rib": Choice(["flat", "deep"], when={"kind": "ribbed"}),
    "skin": Real(0, 1, step=0.5, when={"kind": ["ribbed", "cored"]}),
    "paint": Choice([False, True]),
    "coats": Choice([4, 1, 2], when={"paint": True, "kind": "plain"}),
}
SPACE = Space(VARIABLES)


def used(space, **params):
    x = read_point(space, params, "x")
    return np.array(list(space.variables))[space.in_use(x[None])[0]].tolist()


@pytest.mark.parametrize(
    "params",
    [
        {"kind": "plain", "paint": False},
        {"kind": "plain", "paint": True, "coats": 4},
        {"kind": "cored", "skin": 1, "paint": True},
        {"kind": "ribbed", "rib": "flat", "skin": 0, "paint": False},
        {"depth": 1, "kind": "ribbed", "rib": "deep", "skin": 0, "paint": False},
    ],
)
def test_a_point_needs_the_variables_in_use_and_no_others(params):
    assert used(SPACE, **params) == used(pickle.loads(pickle.dumps(SPACE)), **params) == [*params]
    for name in params:
        with pytest.raises(ValueError, match=f"lacks a value for {name!r}"):
            read_point(SPACE, {key: params[key] for key in params.keys() - {name}}, "x")


def test_what_is_not_in_use_rests_at_its_middle():
    x = read_point(SPACE, {"kind": "plain", "paint": False, "depth": 5, "skin": None}, "x")
    assert SPACE.params(x) == {
        "depth": 3,
        "kind": "plain",
        "rib": "flat",
        "skin": 0.5,
        "paint": False,
        "coats": 2,
    }


def test_the_size_counts_distinct_points():
    drawn = np.unique(SPACE.decode(np.random.default_rng(0).random((20_000, SPACE.dim))), axis=0)
    assert SPACE.size == len(drawn) == len(SPACE.every_point()) == (1 + 3) + 2 * (3 * 6 + 3)
    np.testing.assert_array_equal(np.unique(SPACE.decode(SPACE.every_point()), axis=0), drawn)


def test_many_switches_are_counted_without_listing_them():
    switches = {f"s{i}": Choice([False, True]) for i in range(40)}
    sizes = {f"n{i}": Integer(1, 4, when={f"s{i}": True}) for i in range(40)}
    assert Space(switches | sizes).size == 5**40


def test_an_option_that_is_a_list_goes_before_a_list_of_options():
    space = Space({"k": Choice([1, 2, (1, 2)]), "a": Real(0, 1, shape=2, when={"k": (1, 2)})})
    assert (used(space, k=1), used(space, k=(1, 2), a=0)) == (["k"], ["k", "a[0]", "a[1]"])


def test_a_part_that_is_not_in_use_does_not_deviate():
    space = Space({"k": Choice(["u", "v"]), "a": Real(0, 2, tolerance=0.5, when={"k": "v"})})
    copies = space.tolerances.copies(np.array([[0, 1.0], [1, 1]]), np.ones((2, 1)))
    assert copies[:, 1].tolist() == [1, 1.5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"a": Real(0, 1, when="kind")}, "'a' must be a dict"),
        ({"a": Real(0, 1, when={"knd": "plain"})}, "'a'.*Did you mean 'kind'"),
        ({"a": Real(0, 1, when={"kind": "bent"})}, "'a'.*must be one of .* got 'bent'"),
        ({"a": Real(0, 1, when={"kind": ["plain", "bent"]})}, "got 'bent'"),
        ({"a": Real(0, 1, when={"kind": []})}, "never hold"),
        ({"a": Real(0, 1, when={"kind": "plain", "rib": "flat"})}, "'a' can never hold"),
        ({"a": Real(0, 1, when={"depth": 1})}, "'depth', which is no Choice"),
        ({"a": Real(0, None, when={"kind": "plain"})}, "'a' has a when, so it needs both bounds"),
        ({"a": Choice([1, 2], when={"a": 1})}, "'a' goes round in a circle"),
        ({"paint": Choice([False, True], when={"coats": 1})}, "'paint', 'coats' goes round"),
    ],
)
def test_a_bad_condition_is_refused(change, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Space(VARIABLES | change)


def test_a_linear_constraint_cannot_hold_a_variable_that_may_rest():
    with pytest.raises(ValueError, match="'skin', which has a when"):
        SPACE.under("skin <= 0.5")

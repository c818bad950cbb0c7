import itertools
import pickle

import numpy as np
import pytest

from asktell import Choice, Integer, Real
from asktell._problem.points import read_evaluated_point, read_point
from asktell._problem.space import Space

SPACE = Space(
    {
        "r": Choice([4700, 1000, 2.2e-9, -47], tolerance="1%"),
        "kind": Choice(["u", "v"]),
        "a": Real(1, 10, log=True, tolerance="5 %"),
        "free": (0, 1),
        "n": Integer(0, 10, step=2, tolerance=0.5),
        "pinned": Real(3, 3, tolerance=0.25),
    }
)
TOLERANCES = SPACE.tolerances
DESIGN = np.array([0, 1, 10, 0.5, 4, 3.0])
CORNERS = np.array(list(itertools.product([-1.0, 0.0, 1.0], repeat=4)))


def designs_and_deviations(count):
    rng = np.random.default_rng(0)
    return SPACE.decode(rng.random((count, SPACE.dim))), rng.uniform(-1, 1, (count, 4))


def test_a_space_without_tolerances_has_none():
    assert Space([(0, 1)]).tolerances is None


def test_a_copy_deviates_by_shares_of_each_tolerance_even_beyond_the_bounds():
    assert TOLERANCES.parts.tolist() == [0, 2, 4, 5]
    copy = TOLERANCES.copies(DESIGN[None], np.array([[-1, 1, 1, -0.5]]))[0]
    np.testing.assert_allclose(copy, [-0.01, 1, 10.5, 0.5, 4.5, 2.875])
    assert SPACE.params(copy) == {
        "r": 4653.0,
        "kind": "v",
        "a": 10.5,
        "free": 0.5,
        "n": 4.5,
        "pinned": 2.875,
    }
    np.testing.assert_allclose(SPACE.numbers(copy[None]), [[4653, 1, 10.5, 0.5, 4.5, 2.875]])


def test_no_deviation_gives_the_design_and_its_own_objects():
    x, deviations = designs_and_deviations(50)
    assert TOLERANCES.copies(x, 0 * deviations).tobytes() == x.tobytes()
    assert [type(SPACE.params(DESIGN)[name]) for name in "rn"] == [int, int]


def test_a_positive_deviation_raises_a_negative_option():
    copy = TOLERANCES.copies(np.array([[3, *DESIGN[1:]]]), np.ones((1, 4)))[0]
    assert SPACE.params(copy)["r"] == -46.53


def test_columns_hold_the_values_of_single_points():
    x = TOLERANCES.copies(DESIGN[None], CORNERS)
    columns = SPACE.columns(x)
    for i, each in enumerate(x):
        assert {name: column[i] for name, column in columns.items()} == SPACE.params(each)
    assert SPACE.columns(DESIGN[None])["n"].dtype == np.int64


def test_deviations_undo_copies_and_corners_come_back_exactly():
    designs, deviations = designs_and_deviations(20)
    for design in designs:
        found = TOLERANCES.deviations(design, TOLERANCES.copies(design[None], deviations))
        np.testing.assert_allclose(found, deviations, atol=1e-8)
        found = TOLERANCES.deviations(design, TOLERANCES.copies(design[None], CORNERS))
        np.testing.assert_array_equal(found, CORNERS)


@pytest.mark.parametrize(("i", "change"), [(0, 0.0101), (0, 1), (1, -1), (3, 1e-9), (4, 0.51)])
def test_another_point_is_no_copy(i, change):
    x = np.array([DESIGN, DESIGN + change * np.eye(6)[i]])
    assert np.isnan(TOLERANCES.deviations(DESIGN, x)).tolist() == [[False] * 4, [True] * 4]


def test_a_neighbouring_option_may_be_a_copy():
    space = Space({"r": Choice([100, 105, 200], tolerance="10%")})
    np.testing.assert_allclose(space.tolerances.deviations(np.zeros(1), np.ones((1, 1))), [[0.5]])


def test_a_copy_has_the_place_of_its_values():
    copy = TOLERANCES.copies(DESIGN[None], np.ones((1, 4)))
    unit = SPACE.encode(copy, clip=False)[0]
    axes = SPACE.lower + unit * (SPACE.upper - SPACE.lower)
    np.testing.assert_allclose(axes, [4747, 1, np.log(10.5), 0.5, 4.5])
    assert unit[2] > SPACE.encode(copy)[0, 2] == 1


def test_copies_are_read_back_bit_for_bit_but_are_no_start():
    x, deviations = designs_and_deviations(40)
    for copy in [*TOLERANCES.copies(x, deviations), *TOLERANCES.copies(x, np.sign(deviations))]:
        for given in (copy, SPACE.params(copy)):
            assert read_evaluated_point(SPACE, given, "x").tobytes() == copy.tobytes()
            with pytest.raises(ValueError, match="Variable 'r'"):
                read_point(SPACE, given, "x0")


@pytest.mark.parametrize(
    "change", [{"r": 4748}, {"a": 10.51}, {"a": 0.94}, {"n": 5}, {"n": 10.6}, {"pinned": 3.3}]
)
def test_a_point_beyond_the_tolerances_is_refused(change):
    with pytest.raises(ValueError, match=f"{next(iter(change))!r} of x .* within its tolerance"):
        read_evaluated_point(SPACE, SPACE.params(DESIGN) | change, "x")


@pytest.mark.parametrize("linear", ["a + n <= 5", "a + n == 5"])
def test_a_copy_may_break_a_linear_constraint_by_its_tolerances(linear):
    space = Space({"a": Real(0, 9, tolerance=0.1), "n": Integer(0, 9, tolerance=0.2)}).under(linear)
    assert read_evaluated_point(space, [2.1, 3.2], "x").tolist() == [2.1, 3.2]
    with pytest.raises(ValueError, match="linear constraints do not hold"):
        read_evaluated_point(space, [2.11, 2.8], "x")


def test_each_entry_of_an_array_is_a_part_also_after_being_stored():
    space = pickle.loads(pickle.dumps(Space({"w": Integer(1, 9, shape=2, tolerance="10%")})))
    copy = space.tolerances.copies(np.array([[5.0, 2]]), np.array([[1.0, 0]]))[0]
    assert space.params(copy)["w"].tolist() == [5.5, 2]


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        *[(Real(1, 2, tolerance=each), "above 0") for each in (0, -1, "5", "x%", "-1%", "nan%")],
        (Real(1, 2, tolerance=True), "above 0"),
        (Real(1, 2, tolerance=np.inf), "finite"),
        (Real(1, 2, tolerance=[1, 2]), "real number"),
        (Real(1, 2, tolerance="100%"), "below 100%"),
        (Real(1, 9, log=True, tolerance=1), "log-scaled"),
        (Real(1, None, tolerance=1), "open bound"),
        (Choice(["u", "v"], tolerance=1), "no distinct numbers"),
        (Choice([1, 2, 3], ordered=False, tolerance=0.1), "ordered=False"),
        (Choice([4, 1, 3], tolerance=0.5), "half of each option; got 0.5 for the option 1"),
        (Choice([1, 2, 3], tolerance="50%"), "half of each option"),
    ],
)
def test_a_bad_tolerance_is_refused(variable, message):
    with pytest.raises((TypeError, ValueError), match=f"'a'.*{message}"):
        Space({"a": variable})

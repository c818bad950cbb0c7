import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds

import asktell
from asktell import Choice, Integer, Real
from asktell._problem.formats import Format
from asktell._problem.space import Space

FLOATS = st.floats(allow_nan=False, allow_infinity=False)
UNIT = np.array([[0], [1e-17], [0.3], [1 - 1e-16], [1]])


@given(FLOATS, FLOATS, st.booleans())
def test_any_finite_range_is_covered_from_end_to_end(a, b, with_pinned):
    low, high = sorted([a, b])
    if low < high:
        x = Space([(low, high), *[(1, 1)] * with_pinned]).decode(UNIT)[:, 0]
        assert (x[0], x[-1]) == (x.min(), x.max()) == (low, high)
        assert not np.signbit(x[x == 0]).any()


@given(st.integers(1, 10**12), st.integers(1, 10**12), st.booleans(), st.floats(0, 1))
def test_an_integer_survives_the_trip_through_the_cube(low, width, log, unit):
    space = Space([Integer(low, low + width, log)])
    x = space.decode(np.array([[0], [unit], [1]]))
    assert (x[0, 0], x[2, 0]) == (low, low + width)
    np.testing.assert_array_equal(space.decode(space.encode(x)), x)


def test_every_integer_gets_an_equal_share():
    x = Space([Integer(-1, 2)]).decode((np.arange(400)[:, None] + 0.5) / 400)
    assert np.unique(x, return_counts=True)[1].tolist() == [100] * 4


def test_every_decade_gets_an_equal_share():
    x = Space([Real(1e-6, 1e2, log=True)]).decode(np.linspace(0, 1, 9)[:, None])
    np.testing.assert_allclose(x[:, 0], 10.0 ** np.arange(-6, 3), rtol=1e-13)


@pytest.mark.parametrize(
    "space",
    [np.array([[0, 1], [0, 3]]), Bounds(0, [1, 3]), {"a": [0, 1], "b": Real(0, 3)}],
)
def test_all_spellings_of_a_box_agree(space):
    expected = asktell.DE([(0, 1), (0, 3)], seed=0).ask().x
    np.testing.assert_array_equal(asktell.DE(space, seed=0).ask().x, expected)


@pytest.mark.parametrize(
    ("space", "error", "cause"),
    [
        ([], ValueError, "no variables"),
        (5, TypeError, "list of"),
        ((0, 1), TypeError, "'x0' must be a .low, high. pair"),
        ([(0, 1, 2)], TypeError, "pair"),
        ([(0, None)], ValueError, "'x0' has an open bound"),
        ({"w": [(0, 1), (0, 2), (-1, 1)], "b": (0, 1)}, TypeError, "shape="),
        ({"w": [(0, 1), (0, 2)]}, TypeError, "shape="),
        ([Real(0, 1, shape=2)], ValueError, "needs a dict"),
        ({"w": Real([0, 0], 1, shape=3)}, ValueError, r"shape \(3,\)"),
        ({"w": Real([0, 2], 1)}, ValueError, r"'w\[1\]' are reversed"),
        ({"a": Real(0, 1, step=0)}, ValueError, "step above 0"),
        ({"a": Real(None, 1, step=1)}, ValueError, "lower bound to count"),
        ({"a": Real(0, 1, step=2)}, ValueError, "longer than its range"),
        ({"a": Integer(0, 9, step=0.5)}, ValueError, "whole number"),
        ({1: (0, 1)}, TypeError, "name must be a string"),
        ({"a": ("relu", "tanh")}, TypeError, "'a' must be .* or Choice"),
        ({"a": Real(0, 1, log=True)}, ValueError, "'a' is log-scaled"),
        ({"a": Integer(0.5, 3)}, ValueError, "whole number"),
        ({"a": Integer(0, 2**60)}, ValueError, "'a'"),
        ({"a": Choice([])}, ValueError, "no options"),
        ({"a": Choice(["x", "x"])}, ValueError, "twice"),
        ([Choice([1, 2])], ValueError, "needs a dict"),
    ],
)
def test_a_bad_space_is_refused_with_its_cause(space, error, cause):
    with pytest.raises(error, match=cause):
        asktell.DE(space)


@pytest.mark.parametrize("options", ["abc", {1, 2}, 3])
def test_options_must_have_an_order_that_lasts(options):
    with pytest.raises(TypeError, match="list of options"):
        Choice(options)


@pytest.mark.parametrize(
    ("x0", "cause"),
    [
        ([0.5], "needs 3 numbers"),
        ([2, 1, 0], "'rate' of x0 must be between"),
        ([0.5, 1.5, 0], "'n' of x0 must be a whole"),
        ({"rate": 0.5, "n": 1}, "lacks a value for 'kind'"),
        ({"rat": 0.5, "n": 1, "kind": "a"}, "Did you mean 'rate'"),
        ({"rate": 0.5, "n": 1, "kind": "c"}, "'kind' must be one of"),
    ],
)
def test_a_bad_point_is_refused_with_its_cause(x0, cause):
    with pytest.raises(ValueError, match=cause):
        asktell.DE({"rate": (0, 1), "n": Integer(0, 3), "kind": Choice(["a", "b"])}, x0=x0)


@pytest.mark.parametrize("index", range(6))
def test_options_that_compare_equal_or_not_at_all_stay_apart(index):
    options = [1, True, 1.0, np.zeros(2), np.ones(3), None]
    trial = asktell.DE({"a": Choice(options)}, x0={"a": options[index]}).ask(1)[0]
    assert trial.params["a"] is options[index]
    assert trial.x.tolist() == [index]


@pytest.mark.parametrize(
    ("spec", "bounds", "ends"),
    [
        (".2f", (0.004, 0.996), (0.01, 0.99)),
        (".2f", (0.006, 0.994), (0.01, 0.99)),
        (".3g", (-0.9996, 9996.0), (-0.999, 9990.0)),
        (".0e", (0.0, np.inf), (0.0, np.inf)),
        (".1f", (0.01, 0.04), (0.1, 0.0)),
    ],
)
def test_the_ends_of_a_format(spec, bounds, ends):
    assert Format(spec, *bounds).ends == ends


def test_a_long_choice_is_not_compared_pair_by_pair(tmp_path):
    comparisons = []

    class Part(str):
        __hash__ = str.__hash__

        def __eq__(self, other):
            comparisons.append(other)
            return str(self) == str(other)

    space = {"part": Choice(Part(i) for i in range(500))}
    asktell.Auto(space, study=tmp_path / "s.db")
    assert len(comparisons) < 500
    with pytest.raises(ValueError, match=r"lists the option \[1, 2\] twice"):
        asktell.Auto({"c": Choice([[1, 2], 1, 1.0, True, [1, 2]])})

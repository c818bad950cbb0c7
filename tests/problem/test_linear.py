import itertools

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize
from tiers import seeds

import asktell
from asktell import Choice, Integer, Real
from asktell._problem.linear import read_linear
from asktell._problem.space import Space

SPACE = {
    "a": (0, 1),
    "in": (0, 1),
    "heat rate": (0, 1),
    "w": Real(0, 1, shape=3),
    "k": Choice(["u", "v"]),
}
INF = np.inf


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("a + 2*in <= 1", [([1, 2, 0, 0, 0, 0], -INF, 1)]),
        ("-(a - 1e-1) / 2 \u2265 heat rate", [([-0.5, 0, -1, 0, 0, 0], -0.05, INF)]),
        ("sum(w) = 1", [([0, 0, 0, 1, 1, 1], 1, 1)]),
        ("0 <= w[-1] <= a * 3", [([0, 0, 0, 0, 0, -1], -INF, 0), ([-3, 0, 0, 0, 0, 1], -INF, 0)]),
        ("w[1:] >= w[:-1]", [([0, 0, 0, -1, 1, 0], 0, INF), ([0, 0, 0, 0, -1, 1], 0, INF)]),
    ],
)
def test_texts(text, rows):
    space = Space(SPACE)
    matrix, lower, upper = read_linear(text, space.variables, space.shapes)
    assert list(zip(matrix[:, :-1].tolist(), lower, upper, strict=True)) == rows


@pytest.mark.parametrize(
    ("linear", "said"),
    [
        ("a * w[0] <= 1", "not linear"),
        ("a ** 2 <= 1", "not linear"),
        ("a < 1", "<=, >= or =="),
        ("aa <= 1", "Did you mean 'a'"),
        ("2a <= 1", "Write it like"),
        ("a + 1", "Write it like"),
        ("a <= 0,5", "Write it like"),
        ("w[3] <= 1", "out of bounds"),
        ("a / 0 <= 1", "NaN, or an infinite"),
        ("1 <= 2", "holds no variable"),
        ("k <= 1", "choice 'k'"),
        ("open('ran', 'w') <= a", "Write it like"),
        ("-" * 10_000 + "a <= 1", "Write it like"),
        (["a + in >= 1.5", "a + 2*in <= 1.9"], "No point meets"),
        (LinearConstraint([1, 1], 0, 1), "needs 7 columns"),
        (len, "linear takes"),
    ],
)
def test_what_cannot_be_meant_is_refused_before_the_first_point(linear, said):
    with pytest.raises((TypeError, ValueError), match=said):
        asktell.Auto(SPACE, linear=linear)


@pytest.mark.parametrize("size", [1e-12, 1, 1e9])
def test_projection_agrees_with_scipy_at_any_scale(size):
    rng = np.random.default_rng(0)
    matrix, points = rng.normal(size=(5, 4)), rng.random((20, 4))
    limits = matrix @ np.full(4, 0.3) + 0.2
    space = Space([(0, size)] * 4).under(LinearConstraint(matrix, ub=limits * size))
    for x, found in zip(space.place(points) / size, space.decode(points) / size, strict=True):
        assert (matrix @ found <= limits).all()
        widths = np.ptp(space.axes.bounds, axis=0) / size
        nearest = minimize(
            lambda y, x=x, widths=widths: (((y - x) / widths) ** 2).sum(),
            x,
            bounds=[(0, 1)] * 4,
            constraints=LinearConstraint(matrix, ub=limits),
            tol=1e-12,
        )
        assert found == pytest.approx(nearest.x, abs=1e-5)


def test_whole_numbers_with_a_total_are_each_tried_once():
    space = {"n": Integer(0, 6, shape=3)}
    result = asktell.minimize(lambda n: n @ [1, 2, 4], space, "de", linear="sum(n) == 6", seed=0)
    wanted = [list(n) for n in itertools.product(range(7), repeat=3) if sum(n) == 6]
    assert (result.reason, sorted(result.history.x.tolist())) == ("exhausted", wanted)
    with pytest.raises(ValueError, match="No point meets"):
        asktell.Auto(space, linear="2 * sum(n) == 7")


def test_inequalities_that_leave_no_room_are_an_equality_and_bound_open_variables():
    space = Space({"a": (0, None), "b": (0, None)}).under(["a + b <= 1", "a + b >= 1"])
    assert space.dim == 1
    assert space.decode(np.array([[0.0], [0.25], [1.0]])).tolist() == [[0, 1], [0.25, 0.75], [1, 0]]


def test_a_start_is_moved_inside_and_an_added_point_must_lie_there(tmp_path):
    keywords = {"linear": "a + b <= 1", "study": tmp_path / "s.db"}
    with pytest.warns(UserWarning, match="is moved"):
        optimizer = asktell.Auto({"a": (0, 1), "b": (0, 1)}, x0=[1, 1], **keywords)
    with pytest.raises(ValueError, match="do not hold"):
        optimizer.add([0.9, 0.2], 0)
    first = asktell.open_study(keywords["study"]).ask(1).x[0]
    assert (first.sum() <= 1, first) == (True, pytest.approx([0.5, 0.5]))
    with pytest.raises(ValueError, match="linear is"):
        asktell.Auto({"a": (0, 1), "b": (0, 1)}, x0=first, study=keywords["study"])


@pytest.mark.parametrize(
    ("bounds", "linear", "best"),
    [
        ((0, 1), ["a + b == 1", "a >= 1e-9"], [0.45, 0.55]),
        ((0, 1), ["a + b >= 1.5", "a - b <= 1e-9"], [0.7, 0.8]),
        ((0, 1e4), ["a + b >= 8000", "a >= 1e-6"], [0.4, 0.5]),
        ((0, 1e-12), ["a + b <= 7e-13"], [0.3, 0.4]),
        ((1.7e9, 1.7e9 + 1), ["a + b <= 4e9"], [0.4, 0.5]),
    ],
)
def test_limits_of_another_size_than_the_variables(bounds, linear, best):
    def shares(x):
        return (x - bounds[0]) / (bounds[1] - bounds[0])

    def f(a, b):
        return np.square(shares(np.array([a, b])) - [0.4, 0.5]).sum()

    result = asktell.minimize(f, dict.fromkeys("ab", bounds), linear=linear, seed=0, max_evals=60)
    assert shares(result.x) == pytest.approx(best, abs=0.01)


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_typed_point_is_the_one_that_the_search_would_derive(method):
    space = {"n": Integer(0, 9), "dose": (0, 1), "third": (0, 1)}
    opt = asktell.create(method, space, linear=["dose == 0.1*n", "3*third == 1"], seed=3)
    [first] = opt.ask(1)
    opt.tell(first, 1.0)
    for n in {3, 6, 7} - {first.params["n"]}:
        opt.add({"n": n, "dose": n / 10, "third": 0.3333333}, 1.0)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, batch.x[:, 0])
    assert sorted(opt.history.x[:, 0]) == list(range(10))


def test_a_derived_variable_does_not_depend_on_the_batch():
    rng = np.random.default_rng(0)
    space = Space([(-9, 9)] * 12).under(LinearConstraint(rng.random((2, 12)), 1, 1))
    unit = rng.uniform(0.49, 0.51, (50, space.dim))
    assert (space.decode(unit) == [space.decode(each[None])[0] for each in unit]).all()


def test_whole_numbers_meet_an_equality_exactly():
    space = dict.fromkeys("abc", Integer(0, 9))
    linear = ["2000000*a + 3000000*b + 3000001*c == 7000001"]
    result = asktell.minimize(lambda a, b, c: a + b + c, space, linear=linear, seed=1)
    assert result.history.x.tolist() == [[2, 0, 1]]
    with pytest.raises(ValueError, match="do not hold"):
        asktell.Auto(space, linear=linear).add([2, 1, 0], 3)


@pytest.mark.parametrize("high", [1e3, 1e9, 1e13, None])
def test_a_contradiction_is_one_at_any_scale(high):
    with pytest.raises(ValueError, match="No point meets"):
        Space(dict.fromkeys("ab", (0, high))).under(["a - b >= 50", "a <= b"])


def test_a_typed_point_must_meet_a_limit_that_is_small_beside_its_terms():
    optimizer = asktell.Auto(dict.fromkeys("ab", (0, 1e9)), linear="a - b >= 50")
    optimizer.add([9e8 + 50, 9e8], 1)
    with pytest.raises(ValueError, match="do not hold"):
        optimizer.add([9e8 + 40, 9e8], 1)


@pytest.mark.parametrize("seed", seeds(12, 300))
def test_every_point_meets_narrow_constraints_among_large_variables(seed):
    rng = np.random.default_rng(seed)
    highs = 10.0 ** rng.choice([1, 2, 6, 9, 10], 4)
    is_whole = (highs < 1e3) & (rng.random(4) < 0.5)
    matrix = rng.integers(-2, 3, (3, 4)) * np.where(is_whole, rng.choice([1, 1000001], 4), 1)
    inside = np.floor(highs * rng.random(4))
    lower, upper = matrix @ inside + [[-1], [1]] * rng.choice([0, 1, 50, np.inf], (2, 3))
    kinds = [Integer(0, int(h)) if w else Real(0, h) for h, w in zip(highs, is_whole, strict=True)]
    space = Space(kinds).under(LinearConstraint(matrix, lower, upper))
    x = space.decode(rng.random((8, space.dim)))
    values, rounding = (
        x @ matrix.T,
        1e-11 * (np.abs(x) @ np.abs(matrix.T) + np.abs(matrix) @ highs / 1e3),
    )
    assert ((lower - rounding <= values) & (values <= upper + rounding)).all()


def test_a_search_for_whole_numbers_ends_in_time_and_claims_no_more_than_it_knows(monkeypatch):
    monkeypatch.setattr("asktell._problem.space.PATIENCE", 0.05)
    matrix = np.random.default_rng(0).integers(0, 100, (4, 30))
    totals = matrix @ (np.arange(30) % 2)
    with pytest.raises(ValueError, match=r"was found in 0.05 s, though there may be one"):
        asktell.Auto([Integer(0, 1)] * 30, linear=LinearConstraint(matrix, totals, totals))

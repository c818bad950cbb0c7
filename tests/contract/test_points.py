"""Which points are handed out: inside the box, within the budget, each once, x0 first."""

import numpy as np
import pytest
from driving import BOX, CENTRE, bowl, finish, has_repeats, points, solve

import asktell
from asktell._problem.space import Space


def test_points_stay_inside_bounds_of_any_size(method):
    box = np.array([(0.1, 0.3), (1e-20, 5e-19), (7.7, 7.7), (-1e300, 1.7e308)])
    x = solve(method, lambda x: x[:, 0] - 1e18 * x[:, 1] - x[:, 3] / 1e308, box, max_evals=800)
    x = x.history.x
    assert len(x) > 20
    assert np.all((box[:, 0] <= x) & (x <= box[:, 1]))


@pytest.mark.quick_for
def test_variables_need_no_scaling(method):
    sizes = np.array([1e-15, 1e12])
    result = solve(method, lambda x: bowl(x / sizes), np.outer(sizes, [-5, 5]), max_evals=3000)
    assert result.fun < 0.05


@pytest.mark.parametrize("bounds", [(1, 0), (0, np.nan), (-np.inf, 0)])
def test_bad_bounds_are_refused_by_name(method, bounds):
    with pytest.raises(ValueError, match="'depth'"):
        asktell.create(method, {"width": (0, 1), "depth": bounds})


@pytest.mark.quick_for
def test_one_variable(method):
    result = solve(method, lambda x: (x[:, 0] - 1.3) ** 2, [(-5, 5)], tol=1e-6)
    assert result.success
    assert result.x == pytest.approx([1.3], abs=0.1)


@pytest.mark.quick_for
def test_a_thousand_variables(method):
    result = solve(method, lambda x: (x**2).sum(axis=1), [(-9, 1)] * 1000, max_evals=1100)
    assert result.history.x.shape == (1100, 1000)
    assert result.fun < result.history.fun[0]


def test_all_variables_pinned(method):
    result = solve(method, space=[(2, 2), (1, 1)])
    assert (result.x.tolist(), result.nfev, result.reason) == ([2, 1], 1, "exhausted")


@pytest.mark.parametrize("max_evals", [1, 2, 37])
def test_pending_points_count_toward_the_budget(method, max_evals):
    optimizer = asktell.create(method, BOX, seed=0, max_evals=max_evals, auto_stop=False)
    handed_out = 0
    while not optimizer.done:
        batches = [optimizer.ask(4), optimizer.ask(3, fill=True), optimizer.ask()]
        handed_out += sum(map(len, batches))
        for batch in batches:
            optimizer.tell(batch, bowl(batch.x))
    result = optimizer.result
    assert handed_out == result.nfev == max_evals
    assert (result.reason, result.success) == ("max_evals", False)


def test_a_raised_budget_continues_the_same_search(method):
    optimizer = asktell.create(method, BOX, seed=0, max_evals=7)
    finish(optimizer)
    optimizer.max_evals = 200
    np.testing.assert_array_equal(points(finish(optimizer)), points(solve(method, max_evals=200)))
    assert optimizer.result.nfev > 7


@pytest.mark.quick_for
def test_without_the_automatic_stop_the_budget_is_spent(method):
    result = solve(method, lambda x: np.floor(bowl(x)), auto_stop=False, max_evals=2000)
    assert (result.reason, result.nfev) == ("max_evals", 2000)
    assert not has_repeats(result.history.x)


@pytest.mark.quick_for
def test_a_search_that_can_only_repeat_ends(method, monkeypatch):
    if method != "cmaes":  # the whole wait is slow, so one method stands for all
        monkeypatch.setattr("asktell._shell.run.driver._REPEATS", 500)
    three_floats = [(1.0, 1 + 2 * np.finfo(float).eps)]
    result = solve(method, lambda x: x[:, 0], three_floats, auto_stop=False, max_evals=100)
    assert result.nfev <= 3
    assert result.reason == "stagnated"
    assert "only points that it has evaluated" in result.message


@pytest.mark.quick_for
@pytest.mark.parametrize("x0", [[-5.0, 5.0], [0.1, 4.9]])
def test_x0_comes_first_and_is_not_lost(method, x0):
    result = solve(method, lambda x: bowl(x) - 100 * (x == x0).all(axis=1), x0=x0, max_evals=300)
    assert result.history.x[0].tolist() == result.x.tolist() == x0
    assert len(result.history) > 20
    space = Space(BOX)
    rounded = space.decode(space.encode(np.array([x0])))  # x0 as the search knows it
    assert not (result.history.x[1:] == rounded).all(axis=1).any()


@pytest.mark.quick_for
def test_added_points_seed_the_search(method):
    known = CENTRE + np.array([[0.01, 0.02], [-0.03, 0.01], [3, 3]])
    optimizer = asktell.create(method, BOX, seed=0, max_evals=600)
    for x in known:
        optimizer.add(x, bowl(x))
    x = finish(optimizer).history.x
    assert not has_repeats(x)
    unseeded = solve(method, max_evals=597).history.x
    assert not np.array_equal(x[3:], unseeded)

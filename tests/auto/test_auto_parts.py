"""The searches that `auto` is made of, each on its own."""

from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from driving import drive
from scipy.optimize import LinearConstraint, minimize

from asktell._algorithms.auto.scheduler import shared
from asktell._algorithms.auto.separability import separable
from asktell._algorithms.local.quadratic_program import newton_step
from asktell._algorithms.local.quasi_newton import bfgs, quasi_newton
from asktell._algorithms.local.sweep import sweep
from asktell._problem.space import Space
from asktell._search import Point, Step, Task
from asktell._search.optima import End, Fate, Optima, never


def task_of(dim, seed=0, **keywords):
    return Task(Space([(0, 1)] * dim), np.random.default_rng(seed), np.empty((0, dim)), **keywords)


def point_of(f, x):
    return Point(x, float(f(x[None])[0]))


@pytest.mark.parametrize("seed", range(5))
def test_the_product_form_is_the_bfgs_update(seed):
    rng = np.random.default_rng(seed)
    axes, s = np.eye(4) + 0.2 * rng.normal(size=(4, 4)), rng.normal(size=4)
    inverse = axes @ axes.T
    y = 2 * np.linalg.solve(inverse, s) + 0.1 * rng.normal(size=4)  # too steep for any growth
    left = np.eye(4) - np.outer(s, y) / (s @ y)
    updated = bfgs(axes, s, y)
    assert updated @ updated.T == pytest.approx(left @ inverse @ left.T + np.outer(s, s) / (s @ y))


@pytest.mark.parametrize("seed", range(8))
def test_the_step_solves_the_quadratic_program_as_scipy_does(seed):
    rng = np.random.default_rng(seed)
    x, axes = rng.random(4), np.eye(4) + 0.3 * rng.normal(size=(4, 4))
    jacobian, constraints = rng.normal(size=(4, 3)), -0.1 * rng.random(2)
    hessian = np.linalg.inv(axes @ axes.T)
    expected = minimize(
        lambda move: jacobian[:, 0] @ move + move @ hessian @ move / 2,
        np.zeros(4),
        bounds=list(zip(-x, 1 - x, strict=True)),
        constraints=LinearConstraint(jacobian[:, 1:].T, ub=-constraints),
        method="SLSQP",
        tol=1e-14,
    )
    assert newton_step(x, axes, jacobian, constraints)[0] == pytest.approx(expected.x, abs=1e-5)


@pytest.mark.parametrize("workers", [1, 8])
def test_a_descent_ends_on_the_bound_that_holds_the_optimum(workers):
    def f(x):
        return (x[:, 0] + 1) ** 2 + 100 * (x[:, 1] - 0.3 - x[:, 0]) ** 2

    end, points = drive(quasi_newton(task_of(2, workers=workers), np.full(2, 0.5), never, ""), f)
    assert (end.fate, end.x[0]) == (Fate.CONVERGED, 0)
    assert end.x[1] == pytest.approx(0.3, abs=1e-7)
    assert 0 <= points.min() <= points.max() <= 1


def test_a_descent_whose_model_overflows_proposes_only_finite_points():
    axes = np.diag([1.0, np.nan])
    search = quasi_newton(task_of(2), np.full(2, 0.5), never, "", axes)
    end, points = drive(search, lambda x: x.sum(axis=1))
    assert (end.fate, end.value) == (Fate.STALLED, 1)
    assert np.isfinite(points).all()


@pytest.mark.parametrize("pair", [None, *combinations(range(5), 2)])
def test_any_one_pair_that_interacts_is_noticed(pair):
    def f(x):
        return np.sin(9 * x).sum(axis=1) + (0.01 * x[:, pair].prod(axis=1) if pair else 0)

    a, b = (point_of(f, x) for x in np.random.default_rng(1).random((2, 5)))
    assert drive(separable(task_of(5), a, b), f)[0] is (pair is None)


def test_a_sweep_finds_the_global_minimum_of_schwefels_function():
    def f(x):
        z = 1000 * x - 500
        return -(z * np.sin(np.sqrt(np.abs(z)))).sum(axis=1)

    end, points = drive(sweep(task_of(6), point_of(f, np.full(6, 0.5)), subranges=6), f)
    assert end.value == pytest.approx(-6 * 418.9828872724, abs=1e-6)
    assert len(points) < 100 * 6


def test_a_sweep_gives_up_where_variables_interact():
    def f(x):
        return (x.sum(axis=1) - 1) ** 2

    end, _ = drive(sweep(task_of(6), point_of(f, np.full(6, 0.5)), subranges=6), f)
    assert end.fate is Fate.STALLED


def endless(size, phase):
    while True:
        values = yield Step(np.full((size, 1), size), phase)
        assert values.tolist() == [size] * size


@pytest.mark.parametrize("workers", [1, 4])
def test_searches_get_their_shares_and_their_own_values(workers):
    search = shared({"a": endless(3, "a"), "b": endless(7, "b")}, {"a": 1, "b": 3}.get, workers)
    step, spent = next(search), Counter()
    for _ in range(400):
        assert len(step.points) % workers == 0
        spent.update(step.points[:, 0].tolist())
        step = search.send(step.points[:, 0])
    assert spent[7] / spent[3] == pytest.approx(3, rel=0.1)


def test_only_searches_that_came_to_an_end_vote():
    task = task_of(1)
    optima = Optima(task)
    ends = [(0.2, 1.0, Fate.CONVERGED), (0.7, 2.0, Fate.CONVERGED), (0.2, 1.0, Fate.CONVERGED)]
    ends += [(0.5, 1.0, Fate.STALLED), (0.9, 5.0, Fate.STALLED)]
    gains = [optima.add(End(np.array([x]), value, 0.0, fate), 1) for x, value, fate in ends]
    assert gains == [True, False, False, False, False]
    assert (optima.votes, optima.rivals, task.findings.starts) == (2, 1, 5)
    assert task.findings.optima == [([0.2], 1.0), ([0.7], 2.0)]

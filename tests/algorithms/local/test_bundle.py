"""The bundle search on five printed digits, against optima that are known."""

import numpy as np
import pytest
from driving import drive, point_of, printed, task_of, usually
from scipy.optimize import linprog

from asktell._algorithms.local.bundle import bundle_search
from asktell._search.optima import End, Status, never


def search(f, x, n_constraints=0):
    costs = (lambda x: f(x)[0]) if n_constraints else f
    start = End(*point_of(costs, x), 0.0, Status.CONVERGED)
    task = task_of(len(x), n_constraints=n_constraints)
    return drive(bundle_search(task, start, lambda _: 1e-3, 1e-4, never, ""), f)


def test_the_highest_of_many_planes_falls_to_the_optimum_of_its_linear_program():
    def it_does(seed):
        rng = np.random.default_rng(seed)
        slopes, heights = rng.normal(size=(12, 4)), rng.uniform(4, 5, 12)
        rows = np.column_stack([slopes, -np.ones(12)])
        best = linprog([0, 0, 0, 0, 1], rows, -heights, bounds=[(0, 1)] * 4 + [(None, None)]).fun
        end, x = search(lambda x: printed((x @ slopes.T + heights).max(axis=1), 5), rng.random(4))
        assert ((x >= 0) & (x <= 1)).all()
        return end.value < best + 0.01 and len(x) < 200

    assert usually(it_does)


def test_it_follows_a_curved_constraint_and_ends_inside():
    def on_the_ball(x):
        outside = printed(((x - 0.5) ** 2).sum(axis=1) / 0.16, 5) - 1
        return printed(1 + x.sum(axis=1), 5), outside[:, None]

    end, _ = search(on_the_ball, np.array([0.5, 0.8, 0.4]), n_constraints=1)
    assert on_the_ball(end.x[None])[1] <= 0
    assert end.value == pytest.approx(2.5 - 0.4 * np.sqrt(3), abs=0.01)


def test_probes_that_fail_are_tried_the_other_way():
    def f(x):
        return np.where(x[:, 0] > 0.3, np.inf, printed(1 + np.abs(x - 0.1).sum(axis=1), 5))

    assert search(f, np.array([0.3, 0.6]))[0].value < 1.01


def test_a_plateau_costs_only_its_probes():
    end, x = search(lambda x: np.ones(len(x)), np.full(3, 0.4))
    assert (end.x.tolist(), len(x) <= 17) == ([0.4] * 3, True)

"""Several objectives in the shell. Nothing here depends on how well the search does."""

import copy
import pickle

import moocore
import numpy as np
import pytest

import asktell

BOX = [(0, 1), (0, 1)]
GOALS = {"power": "min", "gain": "max"}


def two(x):
    return x[0], 1 - x[0] + x[1]


def amplifier(x):
    return {"power": x[0], "gain": x[0] - x[1], "heat": x[0] + x[1], "note": "ok"}


def added(values, constraints=None, **keywords):
    optimizer = asktell.Auto(BOX, seed=0, **{"objectives": 2} | keywords)
    for i, value in enumerate(values):
        optimizer.add([i / 100, 0], value, constraints and constraints[i])
    return optimizer


def expected_front(values, maximise=False):
    front = moocore.filter_dominated(values, maximise=maximise)
    return front[front[:, 0].argsort()]


def test_the_front_is_feasible_ordered_and_in_the_users_signs():
    specs = {"heat": (None, 1.2)}
    result = asktell.minimize(amplifier, BOX, objectives=GOALS, specs=specs, seed=1, max_evals=25)
    history, front = result.history, result.front
    assert history.fun.shape == (25, 2)
    feasible = history.fun[history.outputs["heat"] <= 1.2]
    assert np.array_equal(front.fun, expected_front(feasible, [False, True]))
    assert front.fun.tolist() == [[a, a - b] for a, b in front.x]
    assert front.outputs["heat"].tolist() == front.x.sum(axis=1).tolist()
    assert front.params == [{"x0": a, "x1": b} for a, b in front.x]
    assert result.outputs == amplifier(result.x)
    assert result.fun.tolist() in front.fun.tolist()


def test_one_objective_has_no_front():
    assert added([1.0], objectives=1).result.front is None


def test_the_result_is_the_best_balanced_point_and_duplicates_count_once():
    result = added([(0, 900), (9, 0), (4, 300), (4, 300), (2, 600), (5, 300), None]).result
    assert result.front.fun.tolist() == [[0, 900], [2, 600], [4, 300], [9, 0]]
    assert (result.x.tolist(), result.fun.tolist()) == ([0.02, 0], [4, 300])
    assert "4 points\n         f1   f2\n          0  900\n" in repr(result)
    assert "4  300  best balanced" in repr(result)


def test_a_study_and_a_pickle_hold_the_front(tmp_path):
    keywords = {"objectives": GOALS, "seed": 1, "study": tmp_path / "a.db", "tol": {"gain": 1e-3}}
    first = asktell.minimize(amplifier, BOX, max_evals=9, **keywords)
    opened = asktell.open_study(tmp_path / "a.db")
    for twin in (pickle.loads(pickle.dumps(opened)).result, opened.result, copy.deepcopy(first)):
        twin = pickle.loads(pickle.dumps(twin))
        assert np.array_equal(twin.front.fun, first.front.fun)
        assert repr(twin) == repr(first)
    resumed = asktell.minimize(amplifier, BOX, max_evals=16, **keywords)
    whole = asktell.minimize(amplifier, BOX, max_evals=16, **keywords | {"study": None})
    assert np.array_equal(resumed.history.fun, whole.history.fun)


def test_each_objective_takes_its_own_worst_case_and_entry():
    optimizer = asktell.Auto(BOX, objectives=GOALS, cases=["hot", "cold"])
    optimizer.add([0, 0], ([1, 3], 7), case="hot")
    assert optimizer.result.front.fun.shape == (0, 2)
    optimizer.add([0, 0], (2, [6, 5]), case="cold")
    assert optimizer.result.front.fun.tolist() == [[3, 5]]
    assert optimizer.result.front.outputs["gain"].tolist() == [[6, 5]]


def test_under_noise_a_point_has_the_means_of_its_repeats():
    optimizer = added([(1, 1), (2, 2)], noisy=True)
    assert optimizer.result.front.fun.tolist() == [[1, 1]]
    optimizer.add([0, 0], (2, 5))
    result = optimizer.result
    assert result.front.fun.tolist() == [[1.5, 3], [2, 2]]
    assert (result.fun.tolist(), result.outputs) == ([1.5, 3], {"f1": 1.5, "f2": 3})
    assert result.stderr == pytest.approx([0.5, 2])

"""Several objectives in the shell. Nothing here depends on how well the search does."""

import copy
import pickle
import re
import sqlite3
from contextlib import closing
from dataclasses import replace

import moocore
import numpy as np
import pandas as pd
import pytest

import asktell
from asktell._search import Reason, Step, Stop
from asktell._shell.operations import atomically, growth
from asktell._shell.record import view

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


@pytest.fixture
def use_search(monkeypatch):
    def use(search):
        monkeypatch.setattr(asktell.Auto, "_method", replace(asktell.Auto._method, search=search))

    return use


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize("m", [2, 3, 4])
def test_the_front_is_right_whenever_it_is_asked_for(m, noisy):
    rng, told = np.random.default_rng(m), {}
    goals = dict(zip("abcd"[:m], ["max", "min", "min", "max"], strict=False))
    optimizer = asktell.Auto([(0, 99)], objectives=goals, n_constraints=1, noisy=noisy)
    for i in range(80):
        x = int(rng.integers(25)) if noisy else i
        row = [
            *rng.integers(0, 9, m) * 5040.0 * 11 * 13,
            rng.normal(-0.5),
        ]  # so that means are exact
        optimizer.add([x], row[:-1], row[-1])
        told.setdefault(x, []).append(row)
        if rng.random() < 0.3:
            means = np.array([np.mean(rows, axis=0) for rows in told.values()])
            feasible = means[means[:, -1] <= 0, :-1]
            maximise = [each == "max" for each in goals.values()]
            expected = (
                moocore.filter_dominated(feasible, maximise=maximise) if len(feasible) else feasible
            )
            fun = optimizer.result.front.fun
            assert sorted(fun.tolist()) == sorted(expected.tolist())
            assert (np.diff(fun[:, 0]) <= 0).all()


def test_a_result_keeps_the_front_of_its_moment_and_a_correction_mends_the_next():
    optimizer = added([(1, 3), (3, 1)])
    before = optimizer.result
    slip = optimizer.add([0.5, 0.5], (0, 0))
    assert optimizer.result.front.fun.tolist() == [[0, 0]]
    optimizer.correct(slip, {"f2": 2, "f1": 2})
    assert optimizer.result.front.fun.tolist() == [[1, 3], [2, 2], [3, 1]]
    assert before.front.fun.tolist() == [[1, 3], [3, 1]]
    assert repr(optimizer).startswith("<Auto: 2 variables, 3 evaluations, front of 3")


def test_a_point_stands_on_the_front_once():
    optimizer = added([(1, 1)])
    with pytest.warns(asktell.NoiseWarning, match=r"\[1.0, 1.0\], \[0.5, 1.5\]"):
        optimizer.add([0, 0], (0.5, 1.5))
    assert optimizer.result.front.fun.tolist() == [[1, 1]]


@pytest.mark.parametrize(
    "values",
    [
        [[1, 2], (3, 4), np.array([5, 6])],
        np.arange(1.0, 7).reshape(3, 2),
        {"gain": [2, 4, 6], "power": np.array([1, 3, 5])},
        [{"gain": 2, "power": 1}, pd.Series({"gain": 4, "power": 3}), [5, 6]],
        pd.DataFrame({"gain": [2, 4, 6], "power": [1, 3, 5]}),
        pd.DataFrame([[1, 2], [3, 4], [5, 6]]),
    ],
)
def test_a_batch_is_told_by_rows_or_by_names(values):
    optimizer = asktell.Auto(BOX, objectives=GOALS)
    optimizer.tell(optimizer.ask(3, fill=True), values)
    assert optimizer.history.fun.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_a_pair_is_the_objectives_if_only_those_have_limits():
    keywords = {"objectives": GOALS, "x0": [0.5, 0], "max_evals": 1}
    result = asktell.minimize(two, BOX, specs={"gain": (1, None)}, **keywords)
    assert (result.fun.tolist(), result.violation) == ([0.5, 0.5], 0.5)
    with pytest.raises(ValueError, match=r"tuple \(values, constraints\)"):
        asktell.minimize(two, BOX, specs={"heat": (1, None)}, **keywords)


def test_columns_do_not_pass_for_rows():
    optimizer = asktell.Auto(BOX, objectives=2)
    with pytest.raises(ValueError, match=r"np\.column_stack"):
        optimizer.tell(optimizer.ask(3, fill=True), (np.ones(3), np.zeros(3)))
    with pytest.warns(UserWarning, match="read as the rows"):
        optimizer.tell(optimizer.ask(2, fill=True), (np.ones(2), np.zeros(2)))


@pytest.mark.parametrize("with_limit", [False, True])
def test_a_vectorized_run_is_the_plain_one(with_limit):
    def returned(values, x):
        return (values, x[0] - 0.9) if with_limit else values

    keywords = {"objectives": 2, "n_constraints": int(with_limit), "seed": 1, "max_evals": 12}
    plain = asktell.minimize(lambda x: returned(two(x), x), BOX, **keywords)
    by_rows = asktell.minimize(
        lambda x: returned(np.column_stack(two(x.T)), x.T), BOX, vectorized=True, **keywords
    )
    assert plain.history.fun.tolist() == by_rows.history.fun.tolist()


@pytest.mark.parametrize(
    "bad",
    [
        None,
        np.nan,
        (1, np.nan),
        (None, 1),
        (1, -np.inf),
        (1, [2, np.nan]),
        {"power": 1, "gain": None},
    ],
)
def test_one_bad_objective_fails_the_evaluation(bad):
    result = added([bad], objectives=GOALS).result
    assert (result.nfail, result.fun, len(result.front)) == (1, None, 0)
    assert np.isnan(result.history.fun).all()
    assert result.front.outputs["gain"].shape == (0,)


def test_a_broken_limit_declines_a_point_that_lacks_some_objective():
    result = added([{"power": 1, "heat": 3}], objectives=GOALS, specs={"heat": (None, 2)}).result
    assert (result.nfail, result.fun, result.violation) == (0, None, 0.5)


def test_without_a_feasible_point_the_result_is_the_least_infeasible(use_search):
    def search(task, settings):
        yield Step(np.array([[0.25, 0], [0.5, 0], [0.75, 0]]), "three")
        return Stop(Reason.CONFIRMED, "Done.")

    use_search(search)
    result = asktell.minimize(
        lambda x: (two(x), 1 + abs(x[0] - 0.5)), BOX, objectives=2, n_constraints=1
    )
    assert (result.success, result.fun.tolist(), result.front.x.shape) == (
        False,
        [0.5, 0.5],
        (0, 2),
    )
    assert "No feasible point" in repr(result)


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (1.0, ValueError, r"each of the objectives \['f1', 'f2'\]"),
        ((1, 2, 3), ValueError, "each of the objectives"),
        (([1, 2], [3, 4]), TypeError, "need n_constraints"),
        ((1, "2"), TypeError, "'f2' must be a real number"),
        ({"f1": 1, "f_2": 2}, ValueError, "lack 'f2'"),
    ],
)
def test_a_malformed_value_is_refused(value, error, message):
    with pytest.raises(error, match=message):
        added([value])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"objectives": 5}, "1 to 4 objectives, got 5"),
        ({"residuals": True}, "residuals needs one objective"),
        ({"maximize": True}, "maximize needs one objective"),
        ({"target": 0}, "target needs one objective"),
        ({"space": [asktell.Real(1, 2, tolerance=0.1)]}, "tolerance needs one objective"),
        ({"method": "gatr"}, "use the method 'auto'"),
        ({"tol": [1, 2, 3]}, r"one for each objective \(2\)"),
        ({"tol": [1, -1]}, "tol must be at least 0"),
        ({"tol": {"f3": 1}}, "Unknown objective in tol: 'f3'"),
    ],
)
def test_what_makes_no_sense_with_several_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        asktell.create(**{"method": "auto", "space": BOX, "objectives": 2} | keywords)


def test_the_mean_over_the_cases_is_taken_of_each_objective():
    optimizer = asktell.Auto(BOX, objectives=GOALS, cases=["a", "b"], combine="mean")
    optimizer.add([0, 0], (1, [7, 8]), case="a")
    optimizer.add([0, 0], (2, 5), case="b")
    result = optimizer.result
    assert (result.fun.tolist(), result.outputs) == ([1.5, 6], {"power": 1.5, "gain": 6})
    assert result.cases[1] == {"power": 2, "gain": 5}


def test_a_search_reads_the_costs_of_whole_designs(use_search):
    seen = []

    def search(task, settings):
        outcomes = yield Step(np.array([[0.25, 0], [0.5, 0], [0.75, 0]]), "three")
        seen.extend([task, outcomes, task.read_log()])
        return Stop(Reason.CONFIRMED, "Done.")

    def f(x, case):
        return None if x[0] == 0.5 and case == 2 else (case * x[0], case * x[0])

    use_search(search)
    goals = {"gain": "max", "power": "min"}
    asktell.minimize(f, BOX, objectives=goals, cases=[1, 2], tol={"power": 0.1}, noisy=True)
    task, outcomes, log = seen
    assert (task.n_objectives, task.tols.tolist()) == (2, [0, 0.1])
    assert log.costs.tolist() == [[-0.25, 0.5], [np.inf, np.inf], [-0.75, 1.5]]
    assert outcomes.cost.tolist() == log.outcomes.cost.tolist() == log.costs[:, 0].tolist()
    assert log.only(np.array([2])).costs.tolist() == [[-0.75, 1.5]]


@pytest.mark.parametrize("cases", [None, [0, 1]])
def test_a_long_run_keeps_its_front_in_the_result_and_in_the_searchs_view(
    use_search, monkeypatch, cases
):
    seen = []

    def search(task, settings):
        yield Step(np.array([[0.1, 0], [0.5, 0.9], [0.9, 0]]), "early")
        for height in np.linspace(0.5, 1, 30):
            yield Step(np.array([[0.95, height]]), "late")
            seen.append(task.read_log())
        return Stop(Reason.CONFIRMED, "Done.")

    use_search(search)
    monkeypatch.setattr(view, "_POINTS", 10)
    optimizer = asktell.Auto(BOX, objectives=2, cases=cases)
    with atomically(optimizer) as run:
        run.log.window = 12
    while batch := optimizer.ask():
        optimizer.tell(batch, list(map(two, batch.x)))
    log = seen[-1]
    assert log.x[:2].tolist() == optimizer.result.front.x.tolist() == [[0.1, 0], [0.9, 0]]
    assert log.costs.tolist() == [list(two(x)) for x in log.x]
    assert len(log.x) == 2 + 10 // len(cases or [0])


def test_an_open_side_moves_for_any_objective(use_search):
    def search(task, settings):
        yield Step(np.linspace(0, 1, 9)[:, None], "grid")
        return Stop(Reason.CONFIRMED, "Done.")

    use_search(search)
    keywords = {"space": [(0, np.inf)], "x0": [1], "objectives": 2}
    result = asktell.minimize(lambda x: (x[0], abs(x[0] - 55)), **keywords)
    assert result.success
    assert result.front.x.max() == pytest.approx(55)
    endless = asktell.minimize(lambda x: (x[0], -x[0]), **keywords)
    assert not endless.success
    assert "Give it a bound" in endless.message


def by_hand(objectives, **keywords):
    optimizer = asktell.Auto(BOX, objectives=objectives, **keywords)
    for x in ([0.25, 0], [0.5, 0], [0.5, 0.25]):
        optimizer.add(x, amplifier(x))
    return optimizer


def test_a_run_with_one_objective_seeds_a_front_and_the_reverse():
    front = asktell.Auto(BOX, objectives=GOALS, earlier=by_hand({"power": "min"}).result)
    assert front.result.front.fun.tolist() == [[0.25, 0.25], [0.5, 0.5]]
    single = asktell.Auto(BOX, objectives={"gain": "max"}, earlier=by_hand(GOALS).history)
    assert (single.result.nfev, single.result.fun, single.result.outputs["power"]) == (3, 0.5, 0.5)
    for objectives in ({"power": "min", "mass": "min"}, None):
        with pytest.warns(UserWarning, match="3 lack an output"):
            asktell.Auto(BOX, objectives=objectives, earlier=by_hand(GOALS).result)


def test_an_unnamed_value_stands_for_the_one_objective_that_was_not_recorded():
    first = asktell.Auto(BOX, specs={"gain": (0, None)})
    first.add([0, 0], 3.0, {"gain": 4})
    assert asktell.Auto(BOX, objectives=GOALS, earlier=first.result).result.fun.tolist() == [3, 4]


def test_numbered_objectives_may_be_given_names():
    named = asktell.Auto(BOX, objectives=GOALS, earlier=added([(3, 4), (1, 5)]).result)
    assert named.result.front.fun.tolist() == [[1, 5]]


def test_a_failure_counts_later_only_if_all_its_objectives_do():
    first = added([None, (1, 2)], objectives=GOALS).result
    assert asktell.Auto(BOX, objectives=GOALS, earlier=first).result.nfail == 1
    with pytest.warns(UserWarning, match="1 lack an output"):
        asktell.Auto(BOX, objectives={"gain": "max"}, earlier=first)


def test_a_change_in_the_second_objective_sets_the_earlier_run_aside():
    def changed(x):
        return amplifier(x) | {"gain": 7}

    with pytest.warns(UserWarning, match="gain at the earlier best point was 0.25, and is now 7"):
        result = asktell.minimize(
            changed, BOX, objectives=GOALS, earlier=by_hand(GOALS).result, max_evals=3
        )
    assert set(result.history.fun[:, 1]) == {7}


def test_a_study_of_a_front_is_no_other_study_and_no_earlier_release_opens_it(tmp_path):
    by_hand(GOALS, study=(study := tmp_path / "a.db"))
    for objectives in (
        {},
        {"objectives": {"power": "min"}},
        {"objectives": dict(reversed(GOALS.items()))},
    ):
        with pytest.raises(ValueError, match=r"holds another study: .*objectives"):
            asktell.Auto(BOX, study=study, **objectives)
    with closing(sqlite3.connect(study)) as db:
        assert db.execute("PRAGMA user_version").fetchone()[0] > 2  # which the releases refuse
        assert db.execute("SELECT value, outputs FROM tells").fetchall()[2] == (0.5, "[0.5,0.25]")


def test_growth_is_the_share_of_the_hypervolume_that_was_lacking():
    with atomically(added([(0, 10), (10, 0), (5, 5), (6, 6)])) as run:
        shares = [growth(run.log, False, since) for since in (0, 2, 3)]
    assert shares == pytest.approx([1, 0.25 / 0.46, 0])


def test_progress_shows_the_size_and_the_growth(capsys):
    result = asktell.minimize(two, BOX, objectives=2, seed=1, max_evals=15, progress=True)
    size = len(result.front)
    assert re.search(
        rf"front of {size}, \+[\d.]+% in the last 10 \| ended", capsys.readouterr().err
    )

"""The same call again goes on with a study, and a different one is refused."""

import json
import pickle
import sqlite3
import time
from contextlib import closing

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish

import asktell
from asktell import Choice, Integer, Real


@pytest.fixture
def study(tmp_path):
    return tmp_path / "run.db"


def assert_same_history(one, other):
    assert len(one.history) == one.nfev > 0
    np.testing.assert_array_equal(one.history.x, other.history.x)
    np.testing.assert_array_equal(one.history.fun, other.history.fun)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["auto", "gatr", "atde", "iamlga", "cnrga", "cmaes"])
def test_a_run_in_pieces_is_the_unbroken_run(method, study):
    keywords = {"seed": 3, "max_evals": 150, "auto_stop": False}
    for count in (7, 90):
        advance(asktell.create(method, BOX, study=study, **keywords), count)
    resumed = finish(asktell.create(method, BOX, study=study, **keywords))
    assert_same_history(resumed, finish(asktell.create(method, BOX, **keywords)))
    assert resumed.nfev == 150


def test_a_higher_cap_extends_and_nothing_is_evaluated_twice(study):
    calls = []

    def f(x):
        calls.append(x)
        return bowl(x)

    for cap in (10, 10, 25):  # the seed that was drawn is kept
        result = asktell.minimize(f, BOX, "de", max_evals=cap, study=study)
        assert (result.reason, result.nfev, len(calls)) == ("max_evals", cap, cap)
    seed = asktell.open_study(study).seed
    assert_same_history(result, asktell.minimize(bowl, BOX, "de", max_evals=25, seed=seed))


def test_a_limit_stays_until_it_is_given_again(study):
    asktell.create("de", BOX, max_evals=10, study=study)
    assert asktell.create("de", BOX, study=study).max_evals == 10
    assert asktell.create("de", BOX, max_evals=None, study=study).max_evals is None


@pytest.mark.parametrize("job_is_out", [False, True])
def test_the_time_between_runs_counts_only_while_a_job_is_out(job_is_out, study, monkeypatch):
    optimizer = advance(asktell.create("de", BOX, max_time=3600, study=study), 3)
    optimizer.ask(int(job_is_out))
    tomorrow = time.time() + 86_400
    monkeypatch.setattr(time, "time", lambda: tomorrow)
    assert asktell.open_study(study).done == job_is_out


def test_a_run_that_has_stopped_by_itself_stays_stopped(study):
    first = finish(asktell.create("nelder-mead", BOX, seed=1, tol=0.1, study=study))
    again = asktell.minimize(pytest.fail, BOX, "nelder-mead", tol=0.1, study=study)
    assert first.success
    assert (again.message, again.fun, again.nfev) == (first.message, first.fun, first.nfev)


def test_a_callback_leaves_the_study_open_and_stop_closes_it(study):
    result = asktell.minimize(bowl, BOX, "de", callback=lambda r: r.nfev == 3, study=study)
    assert result.reason == "user"
    assert not asktell.open_study(study).done
    asktell.open_study(study).stop()
    assert asktell.minimize(pytest.fail, BOX, "de", study=study).reason == "user"


def test_the_point_that_raised_is_evaluated_first_on_resuming(study):
    calls = []

    def f(x):
        calls.append(x.tolist())
        if len(calls) == 4:
            raise ZeroDivisionError
        return bowl(x)

    with pytest.raises(ZeroDivisionError):
        asktell.minimize(f, BOX, "de", max_evals=6, study=study)
    result = asktell.minimize(f, BOX, "de", max_evals=6, study=study)
    assert calls[3] == calls[4]
    assert (result.nfev, result.nfail, len(calls)) == (6, 0, 7)


SPACE = {"a": (0, 1), "b": Choice(["x", "y"])}


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"space": SPACE | {"a": (0, 2)}}, r"'a' is Real\(low=0.0, high=1.0.*high=2.0"),
        ({"space": SPACE | {"a": Integer(0, 1)}}, "'a' is Real.* in the study, and Integer"),
        ({"space": SPACE | {"b": Choice(["y", "x"])}}, "variable 'b'"),
        ({"space": SPACE | {"c": (0, 1)}}, "'c' is absent in the study"),
        ({"space": dict(reversed(SPACE.items()))}, "order"),
        ({"method": "gatr"}, "method is 'de' in the study, and 'gatr' here"),
        ({"seed": 2}, "seed is 1 in the study, and 2 here"),
        ({"maximize": True}, "maximize is False in the study"),
        ({"n_constraints": 1}, "n_constraints is 0"),
        ({"noisy": True}, "noisy is False"),
        ({"population": 11}, "population is .* and 11 here"),
    ],
)
def test_other_settings_are_refused_by_name(change, named, study):
    call = {"method": "de", "space": SPACE, "seed": 1, "study": study}
    asktell.create(**call)
    before = study.read_bytes()
    with pytest.raises(ValueError, match=named):
        asktell.create(**call | change, max_evals=5)
    assert study.read_bytes() == before


def test_the_file_is_plain_sql_and_holds_each_tell_at_once(study):
    optimizer = asktell.create("de", BOX, maximize=True, n_constraints=1, study=study)
    first, second = optimizer.ask(2)
    optimizer.tell(second, 0.1 + 0.2, [-2.0])
    optimizer.tell(first, None)
    with closing(sqlite3.connect(study)) as db:
        query = (
            "SELECT x, state, value, outputs FROM tells JOIN points USING (id) ORDER BY position"
        )
        rows = [(json.loads(x), *rest) for x, *rest in db.execute(query)]
        assert db.execute("PRAGMA user_version").fetchone() == (3,)
        assert not any("X'" in line for line in db.iterdump())  # no blob, so no pickle
    assert rows == [
        (second.x.tolist(), "valid", 0.1 + 0.2, f"[{0.1 + 0.2},-2.0]"),
        (first.x.tolist(), "failed", None, None),
    ]


def test_a_refused_tell_changes_nothing(study):
    optimizer = asktell.create("de", BOX, study=study)
    batch = optimizer.ask(2)
    optimizer.tell(batch[1], 1.0)
    before = study.read_bytes()
    with pytest.raises(asktell.ConflictError):
        optimizer.tell(batch, [5.0, 2.0])
    assert study.read_bytes() == before
    assert list(optimizer.pending.ids) == [batch[0].id]


def test_a_pickle_is_apart_from_the_file(study):
    optimizer = advance(asktell.create("de", BOX, study=study), 5)
    assert advance(pickle.loads(pickle.dumps(optimizer)), 5).result.nfev == 10
    assert optimizer.result.nfev == 5


@pytest.mark.filterwarnings("error")
def test_integers_choices_and_constraints_survive_a_resume(study):
    space = {"n": Integer(1, 9), "rate": Real(0.01, 10, log=True), "pick": Choice([max, min])}

    def f(n, rate, pick):
        assert type(n) is int
        return (n - 4) ** 2 + rate + pick(0, 3), [0.5 - rate]

    keywords = {"n_constraints": 1, "seed": 1, "target": 0.501}
    asktell.minimize(f, space, max_evals=9, study=study, **keywords)
    result = asktell.minimize(f, space, max_evals=2000, study=study, **keywords)
    assert result.feasible
    assert result.params == {"n": 4, "rate": pytest.approx(0.5, abs=1e-3), "pick": min}
    assert_same_history(result, asktell.minimize(f, space, **keywords))
    assert asktell.open_study(study).result.params["pick"] == "min"


@pytest.mark.filterwarnings("error")
def test_a_noisy_study_keeps_its_estimate(study):
    rng = np.random.default_rng(0)

    def f(x):
        return bowl(x) + rng.normal(0, 0.1, len(x))

    for cap in (100, 250):
        result = finish(asktell.Auto(BOX, noisy=True, seed=1, max_evals=cap, study=study), f)
    stored = asktell.open_study(study).result
    assert (stored.fun, stored.stderr) == (result.fun, result.stderr)
    assert stored.stderr > 0
    assert stored.luckiest.fun < stored.fun
    assert bowl(stored.x) < 0.3

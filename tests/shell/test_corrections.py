import copy
import pickle
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from driving import BOX, CENTRE, advance, bowl, finish, has_repeats, points, solve

import asktell

pytestmark = pytest.mark.filterwarnings("error")


def mistyped(optimizer, after, value=-100.0):
    trial = advance(optimizer, after).ask(1)[0]
    optimizer.tell(trial, value)
    return trial


@pytest.mark.parametrize("after", [0, 4, 30])
def test_a_finished_run_drops_the_evidence_for_a_false_optimum(after):
    optimizer = asktell.Auto(BOX, seed=0, tol=1e-4, max_evals=250)
    trial = mistyped(optimizer, after)
    before = finish(optimizer)
    optimizer.correct(trial, bowl(trial.x))
    optimizer.max_evals = None
    result = finish(optimizer)
    assert (before.fun, before.history.fun.min()) == (-100, -100)  # a result never changes
    assert result.reason == "confirmed"
    assert [each.x for each in result.evidence.optima] == [pytest.approx(CENTRE, abs=0.02)]
    assert not has_repeats(result.history.x)


def test_a_population_goes_on_from_the_generation_that_was_misled():
    optimizer = asktell.DE(BOX, seed=0, max_evals=400)
    trial = mistyped(optimizer, 5)
    advance(optimizer, 90).correct(trial, bowl(trial.x))
    wanted = {tuple(x) for x in points(solve("de", max_evals=300))}
    assert wanted <= {tuple(x) for x in points(finish(optimizer))}


@pytest.mark.parametrize("x0", [None, [0, 0]])
def test_an_added_point_loses_its_place_among_the_starts(x0):
    runs = []
    for value in (-100, bowl(np.array([4, 4]))):
        optimizer = asktell.Auto(BOX, seed=0, max_evals=40, x0=x0)
        optimizer.add([1, 1], bowl(np.array([1, 1])))
        id_ = optimizer.add([4, 4], value)
        optimizer.ask(0)  # which begins the search
        optimizer.correct(id_, bowl(np.array([4, 4])))
        runs.append(points(finish(optimizer)))
    np.testing.assert_array_equal(*runs)


def test_a_study_keeps_the_old_value_and_other_processes_follow(tmp_path):
    ours, theirs = (asktell.Auto(BOX, seed=0, study=tmp_path / "s.db") for _ in range(2))
    trial = mistyped(ours, 7, 1.25)
    advance(theirs, 5)
    twin = copy.deepcopy(ours)
    for optimizer in (ours, twin):
        optimizer.correct(trial.id, None)
        optimizer.correct(trial.id, bowl(trial.x))
        optimizer.correct(trial.id, bowl(trial.x))  # which changes nothing
    advance(theirs, 3)
    advance(ours, 3)
    expected = advance(twin, 6).history
    for optimizer in (theirs, asktell.open_study(tmp_path / "s.db")):
        np.testing.assert_array_equal(optimizer.history.x, expected.x)
        np.testing.assert_array_equal(optimizer.history.fun, bowl(expected.x))
    with closing(sqlite3.connect(tmp_path / "s.db")) as db:
        rows = db.execute("SELECT id, state, value FROM replaced").fetchall()
    assert rows == [(trial.id, "valid", 1.25), (trial.id, "failed", None)]


def test_a_false_target_is_taken_back_and_a_stop_by_the_user_stands():
    optimizer = asktell.Auto(BOX, seed=0, target=-1)
    trial = mistyped(optimizer, 3)
    assert optimizer.result.reason == "target"
    optimizer.correct(trial, 50.0)
    assert not optimizer.done
    optimizer.stop()
    optimizer.correct(trial, bowl(trial.x))
    assert optimizer.result.reason == "user"


def test_a_withdrawn_value_can_be_tried_again_and_corrected_under_its_first_id():
    optimizer = asktell.Auto(BOX, seed=0)
    trial = mistyped(optimizer, 3)
    optimizer.correct(trial, None)
    optimizer.retry(trial)
    with pytest.raises(ValueError, match="no value to correct"):
        optimizer.correct(trial, 1.0)
    optimizer.tell(trial, -7.0)
    optimizer.correct(trial, -3.0)
    assert (optimizer.result.fun, optimizer.result.nfail) == (-3, 1)


def test_what_cannot_be_corrected_is_refused_and_a_conflict_names_the_remedy():
    optimizer = asktell.DE(BOX, seed=0)
    told, out = mistyped(optimizer, 0), optimizer.ask(1)
    with pytest.raises(asktell.ConflictError, match=r"correct\(\) .* `asktell tell --replace`"):
        optimizer.tell(told, 2.0)
    for trial, value, error in [
        (out[0], 1.0, ValueError),
        (999, 1.0, asktell.UnknownTrialError),
        (told, "1", TypeError),
        ([told], [1.0], TypeError),
    ]:
        with pytest.raises(error):
            optimizer.correct(trial, value)
    assert (optimizer.result.fun, optimizer.pending.ids) == (-100, out.ids)


def test_limited_and_recorded_outputs_are_corrected_too():
    optimizer = asktell.Auto(BOX, objectives={"mass": "min"}, specs={"gain": (70, None)})
    id_ = optimizer.add([0, 0], {"mass": 1, "gain": 7.1, "cost": 3, "by": "A"})
    optimizer.correct(id_, {"mass": 1, "gain": 71})
    optimizer.correct(id_, {"mass": 1, "gain": 71, "cost": 4})
    result = pickle.loads(pickle.dumps(optimizer)).result
    assert result.feasible
    assert result.outputs == {"mass": 1, "gain": 71, "cost": 4, "by": "A"}


def test_only_the_first_residuals_may_change_their_number():
    optimizer = asktell.Auto(BOX, residuals=True)
    id_ = optimizer.add([0, 0], [1, 2])
    optimizer.correct(id_, [1, 2, 3])
    optimizer.add([0, 1], [3, 2, 3])
    with pytest.raises(ValueError, match="Got 2 residuals"):
        optimizer.correct(id_, [1, 2])
    assert optimizer.result.fun == 14

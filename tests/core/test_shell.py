"""What the shell does alike for every method, tried with one."""

import copy
import pickle
import subprocess
import sys
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, solve

import asktell
from asktell import Integer, Reason


@pytest.fixture
def optimizer():
    return asktell.DE(BOX, seed=0)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"max_eval": 5}, TypeError, "Did you mean 'max_evals'"),
        ({"maxiter": 5}, TypeError, "use 'max_evals'"),
        ({"maxfev": 5}, TypeError, "use 'max_evals'"),
        ({"budget": 5}, TypeError, "use 'max_evals'"),
        ({"n_trials": 5}, TypeError, "use 'max_evals'"),
        ({"args": (5,)}, TypeError, "'args'. Bind them to the objective"),
        ({"populaton": 5}, TypeError, "Did you mean 'population'"),
        ({"population": 3}, ValueError, "population must be at least 4"),
        ({"updating": "defered"}, ValueError, "Did you mean 'deferred'"),
        ({"max_evals": 0}, ValueError, "max_evals must be at least 1"),
        ({"max_evals": True}, TypeError, "whole number"),
        ({"seed": -1}, ValueError, "seed"),
        ({"maximize": "no"}, TypeError, "True or False"),
        ({"target": np.nan}, ValueError, "target must be finite"),
        ({"auto_stop": False}, ValueError, "needs max_evals or max_time"),
    ],
)
def test_a_bad_keyword_is_refused_with_its_cause(keywords, error, cause):
    with pytest.raises(error, match=cause):
        asktell.DE(BOX, **keywords)


def test_an_unknown_method_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'nelder-mead'"):
        asktell.create("Nelder_Mead", BOX)


def test_a_drawn_seed_repeats_the_run():
    first = asktell.DE(BOX)
    assert first.seed != asktell.DE(BOX).seed
    assert list(first.ask()) == list(asktell.DE(BOX, seed=first.seed).ask())


@pytest.mark.parametrize(
    "value",
    [2, np.float32(2), np.int8(2), np.array(2.0), np.array([[2]]), [2], Fraction(2), Decimal(2)],
)
def test_numbers_of_any_kind_are_values(optimizer, value):
    batch = optimizer.ask(3)
    optimizer.tell(batch[0], value)
    optimizer.tell(batch[1:], [value, value])
    assert optimizer.history.fun.tolist() == [2, 2, 2]


@pytest.mark.parametrize("value", ["1", b"1", 1j, np.array([1j]), np.ones(2), {"loss": 1}])
def test_other_things_are_not(optimizer, value):
    with pytest.raises(TypeError, match="must be a real number"):
        optimizer.tell(optimizer.ask(1)[0], value)


def test_constraints_that_were_not_declared_get_a_hint():
    with pytest.raises(TypeError, match="need n_constraints"):
        asktell.minimize(lambda x: (1.0, [2.0]), BOX)


def test_a_column_and_a_masked_array_are_values(optimizer):
    optimizer.tell(optimizer.ask(2), np.array([[1.0], [2.0]]))
    optimizer.tell(optimizer.ask(2), np.ma.array([3.0, 0.0], mask=[False, True]))
    optimizer.tell(optimizer.ask(1)[0], np.ma.masked)
    np.testing.assert_array_equal(optimizer.history.fun, [1, 2, 3, np.nan, np.nan])


def test_only_trials_that_were_handed_out_can_be_told(optimizer):
    own, foreign = optimizer.ask(1), asktell.DE(BOX, seed=1).ask(1)
    for trials in (foreign, foreign[0], 1, -1):  # 1 is ready, but was not asked for
        with pytest.raises(asktell.UnknownTrialError):
            optimizer.tell(trials, [1.0])
    with pytest.raises(TypeError, match="use add"):
        optimizer.tell(own.x, [1.0])


@pytest.mark.parametrize(
    ("k", "constraints", "cause"),
    [(2, None, "needs its constraints"), (2, [1], "Expected 2"), (0, [1], "n_constraints=0")],
)
def test_constraints_must_match_their_count(k, constraints, cause):
    optimizer = asktell.DE(BOX, n_constraints=k)
    with pytest.raises(ValueError, match=cause):
        optimizer.tell(optimizer.ask(1)[0], 1.0, constraints)


def test_a_failure_needs_no_constraints_and_a_nan_constraint_is_one():
    optimizer = asktell.DE(BOX, n_constraints=1)
    optimizer.tell(optimizer.ask(1)[0], None)
    optimizer.tell(optimizer.ask(2), [1.0, 2.0], constraints=[np.nan, 0.0])
    assert (optimizer.result.nfail, optimizer.result.fun) == (2, 2.0)


def test_a_waiting_search_hands_out_empty_batches(optimizer):
    assert optimizer.ask().x.shape == (30, 2)
    assert optimizer.ask().x.shape == (0, 2)
    assert (optimizer.done, optimizer.phase) == (False, "start")
    with pytest.raises(ValueError, match="needs n"):
        optimizer.ask(fill=True)


@pytest.mark.parametrize(("space", "size"), [([Integer(1, 30)] * 2, 900), ([(1, 1)], 1)])
def test_fillers_fall_short_only_when_the_space_is_used_up(space, size):
    optimizer = asktell.DE(space, seed=0, x0=[1] * len(space))
    optimizer.tell(optimizer.ask(1), [0.0])
    assert [len(optimizer.ask(1, fill=True)) for _ in range(size)] == [1] * (size - 1) + [0]


def test_a_batch_can_be_sent_to_a_worker_and_back(optimizer):
    batch = pickle.loads(pickle.dumps(optimizer.ask(2)))
    optimizer.tell(pickle.loads(pickle.dumps(batch[0])), 1.0)
    optimizer.tell(batch, [1.0, 2.0])
    assert optimizer.result.nfev == 2


def test_adding_a_point_that_was_about_to_be_asked_answers_it(optimizer):
    upcoming = asktell.DE(BOX, seed=0).ask()[5]
    optimizer.ask(1)
    assert optimizer.add(upcoming.x, 1.0) == optimizer.add(upcoming.params, 1.0) == upcoming.id
    assert upcoming not in optimizer.ask()
    assert optimizer.result.nfev == 1


def test_two_values_for_one_point_warn_of_noise(optimizer):
    optimizer.add([0, 0], 1.0)
    with pytest.warns(asktell.NoiseWarning, match="noisy=True") as caught:
        optimizer.add([0, 0], 2.0)
    assert caught[0].filename == __file__
    optimizer.add([0, 0], 2.0)  # nothing new
    assert optimizer.result.nfev == 2


def test_under_noise_every_addition_is_a_new_measurement():
    optimizer = asktell.DE([Integer(0, 1)], seed=0, noisy=True)
    optimizer.ask(1)
    for each in (copy.deepcopy(optimizer), optimizer):
        assert [each.add([0], 1.0), each.add([0], 1.0)] == [30, 31]


def test_a_result_is_a_snapshot(optimizer):
    before = optimizer.result
    assert (before.x, before.fun, before.reason, before.success) == (None, None, None, False)
    result = advance(optimizer, 10).result
    advance(optimizer, 100)
    for each in (copy.deepcopy(result), result, pickle.loads(pickle.dumps(result))):
        assert (each.nfev, len(each.history), each.fun) == (10, 10, each.history.fun.min())
        assert repr(each) == repr(result)
        assert (each.x is result.x) == (each is result)


def test_result_and_optimizer_print_what_matters():
    optimizer = asktell.DE({"rate": (0, 1), "n": Integer(1, 9)}, x0=[0.25, 3], max_evals=1)
    optimizer.tell(optimizer.ask(), [1.5])
    assert repr(optimizer) == "<DE: 2 variables, 1 evaluations, best 1.5, done: max_evals>"
    assert "params: rate=0.25, n=3" in repr(optimizer.result)


@pytest.mark.parametrize(
    ("reason", "success", "method", "keywords"),
    [
        (Reason.EXPLORED, True, "gatr", {}),
        (Reason.STAGNATED, True, "nelder-mead", {}),
        (Reason.EXHAUSTED, True, "de", {"space": [Integer(0, 1)] * 2}),
        (Reason.TARGET, True, "de", {"target": 0.5}),
        (Reason.MAX_EVALS, False, "de", {"max_evals": 5}),
        (Reason.NO_VALID_VALUE, False, "de", {"f": lambda x: x[:, 0] * np.nan}),
    ],
)
def test_stop_reasons(reason, success, method, keywords):
    result = solve(method, **keywords)
    assert (result.reason, result.success) == (reason, success)
    assert any(character.isdigit() for character in result.message)


def test_the_clock_runs_from_the_first_ask_and_stands_still_in_a_pickle(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    optimizer = asktell.DE(BOX, max_time=10)
    now[0] = 100
    assert optimizer.ask(1)
    now[0] = 106
    stored = pickle.dumps(optimizer)
    now[0] = 200
    assert (optimizer.result.reason, optimizer.result.success) == (Reason.MAX_TIME, False)
    restored = pickle.loads(stored)
    assert not restored.done
    now[0] = 204
    assert restored.done


def test_a_stopped_run_still_takes_its_pending_values(optimizer):
    batch = optimizer.ask()
    optimizer.stop()
    optimizer.tell(batch, bowl(batch.x))
    result = optimizer.result
    assert (result.reason, result.success, result.nfev) == (Reason.USER, False, 30)
    assert not optimizer.ask(5, fill=True)


def test_an_infeasible_value_does_not_reach_the_target():
    optimizer = asktell.DE(BOX, n_constraints=1, target=0)
    optimizer.add([0, 0], -1, [0.1])
    assert not optimizer.done
    optimizer.add([1, 0], 0, [0])
    assert optimizer.result.reason == Reason.TARGET


def test_a_late_addition_counts_toward_the_best(optimizer):
    advance(optimizer, 50).add([4, 4], -1)
    assert finish(optimizer).x.tolist() == [4, 4]


def test_importing_loads_numpy_alone():
    code = "import asktell, sys; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"scipy", "rich", "matplotlib", "pymoo", "nevergrad", "optuna", "cma", "cocoex"}
    assert "numpy" in loaded
    assert not heavy & set(loaded)


@pytest.mark.parametrize(("sample", "feasible"), [([1, 1], True), ([0, 0], False)])
def test_a_feasible_sample_beats_an_infeasible_estimate_of_another_point(sample, feasible):
    optimizer = asktell.DE(BOX, noisy=True, n_constraints=1)
    optimizer.add(sample, 3.0, [-1])
    with optimizer._store as run:
        run.progress.findings.estimate = ([0.5, 0.5], 2.0, 0.1, 0.25)
    result = optimizer.result
    assert (result.x.tolist(), result.feasible) == (sample, feasible)
    assert (result.fun, result.stderr) == ((3, None) if feasible else (2, 0.1))
    assert "No feasible point" not in result.message


def test_a_constraint_of_minus_infinity_is_met():
    def f(x):  # x[0] <= 1
        with np.errstate(divide="ignore"):
            return bowl(x), np.log(np.maximum(x[:, :1], 0))

    result = solve("auto", f, n_constraints=1, max_evals=150)
    assert (result.nfail, result.feasible, result.history.constraints.min()) == (0, True, -1e300)
    assert result.fun == pytest.approx(0.3**2, abs=1e-4)


@pytest.mark.parametrize(("tells", "sleep", "warned"), [(1, 0, 1), (1, 1e-3, 0), (0, 0, 0)])
def test_only_a_loop_that_spins_is_warned(optimizer, monkeypatch, recwarn, tells, sleep, warned):
    cpu = wall = 0.0
    monkeypatch.setattr(time, "process_time", lambda: cpu)
    monkeypatch.setattr(time, "perf_counter", lambda: wall)
    optimizer.ask()
    for _ in range(10_001):
        cpu, wall = cpu + 5e-5, wall + 5e-5 + sleep
        batch = optimizer.ask()
        if tells:
            optimizer.tell(batch, [])
    assert ["release(optimizer.pending)" in str(w.message) for w in recwarn] == [True] * warned


@pytest.mark.parametrize("in_a_file", [False, True])
@pytest.mark.parametrize(("limit", "value"), [("max_evals", 3), ("max_time", 0), ("target", 1e3)])
def test_a_limit_can_be_set_and_lifted(tmp_path, in_a_file, limit, value):
    study = tmp_path / "a.db" if in_a_file else None
    optimizer = advance(asktell.DE(BOX, seed=0, study=study), 3)
    setattr(optimizer, limit, value)
    again = asktell.open_study(study) if study else pickle.loads(pickle.dumps(optimizer))
    assert (getattr(again, limit), again.result.reason) == (value, limit)
    with pytest.raises(TypeError, match=limit):
        setattr(optimizer, limit, "1")
    setattr(optimizer, limit, None)
    assert len(optimizer.ask()) == 27


@pytest.mark.parametrize("name", ["tol", "population"])
def test_other_keywords_cannot_be_assigned(optimizer, name):
    with pytest.raises(AttributeError, match=f"{name} is fixed"):
        setattr(optimizer, name, 5)


@pytest.mark.parametrize("values", [[(1.0, [0.0])], [[1.0, 0.0]], np.zeros((1, 2))])
def test_constraints_among_the_values_get_a_hint(values):
    optimizer = asktell.DE(BOX, n_constraints=1)
    with pytest.raises(TypeError, match="in constraints="):
        optimizer.tell(optimizer.ask(1), values)


def test_a_lowered_cap_is_reported_with_the_true_count(optimizer):
    advance(optimizer, 40).max_evals = 30
    assert optimizer.result.message == "Made 40 evaluations, and max_evals is 30."


def test_a_conflict_names_a_remedy_for_the_command_line_too(optimizer):
    with pytest.raises(asktell.ConflictError, match=r"add\(\) in Python, or .*tell --file"):
        advance(optimizer, 1).tell(0, -1.0)

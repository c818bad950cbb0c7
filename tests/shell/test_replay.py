"""Stored runs are rebuilt by replay; what happens when that fails, and in very long runs."""

import copy
import os
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, has_repeats, points, solve
from tiers import long

import asktell
from asktell._algorithms import de
from asktell._search import Stop
from asktell._shell.record.log import Log

INTERRUPTED_FILES = tuple(
    f"{os.sep}{name}.py"
    for name in ("state_machine", "restarts", "driver", "replay", "memory", "log", "de")
)


def with_search(monkeypatch, search):
    """Let DE be another search from now on, as in another release."""
    monkeypatch.setattr(asktell.DE, "_method", replace(asktell.DE._method, search=search))


def test_a_copy_is_not_replayed_until_it_needs_a_new_step(monkeypatch):
    builds = []
    with_search(monkeypatch, lambda *given: builds.append(1) or de.search(*given))
    optimizer = advance(asktell.DE(BOX, seed=0, updating="deferred"), 100)
    twin = pickle.loads(pickle.dumps(copy.deepcopy(optimizer)))
    advance(twin, 19)
    assert (twin.result.nfev, len(builds)) == (119, 1)
    advance(twin, 50)
    assert len(builds) == 2


@pytest.mark.parametrize("release", ["other points", "ends early"])
def test_a_search_that_diverges_keeps_everything(monkeypatch, release):
    optimizer = advance(asktell.DE(BOX, seed=0, updating="deferred"), 100)
    out, before, stored = optimizer.ask(5), optimizer.history, pickle.dumps(optimizer)

    def changed(task, settings):
        if release == "ends early" and not len(task.starts):
            yield next(de.search(task, settings))
            return Stop(asktell.Reason.EXPLORED, "")
        return (yield from de.search(task, replace(settings, scale=0.7)))

    with_search(monkeypatch, changed)
    restored = pickle.loads(stored)
    assert restored.pending.ids == out.ids
    restored.tell(out, bowl(out.x))
    with pytest.warns(asktell.ReplayWarning, match="Every evaluation") as caught:
        advance(restored, 100)
    assert [warning.filename.endswith("driving.py") for warning in caught] == [True]
    again = pickle.loads(pickle.dumps(restored))
    result = finish(restored)
    np.testing.assert_array_equal(result.history.x[:100], before.x)
    assert not has_repeats(result.history.x)
    assert result.fun < 1e-12
    np.testing.assert_array_equal(finish(again).history.x, result.history.x)


def test_a_search_that_raises_leaves_the_result_readable(monkeypatch):
    def faulty(task, settings):
        step = next(de.search(task, settings))
        yield step
        yield step._replace(points=step.points * np.nan)

    with_search(monkeypatch, faulty)
    optimizer = advance(asktell.DE(BOX, seed=0), 30)
    with pytest.raises(FloatingPointError, match="non-finite"):
        optimizer.ask()
    assert len(optimizer.history) == 30
    assert "raised FloatingPointError" in optimizer.result.message


def test_format_1_still_loads():
    """Written out, so that a change to the stored form cannot pass unnoticed."""
    variable = {"name": "a", "type": "real", "low": 0.0, "high": 1.0, "log": False}
    config = {
        "method": "de",
        "space": {"named": True, "variables": [variable]},
        "options": {"seed": 0, "maximize": True},
        "settings": {"population": 4},
    }
    log = {
        "rows": [bytes.fromhex("000000000000e03f")],
        "origins": [2],
        "phases": ["added"],
        "prints": [0x8037AE1B14E13CCF],
        "told": [0],
        "costs": [-7.0],
        "constraints": [],
    }
    progress = {"pending": [], "released": [], "search_from": None, "start_ids": []}
    progress |= {"stop": None, "elapsed": 0.0, "findings": {}}
    optimizer = object.__new__(asktell.DE)
    stored = {"format": 1, "config": config, "log": log, "progress": progress}
    optimizer.__setstate__({"_store": stored})
    assert (optimizer.result.params, optimizer.result.fun) == ({"a": 0.5}, 7)
    assert optimizer.add([0.5], 7) == 0
    assert len(optimizer.ask()) == 3


def test_a_newer_format_is_refused():
    state = asktell.DE(BOX).__getstate__()
    state["_store"]["format"] += 1
    with pytest.raises(ValueError, match="Upgrade asktell"):
        object.__new__(asktell.DE).__setstate__(state)


def test_an_interrupt_at_any_line_loses_and_repeats_nothing():
    def create():
        return asktell.DE(BOX, seed=0, population=4, updating="deferred", max_evals=12)

    expected = finish(create())
    for moment in range(10**6):
        lines = 0

        def interrupt(frame, event, _, moment=moment):
            nonlocal lines
            if not frame.f_code.co_filename.endswith(INTERRUPTED_FILES):
                return None
            lines += event == "line"
            if lines > moment:
                raise KeyboardInterrupt
            return interrupt

        optimizer, previous = advance(create(), 2), sys.gettrace()
        sys.settrace(interrupt)
        try:
            advance(optimizer, 4)
            break
        except KeyboardInterrupt:
            pass
        finally:
            sys.settrace(previous)
        optimizer.release(optimizer.pending)
        np.testing.assert_array_equal(points(finish(optimizer)), points(expected))
        assert optimizer.result.fun == expected.fun
    assert moment > 100


@pytest.fixture
def short_memory(monkeypatch):
    original = Log.__init__

    def init(self, *given):
        original(self, *given)
        self.window = 100

    monkeypatch.setattr(Log, "__init__", init)


def test_a_long_run_drops_old_coordinates_and_history_brings_them_back(request):
    expected = solve("de", max_evals=900, x0=[1, 1])
    assert len(expected.history) == 900
    request.getfixturevalue("short_memory")
    optimizer = advance(asktell.DE(BOX, seed=0, max_evals=900, x0=[1, 1]), 600)
    with optimizer._store as run:
        assert sum(map(bool, run.log.rows)) < 150
        assert len(run.driver.memory.ids) < 150
    for each in (pickle.loads(pickle.dumps(optimizer)), optimizer):
        result = finish(each)
        np.testing.assert_array_equal(result.history.x, expected.history.x)
        np.testing.assert_array_equal(result.x, expected.x)


@pytest.mark.usefixtures("short_memory")
def test_an_old_copy_outlives_the_coordinates_that_it_shared():
    optimizer = advance(asktell.DE(BOX, seed=0, max_evals=600), 20)
    out, result = optimizer.ask(3), optimizer.result
    twin = copy.deepcopy(optimizer)
    optimizer.tell(out, bowl(out.x))
    assert (finish(optimizer).nfev, len(out), len(result.history)) == (600, 3, 20)
    assert list(twin.pending) == list(out)
    np.testing.assert_array_equal(twin.result.x, result.x)
    np.testing.assert_array_equal(bowl(result.history.x), result.history.fun)


@pytest.mark.filterwarnings("error")
@pytest.mark.usefixtures("short_memory")
@pytest.mark.parametrize("method", [long("de"), "gatr"])
def test_replay_forgets_what_the_live_run_forgot(method):
    space = [asktell.Integer(-200, 200)] * 2
    optimizer = asktell.create(method, space, seed=0, auto_stop=False, max_evals=800)
    twin = pickle.loads(pickle.dumps(advance(optimizer, 600)))
    x = finish(optimizer).history.x
    assert has_repeats(x)
    np.testing.assert_array_equal(finish(twin).history.x, x)


def two_wells(x):
    """Searches all but always miss the deeper well, whose floor is -1 at (-4, 4)."""
    return np.minimum(bowl(x), 1e4 * ((x - [-4, 4]) ** 2).sum(axis=-1) - 1)


def with_addition(method, x, f=two_wells, **keywords):
    optimizer = advance(asktell.create(method, BOX, seed=0, **keywords), 5, f)
    optimizer.add(x, f(np.array(x)))
    return optimizer


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", ["auto", "nelder-mead"])
def test_a_better_point_that_the_search_missed_is_refined(method):
    alone = solve(method, two_wells)
    optimizer = with_addition(method, [-4.005, 4])
    twins = [pickle.dumps(advance(optimizer, n, two_wells)) for n in (0, alone.nfev)]
    result = finish(optimizer, two_wells)
    assert (alone.fun, result.fun) == pytest.approx((0, -1), abs=1e-9)
    assert result.success and "no search has refined" not in result.message
    for twin in map(pickle.loads, twins):
        np.testing.assert_array_equal(finish(twin, two_wells).history.x, result.history.x)


@pytest.mark.filterwarnings("error")
def test_a_study_resumes_the_search_for_a_missed_point(tmp_path):
    expected = finish(with_addition("nelder-mead", [-4.005, 4], tol=0.1), two_wells)
    first = with_addition("nelder-mead", [-4.005, 4], tol=0.1, study=tmp_path / "a.db")
    while not first.done:
        advance(asktell.open_study(tmp_path / "a.db"), 25, two_wells)
        advance(first, 3, two_wells)
    np.testing.assert_array_equal(first.history.x, expected.history.x)
    assert first.history.fun.min() == first.result.fun < -0.8


@pytest.mark.usefixtures("short_memory")
def test_the_search_before_keeps_its_coordinates():
    history = finish(with_addition("nelder-mead", [-4.005, 4]), two_wells).history
    np.testing.assert_array_equal(two_wells(history.x), history.fun)
    assert history.fun.min() < -0.99


@pytest.mark.parametrize(
    ("x", "value", "tol"), [([1.31, -2.1], -1, None), ([4, 4], -0.01, 0.1), ([4, 4], -1e-30, None)]
)
def test_a_point_that_is_near_or_barely_better_starts_no_search(x, value, tol):
    optimizer = advance(asktell.NelderMead(BOX, seed=0, tol=tol), 5)
    optimizer.add(x, value)
    result, alone = finish(optimizer), solve("nelder-mead", tol=tol)
    assert (result.fun, result.nfev, result.message) == (value, alone.nfev + 1, alone.message)


def test_ever_better_additions_cannot_keep_a_run_from_ending():
    optimizer, rng = asktell.NelderMead(BOX, seed=0, tol=0.5), np.random.default_rng(0)
    for count in range(5000):
        if not (batch := optimizer.ask()):
            break
        optimizer.add(rng.uniform(-5, 5, 2), -count)
        optimizer.tell(batch, bowl(batch.x))
    assert optimizer.done
    assert "no search has refined" in optimizer.result.message


def test_a_better_point_after_the_end_is_called_unrefined():
    finish(optimizer := asktell.Auto(BOX, seed=0))
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.add([4, 4], -1)
    assert optimizer.done
    assert "no search has refined" in optimizer.result.message


def test_a_filler_in_a_deeper_well_is_refined():
    def f(x):
        return np.minimum(bowl(x), 30 * ((x - [-3, -2.1]) ** 2).sum(axis=-1) - 5)

    optimizer = asktell.NelderMead(BOX, seed=0, x0=[1, -2], tol=1e-6)
    while batch := optimizer.ask(4, fill=True):
        optimizer.tell(batch, f(batch.x))
    assert optimizer.result.fun == pytest.approx(-5, abs=1e-5)

"""Asking, adding and stopping, which are alike for every method, tried with one."""

import copy
import pickle
import time

import pytest
from driving import BOX, advance, bowl, finish

import asktell
from asktell import Integer, Reason


@pytest.fixture
def optimizer():
    return asktell.DE(BOX, seed=0)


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

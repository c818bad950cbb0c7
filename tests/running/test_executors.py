"""Executors of the standard library, and how busy the loop keeps them."""

import multiprocessing
import os
import threading
import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from asktell_benchmarks._measures.workers import SimulatedPool
from driving import BOX, bowl

import asktell
from asktell._running.loop import Loop
from asktell._running.teller import Policy


def test_one_slow_evaluation_does_not_idle_the_rest():
    enough = threading.Event()

    def f(x):
        if x[0] == 0:
            assert enough.wait(60)
        return bowl(x)

    def callback(result):
        if result.nfev == 40:  # four generations' worth
            enough.set()

    with ThreadPoolExecutor(3) as pool:
        keywords = {"x0": [0, 0], "population": 10, "max_evals": 200, "callback": callback}
        result = asktell.minimize(f, BOX, "de", executor=pool, **keywords)
    assert result.history.ids.tolist().index(0) >= 40
    assert result.evidence.phases["filler"] >= 30


def test_no_more_run_at_once_than_there_are_workers():
    three, room = threading.Barrier(3), threading.Semaphore(3)

    def f(x):
        assert room.acquire(blocking=False)
        three.wait(60)
        room.release()
        return bowl(x)

    with ThreadPoolExecutor(8) as pool:
        assert asktell.minimize(f, BOX, "de", executor=pool, workers=3, max_evals=12).nfev == 12
        assert pool.submit(abs, -1).result() == 1  # it is still the caller's


def test_values_in_flight_are_kept_when_another_raises(tmp_path):
    three = threading.Barrier(3)

    def f(x):
        three.wait(60)
        if x[0] == 0:
            raise ZeroDivisionError
        time.sleep(0.3)
        return bowl(x)

    with ThreadPoolExecutor(3) as pool, pytest.raises(ZeroDivisionError):
        asktell.minimize(f, BOX, "de", x0=[0, 0], executor=pool, study=tmp_path / "s.db")
    assert asktell.open_study(tmp_path / "s.db").result.nfev == 2


def test_two_small_integers_end_after_16_evaluations_with_four_in_flight():
    calls = []
    space = {"a": asktell.Integer(0, 3), "b": asktell.Integer(0, 3)}
    with ThreadPoolExecutor(4) as pool:
        result = asktell.minimize(lambda a, b: calls.append((a, b)) or a - b, space, executor=pool)
    assert (result.reason, result.fun) == ("exhausted", -3)
    assert len(calls) == len(set(calls)) == 16


def test_a_vectorized_objective_gets_a_share_of_each_step():
    sizes = []
    with ThreadPoolExecutor(2) as pool:
        keywords = {"vectorized": True, "population": 10, "max_evals": 30, "executor": pool}
        result = asktell.minimize(lambda x: sizes.append(len(x)) or bowl(x), BOX, "de", **keywords)
    assert sizes[:2] == [5, 5] and sum(sizes) == 30  # a later step may repeat a point
    np.testing.assert_array_equal(result.history.fun, bowl(result.history.x))
    assert len(result.history) == 30


def test_a_time_limit_holds_inside_an_executor():
    with ThreadPoolExecutor(1) as pool:
        keywords = {"executor": pool, "timeout": 0.1, "max_evals": 1}
        assert asktell.minimize(lambda x: time.sleep(600), BOX, **keywords).nfail == 1


def test_a_process_pool_works_and_one_that_breaks_loses_nothing(tmp_path):
    keywords = {"study": tmp_path / "s.db", "seed": 1}
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert asktell.minimize(bowl, BOX, "de", executor=pool, max_evals=5, **keywords).nfev == 5
        pool.submit(os._exit, 1)
        with pytest.raises(BrokenProcessPool):
            asktell.minimize(bowl, BOX, "de", executor=pool, max_evals=9, **keywords)
    result = asktell.minimize(bowl, BOX, "de", **keywords)
    assert (result.history.ids.tolist(), result.nfail) == (list(range(9)), 0)


def test_an_executor_of_unknown_size_needs_workers():
    with pytest.raises(ValueError, match="pass workers="):
        asktell.minimize(bowl, BOX, executor=Executor())


def simulated(duration):
    pool = SimulatedPool(bowl, -1, duration)
    optimizer = asktell.DE(BOX, population=16, workers=8, seed=1, max_evals=480, auto_stop=False)
    return pool, Loop(optimizer, Policy()).run_on(pool, 8)


def test_workers_stay_busy_when_durations_differ_tenfold():
    rng = np.random.default_rng(0)
    pool, _ = simulated(lambda x: 10 ** rng.random() / 5)
    assert pool.busy / 8 / pool.clock() >= 0.85


def test_no_filler_holds_up_a_step_when_durations_are_equal():
    rng = np.random.default_rng(0)
    _, result = simulated(lambda x: rng.uniform(1, 1.01))
    assert sum(result.evidence.phases.values()) == 480
    assert result.evidence.phases.get("filler", 0) <= 8

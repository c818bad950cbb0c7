"""A run belongs to its seed, can be copied at any moment, and touches nothing outside."""

import copy
import gc
import pickle
import random
import sys
import tracemalloc

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, points, solve, usually

import asktell


def test_the_seed_alone_fixes_the_run(method):
    def run(seed, global_seed):
        random.seed(global_seed)
        np.random.seed(global_seed)  # noqa: NPY002
        before = pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002
        x = points(solve(method, seed=seed, max_evals=300))
        assert pickle.dumps((random.getstate(), np.random.get_state())) == before  # noqa: NPY002
        return x

    first = run(0, global_seed=1)
    assert np.array_equal(first, run(0, global_seed=2))
    assert not np.array_equal(first, run(1, global_seed=1))


@pytest.mark.quick_for
@pytest.mark.parametrize("moment", [0, 3, 250])
def test_copies_continue_identically(method, moment):
    original = advance(asktell.create(method, BOX, seed=0, max_evals=500), moment)
    out = original.ask(2 if moment else 0)
    twins = [pickle.loads(pickle.dumps(original)), copy.deepcopy(original)]
    results = []
    for optimizer in [original, *twins]:
        assert type(optimizer) is type(original)
        assert optimizer.pending.ids == out.ids
        optimizer.tell(out, bowl(out.x))
        results.append(finish(optimizer))
    assert len(results[0].history) > 20
    for result in results[1:]:
        np.testing.assert_array_equal(result.history.x, results[0].history.x)
        assert repr(result) == repr(results[0])
        assert result.evidence.starts == results[0].evidence.starts


def test_arrays_are_not_shared(method):
    box, x0 = np.array(BOX, dtype=float), np.ones(2)
    optimizer = asktell.create(method, box, seed=0, x0=x0, max_evals=150)
    box[:], x0[:] = 0, 0
    while not optimizer.done:
        batch = optimizer.ask()
        values = bowl(batch.x)
        batch.x[:] = batch[0].x[:] = optimizer.pending.x[:] = np.nan
        optimizer.tell(batch, values)
        values[:] = optimizer.result.x[:] = -1
    optimizer.history.x[:] = optimizer.history.fun[:] = -1
    expected = solve(method, x0=[1, 1], max_evals=150)
    assert len(expected.history) > 20
    np.testing.assert_array_equal(optimizer.history.x, expected.history.x)
    np.testing.assert_array_equal(optimizer.history.fun, expected.history.fun)
    np.testing.assert_array_equal(optimizer.result.x, expected.x)


def test_nothing_is_printed_or_written(method, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert asktell.minimize(bowl, BOX, method=method, seed=0, max_evals=200).nfev > 0
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def rugged(x):
    """Keeps a search from settling, so that early and late stretches do the same kind of work."""
    return np.sin(1e3 * x).sum(axis=1)


def calls_during(work):
    """A clock that other processes cannot disturb. benchmarks/overhead.py uses a real one."""
    calls, previous = 0, sys.getprofile()

    def count(*_):
        nonlocal calls
        calls += 1

    sys.setprofile(count)
    try:
        work()
    finally:
        sys.setprofile(previous)
    return calls


@pytest.mark.quick_for("cmaes")
@pytest.mark.usefixtures("noise_may_be_noticed")
def test_work_per_evaluation_is_flat_and_memory_is_the_log(method):
    def is_flat(seed):
        optimizer = asktell.create(
            method, [(0, 1)] * 4, seed=seed, auto_stop=False, max_evals=10**6
        )
        advance(optimizer, 200, rugged)
        early = calls_during(lambda: advance(optimizer, 800, rugged))
        advance(optimizer, 2500, rugged)
        late = calls_during(lambda: advance(optimizer, 800, rugged))

        tracemalloc.start()
        try:
            advance(optimizer, 700, rugged)
            gc.collect(0)
            grown, _ = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
        assert optimizer.result.nfev == 5000
        assert grown < 700 * 2000  # generous: a table that is resized counts in full
        return late < 5 * early  # work in proportion to the log would give 6.5

    assert usually(is_flat)  # a converged population may breed many copies for each new point

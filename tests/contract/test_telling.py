"""Values come in any order, may be refused, and may be failures."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, points, solve

import asktell


def test_order_of_values_does_not_change_the_search(method):
    rng = np.random.default_rng(0)
    optimizer = asktell.create(method, BOX, seed=0, workers=4, max_evals=400)
    out = []
    while not optimizer.done:
        out += optimizer.ask(3)
        rng.shuffle(out)
        trial = out.pop()
        optimizer.tell(trial if trial.id % 2 else trial.id, bowl(trial.x))
    expected = solve(method, workers=4, max_evals=400)
    np.testing.assert_array_equal(points(optimizer.result), points(expected))
    np.testing.assert_array_equal(optimizer.result.x, expected.x)
    assert expected.nfev > 20


def test_threads_may_share_an_optimizer(method):
    optimizer = asktell.create(method, BOX, seed=0, workers=4, max_evals=300)

    def work(_):
        # A thread leaves when it has to wait; the one that tells the last value goes on.
        while batch := optimizer.ask(1):
            optimizer.tell(batch[0], bowl(batch[0].x))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert optimizer.done
    expected = solve(method, workers=4, max_evals=300)
    np.testing.assert_array_equal(points(optimizer.result), points(expected))
    assert expected.nfev > 20


def test_a_refused_call_changes_nothing(method):
    optimizer = asktell.create(method, BOX, seed=0, max_evals=300)
    told = optimizer.ask(1)[0]
    optimizer.tell(told, bowl(told.x))
    batch = optimizer.ask()
    wrong = [-1.0] * len(batch)
    for trials, values, error, cause in [
        ([*batch.ids, 10**6], [*wrong, 1.0], asktell.UnknownTrialError, "1000000"),
        (batch, [*wrong, 1.0], ValueError, f"Expected {len(batch)} values"),
        (batch, [*wrong[1:], "3.0"], TypeError, "'3.0'"),
        ([*batch, told], [*wrong, -1.0], asktell.ConflictError, f"Trial {told.id} was already"),
        ([*batch, batch[0]], [*wrong, -2.0], asktell.ConflictError, "-2.0"),
    ]:
        with pytest.raises(error, match=cause):
            optimizer.tell(trials, values)
        assert (optimizer.pending.ids, optimizer.result.nfev) == (batch.ids, 1)
    optimizer.tell(told, np.array([bowl(told.x)]))  # the same value again is harmless
    optimizer.tell(batch, bowl(batch.x))
    np.testing.assert_array_equal(points(finish(optimizer)), points(solve(method, max_evals=300)))


@pytest.mark.quick_for
def test_a_failing_region_is_searched_around(method):
    def holed(x):
        failures = np.array([None, np.nan, np.inf, -np.inf])[(x[:, 1] * 1e3).astype(int) % 4]
        return np.where(x[:, 0] < 1, failures, bowl(x))

    result = solve(method, holed, max_evals=3000, x0=[-4, 4])
    failed = result.history.x[:, 0] < 1
    assert result.nfail == failed.sum() > 0
    np.testing.assert_array_equal(np.isnan(result.history.fun), failed)
    assert result.fun == bowl(result.x) < 0.05


@pytest.mark.quick_for("gatr", "de", "cmaes", "nelder-mead")
def test_one_valid_value_is_the_best_among_failures(method):
    result = solve(method, lambda x: np.where((x == 1).all(axis=1), 1e300, np.nan), x0=[1, 1])
    assert (result.fun, result.nfail) == (1e300, result.nfev - 1)
    assert result.nfail > 3


@pytest.mark.parametrize("keywords", [{}, {"auto_stop": False, "max_evals": 10**6}])
def test_a_run_of_failures_ends_soon(method, keywords):
    result = solve(method, lambda x: [None] * len(x), **keywords)
    assert result.reason == "no_valid_value"
    assert (result.success, result.x, result.fun) == (False, None, None)
    assert result.nfail == result.nfev < 500


def test_maximizing_carries_the_users_sign(method):
    plain = solve(method, lambda x: bowl(x) - 7, target=-6.99, max_evals=1000)
    result = solve(method, lambda x: 7 - bowl(x), maximize=True, target=6.99, max_evals=1000)
    assert (result.reason, result.fun) == (plain.reason, -plain.fun)
    assert len(result.history) > 1
    assert (result.reason == "target") == (result.fun >= 6.99)
    np.testing.assert_array_equal(result.history.x, plain.history.x)
    np.testing.assert_array_equal(result.history.fun, -plain.history.fun)


def test_a_released_point_is_asked_again(method):
    optimizer = advance(asktell.create(method, BOX, seed=0, max_evals=200), 5)
    lost = optimizer.ask(1)[0]
    optimizer.release(lost)
    assert not optimizer.pending
    np.testing.assert_array_equal(points(finish(optimizer)), points(solve(method, max_evals=200)))


def test_fillers_keep_every_worker_busy(method):
    optimizer = asktell.create(method, BOX, seed=0, max_evals=60)
    batches = [optimizer.ask(20, fill=True) for _ in range(4)]
    assert [len(batch) for batch in batches] == [20, 20, 20, 0]
    for batch in batches:
        optimizer.tell(batch, bowl(batch.x))
    x = np.concatenate([batch.x for batch in batches])
    assert len(np.unique(x, axis=0)) == optimizer.result.nfev == 60
    assert optimizer.result.fun == bowl(x).min()

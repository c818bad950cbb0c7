"""After a correction, a run goes on as if the right value had been told."""

import pickle

import numpy as np
import pytest
from driving import BOX, advance, bowl, finish, has_repeats, points, solve

import asktell

TYPO = -100.0


@pytest.mark.quick_for
@pytest.mark.parametrize("before", [0, 29])
def test_a_value_that_is_corrected_at_once_leaves_no_trace(method, before):
    optimizer = advance(asktell.create(method, BOX, seed=0, max_evals=120), before)
    batch = optimizer.ask()
    optimizer.tell(batch, [TYPO, *bowl(batch.x[1:])])
    assert optimizer.result.fun == TYPO  # and the search has taken its next step
    optimizer.correct(batch[0], bowl(batch.x[0]))
    result, expected = finish(optimizer), solve(method, max_evals=120)
    np.testing.assert_array_equal(result.history.ids, expected.history.ids)
    np.testing.assert_array_equal(points(result), points(expected))
    assert (result.fun, result.message) == (expected.fun, expected.message)


@pytest.mark.quick_for
def test_a_late_correction_loses_and_repeats_nothing(method):
    optimizer = advance(asktell.create(method, BOX, seed=0, max_evals=300), 3)
    wrong = optimizer.ask(1)[0]
    optimizer.tell(wrong, TYPO)
    out = advance(optimizer, 70).ask(1, fill=True)
    paid = optimizer.history
    optimizer.correct(wrong, bowl(wrong.x))
    assert optimizer.pending.ids == out.ids
    optimizer.tell(out, bowl(out.x))
    restored = pickle.loads(pickle.dumps(optimizer))
    result = finish(optimizer)
    np.testing.assert_array_equal(result.history.x[: len(paid)], paid.x)
    np.testing.assert_array_equal(result.history.fun, bowl(result.history.x))
    np.testing.assert_array_equal(points(finish(restored)), points(result))
    assert not has_repeats(result.history.x)
    assert all(optimum.fun >= 0 for optimum in result.evidence.optima)

"""The result, and the reasons for a stop."""

import copy
import pickle

import numpy as np
import pytest
from driving import BOX, advance, solve

import asktell
from asktell import Integer, Reason


@pytest.fixture
def optimizer():
    return asktell.DE(BOX, seed=0)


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


@pytest.mark.parametrize(("sample", "feasible"), [([1, 1], True), ([0, 0], False)])
def test_a_feasible_sample_beats_an_infeasible_estimate_of_another_point(sample, feasible):
    optimizer = asktell.DE(BOX, noisy=True, n_constraints=1)
    optimizer.add(sample, 3.0, [-1])
    for g in (0.75, 1.0):
        optimizer.add([0, 0], 1.5, [g])
    with optimizer._store as run:
        run.progress.findings.estimate = ([0.5, 0.5], 2.0, 0.1, 0.25)
    result = optimizer.result
    assert (result.x.tolist(), result.feasible) == (sample, feasible)
    assert (result.fun, result.stderr) == ((3, None) if feasible else pytest.approx((2, 0.5)))
    assert "No feasible point" not in result.message


def test_a_lowered_cap_is_reported_with_the_true_count(optimizer):
    advance(optimizer, 40).max_evals = 30
    assert optimizer.result.message == "Made 40 evaluations, and max_evals is 30."

import numpy as np
import pytest
from driving import advance
from scipy.stats import sem

import asktell

LINE = {"a": (0, 5)}


def with_replicates(optimizer, sign=1):
    for a, values in [(1, [1, 9, 8]), (2, [3.1, 2.9, 3])]:
        for value in values:
            optimizer.add([a], sign * value)
    return optimizer


@pytest.mark.parametrize("sign", [1, -1])
def test_the_best_point_has_the_best_mean(sign):
    optimizer = with_replicates(asktell.Auto(LINE, noisy=True, maximize=sign < 0), sign)
    optimizer.add([2], None)
    result = optimizer.result
    assert (result.params, result.luckiest.params) == ({"a": 2}, {"a": 1})
    assert (result.fun, result.stderr) == pytest.approx((3 * sign, sem([3.1, 2.9, 3])))


def test_the_search_begins_at_the_best_mean():
    optimizer = with_replicates(asktell.Auto(LINE, noisy=True, seed=0))
    assert optimizer.ask().x[0, 0] == pytest.approx(2, abs=0.4)


def test_limits_hold_for_the_mean_outputs():
    optimizer = asktell.Auto(LINE, noisy=True, specs={"g": (None, 1)})
    for a, g in [(1, 0.5), (1, 2.5), (2, 1.2), (2, 0.4)]:
        optimizer.add([a], a, {"g": g})
    result = optimizer.result
    assert (result.params, result.feasible) == ({"a": 2}, True)
    assert result.outputs["g"] == pytest.approx(0.8)


def test_later_replicates_count_beside_the_estimate_and_one_lucky_value_does_not():
    rng = np.random.default_rng(0)
    optimizer = asktell.DE(LINE, noisy=True, seed=0)
    advance(optimizer, 80, lambda x: x[:, 0] + rng.normal(0, 0.01, len(x)))
    believed = optimizer.result
    optimizer.add([4], -5.0)
    assert believed.stderr is not None
    assert optimizer.result.fun == believed.fun
    optimizer.add(believed.x, 3.0)
    here = (optimizer.history.x == believed.x).all(axis=1)
    assert optimizer.result.fun == pytest.approx(optimizer.history.fun[here].mean())
    optimizer.add([4], -5.2)
    assert (optimizer.result.params, optimizer.result.fun) == ({"a": 4}, pytest.approx(-5.1))

"""Every method stops by itself, whatever the function and its scale."""

from functools import cache

import numpy as np
import pytest
from driving import bowl, has_repeats, solve, usually

OWN_STOPS = ("explored", "confirmed", "stagnated")


@cache
def on_the_bowl(method, seed):
    return solve(method, lambda x: bowl(x) + 1, seed=seed)


def test_stops_on_a_smooth_function(method):
    result = on_the_bowl(method, 0)
    assert result.reason in OWN_STOPS
    assert result.success
    assert any(character.isdigit() for character in result.message)
    assert bowl(result.x) < 1e-2
    assert not has_repeats(result.history.x)
    assert sum(result.evidence.phases.values()) == result.nfev


@pytest.mark.quick_for("gatr", "atde", "de", "iamlga", "cnrga", "prcga", "cmaes", "nelder-mead")
def test_stops_on_a_flat_function(method):
    result = solve(method, lambda x: np.zeros(len(x)))
    assert result.reason in OWN_STOPS
    assert result.nfev >= 3  # fewer do not show that it is flat


@pytest.mark.quick_for
def test_stops_on_a_stepped_function(method):
    result = solve(method, lambda x: np.floor(4 * bowl(x)))
    assert result.reason in OWN_STOPS
    assert result.fun <= 1


@pytest.mark.quick_for
@pytest.mark.usefixtures("noise_may_be_noticed")
def test_stops_on_noise_that_was_not_declared(method):
    rng = np.random.default_rng(0)
    result = solve(method, lambda x: bowl(x) + rng.normal(0, 0.1, len(x)))
    assert result.reason in OWN_STOPS
    assert bowl(result.x) < bowl(np.zeros(2)) / 2


@pytest.mark.quick_for("auto", "nelder-mead")
@pytest.mark.parametrize(("factor", "constant"), [(1e-12, 1e-12), (1e12, 1e12), (1, -1000)])
def test_the_scale_of_f_hardly_matters(method, factor, constant):
    def agrees(seed):
        plain = on_the_bowl(method, seed)
        result = solve(method, lambda x: factor * bowl(x) + constant, seed=seed)
        assert result.reason in OWN_STOPS
        # Rounding sends the two runs different ways, so they agree only as two seeds would.
        as_close = bowl(result.x) < min(0.1, max(1e-9, 100 * bowl(plain.x)))
        return as_close and 1 / 2.5 < result.nfev / plain.nfev < 2.5

    assert usually(agrees)


@pytest.mark.quick_for("auto", "cmaes", "nelder-mead")
def test_declared_noise_is_not_fooled_by_one_false_value(method):
    def is_within_its_error(seed):
        rng, lies = np.random.default_rng(seed), []

        def noisy(x):
            values = bowl(x) + rng.normal(0, 0.1, len(x))
            if not lies and len(far := np.flatnonzero(values > 4)):
                lies.append(x[far[0]])
                values[far[0]] = -1000
            return values

        result = solve(method, noisy, seed=seed, noisy=True)
        assert result.reason in OWN_STOPS
        assert (result.luckiest.fun, result.luckiest.x.tolist()) == (-1000, lies[0].tolist())
        assert bowl(result.x) < 1
        assert 5 * result.stderr < 1
        return abs(result.fun - bowl(result.x)) < 5 * result.stderr

    assert usually(is_within_its_error)  # the error is itself estimated, from few repeats

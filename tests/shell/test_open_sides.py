"""The last look beyond the box."""

import numpy as np
import pytest
from driving import usually

import asktell


def test_it_is_taken_under_noise_too():
    def is_found(seed):
        rng = np.random.default_rng(seed)

        def f(x):
            return 1 + (x[0] / 2e6 - 1) ** 2 + rng.normal(0, 0.001)

        keywords = {"x0": [0], "noisy": True, "effort": "quick", "target": 1.5, "seed": seed}
        return asktell.minimize(f, [(0, None)], **keywords).fun < 1.5

    assert usually(is_found)


def test_on_a_log_scale_it_goes_by_factors():
    space = {"a": (-2, 2), "idle": asktell.Real(1e-3, None, log=True)}
    optimizer = asktell.NelderMead(space, x0=[2, 10], seed=0, tol=1e-3)
    while batch := optimizer.ask():
        optimizer.tell(batch, batch.x[:, 0] ** 2)
    assert 1e10 < optimizer.history.x.max() < 1e100


def test_a_run_without_a_value_says_how_far_it_has_looked():
    assert "around x0" in asktell.minimize(lambda x: None, [(0, None)], x0=[1]).message


@pytest.mark.parametrize("optimum", [30, 4000])
def test_an_option_that_is_still_falling_at_a_side_is_followed(optimum):
    def f(x, c):
        return 1 + (x - 2) ** 2 if c == "p" else 9 * (x / optimum - 1) ** 2

    space = {"x": (0, None), "c": asktell.Choice(["p", "q"])}
    result = asktell.minimize(f, space, x0={"x": 1, "c": "p"}, seed=1, tol=1e-5)
    assert (result.params["c"], result.fun < 1e-5) == ("q", True)

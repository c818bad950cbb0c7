"""`auto` on problems as they are stated: mixtures, open bounds and specifications."""

import numpy as np
import pytest
from driving import BOX, DECAY_BOX, MEASURED, TIMES, decay, usually
from scipy.optimize import curve_fit

import asktell
from asktell import Choice, Real

WANTED = np.array([0.5, 0.3, 0.25, 0.15, 0.05, -0.1, -0.2, 0])


def distance(w):
    return ((w - WANTED) ** 2).sum()


@pytest.mark.long
def test_eight_weights_that_sum_to_one():
    result = asktell.minimize(distance, {"w": Real(0, 1, shape=8)}, linear="sum(w) == 1", seed=1)
    assert (result.reason, result.fun) == ("confirmed", pytest.approx(0.0625))
    assert result.history.x.min() >= 0
    assert result.history.x.sum(axis=1) == pytest.approx(1, abs=1e-11)


@pytest.mark.long
def test_points_that_are_not_simulated_steer_the_search():
    def f(x):
        g = x.sum() - 1
        return None if g > 0 else distance(np.append(x, -g)), [g]

    def is_cheap(seed):
        result = asktell.minimize(f, [(0, 1)] * 7, n_constraints=1, seed=seed)
        assert (result.fun, result.nfail) == (pytest.approx(0.0625), 0)
        return np.isfinite(result.history.fun).sum() <= 400

    assert usually(is_cheap)


@pytest.mark.parametrize("bound", [1e9, np.inf])
@pytest.mark.parametrize("residuals", [False, True])
def test_a_fit_without_bounds(bound, residuals):
    @np.errstate(all="ignore")
    def f(x):
        r = decay(*x) - decay(7, 2.5, 1)
        return r if residuals else r @ r

    box = [(-bound, bound)] * 3
    result = asktell.minimize(f, box, x0=[1, 1, 0], residuals=residuals, seed=1, target=1e-15)
    assert result.x == pytest.approx([7, 2.5, 1])


def test_an_optimum_far_from_x0():
    far = np.array([3e4, -2, 0.5])
    result = asktell.minimize(
        lambda x: ((x - far) ** 2).sum(), [(None, None)] * 3, x0=[1, 1, 0], seed=1
    )
    assert (result.success, result.x) == (True, pytest.approx(far, abs=1e-4))


@pytest.mark.long
def test_a_variable_that_shows_its_effect_only_on_a_larger_scale():
    def f(x):
        return float(f"{1 + (x[0] / 1e10 - 3) ** 2:.4g}")

    assert asktell.minimize(f, [(0, 1e12)], x0=[0], seed=1).fun < 1.01


def test_an_objective_without_a_minimum_is_no_success():
    result = asktell.minimize(lambda drift: drift, {"drift": (None, 5)}, x0=[1], seed=1)
    assert (result.success, result.fun < -1e10) == (False, True)
    assert "as far as drift runs" in result.message


@pytest.mark.parametrize("sizes", [(1, 1), (1e-12, 1e9)])
def test_an_equality_and_outputs_of_any_size(sizes):
    def f(x):
        return x.sum(), {"radius": sizes[0] * np.hypot(*x), "height": sizes[1] * (2 + x[1])}

    specs = {"radius": (sizes[0], sizes[0], 1e-4 * sizes[0]), "height": (1.4 * sizes[1], None)}
    result = asktell.minimize(f, BOX, specs=specs, seed=1, target=-1.4)
    assert result.x == pytest.approx([-0.8, -0.6], abs=1e-3)
    assert result.constraints == f(result.x)[1]


def test_an_infeasible_end_names_what_was_missed():
    specs = {"gain": (70, None), "area": (None, 9)}
    result = asktell.minimize(lambda x: (0, [60 + x[0], 1]), BOX, specs=specs, seed=1, max_evals=40)
    assert "gain is 65, which is 5 below 70." in result.message
    assert (result.success, "area" in result.message) == (False, False)


def test_a_run_in_which_all_is_declined_has_a_point_and_no_value():
    result = asktell.minimize(lambda x: (None, [1 + x @ x]), BOX, n_constraints=1, max_evals=30)
    assert (result.fun, result.nfail, result.violation) == (None, 0, pytest.approx(1))
    assert "g1 is 1" in str(result)


def test_choices_beside_linear_constraints_and_an_open_bound():
    def f(a, b, kind):
        return (a - 30) ** 2 + (b - 1) ** 2 + (kind != "v")

    space = {"kind": Choice(["u", "v"]), "a": (0, None), "b": (0, None)}
    x0 = {"kind": "u", "a": 1, "b": 1}
    result = asktell.minimize(f, space, linear="b >= a / 10", x0=x0, seed=1, target=3.961)
    assert result.reason == "target"


def test_the_errors_of_a_fit_under_an_equality():
    result = asktell.minimize(
        lambda **p: decay(**p) - MEASURED, DECAY_BOX, residuals=True, linear="a + c == 8", seed=1
    )
    _, covariance = curve_fit(lambda t, a, b: decay(a, b, 8 - a), TIMES, MEASURED, [7, 2])
    assert result.fit.stderr == pytest.approx(covariance.diagonal()[[0, 1, 0]] ** 0.5, rel=0.01)
    assert result.fit.correlation[0, 2] == pytest.approx(-1)

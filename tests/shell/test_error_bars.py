"""Standard errors and intervals, against linear regression, `curve_fit` and exact profiles."""

import pickle

import numpy as np
import pytest
from driving import finish, printed
from scipy import stats
from scipy.optimize import brentq, curve_fit, minimize_scalar
from tiers import long

import asktell

STEPS = np.arange(20.0)
NOISE = 0.1 * np.sin(STEPS * STEPS)
LINE = 1 + 2 * STEPS + NOISE
BOX = {"a": (-5, 5), "b": (-5, 5)}


def fit(f, space=BOX, **keywords):
    return asktell.minimize(f, space, residuals=True, seed=1, **keywords)


def misfit(a, b):
    return a + b * STEPS - LINE


def regression(rows=slice(None), **keywords):
    """The parameters of the line, and their errors."""
    best, covariance = curve_fit(lambda t, a, b: a + b * t, STEPS[rows], LINE[rows], **keywords)
    return best, np.sqrt(covariance.diagonal())


def is_like(result, best, stderr, within=0.01):
    is_near = (np.abs(result.x - best) < 5 * within * stderr).all()
    return is_near and result.fit.stderr == pytest.approx(stderr, rel=within)


def test_a_line_has_the_intervals_of_linear_regression():
    result, (best, stderr) = fit(misfit), regression()
    expected = np.transpose(stats.t.interval(0.95, 18, best, stderr))
    assert result.fit.interval == pytest.approx(expected, rel=1e-4)
    assert "95%" not in str(result)
    assert (pickle.loads(pickle.dumps(result)).fit.interval == result.fit.interval).all()


@pytest.mark.parametrize(
    ("start", "unit", "digits"),
    [
        (1.7e9, 1, 17),
        long(1e6, 1e-9, 17),
        long(1.7e9, 1e60, 17),
        long(1.7e12, 1e6, 17),
        long(1.7e9, 1, 5),
    ],
)
def test_a_line_far_from_the_origin(start, unit, digits):
    t, y = start + STEPS, unit * (5 + 0.5 * STEPS + NOISE)
    space = {"a": (-1.2 * start * unit, 1.2 * start * unit), "b": (-unit, unit)}
    result = fit(lambda a, b: printed(a + b * t, digits) - y, space)
    line = stats.linregress(STEPS, y)
    best, stderr = [line.intercept - line.slope * start, line.slope], line.stderr * np.r_[start, 1]
    assert is_like(result, best, stderr, within=0.05)
    assert not result.fit.undetermined.any()
    assert "do not determine" not in result.message


@pytest.mark.parametrize("rate", [0.0025, long(0.004)])
def test_a_decay_in_unix_time_is_followed_down_its_valley(rate):
    t, y = 1.7e9 + 60 * STEPS, 5 * np.exp(-60 * STEPS / 400) + NOISE
    result = fit(
        lambda c, k: np.exp(np.minimum(c - k * t, 50)) - y,
        {"c": (0, 1e7), "k": (1e-3, 5e-3)},
        x0={"c": 1.7e9 * rate + 1.6, "k": rate},
    )
    (_, k), covariance = curve_fit(lambda t, c, k: np.exp(c - k * t), 60 * STEPS, y, [1, 0.002])
    assert result.fun == pytest.approx(0.08649, abs=1e-5)
    assert result.x[1] == pytest.approx(k, rel=1e-3)
    assert result.fit.stderr[1] == pytest.approx(covariance[1, 1] ** 0.5, rel=0.03)


@pytest.mark.long
def test_a_sum_that_alone_matters_stays_undetermined_far_from_the_origin():
    space = {"a": (-1e9, 1e9), "b": (-5, 5), "c": (-1e9, 1e9)}
    assert fit(lambda a, b, c: misfit(a + c, b), space).fit.undetermined.tolist() == [1, 0, 1]


def test_a_row_of_weight_zero_is_no_measurement():
    result = fit(lambda a, b: (STEPS < 5) * misfit(a, b))
    assert is_like(result, *regression(STEPS < 5))
    assert result.reason == "confirmed"


def test_known_deviations_are_not_rescaled_and_a_study_may_change_its_mind(tmp_path):
    for is_absolute in (False, True):
        result = fit(
            lambda a, b: misfit(a, b) / 0.5, absolute_sigma=is_absolute, study=tmp_path / "s.db"
        )
        best, stderr = regression(sigma=np.full(20, 0.5), absolute_sigma=is_absolute)
        assert is_like(result, best, stderr)
        assert is_like(asktell.open_study(tmp_path / "s.db").result, best, stderr)
    assert result.fit.interval[:, 1] == pytest.approx(best + 1.96 * stderr, rel=1e-4)
    with pytest.raises(ValueError, match="residuals=True"):
        asktell.Auto(BOX, absolute_sigma=True)


def test_known_deviations_give_errors_without_a_spare_measurement():
    result = fit(lambda a, b: misfit(a, b)[:2] / 0.5, absolute_sigma=True)
    assert result.fit.stderr == pytest.approx([0.5, 0.5 * 2**0.5], rel=1e-3)


@pytest.mark.parametrize("noise", [1, long(0)])
def test_the_place_of_a_step_lies_between_two_measurements(noise):
    y = 3 * (STEPS > 7.5) + noise * NOISE
    result = fit(lambda h, at: h * (at < STEPS) - y, {"h": (0, 10), "at": (0, 19)})
    assert result.fit.interval[1] == pytest.approx([7, 8], abs=0.05)
    assert 0.2 < result.fit.stderr[1] < 0.55
    assert not result.fit.undetermined.any()


def test_a_square_has_an_interval_where_its_slope_is_zero():
    y = 1 - 0.001 * STEPS + NOISE
    result = fit(lambda a, b: a * a * STEPS + b - y)
    allowed = result.fun * (1 + stats.t.ppf(0.975, 18) ** 2 / 18)
    end = brentq(lambda a: 20 * np.var(y - a * a * STEPS) - allowed, 0, 5)
    assert result.fit.interval[0] == pytest.approx([-end, end], rel=0.1)
    assert not result.fit.undetermined.any()


@pytest.mark.long
def test_a_parameter_without_effect_may_lie_anywhere():
    result = fit(lambda a, b, c: misfit(a, b), BOX | {"c": (1, 2)})
    assert (result.fit.interval[2].tolist(), result.fit.undetermined[2]) == ([1, 2], True)


def test_a_lopsided_interval_is_that_of_the_profile():
    t = STEPS / 4
    y = 2 * t / (6 + t) + NOISE
    result = fit(lambda top, half: top * t / (half + t) - y, {"top": (0, 50), "half": (0.1, 200)})

    def rise(half):
        least = minimize_scalar(lambda top: np.sum((top * t / (half + t) - y) ** 2)).fun
        return least - result.fun * (1 + stats.t.ppf(0.975, 18) ** 2 / 18)

    half = result.x[1]
    exact = np.array([brentq(rise, 0.1, half), brentq(rise, half, 200)])
    assert (exact[1] - half) > 2 * (half - exact[0])
    assert result.fit.interval[1] - half == pytest.approx(exact - half, rel=0.1)
    assert str(result).count("95% from") == 2


def test_a_masked_measurement_is_left_out():
    y = np.ma.masked_invalid(np.where(STEPS == 4, np.nan, LINE))
    result = fit(lambda a, b: a + b * STEPS - y)
    assert is_like(result, *regression(STEPS != 4))
    assert (result.nfail, result.fit.residuals[4]) == (0, 0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_point_gains_nothing_from_masking_what_it_could_not_compute(order):
    optimizer = asktell.Auto({"a": (0, 9)}, residuals=True, seed=1)
    for a in [0.0, 5.0][::order]:
        optimizer.add([a], np.ma.sqrt(a - np.array([0, 1, 2])) - [0, 1, 1])
    result = optimizer.result
    assert (result.params, result.nfail) == ({"a": 5}, 1)


def test_a_measurement_that_is_nan_is_named_early():
    y = np.where(STEPS == 4, np.nan, LINE)
    with pytest.warns(UserWarning, match="residual at index 4 was NaN .* np.ma.masked_invalid"):
        fit(lambda a, b: a + b * STEPS - y, max_evals=6)
    with pytest.warns(UserWarning, match="index 4"):
        assert "index 4" in fit(lambda a, b: a + b * STEPS - y).message


def test_curves_of_different_lengths_are_joined():
    second = np.ma.masked_greater([4.0, 99, 5], 9)
    result = fit(lambda a: [a - np.array([1.0, 2, 3]), a - second], {"a": (0, 9)})
    assert (result.x[0], result.fun) == pytest.approx((3, 10))
    assert result.fit.stderr == pytest.approx([stats.sem([1, 2, 3, 4, 5])])


def test_the_errors_outlast_any_number_of_later_points(monkeypatch):
    monkeypatch.setattr("asktell._shell.record.view._POINTS", 100)
    optimizer = asktell.Auto(BOX, residuals=True, seed=1)
    finish(optimizer, lambda x: [misfit(*row) for row in x])
    for x in np.random.default_rng(0).uniform(-5, 5, (150, 2)):
        optimizer.add(x, misfit(*x))
    assert is_like(optimizer.result, *regression())

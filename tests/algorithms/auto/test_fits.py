"""`auto` with residuals. The certified values are NIST's, for its dataset MGH09."""

import pickle

import numpy as np
import pytest
from driving import DECAY_BOX, MEASURED, TIMES, decay, printed, usually
from scipy.optimize import curve_fit, least_squares
from tiers import long

import asktell

BEST, COVARIANCE = curve_fit(lambda t, *x: decay(*x), TIMES, MEASURED, [7, 2.5, 1])
STDERR = np.sqrt(COVARIANCE.diagonal())


def misfit(**params):
    return decay(**params) - MEASURED


def fit(f=misfit, space=DECAY_BOX, seed=0, **keywords):
    return asktell.minimize(f, space, residuals=True, seed=seed, **keywords)


def is_the_fit(result, within=0.01):
    return (np.abs(result.x[:3] - BEST) < within * STDERR).all()


def test_it_agrees_with_scipy_and_costs_little():
    result = fit()
    assert (result.reason, is_the_fit(result, 1e-3)) == ("confirmed", True)
    assert result.nfev < 150
    assert result.fit.stderr == pytest.approx(STDERR, rel=1e-3)
    assert result.fit.correlation == pytest.approx(COVARIANCE / np.outer(STDERR, STDERR), abs=1e-3)
    assert (result.fit.residuals == misfit(**result.params)).all()
    assert result.fun == pytest.approx(result.fit.residuals @ result.fit.residuals)
    assert not (result.fit.at_bound | result.fit.undetermined).any()
    assert result.fit.alternatives == ()


def test_the_certified_errors_of_an_enzyme_model():
    u = np.array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])
    y = np.array([1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246]) / 1e4
    result = fit(lambda b: b[0] * u * (u + b[1]) / (u * (u + b[2]) + b[3]) - y, [(0.01, 2)] * 4)
    assert result.x == pytest.approx([0.19280693, 0.19128233, 0.12305651, 0.13606233], rel=1e-3)
    assert result.fit.stderr == pytest.approx(
        [0.011435312, 0.19633221, 0.08084203, 0.09002554], 0.01
    )


def test_printed_outputs_and_rounded_inputs_change_neither_fit_nor_errors():
    result = fit(lambda **p: printed(decay(*printed(list(p.values()), 5)), 4) - MEASURED)
    assert result.reason == "confirmed"
    assert is_the_fit(result, 0.5)
    assert result.fit.stderr == pytest.approx(STDERR, rel=0.1)
    assert result.nfev < 200


@pytest.mark.parametrize("outputs", ["exact", long("printed"), long("without noise")])
def test_a_model_in_which_only_a_product_matters_says_so(outputs):
    y = decay(7, 2.5, 1) if outputs == "without noise" else MEASURED

    def f(a, b, c, gain):
        return printed(decay(a * gain, b, c), 4 if outputs == "printed" else 17) - y

    result = fit(f, DECAY_BOX | {"gain": (0.5, 3)})
    assert result.fit.undetermined.tolist() == [True, False, False, True]
    assert (np.isinf(result.fit.stderr) | result.fit.at_bound)[[0, 3]].all()
    assert result.reason == "stagnated"
    assert "do not determine every parameter" in result.message
    assert str(result).count("not determined by the data") == 2
    if y is MEASURED:
        assert result.fit.stderr[1:3] == pytest.approx(STDERR[1:], rel=0.5)


def vibration(mass, damping, stiffness, height):
    """Only the ratios of the first three matter."""
    t = np.linspace(0, 10, 200)
    return height * np.exp(-damping / mass * t / 2) * np.cos(np.sqrt(stiffness / mass) * t) + 3


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "box", "truth", "marked"),
    [
        (vibration, [(0.5, 2), (0.01, 2), (0.5, 6), (0, 3)], [1, 0.5, 2, 1.5], [0, 1, 2]),
        (
            lambda a, b, c, gain: decay(a * gain, b, c),
            [*DECAY_BOX.values(), (0.9, 1.1)],
            [7, 2.5, 1, 1],
            [0, 3],
        ),
    ],
    ids=["ratios", "a narrow factor"],
)
def test_a_partner_that_moves_little_along_a_printed_valley_is_marked(model, box, truth, marked):
    def marks(seed):
        result = fit(lambda x: printed(model(*x)) - model(*truth), box, seed)
        return np.flatnonzero(result.fit.undetermined).tolist() == marked

    assert usually(marks)


def test_many_points_that_print_the_same_outputs_hide_no_slope():
    def has_the_errors(seed):
        rng, optimizer = np.random.default_rng(seed), asktell.Auto(DECAY_BOX, residuals=True)
        distances = np.concatenate([[0], np.geomspace(1e-9, 1e-7, 20), np.full(24, 0.1)])
        for x in BEST * (1 + distances[:, None] * rng.uniform(-1, 1, (len(distances), 3))):
            optimizer.add(x, printed(decay(*x)) - MEASURED)
        return optimizer.result.fit.stderr == pytest.approx(STDERR, rel=0.3)

    assert usually(has_the_errors)


def test_a_parameter_on_a_bound_is_marked_and_the_others_keep_their_errors():
    result = fit(space=DECAY_BOX | {"c": (1.2, 5)})
    assert result.fit.at_bound.tolist() == [False, False, True]
    assert np.isnan(result.fit.stderr[2])
    assert (result.fit.stderr[:2] > STDERR[:2]).all()
    assert "c = 1.2, on a bound" in str(result)


@pytest.mark.long
def test_another_fit_that_is_as_good_is_listed():
    def lists_the_mirror_image(seed):
        result = fit(lambda a, b, c: misfit(a=a * a, b=b, c=c), DECAY_BOX | {"a": (-5, 5)}, seed)
        found = [each.x[0] for each in result.fit.alternatives]
        return found == pytest.approx([-result.x[0]], rel=0.01) and "or as well" in str(result)

    assert usually(lists_the_mirror_image)


@pytest.mark.long
def test_it_is_global():
    def finds_the_frequency(seed):
        y = np.sin(4.3 * TIMES) + MEASURED - decay(7, 2.5, 1)
        result = fit(
            lambda x: x[0] * np.sin(x[1] * TIMES) - y, [(0.5, 2), (0.5, 6)], seed, x0=[1, 1]
        )
        return abs(result.x[1] - 4.3) < 0.02

    assert usually(finds_the_frequency)


@pytest.mark.long
def test_a_missed_peak_is_not_confirmed():
    t = np.linspace(0, 100, 500)

    def model(a, m, s, c):
        return a * np.exp(-(((t - m) / s) ** 2) / 2) + c

    box = [(0, 10), (0, 100), (0.1, 5), (0, 3)]
    result = fit(lambda x: model(*x) - model(4, 83, 0.4, 1), box, target=1e-8)
    assert result.reason == "target" or (
        result.reason == "stagnated" and result.evidence.starts > 4
    )


def test_constraints():
    result = fit(lambda **p: (misfit(**p), [p["a"] + p["c"] - 7.5]), n_constraints=1)
    truth = least_squares(lambda x: misfit(a=x[0], b=x[1], c=7.5 - x[0]), [7, 2])
    assert (result.success, result.fun) == (True, pytest.approx(2 * truth.cost, rel=1e-3))


def test_integers_and_choices():
    def f(a, tenths, c, law):
        b = tenths / 10
        return (decay(a, b, c) if law == "exponential" else a / (1 + TIMES / b) + c) - MEASURED

    space = {"a": (0, 20), "tenths": asktell.Integer(1, 100), "c": (-5, 5)}
    result = fit(f, space | {"law": asktell.Choice(["hyperbolic", "exponential"])})
    assert (result.params["law"], result.params["tenths"]) == ("exponential", round(10 * BEST[1]))
    assert np.isfinite(result.fit.stderr).tolist() == [True, False, True, False]


@pytest.mark.long
def test_a_model_that_fails_on_most_of_its_box():
    result = fit(lambda **p: misfit(**p) if p["b"] < 4 and p["a"] < 9 else TIMES * np.nan)
    assert (is_the_fit(result), result.success, result.nfail > 0) == (True, True, True)
    assert fit(lambda **p: None).reason == "no_valid_value"


def test_noise():
    rng = np.random.default_rng(0)
    result = fit(lambda **p: misfit(**p) + rng.normal(0, 0.02, len(TIMES)), noisy=True)
    assert is_the_fit(result, 3)
    assert (np.abs(np.log(result.fit.stderr / STDERR)) < 1.2).all()


def test_free_workers_and_pickles():
    optimizer = asktell.Auto(DECAY_BOX, residuals=True, seed=0, workers=4)
    out = []
    while not optimizer.done:
        out += optimizer.ask(4 - len(out), fill=True)
        if out:
            optimizer.tell(trial := out.pop(0), misfit(**trial.params))
            if trial.id % 40 == 39:
                optimizer = pickle.loads(pickle.dumps(optimizer))
    assert is_the_fit(optimizer.result)
    assert optimizer.result.nfev < 400


@pytest.mark.filterwarnings("error")
def test_a_study_goes_on_as_the_unbroken_run(tmp_path):
    for cap in (10, 45, None):
        result = fit(study=tmp_path / "fit.db", max_evals=cap)
    assert len(result.history) == result.nfev > 45
    assert (result.history.residuals == fit().history.residuals).all()
    assert (asktell.open_study(tmp_path / "fit.db").result.fit.stderr == result.fit.stderr).all()


def test_a_run_that_is_cut_short_states_no_false_small_error():
    for cap in (1, 2, 4, 6, 9, 14, 20):
        result = fit(max_evals=cap)
        assert not (np.abs(result.x - BEST) > 5 * result.fit.stderr).any()
    assert result.fit.stderr == pytest.approx(STDERR, rel=0.2)
    assert "error not measured" in str(fit(max_evals=1))


@pytest.mark.long
@pytest.mark.parametrize("wall", ["a + c <= 7.5", "a - 2*b <= 1"])
def test_a_linear_constraint_that_binds_hides_no_slope(wall):
    def is_measured(seed):
        result = fit(lambda **p: printed(decay(**p), 4) - MEASURED, seed=seed, linear=wall)
        return result.reason == "confirmed" and np.isfinite(result.fit.stderr).all()

    assert usually(is_measured)


def test_a_fit_that_has_missed_a_peak_is_not_confirmed():
    t = np.linspace(0, 10, 60)
    y = 1 + 0.1 * t + 4 * np.exp(-4 * (t - 8) ** 2)
    result = fit(lambda x: x[0] + x[1] * t - y, [(-5, 5)] * 2)
    assert (result.reason, result.evidence.agreeing > 4) == ("stagnated", True)
    assert "neighbouring residuals" in result.message


@pytest.mark.long
def test_a_valley_that_ends_in_a_corner_gets_no_small_error():
    t = np.linspace(0, 5, 25)

    def f(x):
        return printed(x[2] * (1 - np.exp(-t / x[0] / x[1])), 4) - 5 * (1 - np.exp(-t))

    def says_so(seed):
        result = fit(f, [(0.1, 10), (0.1, 10), (0, 20)], seed, x0=[9.97, 0.1003, 5])
        return result.fit.undetermined.tolist() == [True, True, False]

    assert usually(says_so)


HALF_STEPS = np.arange(20) / 2
WAVERING = 3 * np.exp(-HALF_STEPS / 2) + 0.1 * np.sin(np.arange(20) ** 2)
RATES = {"a": (0, 10), "b": (0.1, 10)}


@pytest.mark.long
def test_the_message_agrees_with_the_errors_where_outputs_are_too_coarse():
    result = fit(lambda a, b: np.round(a * np.exp(-HALF_STEPS / b)) - WAVERING, RATES, seed=1)
    assert ("do not determine" in result.message) == result.fit.undetermined.any()
    assert ("too coarse" in result.message) == np.isnan(result.fit.stderr).any()


@pytest.mark.filterwarnings("error")
def test_the_rounding_error_of_a_difference_quotient_is_no_noise():
    def f(a, b):
        return a * (np.exp(-HALF_STEPS / b) - np.exp(-(HALF_STEPS + 1e-8) / b)) / 1e-8 - WAVERING

    assert fit(f, RATES, seed=1).fun == pytest.approx(0.088, abs=1e-3)

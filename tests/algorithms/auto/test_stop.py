"""When `auto` stops, and whether what it then says is true."""

import re

import asktell_benchmarks as bench
import numpy as np
import pytest
from asktell_benchmarks._measures import traps
from driving import BOX, advance, bowl, finish, solve, usually
from scipy.optimize import rosen
from tiers import long, seeds

import asktell

pytestmark = pytest.mark.filterwarnings("ignore::asktell.NoiseWarning")


def printed(values, digits=4):
    return np.array([float(f"{value:.{digits}g}") for value in values])


def is_solved_or_given_up(result):
    """For a run with a target and no cap, so that it has to come to a verdict."""
    is_given_up = result.reason == "stagnated" and result.evidence.starts > 4
    return result.reason == "target" or is_given_up


@pytest.mark.long
def test_rosenbrock_with_four_digits_stops_within_600_evaluations():
    def it_does(seed):
        result = solve("auto", lambda x: printed(1 + rosen(x.T)), [(-2, 3)] * 3, seed)
        return result.success and result.fun <= 1.002 and result.nfev <= 600

    assert usually(it_does)


OUTPUTS = {
    "digits": (lambda values: printed(values), 0.001),
    "small": (lambda values: printed(1e-6 * values, 6), 1e-11),
    "huge": (lambda values: printed(1e160 * values), 1e157),
    "decimals": (lambda values: np.round(values, 2), 0.01),
    "other units": (lambda values: 3 * printed(values) - 7, 0.003),
    "single precision": (lambda values: values.astype(np.float32), 1e-7),
}


def stated_digits(kind, seed):
    """The resolution that the message gives, in units of the outputs' last digit."""
    shown, digit = OUTPUTS[kind]
    message = solve("auto", lambda x: shown(1.5 + bowl(x)), seed=seed).message
    match = re.search(r"resolve only about (\S+), which limits the accuracy", message)
    return round(float(match[1]) / digit, 6) if match else np.inf


@pytest.mark.parametrize(
    "kind",
    [
        long("small"),
        "decimals",
        long("single precision"),
        "digits",
        long("huge"),
        long("other units"),
    ],
)
def test_the_message_gives_the_last_digit(kind):
    assert usually(lambda seed: stated_digits(kind, seed) == 1)


@pytest.mark.parametrize(("digits", "tol"), [(4, 0.01), (17, None)])
def test_the_message_is_silent_if_the_outputs_set_no_limit(digits, tol):
    result = solve("auto", lambda x: printed(1 + bowl(x), digits), tol=tol)
    assert result.reason == "confirmed"
    assert "resolve" not in result.message


@pytest.mark.long
def test_a_valley_is_followed_where_short_steps_show_no_slope():
    def ridge(x):
        along, across = x.sum(axis=1) - 5, np.abs(np.diff(x)).sum(axis=1)
        return printed(1 + along**2 / 1000 + across)

    assert usually(lambda seed: solve("auto", ridge, [(-5, 5)] * 3, seed).fun <= 1.001)


@pytest.mark.parametrize("trap", traps.TRAPS)
@pytest.mark.parametrize("seed", seeds(1, 3))
def test_a_trap_is_not_confirmed(trap, seed):
    assert is_solved_or_given_up(traps.attempt(trap, seed, target=traps.SOLVED))


@pytest.mark.parametrize("trap", [traps.own_variables, traps.touchy_option])
def test_each_option_has_its_variables_tuned(trap):
    result = traps.attempt(trap, 0, target=traps.SOLVED)
    assert (result.reason, result.nfev < 1000) == ("target", True)


@pytest.mark.parametrize("elsewhere", [np.nan, 2.0], ids=["fails", "is flat"])
def test_an_option_is_tried_again_where_its_search_found_no_slope(elsewhere):
    def f(x):
        kind, a, b = x.T
        return np.where(kind == 0, 1 + (a - 0.3) ** 2, np.where(b < 0.6, elsewhere, (b - 0.8) ** 2))

    def is_found(seed):
        space = {"kind": asktell.Choice([0, 1]), "a": (0, 1), "b": (0, 1)}
        result = solve("auto", f, space, seed, target=1e-9)
        assert is_solved_or_given_up(result)
        return result.reason == "target"

    assert usually(is_found)


def test_an_option_that_always_fails_is_named():
    def f(x):
        return np.where(x[:, 0] == 0, (x[:, 1] - 0.3) ** 2, np.nan)

    result = solve("auto", f, {"kind": asktell.Choice([0, 1]), "a": (0, 1)})
    assert (result.reason, "For some option" in result.message) == ("stagnated", True)


def test_a_noisy_run_ends_though_its_populations_meet_only_failures():
    def f(x):
        return np.where(np.abs(x - 0.5).max(axis=1) < 0.3, ((x - 0.7) ** 2).sum(axis=1), np.nan)

    result = solve("auto", f, [(-2, 3)] * 8, noisy=True, effort="quick", tol=0.01)
    assert (result.reason, result.fun < 0.32) == ("stagnated", True)
    assert result.nfail > 20


@pytest.mark.long
def test_a_kink_is_polished_also_in_a_run_that_does_not_stop():
    def kinks(x):
        return np.abs(x @ np.triu(np.ones((4, 4))) - 1).sum(axis=1)

    keywords = {"auto_stop": False, "max_evals": 4000, "target": 1e-8}
    assert usually(lambda seed: solve("auto", kinks, [(-5, 5)] * 4, seed, **keywords).fun <= 1e-8)


@pytest.mark.long
def test_an_optimum_at_which_every_search_stalls_is_not_confirmed_too_soon():
    rng = np.random.default_rng(0)
    mixing, optimum = rng.integers(-500, 500, (10, 10)), np.repeat([-100, 30, 100], [3, 3, 4])

    def kinks_on_the_bounds(x):
        return np.abs((x - optimum) @ mixing).max(axis=1) - 310

    for seed in range(2):
        result = solve("auto", kinks_on_the_bounds, [(-100, 100)] * 10, seed, target=-310 + 1e-6)
        assert is_solved_or_given_up(result)


def test_a_plateau_is_named_and_not_confirmed():
    result = solve("auto", lambda x: np.maximum(bowl(x), 4))
    assert (result.reason, result.fun) == ("stagnated", 4)
    assert "no effect at the best point" in result.message


@pytest.mark.long
def test_a_variable_that_never_matters_does_not_delay_the_stop():
    def it_does_not(seed):
        result = solve("auto", lambda x: rosen(x[:, :2].T), [(-2, 2)] * 3, seed)
        return (result.reason, result.evidence.starts) == ("confirmed", 4)

    assert usually(it_does_not)


def test_agreement_among_many_optima_is_not_called_confirmed():
    def ripples(x):  # with many optima of each value
        return np.sin(3 * x[:, 0] + x[:, 1]) + np.sin(3 * x[:, 1])

    result = solve("auto", ripples)
    assert (result.reason, result.fun) == ("stagnated", pytest.approx(-2))


@pytest.mark.long
def test_integers_with_constraints_stop_promptly():
    runs = bench.run("designs", "auto", functions=[1, 3], instances=[1, 2]).runs
    assert [run.error < 1e-6 for run in runs] == [True] * 4
    assert sum(run.evaluations <= 3000 for run in runs) >= 3


def test_the_chance_falls_as_the_evidence_grows():
    assert (optimizer := asktell.Auto(BOX, seed=0)).result.evidence.chance == 1
    assert advance(optimizer, 3, lambda x: rosen(x.T)).result.evidence.chance > 0.8
    assert finish(optimizer, lambda x: rosen(x.T)).evidence.chance < 0.1


def test_the_chance_is_high_at_a_cap_among_many_optima():
    def rugged(x):
        z = x @ np.triu(np.ones((6, 6))) - 1
        return (z**2 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)

    assert solve("auto", rugged, [(-5, 5)] * 6, max_evals=1000).evidence.chance > 0.5


def test_there_is_no_chance_in_a_space_that_is_used_up():
    assert solve("auto", bowl, [asktell.Integer(0, 3)] * 2).evidence.chance == 0


def test_other_methods_state_no_chance():
    assert solve("de", max_evals=50).evidence.chance is None

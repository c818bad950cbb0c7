"""What `auto` finds, what it pays, and what it says about its stop."""

import re

import numpy as np
import pytest
from driving import finish, solve, usually
from scipy.optimize import rosen
from scipy.stats import special_ortho_group
from tiers import long, seeds

import asktell


def box(dim):
    return [(-5, 5)] * dim


def shift(dim):
    return np.random.default_rng(dim).uniform(-4, 4, dim)


def turned(x):
    dim = x.shape[1]
    return (x - shift(dim)) @ special_ortho_group.rvs(dim, random_state=0)


def rastrigin(z):
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


def camel(x):
    a, b = x.T
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2


def test_it_is_the_default():
    result = asktell.minimize(rosen, box(2), seed=1)
    assert result.nfev == solve("auto", lambda x: rosen(x.T), seed=1).nfev
    assert result.reason == "confirmed"


@pytest.mark.parametrize("seed", seeds(2, 10))
def test_the_sphere_is_confirmed_within_400_evaluations(seed):
    result = solve("auto", lambda x: ((x - shift(10)) ** 2).sum(axis=1) + 80, box(10), seed)
    assert (result.reason, result.evidence.agreeing) == ("confirmed", result.evidence.starts)
    assert result.evidence.starts > 1
    assert result.fun - 80 < 1e-10
    assert result.nfev <= 400


@pytest.mark.parametrize(
    ("f", "dim", "cost"),
    [
        (lambda x: turned(x) ** 2 @ np.logspace(0, 6, 10), 10, 600),
        (lambda x: rosen(x.T), 10, 1500),
        (lambda x: rastrigin(x - shift(10)), 10, 1500),
        (lambda x: np.abs(turned(x)).sum(axis=1), 4, 4000),
        long(lambda x: rastrigin(turned(x)), 3, 30_000),
    ],
    ids=["ellipsoid", "rosenbrock", "separable", "kinks", "many optima"],
)
def test_each_kind_of_function_is_solved_at_a_fair_cost(f, dim, cost):
    assert solve("auto", f, box(dim), target=1e-8, max_evals=cost).reason == "target"


def test_a_small_count_is_followed_to_its_last_step():
    def count(x):
        return (np.floor(3 * turned(x) + 0.5) ** 2).sum(axis=1)

    results = [solve("auto", count, box(4), seed, target=0) for seed in range(10)]
    assert sum(each.reason == "target" for each in results) >= 8
    assert "confirmed" not in [each.reason for each in results]


def test_a_separable_quadratic_in_300_variables_takes_a_few_sweeps():
    result = solve("auto", lambda x: (x - shift(300)) ** 2 @ np.logspace(0, 6, 300), box(300))
    assert result.fun < 1e-12
    assert result.nfev < 50 * 300


def test_the_runners_up_are_listed():
    result = solve("auto", camel, [(-2, 2), (-1, 1)], effort="thorough")
    values = [optimum.fun for optimum in result.evidence.optima]
    # The six-hump camel's minima come in pairs of equal value.
    assert values[:2] == pytest.approx([-1.0316285, -0.2154638], abs=1e-6)
    for optimum in result.evidence.optima:
        assert camel(optimum.x[None]) == pytest.approx([optimum.fun])
    evidence = result.evidence
    assert 1 < evidence.agreeing < evidence.starts
    counts = re.match(r"(\d+) of (\d+) independent starts[^;\d]*(\d*)", result.message).groups()
    reached, starts, on_their_way = (int(each or 0) for each in counts)
    assert (reached + on_their_way, starts) == (evidence.agreeing, evidence.starts)
    assert 0.5 < evidence.coverage <= 1


@pytest.mark.long
def test_effort_and_tol_set_the_cost():
    def cost(power, **keywords):
        def f(x):
            return (np.abs(turned(x)) ** power).sum(axis=1)

        return solve("auto", f, box(3), **keywords).nfev

    def they_do(seed):
        # At a kink the last digits cost far more than the further starts, and vary by more.
        quick, normal, thorough = (
            cost(2, seed=seed, effort=effort) for effort in ("quick", "normal", "thorough")
        )
        is_cheaper = cost(1, seed=seed, tol=1e-2) < 0.6 * cost(1, seed=seed)
        return quick < normal < thorough and is_cheaper

    assert usually(they_do)


def test_more_effort_takes_more_starts():
    quick, thorough = (solve("auto", effort=effort) for effort in ("quick", "thorough"))
    assert quick.reason == thorough.reason == "confirmed"
    assert quick.evidence.starts < thorough.evidence.starts


def test_an_unknown_effort_is_refused():
    with pytest.raises(ValueError, match="thorough"):
        asktell.Auto(box(2), effort="hard")


def test_a_higher_cap_extends_the_same_run():
    optimizer = asktell.Auto(box(2), seed=0, max_evals=150)
    finish(optimizer, camel)
    optimizer.max_evals = 400
    unbroken = solve("auto", camel, max_evals=400)
    assert np.array_equal(finish(optimizer, camel).history.x, unbroken.history.x)
    assert len(unbroken.history) > 150


@pytest.mark.long
def test_eight_workers_need_far_fewer_rounds():
    def rounds(workers):
        optimizer, count = asktell.Auto(box(10), seed=0, workers=workers, target=1e-8), 0
        while not optimizer.done:
            batch = optimizer.ask(workers)
            optimizer.tell(batch, rosen(batch.x.T))
            count += 1
        assert optimizer.result.reason == "target"
        return count

    assert rounds(8) < rounds(1) / 3.5


@pytest.mark.long
def test_values_printed_with_six_digits_are_followed_to_the_last():
    def printed(x):
        return np.array([float(f"{value:.5e}") for value in 3 + (turned(x) ** 2) @ [1, 30, 1000]])

    def reaches_the_last(seed):
        result = solve("auto", printed, box(3), seed)
        return (result.reason, result.fun) == ("confirmed", 3)

    assert usually(reaches_the_last)


def test_a_small_rate_is_found_in_a_wide_range():
    t = np.linspace(0, 100, 21)

    def misfit(x):
        return ((x[:, :1] * np.exp(-x[:, 1:] * t) - 2 * np.exp(-0.03 * t)) ** 2).sum(axis=1)

    assert solve("auto", misfit, [(0, 10), (0, 100)]).x == pytest.approx([2, 0.03], rel=1e-6)


def test_noise_that_was_not_declared_is_reported(recwarn):
    def it_is(seed):
        rng = np.random.default_rng(seed)
        recwarn.clear()
        solve("auto", lambda x: camel(x) + rng.normal(0, 0.05, len(x)), seed=seed, max_evals=150)
        return any("noisy=True" in str(each.message) for each in recwarn)

    assert usually(it_is)


def test_faint_noise_is_reported_at_the_end():
    rng = np.random.default_rng(0)
    with pytest.warns(asktell.NoiseWarning):
        solve("auto", lambda x: 1e6 * (camel(x) + 1) + rng.normal(0, 0.05, len(x)), effort="quick")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("f", [camel, rastrigin, lambda x: np.abs(x).sum(axis=1)])
def test_a_zero_at_the_start_is_not_taken_for_noise(f):
    result = solve("auto", f, max_evals=200)
    assert (result.history.fun[0], result.nfev > 50) == (0, True)


def test_a_centre_that_fails_costs_little():
    def sphere(x):
        return ((x - shift(10)) ** 2).sum(axis=1)

    def holed(x):
        return np.where(x.any(axis=1), sphere(x), np.nan)

    def cost(f):
        results = [solve("auto", f, box(10), seed, target=1e-3) for seed in range(5)]
        assert {(each.reason, each.nfail > 0) for each in results} == {("target", f is holed)}
        return np.median([each.nfev for each in results])

    assert cost(holed) < 1.5 * cost(sphere) < 75


@pytest.mark.parametrize("seed", seeds(3, 10))
def test_a_well_that_was_only_glimpsed_is_followed_up(seed):
    def two_wells(x):
        broad = (x**2).sum(axis=1) + 0.3 * x.prod(axis=1)
        return np.minimum(broad, 3 * ((x - 2) ** 2).sum(axis=1) - 5)

    result = solve("auto", two_wells, seed=seed)
    assert result.fun == pytest.approx(result.evidence.optima[0].fun, abs=1e-9)
    assert min(abs(result.fun), abs(result.fun + 5)) < 1e-9


def test_a_constant_function_is_called_that():
    result = solve("auto", lambda x: np.ones(len(x)), effort="quick")
    assert result.message.startswith("Every value was the same")

"""`auto` on few evaluations of outputs that are rounded, rough or missing."""

import zlib

import numpy as np
import pytest
from driving import solve, usually
from scipy.stats import special_ortho_group
from tiers import tiered

import asktell
from asktell import Choice, Integer

pytestmark = pytest.mark.filterwarnings("ignore::asktell.NoiseWarning")

BOX = [(-5, 5)] * 5
CENTRE = np.array([1.2, -2.3, 0.7, 3.1, -1.6])
ROTATION = special_ortho_group.rvs(5, random_state=0)


def bowl(x):
    """1 at the optimum, 2 at the box's centre, with a condition of 100."""

    def height(x):
        return ((x - CENTRE) @ ROTATION) ** 2 @ np.logspace(0, 2, 5)

    return 1 + height(x) / height(np.zeros(5))


def printed(values, digits=4):
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values)


def rough(x):
    return 1 + 1e-3 * np.array([zlib.crc32(row.tobytes()) / 2**31 - 1 for row in x])


SIMULATORS = {
    "exact": bowl,
    "printed": lambda x: printed(bowl(x)),
    "rough": lambda x: bowl(x) * rough(x),
    "rough and printed": lambda x: printed(bowl(x) * rough(x)),
    "rounded inputs": lambda x: bowl(printed(x)),
    "fails in a region": lambda x: printed(np.where(x[:, 0] + x[:, 3] > 5, np.nan, bowl(x))),
    "fails now and then": lambda x: printed(np.where(rough(x) > 1.0007, np.nan, bowl(x))),
}


def median_error(f, truth=bowl, space=BOX, **keywords):
    results = [solve("auto", f, space, seed, **keywords) for seed in range(5)]
    return np.median([np.nanmin(truth(result.history.x)) - 1 for result in results])


@pytest.mark.parametrize("kind", tiered(SIMULATORS, ["rough and printed", "fails in a region"]))
def test_a_hundred_evaluations_give_three_digits(kind):
    assert median_error(SIMULATORS[kind], max_evals=100) < (6e-3 if "rough" in kind else 2e-3)


@pytest.mark.parametrize("kind", tiered(SIMULATORS, ["exact", "printed", "rough"]))
def test_differences_are_taken_only_of_exact_outputs(kind):
    phases = solve("auto", SIMULATORS[kind], BOX, max_evals=200).evidence.phases
    assert ("descent" in phases) is (kind == "exact")
    assert phases["model"] > 20


def test_a_nudge_that_fails_is_no_sign_of_exact_outputs():
    optimizer, failures = asktell.Auto(BOX, seed=0, max_evals=200), 0
    while batch := optimizer.ask(1):
        fails = optimizer.phase == "diagnosis" and not failures
        optimizer.tell(batch, [None] if fails else printed(bowl(batch.x)))
        failures += fails
    assert failures == 1
    assert "descent" not in optimizer.result.evidence.phases
    assert optimizer.result.evidence.phases["model"] > 20


@pytest.mark.long
@pytest.mark.parametrize("highest", [1e3, 1e4, 1e5])
def test_a_touchy_variable_does_not_freeze_the_others(highest):
    t = np.array([0.5, 1, 2, 4, 8])

    def misfit(x):
        errors = x[:, 1:] * np.exp(-x[:, :1] * t) - 2 * np.exp(-0.3 * t)
        return printed(1 + (errors**2).sum(axis=1))

    space, keywords = [(0, highest), (0, 10)], {"x0": [0.5, 1], "max_evals": 300}
    assert usually(lambda seed: solve("auto", misfit, space, seed, **keywords).fun <= 1.002)


@pytest.mark.long
def test_a_space_too_wide_for_models_is_still_searched_from_x0():
    def f(x):
        return printed(1 + ((x - 1) ** 2).sum(axis=1))

    result = solve("auto", f, [(-5, 5)] * 70, x0=np.full(70, 1.5), max_evals=500)
    assert result.fun < 1.01


def test_constraints_are_modelled_from_printed_values():
    def on_the_ball(x):
        outside = printed((x**2).sum(axis=1, keepdims=True), 5) - 1
        return printed(10 + x.sum(axis=1), 5), outside

    def is_found(seed):
        result = solve("auto", on_the_ball, [(-2, 3)] * 5, seed, n_constraints=1, max_evals=80)
        return result.feasible and result.fun < 10 - np.sqrt(5) + 0.01

    assert usually(is_found)


@pytest.mark.long
@pytest.mark.parametrize(
    "f",
    [lambda x: bowl(x) * (1 + (rough(x) - 1) / 1000), SIMULATORS["rounded inputs"]],
    ids=["rough in the sixth digit", "rounded inputs"],
)
def test_a_fine_grain_does_not_delay_the_stop(f):
    def it_does_not(seed):
        result = solve("auto", f, BOX, seed)
        assert bowl(result.x) < 1 + 1e-5
        return result.nfev <= 600 and "limits the accuracy" in result.message

    assert usually(it_does_not)


@pytest.mark.long
@pytest.mark.parametrize(("digits", "error"), [(17, 1e-3), (4, 0.02)])
def test_a_constraint_that_says_only_yes_or_no_does_not_hold_up_the_later_searches(digits, error):
    def f(x):
        is_outside, values = x[:, :1] > 0, printed(((x - 1) ** 2).sum(axis=1), digits)
        return np.where(is_outside[:, 0], 80, values), 2 * is_outside - 1

    def they_run(seed):
        result = solve("auto", f, seed=seed, n_constraints=1, max_evals=900)
        return result.evidence.starts > 1 and result.fun < 1 + error

    assert usually(they_run)


def test_integers_and_choices_are_modelled():
    def f(x):
        kind, n, a, b = x.T
        penalty = np.array([3, 0, 5, 1])[kind.astype(int)]
        return printed(1 + penalty + (n - 37) ** 2 / 100 + (a - b - 1) ** 2 + (a + 0.5) ** 2)

    space = {"kind": Choice([0, 1, 2, 3]), "n": Integer(0, 100), "a": (-3, 3), "b": (-3, 3)}
    assert median_error(f, f, space, max_evals=60) < 5e-3


@pytest.mark.long
@pytest.mark.parametrize("noisy", [False, True])
def test_thirty_noisy_evaluations_come_close(noisy):
    rng, centre = np.random.default_rng(0), np.array([0.2, 0.8, 0.3, 0.75, 0.15, 0.6])

    def sphere(x):
        return ((x - centre) ** 2).sum(axis=-1)

    def measured(x):
        return sphere(x) + rng.normal(0, 0.01, len(x))

    runs = [solve("auto", measured, [(0, 1)] * 6, i, max_evals=30, noisy=noisy) for i in range(15)]
    assert np.median([sphere(result.x) for result in runs]) < 0.03


def cost_after_adding(seed, own):
    """How many evaluations gain 99.99% of what is left, once 60 points have been added."""
    optimizer = asktell.Auto(BOX, seed=seed)
    for _ in range(own):
        optimizer.tell(batch := optimizer.ask(1), bowl(batch.x))
    for x in np.random.default_rng(seed).uniform(-5, 5, (60, 5)):
        optimizer.add(x, bowl(x))
    goal, count = 1 + 1e-4 * (optimizer.result.fun - 1), 0
    while optimizer.result.fun > goal:
        optimizer.tell(batch := optimizer.ask(1), bowl(batch.x))
        count += 1
    return count


@pytest.mark.parametrize("own", [0, 3], ids=["before the run", "during it"])
def test_added_points_are_fitted(own):
    assert np.median([cost_after_adding(seed, own) for seed in range(7)]) <= 6


@pytest.mark.long
def test_one_slow_evaluation_holds_up_nobody():
    def gets_there(seed):
        optimizer = asktell.Auto(BOX, seed=seed, workers=4)
        out = list(optimizer.ask(4, fill=True))[1:]  # the first never comes back
        for _ in range(100):
            optimizer.tell(trial := out.pop(0), float(printed(bowl(trial.x))))
            out += optimizer.ask(1, fill=True)
        return optimizer.result.fun <= 1.002

    assert usually(gets_there)

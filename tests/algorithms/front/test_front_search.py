"""The search for a front, against fronts that are known in closed form."""

import pickle

import numpy as np
import pytest
from driving import advance, has_repeats, printed
from tiers import seeds

import asktell
from asktell._algorithms.front.stop import EFFORTS, FrontEvidence, verdict
from asktell._search.pareto import hypervolume

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = [(-2, 3), (-2, 3)]


def bowls(x):
    """The front is where the roots of the two sum to 1. It dominates 5/6 of the unit square."""
    return np.stack([(x**2).sum(axis=-1), ((x - [1, 0]) ** 2).sum(axis=-1)], axis=-1)


def gap(values, volume=5 / 6):
    return 1 - hypervolume(values, np.ones(values.shape[1])) / volume


def quick(f, space=SQUARE, objectives=2, seed=1, **keywords):
    return asktell.minimize(f, space, objectives=objectives, effort="quick", seed=seed, **keywords)


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_front_is_found_from_end_to_end_whatever_the_units(seed):
    units = np.array([1e-6, 1e5])
    result = quick(lambda x: printed(units * bowls(x), 5), seed=seed)
    assert result.reason == "confirmed" and result.nfev < 150
    assert gap(result.front.fun / units) < 0.04
    assert (result.front.fun / units).min(axis=0) == pytest.approx([0, 0], abs=0.01)


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_a_front_along_a_constraint(seed):
    def outside(x):
        return x, [1 - x @ x]

    result = quick(outside, [(0, 1.4)] * 2, n_constraints=1, seed=seed)
    assert (np.square(result.front.x).sum(axis=1) >= 1).all()
    assert gap(result.front.fun, 1 - np.pi / 4) < 0.15


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_three_objectives(seed):
    def plane(x):
        shares = np.array([x[0] * x[1], x[0] * (1 - x[1]), 1 - x[0]])
        return shares * (1 + (x[2] - 0.3) ** 2)

    assert gap(quick(plane, [(0, 1)] * 3, 3, seed).front.fun) < 0.12


@pytest.mark.long
def test_all_five_pieces_of_zdt3():
    def zdt3(x):
        g = 1 + 9 * x[1:].mean()
        return x[0], g * (1 - np.sqrt(x[0] / g) - x[0] / g * np.sin(10 * np.pi * x[0]))

    def pieces(seed):
        first = asktell.minimize(zdt3, [(0, 1)] * 4, objectives=2, seed=seed).front.fun[:, 0]
        return len(set(np.digitize(first, [0.13, 0.33, 0.53, 0.73])))

    assert sum(pieces(seed) == 5 for seed in range(10)) >= 9


def test_each_option_gives_its_piece():
    def either(kind, x):
        return (x, 2 - x / 2) if kind == "light" else (2 + x, 1 - x)

    space = {"kind": asktell.Choice(["light", "stiff"]), "x": (0, 1)}
    assert {each["kind"] for each in quick(either, space).front.params} == {"light", "stiff"}


def test_whole_numbers_get_their_whole_front():
    space = {"a": asktell.Integer(0, 30), "b": asktell.Integer(0, 30)}
    result = quick(lambda a, b: (a + b, (6 - a) ** 2 + b), space)
    assert result.front.x.tolist() == [[a, 0] for a in range(7)]
    assert not has_repeats(result.history.x)


def test_a_run_that_cannot_stop_ends_with_its_space():
    space = {"a": asktell.Integer(0, 5)}
    result = quick(lambda a: (a, -a), space, auto_stop=False, max_evals=50)
    assert (result.reason, len(result.front.x)) == ("exhausted", 6)


def test_objectives_that_do_not_conflict_end_at_their_common_optimum():
    result = quick(lambda x: (1 + x @ x, 2 + 3 * x @ x), max_evals=500)
    assert result.reason == "confirmed"
    assert result.x == pytest.approx([0, 0], abs=0.01)


@pytest.mark.long
def test_failures_cut_the_front_off():
    result = quick(lambda x: None if x[0] > 0.6 else bowls(x))
    assert result.front.x[:, 0].min() < 0.1 and 0.5 < result.front.x[:, 0].max() <= 0.6


@pytest.mark.parametrize(
    "penalty", [1e30, *(pytest.param(each, marks=pytest.mark.long) for each in (1e3, 1e6, 1e9))]
)
def test_a_penalty_does_not_swamp_the_front(penalty):
    result = quick(lambda x: bowls(x) + penalty * (x[1] > 0.7 or x[0] < -0.3))
    assert gap(result.front.fun) < 0.1


@pytest.mark.long
def test_a_slope_that_many_variables_share_is_followed():
    def far(x):
        return (x @ x, (x - np.eye(20)[0]) @ (x - np.eye(20)[0]))

    assert gap(quick(far, [(-2, 3.4)] * 20, max_evals=160).front.fun) < 0.3


@pytest.mark.long
def test_more_limits_than_models_all_hold():
    angles = np.linspace(0, 2 * np.pi, 30)

    def in_a_disc(x):
        return bowls(x), np.cos(angles) * x[0] + np.sin(angles) * x[1] - 0.6

    front = quick(in_a_disc, n_constraints=30).front
    assert 0.55 < front.x[:, 0].max() < 0.62 and gap(front.fun) < 0.1


@pytest.mark.long
def test_an_end_lies_on_its_bound_and_its_limit():
    def beam(x):
        width, height = x
        return (width * height, -width * height**3), [15_000 / (width * height**2) - 1]

    front = asktell.minimize(
        beam, [(10, 40), (10, 80)], objectives=2, n_constraints=1, seed=1
    ).front
    assert front.x[-1].tolist() == [40, 80]
    assert front.fun[0, 0] == pytest.approx(10 * np.sqrt(1500), rel=0.01)


@pytest.mark.parametrize("outputs", [None, ((1, 2), [1])], ids=["failing", "infeasible"])
def test_a_run_without_a_front_ends_without_success(outputs):
    result = quick(lambda x: outputs, n_constraints=1, max_evals=1000)
    assert not result.success and result.reason != "max_evals"


@pytest.mark.long
def test_under_noise_the_front_is_of_means_near_the_true_one():
    rng = np.random.default_rng(0)
    result = quick(lambda x: bowls(x) + rng.normal(0, 0.01, 2), noisy=True, max_evals=2000)
    assert result.reason == "confirmed"
    assert gap(bowls(result.front.x)) < 0.1


@pytest.mark.long
def test_tol_thins_the_front():
    assert len(quick(bowls, tol=0.2).front.x) < len(quick(bowls).front.x)


def test_a_stored_run_goes_on_alike():
    straight, stored = (asktell.Auto(SQUARE, objectives=2, seed=1) for _ in range(2))
    for _ in range(3):
        stored = pickle.loads(pickle.dumps(advance(stored, 8, bowls)))
    assert (advance(straight, 24, bowls).result.history.x == stored.result.history.x).all()


def test_free_workers_add_to_the_front():
    optimizer = advance(asktell.Auto(SQUARE, objectives=2, seed=1), 20, bowls)
    before = gap(optimizer.result.front.fun)
    batch = optimizer.ask(6, fill=True)
    optimizer.tell(batch[1:], bowls(batch.x[1:]))
    assert gap(optimizer.result.front.fun) < before


FILLED = {"size": 40, "rate": 1e-6, "starts": 9, "fruitless": 8}


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({}, "confirmed"),
        ({"rate": 1e-3}, None),
        ({"fruitless": 7}, None),
        ({"fruitless": 7, "spent": 10**5}, "stagnated"),
        ({"size": 0}, None),
        ({"size": 0, "starts": 16}, "stagnated"),
    ],
)
def test_the_verdict(change, reason):
    stop = verdict(EFFORTS["normal"], FrontEvidence(**FILLED | change), 3)
    assert (stop and stop.reason) == reason

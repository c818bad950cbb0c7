"""PRCGA's operators against the paper's equations, and its restarts."""

from types import SimpleNamespace

import numpy as np
import pytest
from driving import BOX, bowl, drive, solve

from asktell._algorithms import prcga
from asktell._problem.space import Space
from asktell._search import Task
from asktell._search.mating import partners, tournament


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def one_run(rng, f, **settings):
    task = Task(Space(BOX), rng, np.empty((0, 2)))
    return drive(prcga.evolve(task, prcga.Settings(projection=False, **settings), 20), f)[1]


def test_a_tournament_of_three_is_won_as_often_as_its_odds_say(rng):
    values = np.array([2.0, 1.0, np.inf])
    winners = np.concatenate([tournament(rng, values, 3) for _ in range(3000)])
    assert np.bincount(winners) / 9000 == pytest.approx(np.array([7, 19, 1]) / 27, abs=0.015)


def test_a_partner_is_any_other_individual(rng):
    pairs = {pair for _ in range(50) for pair in enumerate(partners(rng, 3).tolist())}
    assert pairs == {(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)}


def test_blend_widens_the_parents_interval_by_up_to_half_inside_the_box(rng):
    pool = np.repeat([[0.4, 0.0, 0.7], [0.6, 0.2, 0.7]], 5000, axis=0)
    children = prcga.blend(rng, pool, 0.8)
    assert (children[:, 0] != pool[:, 0]).mean() == pytest.approx(0.8, abs=0.02)
    assert children.min(axis=0) == pytest.approx([0.3, 0, 0.7], abs=0.005)
    assert children.max(axis=0) == pytest.approx([0.7, 0.3, 0.7], abs=0.005)


def test_mutation_follows_equations_3_and_4():
    chosen, tau, r = [0.1, 0.9, 0.1], [0.2, 0.7], [0.25, 0.81]
    draws = iter([np.array(chosen), np.array([tau, r])])
    scripted = SimpleNamespace(random=lambda _: next(draws))
    mutant = prcga.mutate(scripted, np.array([[0.2, 0.3, 0.6]]), 0.15, strength=0.5)
    assert mutant[0] == pytest.approx([0.2 + 0.8 * 0.5, 0.3, 0.6 - 0.6 * 0.1])


@pytest.mark.parametrize(
    ("better", "worse", "projected"),
    [
        ((0.2, 0.0), (0.1, 0.3), (0.1, 0.0)),
        ((0.1, 0.1), (-0.4, 0.0), (-0.2, -0.2)),  # an obtuse angle reflects it
        ((0.0, 0.0), (0.1, 0.3), (0.0, 0.0)),
    ],
)
def test_the_worse_point_is_projected_onto_the_better(rng, better, worse, projected):
    points = prcga.project(rng, np.array([worse, better]) + 0.5, np.array([2.0, 1.0]))
    assert points - 0.5 == pytest.approx(np.array([projected, projected]))


def test_a_projected_gene_outside_the_box_is_drawn_anew(rng):
    points = np.array([[0.4, 0.2], [0.5, 0.5]]) + 0.5  # the projection is (0.6, 0.3)
    first, second = prcga.project(rng, points, np.array([1.0, 2.0]))
    assert [first[1], second[1]] == pytest.approx([0.8, 0.8])
    assert 0 < min(first[0], second[0]) < max(first[0], second[0]) < 1


def test_stagnation_relief_keeps_the_best_tenth(rng):
    population = rng.uniform(0.95, 1, (50, 1))
    pool = np.sort(prcga.perturb(rng, population, -population[:, 0]), axis=0)
    assert np.array_equal(pool[45:], np.sort(population, axis=0)[45:])
    assert pool[0] >= 0.1 and pool[44] <= 0.9


def test_a_flat_function_brings_relief_and_a_restart_after_50_plus_25_d_generations(rng):
    x = one_run(rng, lambda x: np.zeros(len(x)), mutation_rate=0, crossover_rate=0)
    assert len(x) == 20 * (1 + 100)
    assert len(np.unique(x, axis=0)) == 20 + 18 * 100


def test_a_run_that_keeps_improving_restarts_after_its_last_generation(rng):
    falling = iter(range(0, -1000, -1))
    x = one_run(rng, lambda x: next(falling) + x[:, 0] / 2, restart_after=150)
    assert len(x) == 20 * (1 + 150)


def test_restarts_go_on_to_the_budget():
    result = solve("prcga", restart_after=5, max_evals=2000, auto_stop=False)
    assert result.nfev == 2000
    assert result.evidence.phases["start"] >= 20 * (2000 // 220)


def test_projection_can_be_switched_off():
    result = solve("prcga", projection=False)
    assert "projection" not in result.evidence.phases
    assert "projection" in solve("prcga").evidence.phases
    assert bowl(result.x) < 1e-8


def test_an_optimum_outside_the_start_region_is_found():
    assert solve("prcga", lambda x: ((x - [4.9, -5]) ** 2).sum(axis=1)).fun < 1e-6


def test_solves_a_shifted_rastrigin_function_within_the_papers_budget():
    def rastrigin(x):
        z = x - [1.3, -2.1, 0.4, 3.3, -3.7]
        return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)

    limits = {"target": 1e-8, "max_evals": 500_000, "auto_stop": False}
    assert solve("prcga", rastrigin, [(-5, 5)] * 5, **limits).reason == "target"


@pytest.mark.parametrize("seed", [3, 6])
def test_a_rest_while_mutation_is_still_wide_does_not_end_the_run(seed):
    def rastrigin(x):
        return ((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1))).sum(axis=1)

    assert solve("prcga", rastrigin, [(-5, 5)] * 4, seed=seed).fun < 1e-6

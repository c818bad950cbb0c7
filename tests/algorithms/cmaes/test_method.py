"""CMA-ES as a method of its own."""

from itertools import islice

import asktell_benchmarks as bench
import numpy as np
import pytest
from asktell_benchmarks._measures.auto import beside_pycma, ellipsoid, rosenbrock, sphere
from driving import solve
from scipy.stats import kendalltau
from tiers import long

import asktell
from asktell._algorithms.cmaes.surrogate import kendall_tau

BOX = [(-5, 5)] * 5


def rastrigin(x):
    return ((x - 1) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - 1))).sum(axis=1)


@pytest.mark.parametrize("f", [sphere, long(ellipsoid), long(rosenbrock)])
def test_it_costs_what_pycma_costs(f):
    ours, theirs = beside_pycma(f, dim=5, runs=7)
    assert ours / theirs == pytest.approx(1, abs=0.15)


def test_the_surrogate_saves_most_evaluations_on_a_quadratic():
    plain, assisted = (
        solve("cmaes", ellipsoid, BOX, target=1e-8, surrogate=each) for each in (False, True)
    )
    assert plain.reason == assisted.reason == "target"
    assert assisted.nfev < plain.nfev / 5


@pytest.mark.long
@pytest.mark.parametrize("restarts", ["ipop", "bipop"])
def test_restarts_find_what_one_run_misses(restarts):
    """Two runs may agree on a local optimum and end the search, so not every miss is made good."""

    def run(seed, restarts):
        return solve("cmaes", rastrigin, BOX[:3], seed=seed, restarts=restarts, target=1e-8)

    missed = (seed for seed in range(16) if run(seed, "none").fun > 0.9)
    found = (seed for seed in missed if run(seed, restarts).reason == "target")
    assert len(list(islice(found, 3))) == 3


@pytest.mark.long
@pytest.mark.parametrize("restarts", ["ipop", "bipop"])
def test_a_local_optimum_among_many_is_not_confirmed(restarts):
    for seed in range(8):
        result = solve("cmaes", rastrigin, BOX[:3], seed=seed, restarts=restarts, target=1e-8)
        assert result.reason in ("target", "stagnated")
        assert result.reason == "target" or result.evidence.starts > 1


def test_agreement_confirms_the_optimum_of_a_bowl():
    assert solve("cmaes", tol=1e-3).reason == "confirmed"


def test_agreement_on_a_plateau_confirms_nothing():
    result = solve("cmaes", lambda x: np.maximum((x**2).sum(axis=1), 4))
    assert (result.reason, result.fun) == ("stagnated", 4)
    assert "no effect at the best point" in result.message


def test_agreement_on_an_option_confirms_nothing():
    space = {"kind": asktell.Choice([0, 1]), "a": (-5, 5)}
    result = solve("cmaes", lambda x: 100 * x[:, 0] + x[:, 1] ** 2, space, tol=1e-3)
    assert result.reason == "stagnated"
    assert "drops an option" in result.message


def test_a_population_that_creeps_along_cusps_is_ended():
    # On Schaffer's F7, this run would go on gaining in the ninth digit for as long again.
    (run,) = bench.run("bbob", "cmaes(restarts=none)", dims=5, functions=17, instances=2).runs
    assert (run.reason, 500 < run.evaluations < 4000) == ("stagnated", True)


def test_an_optimum_in_a_corner_is_reached_exactly():
    result = solve("cmaes", lambda x: x @ [1, -2, 3, -4, 5], BOX, restarts="none")
    assert result.x.tolist() == [-5, 5, -5, 5, -5]


def test_a_population_slides_along_a_boundary():
    def on_the_ball(x):
        return x.sum(axis=1) + 100, (x**2).sum(axis=1, keepdims=True) - 1

    result = solve("cmaes", on_the_ball, BOX, n_constraints=1, restarts="none")
    assert result.fun == pytest.approx(100 - np.sqrt(5), abs=1e-7)


@pytest.mark.parametrize("seed", range(5))
def test_kendalls_tau_is_scipys(seed):
    a, b = np.random.default_rng(seed).integers(6, size=(2, 15)).astype(float)
    assert kendall_tau(a, b) == pytest.approx(kendalltau(a, b).statistic)

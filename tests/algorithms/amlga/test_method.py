"""The nine binary genetic algorithms as a user meets them."""

import numpy as np
import pytest
from driving import BOX, bowl, finish, solve
from tiers import long

import asktell
from asktell._algorithms.amlga.method import VARIANTS

FAMILY = list(VARIANTS)


def sphere(x):
    return (x**2).sum(axis=1)


def rastrigin(x):
    return (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)


@pytest.mark.parametrize(
    ("method", "f", "bound", "fraction_bits", "evaluations"),
    [
        ("bamlga", sphere, 100, 13, 5.67e4),
        ("iamlga", sphere, 100, 13, 2.31e4),
        ("bamlga", rastrigin, 5.2, 17, 8.75e4),
        ("iamlga", rastrigin, 5.2, 17, 7.32e4),
    ],
)
def test_table_xviii(method, f, bound, fraction_bits, evaluations):
    limits = {"target": 1e-10, "max_evals": 2 * evaluations}
    result = solve(method, f, [(-bound, bound)] * 30, fraction_bits=fraction_bits, **limits)
    assert result.reason == "target"


@pytest.mark.long
def test_table_xiv_has_gene_replacement_first_and_unguided_local_operators_last():
    keywords = {"fraction_bits": 17, "max_evals": 40_000, "parent_share": 0, "target": 0}
    hgrga, sga, lsga = (
        solve(method, rastrigin, [(-5.2, 5.2)] * 30, **keywords).fun
        for method in ("hgrga", "sga", "lsga")
    )
    assert hgrga < 1 < sga < 30 < lsga


@pytest.mark.parametrize("method", FAMILY)
def test_each_operator_is_counted_under_its_phase(method):
    calls = []
    result = solve(method, lambda x: calls.append(len(x)) or bowl(x), max_evals=3000)
    assert sum(calls) == result.nfev
    phases = set(result.evidence.phases)
    assert ("crossover" in phases) == (method in ("bamlga", "iamlga", "fnga", "kga"))
    assert ("gene replacement" in phases) == (method in ("bamlga", "iamlga", "hgrga"))


@pytest.mark.parametrize("method", FAMILY)
def test_only_twin_removal_keeps_a_converged_population_diverse(method):
    result = solve(method, lambda x: sphere(x - 1), [(-5, 5)] * 3, population=40)
    late = result.history.x[result.nfev // 2 :]
    strangers = (np.abs(late - result.x) > 3).all(axis=1).sum()
    assert (strangers > 1) == (method not in ("sga", "fnga", "lsga"))


def test_default_genes_do_not_depend_on_the_box():
    small = solve("iamlga", lambda x: sphere(x * 1e19 - 2), [(1e-20, 5e-19)] * 2)
    plain = solve("iamlga", lambda x: sphere(x - 2), [(0.1, 5)] * 2)
    assert small.x * 1e19 == pytest.approx([2, 2], abs=1e-3)
    assert small.history.x[:500] * 1e19 == pytest.approx(plain.history.x[:500])
    assert len(small.history) > 500


def test_the_papers_genes_give_points_on_its_grid():
    x = solve("trga", space=[(-5, 5), (-3, 9)], fraction_bits=3, max_evals=1000).history.x
    assert x * 8 == pytest.approx(np.round(x * 8), abs=1e-12)
    assert len(np.unique(x)) > 40


def test_bits_sets_the_number_of_places():
    x = solve("ltrga", bits=4).history.x
    assert np.unique(x) == pytest.approx(np.linspace(-5, 5, 15))


def test_a_population_that_breeds_nothing_new_ends():
    result = solve("sga", mutation_rate=0)
    assert result.reason == "stagnated"
    assert "no chromosome that was new" in result.message


@pytest.mark.parametrize("method", [long("bamlga"), "iamlga", long("kga"), long("sga")])
@pytest.mark.parametrize(
    "settings",
    [
        {"population": 4},
        {"population": 7, "elite_rate": 0, "crossover_rate": 1, "mutation_rate": 1},
        {"population": 9, "elite_rate": 1, "crossover_rate": 0, "mutation_rate": 0},
        {"population": 10, "bits": 2},
        {"population": 10, "bits": 53},
    ],
)
def test_extreme_settings_run(method, settings):
    # With no elite and every child mutated, rare lucky gains can put the stop off for long.
    result = finish(asktell.create(method, BOX, seed=0, **settings), limit=3_000_000)
    assert (result.success, result.nfev > 1) == (True, True)


@pytest.mark.parametrize(
    ("space", "settings", "error", "cause"),
    [
        (BOX, {"bits": 10, "fraction_bits": 5}, ValueError, "not both"),
        (BOX, {"elite_rate": 0.5}, ValueError, "at most 0.5"),
        (BOX, {"twin_similarity": 0.9}, TypeError, "twin_similarity"),
        ([(0, 1e12)], {"fraction_bits": 20}, ValueError, "needs genes of 61 bits"),
        ([(0, 1e12)], {"fraction_bits": 20, "x0": [1]}, ValueError, "needs genes of 61 bits"),
        ([(None, None)], {"fraction_bits": 20, "x0": [1]}, ValueError, "needs finite bounds"),
        ([(1e-20, 5e-19)], {"fraction_bits": 20}, ValueError, "range is only 4.9e-19"),
    ],
)
def test_settings_that_cannot_work_are_refused_before_any_evaluation(space, settings, error, cause):
    with pytest.raises(error, match=cause):
        finish(asktell.create("sga", space, **settings), lambda x: pytest.fail("evaluated"))


def test_genes_without_a_fraction_in_a_box_below_one():
    result = asktell.minimize(sum, [(-0.6, 0.6)] * 2, "lsga", fraction_bits=0, seed=1)
    assert result.x.tolist() == [-0.6, -0.6]

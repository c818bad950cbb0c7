"""GATR, G3AT and ATDE: the methods that stop by a gene matrix and then refine."""

import numpy as np
import pytest
from driving import BOX, solve

import asktell


def rastrigin(x):
    z = x - 1.3
    return (z**2 + 10 - 10 * np.cos(2 * np.pi * z)).sum(axis=1)


@pytest.mark.parametrize("method", ["gatr", "g3at", "atde"])
def test_rastrigin_is_solved(method):
    results = [solve(method, rastrigin, [(-5, 5)] * 3, workers=2, seed=seed) for seed in range(3)]
    assert np.median([result.fun for result in results]) < 1e-9


@pytest.mark.parametrize("method", ["gatr", "g3at", "atde", "nelder-mead"])
@pytest.mark.parametrize("log", [False, True])
def test_the_refinement_takes_the_last_steps_of_integers(method, log):
    """A simplex sees a plateau once it is smaller than a step, or lies evenly around one."""
    space = [asktell.Integer(1, 5000, log)] * 2
    for seed, best in enumerate([[4253, 2366], [700, 3], [1, 4999]]):
        result = solve(method, lambda x, best=best: abs(x - best).sum(axis=1), space, seed)
        assert result.x.tolist() == best


@pytest.mark.long
def test_atde_spends_by_the_landscape():
    def valley(x):
        return ((x - 1.3).cumsum(axis=1) ** 2) @ np.logspace(0, 4, 6)

    easy, hard = (solve("atde", f, [(-5, 5)] * 6, workers=2) for f in (valley, rastrigin))
    assert "of the 10 subranges" in easy.message
    assert easy.fun < 1e-12
    assert hard.nfev > 3 * easy.nfev


@pytest.mark.parametrize("method", ["gatr", "g3at", "atde"])
def test_mutagenesis_must_leave_a_survivor(method):
    with pytest.raises(ValueError, match="must be larger than"):
        asktell.create(method, BOX, population=4)

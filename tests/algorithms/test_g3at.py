"""The genetic operators of G3AT, which GATR uses too."""

import numpy as np
import pytest

from asktell._algorithms import g3at
from asktell._search.gene_matrix import GeneMatrix, RotatedGeneMatrix


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_linear_ranking_has_bakers_pressure(rng):
    chosen = [g3at.linear_ranking(rng, np.array([5, np.inf, -1])) for _ in range(5000)]
    assert np.bincount(np.ravel(chosen)) / 5000 == pytest.approx([1, 0.9, 1.1], abs=0.04)


@pytest.mark.parametrize("dim", [1, 2, 7])
def test_crossover_swaps_genes_in_their_places(rng, dim):
    children = g3at.crossover(rng, np.repeat([np.zeros(dim), np.ones(dim)], 2000, axis=0))
    np.testing.assert_array_equal(children[:2000] + children[2000:], 1)
    assert len(np.unique(children, axis=0)) == 2**dim


def test_crossover_in_a_rotated_frame_makes_new_points_only(rng):
    mates = np.repeat([[0.4, 0.5], [0.6, 0.5]], 20, axis=0)
    children = g3at.crossover_along(rng, mates, RotatedGeneMatrix(10, 45))
    assert np.unique(children.round(12), axis=0).tolist() == [[0.5, 0.4], [0.5, 0.6]]


def test_copies_survive_only_where_room_is_left():
    points, values = np.array([[3.0], [1.0], [1.0], [2.0]]), np.array([3, 1, 1, 2])
    assert g3at.fittest(points, values, 3).tolist() == [1, 3, 0]
    assert g3at.fittest(points, values, 4).tolist() == [1, 2, 3, 0]


def test_mutagenesis_explores_and_copies_from_the_best_child(rng):
    matrix, worst = GeneMatrix(5, 10), np.zeros((9, 5))
    matrix.mark(worst)
    altered = g3at.mutagenesis(rng, g3at.Settings(), worst, matrix, np.full(5, 0.05))
    assert (altered != 0).sum(axis=1).tolist() == [1, 1, 1, 1]
    assert (altered[:2].max(axis=1) >= 0.1).all()
    assert (altered[2:].max(axis=1) == 0.05).all()
